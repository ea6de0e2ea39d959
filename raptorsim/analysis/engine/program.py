"""Straight-line programs on densities, and the algebra that writes them with few steps."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import accumulate

from raptorsim.errors import InputError

# A step is (operation, target, left, right, count) on numbered registers, with one weight.
SCALE = 0  # target = weight * left
ADD = 1  # target += weight * left
MULTIPLY = 2  # two spectra meet at a variable
COMBINE = 3  # two densities meet at a check
TO_SPECTRUM = 4
TO_DENSITY = 5
MAP = 6  # the first `count` values of left, times the rows of the demapper's maps from row `right` on
OUTER = 7  # all products of the first `count` values of left with the coarse prior in right

_MAX_STEPS = 200_000

# A node's sockets: (input, how many) in rising order.
Sockets = tuple[tuple[int, int], ...]
# One part of a mixture, in proportion to (a fraction's number, its multiplicity).
Share = tuple[int, int]


class Builder:
    """`terms` holds (step, mixture, fraction's number, multiplicity) for each step whose weight is not 1."""

    def __init__(self, registers: int) -> None:
        self.registers = registers
        self.steps: list[tuple[int, int, int, int, int]] = []
        self.terms: list[tuple[int, int, int, int]] = []
        self._made: dict[tuple[int, int, int, int], int] = {}
        self._mixtures = 0

    def step(self, operation: int, left: int, right: int = 0, count: int = 0) -> int:
        """The register with the result. Nothing is computed twice."""
        key = (operation, left, right, count)
        if key not in self._made:
            self._made[key] = self._emit(*key)
        return self._made[key]

    def new_mixture(self) -> int:
        """Shares are scaled so that those of one mixture sum to 1."""
        self._mixtures += 1
        return self._mixtures - 1

    def sum(self, parts: Iterable[tuple[int, Share | None]], mixture: int) -> int:
        """A part without a share has its weight already."""
        for number, (register, share) in enumerate(parts):
            if share is not None:
                self.terms.append((len(self.steps), mixture, *share))
            target = self._emit(ADD if number else SCALE, register, 0, 0)
        return target

    def mean(self, parts: Sequence[tuple[int, Share]]) -> int:
        return parts[0][0] if len(parts) == 1 else self.sum(parts, self.new_mixture())

    def _emit(self, operation: int, left: int, right: int, count: int) -> int:
        if len(self.steps) >= _MAX_STEPS:
            raise InputError(f"the ensemble is too large: an iteration takes over {_MAX_STEPS} steps")
        self.registers += operation != ADD
        self.steps.append((operation, self.registers - 1, left, right, count))
        return self.registers - 1


class Side:
    """The messages out of some node types, as multinomials in the registers that `source` gives for their inputs.

    Types that differ only in the power of their busiest input form a family. Its powers are mixed first, so that
    the other factors are applied once. Those share their prefix and suffix products among all edges.
    """

    def __init__(
        self,
        builder: Builder,
        nodes: Iterable[tuple[int, Sockets]],
        source: Callable[[int], int],
        meet: int,
        neutral: int,
    ) -> None:
        self._builder, self._source, self._meet, self._neutral = builder, source, meet, neutral
        self._partial: dict[Sockets, tuple[list[int], list[int]]] = {}
        self._families: dict[tuple[int | None, Sockets], list[tuple[int, int]]] = defaultdict(list)
        nodes = list(nodes)
        busiest: dict[int, int] = defaultdict(int)
        for _, sockets in nodes:
            for base, count in sockets:
                busiest[base] = max(busiest[base], count)
        for number, sockets in nodes:
            inner = max(sockets, key=lambda socket: busiest[socket[0]], default=None)
            if inner is None or busiest[inner[0]] == 1:
                self._families[None, sockets].append((number, 0))
            else:
                self._families[inner[0], tuple(s for s in sockets if s != inner)].append((number, inner[1]))
        self._places: dict[int, list[tuple[int | None, Sockets, int | None]]] = defaultdict(list)
        for base_of_family, others in self._families:
            if base_of_family is not None:
                self._places[base_of_family].append((base_of_family, others, None))
            for place, (base, _) in enumerate(others):
                self._places[base].append((base_of_family, others, place))

    def has(self, edge: int) -> bool:
        return edge in self._places

    def message(self, edge: int) -> int:
        """What a random edge of this type carries away from its node."""
        return self._mixed(self._places[edge], extrinsic=True)

    def posterior(self) -> int:
        """All that a random node hears."""
        return self._mixed([(inner, others, None) for inner, others in self._families], extrinsic=False)

    def _mixed(self, places: Sequence[tuple[int | None, Sockets, int | None]], extrinsic: bool) -> int:
        mixture = self._builder.new_mixture()
        parts: list[tuple[int, Share | None]] = []
        for inner, others, place in places:
            on_inner = extrinsic and place is None
            # Every message of a family mixes the powers one below its degrees, so all share them.
            powers = [
                (
                    self._neutral if inner is None else self._power(inner, degree - 1),
                    (number, degree if on_inner else 1 if place is None else others[place][1]),
                )
                for number, degree in self._families[inner, others]
            ]
            register, share = powers[0] if len(powers) == 1 else (self._builder.sum(powers, mixture), None)
            if inner is not None and not on_inner:
                register = self._product(register, self._source(inner))
            parts.append((self._product(register, self._all_but(others, place)), share))
        return parts[0][0] if len(parts) == 1 else self._builder.sum(parts, mixture)

    def _all_but(self, sockets: Sockets, place: int | None) -> int:
        if place is None:
            return reduce(self._product, (self._power(*socket) for socket in sockets), self._neutral)
        before, after = self._partial.setdefault(sockets, ([self._neutral], [self._neutral]))
        for products, wanted in ((before, sockets[:place]), (after, sockets[:place:-1])):
            factors = [self._power(*socket) for socket in wanted[len(products) - 1 :]]
            products[-1:] = accumulate(factors, self._product, initial=products[-1])
        base, count = sockets[place]
        return self._product(
            self._product(before[place], after[len(sockets) - 1 - place]), self._power(base, count - 1)
        )

    def _power(self, base: int, exponent: int) -> int:
        """The chain depends on the exponent alone, so rounding does not jump when a term is added."""
        if exponent < 2:
            return self._source(base) if exponent else self._neutral
        part = 1 << ((exponent - 1).bit_length() - 1)
        low = self._power(base, exponent - part)
        return self._product(low if 2 * part == exponent else self._power(base, part), low)

    def _product(self, left: int, right: int) -> int:
        if self._neutral in (left, right):
            return left + right - self._neutral
        return self._builder.step(self._meet, left, right)
