"""From the options of `ber --shaping` to a curve."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from raptorsim.api.bypass import best_bypass, bypass_choices
from raptorsim.api.options import Options
from raptorsim.arguments.limits import MAX_K, MAX_STRETCH, MIN_K
from raptorsim.arguments.values import check_choice, check_integer, check_number, refuse_given
from raptorsim.codes.shaped.frame import Amplitudes
from raptorsim.codes.shaped.recipe import ShapedRecipe
from raptorsim.errors import InputError
from raptorsim.link.constellation import Constellation, check_not_overridden
from raptorsim.shaping.boltzmann import boltzmann
from raptorsim.shaping.composition import LONGEST
from raptorsim.shaping.matcher import MATCHERS
from raptorsim.simulation.curve import Curve

_QAMS = [Constellation.qam_with(levels) for levels in range(2, 7)]


def shaped_curve(given: Options, rate: float | None, symbols: int | None, shaping: dict[str, Any]) -> tuple[Curve, int]:
    """`shaping` has the arguments of `ber` that belong to it. Without a modulation, the best QAM is taken."""
    kind, longest = check_choice("shaping", shaping["shaping"], MATCHERS), shaping["matcher_length"]
    others = ("dist", "mcs", "interleaver", "decoder")
    refuse_given({name: given.given.get(name, "none") != "none" for name in others}, "does not go with shaping")
    longest = None if longest is None else check_integer("matcher_length", longest, 2, LONGEST)
    asked, curve = given.given.get("modulation"), given.curve(k=None, modulation=_QAMS[0])
    misfits = {"a Raptor code": curve.code.option == "dist", "osd": curve.receiver.osd is not None}
    refuse_given(misfits, "does not go with shaping")
    if (matrix := curve.code.matrix) and "k" not in given.given:
        raise InputError("with shaping a matrix needs -k, the bits before the matcher")
    k = check_integer("k", given.given.get("k", curve.code.k), MIN_K, MAX_K)
    if symbols is not None:
        symbols = check_integer("symbols", symbols, 1, MAX_STRETCH // _QAMS[-1].bits_per_symbol)
    if (rate is not None) != (symbols is None and not matrix) or (rate is not None and not asked):
        raise InputError("with shaping, give --symbols; or for the 5G code, --rate and --modulation in its place")
    bits = curve.code.fixed_bits(None) if matrix else k / check_number("rate", 1 if rate is None else rate, 1e-3, 1)

    def planned(qam: Constellation) -> tuple[float, int, Amplitudes]:
        amplitudes = Amplitudes(kind, qam, symbols or -(-round(bits) // qam.bits_per_symbol), longest)
        if (target := _target(amplitudes, asked, shaping["nu"])) is not None:
            amplitudes = replace(amplitudes, target=tuple(float(f"{share:.12g}") for share in target))
        choices = bypass_choices(amplitudes, k, curve.code, shaping["bypass"])
        return *best_bypass(amplitudes, k, curve.code.crc, curve.code.k, choices, curve.channel), amplitudes

    plans = []
    for qam in [] if asked else _QAMS:
        with suppress(InputError):
            plans.append(planned(qam))
        if len(plans) == 2:  # a third would leave its outer points unused
            break
    # Where none fits, the refusal is about the likeliest.
    roomy = next((qam for qam in _QAMS if qam.bits_per_symbol * (symbols or k) > 1.1 * k), _QAMS[-1])
    _, bypass, amplitudes = min(plans or [planned(_qam_of(asked or roomy))], key=lambda plan: plan[0])
    systematic = amplitudes.label_bits + bypass + curve.code.crc
    block = replace(curve.code, crc=0)
    if not matrix:  # the code rate picks the base graph, but brings no interleaver
        blocks, sent = -(-systematic // block.k), amplitudes.symbols * amplitudes.qam.bits_per_symbol
        sized = given.curve(k=-(-systematic // blocks), crc=None, rate=systematic / sent, modulation=amplitudes.qam)
        block = replace(sized.code, first_rate=None)  # type: ignore[call-arg]
    recipe = ShapedRecipe(block.name, k, curve.code.crc, block, amplitudes, bypass)
    return replace(curve, code=recipe, modulation=recipe.defaults.modulation), recipe.fixed_bits(None)


def _qam_of(asked: Constellation) -> Constellation:
    check_not_overridden(asked)
    for qam in _QAMS:
        own, given = qam.points, asked.points
        if len(own) == len(given) and np.allclose(own / abs(own[0]), given / (abs(given[0]) or 1)):
            return qam
    raise InputError(f"shaping needs a square QAM of 16 points or more, with the standard's labels, not {asked}")


def _target(amplitudes: Amplitudes, asked: Constellation | None, nu: float | None) -> Any:
    """The probabilities of the amplitudes 1, 3, ..., where the user has set them."""
    if asked is None or asked.probabilities is None:
        return None if nu is None else boltzmann(amplitudes.values, check_number("nu", nu, 0, 1))
    refuse_given({"nu": nu is not None}, f"does not go with the probabilities of {asked}")
    shares = Constellation(amplitudes.qam.name, probabilities=asked.probabilities)
    positive, negative = shares.group_probabilities.reshape(2, -1)
    if shares.is_planar or not np.allclose(positive, negative):
        raise InputError("shaping needs probabilities that are the same on both axes, and for both signs")
    return 2 * positive[amplitudes.ranks.argsort()]
