"""Multinomials of densities as straight-line programs, which the kernel runs at checks and at variables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.errors import InputError

Multinomial = Mapping[tuple[int, ...], float]

SCALE, ADD = -1, -2
_MAX_STEPS = 100_000


class Program(NamedTuple):
    """Each row of `steps` is (target, left, right) on numbered registers, with one weight.

    A `right` of SCALE sets the target to weight * left, ADD adds that to it, and any other convolves two
    registers. The first registers hold the inputs, and the next one the neutral density.
    Each row of `outputs` is (key, register).
    """

    steps: Integers
    weights: Floats
    outputs: Integers
    registers: int


def compile_program(multinomials: Mapping[int, Multinomial], inputs: int) -> Program:
    """A program for multinomials in `inputs` densities. Each maps exponents to a coefficient."""
    builder = _Builder(inputs)
    outputs = [(key, builder.multinomial(terms)) for key, terms in multinomials.items()]
    return Program(
        np.array(builder.steps, np.int64).reshape(-1, 3),
        np.array(builder.weights, np.float64),
        np.array(outputs, np.int64).reshape(-1, 2),
        builder.registers,
    )


class _Builder:
    def __init__(self, inputs: int) -> None:
        self.neutral = inputs
        self.registers = inputs + 1
        self.steps: list[tuple[int, int, int]] = []
        self.weights: list[float] = []
        self.products: dict[tuple[int, int], int] = {}
        self.powers: dict[tuple[int, int], int] = {}

    def multinomial(self, terms: Multinomial) -> int:
        """Mix the powers of the busiest input first, so that the other factors are applied once."""
        highest = [max(column) for column in zip(*terms, strict=True)]
        inner = highest.index(max(highest))
        groups = defaultdict(list)
        for exponents, weight in terms.items():
            others = tuple((base, n) for base, n in enumerate(exponents) if n and base != inner)
            groups[others].append((self.power(inner, exponents[inner]), weight))
        parts = []
        for others, powers in groups.items():
            register, weight = powers[0] if len(powers) == 1 else (self.mixture(powers), 1.0)
            for base, exponent in others:
                register = self.product(register, self.power(base, exponent))
            parts.append((register, weight))
        return self.mixture(parts)

    def power(self, base: int, exponent: int) -> int:
        """The chain depends on the exponent alone, so rounding does not jump when a term is added."""
        if exponent < 2:
            return base if exponent else self.neutral
        if (base, exponent) not in self.powers:
            part = 1 << ((exponent - 1).bit_length() - 1)
            self.powers[base, exponent] = self.product(self.power(base, part), self.power(base, exponent - part))
        return self.powers[base, exponent]

    def product(self, left: int, right: int) -> int:
        if self.neutral in (left, right):
            return left + right - self.neutral
        if (left, right) not in self.products:
            self.products[left, right] = self._emit(left, right, 1.0)
        return self.products[left, right]

    def mixture(self, parts: Sequence[tuple[int, float]]) -> int:
        for number, (register, weight) in enumerate(parts):
            target = self._emit(register, ADD if number else SCALE, weight)
        return target

    def _emit(self, left: int, right: int, weight: float) -> int:
        if len(self.steps) >= _MAX_STEPS:
            raise InputError(f"the ensemble is too large: an iteration takes over {_MAX_STEPS} convolutions")
        self.registers += right != ADD
        self.steps.append((self.registers - 1, left, right))
        self.weights.append(weight)
        return self.registers - 1
