"""A file for each kind of channel. A class in one that sets a `name` is a channel, and its fields are its options."""

import pkgutil
from abc import ABCMeta
from dataclasses import MISSING, fields
from importlib import import_module
from typing import Any

from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import check_choice, refuse_given, shown
from raptorsim.errors import InputError
from raptorsim.link import own_channel
from raptorsim.link.channel import ChannelModel

_KINDS: dict[str, type[ChannelModel]] = {
    kind.name: kind
    for module in pkgutil.iter_modules(__path__)
    for kind in vars(import_module(f"{__name__}.{module.name}")).values()
    # On Python 3.10 an alias such as tuple[int] passes for a `type`, and issubclass refuses it.
    if isinstance(kind, ABCMeta) and issubclass(kind, ChannelModel) and "name" in vars(kind)
}
CHANNELS = tuple(sorted(_KINDS))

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
    kind = _KINDS[check_choice("channel", channel, CHANNELS)]
    given = {name: value for name, value in options.items() if value is not None}
    for name in sorted(given.keys() - {item.name for item in fields(kind)}):
        raise InputError(f"{name} does not apply to the channel {kind.name}")
    for name in sorted({item.name for item in fields(kind) if item.default is MISSING} - given.keys()):
        raise InputError(f"the channel {kind.name} needs --{name.replace('_', '-')}")
    return kind(**given)


def channel_options() -> set[str]:
    return {item.name for kind in _KINDS.values() for item in fields(kind)}


def channel_from_settings(settings: dict[str, Any]) -> ChannelModel:
    if "own_channel" in settings:
        saved = settings["own_channel"]
        return own_channel.OwnChannel(OwnPart.from_settings("channel", saved), bool(saved["ergodic"]))
    kind = _KINDS[check_choice("channel", settings["channel"], CHANNELS)]
    return load_channel(kind.name, **{item.name: settings.get(item.name) for item in fields(kind)})
