"""Simulated annealing of a base graph, for its worst estimated efficiency over several SNRs.

At each SNR the stream is cut where the graph takes a set number of iterations. A change is judged by the iterations
that it takes there, which needs one run where a new threshold would need many.
"""

from typing import NamedTuple

import numpy as np

from raptorsim.aliases import Floats, Indices, Integers, Singles
from raptorsim.design.base_graph.low_weight import union_bound
from raptorsim.design.base_graph.moment_tables import Tables
from raptorsim.design.base_graph.surrogate import Graph, Scratch, Sweep, iterations_needed
from raptorsim.native.jit import helper, kernel
from raptorsim.native.random import Word, random_below

# The cuts are found anew once the iterations at one of them have strayed by this share.
_DRIFT = 0.08
_GIVE_UP, _SLACK = 1.3, 1e-4
_DRAWS = 1 << 26
# The efficiency that is paid for e times fewer wrong words.
_WORD_COST = 7e-4
# A column with this many edges in the rows that every receiver hears needs no three checks.
_HUB_DEGREE = 5


class Guard(NamedTuple):
    """The score falls once `weight` times the bound on wrong `words` nears 1. `constants` has a row for each SNR."""

    weight: float
    words: Integers
    constants: Floats


class Aim(NamedTuple):
    """At SNR j, highest first, `stages` would be needed at capacity, and the efficiency counts from `targets[j]`.

    The score is a soft minimum, over about `softness`, less `edge_costs[j]` for each entry that SNR j receives.
    With a `staircase`, the last columns keep their checks. With `hubs`, a busy column may have fewer than three.
    """

    channels: Singles
    stages: Floats
    targets: Floats
    iterations: float
    sweep: Sweep
    softness: float
    edge_costs: Floats
    max_degree: int
    parallel: int
    staircase: bool
    hubs: bool
    guard: Guard
    fixed_rows: int = 0


class Cuts(NamedTuple):
    """For each SNR: the stages received, the iterations taken, and the efficiency that halving their rate gains."""

    stages: Floats
    iterations: Floats
    slopes: Floats


@kernel
def _stages_needed(
    graph: Graph, channel: Singles, guess: float, iterations: float, sweep: Sweep, tables: Tables, work: Scratch
) -> float:
    most = (len(graph.degrees) - graph.checks) / graph.levels
    low, high, step, stages = 0.0, np.inf, 0.004 * guess, min(guess, most)
    while high - low > 2e-4 * guess:
        if iterations_needed(graph, stages, channel, int(iterations) + 1, sweep, tables, work) <= iterations:
            high = stages
        elif stages == most:
            break
        else:
            low = stages
        stages = min(low + step, most) if high == np.inf else max(high - step, (low + high) / 2)
        step *= 2
    return high


@kernel
def find_cuts(graph: Graph, aim: Aim, cuts: Cuts, tables: Tables, work: Scratch) -> bool:
    """Whether the graph decodes at every SNR."""
    for snr in range(len(aim.stages)):
        channel = aim.channels[snr]
        stages = _stages_needed(graph, channel, cuts.stages[snr], aim.iterations, aim.sweep, tables, work)
        if stages == np.inf:
            return False
        slower = _stages_needed(graph, channel, stages, 1.25 * aim.iterations, aim.sweep, tables, work)
        cuts.stages[snr], cuts.slopes[snr] = stages, 5 * max(aim.stages[snr] * (1 / slower - 1 / stages), 5e-4)
        cuts.iterations[snr] = iterations_needed(
            graph, stages, channel, int(aim.iterations) + 1, aim.sweep, tables, work
        )
    return True


@kernel
def retry(graph: Graph, aim: Aim, cuts: Cuts, tables: Tables, work: Scratch) -> float:
    """The score at the same cuts, for channels that have changed a little. It is continuous in them."""
    iterations, limit = cuts.iterations.copy(), int(3 * aim.iterations)
    for snr in range(len(iterations)):
        needed = iterations_needed(graph, cuts.stages[snr], aim.channels[snr], limit, aim.sweep, tables, work)
        iterations[snr] = min(needed, limit)
    return score(graph, aim, cuts, iterations)


