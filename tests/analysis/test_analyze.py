import json
import math
import threading

import numpy as np
import pytest
from analysis.ensembles import MULTI_EDGE, regular
from analysis.support import ber_by_iteration, load_scheme

import raptorsim as rs
from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.engine.densities import level_densities
from raptorsim.analysis.engine.evolution import Evolution
from raptorsim.analysis.engine.grid import Grid, entropy
from raptorsim.analysis.engine.search import hardest_success
from raptorsim.analysis.graphs.raptor import best_of_raptor
from raptorsim.api.analyze import analyze
from raptorsim.errors import InputError
from raptorsim.link.capacity import level_capacities
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation
from raptorsim.model.ensemble import CheckType, Ensemble, VariableType


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam", "256qam"])
@pytest.mark.parametrize("snr", [-10, 8, 25])
def test_densities_keep_the_capacity_of_each_level(modulation, channel, snr):
    link, grid = Link(Modulation(modulation), load_channel(channel), snr), Grid()
    densities = level_densities(link, grid)
    assert densities.sum(axis=1) == pytest.approx(1)
    assert 1 - densities @ entropy(grid.llrs) == pytest.approx(level_capacities(link), abs=2e-5)


@pytest.mark.parametrize(
    ("dist", "snr", "options"),
    [
        ("table1_4db", 4, {}),
        ("table1_8db", 8, {}),
        ("table1_6db", 6, {"inputs": "uniform", "iterations": 60}),
        ("rfc5053", 15, {"modulation": "64qam", "channel": "rayleigh", "precode": "2,40", "iterations": 300}),
    ],
)
def test_joint_is_never_worse_than_tandem(dist, snr, options):
    joint, tandem = (analyze(dist, snr, decoding=how, **options)[0] for how in ("joint", "tandem"))
    assert 0.5 < tandem.efficiency <= joint.efficiency < joint.efficiency_cap


def test_tandem_loses_where_the_precode_has_work_to_do():
    assert analyze("table1_8db", decoding="tandem")[0].efficiency < analyze("table1_8db")[0].efficiency - 0.05


def test_a_finer_grid_and_a_lower_target_change_little():
    scheme, goals = load_scheme("table1_6db"), (Goal(200), Goal(200, step=0.1), Goal(200, 1e-15))
    usual, finer, lower = (best_of_raptor(scheme, 6, goal)[0] for goal in goals)
    assert finer == pytest.approx(usual, abs=2e-4) and lower == pytest.approx(usual, abs=5e-4)


def test_qpsk_is_bpsk_with_twice_the_energy():
    (bpsk,) = analyze("rfc5053", 0, modulation="bpsk", iterations=100)
    (qpsk,) = analyze("rfc5053", 10 * math.log10(2), modulation="qpsk", iterations=100)
    assert qpsk.rate == pytest.approx(bpsk.rate, rel=2e-4)


def test_the_multi_edge_form_has_its_threshold_at_the_snr_analysed():
    (point,) = analyze("table1_6db", iterations=200)
    inputs = [node for node in point.ensemble.variables if node.channel == 0]
    assert sum(node.fraction for node in inputs) == pytest.approx(point.rate_lt)
    assert point.ensemble.rate == pytest.approx(0.95 * point.rate_lt)
    (threshold,) = analyze(ensemble=point.ensemble, iterations=200)
    assert threshold.modulation == "16qam"
    assert threshold.threshold_esn0_db == pytest.approx(6, abs=0.005)
    assert threshold.threshold_ebn0_db == pytest.approx(6 - 10 * math.log10(4 * point.rate), abs=0.005)


def test_one_channel_on_a_qam_is_the_mixture_of_its_levels():
    mixed, split = (analyze(ensemble=regular(3, 6, levels), modulation="16qam")[0] for levels in (1, 2))
    assert mixed.threshold_esn0_db == pytest.approx(split.threshold_esn0_db, abs=0.001)


def test_trace_ends_at_the_target_within_the_limit():
    (point,) = analyze("table1_6db", iterations=80, target_ber=1e-4, trace=True)
    bers = np.array(point.ber_by_iteration)
    assert len(bers) <= 80 and bers[-1] < 1e-4 <= bers[-2] and (np.diff(bers) < 0).all()
    longer = ber_by_iteration(load_scheme("table1_6db"), 6, point.rate_lt, 200)
    assert len(longer) == 200
    assert longer[: len(bers)] == pytest.approx(bers, rel=1e-3)
    assert json.loads(json.dumps(point.to_json(), allow_nan=False))["ber_by_iteration"] == list(bers)


def test_a_decoder_without_degree_one_outputs_stays_at_one_half():
    scheme = load_scheme({"levels": [{2: 0.9, 3: 0.1}]})
    assert ber_by_iteration(scheme, 20, 0.1, 500) == pytest.approx(0.5)


def test_rician_fading_spans_rayleigh_to_awgn():
    def sigma(**channel):
        return analyze(ensemble="3,6", iterations=30, **channel)[0].threshold_sigma

    assert sigma(channel="rician", rice_factor=0) == pytest.approx(sigma(channel="rayleigh"), abs=2e-4)
    assert sigma(channel="rician", rice_factor=5000) == pytest.approx(sigma(), abs=5e-4)


