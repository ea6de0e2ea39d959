"""Constellations from files."""

import numpy as np
import pytest
import scipy.io
from formats.support import briefly, refusal, written
from formats.test_binary_files import save_sheets, save_version_7_3
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.formats.loading import load_modulation
from raptorsim.formats.writers import POINT_ENDINGS

POINTS = np.array([1.5 + 0.5j, -0.5 + 1j, 0.5 - 1j, -1.5 - 0.5j])
AXIS = np.array([0.5, 1.5, -0.5, -1.5])


@pytest.mark.parametrize(
    "text",
    [
        "1.5 0.5\n-0.5 1\n0.5 -1\n-1.5 -0.5",
        "#Symbol\tI\tQ\r\n# 00\r\n3\t1\r\n# 01\r\n-1\t2\r\n1\t-2\r\n-3\t-1\r\n",
        "My design at 10 dB\nre,im\n3,1\n-1,2\n1,-2\n-3,-1",
        "Q I\n1 3\n2 -1\n-2 1\n-1 -3",
        "1,5;0,5\n-0,5;1\n0,5;-1\n-1,5;-0,5",
        "re,im,notes\n3,1,outer ring\n(1),2,\n1,(2),\n(3),(1),\nTotal,0",
        "0.0 1.5 0.5\n1.0 -0.5 1.0\n3.0 -1.5 -0.5\n2.0 0.5 -1.0",
        "X = [3 1; -1 2; -3 -1; 1 -2];\nL = [0 0; 0 1; 1 1; 1 0];",
        "I = [3 -1 1 -3]\nQ = [1 2 -2 -1]",
        "3+1j, -1+2j, 1-2j, -3-1j",
        "4\n3 1\n-1 2\n1 -2\n-3 -1",
        "11 -3 -1\n00 3 1\n10 1 -2\n01 -1 2",
        "label,re,im\n11,-3,-1\n0,3,1\n10,1,-2\n1,-1,2",
        "-3 -1 3\n3 1 0\n1 -2 2\n-1 2 1",
        "4 -3 -1\n1 3 1\n3 1 -2\n2 -1 2",
        "bits\n2\nindex bits symbol\n0 1 1 -3 -1\n1 0 0 3 1\n2 1 0 1 -2\n3 0 1 -1 2",
        "(3+1j)\n(-1+2j)\n(1-2j)\n(-3-1j)",
        "10 1 - 2i\n00 3 + 1i\n01 -1 + 2i\n11 -3 − 1i",
        "c = [3+1i, -1+2i, 1-2i, -3-1i] / sqrt(7.5);",
        "points = np.array([[3, 1], [-1, 2],\n [1, -2], [-3, -1]])",
        '{"points": [[3, 1], [-1, 2], [1, -2], [-3, -1]]}',
    ],
)
def test_spellings_of_points(text, tmp_path):
    path = written(tmp_path / "c.txt", text)
    assert load_modulation(path) == rs.Modulation(points=POINTS)
    assert rs.inspect_file(path, snr=0)["points"] == 4


@pytest.mark.parametrize(
    "text",
    [
        "1\n3\n-1\n-3",
        "0,5\n1,5\n-0,5\n-1,5\n",
        "1, 3, -1, -3",
        "[1 3 -1 -3]",
        "01 3\n00 1\n11 -3\n10 -1",
        "0 1 3\n0 0 1\n1 1 -3\n1 0 -1",
        "1,3\n0,1\n3,-3\n2,-1",
        '{"axis": [1, 3, -1, -3]}',
    ],
)
def test_spellings_of_an_axis(text):
    assert load_modulation(text) == rs.Modulation(axis=AXIS)


@settings(briefly, max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 6), st.sampled_from(["{0:0{bits}b} {1} {2}", "{1},{2},{0}", "{0}\t{3}"]))
def test_any_order_of_labelled_rows(seed, bits, row):
    random = np.random.default_rng(seed)
    points = random.normal(size=(1 << bits, 2)) @ [1, 1j]
    rows = [row.format(j, points[j].real, points[j].imag, points[j], bits=bits) for j in random.permutation(1 << bits)]
    assert load_modulation("\n".join(rows)) == rs.Modulation(points=points)


