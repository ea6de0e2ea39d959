import json
import shlex

import numpy as np
import pytest
from analysis.ensembles import MULTI_EDGE

from raptorsim.api.analyze import analyze
from raptorsim.api.optimize import optimize
from raptorsim.design import progress
from raptorsim.design.degrees import adaptive_range
from raptorsim.errors import InputError
from raptorsim.formats.loading import load_distribution, load_ensemble
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType
from raptorsim.report.analysis_tables import ensemble_text

QUICK = {"max_degree": 8, "iterations": 40, "workers": 1}

# The (3,6) ensemble, with other node types to choose from.
TEMPLATE = Ensemble(
    tuple(VariableType(float(degree == 3), 1, (degree,)) for degree in (2, 3, 8)),
    tuple(CheckType(0.5 * (degree == 6), (degree,)) for degree in (6, 7)),
)


@pytest.fixture(scope="module")
def quick():
    return optimize(6, **QUICK)


@pytest.fixture
def short_adaptive_range(monkeypatch):
    for name, value in {"_SCREEN_GENERATIONS": 5, "_DEGREE_GENERATIONS": 1, "_POLISH_GENERATIONS": 15}.items():
        monkeypatch.setattr(adaptive_range, name, value)


def test_beats_table_one_and_reports_what_analysis_gives(quick):
    assert quick.stopped == "finished" and quick.ensemble is None and quick.simulated == ()
    assert list(quick.points) == analyze(quick.distribution, iterations=40)
    assert quick.points[0].efficiency > analyze("table1_6db", iterations=40)[0].efficiency + 0.02
    assert max(max(level) for level in quick.distribution.levels) <= 8


def test_workers_change_nothing(quick):
    assert optimize(6, **QUICK | {"workers": 2}) == quick


def test_one_distribution_for_all_levels_is_no_better(quick):
    bicm = optimize(6, bicm=True, **QUICK)
    assert len(bicm.distribution.levels) == 1
    assert 0.85 < bicm.points[0].efficiency < quick.points[0].efficiency


def test_worst_case_over_snrs(quick):
    both = optimize("6,12", **QUICK)
    assert both.distribution.design_esn0_db is None
    assert min(p.efficiency for p in both.points) > analyze(quick.distribution, 12, iterations=40)[0].efficiency


def test_a_given_start_is_never_made_worse(quick):
    again = optimize(dist=quick.distribution, **QUICK)
    assert again.points[0].efficiency >= quick.points[0].efficiency - 1e-4


def test_a_given_start_is_cut_to_the_maximum_degree():
    result = optimize(dist="table1_6db", bicm=True, max_time=0, **QUICK)
    assert max(result.distribution.levels[0]) == 8


@pytest.mark.parametrize(
    "options",
    [
        {"decoding": "tandem"},
        {"inputs": "uniform"},
        {"modulation": "64qam", "channel": "rayleigh"},
        {"modulation": "bpsk", "precode": "4,40"},
    ],
)
def test_options_mean_what_they_mean_in_analysis(options):
    start, result = (optimize(3, max_time=limit, **options, **QUICK) for limit in (0, None))
    assert list(result.points) == analyze(result.distribution, iterations=40, **options)
    assert result.points[0].efficiency > start.points[0].efficiency + 0.004


def test_the_stability_condition_holds():
    (point,) = optimize(6, precode="2,40", target_ber=1e-4, **QUICK).points
    assert 0.8 < max(point.stability, point.stability_weighted) <= 1


def test_adaptive_range_comes_close_to_linear_programs(short_adaptive_range):
    options = {"modulation": "bpsk", "max_degree": 7, "iterations": 20, "workers": 1}
    linear, adaptive = (optimize(0, method=method, **options) for method in ("lp", "ar-de"))
    assert adaptive.points[0].efficiency == pytest.approx(linear.points[0].efficiency, abs=0.01)


def test_adaptive_range_depends_on_the_seed_alone(short_adaptive_range):
    options = {"method": "ar-de", "bicm": True, "max_degree": 4, "iterations": 10}
    first, same, other = (optimize(6, seed=s, workers=w, **options) for s, w in ((1, 1), (1, 2), (2, 1)))
    assert first == same != other


@pytest.mark.parametrize("method", ["lp", "ar-de"])
def test_an_ensemble_improves_at_its_rate(method, tmp_path, short_adaptive_range):
    result = optimize(ensemble=TEMPLATE, method=method, iterations=50, workers=1, out=tmp_path / "e.json")
    assert result.distribution is None
    assert load_ensemble(tmp_path / "e.json") == result.ensemble
    assert result.ensemble.rate == pytest.approx(0.5, abs=1e-8)
    assert list(result.points) == analyze(ensemble=result.ensemble, iterations=50)
    before = analyze(ensemble=TEMPLATE, iterations=50)[0]
    assert result.points[0].threshold_esn0_db < before.threshold_esn0_db - 0.1


def test_a_design_for_the_iterative_receiver_passes_the_cap_of_demapping_once(tmp_path):
    result = optimize(0, demapping="iterative", max_degree=20, iterations=100, workers=1, out=tmp_path / "id.json")
    saved = load_distribution(tmp_path / "id.json")
    assert (saved.demapping, saved.stream_version) == ("iterative", 2) and "--demapping iterative" in saved.command
    assert list(result.points) == analyze(saved, iterations=100)
    assert result.points[0].efficiency > analyze(saved, demapping="once", iterations=20)[0].efficiency_cap


