"""A code as a matrix, as shifts and as test vectors."""

import json
import os

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from formats.support import DENSE, SHARED, dense_of, lifted, needs_shared, refusal, rows_of, written

import raptorsim as rs

QC = "4 2 5\n\n0 -1 4 1\n1 3 0 -1\n\n0 1 1 1\n"
CODES = {
    "5g": {"code": "nr", "k": 200, "crc": 16, "rate": 0.4},
    "5g, repeated": {"code": "nr", "k": 60, "rate": 0.15, "modulation": "qpsk"},
    "5g, part of its core": {"code": "nr-bg1", "k": 440, "rate": 0.93, "modulation": "64qam"},
    "base": {"dist": "universal_k256", "k": 250, "crc": 16, "rate": 0.5, "code_seed": 3},
    "past the base": {"dist": "universal_k256", "k": 64, "rate": 0.05},
    "raptor": {"dist": "shokrollahi", "k": 100, "rate": 0.3, "modulation": "8psk"},
    "matrix": {"matrix": QC, "modulation": "qpsk", "interleaver": "random"},
}


def sparse(matrix):
    ones = np.ones(len(matrix.indices), int)
    return scipy.sparse.csr_matrix((ones, matrix.indices, matrix.indptr), (matrix.m, matrix.n))


@pytest.mark.parametrize("name", CODES)
def test_the_files_agree_with_each_other(name, tmp_path):
    files = {path.name: path for path in rs.export(out=tmp_path / "a", frames=3, **CODES[name])}
    matrix, v = rs.load_matrix(files["code.alist"]), dict(np.load(files["vectors.npz"]))
    assert not (sparse(matrix) @ v["words"].T % 2).any() and 0.3 < v["words"].mean() < 0.7
    assert np.array_equal(np.setdiff1d(np.arange(matrix.n), v["sent"]), matrix.punctured)
    assert np.array_equal(v["words"][:, v["message_columns"]][:, : v["messages"].shape[1]], v["messages"])
    assert matrix.k >= len(v["message_columns"]) == CODES[name].get("k", 10)
    q = len(v["points"]).bit_length() - 1
    bits = np.pad(v["words"][:, v["sent"]] ^ v["scrambler"], ((0, 0), (0, -len(v["sent"]) % q)))
    assert np.array_equal(v["points"][bits.reshape(3, -1, q) @ (1 << np.arange(q)[::-1])], v["symbols"])
    weights = np.exp(-(np.abs(v["received"][..., None] - v["points"]) ** 2) / v["n0"])
    ones = np.arange(1 << q)[:, None] >> np.arange(q)[::-1] & 1
    exact = np.log(weights @ (1 - ones) / (weights @ ones)).reshape(3, -1)[:, : len(v["sent"])]
    assert v["llrs"] == pytest.approx((exact * (1 - 2.0 * v["scrambler"])) @ np.eye(matrix.n)[v["sent"]], abs=1e-6)
    assert all(np.array_equal(scipy.io.loadmat(files["vectors.mat"])[key].ravel(), v[key].ravel()) for key in v)
    assert np.loadtxt(files["constellation.txt"], skiprows=1)[:, 1:] @ [1, 1j] == pytest.approx(v["points"])
    assert json.loads(files["code.json"].read_text())["columns"] == matrix.n
    assert {"raptor": set(), "past the base": {"base.qc"}}.get(name, {"code.qc"}) == files.keys() & {
        "code.qc",
        "base.qc",
    }
    assert "code.qc" not in files or rs.load_matrix(files["code.qc"]) == matrix
    assert "base.qc" not in files or rs.load_matrix(files["base.qc"]).n < matrix.n


