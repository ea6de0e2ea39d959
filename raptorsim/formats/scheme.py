"""A Raptor scheme from the options that a user gave."""

from raptorsim.arguments.values import check_choice
from raptorsim.formats.loading import DistributionLike, PrecodeLike, load_distribution, load_precode
from raptorsim.model.options import CHANNELS, DECODINGS, INPUTS, modulation_name
from raptorsim.model.scheme import Scheme


def load_scheme(
    dist: DistributionLike,
    modulation: str | None = None,
    channel: str = "awgn",
    precode: PrecodeLike | None = None,
    inputs: str = "balanced",
    decoding: str = "joint",
) -> Scheme:
    """Load and check what a user gave; what is left out comes from the distribution."""
    distribution = load_distribution(dist)
    modulation = distribution.default_modulation if modulation is None else modulation_name(modulation)
    distribution.levels_on(modulation)
    return Scheme(
        distribution,
        modulation,
        check_choice("channel", channel, CHANNELS),
        distribution.precode if precode is None else load_precode(precode),
        check_choice("inputs", inputs, INPUTS),
        check_choice("decoding", decoding, DECODINGS),
    )
