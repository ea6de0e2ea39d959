"""The ensembles of degree profiles, protographs and given matrices."""

import logging
from collections.abc import Collection

import numpy as np

from raptorsim.aliases import Integers
from raptorsim.arguments.limits import MAX_EDGE_TYPES, MAX_NODE_TYPES
from raptorsim.arguments.values import check_integer
from raptorsim.errors import InputError
from raptorsim.model.degrees import Degrees, mean_degree
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.model.matrix import ParityCheckMatrix

_log = logging.getLogger(__name__)

# Density evolution takes time in proportion to the edge types; 5G's larger base graph has 316.
MAX_PROTOGRAPH_EDGES = 500
_MAX_REFINEMENTS = 64


def profile_ensemble(variables: Degrees, checks: Degrees, name: str) -> Ensemble:
    """One edge type, from the fractions of bits and of checks by degree (node perspective)."""
    checks_a_bit = mean_degree(variables) / mean_degree(checks)
    if checks_a_bit >= 1:
        raise InputError(f"the rate is {1 - checks_a_bit:.6g}: checks need a higher mean degree than bits")
    return Ensemble(
        tuple(VariableType(share, 1, (degree,)) for degree, share in variables.items()),
        tuple(CheckType(share * checks_a_bit, (degree,)) for degree, share in checks.items()),
        name,
    )


def protograph_ensemble(base: Integers, punctured: Collection[int] = (), name: str = "protograph") -> Ensemble:
    """`base[i, j]` edges join check i to bit j, and are one edge type. `punctured` counts from 0."""
    m, n = base.shape
    check_integer("the number of columns of a protograph", n, 1, MAX_NODE_TYPES)
    if m >= n:
        raise InputError(f"a protograph of {m} rows and {n} columns has no message bits; rows are checks")
    for axis, kind in enumerate(("column", "row")):
        if not (used := base.any(axis=axis)).all():
            raise InputError(f"{kind} {used.argmin() + 1} of the protograph has no edge")
    rows, columns = np.nonzero(base)
    check_integer("the number of edge types", len(rows), 1, MAX_EDGE_TYPES)
    types = np.repeat(np.arange(len(rows)), base[rows, columns])
    return _ensemble(rows[types], columns[types], types, ~np.isin(np.arange(n), list(punctured)), name)


def matrix_ensemble(matrix: ParityCheckMatrix) -> Ensemble:
    """The ensemble of the matrix's degrees, lambda and rho, at the design rate.

    Degrees alone misjudge punctured bits and bits of degree 1, whose place in the graph decides the threshold.
    A matrix with those gives the smallest protograph that it lifts, or else one edge type for each kind of bit.
    """
    columns = matrix.indices.astype(np.int64)
    weights = np.bincount(columns, minlength=matrix.n)
    if weights.min() == 0:
        raise InputError(f"{matrix.name} has no ensemble: column {weights.argmin() + 1} is in no check")
    rows = _numbered(np.repeat(np.arange(matrix.m), np.diff(matrix.indptr)))  # without the empty ones
    sent = ~np.isin(np.arange(matrix.n), matrix.punctured)
    kinds = _numbered(2 * sent + (weights == 1))
    types = _protograph_edges(rows, columns, kinds) if kinds.max() else None
    if types is not None:
        _log.info("%s is taken as a lifting of a protograph with %d edge types", matrix.name, types.max() + 1)
    else:
        types = kinds[columns]
        if kinds.max():
            _log.info("%s is taken by its degrees, with punctured bits and those of degree 1 apart", matrix.name)
    return _ensemble(rows, columns, types, sent, matrix.name)


def _protograph_edges(rows: Integers, columns: Integers, kinds: Integers) -> Integers | None:
    """The type of each edge, by colour refinement: nodes stay alike while they have equally many of each neighbour."""
    bits, checks = kinds, np.zeros(rows.max() + 1, np.int64)
    for _ in range(_MAX_REFINEMENTS):
        before = bits.max()
        checks = _refined(checks, rows, bits[columns])
        bits = _refined(bits, columns, checks[rows])
        types = _numbered(checks[rows] * len(bits) + bits[columns])
        if types.max() >= MAX_PROTOGRAPH_EDGES:
            break
        if bits.max() == before:
            return types
    return None


def _refined(colours: Integers, owners: Integers, neighbours: Integers) -> Integers:
    # A sum of random words stands for the multiset of neighbours. A collision could only merge two edge types.
    words = np.random.default_rng(0).integers(1 << 62, size=neighbours.max() + 1)
    sums = np.zeros(len(colours), np.int64)
    np.add.at(sums, owners, words[neighbours])
    _, first, refined = np.unique(colours * len(colours) + _numbered(sums), return_index=True, return_inverse=True)
    return _numbered(first)[refined]  # in the order of the matrix, whatever the words were


def _ensemble(rows: Integers, columns: Integers, types: Integers, sent: np.ndarray, name: str) -> Ensemble:
    """From the row, the column and the type of each edge, and whether each column is sent."""
    bits, checks = _node_types(columns, types, sent), _node_types(rows, types, np.ones(rows.max() + 1, bool))
    total, message = int(sent.sum()), len(sent) - int(rows.max() + 1)
    if not 0 < message <= total:
        raise InputError(f"{name} has {message:g} more bits than checks and sends {total}: no rate from 0 to 1")
    return Ensemble(
        tuple(VariableType(count / total, is_sent, degrees) for count, is_sent, degrees in bits),
        tuple(CheckType(count / total, degrees) for count, _, degrees in checks),
        name,
    )


def _node_types(owners: Integers, types: Integers, sent: np.ndarray) -> list[tuple[int, int, tuple[int, ...]]]:
    """For each kind of node: how many there are, 1 if they are sent, and their degree on each edge type."""
    _, first, counts = np.unique(_refined(sent.astype(np.int64), owners, types), return_index=True, return_counts=True)
    check_integer("the number of node types", len(first), 1, MAX_NODE_TYPES)
    degrees = (tuple(np.bincount(types[owners == node], minlength=types.max() + 1).tolist()) for node in first)
    return list(zip(counts.tolist(), sent[first].astype(int).tolist(), degrees, strict=True))


def _numbered(values: Integers) -> Integers:
    """Each value's rank among the distinct ones."""
    return np.unique(values, return_inverse=True)[1]