def test_the_precode_can_be_chosen_too():
    start = {"levels": [{1: 0.05, 2: 0.5, 4: 0.45}], "precode": [3, 15], "modulation": "bpsk"}
    given, chosen = (optimize(0, dist=start, precode=precode, **QUICK) for precode in (None, "auto"))
    assert max(chosen.distribution.precode.checks) > 15 and "--precode auto" in chosen.distribution.command
    assert chosen.points[0].efficiency > given.points[0].efficiency + 0.01


def test_a_design_for_a_binary_channel():
    start, result = (optimize(channel="bsc", probability=0.1, max_time=limit, **QUICK) for limit in (0, None))
    assert result.points[0].efficiency > start.points[0].efficiency + 0.004
    assert result.distribution.design_esn0_db is None and "--probability 0.1" in result.distribution.command


def test_the_least_squares_of_any_scipy_find_the_nearest_fractions():
    assert optimize(6, max_degree=8, iterations=30, workers=1).points[0].efficiency > 0.87


def test_a_regular_ensemble_is_offered_further_degrees():
    result = optimize(ensemble="3,6", max_degree=4, iterations=400, workers=1)
    (point,), text = result.points, ensemble_text(result.ensemble)
    # The published design with bits of degree up to 4 has 0.9116.
    assert point.threshold_sigma > 0.91 and 0.99 < point.stability <= 1 and point.rate == pytest.approx(0.5)
    (again,) = analyze(ensemble=text[text.index("lambda") :], iterations=400)
    assert again.threshold_sigma == pytest.approx(point.threshold_sigma, abs=3e-4)


def test_a_protograph_is_offered_neighbouring_degrees():
    options = {"ensemble": "1 2 0 0 0\n0 3 1 1 1\n0 1 2 2 1", "puncture": 2, "channel": "bec", "iterations": 60}
    assert (
        optimize(**options, workers=1).points[0].threshold_probability
        > analyze(**options)[0].threshold_probability + 0.005
    )


def test_the_file_records_its_command(tmp_path):
    out = tmp_path / "my design.json"
    result = optimize("-2,1", precode=(3, 30), bicm=True, max_time=0, out=out, **QUICK)
    saved = load_distribution(out)
    assert saved == result.distribution and saved.name == "my design"
    assert result.stopped == "max_time" and "stopped early" in saved.source
    expected = "raptorsim optimize --snr=-2,1 --precode 3,30 --iterations 40 --max-degree 8 --bicm --max-time 0"
    assert shlex.split(saved.command) == [*expected.split(), "--out", str(out)]


def test_a_start_that_is_overwritten_is_spelt_out(tmp_path):
    out = tmp_path / "mine.json"
    out.write_text(json.dumps({"levels": [{"1": 0.1, "2": 0.5, "4": 0.4}]}))
    start = load_distribution(out)
    words = shlex.split(optimize(6, dist=out, out=out, max_time=0, **QUICK).distribution.command)
    assert load_distribution(words[words.index("--dist") + 1]) == start


def test_an_interrupt_keeps_the_best_design(tmp_path, monkeypatch, capsys):
    steps = iter(range(2))

    def step(self):
        if next(steps, None) is None:
            raise KeyboardInterrupt

    start = optimize(6, max_time=0, **QUICK)
    monkeypatch.setattr(progress.Progress, "step", step)
    result = optimize(6, out=tmp_path / "kept.json", progress=True, **QUICK)
    assert result.stopped == "interrupted"
    assert load_distribution(tmp_path / "kept.json") == result.distribution
    assert result.points[0].efficiency > start.points[0].efficiency
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the SNR"),
        ({"dist": "rfc5053"}, "no design SNR"),
        ({"snr": 6, "method": "annealing"}, "method must be one of lp, ar-de"),
        ({"snr": 6, "max_degree": 1}, "max_degree must be"),
        ({"snr": 6, "max_time": np.nan}, "max_time must be"),
        ({"snr": 6, "k": 5}, "k must be"),
        ({"snr": 6, "seed": -1}, "seed must be"),
        ({"snr": 6, "bicm": "no"}, "bicm must be"),
        ({"snr": 6, "channel": "block"}, "no density evolution"),
        ({"snr": 6, "puncture": 1}, "puncture applies to"),
        ({"ensemble": "3,6", "precode": "auto"}, "precode applies to"),
        ({"snr": -60}, "does not reach a BER"),
        ({"snr": 6, "dist": {"levels": [{2: 1.0}]}}, "no degree-1 outputs"),
        ({"snr": 6, "out": "."}, "not a regular file"),
        ({"ensemble": MULTI_EDGE, "k": 100}, "k applies to a Raptor design"),
        ({"ensemble": MULTI_EDGE, "snr": 1}, "snr applies to a Raptor design"),
    ],
)
def test_impossible_requests_are_named_and_write_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        optimize(**{"out": "design.json", **arguments})
    assert not list(tmp_path.iterdir())
