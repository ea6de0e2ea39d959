"""Mutual information of a link with equiprobable symbols."""

from raptorsim.link.link import Link


def capacity(link: Link) -> float:
    """I(X; Y) in bits a symbol. It exceeds the sum over bit levels, which caps a bitwise receiver."""
    return link.informations[0]


def level_capacities(link: Link) -> tuple[float, ...]:
    """I(B; Y) of one bit of each level, in the order of a label's bits."""
    return link.informations[1:]


def parallel_capacity(link: Link) -> float:
    """The sum of I(B; Y) over a symbol's bits: the most that parallel independent decoding can reach."""
    return link.bits_per_symbol / link.levels * sum(level_capacities(link))
