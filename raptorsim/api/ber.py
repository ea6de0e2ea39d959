"""Error rates at a fixed rate, decoded from a cold start."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from raptorsim.arguments.values import check_number
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.stop_rule import StopRule
from raptorsim.codes.options import CodeOptions
from raptorsim.codes.ordering import whole_symbols
from raptorsim.errors import InputError
from raptorsim.formats.loading import ColumnsLike, DistributionLike, MatrixLike, PrecodeLike
from raptorsim.link.channels import load_channel
from raptorsim.model.snr import SnrLike, esn0_from_ebn0, snr_points
from raptorsim.results.points import BerPoint, ber_point
from raptorsim.simulation.attempts import Attempts
from raptorsim.simulation.curve import Curve
from raptorsim.simulation.experiment import Seeds


def ber(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    rate: float | None = None,
    k: int | None = None,
    matrix: MatrixLike | None = None,
    code: str | None = None,
    crc: int | None = None,
    lifting: int | None = None,
    shifts: str | None = None,
    puncture: ColumnsLike | None = None,
    interleaver: str = "none",
    ebn0: SnrLike | None = None,
    errors: int = 100,
    frames: int = 10**7,
    modulation: str | None = None,
    channel: str = "awgn",
    probability: SnrLike | None = None,
    rice_factor: float | None = None,
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    schedule: str = "layered",
    demapping: str | None = None,
    rule: str = "exact",
    scale: float | None = None,
    offset: float | None = None,
    iterations: int = 100,
    seed: int = 1,
    code_seed: int = 1,
    codes: int = 1,
    revision: int | None = None,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: bool = False,
    on_point: Callable[[BerPoint], None] | None = None,
) -> list[BerPoint]:
    """BER and FER of `dist` or the 5G `code` at `rate`, or of the LDPC `matrix`, at each Es/N0 (`snr`) or `ebn0` in dB.

    A point stops at `errors` frame errors (0 for no limit), at `frames`, or after `max_time` seconds.
    A matrix is sent over BPSK unless told otherwise. The other arguments are those of `simulate`.

    >>> point = ber("table1_6db", k=500, rate=0.5, errors=10)[0]
    >>> point.frame_errors, point.stopped
    (10, 'errors')
    """
    if snr is not None and ebn0 is not None:
        raise InputError("give the SNR either as Es/N0 (--snr) or as Eb/N0 (--ebn0), not as both")
    options = CodeOptions(
        dist=dist,
        matrix=matrix,
        code=code,
        k=k,
        crc=crc,
        rate=rate,
        precode=precode,
        inputs=inputs,
        decoding=decoding,
        lifting=lifting,
        shifts=shifts,
        puncture=puncture,
        interleaver=interleaver,
    )
    receiver: dict[str, Any] = {"iterations": iterations, "schedule": schedule, "demapping": demapping}
    receiver |= {"rule": rule, "scale": scale, "offset": offset}
    medium, seeds = load_channel(channel, rice_factor=rice_factor), Seeds.checked(seed, code_seed, codes)
    curve = Curve.checked(options, modulation, medium, seeds, revision, **receiver)
    stop, q = StopRule(frames, errors, max_time), curve.bits_per_symbol
    bits = whole_symbols(curve.code.fixed_bits(None if rate is None else check_number("rate", rate, 1e-6, 1)), q)
    if ebn0 is not None:
        snr = [esn0_from_ebn0(db, q * curve.code.message_bits / bits) for db in snr_points(ebn0, "ebn0")]
    links = curve.links(snr, probability, "as Es/N0 (--snr) or as Eb/N0 (--ebn0)")
    experiments = [curve.experiment("ber", link, Attempts(bits, bits)) for link in links]
    campaign = Campaign(stop, workers, scheduler, out, progress, follows_file=revision is None)
    return campaign.points(experiments, ber_point, on_point)
