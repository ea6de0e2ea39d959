"""Matrices as people type them: bits, shifts, lists and MatrixMarket."""

import numpy as np
import pytest
from formats.support import ALIST, DENSE, SHARED, briefly, dense_of, lifted, needs_shared, refusal, rows_of, written
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.formats.loading import load_matrix, load_precode

BASE = [[[0], [], [2]], [[1], [1], []]]
BANNER = "%%MatrixMarket matrix coordinate integer general\n"
ENTRIES = "1 1 1\n1 2 1\n2 3 1\n2 4 1\n3 5 1\n3 6 1\n3 7 1\n"


@pytest.fixture
def load(tmp_path):
    return lambda text, name="h.txt", **options: load_matrix(written(tmp_path / name, text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "1 1 0 1\n0 1 1 0",
        "1101\n0110",
        "11 01\n01 10",
        "1101;0110",
        "[1,1,0,1; 0,1,1,0]",
        "1 1 0 1; 0 1 1 0",
        "1,1,0,1,\n0,1,1,0,\n,,,,",
        "1;1;0;1\n0;1;1;0",
        "1,0;1,0;0,0;1,0\n0,0;1,0;1,0;0,0",
        '"1","1","0","1"\n"0","1","1","0"',
        "1\t1\t\t1\n\t1\t1\t",
        "1 1 . 1\n. 1 1 .",
        "1.000e+00 1.000e+00 0.000e+00 1.000e+00\n0.0 1.0 1.0 0.0",
        "[[1 1 0 1]\n [0 1\n  1 0]]",
        "[1 1 0 1]\n[0 1 1 0]",
        "import numpy as np\nH = np.array([[1, 1, 0, 1],  # first\n  [0, 1, 1, 0]], dtype=np.uint8)\nprint(H)",
        "% my code\nn = 4;\nG = [1 0 0 1; 0 1 1 1];\nH = [1 1 ...\n 0 1\n 0 1 1 0];",
        "const int pcm[2][4] = {{1, 1, 0, 1}, {0, 1, 1, 0}};",
        "H = \\begin{bmatrix}\n1 & 1 & 0 & 1 \\\\\n0 & 1 & 1 & 0\n\\end{bmatrix}",
        "Table 3: a (4,2) code\n\n1 1 | 0 1\n0 1 | 1 0\nSource: my thesis",
        "| a | b | c | d |\n|---|---|---|---|\n| 1 | 1 | 0 | 1 |\n| 0 | 1 | 1 | 0 |",
        ",0,1,2,3\n0,1,1,0,1\n1,0,1,1,0",
        "0,1,2,3\n1,1,0,1\n0,1,1,0",
        '"","V1","V2","V3","V4"\n"1",1,1,0,1\n"2",0,1,1,0',
        "check,b1,b2,b3,b4\nc1,1,1,0,1\nc2,0,1,1,0\nTotal,1,2,1,1",
        "```text\n1 1 0 1\n0 1 1 0\n```",
        "2 4\n1 1 0 1\n0 1 1 0",
        ALIST[: ALIST.index("1 2 4")],
        "2 4\n3 2\n3 2\n1 2 1 1\n1 2 4\n2 3",
    ],
)
def test_spellings_of_two_checks_on_four_bits(text, load):
    assert dense_of(load(text)).tolist() == DENSE


@pytest.mark.parametrize(
    "text",
    [
        "1 2 4\n2 3",
        "0,1,3\n1,2",
        "1 2 4\n2 3 0",
        "4 2\n1 2 4\n2 3",
        "3 1 2 4\n2 2 3",
        "1: 1 2 4\n2: 2 3",
        "[[0,1,3],[1,2]]",
    ],
)
def test_lists_of_columns_come_with_a_note(text, load, caplog):
    assert dense_of(load(text)).tolist() == DENSE
    assert "each check's columns" in caplog.text and "2 checks on 4 bits, so k = 2" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "0 - 2\n1 1 -1",
        "0 -1 2\n1 1 -1",
        "0,,2\n1,1,",
        "0\t\t2\n1\t1\t",
        "0 – 2\n1 1 −1",
        "Hb = [0 -1 2; 1 1 -1];",
        "0 & - & 2 \\\\\n1 & 1 & \\\\",
        "2 3\n0 -1 2\n1 1 -1",
    ],
)
def test_a_base_matrix_needs_its_lifting(text, load):
    matrix = load(text, lifting=3)
    assert (matrix.m, matrix.n, len(matrix.indices)) == (6, 9, 12)
    assert (dense_of(matrix) == lifted(BASE, 3)).all()
    assert "--lifting" in refusal(load, text)


@pytest.mark.parametrize("block", ["0+3", "0 + 3", "0/3", "(0,3)", "(0, 3)", '"0,3"'])
@pytest.mark.parametrize("separator", " ,\t")
def test_several_shifts_in_a_block(block, separator, load):
    text = f"{block}_-1_4\n1_2_0".replace("_", separator)
    assert (dense_of(load(text, lifting=5)) == lifted([[[0, 3], [], [4]], [[1], [2], [0]]], 5)).all()


