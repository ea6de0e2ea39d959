"""Which points belong on one curve or in one table, and what to call it."""

import itertools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from raptorsim.arguments.identity import digest_of
from raptorsim.formats.loading import load_precode
from raptorsim.link.channels import CHANNELS, channel_options
from raptorsim.model.receiver import Receiver
from raptorsim.report.constellation import modulation_in
from raptorsim.results.goodput import GoodputPoint
from raptorsim.results.points import BerPoint, RatelessPoint
from raptorsim.results.run import Run
from raptorsim.results.targets import TargetPoint
from raptorsim.simulation.experiment import SEEDS

AnyPoint = RatelessPoint | BerPoint | TargetPoint | GoodputPoint
Point = TypeVar("Point", bound=AnyPoint)

# The two parameters of channels. A point has one of them.
ALONG_CHANNEL = ("esn0_db", "probability")
# What a sender changes to send more bits a symbol. The first gives the order.
ALONG_RATE = ("bits_per_symbol", "rate", "mcs", "base_graph", "bypass", "block_k")

_LABELS = {"esn0_db": "Es/N0 = {:g} dB", "k": "k = {}", "rate": "rate {:.4g}", "iterations": "{} iterations"}
_LABELS |= {"demapping": "{} demapping", "crc": "CRC{}", "rice_factor": "K = {:g}", "first_rate": "first rate {:.4g}"}
_LABELS |= {"mcs": "MCS {}", "mcs_table": "table {}", "mcs_choice": "{} MCS", "target_fer": "FER {:g}"}
_LABELS |= {"demapper": "{} demapper", "snr_error": "SNR misjudged by {:+g} dB", "bits": "{}-bit messages"}
_LABELS |= {"row_order": "rows {}", "cold_start": "cold start", "osd": "OSD of order {}"}
_LABELS |= {"delay_spread": "{:g} ns", "doppler": "{:g} Hz", "spacing": "{:g} kHz", "subcarriers": "{} subcarriers"}
_LABELS |= {"antennas": "{} antennas", "interference": "interference of {0[1]:g} dB in {0[0]:.0%} of the slots"}
_LABELS |= {"any_qam": "any QAM", "fit_slots": "fitted to the slots", "shaping": "{} shaping"}
_SPECIAL: dict[tuple[str, Any], str] = {("demapping", "once"): "demapping once", ("crc", 0): "no CRC"}
_SPECIAL |= {("first_rate", 0): "no interleaver", ("rounds", ()): "no rounds", ("osd", "exact"): "ML"}
_SPECIAL |= {("ensemble", True): "several codes", ("ensemble", False): "one code"}
_SPECIAL |= {("channel", name): name.upper() for name in CHANNELS} | {("antennas", 1): "1 antenna"}
_SPECIAL |= {("channel", name.lower()): f"{name} fading" for name in ("Rayleigh", "Rician", "block")}
_SELF_EXPLANATORY = ("channel", "inputs", "decoding", "schedule", "rule", "sender")
# Settings leave these out. Each goes with the setting that shows where it could have been given.
_UNSTATED: dict[str, dict[str, Any]] = {
    "k": {"demapping": "once", "rule": "exact", "crc": 0, "rounds": ()},
    "rule": {"scale": 1.0, "offset": 0.0},
    "matrix": {"interleaver": "none"},
    "base_graph": {"first_rate": 0},
}
# Where a curve has one of these and another has not, that tells them apart.
_OPTIONAL = {*Receiver.options(), "decoder", "mcs", "fit_slots", "layers", "buffer_limit", "shaping", "matcher_length"}
_TOO_LONG = {"levels", "stages", "base", "decks", "matrix", "own_graph", "name", "bits_per_symbol", "mcs_choice"}
_TOO_LONG |= {"block_k", "shaping_target"}
_LAST_RESORTS = ("stall", "step", "revision", "channel_source", "decoder_source", "probe")
_IN_TITLE = (
    "k",
    "crc",
    "rate",
    "mcs",
    "modulation",
    "channel",
    *sorted(channel_options()),
    *ALONG_CHANNEL,
    "target_fer",
    "demapping",
)
_AT_ZERO = (*ALONG_CHANNEL, "mcs")


def first_run(point: AnyPoint) -> Run:
    return (point.points[0] if isinstance(point, TargetPoint) else point).runs[0]


def modulation_of(point: AnyPoint) -> str:
    """As tables and legends name it."""
    return modulation_in(first_run(point))


def series_of(points: Iterable[Point], along: Sequence[str] = ()) -> list[list[Point]]:
    """Groups of points whose settings differ in nothing but `along`, each sorted by those.

    Seeds and caps split a group only where two of its points would otherwise be at one place. So does the
    modulation, along the rate. A sender's best MCS at each SNR makes one group.
    """
    points = list(points)
    chosen = {id(point): _chosen(point) for point in points}

    def place(point: Point) -> list[Any]:
        return [chosen[id(point)][name] for name in along if name in chosen[id(point)]][:1]

    def loose(point: Point) -> list[tuple[str, ...]]:
        """QPSK is always demapped once, so the demapping goes with the modulation."""
        if "bits_per_symbol" in along:
            return [("modulation",), ("demapping",), SEEDS, ("probe",)]
        return [("demapping",), SEEDS, ("probe",)] if "mcs_choice" in point.settings and along else [SEEDS]

    def key(point: Point) -> Any:
        free = {*along, *itertools.chain(*loose(point))}
        if "mcs_choice" in point.settings and along:
            free |= {*ALONG_RATE, "modulation", "rounds"}
        rounds = len(point.settings.get("rounds", ()))
        return type(point).__name__, rounds, {n: value for n, value in chosen[id(point)].items() if n not in free}

    def split(group: list[Point], by: list[tuple[str, ...]]) -> list[list[Point]]:
        places = _grouped(group, place)
        if len(places) == len(group):
            return [group]
        if by:
            parts = _grouped(group, lambda point: [point.settings.get(name) for name in by[0]])
            return [series for part in parts for series in split(part, by[1:])]
        ranked = [sorted(alike, key=lambda point: -point.settings["max_bits"]) for alike in places]
        return [[point for point in rank if point] for rank in itertools.zip_longest(*ranked)]

    return [sorted(part, key=place) for group in _grouped(points, key) for part in split(group, loose(group[0]))]