def test_the_vectors_are_the_encoders_bits_and_follow_from_the_seed(tmp_path):
    def vectors(**options):
        rs.export(out=tmp_path / str(len(list(tmp_path.iterdir()))), **options)
        return dict(np.load(tmp_path / str(len(list(tmp_path.iterdir())) - 1) / "vectors.npz"))

    v, code = vectors(**CODES["base"]), rs.RaptorCode(250, "universal_k256", 3, crc=16)
    assert np.array_equal(v["words"][:, v["sent"]] ^ v["scrambler"], code.encode(v["messages"], 500))
    assert rs.load_matrix(tmp_path / "0" / "code.alist") == code.parity_checks(count=500)
    assert np.array_equal(v["llrs"], vectors(code=code, rate=0.5)["llrs"])
    assert not np.array_equal(v["messages"], vectors(code=code, rate=0.5, seed=2)["messages"])
    v, code = vectors(**CODES["5g"], snr=3), rs.NrCode(200, crc=16)
    assert np.array_equal(v["words"][:, v["sent"]], code.transmission(v["messages"], 500, modulation="16qam"))
    assert np.mean(np.abs(v["received"] - v["symbols"]) ** 2) == pytest.approx(10**-0.3, rel=4 / 1000**0.5)


@pytest.mark.parametrize(("name", "row_order"), [("5g", "reverse"), ("5g, repeated", "forward"), ("base", None)])
def test_the_beliefs_are_those_of_a_plain_loop_on_the_files(name, row_order, tmp_path):
    rs.export(out=tmp_path, frames=1, rule="min-sum", bits=6, iterations=3, row_order=row_order, **CODES[name])
    matrix, v = rs.load_matrix(tmp_path / "code.alist"), np.load(tmp_path / "vectors.npz")
    rows, own = rows_of(matrix), v["beliefs"].shape[2]
    beliefs = np.bincount(v["sent"], v["quantised"][0], matrix.n).astype(int).clip(-127, 127)
    messages = [np.zeros(len(row), int) for row in rows]
    for expected in v["beliefs"][0]:
        for row in v["sweep"]:
            heard = (beliefs[rows[row]] - messages[row]).clip(-128, 127)
            for edge, column in enumerate(rows[row]):
                if column < own:
                    others = np.delete(heard, edge)
                    message = np.prod(np.sign(others)) * np.abs(others).min(initial=31)
                    wanted = np.clip(message - messages[row][edge], -128, 127)
                    change = np.clip(beliefs[column] + wanted, -128, 127) - beliefs[column]
                    beliefs[column] += change
                    messages[row][edge] += change
        assert np.array_equal(beliefs[:own], expected)


def test_the_shifts_of_a_base_graph_are_its_entries(tmp_path):
    code = rs.RaptorCode(256, "universal_k256")
    rs.save_matrix(code, tmp_path / "h.qc", count=600)
    header, _, *lines = (tmp_path / "h.qc").read_text().split("\n")
    base = code.distribution.base
    for entries, line in zip(base.rows[: int(header.split()[1])], lines, strict=False):
        counts = [0 if cell == "-1" else cell.count("+") + 1 for cell in line.split()[: base.columns]]
        assert counts in ([entries.count(column) for column in range(1, base.columns + 1)], [0] * base.columns)


@needs_shared
def test_the_checks_of_5g_are_the_standards(tmp_path):
    table = rs.load_matrix(SHARED / "codes" / "sionna_5G_bg1.csv", lifting=16, puncture="1,2")
    code = rs.NrCode(352, base_graph=1)
    assert code.parity_checks() == table
    assert np.array_equal(dense_of(code.parity_checks(count=700)), dense_of(table)[:380, :732])


def test_a_matrix_code_marks_what_it_has_not_sent(tmp_path):
    code = rs.LdpcCode(rs.load_matrix(DENSE, puncture=2))
    assert code.parity_checks() == code.parity_checks(count=9) == code.matrix
    assert code.parity_checks(count=2).punctured.tolist() == [1, 3]
    rs.save_matrix(code, tmp_path / "h.alist")
    rs.save_matrix(DENSE, tmp_path / "dense.alist")
    assert rs.load_matrix(tmp_path / "h.alist") == rs.load_matrix(tmp_path / "dense.alist", puncture=2)
    assert "count" in refusal(rs.save_matrix, rs.RaptorCode(64, "rfc5053"), tmp_path / "h.alist")
    assert "count" in refusal(code.parity_checks, count=0)


