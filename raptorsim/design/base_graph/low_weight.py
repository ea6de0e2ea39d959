"""How often a lifted base graph mistakes its word for another, because circulants commute.

Any m + 1 columns that lie within m checks hold a codeword, whatever their shifts are. Its weight in one column is the
permanent of the others. Only the outputs tell it from zero, and a short simulation misses such rare mistakes.
"""

from functools import lru_cache
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np

from raptorsim.aliases import Floats, Integers
from raptorsim.analysis.engine.densities import bhattacharyya
from raptorsim.design.base_graph.surrogate import Graph
from raptorsim.link.link import Link
from raptorsim.native.jit import kernel

# Fewer checks have words of still lower weight, and more have too many to list.
LISTED_CHECKS = (3, 4)
# In one column: the largest permanent of 4 checks.
_MOST_WEIGHT = 24


@lru_cache
def low_weight_words(checks: int) -> Integers:
    """Shape (words, patterns, 2): the columns that a word takes of each pattern of checks, and its weight in each.

    A pattern has a bit for each check. Those of degree 2 are the steps of a staircase, which has one of each.
    """
    steps = [0b11 << row for row in range(checks - 1)]
    patterns = steps + [pattern for pattern in range(1 << checks) if pattern.bit_count() > 2]
    words = []
    for rows in (rows for count in range(3, checks + 1) for rows in combinations(range(checks), count)):
        within = [pattern for pattern in patterns if not pattern & ~sum(1 << row for row in rows)]
        for chosen in combinations_with_replacement(within, len(rows) + 1):
            weights = [_permanent(chosen[:i] + chosen[i + 1 :], rows) for i in range(len(chosen))]
            if all(weights) and all(chosen.count(step) < 2 for step in steps):
                words.append(np.zeros((1 << checks, 2), np.int64))
                for pattern, weight in zip(chosen, weights, strict=True):
                    words[-1][pattern] = chosen.count(pattern), weight
    return np.array(words)


def _permanent(patterns: tuple[int, ...], rows: tuple[int, ...]) -> int:
    return sum(all(p >> row & 1 for p, row in zip(patterns, order, strict=True)) for order in permutations(rows))


def level_constants(link: Link, demapping: str) -> tuple[float, ...]:
    """Each level's Bhattacharyya constant. Near the end, an iterative demapper knows a bit's partners."""
    if demapping == "once":
        return bhattacharyya(link)
    flipped = np.arange(1 << link.levels) ^ 1 << np.arange(link.levels)[::-1, None]
    return tuple(np.sum([np.sqrt(joint * joint[flipped]).sum(axis=(1, 2)) for joint in link.channel.outcomes(link)], 0))


@kernel
def union_bound(graph: Graph, stages: float, constants: Floats, words: Integers) -> float:
    """The sum of the words' Bhattacharyya bounds, for one cyclic shift of each, after that many `stages`."""
    doubts, patterns = np.full(graph.columns, 1.0), np.zeros(graph.columns, np.int64)
    for row in range(graph.checks + graph.levels * int(np.ceil(stages))):
        stage, level = divmod(row - graph.checks, graph.levels)
        doubt = constants[level] ** min(stages - stage, 1)
        for column in graph.entries[row, : graph.degrees[row]]:
            if row < graph.checks:
                patterns[column] |= 1 << row
            else:
                doubts[column] *= doubt
    # By pattern, weight and count: the sum over all choices of that many columns.
    sums = np.zeros((words.shape[1], _MOST_WEIGHT + 1, graph.checks + 2))
    sums[:, :, 0] = 1
    for column, pattern in enumerate(patterns):
        power = 1.0
        for weight in range(1, sums.shape[1]):
            power *= doubts[column]
            for count in range(graph.checks + 1, 0, -1):
                sums[pattern, weight, count] += power * sums[pattern, weight, count - 1]
    total = 0.0
    for word in range(len(words)):
        product = 1.0
        for each in range(words.shape[1]):
            product *= sums[each, words[word, each, 1], words[word, each, 0]]
        total += product
    return total
