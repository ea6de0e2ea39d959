"""Plain float64 references for the codec, which share no code with it."""

import math

import numba
import numpy as np

import raptorsim as rs
from raptorsim.codes.raptor.lt_graph import LtGraph


def dense(n, indptr, indices):
    matrix = np.zeros((len(indptr) - 1, n), np.int64)
    np.add.at(matrix, (np.repeat(np.arange(len(matrix)), np.diff(indptr)), indices), 1)
    return matrix


def rank(matrix):
    basis = {}
    for row in matrix:
        word = int.from_bytes(np.packbits(row).tobytes(), "big")
        while word and word.bit_length() in basis:
            word ^= basis[word.bit_length()]
        if word:
            basis[word.bit_length()] = word
    return len(basis)


def received(bits, esn0_db, random, modulation="16qam"):
    qam, n0 = rs.Modulation(modulation), 10 ** (-esn0_db / 10)
    sent = qam.map(bits)
    return qam.demap(sent + math.sqrt(n0 / 2) * (random.normal(size=(len(sent), 2)) @ [1, 1j]), n0)


@numba.njit
def sweep(indptr, indices, factors, messages, source, beliefs):
    """The tanh rule on each row in turn, whose own LLR is its factor. Layered if `source` is `beliefs`."""
    halves = np.empty(len(beliefs))
    for row in range(len(factors)):
        first, end = indptr[row], indptr[row + 1]
        for edge in range(first, end):
            halves[edge - first] = math.tanh((source[indices[edge]] - messages[edge]) / 2)
        for edge in range(first, end):
            product = math.tanh(factors[row] / 2)
            for other in range(first, end):
                if other != edge:
                    product *= halves[other - first]
            new = 2 * math.atanh(min(max(product, -1 + 1e-15), 1 - 1e-15))
            beliefs[indices[edge]] += new - messages[edge]
            messages[edge] = new


class RaptorOracle:
    """The joint decoder of one frame, given LLRs that are still scrambled."""

    def __init__(self, code, llrs):
        self.parity = code.precode_matrix()
        self.lt = LtGraph(code.n, code.distribution.levels, code.inputs, code.seed).rows(0, len(llrs))
        self.llrs = llrs * (1 - 2.0 * code.encode(np.zeros(code.k, int), len(llrs)))
        self.beliefs = np.zeros(code.n)
        self.messages = np.zeros(len(self.lt.indices)), np.zeros(len(self.parity.indices))

    def iterate(self, bits=None, flooding=False):
        source = self.beliefs.copy() if flooding else self.beliefs
        sweep(*self.lt, self.llrs[:bits], self.messages[0], source, self.beliefs)
        certain = np.full(self.parity.m, np.inf)
        sweep(self.parity.indptr, self.parity.indices, certain, self.messages[1], source, self.beliefs)
        return self.beliefs

    def reaches(self, word, iterations, bits=None):
        return any(np.array_equal(self.iterate(bits) < 0, word) for _ in range(iterations))
