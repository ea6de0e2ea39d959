"""Mutual information of a link."""

from raptorsim.link.constellation import bit_entropies
from raptorsim.link.link import Link


def capacity(link: Link) -> float:
    """I(X; Y) in bits a symbol. It exceeds the sum over bit levels, which caps a bitwise receiver."""
    return link.informations[0]


def level_capacities(link: Link) -> tuple[float, ...]:
    """I(B; Y) of one bit of each level, in the order of a label's bits."""
    return link.informations[1:]


def parallel_capacity(link: Link) -> float:
    """The sum of I(B; Y) over a symbol's bits: the most that parallel independent decoding can reach.

    Probabilities can make the bits depend on each other. What they say of each other is then taken off.
    """
    shared = link.modulation.axes * sum(bit_entropies(link.modulation)) - link.modulation.entropy
    return max(0.0, link.bits_per_symbol / link.levels * sum(level_capacities(link)) - shared)
