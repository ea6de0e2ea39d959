"""A user's own base graph in 5G's chain, against plain loops."""

import itertools
import json
from collections import Counter

import numpy as np
import pytest
from formats.support import refusal, written
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.codes.nr.graph import table_of
from raptorsim.gf2.girth import cycle_facts, girth

QUICK = {"code": "nr", "frames": 16, "iterations": 10, "workers": 1}
# Four message columns, a core of three rows, and two later rows, of which one has a shifted parity bit.
SMALL = [
    [3, 1, 5, 2, 1, 0, -1, -1, -1],
    [6, 0, 2, 7, 0, 0, 0, -1, -1],
    [1, 4, -1, 3, 1, -1, 0, -1, -1],
    [2, -1, 6, -1, 5, -1, -1, 3, -1],
    [0, 5, -1, -1, -1, -1, 4, -1, 0],
]


def table(base, *comments):
    entries = (f"{row},{column},{shift}" for (row, column), shift in np.ndenumerate(base) if shift >= 0)
    return "\n".join([*comments, *entries])


def changed(*entries):
    base = np.array(SMALL)
    for row, column, shift in entries:
        base[row, column] = shift
    return base


def dense(base, z):
    blocks = [[np.roll(np.eye(z, dtype=int), shift, axis=1) * (shift >= 0) for shift in row] for row in base]
    return np.block(blocks)


def plain_word(base, z, message):
    """Gauss-Jordan elimination of the whole matrix, with the fillers at 0."""
    checks = dense(base, z)
    (m, n), word = checks.shape, np.pad(message, (0, checks.shape[1] - len(message)))
    system = np.column_stack([checks[:, n - m :], checks @ word % 2])
    for column in range(m):
        pivot = column + np.argmax(system[column:, column])
        system[[column, pivot]] = system[[pivot, column]]
        system[(system[:, column] == 1) & (np.arange(m) != column)] ^= system[column]
    word[n - m :] = system[:, -1]
    assert not (checks @ word % 2).any()
    return word