@pytest.mark.parametrize("separator", ",\t")
def test_three_shifts_beside_an_empty_cell_are_no_header(separator):
    matrix = load_matrix("1,4,2,\n1,0,0,0".replace(",", separator), lifting=5)
    assert (dense_of(matrix) == lifted([[[1], [4], [2], []], [[1], [0], [0], [0]]], 5)).all()


@briefly
@given(st.data(), st.integers(1, 3), st.integers(4, 6), st.integers(2, 12), st.sampled_from([" -", ",", ";-1", "\t"]))
def test_any_base_matrix_is_lifted_right(data, m, n, z, marks):
    cell = st.lists(st.integers(0, z - 1), max_size=2, unique=True)
    base = [[data.draw(cell) for _ in range(n)] for _ in range(m)] + [[[0]] * n]
    base = [[[1], *row[1:]] for row in base]
    text = "\n".join(marks[0].join("+".join(map(str, shifts)) or marks[1:] for shifts in row) for row in base)
    assert (dense_of(load_matrix(text, lifting=z)) == lifted(base, z)).all()


@pytest.mark.parametrize(("rule", "shifts"), [(None, [22, 7]), ("mod", [22, 7]), ("scale", [23, 1])])
def test_shifts_of_z_or_more(rule, shifts, load, caplog):
    assert rows_of(load("2 1 24\n94 7", "h.qc", shifts=rule))[0] == [shifts[0], 24 + shifts[1]]
    assert ("--shifts scale" in caplog.text) == (rule is None)
    assert load("94 7", lifting=24, shifts=rule) == load("2 1 96\n94 7", "h.qc", lifting=24, shifts=rule)


def test_a_last_zero_is_no_padding_where_columns_count_from_it(load):
    assert rows_of(load("0 1 3\n2 3 0")) == [[0, 1, 3], [0, 2, 3]]


def test_a_header_may_give_the_block_rows_first(load):
    assert load("2 4 3\n0 -1 2 1\n1 1 -1 0") == load("4 2 3\n0 -1 2 1\n1 1 -1 0") == load("0 - 2 1; 1 1 - 0", lifting=3)


def test_punctured_columns_count_from_one(load, tmp_path):
    for puncture in ("1,3", "3 1", [1, 3], np.array([3, 1])):
        assert load(ALIST, puncture=puncture).punctured.tolist() == [0, 2]
    assert load_matrix(load(ALIST), puncture="2-4").punctured.tolist() == [1, 2, 3]
    assert load("0 - 2\n1 1 -1", lifting=3, puncture=2).punctured.tolist() == [3, 4, 5]
    assert load("3 1 2\n0 1 1\n0 1 1", "h.qc", puncture=2).punctured.tolist() == [0, 1, 2, 3]
    for puncture, cause in (("0", "from 1 to 4"), ([5], "not 5"), ("a", "such as"), ("1-4", "every"), ([1.5], "1.5")):
        assert cause in refusal(load, ALIST, puncture=puncture)


def test_a_precode_takes_every_form_of_matrix(tmp_path):
    precode = load_precode(written(tmp_path / "base.txt", "[0 -1 2; 1 1 -1]"), lifting=3)
    assert (dense_of(precode.matrix) == lifted(BASE, 3)).all()
    assert "only to a base matrix" in refusal(load_precode, "3,60", lifting=3)


@pytest.mark.parametrize("name", ["h.mtx", "h.txt", "h.qc"])
def test_a_matrix_market_size_line_is_no_qc_header(name, load):
    assert rows_of(load(f"{BANNER}% note\n3 7 7\n{ENTRIES}", name)) == [[0, 1], [2, 3], [4, 5, 6]]


def test_matrix_market_dialects(load):
    expected = load(f"{BANNER}3 7 7\n{ENTRIES}")
    assert load(f"3 7 7\n{ENTRIES}") == expected
    assert load(BANNER.replace("integer", "pattern") + "3 7 7\n" + ENTRIES.replace(" 1\n", "\n")) == expected
    assert load(BANNER.replace("integer", "real") + "3 7 7\n" + ENTRIES.replace(" 1\n", " 1.0e+00\n")) == expected
    assert dense_of(load(BANNER.replace("coordinate", "array") + "2 4\n" + "\n".join("10110110"))).tolist() == DENSE
    assert rows_of(load(BANNER.replace("general", "symmetric") + "2 2 2\n1 1 1\n2 1 1")) == [[0, 1], [0]]


