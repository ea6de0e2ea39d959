"""The beliefs by which bits are ordered: their sum over the first few iterations of belief propagation.

Later beliefs of a frame that fails are loud and wrong. The decoder keeps neither early ones nor any on outputs, so
this is a plain sum-product loop in odds, on a graph in which every sent bit is a node.
"""

import math

import numpy as np

from raptorsim.aliases import Floats, Indices, Singles
from raptorsim.gf2.rows import Rows
from raptorsim.native.jit import kernel, lean_helper

ITERATIONS = 4
_LARGEST_BELIEF, _LARGEST_PRIOR, _SUREST = 1e70, 1e15, 1 - 1e-12


@kernel
def summed_beliefs(checks: Rows, groups: Indices, likelihoods: Singles, nodes: int) -> Floats:
    """LLRs of shape (frames, nodes), from likelihoods of shape (labels, frames, groups).

    `groups`, of shape (groups, levels), has the node of each sent bit.
    """
    products, edges, levels = np.ones((likelihoods.shape[1], nodes)), len(checks.indices), groups.shape[1]
    scratch, joint = np.empty((2, nodes + levels)), np.empty(len(likelihoods))
    for frame in range(len(products)):
        beliefs, messages, answers = np.ones(nodes), np.ones(edges), np.ones(groups.shape)
        for iteration in range(ITERATIONS):
            for group in range(len(groups) if levels > 1 or not iteration else 0):
                for label in range(len(joint)):
                    joint[label] = likelihoods[label, frame, group]
                _demap(groups[group], joint, beliefs, answers[group], scratch[0])
            for row in range(len(checks.indptr) - 2, -1, -1):
                start, stop = checks.indptr[row], checks.indptr[row + 1]
                _update(checks.indices[start:stop], beliefs, messages[start:stop], scratch)
            for node in range(nodes):
                products[frame, node] *= beliefs[node]
        for node in range(nodes):
            products[frame, node] = math.log(products[frame, node])
    return products


@lean_helper
def _within(odds: float, largest: float) -> float:
    return min(max(odds, 1 / largest), largest)


@lean_helper
def _update(members: Indices, beliefs: Floats, messages: Floats, scratch: Floats) -> None:
    before = after = _SUREST
    for edge in range(len(members)):
        belief = beliefs[np.uintp(members[edge])]
        scratch[0, edge], scratch[1, edge] = (belief - messages[edge]) / (belief + messages[edge]), before
        before *= scratch[0, edge]
    for edge in range(len(members) - 1, -1, -1):
        node, others = np.uintp(members[edge]), scratch[1, edge] * after
        message = (1 + others) / (1 - others)
        beliefs[node] = _within(beliefs[node] / messages[edge] * message, _LARGEST_BELIEF)
        messages[edge], after = message, after * scratch[0, edge]


@lean_helper
def _demap(members: Indices, joint: Floats, beliefs: Floats, answers: Floats, priors: Floats) -> None:
    last = len(members) - 1
    for level in range(len(members)):
        priors[level] = _within(beliefs[members[level]] / answers[level], _LARGEST_PRIOR)
        for label in range(len(joint)):
            joint[label] *= 1.0 if label >> (last - level) & 1 else priors[level]
    for level in range(len(members)):
        zero = one = 0.0
        for label in range(len(joint)):
            bit = label >> (last - level) & 1
            zero, one = zero + joint[label] * (1 - bit), one + joint[label] * bit
        answer = zero / (one * priors[level])
        beliefs[members[level]] = _within(beliefs[members[level]] / answers[level] * answer, _LARGEST_BELIEF)
        answers[level] = answer
