"""Error rates at a fixed rate, decoded from a cold start."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from raptorsim.analysis.scheme import load_scheme
from raptorsim.arguments.values import check_choice, check_number, refuse_given
from raptorsim.campaign.campaign import Campaign
from raptorsim.campaign.dispatch import StopRule
from raptorsim.campaign.simulate import message_length
from raptorsim.codec.effort import Effort
from raptorsim.errors import InputError
from raptorsim.formats.loading import DistributionLike, MatrixLike, PrecodeLike, load_matrix
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.model.distribution import Distribution
from raptorsim.model.matrix import ParityCheckMatrix, parity_code
from raptorsim.model.options import BITS_PER_SYMBOL, INPUTS, modulation_name
from raptorsim.model.snr import SnrLike, esn0_from_ebn0, snr_points
from raptorsim.results.points import BerPoint, ber_point
from raptorsim.simulation.experiment import Experiment, whole_symbols


def ber(
    dist: DistributionLike | None = None,
    snr: SnrLike | None = None,
    *,
    rate: float | None = None,
    k: int | None = None,
    matrix: MatrixLike | None = None,
    ebn0: SnrLike | None = None,
    errors: int = 100,
    frames: int = 10**7,
    modulation: str | None = None,
    channel: str = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
    schedule: str = "layered",
    iterations: int = 100,
    seed: int = 1,
    code_seed: int = 1,
    codes: int = 1,
    max_time: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    progress: bool = False,
    on_point: Callable[[BerPoint], None] | None = None,
) -> list[BerPoint]:
    """BER and FER of `dist` cut at `rate`, or of the LDPC code `matrix`, at each Es/N0 (`snr`) or `ebn0` in dB.

    A point stops at `errors` frame errors (0 for no limit), at `frames`, or after `max_time` seconds.
    A matrix is sent over BPSK unless told otherwise. The other arguments are those of `simulate`.

    >>> point = ber("table1_6db", k=500, rate=0.5, errors=10)[0]
    >>> point.frame_errors, point.stopped
    (10, 'errors')
    """
    if (dist is None) == (matrix is None):
        raise InputError("give either a distribution (--dist) or a parity-check matrix (--matrix)")
    if snr is not None and ebn0 is not None:
        raise InputError("give the SNR either as Es/N0 (--snr) or as Eb/N0 (--ebn0), not as both")
    effort, stop = Effort(iterations, schedule, decoding), StopRule(frames, errors, max_time)
    medium, inputs = load_channel(channel), check_choice("inputs", inputs, INPUTS)
    code: Distribution | ParityCheckMatrix
    if dist is not None:
        scheme = load_scheme(dist, modulation, channel, precode, inputs, decoding)
        if rate is None:
            raise InputError("a Raptor code needs a rate (--rate), in message bits per coded bit")
        code, modulation = replace(scheme.distribution, precode=scheme.precode), scheme.modulation
        k = message_length(scheme, k)
        sent = k / check_number("rate", rate, 1e-6, 1)
        snr = scheme.snr_points(snr) if ebn0 is None else None
    else:
        assert matrix is not None
        raptor_only = {"rate": rate is not None, "precode": precode is not None, "codes": codes != 1}
        raptor_only |= {"inputs": inputs != "balanced", "decoding": effort.decoding != "joint"}
        refuse_given(raptor_only, "applies to a Raptor code (--dist), not to a matrix")
        code, modulation = load_matrix(matrix), modulation_name("bpsk" if modulation is None else modulation)
        if k not in (None, rank_k := parity_code(code).k):
            raise InputError(f"{code.name} carries k = {rank_k} message bits, not {k}")
        k, sent = rank_k, code.n - len(code.punctured)
    q = BITS_PER_SYMBOL[modulation]
    bits = whole_symbols(sent, q)
    if ebn0 is not None:
        snr = [esn0_from_ebn0(db, q * k / bits) for db in snr_points(ebn0, "ebn0")]
    if snr is None:
        raise InputError("give the SNR, as Es/N0 (--snr) or as Eb/N0 (--ebn0)")
    experiments = [
        Experiment(
            "ber",
            code,
            Link(modulation, medium, db),
            k,
            bits,
            bits,
            0.0,
            inputs,
            effort,
            seed,
            code_seed,
            codes,
        )
        for db in snr_points(snr)
    ]
    return Campaign(stop, workers, scheduler, out, progress).points(experiments, ber_point, on_point)
