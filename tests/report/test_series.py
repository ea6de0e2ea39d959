import raptorsim as rs
from raptorsim.report.series import labels_of, series_of

SHORT = {"k": 64, "frames": 4}


def curves(points):
    series = series_of(points, ["esn0_db"])
    labels = labels_of(series, ["esn0_db"])
    return {label: [point.esn0_db for point in group] for label, group in zip(labels, series, strict=True)}


def test_designs_of_one_name_get_distinct_labels():
    designs = ("0.1x + 0.9x^2", "0.1x + 0.9x^3")
    assert (
        list(curves([point for text in designs for point in rs.ber(text, "5,6", rate=0.4, **SHORT)]).values())
        == [[5, 6]] * 2
    )


def test_a_chosen_cap_or_seed_makes_a_curve_of_its_own():
    changes = [{}, {"max_bits": 200}, {"seed": 2}]
    points = [
        p for change in changes for p in rs.simulate("table1_6db", "5,6", density_evolution=False, **SHORT, **change)
    ]
    found = curves(points)
    assert list(found.values()) == [[5, 6]] * 3 and {"table1_6db, seed 2", "table1_6db, seed 1, max bits 200"} < set(
        found
    )


def test_a_curve_stays_whole_when_only_some_points_were_merged(tmp_path):
    for seed, snr in ((1, "1,2,3,4"), (2, "2,4")):
        rs.ber(matrix=[[1, 1]], snr=snr, seed=seed, frames=10, out=tmp_path / "a.h5")
    assert curves(rs.merge(tmp_path / "a.h5", tmp_path / "a.h5")) == {"matrix": [1, 2, 3, 4]}
