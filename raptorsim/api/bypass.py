"""How many bits should bypass the matchers. More of them allow a narrower distribution, and leave fewer parity bits."""

import math
from functools import lru_cache

import numpy as np

from raptorsim.arguments.values import check_integer
from raptorsim.codes.ordering import whole_symbols
from raptorsim.codes.recipe import Recipe
from raptorsim.codes.shaped.frame import Amplitudes
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation, bit_entropies, entropy
from raptorsim.link.quadrature import awgn_informations
from raptorsim.model.matrix import parity_code
from raptorsim.shaping.boltzmann import narrowest

# A code of the rate R and k bits needs about R + (_GAP + _SHORTNESS / sqrt(k)) sqrt(R (1 - R)) of a bit for each sent.
_GAP, _SHORTNESS = 0.08, 3.3
_TRIED = 17
_HIGHEST_RATE = 0.95


def bypass_choices(amplitudes: Amplitudes, k: int, code: Recipe, given: int | None) -> range:
    """Those that fit. A matrix leaves one, and so does a distribution that was set, unless more are `given`."""
    q, frame = amplitudes.qam.bits_per_symbol, f"{amplitudes.symbols} symbols of {amplitudes.qam}"
    sent, taken = q * amplitudes.symbols, amplitudes.label_bits + code.crc
    least, most = 0, int(_HIGHEST_RATE * sent) - taken
    if matrix := code.matrix:
        length = code.fixed_bits(None)
        if sent != (whole := whole_symbols((blocks := max(1, round(sent / length))) * length, q)):
            raise InputError(f"{code.name} has its own length, so {whole // q} symbols would fit, not {sent // q}")
        least = most = blocks * code.k - taken
        if most < blocks * np.isin(parity_code(matrix).message_columns, matrix.punctured).sum():
            raise InputError(
                f"on {amplitudes.qam}, {q - 2} of {q} bits sent must be message bits; {code.name} has fewer"
            )
    if most < 0:
        raise InputError(f"{frame} leave the code too few parity bits: give more symbols")
    matched = range(len(amplitudes.lengths), amplitudes.capacity + 1)
    if not (lowest := least + matched[0] + code.crc) <= k <= (highest := most + matched[-1] + code.crc):
        raise InputError(f"with {amplitudes.kind}, {frame} carry k = {lowest} to {highest}, not {k}")
    least, most = max(least, k - code.crc - matched[-1]), min(most, k - code.crc - matched[0])
    if given is not None:
        least = most = check_integer(f"for k = {k} in {frame}, bypass", given, least, most)
    return range(least, 1 + (least if amplitudes.target else most))


@lru_cache(maxsize=64)
def best_bypass(amplitudes: Amplitudes, message_bits: int, crc: int, choices: range) -> tuple[float, int]:
    """The Es/N0 in dB that the best of the choices should need on AWGN, and that one."""

    def needed(bypass: float) -> float:
        return _needed_db(amplitudes, message_bits - bypass, amplitudes.label_bits + bypass + crc)

    tried = {*np.linspace(choices[0], choices[-1], _TRIED).astype(int).tolist()}
    return min((needed(bypass), bypass) for bypass in tried)


def _needed_db(amplitudes: Amplitudes, matched: float, k: float) -> float:
    from scipy.optimize import brentq

    qam, length = amplitudes.qam, amplitudes.lengths[0]
    carried, rate = matched / (2 * amplitudes.symbols), k / (amplitudes.symbols * qam.bits_per_symbol)
    # Stirling's formula, for as many amplitudes as are in use. A sphere fixes only their energy.
    fixed = 2**carried - 1 if amplitudes.kind == "ccdm" else 1
    loss = fixed * math.log2(1 + 6 * length / 2**carried) / (2 * length)
    shares = narrowest(amplitudes.values, lambda shares: entropy(shares) >= carried + loss)
    shaped = Constellation(qam.name, probabilities=np.tile(shares[amplitudes.ranks], 2))
    allowed = (1 - rate) - (_GAP + _SHORTNESS / math.sqrt(k)) * math.sqrt(rate * (1 - rate))

    def excess(db: float) -> float:
        doubt = sum(bit_entropies(shaped)) - awgn_informations(shaped, 10 ** (-db / 10))[1:].sum()
        return float(doubt / qam.levels - max(allowed, (1 - rate) / 100))

    return float(brentq(excess, -20, 60, xtol=1e-4)) if excess(-20) > 0 else math.inf