def test_a_raptor_code_on_erasures_is_as_efficient_at_any_probability():
    low, high = analyze("rfc5053", channel="bec", probability="0.1,0.2", inputs="uniform", iterations=60)
    assert low.efficiency == pytest.approx(high.efficiency, rel=1e-3)
    assert (high.esn0_db, high.probability, high.capacity) == (None, 0.2, pytest.approx(0.8))


def test_a_matrix_has_the_threshold_of_its_degrees():
    (point,) = analyze(matrix="0 1 2 3 4 5\n0 2 4 6 1 3\n0 3 6 2 5 1", lifting=7, iterations=50)
    assert point.threshold_sigma == analyze(ensemble="3,6", iterations=50)[0].threshold_sigma


def test_workers_change_nothing():
    one, two = (analyze("table1_6db", "4,6,8", iterations=50, workers=workers) for workers in (1, 2))
    assert one == two


def test_points_evolve_at_the_same_time(monkeypatch):
    both, waited, run = threading.Barrier(2, timeout=30), set(), Evolution.run

    def met(self, *arguments):
        if self.link not in waited:
            waited.add(self.link)
            both.wait()
        return run(self, *arguments)

    monkeypatch.setattr(Evolution, "run", met)
    assert len(analyze("table1_6db", "4,6", iterations=10, workers=2)) == len(waited) == 2


def test_a_rough_search_ends_within_its_step_of_the_exact_one():
    scheme = load_scheme("table1_6db")
    exact, rough = (best_of_raptor(scheme, 6, Goal(step=0.4, resolution=step))[0] for step in (2e-5, 1e-3))
    assert 0 <= exact - rough < 1e-3


@pytest.mark.parametrize("guess", [-500, 0, 137, 138, 5000])
def test_search_finds_the_last_success_from_any_guess(guess):
    def needed(position):
        return int(900 / math.sqrt(138 - position)) if position < 138 else None

    assert hardest_success(needed, 1000, guess, 10, -1000, 1000) == 137
    assert hardest_success(needed, 1000, guess, 10, 200, 1000) is None


UNEVEN = Ensemble((VariableType(0.7, 1, (3,)), VariableType(0.3, 2, (3,))), (CheckType(0.5, (6,)),))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a distribution"),
        ({"dist": "table1_6db", "ensemble": MULTI_EDGE}, "either a distribution"),
        ({"dist": {"levels": [{2: 1.0}]}, "snr": 6}, "no degree-1 outputs"),
        ({"dist": "table1_6db", "modulation": "64qam"}, "2 levels but 64qam has 3"),
        ({"dist": "rfc5053"}, "no design SNR"),
        ({"dist": "table1_6db", "target_ber": 1e-30}, "target_ber must be"),
        ({"dist": "table1_6db", "iterations": 0}, "iterations must be"),
        ({"dist": "table1_6db", "workers": 0}, "workers must be"),
        ({"dist": "table1_6db", "snr": -60}, "does not reach a BER"),
        ({"ensemble": MULTI_EDGE, "snr": 3}, "snr applies to a Raptor design"),
        ({"ensemble": MULTI_EDGE, "decoding": "tandem"}, "decoding applies to a Raptor design"),
        ({"ensemble": MULTI_EDGE, "iterations": 1}, "does not reach a BER"),
        ({"ensemble": regular(3, 6, 2), "modulation": "bpsk"}, "2 channels but bpsk has 1"),
        ({"ensemble": "3,6", "channel": "block"}, "block has no density evolution"),
        ({"ensemble": "3,6", "channel": "bec", "probability": 0.3}, "the threshold is found"),
        ({"ensemble": "3,6", "channel": "rician"}, "needs --rice-factor"),
        ({"ensemble": "3,6", "k": 100}, "k applies to a Raptor design or another code"),
        ({"ensemble": "3,6", "demapping": "twice"}, "demapping must be"),
        ({"dist": "table1_6db", "channel": "bsc"}, "give its probability"),
        ({"dist": "table1_6db", "puncture": 1}, "puncture applies to"),
        ({"dist": "table1_6db", "rate": 0.5}, "rate applies to --code"),
        ({"code": "nr", "k": 100}, "give --snr"),
        ({"code": "nr", "k": 100, "snr": 3, "rate": 0.5}, "the threshold is found"),
        ({"code": "nr", "k": 100, "snr": 3, "lifting": 4}, "lifting applies to .* a matrix"),
        ({"code": "nr", "k": 9000, "snr": 3}, "one code block"),
        ({"ensemble": UNEVEN}, "sends 0.7 of its bits on level 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        analyze(**arguments)


@pytest.mark.parametrize(("ensemble", "has_floor"), [("1 1 1 0\n1 2 0 1", True), ("3,6", False), ("2,4", False)])
def test_a_note_says_where_the_threshold_follows_the_target(ensemble, has_floor, caplog):
    low, high = (analyze(ensemble=ensemble, target_ber=ber)[0].threshold_esn0_db for ber in (1e-4, 1e-6))
    assert (high - low > 0.5) == ("follows --target-ber" in caplog.text) == has_floor


def test_objects_are_analysed_as_their_names_are():
    for code, named in (
        (rs.NrCode(40), {"code": "nr", "k": 40}),
        (rs.RaptorCode(99, "rfc5053", inputs="uniform"), {"dist": "rfc5053", "inputs": "uniform"}),
    ):
        (point,) = analyze(code=code, snr=0, modulation=Modulation("qpsk"), iterations=12, target_ber=0.01)
        assert [point] == analyze(**named, snr=0, modulation="qpsk", iterations=12, target_ber=0.01)
