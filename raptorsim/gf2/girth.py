"""The length of the shortest cycle of a Tanner graph."""

import numpy as np

from raptorsim.aliases import Indices, Integers
from raptorsim.native.jit import kernel


def girth(n: int, indptr: Integers, indices: Indices) -> int | None:
    """Of the matrix with these rows; None where it has no cycle."""
    rows = np.repeat(np.arange(n, n + len(indptr) - 1, dtype=np.int32), np.diff(indptr))
    degrees = np.concatenate([np.bincount(indices, minlength=n), np.diff(indptr)])
    neighbours = np.concatenate([rows[np.argsort(indices, kind="stable")], indices]).astype(np.int32)
    starts = np.concatenate(([0], np.cumsum(degrees)))
    return int(_shortest_cycle(n, starts, neighbours, degrees, np.full((4, len(degrees)), -1, np.int64))) or None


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
