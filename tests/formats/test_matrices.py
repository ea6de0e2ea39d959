import numpy as np
import pytest
import scipy.sparse
from formats.support import ALIST, DENSE, SHARED, needs_shared, refusal, rows_of, written

from raptorsim.formats.loading import load_matrix
from raptorsim.formats.saving import save_matrix
from raptorsim.model.matrix import ParityCheckMatrix

# Columns, rows and rank.
PUBLIC = {
    "10GBPS-ETHERNET_1723_2048.alist": (2048, 384, 325),
    "AR4JA_4096_8192.qc": (10240, 6144, 6144),
    "CCSDS_64_128.alist": (128, 64, 64),
    "MACKAY_4000_8000.alist": (8000, 4000, 4000),
    "MACKAY_504_1008.alist": (1008, 504, 504),
    "PEG_Reg_1008x504.alist": (1008, 504, 504),
    "WIFI_540_648.alist": (648, 108, 108),
    "WIMAX_288_576.alist": (576, 288, 288),
    "WIMAX_480_576.alist": (576, 96, 96),
    "WRAN_360_480.alist": (480, 120, 120),
    "aff3ct_DEBUG_6_3.alist": (6, 3, 3),
    "codingtheory_surface3D_3_mx.alist": (44, 12, 12),
    "commpy_96.3.963.alist": (96, 48, 46),
    "commpy_960.720.a.alist": (960, 240, 240),
}


def rank_of(matrix):
    pivots = {}
    for row in rows_of(matrix):
        bits = sum(1 << column for column in row)
        while bits.bit_length() in pivots:
            bits ^= pivots[bits.bit_length()]
        if bits:
            pivots[bits.bit_length()] = bits
    return len(pivots)


def with_line(number, content):
    lines = ALIST.split("\n")
    lines[number - 1] = content
    return "\n".join(lines)


@needs_shared
def test_no_public_matrix_is_left_out():
    assert {path.name for path in (SHARED / "codes").iterdir() if path.suffix in (".alist", ".qc")} == {*PUBLIC}


@needs_shared
@pytest.mark.parametrize("name", PUBLIC)
def test_public_matrices_load_and_read_back(name, tmp_path):
    matrix = load_matrix(SHARED / "codes" / name)
    assert (matrix.n, matrix.m, rank_of(matrix)) == PUBLIC[name]
    assert matrix.punctured.tolist() == (list(range(8192, 10240)) if name.startswith("AR4JA") else [])
    for copy in {tmp_path / name, tmp_path / "copy.alist"}:
        save_matrix(matrix, copy)
        assert load_matrix(copy) == matrix


@pytest.mark.parametrize(
    "text",
    [
        ALIST,
        ALIST.replace(" 0", "").replace(" ", "\t").strip(),
        "# size\n" + with_line(9, "4 1 2 # unsorted"),
        "2 4\n3 2\n3 2\n1 2 1 1\n1 2 4\n2 3\n1\n1 2\n2\n1",
        "4 2 1\n0 0 -1 0\n-1 0 0 -1",
    ],
)
def test_dialects_are_known_by_their_content(text, tmp_path):
    assert rows_of(load_matrix(written(tmp_path / "h.txt", text))) == [[0, 1, 3], [1, 2]]


def test_alist_is_written_padded_and_columns_first(tmp_path):
    save_matrix(load_matrix(DENSE), tmp_path / "h.alist")
    assert (tmp_path / "h.alist").read_text() == ALIST


def test_a_qc_shift_moves_the_ones_to_the_right(tmp_path):
    text = "3 1 3\n\n1 -1 2\n\n1 0 1\n"
    matrix = load_matrix(written(tmp_path / "h.qc", text))
    assert rows_of(matrix) == [[1, 8], [2, 6], [0, 7]]
    assert matrix.punctured.tolist() == [3, 4, 5]
    save_matrix(matrix, tmp_path / "copy.qc")
    assert (tmp_path / "copy.qc").read_text() == text


@pytest.mark.parametrize("name", ["h.alist", "h.QC"])
def test_any_shape_reads_back(name, tmp_path):
    random = np.random.default_rng(1)
    for _ in range(60):
        dense = random.random(random.integers(1, 7, 2)) < 0.4
        dense[-1, 0] = True
        rows, n = [np.flatnonzero(row).tolist() for row in dense], dense.shape[1]
        punctured = sorted(random.permutation(n)[: random.integers(n)])
        save_matrix(ParityCheckMatrix.from_rows(n, rows, punctured), tmp_path / name)
        copy = load_matrix(tmp_path / name)
        assert (copy.n, rows_of(copy), copy.punctured.tolist()) == (n, rows, punctured)


def test_an_alist_cut_anywhere_is_refused_with_a_line(tmp_path):
    half = ALIST.index("1 2 4")  # the columns alone say everything
    for end in {*range(1, len(ALIST) - len(" 0\n"))} - {*range(half - len(" 0\n"), half + 1)}:
        assert "line " in refusal(load_matrix, written(tmp_path / "h.alist", ALIST[:end]))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("h.alist", with_line(7, "3 0"), "line 7: a row index must be from 1 to 2, not 3"),
        ("h.alist", with_line(10, "2 5"), "line 10: a column index must be from 1 to 4, not 5"),
        ("h.alist", with_line(6, "1 1"), "line 6: column 2 lists 1 twice"),
        ("h.alist", with_line(10, "2 4"), "line 7: column 3 lists row 2, which does not list it"),
        ("h.alist", with_line(6, "1"), "line 6: column 2 has weight 2 but lists 1"),
        ("h.alist", with_line(4, "3 3"), "line 4: the row weights sum to 6"),
        ("h.alist", with_line(5, "1.5"), "line 5: '1.5' is not a whole number"),
        ("h.alist", ALIST + "1 2", "line 11: numbers follow the last list"),
        ("h.alist", "# punctured columns: 5\n" + ALIST, "line 1: a punctured column must be from 1 to 4"),
        ("h.qc", "2 2 4\n0 1", "line 2: the file ends after 1 of 2 block rows"),
        ("h.qc", "2 2 4\n0 1\n2", "line 3: 1 numbers for 2 block columns"),
        ("h.qc", "2 1 4\n0 -2", "line 2: a shift"),
        ("h.qc", "2 1 4\n0 1\n2 3", "line 3: after 1 block rows"),
        ("h.qc", "2 3 4\n0 1\n2 3\n\n1 0", "line 5: the marks of sent columns follow 2 of 3"),
        ("h.qc", "2 1 4\n0 1\n0 0", "every column is punctured"),
    ],
)
def test_errors_name_the_line(name, text, cause, tmp_path):
    assert cause in refusal(load_matrix, written(tmp_path / name, text))


def test_arrays():
    for source in (DENSE, np.array(DENSE, bool), np.array(DENSE, float), scipy.sparse.csc_matrix(DENSE)):
        assert rows_of(load_matrix(source)) == [[0, 1, 3], [1, 2]]
    assert "entry [0, 1] is 2" in refusal(load_matrix, [[1, 2]])
    assert "equally long" in refusal(load_matrix, [[1, 1], [1]])
    assert "two-dimensional" in refusal(load_matrix, [1, 1])
