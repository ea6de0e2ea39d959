"""The senders that have a name. The fields of each are its options."""

from dataclasses import fields
from typing import Any

from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.values import check_choice
from raptorsim.traffic.senders.blind import Blind
from raptorsim.traffic.senders.olla import Olla
from raptorsim.traffic.senders.top_up import TopUp

SENDERS: dict[str, Any] = {kind.name: kind for kind in (Olla, TopUp, Blind)}
# Each option, and the sender that takes it.
SENDER_OPTIONS = {item.name: name for name, kind in SENDERS.items() for item in fields(kind)}


def sender_from_settings(settings: dict[str, Any]) -> Any:
    if "own_sender" in settings:
        return OwnPart.from_settings("sender", settings["own_sender"])
    name = check_choice("sender", settings["sender"], SENDERS)
    return SENDERS[name](**{option: settings[option] for option, owner in SENDER_OPTIONS.items() if owner == name})