def test_the_extensions_of_qc(tmp_path):
    text = "3 2 4\n0+3 -1 2\n1 1 0\n0 1 1\n# left out rows: 6-7\n# left out columns: 4 10-11\n# punctured columns: 9\n"
    matrix = rs.load_matrix(written(tmp_path / "h.qc", text))
    whole = lifted([[[0, 3], [], [2]], [[1], [1], [0]]], 4)
    assert np.array_equal(dense_of(matrix), np.delete(np.delete(whole, [5, 6], 0), [3, 9, 10], 1))
    assert matrix.punctured.tolist() == [0, 1, 2, 8]
    assert "from 1 to 8" in refusal(rs.load_matrix, written(tmp_path / "h.qc", text.replace("6-7", "6-9")))


@pytest.mark.parametrize(("options", "noted"), [({"k": 220, "rate": 0.5}, False), (CODES["5g"], True)])
def test_what_other_programs_can_read(options, noted, tmp_path, caplog):
    rs.export(out=tmp_path, frames=1, **options | {"code": "nr-bg1"})
    assert set((tmp_path / "plain.alist").read_text()) <= set("0123456789 \n")
    assert rows_of(rs.load_matrix(tmp_path / "plain.alist")) == rows_of(rs.load_matrix(tmp_path / "code.alist"))
    assert "# punctured" in (tmp_path / "code.alist").read_text()
    assert ("give it plain.alist" in caplog.text) == noted


def test_the_settings_say_that_the_vectors_are_demapped_once(tmp_path, caplog):
    for name in ("once", "iterative"):
        rs.export(out=tmp_path / name, frames=1, demapping=name, **CODES["5g"])
        assert ("demapped once" in caplog.text) == (name == "iterative")
    rs.export("wide", k=64, symbols=32, frames=1, out=tmp_path / "wide")
    assert (tmp_path / "once" / "code.json").read_text() == (tmp_path / "iterative" / "code.json").read_text()
    assert "iterative" not in (tmp_path / "wide" / "code.json").read_text()


@pytest.mark.parametrize(("step", "outcome"), [("fsync", "old"), ("replace", "new")])
def test_an_interrupted_export_is_the_old_one_or_the_new_one(step, outcome, tmp_path, monkeypatch):
    def export(name, seed):
        rs.export(out=tmp_path / name, frames=1, seed=seed, code="nr", k=60 + seed, rate=0.5)

    def content(name):  # a .mat file has the time in its first bytes
        return {path.name: path.read_bytes()[128 * (path.suffix == ".mat") :] for path in (tmp_path / name).iterdir()}

    def interrupting(*arguments, calls=iter(range(99)), original=getattr(os, step)):  # noqa: B008
        if next(calls) == 3:
            raise KeyboardInterrupt
        original(*arguments)

    for name, seed in (("old", 1), ("new", 2), ("cut", 1)):
        export(name, seed)
    monkeypatch.setattr(os, step, interrupting)
    with pytest.raises(KeyboardInterrupt):
        export("cut", 2)
    assert content("cut") == content(outcome)


def test_an_export_that_would_not_fit_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("raptorsim.system.memory.available_memory", lambda: 2e9)
    assert "fewer --frames" in refusal(rs.export, code="nr", k=8448, rate=0.5, frames=2647, out=tmp_path)


def test_a_refused_export_changes_no_file(tmp_path):
    written(tmp_path / "code.qc", QC)
    for options, cause in [
        ({"matrix": tmp_path / "code.qc"}, "replace its input"),
        (CODES["raptor"], "code.qc of another code"),
        ({"dist": "shokrollahi", "k": 100}, "needs a rate"),
        (CODES["5g"] | {"snr": "1,2"}, "one SNR"),
        (CODES["5g"] | {"frames": 0}, "frames"),
        (CODES["5g"] | {"out": tmp_path / "code.qc"}, "not a writable folder"),
    ]:
        assert cause in refusal(rs.export, **{"out": tmp_path} | options)
    assert [path.read_text() for path in tmp_path.iterdir()] == [QC]


def test_a_base_graph_that_may_have_been_edited_stays_beside_another_code(tmp_path, caplog):
    written(tmp_path / "base_graph.csv", "mine")
    rs.export(**CODES["raptor"], frames=1, out=tmp_path)
    assert (tmp_path / "base_graph.csv").read_text() == "mine" and "keeps its base_graph.csv" in caplog.text
