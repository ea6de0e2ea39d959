"""A lifted code as its analysis sees it."""

from collections.abc import Callable
from dataclasses import dataclass

from raptorsim.aliases import Integers


@dataclass(frozen=True, eq=False)
class Protograph:
    """`base` counts the edges between each row and column. Lifted bit i lies in column i // `lifting`.

    The first `k` lifted bits are the message, and the `known` ones are zeros that are never sent.
    `order(count)` gives the lifted bit of each of the first `count` bits on the link; a bit may come again.
    """

    name: str
    base: Integers
    lifting: int
    k: int
    known: range
    order: Callable[[int], Integers]
