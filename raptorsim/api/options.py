"""Where names, files and keywords become values. Each keyword goes to the value that has a field of its name."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

from raptorsim.api.code_objects import code_keywords
from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import shown, suggestion
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.codes.kinds import recipe_from_options
from raptorsim.codes.options import CodeOptions
from raptorsim.errors import InputError
from raptorsim.formats.loading import load_modulation
from raptorsim.link.channels import channel_options, load_channel
from raptorsim.model.receiver import Receiver
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import REVISION, SEEDS, Seeds

_CODE = tuple(item.name for item in fields(CodeOptions))
_OTHERS = (
    "modulation",
    "channel",
    "receiver",
    "decoder",
    "revision",
    "max_time",
    "workers",
    "scheduler",
    "out",
    "progress",
)
_NOT_OF = {"simulate": {"rate", "decoder"}, "ber": {"first_rate", "stall"}, "export": {"decoder"}}

Command = TypeVar("Command", bound=Callable[..., Any])


def shared_keywords(command: str) -> set[str]:
    return {*_CODE, *channel_options(), *Receiver.options(), *SEEDS, *_OTHERS} - _NOT_OF.get(command, set())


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
    """The keywords that `simulate` and `ber` share. None stands for one that was not given."""

    def __init__(self, command: str, keywords: dict[str, Any], refused: Iterable[str] = ()) -> None:
        known = shared_keywords(command) - set(refused)
        for name in sorted(keywords.keys() - known):
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
        self.given = code_keywords({name: value for name, value in keywords.items() if value is not None})
        if "decoder" in self.given:
            if not callable(decoder := self.given["decoder"]) or isinstance(decoder, type):
                raise InputError(f"decoder must be a function of the checks and the LLRs, not {shown(decoder)}")
            self.given["decoder"] = OwnPart.of("decoder", decoder)
        if not isinstance(self.given.get("channel", ""), str):  # once, in case that its use changes it
            self.given["channel"] = load_channel(self.given["channel"])

    def curve(self, **changes: Any) -> Curve:
        """`changes` take the place of the keywords of their names."""
        given = self.given | changes

        def among(names: Iterable[str]) -> dict[str, Any]:
            return {name: given[name] for name in names if given.get(name) is not None}

        if not isinstance(receiver := given.get("receiver"), Receiver | None):
            raise InputError(f"receiver must be a Receiver, not {shown(receiver)}")
        channel = load_channel(given.get("channel", "awgn"), **among(channel_options()))
        seeds = Seeds(**among(SEEDS))
        code = recipe_from_options(CodeOptions(**{"decoding": (receiver or Receiver()).decoding, **among(_CODE)}))
        asked = load_modulation(given["modulation"]) if "modulation" in given else None
        modulation = channel.modulation_for(asked, asked or code.defaults.modulation, code.defaults.levels)
        decoder = given.get("decoder")
        receiver = replace(receiver or (Receiver() if decoder else code.defaults.receiver), **among(Receiver.options()))
        return Curve(code, modulation, channel, receiver, seeds, given.get("revision", REVISION), decoder)

    def campaign(self, frames: int, errors: int = 0) -> Campaign:
        get = self.given.get
        stop, progress = StopRule(frames, errors, get("max_time")), get("progress", False)
        return Campaign(stop, get("workers"), get("scheduler"), get("out"), progress, "revision" not in self.given)
