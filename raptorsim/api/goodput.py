"""A link over time: packets, slots and late feedback."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from raptorsim.api.options import Options, lists_shared_keywords
from raptorsim.arguments.limits import MAX_RATELESS_FRAMES
from raptorsim.arguments.own_part import OwnPart
from raptorsim.arguments.snr import SnrLike
from raptorsim.arguments.values import check_choice, check_integer, refuse_given, shown
from raptorsim.codes.nr.transport_block import NrTransportBlock
from raptorsim.codes.ordering import whole_symbols
from raptorsim.codes.recipe import Recipe
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike
from raptorsim.link.channels.tdl import SYMBOLS_IN_SLOT, DelayLine
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.link import Link
from raptorsim.report.figure import check_figure_path
from raptorsim.report.timeline import plot_timeline
from raptorsim.results.goodput import GoodputPoint, goodput_point
from raptorsim.results.record import Points
from raptorsim.simulation.curve import Curve
from raptorsim.traffic.experiment import GoodputExperiment
from raptorsim.traffic.protocol import MOST_BITS_PER_BIT, Protocol
from raptorsim.traffic.sender import Sender
from raptorsim.traffic.senders import SENDER_OPTIONS, SENDERS
from raptorsim.traffic.senders.olla import Olla
from raptorsim.traffic.trace import Trace, with_trace

_SLOTS, _HARQ_ROUNDS, _LEARNING_PACKETS = 2000, 4, 16
# One resource block carries the least transport block.
_FEWEST_SYMBOLS_OF_OLLA = 144
_LEAST_FITTED_K, _SIZES_IN_AN_OCTAVE = 256, 16

_log = logging.getLogger(__name__)


@lists_shared_keywords
def goodput(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    sender: str | Sender = "top-up",
    slots: int | None = None,
    fit_slots: bool = False,
    timeline: str | Path | None = None,
    on_point: Callable[[GoodputPoint], None] | None = None,
    **options: Any,
) -> Points[GoodputPoint]:
    """Send packets over a channel that goes on from slot to slot, with feedback that comes late.

    `sender` is "top-up", "olla", "blind" or a `Sender`. The `channel` may be a trace in place of `snr`: a file or an
    array with an SNR in dB for each slot. `timeline` is a figure to draw the first episode in. docs/goodput.md has
    the options of the link and of the senders. Those of the code, the receiver and the run are as for `simulate`.

    >>> point = goodput(code="nr", sender="olla", snr=10, slots=40, slot_symbols=300, episode_slots=20)[0]
    >>> point.slots, 0.6 < point.shannon_efficiency < 0.85
    (40, True)
    """
    given = Options("goodput", with_trace({"dist": dist, **options}))
    curve = given.curve(mcs_table=None)
    name, chosen = _sender(sender, given.given, curve.code.k)
    stated = {option: given.given[option] for option in Protocol.options() if option in given.given}
    rules = Protocol(**({"max_rounds": _HARQ_ROUNDS} if name == "olla" else {}) | stated)
    _check_fit(name, given, curve, rules, fit_slots)
    own = {"sender": chosen, "shorter": _shorter(given, curve.code) if fit_slots else ()}
    own["any_qam"] = curve.code.option == "code" and "modulation" not in given.given and name != "blind"
    cap = whole_symbols(MOST_BITS_PER_BIT * curve.code.k, curve.bits_per_symbol)
    k = min(curve.code.k, 2 * rules.slot_symbols) if fit_slots else curve.code.k
    experiments = [
        GoodputExperiment.of(curve.in_rounds(link, [cap]), protocol=_warmed_up(rules, chosen, k, link), **own)
        for link in curve.links(snr)
    ]
    campaign = given.campaign(_episodes(experiments[0], slots), sender=sender, fit_slots=fit_slots)
    if timeline is not None:
        check_figure_path(timeline)
    points = campaign.points(list(experiments), goodput_point, on_point)
    if timeline is not None:
        plot_timeline(experiments[0], timeline)
    return points


def _sender(sender: Any, given: dict[str, Any], k: int) -> tuple[str, Any]:
    if not isinstance(sender, str | Sender):
        raise InputError(f"sender must be a name or an instance of your own rs.Sender, not {shown(sender)}")
    name = check_choice("sender", sender, SENDERS) if isinstance(sender, str) else "your own"
    own = {option: given[option] for option in SENDER_OPTIONS if option in given}
    for option, owner in SENDER_OPTIONS.items():
        refuse_given({option: option in own and owner != name}, f"applies to the sender {owner}, not to {name}")
    if isinstance(sender, Sender):
        return name, OwnPart.of("sender", sender)
    return name, SENDERS[name](**({"round_symbols": k // 16} if name == "blind" else {}) | own)


def _warmed_up(rules: Protocol, sender: Any, k: int, link: Link) -> Protocol:
    """With time for a few rounds, and for the outer loop to settle or else for a sender to learn from some packets."""
    # No slot of a trace may depend on later ones, as its mean SNR does.
    rate = 2 if isinstance(link.channel, Trace) else max(0.5, math.log2(1 + 1 / link.n0))
    learning = min(math.ceil(_LEARNING_PACKETS * k / rules.slot_symbols / rate), 1000)
    return replace(
        rules, warm_up=16 + 4 * rules.feedback_delay + (sender.settling_slots if isinstance(sender, Olla) else learning)
    )


def _check_fit(sender: str, given: Options, curve: Curve, rules: Protocol, fit_slots: Any) -> None:
    """That the sender, the code and the channel go together."""
    channel = curve.channel
    if not isinstance(channel, GaussianChannel):
        raise InputError(f"goodput needs a built-in channel with an SNR, or a trace, not {channel}")
    if isinstance(channel, DelayLine) and rules.slot_symbols > SYMBOLS_IN_SLOT * channel.subcarriers:
        advice = "%d symbols overfill a slot of %d subcarriers, so its OFDM symbols are shortened: see --subcarriers"
        _log.warning(advice, rules.slot_symbols, channel.subcarriers)
    refuse_given({"osd": curve.receiver.osd is not None}, "does not apply to goodput")
    if isinstance(given.given.get("code"), NrTransportBlock):
        raise InputError('a sender chooses its own transport blocks: give code="nr", and sender="olla" or your own')
    if not isinstance(fit_slots, bool):
        raise InputError(f"fit_slots must be True or False, not {shown(fit_slots)}")
    refuse_given({"fit_slots": fit_slots and sender in ("olla", "blind")}, f"does not apply to {sender}")
    is_fixed = bool(curve.code.matrix) or curve.code.k <= _LEAST_FITTED_K
    refuse_given({"fit_slots": fit_slots and is_fixed}, f"needs a code of any length, and k above {_LEAST_FITTED_K}")
    if sender == "olla":
        if given.given.keys() & {"dist", "matrix", "base_graph"} or curve.code.name != "nr":
            raise InputError("the sender olla is the standard's, so it needs --code nr with its own base graphs")
        refuse_given({name: name in given.given for name in ("k", "crc", "modulation")}, "is set by olla's MCS")
        refuse_given({"iterative demapping": curve.receiver.is_iterative}, "does not apply to transport blocks")
        check_integer("olla's slot_symbols", rules.slot_symbols, _FEWEST_SYMBOLS_OF_OLLA, 200_000)


def _shorter(given: Options, code: Recipe) -> tuple[Recipe, ...]:
    steps = np.arange(1, 1 + _SIZES_IN_AN_OCTAVE * math.log2(code.k / _LEAST_FITTED_K))
    return tuple(given.curve(k=8 * round(code.k * 2 ** (-step / _SIZES_IN_AN_OCTAVE) / 8)).code for step in steps)


def _episodes(experiment: GoodputExperiment, slots: int | None) -> int:
    """The fewest that have that many slots."""
    whole = _SLOTS if experiment.trace is None else len(experiment.trace)
    slots = check_integer("slots", whole if slots is None else slots, 1, MAX_RATELESS_FRAMES)
    count = max(1, slots // experiment.protocol.episode_slots)
    while (run := experiment.place_of(count)[0]) < slots:
        count += 1
    if run != slots:
        _log.info("whole episodes take %d slots, not %d: see --episode-slots", run, slots)
    if experiment.trace is not None and run > whole:
        _log.warning("the trace has %d slots, so it is repeated with new noise", whole)
    return count