def labels_of(series: Sequence[Sequence[Point]], along: Collection[str] = ()) -> list[str]:
    """Each one's name, with the settings that tell it from the others."""
    firsts = [group[0] for group in series]
    labels = [point.name + ", best MCS" * ("mcs_choice" in point.settings) for point in firsts]

    def extend(details: list[dict[str, Any]], teams: list[str]) -> None:
        """By the details that differ within a team."""
        names, seen = {name for own in details for name in own}, defaultdict(set)
        for team, own in zip(teams, details, strict=True):
            for name in names & (own.keys() | _OPTIONAL):
                seen[team, name].add(json.dumps(own.get(name)))
        for i, (team, own) in enumerate(zip(teams, details, strict=True)):
            labels[i] += "".join(f", {described(name, own[name])}" for name in own if len(seen[team, name]) > 1)

    extend([_shared(group, [*along, *_TOO_LONG, *_LAST_RESORTS]) for group in series], [""] * len(series))
    extend([{name: value for name, value in _chosen(p).items() if name in _LAST_RESORTS} for p in firsts], list(labels))
    for names in (SEEDS, ["max_bits"]):
        extend([{name: point.settings[name] for name in names} for point in firsts], list(labels))
    extend([{"experiment": first_run(point).experiment.key[:8]} for point in firsts], list(labels))
    return labels


def title_of(points: Sequence[AnyPoint], along: Collection[str] = ()) -> str:
    """What all the points have in common. Their labels say the rest."""
    shared = _shared(points, along)
    if all("probability" in point.settings for point in points):
        shared.pop("modulation", None)
    stated = [name for name in _IN_TITLE if name in shared and (shared[name] not in (0, "once") or name in _AT_ZERO)]
    return ", ".join(described(name, shared[name]) for name in stated)


def _grouped(points: Iterable[Point], key: Callable[[Point], Any]) -> list[list[Point]]:
    groups: dict[str, list[Point]] = {}
    for point in points:
        groups.setdefault(json.dumps(key(point), sort_keys=True), []).append(point)
    return list(groups.values())


def _shared(points: Sequence[AnyPoint], left_out: Collection[str]) -> dict[str, Any]:
    first, *others = map(_chosen, points)
    shared = {n: value for n, value in first.items() if n not in left_out and all(o.get(n) == value for o in others)}
    return shared | ({"modulation": modulation_of(points[0])} if "modulation" in shared else {})


def _chosen(point: AnyPoint) -> dict[str, Any]:
    # The bits of a frame follow from k and the SNR, or from the rate. A constellation's name holds its hash.
    left_out = {*SEEDS, "first_bits", "coarse_bits", "max_bits", "constellation", "own_channel", "point_probe"}
    chosen, experiment = {"name": point.name, **point.settings}, first_run(point).experiment
    for sign, defaults in _UNSTATED.items():
        chosen |= {name: value for name, value in defaults.items() if sign in point.settings and name not in chosen}
    if isinstance(point, GoodputPoint):
        chosen["sender"] = point.sender
        left_out |= {"warm_up", "own_sender", "first_rate", *(["modulation"] * ("any_qam" in chosen))}
        left_out |= {"k", "crc", "base_graph"} if point.sender == "olla" else set()
    elif not isinstance(point, RatelessPoint):
        chosen |= {"rate": point.rate, "bits_per_symbol": point.bits_per_symbol}
        left_out.add("first_rate")
    if isinstance(point, TargetPoint):
        chosen["target_fer"] = point.target_fer
    # A user's part goes by its name and fields, and by its source where those agree.
    for name, part in (("channel", "own_channel"), ("decoder", "decoder")):
        if part in point.settings:
            chosen[name] = str(experiment.link.channel if name == "channel" else getattr(experiment, name))
            chosen[f"{name}_source"] = point.settings[part]["source"][:8]
    if "osd" in chosen and experiment.is_erasure:
        chosen["osd"] = "exact"
    chosen |= {"probe": digest_of(chosen["probe"])[:8]} if "probe" in chosen else {}
    chosen["ensemble"] = bool(np.max(point.settings["codes"]) > 1)
    return {name: value for name, value in chosen.items() if name not in left_out}


def described(name: str, value: Any) -> str:
    if name == "modulation":
        named = re.fullmatch(r"(\d*)(bpsk|qpsk|psk|apsk|qam)", value)
        return "-".join(filter(None, named.groups())).upper() if named else value
    if not isinstance(value, list | dict) and (name, value) in _SPECIAL:
        return _SPECIAL[name, value]
    if name in _SELF_EXPLANATORY:
        return str(value)
    if name == "precode":
        return f"precode {load_precode(value)}"
    return _LABELS.get(name, name.replace("_", " ") + " {}").format(value)
