import numpy as np
import pytest
import scipy.sparse as sparse
from hypothesis import given
from hypothesis import strategies as st
from oracle import dense, rank

import raptorsim as rs
from raptorsim.codes.raptor.graph import precoder
from raptorsim.gf2.rows import row_sums
from raptorsim.model.matrix import parity_code

IRREGULAR = {"variables": {2: 0.2, 3: 0.6, 8: 0.2}, "checks": {39: 0.5, 40: 0.5}}


def assert_encodes(code):
    messages = np.random.default_rng(1).integers(0, 2**64, (2, code.k), dtype=np.uint64)
    words = code.encode(messages)
    assert np.array_equal(words[:, code.message_columns], messages)
    for row in np.split(code.rows.indices, code.rows.indptr[1:-1])[:3000]:
        assert not np.bitwise_xor.reduce(words[:, row], axis=1).any()
    assert not row_sums(code.rows, words).any()


def four_cycles(matrix):
    ones = sparse.csr_matrix((np.ones(len(matrix.indices), int), matrix.indices, matrix.indptr))
    shared = sparse.triu(ones @ ones.T, 1).data
    return (shared * (shared - 1) // 2).sum()


@pytest.mark.parametrize("k", [3040, 9500, 190_000])
def test_the_default_precode_is_regular_and_free_of_four_cycles(k):
    code = rs.RaptorCode(k, "table1_6db")
    matrix = code.precode_matrix()
    assert set(np.diff(matrix.indptr)) == {60} and set(np.bincount(matrix.indices)) == {3}
    assert four_cycles(matrix) == 0 and code.precode_rate == 0.95
    assert_encodes(code.parity)


@given(st.integers(32, 700), st.sampled_from([(3, 60), (2, 40), (4, 80), (3, 6), IRREGULAR]), st.integers(0, 2**63 - 1))
def test_any_length_has_distinct_columns_and_exactly_k_message_bits(k, precode, seed):
    code = rs.RaptorCode(k, "table1_6db", seed, precode=precode)
    matrix = dense(code.n, *code.parity.rows)
    assert matrix.max() == 1 and len(np.unique(matrix, axis=1).T) == code.n
    assert code.parity.k == k and code.precode_rate == k / matrix.shape[1] <= code.precode.rate + 1e-9
    assert_encodes(code.parity)


def test_an_irregular_precode_has_its_profile():
    matrix = rs.RaptorCode(9000, "table1_6db", precode=IRREGULAR).precode_matrix()
    shares = np.bincount(np.bincount(matrix.indices)) / matrix.n
    assert shares[[2, 3, 8]] == pytest.approx([0.2, 0.6, 0.2], abs=1e-3) and four_cycles(matrix) == 0


@given(st.integers(1, 150), st.integers(2, 200), st.floats(0.01, 0.6), st.integers(0, 30), st.integers(0, 999))
def test_any_matrix_encodes_with_k_from_its_rank(rows, columns, density, dependent, seed):
    random = np.random.default_rng(seed)
    matrix = (random.random((rows, columns)) < density).astype(int)
    matrix[0, 0] = 1
    matrix = np.vstack([matrix, random.integers(0, 2, (dependent, rows)) @ matrix % 2])
    if rank(matrix) == columns:
        with pytest.raises(rs.InputError, match="no message"):
            parity_code(rs.load_matrix(matrix))
    else:
        code = parity_code(rs.load_matrix(matrix))
        assert code.k == columns - rank(matrix)
        assert_encodes(code)


def test_dependent_rows_and_singular_last_columns():
    assert parity_code(rs.load_matrix([[1, 1, 0], [0, 1, 1], [1, 0, 1]])).k == 1
    # The last 300 columns are all alike, so the first candidates for the gap cannot reach the rank.
    matrix = np.hstack([np.random.default_rng(1).integers(0, 2, (20, 30)), np.ones((20, 300), int)])
    code = parity_code(rs.load_matrix(matrix))
    assert code.k == 330 - rank(matrix) == 310
    assert_encodes(code)


def test_public_matrices_encode(public_codes):
    known = {"10GBPS-ETHERNET_1723_2048": 1723, "commpy_96.3.963": 50, "AR4JA_4096_8192": 4096, "WIMAX_288_576": 288}
    for path in [*public_codes.glob("*.alist"), *public_codes.glob("*.qc")]:
        matrix = rs.load_matrix(path)
        code = parity_code(matrix)
        assert code.k == (known.get(path.stem) or matrix.n - rank(dense(matrix.n, matrix.indptr, matrix.indices)))
        assert_encodes(code)
        if path.stem.startswith(("WIMAX", "CCSDS", "WIFI")):
            assert code.message_columns.tolist() == list(range(code.k))


def test_a_matrix_as_precode_fixes_k():
    precode = rs.Precode.from_matrix(rs.RaptorCode(190, "table1_6db").precode_matrix())
    assert precoder(precode, 190, seed=5).n == precode.matrix.n
    with pytest.raises(rs.InputError, match="k = 190"):
        precoder(precode, 200, seed=5)
