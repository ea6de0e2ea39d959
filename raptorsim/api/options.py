"""The keywords that commands share. Each goes to the value that has a field of its name."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

from raptorsim.api.command import saved_options
from raptorsim.api.parts import loaded
from raptorsim.arguments.values import shown, suggestion
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.codes.kinds import recipe_from_options
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.raptor.code import RaptorCode
from raptorsim.errors import InputError
from raptorsim.link.channels import channel_options
from raptorsim.link.channels.awgn import Awgn
from raptorsim.model.receiver import Receiver
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import SEEDS, Seeds
from raptorsim.traffic.protocol import Protocol
from raptorsim.traffic.senders import SENDER_OPTIONS

_CODE = {item.name for item in fields(CodeOptions)}
_LINK = {"modulation", "channel", *channel_options()}
_RECEIVER = {"receiver", *Receiver.options()}
_RUN = {*SEEDS, "revision", "max_time", "workers", "scheduler", "out", "progress"}
_SHARED = {
    "simulate": (_CODE | _LINK | _RECEIVER | _RUN) - {"rate"},
    "ber": (_CODE | _LINK | _RECEIVER | _RUN | {"decoder"}) - {"first_rate", "stall"},
    "goodput": (_CODE | _LINK | _RECEIVER | _RUN | {*Protocol.options(), *SENDER_OPTIONS})
    - {"rate", "first_rate", "interleaver", "mcs", "osd", "codes", "revision"},
    "export": (_CODE | _RECEIVER | {"modulation", "seed", "code_seed"}) - {"first_rate", "stall"},
}

Command = TypeVar("Command", bound=Callable[..., Any])


def shared_keywords(command: str) -> set[str]:
    return _SHARED[command]


def lists_shared_keywords(command: Command) -> Command:
    """Puts them into its signature in place of `**options`, for `help` and for those who look there."""
    *own, _ = (signature := inspect.signature(command)).parameters.values()
    defaults = {item.name: item.default for kind in (CodeOptions, Receiver, Seeds) for item in fields(kind)}
    defaults |= {"channel": "awgn", "progress": False}
    names = sorted(shared_keywords(command.__name__) - signature.parameters.keys())
    shared = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name)) for name in names]
    command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return command


class Options:
    """The shared keywords of one call, loaded into `given`. None stands for one that was not given."""

    def __init__(self, command: str, keywords: dict[str, Any]) -> None:
        known = shared_keywords(command)
        for name in sorted(keywords.keys() - known):
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
        self.given = given = loaded(keywords)
        if not isinstance(given.get("receiver"), Receiver | None):
            raise InputError(f"receiver must be a Receiver, not {shown(given['receiver'])}")
        if isinstance(code := given.get("code"), RaptorCode) and given.setdefault("code_seed", code.seed) != code.seed:
            raise InputError(f"code_seed is settled by the code {shown(code)}: leave it out")

    def curve(self, **changes: Any) -> Curve:
        """`changes` take the place of the keywords of their names."""
        given = self.given | changes

        def among(names: Iterable[str]) -> dict[str, Any]:
            return {name: given[name] for name in names if given.get(name) is not None}

        receiver, asked, decoder = map(given.get, ("receiver", "modulation", "decoder"))
        channel = given.get("channel") or Awgn()
        code = recipe_from_options(CodeOptions(**{"decoding": (receiver or Receiver()).decoding, **among(_CODE)}))
        modulation = channel.modulation_for(asked, asked or code.defaults.modulation, code.defaults.levels)
        receiver = replace(receiver or (Receiver() if decoder else code.defaults.receiver), **among(Receiver.options()))
        return Curve(code, modulation, channel, receiver, Seeds(**among(SEEDS)), given.get("revision"), decoder)

    def campaign(self, frames: int, errors: int = 0, **own: Any) -> Campaign:
        """`own` are the command's other options that all its points share. Its runs save them with the rest."""
        get = self.given.get
        stop, progress = StopRule(frames, errors, get("max_time")), get("progress", False)
        made_by = saved_options(self.given | own) if get("out") is not None else None
        return Campaign(stop, get("workers"), get("scheduler"), get("out"), progress, get("revision") is None, made_by)