def test_arrays_and_sheets(tmp_path):
    pairs = np.column_stack([POINTS.real, POINTS.imag])
    np.save(tmp_path / "c.npy", POINTS.astype(np.complex64))
    np.savez(tmp_path / "c.npz", points=POINTS, snr=[1, 2])
    scipy.io.savemat(tmp_path / "c.mat", {"design": {"c": POINTS[:, None], "M": 4}})
    scipy.io.savemat(tmp_path / "pairs.mat", {"c": pairs.T})
    save_version_7_3(tmp_path / "7.3.mat", lambda file: file.update(c=pairs.view([("real", "f8"), ("imag", "f8")])))
    save_sheets(tmp_path / "c.xlsx", a=[["I", "Q"], *pairs.tolist()])
    for source in [*tmp_path.iterdir(), POINTS, pairs]:
        assert load_modulation(source) == rs.Modulation(points=POINTS), source


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("00 3 1\n01 -1 2\n01 1 -2\n11 -3 -1", "line 3: the label 01 is repeated from line 2"),
        ("0 1\n1 3\n1 -1\n3 -3", "line 3: the label 1 is repeated"),
        ("0 3 1\n1 -1 2\n2 1 -2\n7 -3 -1", "line 4: 4 points have the labels 0 to 3"),
        ("3 1\n-1 2\n1 -2", "power of two from 2 to 4096, not 3"),
        ("3 1\n3 1", "coincide"),
        ("3 1\n-1 inf\n1 -2\n-3 -1", "finite"),
        ("3 1\n-1 2\n1\n-3 -1", "line 3 has 1 numbers"),
        ("3 1\n-1 2\n1 -2\n-3 -l", "line 4: '-l' is not a number"),
        ("label,re\n00,3\n01,-1\n10,1\n11,-3", "one of re and im is missing"),
        ("radius angle\n1 45\n1 135\n1 -45\n1 -135", "'radius' is not read"),
        ("3 1 0.2\n-1 2 0.3\n1 -2 0.3\n-3 -1 0.7", "must be a label"),
        ("1 1 1 1\n1 -1 1 -1\n-1 1 -1 1\n-1 -1 -1 -1", "four-dimensional"),
        ("re,im\n3,\n-1,2\n1,-2\n-3,-1", "line 2 has 1 numbers"),
        ("3,1\n,2\n1,-2\n-3,-1", "line 2 has 1 numbers"),
        ("0\n1\n3\n2", "labels, not points"),
        ("0,0\n0,1\n1,1\n1,0", "labels, not points"),
        ("0 0 0\n1 0 1\n3 1 1\n2 1 0", "labels, not points"),
        ("x,p\n-3,\n-1,\n3,\n1,", "names probabilities"),
        ("p\n0.1\n0.4\n0.1\n0.4", "probabilities, not points"),
        ("c = [1 1i -1 -1i] * exp(1i*pi/4);\n", ""),
        ("16apks", "did you mean 16apsk"),
    ],
)
def test_errors_name_the_cause(text, cause):
    assert cause in refusal(load_modulation, text)


def test_polar_columns_with_no_header_get_a_note(caplog):
    load_modulation("1 45\n1 135\n1 225\n1 315")
    assert "taken as re and im" in caplog.text


@pytest.mark.parametrize("row", ["{};{}", "{}\t{}", "{} {}", '{},"{}"'])
def test_decimal_commas_beside_whole_numbers(row):
    text = "\n".join(map(row.format, (-3, -1, 3, 1), ("0,125", "0,375") * 2))
    assert load_modulation(text) == rs.Modulation(axis=[-3, -1, 3, 1], probabilities=[1, 3, 1, 3])