def test_a_doubtful_shape_or_name_gets_a_note_with_k(load, caplog):
    tall = [[1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]
    for read, words in [
        (lambda: load_matrix(tall), "more rows than columns"),
        (lambda: load("110\n011\n101\n110"), "4 checks on 3 bits, so k = 1"),
        (lambda: load(ALIST, "code_G.alist"), "generator matrix, but is taken as the parity-check matrix H"),
        (lambda: load("100110\n010011\n001101"), "as a generator matrix does"),
        (lambda: load("2 4\n3 2\n3 2\n1 2 1 1\n1 2 4\n2 3\n1\n1 2\n2\n1"), "rows are taken to come first"),
    ]:
        caplog.clear()
        matrix = read()
        assert words in caplog.text and f"k = {matrix.k}" in caplog.text
    caplog.clear()
    assert load(ALIST, "5G_H.alist") and "taken" not in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1 1 0 1\n0 1 1", {}, "line 2 has 3 entries"),
        ("1101\n011", {}, "line 2 has 3 entries"),
        ("1101\n01l0", {}, "line 2"),
        ("1 1 O 1\n0 1 1 0", {}, "line 1: 'O'"),
        ("#REF!,1,0,1\n0,1,1,0", {}, "#REF!"),
        ("1 1 0 1\n0 0.5 1 0", {}, "'0.5'"),
        ("[[1 1 ... 1]\n [0 1 ... 0]]", {}, "'...'"),
        ("H = [1 1 0 1; 0 1 1 0]';", {}, "around the rows"),
        ("H = [1 1 0 1; 0 1 1 0];\nH(1, 2) = 0;", {}, "never run"),
        ("H = np.array([[1, 1], [0, 1]]).T", {}, "never run"),
        ("H = [1 1 0 1; 0 1 1 0", {}, "not closed"),
        ("G = [1 1 0 1; 0 1 1 0]", {}, "generator matrix"),
        ("1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28", {}, "--lifting"),
        ("8\n3\n4\n1 2 4 7\n2 3 5 8", {}, "a header does not match"),
        ("8 3 4\n1 2 4 7\n2 3 5 8\n1 5 6 8\n2 3 4 6", {}, "a header does not match"),
        ("8\n3\n4\n1 2 4 7\n2 3 5 8\n1 5 6 8", {"lifting": 9}, "only to a base matrix"),
        ("0 0 31 0 4\n0 17 0 0 9", {}, "with 0 for a zero block"),
        ("1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1", {}, "--ensemble"),
        ("1\n1 2\n2\n1", {}, "not one bit's checks"),
        ("0+3 1 1\n1 1 1", {"lifting": 3}, "shift 0 twice"),
        ("0,(1),2,1\n1,1,(1),0", {"lifting": 3}, "'(1)'"),
        ("1,1,0,1\n0,,1,0", {}, "line 2: an empty cell"),
        ("a,b,c,d\n1,1,0,\n0,1,1,", {}, "an empty cell"),
        ("0 -2 1\n1 1 1", {"lifting": 3}, "'-2'"),
        ("100 7", {"lifting": 24, "shifts": "scale"}, "Z = 96"),
        ("1 7", {"lifting": 24, "shifts": "floor"}, "mod, scale"),
        ("1 7", {"lifting": 0}, "lifting"),
        ("1 7 3 4", {"lifting": 4_000_000}, "past the limit"),
        (ALIST, {"lifting": 3}, "only to a base matrix"),
        (ALIST, {"shifts": "mod"}, "only to a base matrix"),
        (ALIST[: ALIST.index("1 2 4")].replace("2 0", "1 0"), {}, "row 1 weight 4, not 3"),
        ("4 2 8\n2 3\n1 2 1 1\n3 2\n1 5\n1 3 2 7\n2 1\n1 2\n1 5 2 3 4 2\n2 7 3 1", {}, "non-binary alist, over GF(8)"),
        ("4 2\n2 3\n1 2 1 1\n3 2\n1 5\n1 3 2 7\n2 1\n1 2\n1 5 2 3 4 2\n2 7 3 1", {}, "non-binary"),
        (f"{BANNER}3 7 8\n{ENTRIES}", {}, "7 entries, but its size line says 8"),
        (f"{BANNER}3 6 7\n{ENTRIES}", {}, "line 9: a column"),
        (f"{BANNER}3 7 8\n{ENTRIES}1 1 1", {}, "is 2"),
    ],
)
def test_errors_name_the_cause(text, options, cause, load):
    assert cause in refusal(load, text, **options)


def test_a_5g_table_gives_the_shifts_of_the_set_of_z(load):
    text = (
        "Row index;Column index;Set index;;\n;;0;1;2;3;4;5;6;7\n0;0;9;7;0;0;0;0;0;0\n;2;1;2;3;4;5;6;7;8\n1;1" + ";4" * 8
    )
    assert (dense_of(load(text, lifting=6)) == lifted([[[1], [], [2]], [[], [4], []]], 6)).all()
    assert (dense_of(load(text, lifting=4)) == lifted([[[1], [], [1]], [[], [0], []]], 4)).all()
    assert "a 2^j" in refusal(load, text, lifting=17) and "--lifting" in refusal(load, text)


@needs_shared
def test_the_public_5g_table():
    matrix = rs.load_matrix(SHARED / "codes" / "sionna_5G_bg2.csv", lifting=6, puncture="1,2")
    assert (matrix.m, matrix.n, len(matrix.indices), matrix.k) == (42 * 6, 52 * 6, 197 * 6, 60)