@kernel
def score(graph: Graph, aim: Aim, cuts: Cuts, iterations: Floats) -> float:
    total = cost = 0.0
    for snr, stages in enumerate(cuts.stages):
        efficiency = aim.stages[snr] / stages + cuts.slopes[snr] * (aim.iterations / iterations[snr] - 1)
        total += np.exp((aim.targets[snr] - efficiency) / aim.softness)
        rows = graph.checks + graph.levels * int(stages)
        edges = graph.degrees[:rows].sum() + stages % 1 * graph.degrees[rows : rows + graph.levels].sum()
        cost += aim.edge_costs[snr] * edges
    return -aim.softness * np.log(total / len(iterations)) - cost  # type: ignore[no-any-return]


@kernel
def wrong_words(graph: Graph, aim: Aim, cuts: Cuts) -> float:
    """The weighted bound on wrong words, at its worst SNR."""
    worst = 0.0
    for snr in range(len(aim.stages) if aim.guard.weight else 0):
        worst = max(worst, union_bound(graph, cuts.stages[snr], aim.guard.constants[snr], aim.guard.words))
    return aim.guard.weight * worst


@kernel
def anneal(
    graph: Graph, aim: Aim, cuts: Cuts, temperature: float, moves: int, key: Word, tables: Tables, work: Scratch
) -> None:
    """Try that many changes in place. `cuts` must be those of the graph, and remain so."""
    entries, degrees, trial = graph.entries.copy(), graph.degrees.copy(), cuts.iterations.copy()
    counts = np.zeros((2, graph.columns), np.int64)
    current, most_weak = _guarded_score(graph, aim, cuts), _weak_columns(graph, aim, counts)
    for move in range(moves):
        # Rows that many SNRs hear matter most, and cost least to judge.
        snr = min(random_below(key, 16 * move + 14, len(trial) * 3 // 2), len(trial) - 1)
        used = max(graph.checks + graph.levels * int(np.ceil(cuts.stages[snr])), aim.fixed_rows + 1)
        a, b = _change(graph, aim.fixed_rows, used, key, 16 * move)
        bar = current + temperature * np.log((random_below(key, 16 * move + 15, _DRAWS) + 0.5) / _DRAWS)
        new = -np.inf
        _copy(cuts.iterations, trial)
        is_new = _differs(graph, entries, degrees, a, b) and _is_allowed(graph, aim, a, b, counts)
        if is_new and _weak_columns(graph, aim, counts) <= most_weak:
            penalty, limit = _WORD_COST * np.log1p(wrong_words(graph, aim, cuts)), int(_GIVE_UP * aim.iterations) + 1
            for snr, stages in enumerate(cuts.stages):
                if min(a, b) < graph.checks + graph.levels * np.ceil(stages):
                    trial[snr] = iterations_needed(graph, stages, aim.channels[snr], limit, aim.sweep, tables, work)
                    new = score(graph, aim, cuts, trial) - penalty if trial[snr] < np.inf else -np.inf
                    # The SNRs still to come seldom make up for more than this.
                    if new < bar - 2 * temperature - _SLACK:
                        break
        for row in (a, b):
            if new >= bar:
                _copy(graph.entries[row], entries[row])
                degrees[row] = graph.degrees[row]
            else:
                _copy(entries[row], graph.entries[row])
                graph.degrees[row] = degrees[row]
        if new >= bar:
            current, drift = new, 0.0
            for snr in range(len(trial)):
                cuts.iterations[snr], drift = trial[snr], max(drift, abs(trial[snr] / aim.iterations - 1))
            if drift > _DRIFT:
                find_cuts(graph, aim, cuts, tables, work)
                current = _guarded_score(graph, aim, cuts)


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """An assignment to a slice takes numba seconds to compile."""
    for index in range(len(source)):
        target[index] = source[index]


@helper
def _guarded_score(graph: Graph, aim: Aim, cuts: Cuts) -> float:
    return score(graph, aim, cuts, cuts.iterations) - _WORD_COST * np.log1p(wrong_words(graph, aim, cuts))


@helper
def _change(graph: Graph, fixed: int, used: int, key: Word, draw: int) -> tuple[int, int]:
    """Make a random change to one or two of the rows from `fixed` up to `used`, and return them."""
    entries, degrees = graph.entries, graph.degrees
    kind = random_below(key, draw, 20)
    end = graph.checks if fixed == 0 and random_below(key, draw + 2, 10) == 0 else used
    a = fixed + random_below(key, draw + 1, end - fixed)
    b = min(max(a + random_below(key, draw + 3, 13) - 6, fixed), used - 1)
    if random_below(key, draw + 4, 3) == 0:
        b = fixed + random_below(key, draw + 5, used - fixed)
    i, j = random_below(key, draw + 6, degrees[a]), random_below(key, draw + 7, degrees[b])
    # Half of the new entries copy one that exists, and so favour the busy columns.
    column = entries[b, j] if random_below(key, draw + 8, 2) else random_below(key, draw + 9, graph.columns)
    if kind < 6:
        entries[a, i] = column
    elif kind < 9:
        entries[a, degrees[a]] = column
        degrees[a] += 1
    elif kind < 12:
        degrees[a] -= 1
        entries[a, i] = entries[a, degrees[a]]
    elif kind < 15:
        entries[a, i], entries[b, j] = entries[b, j], entries[a, i]
    elif kind < 18:
        entries[b, degrees[b]] = entries[a, i]
        degrees[b] += 1
        degrees[a] -= 1
        entries[a, i] = entries[a, degrees[a]]
    else:
        for place in range(max(degrees[a], degrees[b])):
            entries[a, place], entries[b, place] = entries[b, place], entries[a, place]
        degrees[a], degrees[b] = degrees[b], degrees[a]
    return a, (a if kind < 12 else b)


@helper
def _differs(graph: Graph, entries: Indices, degrees: Indices, a: int, b: int) -> bool:
    squares = 0
    for place in range(max(degrees[a], graph.degrees[a])):
        squares += (graph.entries[a, place] + 1) ** 2 * (place < graph.degrees[a])
        squares -= (entries[a, place] + 1) ** 2 * (place < degrees[a])
    return squares != 0


@helper
def _is_allowed(graph: Graph, aim: Aim, a: int, b: int, counts: Integers) -> bool:
    for row in (a, b):
        if not 1 <= graph.degrees[row] <= (graph.entries.shape[1] - 1 if row < graph.checks else aim.max_degree):
            return False
        counts[0] = 0
        for column in graph.entries[row, : graph.degrees[row]]:
            counts[0, column] += 1
            if counts[0, column] > (1 if row < graph.checks else aim.parallel):
                return False
    return True


@helper
def _weak_columns(graph: Graph, aim: Aim, counts: Integers) -> int:
    """The estimate sees no short cycles, so degrees have to keep a distance: each column needs three checks.

    Hubs, if allowed, need one. Columns of two checks may form a staircase, which has no cycle. A column in none, or a
    change to a fixed staircase, counts as more than all the others.
    """
    counts[:] = 0
    for row in range(min(graph.checks + graph.levels * int(np.ceil(aim.stages[0])), len(graph.degrees))):
        for column in graph.entries[row, : graph.degrees[row]]:
            counts[0, column] += graph.degrees[row] > 1
            counts[1, column] |= (row < graph.checks) << min(row, 62)
    weak, steps, first = 0, 0, graph.columns - graph.checks
    for column in range(graph.columns - 1, -1, -1):
        pattern = counts[1, column]
        rest = pattern & pattern - 1
        rest &= rest - 1
        if column == first:
            is_misplaced = rest == 0 or rest & rest - 1 != 0
        else:
            is_misplaced = pattern != 3 << max(column - first - 1, 0)
        if pattern == 0 or (aim.staircase and column >= first and is_misplaced):
            return graph.columns + 1
        if rest == 0:
            step = pattern & pattern >> 1
            weak += (step == 0 or steps & step != 0) and not (aim.hubs and counts[0, column] >= _HUB_DEGREE)
            steps |= step
    return weak
