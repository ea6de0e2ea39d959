"""One file for each channel, named as users name it, with one class that has that `name`."""

import inspect
import pkgutil
from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any

from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import check_choice, refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.link import own_channel
from raptorsim.link.channel import ChannelModel

CHANNELS = tuple(module.name for module in pkgutil.iter_modules(__path__))

ChannelLike = str | ChannelModel | own_channel.Channel


def load_channel(channel: ChannelLike = "awgn", **options: Any) -> ChannelModel:
    """`options` are the fields of a channel that is given by name; those that are None were not given."""
    if isinstance(channel, own_channel.Channel):
        channel = own_channel.OwnChannel(OwnPart.of("channel", channel), bool(channel.ergodic))
    if isinstance(channel, ChannelModel) and type(channel).__module__.startswith("raptorsim."):
        refuse_given({name: value is not None for name, value in options.items()}, "applies to a channel given by name")
        return channel
    if not isinstance(channel, str):
        raise InputError(
            f"channel must be a name, or an instance of a class derived from rs.Channel, not {shown(channel)}"
        )
    kind = _class_named(check_choice("channel", channel, CHANNELS))
    own, given = {item.name for item in fields(kind)}, {name for name, value in options.items() if value is not None}
    for name in sorted(given - own):
        raise InputError(f"{name} does not apply to the channel {kind.name}")
    for name in sorted(own - given):
        raise InputError(f"the channel {kind.name} needs --{name.replace('_', '-')}")
    return kind(**{name: options[name] for name in own})


def channel_options() -> set[str]:
    return {item.name for name in CHANNELS for item in fields(_class_named(name))}


def channel_from_settings(settings: dict[str, Any]) -> ChannelModel:
    if "own_channel" in settings:
        saved = settings["own_channel"]
        return own_channel.OwnChannel(OwnPart.from_settings("channel", saved), bool(saved["ergodic"]))
    kind = _class_named(check_choice("channel", settings["channel"], CHANNELS))
    return kind(**{item.name: settings[item.name] for item in fields(kind)})


@cache
def _class_named(name: str) -> type[ChannelModel]:
    classes = inspect.getmembers(import_module(f"{__name__}.{name}"), inspect.isclass)
    return next(kind for _, kind in classes if vars(kind).get("name") == name and issubclass(kind, ChannelModel))