X, BITS, NUMBERS = [[1, 1], [1, -1], [-1, -1], [-1, 1]], np.array([[0, 0], [0, 1], [1, 1], [1, 0]]), [0, 1, 3, 2]
LABELLED = rs.Modulation(points=[1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


@pytest.mark.parametrize(
    "labels",
    [
        {"L": BITS},
        {"L": BITS.T > 0},
        {"mapping": np.add(NUMBERS, 1)},
        {"a": NUMBERS, "b": BITS, "M": 4},
        {"words": ["00", "01", "11", "10"]},
    ],
)
def test_labels_beside_the_points_or_in_another_file(labels, tmp_path):
    scipy.io.savemat(tmp_path / "both.mat", {"X": X, **labels})
    np.savez(tmp_path / "both.npz", X=X, **labels)
    scipy.io.savemat(tmp_path / "labels.mat", labels)
    np.savetxt(tmp_path / "x.txt", X)
    for source in (
        "both.mat",
        "both.mat:X",
        "both.npz",
        "x.txt:labels=labels.mat",
        f"x.txt:labels={tmp_path}/both.mat",
    ):
        assert load_modulation(f"{tmp_path}/{source}") == LABELLED, source
        assert rs.inspect_file(f"{tmp_path}/{source}", snr=0)["name"] == LABELLED.name
    for source in ("labels.mat", f"both.mat:{next(iter(labels))}"):
        assert "labels, not points" in refusal(load_modulation, f"{tmp_path}/{source}")
    assert load_modulation(f"{tmp_path}/both.mat:labels=none") == load_modulation(X)


def test_labels_as_text_in_version_7_3(tmp_path):
    def fill(file):
        file.update(X=np.transpose(X), L=(BITS.T + ord("0")).astype("u2"))
        file["L"].attrs["MATLAB_class"] = np.bytes_("char")

    save_version_7_3(tmp_path / "c.mat", fill)
    assert load_modulation(tmp_path / "c.mat") == LABELLED


def test_labels_that_do_not_fit_are_never_dropped_in_silence(tmp_path, caplog):
    def saved(**labels):
        scipy.io.savemat(tmp_path / "c.mat", {"X": X, **labels})
        return str(tmp_path / "c.mat")

    assert "the label 01 is repeated" in refusal(load_modulation, saved(L=BITS[[0, 1, 1, 2]]))
    assert ":labels=A" in refusal(load_modulation, saved(A=BITS, B=BITS[::-1]))
    assert load_modulation(saved(A=BITS, B=BITS[::-1]) + ":X:labels=A") == LABELLED
    written(tmp_path / "few.txt", "0\n1")
    assert "each of the 4 points" in refusal(load_modulation, saved() + ":labels=few.txt")
    assert "lost.txt" in refusal(load_modulation, saved() + ":labels=lost.txt")
    load_modulation(saved(labels=np.array(["00", "01", "11", "10"], object)) + ":X")
    assert "no label for each point in labels{1}" in caplog.text


@pytest.mark.parametrize("header", ["x,P(x)", "x,p", "amplitude,probability", "a,share", ""])
def test_probabilities_are_no_coordinates(header, tmp_path, caplog):
    path = written(tmp_path / "c.csv", f"{header}\n-3,0.1\n-1,0.4\n3,0.1\n1,0.4")
    assert load_modulation(path) == rs.Modulation(axis=[-3, -1, 3, 1], probabilities=[0.1, 0.4, 0.1, 0.4])
    assert ("taken for probabilities" in caplog.text) == (header in ("a,share", ""))
    assert rs.inspect_file(path, snr=0)["entropy"] == pytest.approx(-4 * (0.1 * np.log2(0.1) + 0.4 * np.log2(0.4)))


def test_probabilities_follow_their_labels_in_every_form(tmp_path):
    shaped = rs.Modulation(points=LABELLED.points, probabilities=[0.3, 0.2, 0.225, 0.275])
    scipy.io.savemat(tmp_path / "c.mat", {"X": X, "L": BITS, "pX": (shares := [0.3, 0.2, 0.275, 0.225])})
    np.savetxt(tmp_path / "rows.txt", np.column_stack([NUMBERS, X, shares]))
    np.savetxt(tmp_path / "bare.txt", np.column_stack([NUMBERS, X]))
    np.save(tmp_path / "p.npy", shares)
    for ending in (".json", ".txt", ".csv"):
        rs.convert(tmp_path / "c.mat", tmp_path / f"c{ending}")
    for source in ("c.mat", "rows.txt", "bare.txt:probabilities=p.npy", "c.json", "c.txt", "c.csv"):
        found = load_modulation(f"{tmp_path}/{source}")
        assert found.points == pytest.approx(shaped.points) and (found.probabilities == shaped.probabilities).all()
    assert "no place for the probabilities" in refusal(rs.convert, tmp_path / "c.mat", tmp_path / "c.npy")
    assert load_modulation("re,im\n-3,0.1\n-1,0.4\n3,0.1\n1,0.4").probabilities is None


def in_every_container(values, folder):
    rows = np.column_stack([values.real, values.imag]) if values.dtype.kind == "c" else values[:, None]
    np.save(folder / "c.npy", values)
    np.savetxt(folder / "c.txt", rows)
    scipy.io.savemat(folder / "c.mat", {"w": values})
    save_sheets(folder / "c.xlsx", a=rows.tolist())
    rs.convert(folder / "c.npy", folder / "c.json", kind="constellation")
    return sorted(folder.iterdir())


QUADRANT = np.array([0.3 + 0.5j, 0.5 + 0.3j, 0.6 + 1.1j, 1.1 + 0.6j])


@pytest.mark.parametrize(
    ("part", "whole"),
    [
        (QUADRANT, np.concatenate([QUADRANT, -QUADRANT.conj(), QUADRANT.conj(), -QUADRANT])),  # as in ATSC A/322
        (np.array([3.0, 1, 5, 7]), rs.Modulation("64qam").points),
    ],
)
def test_a_quadrant_or_half_an_axis_gets_a_note_and_can_be_mirrored(part, whole, tmp_path, caplog):
    for path in in_every_container(part, tmp_path):
        caplog.clear()
        assert load_modulation(f"{path}:mirror").points == pytest.approx(whole / np.mean(abs(whole) ** 2) ** 0.5)
        assert rs.inspect_file(f"{path}:mirror", snr=0)["points"] == len(whole) and not caplog.text
        load_modulation(path)
        assert "FILE:mirror" in caplog.text, path


def test_points_that_coincide_get_a_note_and_whole_ones_are_not_mirrored(tmp_path, caplog):
    for path in in_every_container(np.array([1 + 1j, 1 + 1j, -1 - 1j, -1 + 1j]), tmp_path):
        caplog.clear()
        assert len(load_modulation(path).points) == 4 and "coincide" in caplog.text, path
        assert "no negative coordinate" in refusal(load_modulation, f"{path}:mirror")


@pytest.mark.parametrize("text", ["-1.0 0.0\n1.0 0.0", "-1,0\n1,0", "1+1j\n-1-1j", "(1+0j)\n(-1+0j)"])
def test_inspect_knows_two_points(text, tmp_path):
    assert rs.inspect_file(written(tmp_path / "c.txt", text), snr=0)["points"] == 2


@pytest.mark.parametrize("ending", POINT_ENDINGS)
@pytest.mark.parametrize("name", ["bpsk", "qpsk", "64qam", "32apsk"])
def test_a_converted_constellation_has_the_same_points(name, ending, tmp_path):
    rs.convert(name, tmp_path / f"c{ending}")
    assert load_modulation(tmp_path / f"c{ending}").points == pytest.approx(rs.Modulation(name).points, abs=1e-15)


def test_inspect_gives_the_capacity_and_the_levels(cli):
    facts = rs.inspect_file("16qam", snr=[4, 10])
    assert facts["capacity"] == pytest.approx([1.75173, 3.16394], abs=1e-5)
    assert np.ravel(facts["level_capacities"]) == pytest.approx([0.58427, 0.86052, 0.26253, 0.72127], abs=1e-5)
    assert (facts["least_distance"], facts["peak_energy"]) == pytest.approx((0.4**0.5, 1.8))
    lines = {" ".join(line.split()[:-5]): line.split()[-4:-1] for line in cli("inspect 16apsk").splitlines()}
    assert lines["capacity"] == ["1.9807", "3.1568", "3.9108"] and "a bit of level 4" in lines


def test_inspect_knows_labelled_points_that_could_be_shifts(cli, tmp_path):
    (tmp_path / "q.csv").write_text("label,I,Q\n00,1,1\n01,1,-1\n11,-1,-1\n10,-1,1\n")
    assert cli("inspect q.csv --json")["points"] == 4
