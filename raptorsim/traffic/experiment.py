"""A link over time as an experiment. Its frames are episodes, so that campaigns run and save it like any other."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.arguments.own_part import OwnPart
from raptorsim.codes.code import Code
from raptorsim.codes.recipe import Recipe
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.simulation import trial
from raptorsim.simulation.attempts import Attempts
from raptorsim.simulation.experiment import Experiment, hashed
from raptorsim.simulation.span import Span
from raptorsim.traffic.episode import EPISODE, Episode, probe_of
from raptorsim.traffic.protocol import Protocol
from raptorsim.traffic.reception import transport_block
from raptorsim.traffic.sender import Packet
from raptorsim.traffic.senders import sender_from_settings
from raptorsim.traffic.trace import Trace

# Codes stay built from one episode and experiment to the next while they have fewer bits than this in all.
_KEPT_BITS = 2_000_000

_built: dict[tuple[str, int], Code] = {}
_building = threading.Lock()


@dataclass(frozen=True, eq=False, kw_only=True)
class GoodputExperiment(Experiment):
    """With `any_qam` the sender picks each round's QAM.

    `shorter` has the code at each lesser size that packets may have. A results file knows only its hash, `fit_slots`.
    """

    sender: Any
    protocol: Protocol
    any_qam: bool = False
    shorter: tuple[Recipe, ...] = ()
    fit_slots: str | None = None

    record, attempt_columns, unit, lanes = EPISODE, ("delivered",), "episodes", 1

    @property
    def is_rateless(self) -> bool:
        return True

    @property
    def own_parts(self) -> list[OwnPart]:
        return [self.sender] if isinstance(self.sender, OwnPart) else []

    def probed(self) -> tuple[str, str]:
        return self.sender.arrays + probe_of(self), ""

    def at_revision(self, revision: int | None) -> Experiment:
        return self

    @cached_property
    def attempts(self) -> Integers:
        """The delays that a packet can have."""
        return np.arange(1, self.protocol.deadline + 1)

    @cached_property
    def settings(self) -> dict[str, Any]:
        sender, is_own = self.sender, self.own_parts
        own = {"sender": "own", "own_sender": sender.settings} if is_own else {"sender": sender.name, **asdict(sender)}
        stated = {name: value for name in ("any_qam", "fit_slots") if (value := getattr(self, name))}
        return Experiment.settings.func(self) | self.protocol.settings | own | stated  # type: ignore[attr-defined]

    @classmethod
    def from_settings(
        cls, settings: dict[str, Any], name: str, matrix_of: Callable[[str], ParityCheckMatrix]
    ) -> "GoodputExperiment":
        is_trace = "trace" in settings
        frames = Experiment.from_settings(
            settings | {"command": "simulate"} | ({"channel": "awgn"} if is_trace else {}), name, matrix_of
        )
        return cls.of(
            replace(frames, link=replace(frames.link, channel=Trace(settings["trace"]))) if is_trace else frames,
            revision=frames.revision,
            known_probes=frames.known_probes,
            sender=sender_from_settings(settings),
            protocol=Protocol(**{name: settings[name] for name in (*Protocol.options(), "warm_up")}),
            any_qam="any_qam" in settings,
            fit_slots=settings.get("fit_slots"),
        )

    @classmethod
    def of(cls, frames: Experiment, **own: Any) -> "GoodputExperiment":
        """With the code, link, receiver and seeds of those frames."""
        if own.get("shorter"):
            own["fit_slots"] = hashed({str(code.k): code.settings for code in own["shorter"]})
        cap = Attempts(frames.max_bits, frames.max_bits)
        return cls("goodput", frames.code, frames.link, cap, frames.receiver, frames.seeds, **own)

    @property
    def trace(self) -> Floats | None:
        return getattr(self.link.channel, "snrs_db", None)

    def place_of(self, index: int) -> tuple[int, int]:
        """An episode's first slot and its length. Those of a trace share it evenly, and then go round again."""
        length = self.protocol.episode_slots
        if self.trace is None:
            return index * length, length
        parts = max(2, -(-len(self.trace) // length))
        start, stop = (number * len(self.trace) // parts for number in (index, index + 1))
        return start, stop - start

    def code_of(self, packet: Packet) -> Any:
        if packet.mcs:
            return transport_block(packet.mcs, packet.k)
        recipe, settings = self.recipes[packet.k]
        with _building:
            if (key := (settings, self.seeds.code_seed)) not in _built:
                if sum(code.k for code in _built.values()) > _KEPT_BITS:
                    _built.clear()
                _built[key] = recipe.build(self.seeds.code_seed)
            return _built[key]

    @cached_property
    def recipes(self) -> dict[int, tuple[Recipe, str]]:
        modulation = self.link.modulation.settings
        return {code.k: (code, hashed(code.settings | modulation)) for code in (*self.shorter, self.code)}


@trial.run_frames.register
def _run_episodes(experiment: GoodputExperiment, frames: range, watch: Callable[[int], None] = lambda _: None) -> Span:
    started, records = time.perf_counter(), np.zeros(len(frames), EPISODE)
    delays = np.zeros(experiment.protocol.deadline, np.int64)
    for ended, index in enumerate(frames):
        episode = Episode(experiment, index).run(lambda _: watch(ended))  # noqa: B023
        records[ended] = tuple(episode.counts[name] for name in EPISODE.names or ())
        delays += episode.delays
    work = np.array([[records["iterations"].sum(), records["edge_updates"].sum(), 0]])
    seconds = time.perf_counter() - started
    return Span(frames, records, work, delays[None, :, None], seconds, seconds)


@trial.code_length.register
def _code_length(experiment: GoodputExperiment) -> int:
    return experiment.code_of(Packet(experiment.k)).n


@trial.guessed_seconds.register
def _guessed_seconds(experiment: GoodputExperiment) -> float:
    protocol = experiment.protocol
    return (protocol.warm_up + protocol.episode_slots) * (1e-3 + 2e-6 * protocol.slot_symbols)


@trial.memory_needed.register
def _memory_needed(experiment: GoodputExperiment, workers: int) -> float:
    """The packets that await their feedback, and one at the cap."""
    protocol, bits = experiment.protocol, experiment.link.bits_per_symbol
    in_flight = 4 * protocol.feedback_delay * max(protocol.slot_symbols * bits, 2 * experiment.k)
    return workers * 200.0 * (in_flight + experiment.max_bits)
