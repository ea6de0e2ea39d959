import numpy as np
import scipy.sparse as sparse
from hypothesis import given
from hypothesis import strategies as st

from raptorsim.gf2.rows import Rows
from raptorsim.gf2.triangulation import triangulate

MATRICES = st.builds(
    lambda m, n, density, seed: sparse.csr_matrix(np.random.default_rng(seed).random((m, n)) < density),
    st.sampled_from([1, 7, 40, 300]),
    st.integers(1, 90),
    st.sampled_from([0, 0.02, 0.2, 1]),
    st.integers(0, 99),
)


def rows_of(matrix):
    return Rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))


@given(MATRICES)
def test_transposing_and_selecting_match_scipy(matrix):
    chosen = np.arange(matrix.shape[0])[::-2]
    pairs = (
        (rows_of(matrix).transposed(matrix.shape[1]), matrix.tocsc()),
        (rows_of(matrix).selected(chosen), matrix[chosen]),
    )
    for ours, theirs in pairs:
        assert np.array_equal(ours.indptr, theirs.indptr) and np.array_equal(ours.indices, theirs.indices)


@given(MATRICES, st.integers(0, 90))
def test_no_later_row_has_the_pivot_of_an_earlier_one(matrix, first_column):
    order, pivots = triangulate(rows_of(matrix), matrix.shape[1], first_column)
    assert sorted(order) == list(range(matrix.shape[0]))
    ordered = matrix.toarray()[order]
    for place in np.flatnonzero(pivots >= 0):
        assert pivots[place] >= first_column and np.flatnonzero(ordered[:, pivots[place]])[-1] == place
