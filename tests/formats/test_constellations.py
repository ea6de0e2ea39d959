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
    scipy.io.savemat(tmp_path / "c.mat", {"points": POINTS, "mapping": [0, 1, 3, 2]})
    assert "FILE:points" in refusal(load_modulation, tmp_path / "c.mat")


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
        ("3 1 0.2\n-1 2 0.3\n1 -2 0.3\n-3 -1 0.2", "must be a label"),
        ("c = [1 1i -1 -1i] * exp(1i*pi/4);\n", ""),
        ("16apks", "did you mean 16apsk"),
    ],
)
def test_errors_name_the_cause(text, cause):
    assert cause in refusal(load_modulation, text)


def test_polar_columns_with_no_header_get_a_note(caplog):
    load_modulation("1 45\n1 135\n1 225\n1 315")
    assert "taken as re and im" in caplog.text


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
