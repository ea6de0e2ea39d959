import csv
import io
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import raptorsim as rs
from raptorsim.report.latex import results_latex
from raptorsim.report.simulation_tables import results_text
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
def test_the_axis_is_the_snr_that_it_names(points, kind, snr):
    axes = rs.plot(points, kind=kind).axes[0]
    assert f"E_{kind[1]}/N_0" in axes.get_xlabel()
    assert tuple(axes.lines[0].get_xydata()[0]) == (getattr(points[4], snr), points[4].ber)


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith(("_child", "_nolegend"))}


def test_each_capacity_has_its_own_name_and_dashes(points):
    other = rs.simulate(code="nr", k=64, snr="5,6", modulation="64qam", frames=4, step=0.1, density_evolution=False)
    lines = lines_of(rs.plot({"ours": points[:2], "theirs": other}, kind="throughput").axes[0])
    assert list(lines) == ["ours", "theirs", "Shannon capacity", "16-QAM capacity", "64-QAM capacity"]
    x, y = lines["Shannon capacity"].get_data()
    assert y == pytest.approx(np.log2(1 + 10 ** (x / 10)))
    assert lines["16-QAM capacity"].get_ydata()[-1] == pytest.approx(2.20363, abs=1e-5)
    assert len({str(line._unscaled_dash_pattern) for line in list(lines.values())[2:]}) == 3


def test_it_draws_on_a_users_axes_and_goes_on_with_new_colours(points):
    axes = Figure().subplots()
    for label, own in (("short", points[:2]), ("long", points[2:4])):
        assert rs.plot(own, ax=axes, labels=[label], ylabel=r"$\eta$") is axes.figure
    short, long = (lines_of(axes)[label] for label in ("short", "long"))
    assert short.get_color() != long.get_color() and axes.get_ylabel() == r"$\eta$"
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["short", "long", "density evolution"]
    assert rs.plot(points[4:], ax=(axes := Figure().subplots())) and axes.get_ylabel() == "FER"


def test_a_column_is_as_wide_as_a_journals_and_needs_no_colour(points):
    drawing = rs.plot(points[:4], style="column")
    first, second = list(lines_of(drawing.axes[0]).values())[:2]
    assert first.get_marker() != second.get_marker() and first.get_linestyle() != second.get_linestyle()
    drawing.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/MediaBox [ 0 0 252 " in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


def test_the_data_are_the_numbers_drawn(points, tmp_path):
    rs.plot({"k = 64": points[:2], "k, 64": points[2:3]}, data=tmp_path / "a.csv")
    columns = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert columns["k_64_x"].tolist() == [5, 6] and np.isnan(columns["k_64_2_y"][1])
    assert columns["k_64_y_high"] == pytest.approx([point.efficiency_ci[1] for point in points[:2]], rel=1e-5)


def test_required_snrs_are_drawn_against_bits_a_symbol_and_against_work(tmp_path):
    job = {"code": "nr", "k": 64, "target_fer": 0.3, "precision": 0.5, "out": tmp_path / "a.h5", "workers": 1}
    targets = [rs.ber(**job, modulation=name, rate=0.5, iterations=8)[0] for name in ("qpsk", "16qam")]
    (curve, *_) = rs.plot(rs.load_results(job["out"])).axes[0].lines
    assert curve.get_xydata().tolist() == [[point.required_esn0_db, point.bits_per_symbol] for point in targets]
    gaps = rs.plot(targets, kind="gap").axes[0].lines[0].get_ydata()
    assert gaps == pytest.approx(curve.get_xdata() - 10 * np.log10([1, 3]))
    efforts = [rs.ber(**job, rate=0.5, iterations=2)[0], targets[1]]
    (curve, *_) = rs.plot(efforts).axes[0].lines
    assert curve.get_xydata().tolist() == [[point.edge_updates_per_bit, point.required_esn0_db] for point in efforts]
    assert results_text(targets).count("target FER") == 2 and results_latex(targets).count(r"\midrule") == 1


def test_the_best_mcs_makes_one_curve_and_one_table():
    points = rs.ber(code="nr", k=120, mcs="best", snr="2,9,22", frames=32, iterations=5, workers=1)
    axes = rs.plot(points).axes[0]
    assert list(lines_of(axes)) == ["nr, best MCS", "Shannon capacity"]
    assert [text.get_text() for text in axes.texts] == ["QPSK", "16-QAM", "64-QAM"]
    assert [int(row.split()[2]) for row in results_text(points).splitlines()[-3:]] == [point.mcs for point in points]


def test_a_run_in_which_nothing_decoded_still_plots(tmp_path):
    points = rs.simulate("table1_6db", -30, k=32, frames=2, density_evolution=False)
    for kind in ("overhead", "distribution", "efficiency"):
        rs.plot(points, tmp_path / "a.pdf", kind)
        assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_what_cannot_be_drawn_is_refused(points, tmp_path):
    for chosen, name, kind in [(points, "a.png", "auto"), (points[:1], "a.png", "ebn0"), (points[:1], "a.h5", "auto")]:
        with pytest.raises(rs.InputError):
            rs.plot(chosen, tmp_path / name, kind)
    mistakes = [{"labels": ["a", "b"]}, {"title": r"$\nothing$"}, {"ax": 1}, {"style": "wide"}, {"kind": "work"}]
    for mistake in [*mistakes, {"data": tmp_path / "a.h5"}]:
        with pytest.raises(rs.InputError):
            rs.plot(points[:2], tmp_path / "a.png", **mistake)
    assert not list(tmp_path.iterdir())


def test_csv_keeps_names_as_text_and_numbers_as_numbers():
    (row,) = csv.DictReader(io.StringIO(as_csv([{"name": "=1+1, x", "esn0_db": -2.0, "fer_ci": [0.1, 0.2]}])))
    assert row == {"name": "'=1+1, x", "esn0_db": "-2.0", "fer_ci_low": "0.1", "fer_ci_high": "0.2"}
