"""Enumerative sphere shaping (ESS): the bits are a block's number among those of bounded energy, in lexical order.

`counts[n, e]` is the number of ways to choose n amplitudes whose costs, (a^2 - 1) / 8, add up to at most e. It is held
as the place of its first digit, and then its digits, the lowest first. The counts of a long block are rounded down to
their top digits, which leaves a few blocks out of the sphere and keeps the numbering one to one.
"""

import numpy as np
from numpy.typing import NDArray

from raptorsim.aliases import Bits, Floats, Integers, Words
from raptorsim.native.jit import kernel, lean_helper, lean_kernel
from raptorsim.native.memory import prefetch_item
from raptorsim.shaping.boltzmann import energies
from raptorsim.shaping.composition import capacity, lightest
from raptorsim.system.memory import require_memory

_DIGIT = 56
_MASK = (1 << _DIGIT) - 1
# What is left of a number is below 32 times the next count, so with these bits free it has no higher digit.
_HEADROOM = 5
# Counts are whole up to so many digits. Longer ones keep two.
_MOST_EXACT_DIGITS = 8


class Sphere:
    def __init__(self, amplitudes: int, length: int, bits: int | None, probabilities: Floats | None) -> None:
        self._costs = costs = (energies(amplitudes) - 1) // 8
        if probabilities is not None:
            budget, size = int(length * probabilities @ costs), length * np.log2(amplitudes)
        else:  # a sphere holds the orders of any composition within it
            size, counts = bits or 0, lightest(amplitudes, length, bits or 0)
            # Over a quarter of all blocks have at most the mean cost.
            most = costs.mean() if size <= length * np.log2(amplitudes) - 2 else costs[-1]
            budget = int(counts @ costs if capacity(counts) >= size else np.ceil(length * most))
        digits = max(2, (int(size) + 2 * _HEADROOM) // _DIGIT + 1)
        kept = digits if digits <= _MOST_EXACT_DIGITS else 2
        require_memory(8 * (length + 1) * (budget + 1) * (kept + 1), f"ess on blocks of {length} amplitudes")
        self._counts = _counted(costs, length, budget, kept)
        self._digits = self._counts[length, budget, 0] + kept + 1
        capacities = [_whole(count).bit_length() - 1 for count in self._counts[length].tolist()]
        if probabilities is None:
            budget = min(budget, int(np.searchsorted(capacities, size)))
        self._budget, self.capacity, self.max_energy = budget, capacities[budget], length + 8 * budget

    def probabilities(self, bits: int) -> Floats:
        """Over the first 2^bits blocks. Each of those, but the last, leaves the last one's path for a whole subtree."""
        self.match(np.ones((1, bits), np.uint8), last := np.empty((1, len(self._counts) - 1), np.uint8))
        left, size, used = self._budget, self._budget + 1, np.zeros(len(self._costs))
        shares, after = np.zeros(size), _logs(self._counts[-1, :size])
        for row, own in zip(self._counts[-2::-1, :size], last[0], strict=True):
            before, after, earlier, shares = after, _logs(row), shares, np.zeros(size)
            for rank, cost in enumerate(self._costs[self._costs < size]):
                flow = earlier[cost:] * np.exp2(after[: size - cost] - before[cost:])
                if rank < own:
                    flow[left - cost] += np.exp2(after[left - cost] - bits)
                shares[: size - cost] += flow
                used[rank] += flow.sum()
            used[own] += max(0, 1 - shares.sum())
            left -= self._costs[own]
        return used / used.sum()

    def match(self, messages: Bits, ranks: Bits) -> None:
        padded = np.pad(messages, ((0, 0), (-messages.shape[1] % _DIGIT, 0)))
        octets = np.packbits(padded, axis=1).reshape(len(messages), padded.shape[1] // _DIGIT, 7)
        numbers = np.zeros((len(messages), self._digits), np.int64)
        numbers[:, : octets.shape[1]] = np.pad(octets, ((0, 0), (0, 0), (1, 0))).view(">i8")[:, ::-1, 0]
        _match(self._counts, self._costs, self._budget, numbers, np.empty((2, len(ranks)), np.uint64), ranks)

    def unmatch(self, ranks: Bits, messages: Bits, is_word: NDArray[np.bool_]) -> None:
        numbers = np.zeros((len(ranks), self._digits), np.int64)
        _unmatch(self._counts, self._costs, self._budget, ranks, numbers)
        octets = numbers[:, ::-1].astype(">i8", order="C").view(np.uint8).reshape(*numbers.shape, 8)[..., 1:]
        messages[:] = np.unpackbits(octets.reshape(len(ranks), 7 * self._digits), axis=1)[:, -messages.shape[1] :]
        # A block may lie outside the sphere, or past the numbers in use, or be one that rounding left out.
        self.match(messages, again := np.empty_like(ranks))
        is_word[:] = (again == ranks).all(axis=1)


def _whole(count: list[int]) -> int:
    return sum(digit << _DIGIT * place for place, digit in enumerate(count[1:], count[0]))


def _logs(counts: Integers) -> Floats:
    digits = 2.0 ** (_DIGIT * np.arange(counts.shape[1] - 1))
    return np.log2(counts[:, 1:] @ digits) + _DIGIT * counts[:, 0]  # type: ignore[no-any-return]


@lean_helper
def _add(number: Integers, count: Integers) -> None:
    carry, digit = 0, 0
    while digit < len(count) - 1 or carry:
        carry += number[count[0] + digit] + (count[1 + digit] if digit < len(count) - 1 else 0)
        number[count[0] + digit], carry, digit = carry & _MASK, carry >> _DIGIT, digit + 1


@kernel
def _counted(costs: Integers, length: int, budget: int, kept: int) -> Integers:
    counts, total = np.zeros((length + 1, budget + 1, 1 + kept), np.int64), np.zeros(length // 8 + kept + 2, np.int64)
    for left in range(budget + 1):
        counts[0, left, 1] = 1
    for n in range(length):
        for left in range(budget + 1):
            first = lowest = counts[n, left, 0]
            for cost in costs:
                if cost <= left:
                    _add(total, counts[n, left - cost])
                    lowest = counts[n, left - cost, 0]
            first += total[first + kept - 1] >> _DIGIT - _HEADROOM > 0
            counts[n + 1, left, 0] = first
            for digit in range(kept):
                counts[n + 1, left, 1 + digit] = total[first + digit]
            for digit in range(lowest, first + kept):
                total[digit] = 0
    return counts


@lean_kernel
def _match(counts: Integers, costs: Integers, budget: int, numbers: Integers, work: Words, ranks: Bits) -> None:
    length = ranks.shape[1]
    for block in range(len(ranks)):
        work[0, block] = budget
    for place in range(length):
        row, largest, digits = counts[length - 1 - place], counts[length - place, budget], counts.shape[2] - 1
        while largest[0] == 0 == largest[digits]:
            digits -= 1
        for block in range(len(ranks)):  # the table outgrows the cache, and the next row is read near these places
            prefetch_item(counts[max(0, length - 2 - place), work[0, block]], 0)
        if digits == 2:  # a constant unrolls the loops over them
            _choose(row, 2, costs, numbers, work[0], work[1], ranks[:, place])
        else:
            _choose(row, digits, costs, numbers, work[0], work[1], ranks[:, place])


@lean_helper
def _choose(
    row: Integers, digits: int, costs: Integers, numbers: Integers, lefts: Words, paying: Words, ranks: Bits
) -> None:
    """The blocks advance together, each past the ranks whose counts it can pay. No branch depends on one block."""
    for block in range(len(ranks)):
        paying[block] = block
    payers, rank = len(ranks), 0
    while payers:
        tried, payers, step = payers, 0, np.uint64(costs[rank] - costs[max(0, rank - 1)])
        for index in range(tried):
            block = paying[index]
            lefts[block] -= step
            count, borrow = row[lefts[block]], 0
            for digit in range(digits):
                borrow += numbers[block, np.uint64(count[0] + digit)] - count[np.uint64(1 + digit)]
                borrow >>= _DIGIT
            ranks[block], paying[np.uint64(payers)] = rank, block
            payers += 1 + borrow
        for index in range(payers):
            block = paying[index]
            count, carry = row[lefts[block]], 0
            first = count[0]
            for digit in range(digits):
                carry += numbers[block, np.uint64(first + digit)] - count[np.uint64(1 + digit)]
                numbers[block, np.uint64(first + digit)], carry = carry & _MASK, carry >> _DIGIT
        rank += 1


@lean_kernel
def _unmatch(counts: Integers, costs: Integers, budget: int, ranks: Bits, numbers: Integers) -> None:
    for block in range(len(ranks)):
        left = budget
        for place in range(ranks.shape[1]):
            for rank in range(ranks[block, place]):
                if costs[rank] <= left:
                    _add(numbers[block], counts[ranks.shape[1] - 1 - place, left - costs[rank]])
            left -= costs[ranks[block, place]]
