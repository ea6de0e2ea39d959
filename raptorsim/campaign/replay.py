"""One saved frame again, an iteration at a time."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from raptorsim.arguments.snr import probability_points, snr_points
from raptorsim.arguments.values import check_choice, check_integer
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels import ChannelLike, load_channel
from raptorsim.link.own_channel import OwnChannel
from raptorsim.model.options import DEMAPPINGS
from raptorsim.model.receiver import Receiver
from raptorsim.results.points import point_of
from raptorsim.results.run import Run
from raptorsim.results.store import load_runs
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.transmitter import Transmitter
from raptorsim.simulation.trial import memory_needed, run_code
from raptorsim.system.memory import require_memory

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replay:
    """After each iteration: the bits received, and the wrong message bits. `accepted` is the decoder's verdict."""

    experiment: str
    esn0_db: float | None
    frame: int
    accepted: bool
    bits: int
    bit_errors: int
    bits_by_iteration: list[int]
    errors_by_iteration: list[int]
    probability: float | None = None

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None or name != "probability"}


def replay(
    path: str | Path,
    frame: int,
    *,
    snr: float | None = None,
    ebn0: float | None = None,
    experiment: str | None = None,
    probability: float | None = None,
    demapping: str | None = None,
    channel: ChannelLike | None = None,
) -> Replay:
    """Rerun a frame. `snr` (Es/N0), `ebn0`, `probability` or the start of a hash picks among a file's experiments.

    So does `demapping`; if the frame was saved only with the other receiver, this one gets the same noise.
    A run on a user's own `channel` needs that object again.
    """
    if demapping is not None:
        demapping = check_choice("demapping", demapping, DEMAPPINGS)
    place = {"esn0_db": snr, "ebn0_db": ebn0, "probability": probability}
    medium = None if channel is None else load_channel(channel)
    run = _chosen(load_runs(path), place, experiment or "", demapping, medium)
    settings, frame = run.experiment, check_integer("frame", frame, 0, run.tally.frames - 1)
    if settings.command == "goodput":
        raise InputError("this is a run of goodput, whose --timeline shows an episode")
    if not settings.can_be_remade:
        raise InputError(f"these frames are of raptorsim {run.versions['raptorsim']}, and only it can replay them")
    if settings.decoder:
        raise InputError(f"these frames are of your own decoder {settings.decoder}, which shows no iterations")
    saved_as = settings = _on(settings, medium)
    if demapping is not None and settings.link.couples_bits:
        receiver = Receiver.from_settings(settings.receiver.settings | {"demapping": demapping})
        settings = replace(settings, receiver=receiver)
    require_memory(memory_needed(settings, 1), "this frame")
    number, index = divmod(frame, settings.codes)
    transmitter = Transmitter(settings, index)
    batch = transmitter.batch(1)
    bits: list[int] = []
    errors: list[int] = []
    received = settings.first_bits

    def watch(_: int) -> None:
        nonlocal received
        wrong, attempt = batch.state_of_first_frame()
        # An iteration of two sweeps ends as its second does.
        last = slice(batch.scores.outcomes["iterations"][0] - 1, None)
        bits[last], errors[last], received = [received], [wrong], int(settings.attempts[attempt])

    batch.decode(transmitter.chunks(range(number, number + 1)), watch, sweeps=1)
    transmitter.count_before_matcher(batch, range(number, number + 1))
    outcome = batch.scores.outcomes[0]
    ending = bits[-1], int(outcome["bit_errors"]), len(errors)
    if settings.receiver.osd is not None:  # that step has the last word, and may end the frame sooner
        outcome = run_code(settings, range(frame, frame + 1), lambda _: None)[0][0]
        ending = outcome[["bits", "bit_errors", "iterations"]].item()
        del bits[ending[2] :], errors[ending[2] :]
    saved = run.tally.records[run.tally.records["frame"] == frame]
    if len(saved) and settings == saved_as and saved[["bits", "bit_errors", "iterations"]][0].item() != ending:
        _log.warning(
            "this frame ends otherwise than it did when saved; a CPU without fused multiply-add rounds differently"
        )
    accepted = bool(outcome["accepted"])
    link = settings.link
    return Replay(
        run.experiment.key if settings == saved_as else settings.key,
        link.esn0_db,
        frame,
        accepted,
        *ending[:2],
        bits,
        errors,
        link.probability,
    )


def _on(saved: Experiment, channel: ChannelModel | None) -> Experiment:
    return replace(saved, link=replace(saved.link, channel=channel or saved.link.channel))


def _is_on(saved: Experiment, channel: ChannelModel | None) -> bool:
    if isinstance(channel, OwnChannel) and isinstance(old := saved.link.channel, OwnChannel) and not saved.probes:
        return channel.part.resembles(old.part)  # from before 1.5
    return _on(saved, channel) == saved


def _chosen(
    runs: list[Run], place: dict[str, float | None], key: str, demapping: str | None, channel: ChannelModel | None
) -> Run:
    matching = [run for run in runs if run.experiment.key.startswith(key) and _is_on(run.experiment, channel)]
    for name, given in place.items():
        if given is not None:
            wanted = probability_points(given, 1)[0] if name == "probability" else snr_points(given)[0]
            # Tables show two decimals of an SNR.
            reach = 1e-9 * wanted if name == "probability" else 0.0051
            found = [(run, getattr(point_of([run]), name, None)) for run in matching]
            matching = [run for run, value in found if value is not None and abs(value - wanted) <= reach]
    matching = [run for run in matching if run.experiment.receiver.demapping == demapping] or matching
    if len(matching) != 1:
        shown = [run.experiment for run in (matching or runs)[:12]]
        listed = ", ".join(f"{one.key[:8]} ({one.link.label}, revision {one.revision})" for one in shown)
        raise InputError(f"{len(matching)} experiments match; pick one with --snr or --experiment: {listed}")
    return matching[0]
