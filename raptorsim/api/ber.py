"""Error rates at a fixed rate, decoded from a cold start."""

from collections.abc import Callable
from typing import Any

from raptorsim.api.options import Options
from raptorsim.arguments.limits import MAX_STRETCH
from raptorsim.arguments.snr import SnrLike, esn0_from_ebn0, snr_points
from raptorsim.arguments.values import check_integer, check_number
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike
from raptorsim.results.points import BerPoint, ber_point
from raptorsim.simulation.curve import Curve


def ber(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    rate: float | None = None,
    symbols: int | None = None,
    ebn0: SnrLike | None = None,
    probability: SnrLike | None = None,
    errors: int = 100,
    frames: int = 10**7,
    on_point: Callable[[BerPoint], None] | None = None,
    **options: Any,
) -> list[BerPoint]:
    """BER and FER of a code at `rate` or in that many `symbols`, at each Es/N0 (`snr`) or `ebn0` in dB.

    A point stops at `errors` frame errors (0 for no limit), at `frames`, or after `max_time` seconds.
    A matrix has its own length, and is sent over BPSK unless told otherwise. `options` are those of `simulate`.

    >>> point = ber("table1_6db", k=500, rate=0.5, errors=10)[0]
    >>> point.frame_errors, point.stopped
    (10, 'errors')
    """
    if snr is not None and ebn0 is not None:
        raise InputError("give the SNR either as Es/N0 (--snr) or as Eb/N0 (--ebn0), not as both")
    given = Options("ber", {"dist": dist, **options}, refused=("first_rate", "stall"))
    curve, bits = fixed_length(given, rate, symbols)
    if ebn0 is not None:
        bits_a_symbol = curve.bits_per_symbol * curve.code.message_bits / bits
        snr = [esn0_from_ebn0(db, bits_a_symbol) for db in snr_points(ebn0, "ebn0")]
    links = curve.links(snr, probability, "as Es/N0 (--snr) or as Eb/N0 (--ebn0)")
    return given.campaign(frames, errors).points([curve.sent_once(link, bits) for link in links], ber_point, on_point)


def fixed_length(given: Options, rate: float | None, symbols: int | None) -> tuple[Curve, int]:
    """The curve, and the bits of each of its frames."""
    if symbols is not None:
        if rate is not None:
            raise InputError("give a frame's length either as a rate (--rate) or in symbols (--symbols), not as both")
        curve = given.curve()
        k, q = curve.code.k, curve.bits_per_symbol
        bits = q * check_integer("symbols", symbols, 1, MAX_STRETCH // q)
        if bits < k:
            raise InputError(f"{symbols} symbols of {q} bits cannot carry k = {k}: that takes {-(-k // q)}")
        if "rate" in curve.code.own_options:
            return given.curve(rate=k / bits), bits
        if (own := whole_symbols(curve.code.fixed_bits(None), q)) != bits:
            raise InputError(f"{curve.code.name} has its own length, of {own // q} symbols, not {symbols}")
        return curve, bits
    curve = given.curve(rate=rate)
    length = curve.code.fixed_bits(None if rate is None else check_number("rate", rate, 1e-6, 1))
    return curve, whole_symbols(length, curve.bits_per_symbol)
