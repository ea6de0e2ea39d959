"""The shortest cycles of a Tanner graph: their length, and where they lie."""

from collections import Counter

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.gf2.rows import Rows
from raptorsim.native.jit import kernel


def girth(n: int, indptr: Integers, indices: Indices) -> int | None:
    """Of the matrix with these rows; None where it has no cycle."""
    rows = np.repeat(np.arange(n, n + len(indptr) - 1, dtype=np.int32), np.diff(indptr))
    degrees = np.concatenate([np.bincount(indices, minlength=n), np.diff(indptr)])
    neighbours = np.concatenate([rows[np.argsort(indices, kind="stable")], indices]).astype(np.int32)
    starts = np.concatenate(([0], np.cumsum(degrees)))
    return int(_shortest_cycle(n, starts, neighbours, degrees, np.full((4, len(degrees)), -1, np.int64))) or None


def cycle_facts(n: int, indptr: Integers, indices: Indices, z: int, length: int | None) -> dict[str, object]:
    """For a matrix of circulants of size `z` whose girth is `length`: how many cycles are that short.

    Those that pass each entry of the base graph come most first. Its rows and columns count from 0.
    """
    if length is None or z == 1:
        return {}
    rows, by_entry = Rows(indptr, indices), Counter[str]()
    sides = rows, rows.transposed(n)
    for root in range(0, n, z):
        # Two paths of half the girth that end at one node close a cycle.
        firsts = ends = sides[1].selected(np.array([root])).indices
        before = np.full(len(ends), root, np.int32)
        for step in range(length // 2 - 1):
            onward = sides[step % 2].selected(ends)
            paths = np.repeat(np.arange(len(ends)), onward.degrees)
            is_new = onward.indices != before[paths]
            firsts, before, ends = firsts[paths[is_new]], ends[paths[is_new]], onward.indices[is_new]
        _, places, meeting = np.unique(ends, return_inverse=True, return_counts=True)
        for row, count in enumerate(np.bincount(firsts // z, meeting[places] - 1).tolist()):
            by_entry[f"({row}, {root // z})"] += z * int(count)
    return {"shortest_cycles": by_entry.total() // length, "cycles_by_entry": dict((+by_entry).most_common())}


@kernel
def _shortest_cycle(n: int, starts: Integers, neighbours: Indices, degrees: Integers, work: Integers) -> int:
    """A breadth-first search from each bit, which then leaves the graph, with all that lie on no cycle without it."""
    seen_from, depth, parent, queue = work[0], work[1], work[2], work[3]
    best = 0
    for root in range(n):
        if best == 4:
            break
        if degrees[root] == 0:
            continue
        seen_from[root], depth[root], parent[root], queue[0] = root, 0, -1, root
        head, tail = 0, 1 if degrees[root] > 1 else 0
        while head < tail and (best == 0 or 2 * depth[queue[head]] + 2 < best):
            node = queue[head]
            head += 1
            for at in range(starts[node], starts[node + 1]):
                other = neighbours[at]
                if other == parent[node] or degrees[other] == 0:
                    continue
                if seen_from[other] == root:
                    best = 2 * depth[node] + 2
                    break
                seen_from[other], depth[other], parent[other], queue[tail] = root, depth[node] + 1, node, other
                tail += 1
        degrees[root], queue[0], tail = 0, root, 1
        while tail:
            tail -= 1
            node = queue[tail]
            for at in range(starts[node], starts[node + 1]):
                other = neighbours[at]
                degrees[other] = max(degrees[other] - 1, 0)
                if degrees[other] == 1:
                    degrees[other], queue[tail] = 0, other
                    tail += 1
    return best
