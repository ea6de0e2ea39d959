"""How many bits should bypass the matchers. More of them allow a narrower distribution, and leave fewer parity bits."""

import math
from functools import lru_cache

import numpy as np

from raptorsim.arguments.values import check_integer
from raptorsim.codes.ordering import whole_symbols
from raptorsim.codes.recipe import Recipe
from raptorsim.codes.shaped.frame import Amplitudes
from raptorsim.errors import InputError
from raptorsim.link.channel import ChannelModel
from raptorsim.link.channels.awgn import Awgn
from raptorsim.link.constellation import Constellation, bit_entropies, entropy
from raptorsim.link.gaussian import GaussianChannel
from raptorsim.link.quadrature import awgn_informations
from raptorsim.model.matrix import parity_code
from raptorsim.shaping.boltzmann import narrowest

# A code of the rate R and k bits needs about R + (_GAP + _SHORTNESS / sqrt(k)) sqrt(R (1 - R)) of a bit for each sent.
_GAP, _SHORTNESS = 0.08, 3.3
_HIGHEST_RATE = 0.95
# Fades that are less likely do not move the choice.
_RAREST = 1e-3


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
    # A sphere has the distribution that was set only if it is full.
    fewest = amplitudes.capacity if amplitudes.kind == "ess" and amplitudes.target else len(amplitudes.lengths)
    lowest, highest = least + fewest + code.crc, most + amplitudes.capacity + code.crc
    if not lowest <= k <= highest:
        raise InputError(f"with {amplitudes.kind}, {frame} carry k = {lowest} to {highest}, not {k}")
    least, most = max(least, most - (highest - k)), min(most, least + (k - lowest))
    if given is not None:
        least = most = check_integer(f"for k = {k} in {frame}, bypass", given, least, most)
    if amplitudes.target:
        return range(least, least + 1)
    # 5G's code loses 0.2 dB or more unless the bypass fills its punctured columns, 2 of 22.
    return range(min(max(least, taken // 10), most), most + 1)


@lru_cache(maxsize=64)
def best_bypass(
    amplitudes: Amplitudes, k: int, crc: int, longest: int, choices: range, channel: ChannelModel
) -> tuple[float, int]:
    """The Es/N0 in dB that the best of the choices should need, and that one. A code block has `longest` bits."""
    from scipy.optimize import minimize_scalar

    def needed(bypass: float, may_split: bool = True) -> float:
        systematic = taken + bypass
        blocks = math.ceil(systematic / longest) if may_split else 1
        return _needed_db(amplitudes, k - crc - bypass, systematic, min(longest, systematic / blocks), channel)

    taken, bounds = amplitudes.label_bits + crc, (choices[0], choices[-1])
    best = round(minimize_scalar(needed, bounds=bounds, args=(False,), method="bounded", options={"xatol": k / 200}).x)
    # A little less may spare a code block.
    filling = best - (taken + best) % longest
    return min((needed(bypass), bypass) for bypass in {best, filling} if bypass in choices)


def _needed_db(amplitudes: Amplitudes, matched: float, k: float, block_k: float, channel: ChannelModel) -> float:
    from scipy.optimize import brentq

    qam, length = amplitudes.qam, amplitudes.lengths[0]
    carried, rate = matched / (2 * amplitudes.symbols), k / (amplitudes.symbols * qam.bits_per_symbol)
    # Stirling's formula, for as many amplitudes as are in use. A sphere fixes only their energy.
    fixed = 2**carried - 1 if amplitudes.kind == "ccdm" else 1
    loss = fixed * math.log2(1 + 6 * length / 2**carried) / (2 * length)
    shares = narrowest(amplitudes.values, lambda shares: entropy(shares) >= carried + loss)
    shaped = Constellation(qam.name, probabilities=np.tile(shares[amplitudes.ranks], 2))
    allowed = (1 - rate) - (_GAP + _SHORTNESS / math.sqrt(block_k)) * math.sqrt(rate * (1 - rate))

    gains, weights = (channel if channel.ergodic and isinstance(channel, GaussianChannel) else Awgn()).power_gains(1.0)
    gains, weights = gains[weights > _RAREST], weights[weights > _RAREST]

    def excess(db: float) -> float:
        known = [awgn_informations(shaped, 10 ** (-db / 10) / gain)[1:].sum() for gain in gains]
        doubt = sum(bit_entropies(shaped)) - np.average(known, weights=weights)
        return float(doubt / qam.levels - max(allowed, (1 - rate) / 100))

    return float(brentq(excess, -20, 60, xtol=1e-3)) if excess(-20) > 0 > excess(60) else 60.0
