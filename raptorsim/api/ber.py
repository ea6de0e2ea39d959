"""Error rates at a fixed rate, decoded from a cold start."""

from collections.abc import Callable
from typing import Any

from raptorsim.api.mcs import asks_for_best, best_points
from raptorsim.api.options import Options, lists_shared_keywords
from raptorsim.api.shaping import shaped_curve
from raptorsim.arguments.limits import MAX_STRETCH
from raptorsim.arguments.snr import SnrLike, esn0_from_ebn0, snr_points
from raptorsim.arguments.values import check_integer, check_number, refuse_given
from raptorsim.campaign.target import target_points
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike
from raptorsim.results.points import ber_point
from raptorsim.results.record import Points
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Experiment

# The best MCS mostly makes no error, so errors would not end its points.
_ERRORS, _FRAMES, _FRAMES_OF_THE_BEST = 100, 10**7, 1000


@lists_shared_keywords
def ber(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    rate: float | None = None,
    symbols: int | None = None,
    ebn0: SnrLike | None = None,
    probability: SnrLike | None = None,
    target_fer: SnrLike | None = None,
    precision: float | None = None,
    shaping: str | None = None,
    bypass: int | None = None,
    nu: float | None = None,
    matcher_length: int | None = None,
    errors: int = _ERRORS,
    frames: int | None = None,
    on_point: Callable[[Any], None] | None = None,
    **options: Any,
) -> Points[Any]:
    """BER and FER of a code at `rate` or in that many `symbols`, at each Es/N0 (`snr`) or `ebn0` in dB.

    A point stops at `errors` frame errors (0 for no limit), at `frames` (10^7), or after `max_time` seconds.
    A matrix has its own length, and is sent over BPSK unless told otherwise. `options` are those of `simulate`,
    and `decoder`: your own function from scipy's sparse H and LLRs of shape (frames, n) to bits of that shape.
    `shaping` puts the matcher "ess" or "ccdm" before the code, as docs/shaping.md describes.

    It gives a `BerPoint` for each SNR; or with `target_fer`, for each FER a `TargetPoint` with the SNR that it needs,
    to within `precision` dB (0.03). `frames` and `max_time` then bound all the points of a target together.

    >>> point = ber("table1_6db", k=500, rate=0.5, errors=10)[0]
    >>> point.frame_errors, point.stopped
    (10, 'errors')
    """
    if snr is not None and ebn0 is not None:
        raise InputError("give the SNR either as Es/N0 (--snr) or as Eb/N0 (--ebn0), not as both")
    given = Options("ber", {"dist": dist, **options})
    shaped = {"shaping": shaping, "bypass": bypass, "nu": nu, "matcher_length": matcher_length}
    if shaping is None:
        refuse_given({name: value is not None for name, value in shaped.items()}, "applies with shaping")

    def sized(**changes: Any) -> tuple[Curve, int]:
        if shaping is None:
            return fixed_length(given, rate, symbols, **changes)
        return shaped_curve(given, rate, symbols, shaped)

    is_best = asks_for_best(given)
    frames = (_FRAMES_OF_THE_BEST if is_best else _FRAMES) if frames is None else frames
    campaign = given.campaign(frames, errors, rate=rate, symbols=symbols, **shaped)
    others = {"rate": rate, "symbols": symbols, "ebn0": ebn0, "target_fer": target_fer, "shaping": shaping}
    refuse_given({name: is_best and value is not None for name, value in others.items()}, "does not go with mcs best")
    if target_fer is not None:
        places = {"snr": snr is not None, "ebn0": ebn0 is not None, "probability": probability is not None}
        refuse_given(places | {"errors": errors != _ERRORS}, "does not apply with target_fer, which chooses its points")
        points = target_points(campaign, _sent_at_any_snr(*sized()), target_fer, precision)
        for point in points if on_point else ():
            on_point(point)  # type: ignore[misc]
        return points
    refuse_given({"precision": precision is not None}, "applies with target_fer")

    def experiments(**changes: Any) -> list[Experiment]:
        (curve, bits), snrs = sized(**changes), snr
        if ebn0 is not None:
            bits_a_symbol = curve.bits_per_symbol * curve.code.message_bits / bits
            snrs = [esn0_from_ebn0(db, bits_a_symbol) for db in snr_points(ebn0, "ebn0")]
        links = curve.links(snrs, probability, "as Es/N0 (--snr) or as Eb/N0 (--ebn0)")
        return [curve.sent_once(link, bits) for link in links]

    if is_best:
        return best_points(given, campaign, experiments, ber_point, on_point)
    return campaign.points(experiments(), ber_point, on_point)


def _sent_at_any_snr(curve: Curve, bits: int) -> Experiment:
    if curve.channel.parameter != "esn0_db":
        raise InputError(f"target_fer finds an SNR, and the channel {curve.channel} has none")
    return curve.sent_once(curve.link(0.0), bits)


def fixed_length(given: Options, rate: float | None, symbols: int | None, **changes: Any) -> tuple[Curve, int]:
    """The curve, and the bits of each of its frames."""
    if symbols is not None:
        if rate is not None:
            raise InputError("give a frame's length either as a rate (--rate) or in symbols (--symbols), not as both")
        curve = given.curve()
        k, q = curve.code.k, curve.bits_per_symbol
        bits = q * check_integer("symbols", symbols, 1, MAX_STRETCH // q)
        if bits < k:
            raise InputError(f"{symbols} symbols of {q} bits cannot carry k = {k}: that takes {-(-k // q)}")
        if "mcs" in given.given:  # an allocation
            return curve, bits
        if "rate" in curve.code.own_options:
            return given.curve(rate=k / bits), bits
        if (own := whole_symbols(curve.code.fixed_bits(None), q)) != bits:
            raise InputError(f"{curve.code.name} has its own length, of {own // q} symbols, not {symbols}")
        return curve, bits
    curve = given.curve(rate=rate, **changes)
    length = curve.code.fixed_bits(None if rate is None else check_number("rate", rate, 1e-6, 1))
    return curve, whole_symbols(length, curve.bits_per_symbol)
