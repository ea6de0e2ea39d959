"""`convert` and `inspect`."""

import itertools
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from formats.support import ALIST, DATA, DENSE, close_to, lifted, refusal, written

import raptorsim as rs
from raptorsim.formats.writers import MATRIX_ENDINGS, WEIGHT_ENDINGS

PEERS = {
    ".mtx": lambda path: scipy.io.mmread(path).toarray(),
    ".npz": lambda path: scipy.sparse.load_npz(path).toarray(),
    ".mat": lambda path: scipy.io.loadmat(path)["H"].toarray(),
    ".npy": np.load,
    ".txt": np.loadtxt,
    ".csv": lambda path: np.loadtxt(path, delimiter=","),
    ".xlsx": lambda path: list(openpyxl.load_workbook(path).active.values),
}


@pytest.mark.parametrize("ending", MATRIX_ENDINGS)
def test_a_matrix_reads_back_here_and_in_other_programs(ending, cli):
    cli(f"convert {written(Path('base.txt'), '0 - 2; 1 1 -1')} h{ending} --lifting 3")
    expected = lifted([[[0], [], [2]], [[1], [1], []]], 3)
    assert rs.load_matrix(f"h{ending}") == rs.load_matrix(expected)
    assert rs.inspect_file(f"h{ending}")["ones"] == 12
    assert ending not in PEERS or np.array_equal(PEERS[ending](f"h{ending}"), expected)


@pytest.mark.parametrize("ending", MATRIX_ENDINGS)
def test_odd_shapes_read_back(ending, tmp_path):
    for dense in ([[1, 1, 1]], [[1, 1, 1], [0, 1, 1]], [[1, 1], [1, 1]], [[0, 1, 0, 0], [0, 0, 0, 0]], [[1], [1]]):
        rs.save_matrix(rs.load_matrix(dense), tmp_path / "in.alist")
        rs.convert(tmp_path / "in.alist", tmp_path / f"out{ending}")
        assert rs.load_matrix(tmp_path / f"out{ending}") == rs.load_matrix(dense), dense


@pytest.mark.parametrize("ending", WEIGHT_ENDINGS)
def test_weights_read_back(ending, cli):
    for source in ("table1_6db", "shokrollahi", "[1e-7,0.9999999]"):
        cli(f"convert {source} d{ending}")
        assert ("--snr 6" in cli.notes) == (source == "table1_6db" and ending != ".json")
        assert list(rs.load_distribution(f"d{ending}").levels) == close_to(rs.load_distribution(source).levels)
        assert rs.inspect_file(f"d{ending}")["kind"] == "distribution"
    cli("convert", "lambda = 0.1 + 0.2x + 0.7x^2; rho = x^5", f"e{ending}")
    facts = rs.inspect_file(f"e{ending}")
    assert [facts["lambda"], facts["rho"]] == close_to([{"1": 0.1, "2": 0.2, "3": 0.7}, {"6": 1}])


