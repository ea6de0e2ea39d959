"""Files of other programs: each is read as what it is, or refused as what it seems to be."""

import io
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from formats.support import ALIST, DENSE, SHARED, briefly, dense_of, needs_shared, refusal, rows_of, written
from formats.test_binary_files import save_sheets, save_version_7_3, sparse_group
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.formats.containers.matlab import read_mat
from raptorsim.formats.loading import load_modulation

H = np.array(DENSE)
PEG = "1 2 4 7\n2 3 5 8\n1 5 6 8\n"
PEG_ROWS = [[0, 1, 3, 6], [1, 2, 4, 7], [0, 4, 5, 7]]
BASE = "0 -1 4 1\n1 3 -1 0\n"


@pytest.fixture
def load(tmp_path):
    return lambda text, part="", **options: rs.load_matrix(f"{written(tmp_path / 'h.txt', text)}{part}", **options)


def text_of(lines, separator=" "):
    return "".join(separator.join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        "8\n3\n4\n" + PEG,
        "8 3 4\n" + PEG,
        "8 3 4 0\n" + PEG,
        "8,,,\n3,,,\n4,,,\n" + PEG.replace(" ", ","),
        "N=8 M=3\n" + PEG,
        "8\n5\n3\n2\n4\n1 2 3 1 2 3 4 5\n2 4 5 0 0 0 0 0\n" + PEG + "4 5 6 7 8\n",  # with its generator
        "8 3\n1 1 0 1 0 0 1 0\n0 1 1 0 1 0 0 1\n1 0 0 0 1 1 0 1\n",
        "rows columns\n3 8\nrow weight columns\n0 4 0 1 3 6\n1 4 1 2 4 7\n2 4 0 4 5 7\n",
        text_of((row, column) for row, columns in enumerate(PEG_ROWS) for column in columns),
        text_of([(8, 3), *((column + 1, row + 1) for row, columns in enumerate(PEG_ROWS) for column in columns)], ","),
    ],
)
def test_lists_under_a_header_and_pairs(text, load):
    assert rows_of(matrix := load(text)) == PEG_ROWS and matrix.k == 5


@settings(briefly, max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["{}\n{}\n{}\n", "{} {} {}\n", "{} {}\n", "{1} {0}\n"]))
def test_any_output_of_peg_is_read_and_none_with_a_lost_line(seed, header):
    random = np.random.default_rng(seed)
    m, n = random.integers(4, 9), random.integers(16, 30)
    dense = np.array([random.permutation(m) < 3 for _ in range(n)]).T
    width = dense.sum(axis=1).max()
    lines = [np.pad(np.flatnonzero(row) + 1, (0, width - row.sum())) for row in dense]
    assert (dense_of(rs.load_matrix(header.format(n, m, width) + text_of(lines))) == dense).all()
    assert "--lifting" not in refusal(rs.load_matrix, header.format(n, m, width) + text_of(lines[:-1]))


def address_table(groups, lines, first_groups=0):
    """As in the standards, the checks have about one weight."""
    random, later = np.random.default_rng(lines), groups - first_groups
    addresses = 360 * first_groups + np.arange(4 * lines) % later + later * random.permutation(360)[: 4 * lines]
    addresses[-1] += (360 * groups - 1 - addresses[-1]) // later * later
    table = [list(line) for line in addresses.reshape(lines, 4)]
    return [[*line, *random.choice(360 * first_groups or 1, int(i < 3))] for i, line in enumerate(table)]