@settings(max_examples=20)
@given(st.integers(32, 80), st.sets(st.integers(0, 8), max_size=2), st.integers(0, 3), st.integers(0, 999))
def test_the_bits_are_those_of_a_plain_encoder(k, unsent, rv, seed):
    random, base = np.random.default_rng(seed), np.array(SMALL)
    free = (base >= 0) & ((np.arange(9) < 4) | (np.arange(5)[:, None] > 2))
    base[free] = random.integers(0, 384, free.sum())
    code = rs.NrCode(k, table(base, f"# unsent columns: {' '.join(map(str, unsent)) or 'none'}"))
    z, message = min(z for z in (*range(8, 17), 18, 20) if 4 * z >= k), random.integers(0, 2, k)
    word, buffer = plain_word(base, z, message), [bit for bit in range(9 * z) if bit // z not in unsent]
    start = (0, 17, 33, 56)[rv] * len(buffer) // (66 * z) * z
    sent = [word[bit] for bit in 3 * (buffer[start:] + buffer[:start]) if not k <= bit < 4 * z][:100]
    assert code.lifting == z
    assert np.array_equal(code.transmission(message, 100, rv, "16qam"), np.reshape(sent, (4, -1)).T.ravel())


@pytest.mark.parametrize("number", [1, 2])
def test_the_standards_table_as_a_file_is_the_standards_code(number, public_codes, tmp_path):
    options = {"k": 400, "rate": 0.5, "snr": 6, **QUICK}
    rs.export(code=f"nr-bg{number}", k=400, rate=0.5, frames=1, out=tmp_path)
    (standard,) = rs.ber(**options | {"code": f"nr-bg{number}"})
    for file in (tmp_path / "base_graph.csv", public_codes / f"sionna_5G_bg{number}.csv"):
        assert rs.ber(base_graph=file, **options)[0].settings == standard.settings


@pytest.mark.parametrize(("number", "k", "mcs"), [(1, 8480, 20), (2, 400, 5)])
def test_a_graph_that_differs_only_at_other_liftings_has_the_same_frames_and_work(number, k, mcs):
    entries = table_of(number).to_json().split("\n")
    text = "\n".join([*entries[:2], entries[2].rpartition(",")[0] + ",1", *entries[3:]])
    options = {"k": k, "mcs": mcs, "snr": 11.4 if mcs == 20 else -1, **QUICK}
    (own,), (standard,) = rs.simulate(base_graph=text, **options), rs.simulate(**options)
    assert "own_graph" in own.settings and 0 < own.round_fer[0] < 1
    assert np.array_equal(own.runs[0].tally.records, standard.runs[0].tally.records)
    assert own.edge_updates == standard.edge_updates


def test_every_form_gives_one_graph(tmp_path):
    rows = "\n".join(" ".join(map(str, row)) for row in SMALL)
    lines = [line.split(",") for line in table(SMALL).split("\n")]
    spared = "\n".join(";".join([b[0] * (a[0] != b[0]), *b[1:]]) for a, b in itertools.pairwise([[""], *lines]))
    forms = {
        "a.qc": f"9 5 384\n\n{rows}\n\n0 0 1 1 1 1 1 1 1\n",
        "c.csv": f'"# unsent columns: 1, 0";;\nRow index;Column index;Set index\n;;0\n{spared}',
        "d.csv": "\n".join(["row,column,shift", *table(SMALL).split("\n")[::-1]]),
    }
    graph = rs.NrCode(40, table(SMALL)).base_graph
    assert graph.digest == "b5163505"  # saved experiments are known by it
    for name, text in forms.items():
        assert rs.NrCode(40, written(tmp_path / name, text)).base_graph == graph, name
    own = rs.NrCode(68, written(tmp_path / "e.qc", f"9 5 17\n{rows}\n"))
    assert (own.lifting, own.length) == (17, 9 * 17) and rs.NrCode(68, own.base_graph.to_json()).length == 9 * 17
    assert "row 0 has column 0 twice" in refusal(rs.NrCode, 40, written(tmp_path / "f.qc", "4 1 40\n0+3 1 0 0\n"))
    punctured = rs.load_matrix(graph.to_json(), lifting=17).punctured
    assert punctured.tolist() == list(range(34))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(changed((1, 8, 1))), "row 1 has column 8"),
        (table(changed((1, 4, -1))), "row 2 is not independent"),
        (table(changed((4, 8, -1))), "row 4 lacks its new parity bit, column 8"),
        (table(changed((3, 0, -1), (3, 4, -1), (3, 2, -1), (3, 3, 0))), "row 3 of custom adds up nothing but fillers"),
        (table(changed(*((row, 1, -1) for row in range(5)))), "column 1 is in no row"),
        (table(SMALL).replace("\n4,", "\n5,"), "row 4 has no entry"),
        (table(SMALL) + "\n0,0,9", "line 27: row 0 has column 0 twice"),
        (table(SMALL).replace("1,1,0", "1,1,"), "line 8: a 5G table has the row, the column and one shift"),
        ("NaN" + table(SMALL)[1:], "line 1: a 5G table has"),
        (table(SMALL, "# unsent columns: 9"), "unsent column 9"),
        (table(SMALL, "# unsent columns: 0 1 2 3 4 5 6"), "never sends leaves 18 bits"),
        (table(SMALL, "# punctured columns: 1"), "# unsent columns: 0 1"),
        ("0 -1 0 0\n1 2 -1 0\n", "which convert makes"),
        (table_of(2).to_json() + "9,15" + ",0" * 8, "row 9 has column 15, but from column 14 on"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_graph_is_refused_with_what_is_at_fault(text, cause):
    assert cause in refusal(rs.NrCode, 33, text)


def test_the_results_file_holds_the_graph(cli, tmp_path):
    file = written(tmp_path / "mine.csv", table(SMALL))
    command = "ber --base-graph mine.csv -k 64 --rate 0.6 --snr 9 --frames 16 --workers 1 --out a.h5 --json"
    (first,) = cli(command)
    file.write_text(table(changed((0, 0, 4))))
    (second,) = cli(command)
    file.unlink()
    points = rs.load_results("a.h5")
    assert [point.settings for point in points] == [first["settings"], second["settings"]]
    assert first["settings"]["base_graph"] != second["settings"]["base_graph"] and points[0].name == "mine"
    assert points[1].runs[0].experiment.code.build(1).base_graph == rs.NrCode(64, table(changed((0, 0, 4)))).base_graph
    assert "--base-graph" in cli("show a.h5 --command")


def test_an_own_graph_in_transport_blocks_and_exports(tmp_path):
    block = rs.NrTransportBlock(1600, 0.5, "qpsk", base_graph=table(SMALL))
    message, decoder = np.arange(1600) ** 2 % 7 % 2, block.decoder()
    decoder.add_transmission(4 - 8.0 * block.encode(message, 3200))
    assert (block.blocks, block.lifting) == (2, 208) and np.array_equal(decoder.decode().message, message)
    rs.export(code=rs.NrCode(64, table(SMALL)), rate=64 / 112, frames=2, out=tmp_path)
    assert not (dense(SMALL, 16) @ np.load(tmp_path / "vectors.npz")["words"].T % 2).any()
    assert json.loads((tmp_path / "code.json").read_text())["settings"]["own_graph"].endswith(table(SMALL) + "\n")
    edited = {"code": "nr", "k": 64, "rate": 0.6, "base_graph": tmp_path / "base_graph.csv"}
    assert "replace its input" in refusal(rs.export, out=tmp_path, **edited)


def test_density_evolution_takes_an_own_graph():
    options = {"channel": "bec", "workers": 1}
    (own,) = rs.analyze(base_graph=table(SMALL, "# unsent columns: 0"), k=64, rate=0.5, **options)
    (plain,) = rs.analyze(matrix=SMALL, lifting=16, puncture=[1], **options)
    assert own.threshold_probability == pytest.approx(plain.threshold_probability, abs=2e-3)


@pytest.mark.parametrize("option", [{"rate": 0.5}, {"mcs": 3}])
def test_a_matrix_points_to_the_base_graph(option):
    assert "--base-graph" in refusal(rs.ber, matrix="[1 1 0; 0 1 1]", snr=3, **option)


@pytest.mark.parametrize("z", [5, 9, 23])
def test_the_shortest_cycles_are_those_of_a_plain_search(z):
    checks, matrix, by_entry = dense(SMALL, z), rs.load_matrix(SMALL, lifting=z, shifts="mod"), Counter()
    length = girth(matrix.n, matrix.indptr, matrix.indices)
    paths = [[bit] for bit in range(matrix.n)]
    for step in range(length - 1):
        side = checks if step % 2 else checks.T
        paths = [[*p, node] for p in paths for node in np.flatnonzero(side[p[-1]]) if node not in p[1 - step % 2 :: 2]]
    by_entry.update(f"({path[1] // z}, {path[0] // z})" for path in paths if checks[path[-1], path[0]])
    facts = cycle_facts(matrix.n, matrix.indptr, matrix.indices, z, length)
    assert facts == {"shortest_cycles": by_entry.total() // length, "cycles_by_entry": by_entry} and by_entry
