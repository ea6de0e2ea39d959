import csv
import io
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import raptorsim as rs
from raptorsim.report import figure
from raptorsim.report.text import as_csv

NAME = r"_my $\bad{ design$"


@pytest.fixture(scope="module")
def points():
    design = replace(rs.load_distribution("table1_6db"), name=NAME)
    rateless = [rs.simulate(design, "5,6", k=k, frames=20, density_evolution=False) for k in (64, 128)]
    fixed = rs.ber(design, "6,7,20", k=64, rate=0.4, frames=200)
    return [replace(point, efficiency_de=0.95) for group in rateless for point in group] + fixed


@pytest.mark.parametrize(
    ("kind", "label"),
    [
        ("overhead", f"{NAME}, Es/N0 = 5 dB, k = 64"),
        ("distribution", "density-evolution threshold"),
        ("efficiency", f"{NAME}, k = 128"),
        ("length", f"{NAME}, Es/N0 = 6 dB"),
        ("ebn0", NAME),
        ("esn0", "no errors: upper bound"),
    ],
)
def test_every_kind_labels_its_curves_with_plain_text(points, tmp_path, kind, label):
    rs.plot(points, tmp_path / "a.svg", kind)
    assert label in [element.text for element in ElementTree.parse(tmp_path / "a.svg").iter()]


@pytest.mark.parametrize(("kind", "snr"), [("ebn0", "ebn0_db"), ("esn0", "esn0_db")])
def test_the_axis_is_the_snr_that_it_names(points, tmp_path, monkeypatch, kind, snr):
    drawn = []
    monkeypatch.setattr("raptorsim.report.plot.line", lambda *args, **style: drawn.append(args) or figure.line(*args))
    rs.plot(points, tmp_path / "a.png", kind)
    axes, x, y, _ = drawn[0]
    assert f"E_{kind[1]}/N_0" in axes.get_xlabel() and (x[0], y[0]) == (getattr(points[4], snr), points[4].ber)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_in_which_nothing_decoded_still_plots(tmp_path):
    points = rs.simulate("table1_6db", -30, k=32, frames=2, density_evolution=False)
    for kind in ("overhead", "distribution", "efficiency"):
        rs.plot(points, tmp_path / "a.pdf", kind)
        assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_what_cannot_be_drawn_is_refused(points, tmp_path):
    for chosen, name, kind in [(points, "a.png", "auto"), (points[:1], "a.png", "ebn0"), (points[:1], "a.h5", "auto")]:
        with pytest.raises(rs.InputError):
            rs.plot(chosen, tmp_path / name, kind)
    assert not list(tmp_path.iterdir())


def test_csv_keeps_names_as_text_and_numbers_as_numbers():
    (row,) = csv.DictReader(io.StringIO(as_csv([{"name": "=1+1, x", "esn0_db": -2.0, "fer_ci": [0.1, 0.2]}])))
    assert row == {"name": "'=1+1, x", "esn0_db": "-2.0", "fer_ci_low": "0.1", "fer_ci_high": "0.2"}