def accumulated(table, message, m, m1):
    """The encoder as ETSI EN 302 307 and ATSC A/322 state it; m1 < m is ATSC's type A."""
    parity = np.zeros(m, int)

    def add(bits, lines):
        for index in np.flatnonzero(bits):
            for x in lines[index // 360]:
                first, size = (0, m1) if x < m1 else (m1, m - m1)
                parity[first + (x - first + index % 360 * size // 360) % size] ^= 1

    def in_groups(bits):
        return [bits[len(bits) // 360 * s + t] for t in range(len(bits) // 360) for s in range(360)]

    add(message, table)
    parity[:m1] = np.cumsum(parity[:m1]) % 2
    if m1 == m:
        return np.concatenate([message, parity])
    add(first := in_groups(parity[:m1]), table[len(message) // 360 :])
    return np.concatenate([message, first, in_groups(parity[m1:])])


@pytest.mark.parametrize(("k", "first_groups"), [(10800, 0), (5400, 2)])
def test_a_table_of_parity_addresses_is_its_standards_code(k, first_groups, load, caplog):
    m = 16200 - k
    table = address_table(m // 360, k // 360 + first_groups, first_groups)
    table[-2:] = [[x for x in line if x >= 360 * first_groups] for line in table[-2:]]
    matrix = load(text_of(table))
    assert (matrix.n, matrix.m) == (16200, m) and "parity addresses" in caplog.text
    word = accumulated(table, np.random.default_rng(1).integers(0, 2, k), m, 360 * first_groups or m)
    assert not (np.add.reduceat(word[matrix.indices], matrix.indptr[:-1]) % 2).any()
    counted = [[len(line), *line, *[0] * (5 - len(line))] for line in table]
    assert load("int table[][6] = " + str(np.array(counted).tolist()) + ";", ":16200") == matrix
    assert "only to a base matrix" in refusal(load, text_of(table), lifting=360)
    assert "parity addresses" in refusal(load, text_of(table[:-1]))


def test_lists_that_use_every_column_are_no_parity_addresses(load):
    assert load(text_of(np.arange(44 * 8).reshape(8, 44).T)).n == 352


def test_parity_addresses_of_no_standard_need_their_length(load):
    text = "5 11 25\n1 7 30\n2 19 33"
    for message in (refusal(load, text), refusal(load, text, lifting=360), refusal(rs.inspect_file, text)):
        assert "parity addresses" in message and "FILE:BITS" in message and "--lifting" not in message
    assert np.flatnonzero(dense_of(load(text, ":1440"))[:, 361]).tolist() == [2, 8, 31]
    assert "no code of 1000 bits" in refusal(load, text, ":1000")


@pytest.mark.parametrize("header", ["5 2 4", "5 4 2", "2 4 5", "5", "Z=5", "Z = 5", "Z: 5", "My code, Z = 5"])
def test_a_header_may_begin_with_z(header, load):
    assert load(f"{header}\n{BASE}") == load(BASE, lifting=5)


def test_a_title_names_no_columns(load):
    assert dense_of(load("Parity check matrix\n0 1 1 0\n1 1 0 1")).tolist() == DENSE[::-1]


def test_a_lone_number_that_cannot_be_z_is_not_taken_for_it(load):
    assert all("--lifting" in refusal(load, f"{number}\n{BASE}") for number in (2, 20))


def test_whole_numbers_may_be_spelt_as_reals(load):
    banner = "%%MatrixMarket matrix array real general\n1 2\n"
    assert load(banner + "9.4E1\n7.000e+00", lifting=96) == load("94 7", lifting=96)
    assert "9.45E1" in refusal(load, banner + "9.45E1\n7", lifting=96)
    assert (
        dense_of(load(text_of([f"{int(n):.7e}" for n in line.split()] for line in ALIST.split("\n")))).tolist() == DENSE
    )


def test_5g_sends_less_than_its_base_graph(load, caplog):
    text = text_of(np.where(np.eye(42, 52, 10) + (np.arange(52) < 10), 1, -1))
    load(text, lifting=2, puncture="1,2")
    assert "5G" not in caplog.text
    load(text, lifting=2)
    assert "--puncture 1,2 gives its rate 1/5" in caplog.text


@needs_shared
@pytest.mark.parametrize("read", [lambda path: rs.load_matrix(path, lifting=16), rs.load_ensemble])
def test_the_public_5g_table_gets_that_note(read, caplog):
    read(SHARED / "codes" / "sionna_5G_bg1.csv")
    assert "0.3235" in caplog.text and "--puncture 1,2 gives its rate 1/3" in caplog.text


@pytest.mark.parametrize(
    "variables",
    [
        {"H": H, "none": scipy.sparse.csc_matrix((0, 0)), "zeros": scipy.sparse.csc_matrix((3, 3))},
        {"pcm": H, "none": np.zeros((0, 3)), "zeros": np.zeros((3, 3)), "text": ["ab", "cd"], "snr": [1, 2, 3]},
        {"code": {"n": 4, "name": "mine", "G": H[::-1], "H": scipy.sparse.csc_matrix(H), "none": []}},
        {"setup": {"code": {"H": H}}, "words": H[::-1]},
        {"parts": np.array([H, "text"], object)},
    ],
)
def test_a_workspace_gives_its_matrix(variables, tmp_path):
    scipy.io.savemat(tmp_path / "w.mat", variables, do_compression=True)
    assert dense_of(rs.load_matrix(tmp_path / "w.mat")).tolist() == DENSE


def test_an_h_of_one_row_is_still_h(tmp_path):
    scipy.io.savemat(tmp_path / "w.mat", {"H": [[1, 1, 1]], "words": H})
    assert rs.load_matrix(tmp_path / "w.mat").n == 3


def test_a_workspace_of_version_7_3(tmp_path):
    def fill(file):
        sparse_group(code := file.create_group("code"))
        code["itself"], file["#refs#/a"], file["zeros/jc"] = code, H, np.zeros(4, "u8")
        file["zeros"].attrs["MATLAB_sparse"] = np.uint64(3)

    save_version_7_3(tmp_path / "w.mat", fill)
    assert dense_of(rs.load_matrix(tmp_path / "w.mat")).tolist() == DENSE


def test_a_struct_array_that_is_not_read_is_named(tmp_path):
    def fill(file):
        file["#refs#/a"] = H.T
        file.create_dataset("codes/H", data=[[file["#refs#/a"].ref]] * 2, dtype=h5py.ref_dtype)

    save_version_7_3(tmp_path / "7.3.mat", fill)
    scipy.io.savemat(tmp_path / "5.mat", {"codes": np.array([(H,)] * 257, [("H", object)])})
    for source in ("7.3.mat", "7.3.mat:codes(2).H", "5.mat", "5.mat:codes(2).H"):
        for read in (rs.load_matrix, rs.load_distribution, load_modulation, rs.inspect_file):
            assert "being a struct array" in refusal(read, f"{tmp_path}/{source}")


def test_a_base_matrix_of_two_rows_is_no_constellation(tmp_path):
    np.save(tmp_path / "b.npy", [[0, -1, 4, 1], [1, 3, -1, 0]])
    assert all("--lifting" in refusal(rs.inspect_file, source) for source in (tmp_path / "b.npy", BASE))


def test_a_workspace_that_matlab_wrote():
    """scipy ships these with its tests. MATLAB mislabels the type of a logical sparse matrix."""
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    if not folder.is_dir():
        pytest.skip("this scipy comes without its test files")
    for name in ("logical_sparse", "testsparsecomplex_6.1_SOL2", "test3dmatrix_7.4_GLNX86", "testcomplex_6.1_SOL2"):
        ((key, array),) = read_mat((folder / f"{name}.mat").read_bytes(), 1 << 20).items()
        expected = scipy.io.loadmat(folder / f"{name}.mat")[key]
        assert array.shape == expected.shape and not (array != expected).sum()


def test_two_structs_leave_the_choice_to_the_user(tmp_path):
    scipy.io.savemat(tmp_path / "two.mat", {"a": {"H": H[::-1]}, "b": {"H": H}})
    written(tmp_path / "two.m", "a.H = [0 1 1 0; 1 1 0 1];\nb.H = [1 1 0 1; 0 1 1 0];")
    for path in (tmp_path / "two.mat", tmp_path / "two.m"):
        assert "FILE:a.H" in refusal(rs.load_matrix, path)
        assert dense_of(rs.load_matrix(f"{path}:b.H")).tolist() == DENSE


@pytest.mark.parametrize(
    "line",
    [
        "name = 'H = [1 0; 0 1]';",
        "disp('50% [of it'); ",
        'title = "a (b";',
        "rates = {'1/2', '2/3'};",
        "x = y'; % it's",
    ],
)
def test_quoted_text_in_a_program_is_no_array(line, load):
    assert dense_of(load(f"{line}\ncode.pcm = [1 1 0 1; 0 1 1 0]; note = 'done';")).tolist() == DENSE


def with_cell(path, formula, cell, recalculate):
    """The book with one formula stored as other writers store it."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            text = text.replace(f"><f>{formula}</f><v />", cell.format(f"<f>{formula}</f>"))
            new.writestr(name, text.replace('fullCalcOnLoad="1"', 'fullCalcOnLoad="1"' * recalculate))
    return path


def test_a_result_that_no_spreadsheet_calculated_is_refused(tmp_path):
    def book(result, recalculate):
        path = save_sheets(
            tmp_path / "d.xlsx", a=[["degree", "p"], [1, 0.2], [2, 0.5], [3, 0.29], [4, "=1-SUM(B2:B4)"]]
        )
        return with_cell(path, "1-SUM(B2:B4)", f">{{}}<v>{result}</v>", recalculate)

    assert "'=1-SUM(B2:B4)' was never calculated" in refusal(rs.load_distribution, book(0, True))
    assert rs.load_distribution(book(0.01, True)).levels[0][4] == pytest.approx(0.01)
    assert 4 not in rs.load_distribution(book(0, False)).levels[0]
    last = save_sheets(tmp_path / "e.xlsx", a=[[1, 0.5], [2, 0.49], ["=A2+1", "=1-B1-B2"]])
    assert "never calculated" in refusal(rs.load_distribution, last)


def test_a_formula_that_gave_empty_text_is_an_empty_cell(tmp_path):
    path = save_sheets(tmp_path / "d.xlsx", a=[[1, 0.5], [2, '=IF(A1=0,A1,"")'], [3, 0.5]])
    with_cell(path, 'IF(A1=0,A1,"")', ' t="str">{}<v></v>', False)
    assert rs.load_distribution(path).levels == ({1: 0.5, 3: 0.5},)


def test_a_large_book_that_convert_writes_is_read_again(tmp_path, monkeypatch):
    for module in ("loading", "saving"):
        monkeypatch.setattr(f"raptorsim.formats.{module}.MAX_TEXT_BYTES", 1 << 16)
    design = rs.load_distribution("soliton:1000")
    rs.convert("soliton:1000", tmp_path / "d.xlsx")
    with zipfile.ZipFile(tmp_path / "d.xlsx") as book:
        assert sum(member.file_size for member in book.infolist()) > 1 << 16
    assert rs.load_distribution(tmp_path / "d.xlsx").levels[0] == pytest.approx(design.levels[0])


@pytest.mark.parametrize(
    ("text", "seems", "readers"),
    [
        ("3\n2 3 7\n0.52 0.27 0.21", "PEG's .deg", "mdeci"),
        ("1\n3\n1.0", "PEG's .deg", "mdeci"),
        ("2 1\n2 3\n.4 .6\n6\n1.0", ".ens", "mdeci"),
        (ALIST, "an alist, which --matrix takes", "dc"),
        ("degree,share\n1,0.5\n2,0.25\n3,0.25", "--dist", "mc"),
        ("# QPSK\n1 1\n1 -1\n-1 1\n-1 -1", "--modulation", "mde"),
        ("function H = build(z)\nH = eye(z);\n1 2 x 3", "a program", "mi"),
        ("3 5\nsent 1 2 3 4\ndense\n0 0 1 0 2\n1 1 0 1 3\n1 2 0 2 1", "another program's own format", "mei"),
    ],
)
def test_a_refusal_says_what_the_file_seems_to_be(text, seems, readers, tmp_path):
    loads = rs.load_matrix, rs.load_distribution, rs.load_ensemble, load_modulation, rs.inspect_file
    for reader in readers:
        message = refusal(loads["mdeci".index(reader)], written(tmp_path / "file", text))
        assert seems in message and "--lifting" not in message, reader
