"""The keywords that commands share. Each goes to the value that has a field of its name."""

import inspect
import logging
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
from raptorsim.codes.recipe import Recipe
from raptorsim.design.options import DesignOptions
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels import channel_options
from raptorsim.link.channels.awgn import Awgn
from raptorsim.link.constellation import Constellation
from raptorsim.model.receiver import Receiver
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import SEEDS, Seeds
from raptorsim.traffic.protocol import Protocol
from raptorsim.traffic.senders import SENDER_OPTIONS

_CODE = {item.name for item in fields(CodeOptions)}
_LINK = {"modulation", "channel", *channel_options()}
_RECEIVER = {"receiver", *Receiver.options()}
_RUN = {*SEEDS, "revision", "max_time", "workers", "scheduler", "out", "progress"}
_EVOLVED = {"ensemble", "receiver", "iterations", "decoding", "demapping"}
_DESIGN = {item.name for item in fields(DesignOptions)} | {"dist", "precode", "inputs", "lifting", "shifts", "puncture"}
_SHARED = {
    "simulate": (_CODE | _LINK | _RECEIVER | _RUN) - {"rate"},
    "ber": (_CODE | _LINK | _RECEIVER | _RUN | {"decoder"}) - {"first_rate", "stall"},
    "goodput": (_CODE | _LINK | _RECEIVER | _RUN | {*Protocol.options(), *SENDER_OPTIONS})
    - {"rate", "first_rate", "interleaver", "mcs", "layers", "buffer_limit", "osd", "codes", "revision"},
    "export": (_CODE | _RECEIVER | {"modulation", "seed", "code_seed"}) - {"first_rate", "stall"},
    "analyze": (_CODE | _LINK | _EVOLVED) - {"crc", "interleaver", "mcs", "mcs_table", "layers", "buffer_limit"},
    "optimize": _LINK | _EVOLVED | _DESIGN | {"schedule", "row_order", "demapper"},
}

Command = TypeVar("Command", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def lists_shared_keywords(command: Command) -> Command:
    """Puts them into its signature in place of `**options`, for `help` and for those who look there."""
    *own, _ = (signature := inspect.signature(command)).parameters.values()
    kinds = (CodeOptions, Receiver, Seeds, DesignOptions)
    defaults = {item.name: item.default for kind in kinds for item in fields(kind)}
    defaults |= {"channel": "awgn", "progress": False}
    names = sorted(_SHARED[command.__name__] - signature.parameters.keys())
    shared = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name)) for name in names]
    command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return command


class Options:
    """The shared keywords of one call, loaded into `given`. None stands for one that was not given."""

    def __init__(self, command: str, keywords: dict[str, Any]) -> None:
        known = _SHARED[command]
        for name in sorted(keywords.keys() - known):
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
        self.given = given = loaded(keywords)
        self._noted: set[str] = set()
        if not isinstance(given.get("receiver"), Receiver | None):
            raise InputError(f"receiver must be a Receiver, not {shown(given['receiver'])}")
        if isinstance(code := given.get("code"), RaptorCode) and given.setdefault("code_seed", code.seed) != code.seed:
            raise InputError(f"code_seed is settled by the code {shown(code)}: leave it out")

    @property
    def channel(self) -> ChannelModel:
        return self.given.get("channel") or Awgn()

    @property
    def receiver(self) -> Receiver:
        """As far as it was given, with nothing of the design's."""
        return replace(self.given.get("receiver") or Receiver(), **self._among(Receiver.options()))

    def code_options(self, **changes: Any) -> CodeOptions:
        decoding = (self.given.get("receiver") or Receiver()).decoding
        return CodeOptions(**{"decoding": decoding, **self._among(_CODE, **changes)})

    def sending(self, **changes: Any) -> tuple[Recipe, Constellation, ChannelModel]:
        """`changes` take the place of the keywords of their names."""
        code, asked = recipe_from_options(self.code_options(**changes)), (self.given | changes).get("modulation")
        modulation = self.channel.modulation_for(asked, asked or code.defaults.modulation, code.defaults.levels)
        return code, modulation, self.channel

    def curve(self, **changes: Any) -> Curve:
        (code, modulation, channel), get = self.sending(**changes), (self.given | changes).get
        receiver = get("receiver") or (Receiver() if get("decoder") else code.defaults.receiver)
        receiver = replace(receiver, **self._among(Receiver.options(), **changes))
        seeds = Seeds(**self._among(SEEDS, **changes))
        curve = Curve(code, modulation, channel, receiver, seeds, get("revision"), get("decoder"))
        is_asked = get("demapping") or get("receiver")
        if is_asked and receiver.is_iterative and not curve.receiver.is_iterative and "mcs" not in changes:
            self._note(f"the bits of {modulation} on {channel} say nothing of each other, so they are demapped once")
        if receiver.demapper == "max-log" and not curve.link(0).couples_bits and "mcs" not in changes:
            self._note(f"for {modulation} on {channel}, the max-log demapper is the exact one")
        return curve

    def _note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            _log.info("%s", text)

    def campaign(self, frames: int, errors: int = 0, **own: Any) -> Campaign:
        """`own` are the command's other options that all its points share. Its runs save them with the rest."""
        get = self.given.get
        stop, progress = StopRule(frames, errors, get("max_time")), get("progress", False)
        made_by = saved_options(self.given | own) if get("out") is not None else None
        return Campaign(stop, get("workers"), get("scheduler"), get("out"), progress, get("revision") is None, made_by)

    def _among(self, names: Iterable[str], **changes: Any) -> dict[str, Any]:
        given = self.given | changes
        return {name: given[name] for name in names if given.get(name) is not None}
