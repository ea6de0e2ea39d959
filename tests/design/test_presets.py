"""The shipped designs do what the docs claim."""

from pathlib import Path

import pytest

from raptorsim.api.analyze import analyze
from raptorsim.api.simulate import simulate
from raptorsim.formats.loading import load_distribution, load_ensemble, preset_names

OWN = [name for name in preset_names() if name.startswith(("opt_", "ref_", "id_", "universal_", "wide"))]
ENSEMBLES = sorted((Path(__file__).parents[2] / "results" / "ensembles").glob("*.json"))


@pytest.mark.parametrize("name", OWN)
def test_presets_say_where_they_come_from(name):
    design = load_distribution(name)
    assert design.source.startswith("raptorsim's own design") and "stopped early" not in design.source
    assert design.command.startswith("raptorsim optimize") and design.command.endswith(f"/{name}.json")
    assert design.published_efficiency is None
    assert max(map(max, design.levels)) <= 50


@pytest.mark.parametrize(("snr", "least"), [(4, 0.952), (6, 0.967), (8, 0.981), (10, 0.968)])
def test_asymptotic_presets_beat_table_one(snr, least):
    (point,) = analyze(f"opt_{snr}db", precode="3,60")
    assert least <= point.efficiency < point.efficiency_cap


def test_the_wide_range_preset_holds_between_its_design_points():
    assert min(point.efficiency for point in analyze("opt_4to10db", "4,7,10")) > 0.94


def test_the_universal_stream_leads_5g_at_a_low_snr():
    link = {"snr": 3, "k": 1024, "crc": 16, "demapping": "iterative", "frames": 128, "density_evolution": False}
    (ours,), (theirs,) = simulate("universal_k1024", **link), simulate(code="nr", **link)
    assert ours.efficiency_ci[0] > theirs.efficiency_ci[1] and not ours.undetected


@pytest.mark.parametrize("path", ENSEMBLES, ids=lambda path: path.stem)
def test_shipped_ensembles_are_close_to_capacity(path):
    assert load_ensemble(path).source.startswith("raptorsim's own design")
    (point,) = analyze(ensemble=path, target_ber=1e-10)
    assert point.modulation == "16qam" and 4 < point.threshold_esn0_db < 10 and point.efficiency > 0.96
    assert point.stability <= 1