@pytest.mark.parametrize(
    ("source", "out", "cause"),
    [
        ({"stages": [{"length": 1, "levels": [{"1": 1}]}, {"levels": [{"2": 1}]}]}, "d.csv", "stages"),
        ({"levels": [{"1": 1}], "demapping": "iterative"}, "d.txt", "lose its demapping"),
        ({"levels": [{"1": 1}], "precode": [3, 90]}, "d.xlsx", "lose its precode"),
        (json.loads((DATA / "ensemble_v1.json").read_text()), "e.txt", "edge types"),
        ("3 1 4\n\n1 -1 2\n\n1 1 0", "h.npz", "punctured"),
        (ALIST, "h.json", "--kind ensemble"),
        ("[0.5, 0.5]", "d.alist", ".json, .txt"),
        ("0 - 2\n1 1 -1", "h.alist", "--lifting"),
        (ALIST, "in.txt", "replace the input"),
    ],
)
def test_nothing_is_lost(source, out, cause, cli):
    content = source if isinstance(source, str) else json.dumps(source)
    assert cli(f"convert {written(Path('in.txt'), content)} {out}", status=2) == ""
    assert cause in cli.notes and cli.notes.count("\n") == 1
    assert [path.read_text() for path in Path().iterdir()] == [content]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (ALIST, "matrix"),
        ("1 1 1", "matrix"),
        ("1,2,4\n2,3", "matrix"),
        ("Rate 0.5\n1.0 1.0 0.0 1.0\n0.0 1.0 1.0 0.0", "matrix"),
        (f"H = {DENSE}", "matrix"),
        ("1,0.5\n2,0.5", "distribution"),
        ("degree,count\n1,30\n2,270", "distribution"),
        ("{1: 1}", "distribution"),
        ("x; x^2", "distribution"),
        ("3,6", "ensemble"),
        ("degree,L,R\n3,1,0\n6,0,1", "ensemble"),
        ("1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1", "ensemble"),
    ],
)
def test_the_content_tells_the_kind(text, kind, tmp_path):
    assert rs.inspect_file(written(tmp_path / "file", text))["kind"] == kind


def test_inspect_gives_size_rank_rate_degrees_and_girth(cli):
    written(Path("h.txt"), "1100\n0110\n1010")
    facts = cli("inspect h.txt --puncture 1 --json")
    expected = {"checks": 3, "bits": 4, "punctured": 1, "ones": 6, "rank": 2, "k": 2, "rate": 2 / 3, "girth": 6}
    assert facts.items() >= {**expected, "bit_degrees": {"0": 1, "2": 3}, "check_degrees": {"2": 3}}.items()
    lines = [" ".join(line.split()) for line in cli("inspect h.txt").splitlines()]
    assert {"form text: rows of bits", "rank 2", "rate 0.5", "girth 6", "bits by degree 0: 1, 2: 3"} <= set(lines)
    assert "did you mean table1_6db" in refusal(rs.inspect_file, "tabel1_6db")


def shortest_cycle(dense):
    """Each edge's ends, by the shortest way round without it."""
    graph = scipy.sparse.bmat(
        [[None, scipy.sparse.csr_matrix(dense)], [scipy.sparse.csr_matrix(dense.T), None]]
    ).toarray()
    lengths = []
    for check, bit in np.argwhere(dense) + [0, len(dense)]:
        graph[check, bit] = graph[bit, check] = 0
        lengths.append(1 + scipy.sparse.csgraph.dijkstra(scipy.sparse.csr_matrix(graph), indices=check)[bit])
        graph[check, bit] = graph[bit, check] = 1
    return int(min(lengths)) if np.isfinite(min(lengths)) else None


def test_the_girth():
    random, found = np.random.default_rng(3), set()
    for m, n in itertools.product(range(8, 30, 4), range(5, 15)):
        dense = np.array([random.permutation(m) < random.choice([1, 2, 2, 2, 3]) for _ in range(n)]).T.astype(int)
        found.add(girth := rs.inspect_file(str(dense.tolist()))["girth"])
        assert girth == shortest_cycle(dense)
    assert found >= {None, 4, 6, 8}
    tanner = rs.inspect_file("1 2 4 8 16; 5 10 20 9 18; 25 19 7 14 28", lifting=31)
    assert (tanner["bits"], tanner["k"], tanner["girth"]) == (155, 64, 8)


@pytest.mark.parametrize(
    ("name", "is_noted"),
    [("table1_6db", True), ("soliton:196", True), ("soliton", False), ("robust-soliton:0.1,0.5", False)],
)
def test_a_k_that_changes_nothing_gets_a_note(name, is_noted, tmp_path, caplog):
    rs.inspect_file(name, k=96)
    rs.convert(name, tmp_path / "d.json", k=96)
    assert caplog.text.count("changes nothing here") == 2 * is_noted
