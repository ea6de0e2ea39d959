"""Lifted codes, against a plain erasure recursion on every edge and against the protograph as an ensemble."""

import numpy as np
import pytest
from analysis.support import load_scheme
from codes.support import nr_recipe
from hypothesis import given, settings
from hypothesis import strategies as st

from raptorsim.analysis import evaluation
from raptorsim.analysis.engine.decoding import Decoding, Goal
from raptorsim.analysis.evaluation import quick_efficiency
from raptorsim.analysis.graphs.protograph import protograph_graph
from raptorsim.api.analyze import analyze
from raptorsim.errors import InputError
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation
from raptorsim.model.matrix_ensemble import protograph_ensemble


def erasures(protograph, count, probability, iterations):
    """The share of message bits that are still erased after each iteration."""
    base, size = protograph.base > 0, protograph.lifting
    erased = probability ** np.bincount(protograph.order(count), minlength=base.shape[1] * size).astype(float)
    erased[protograph.known] = 0
    from_checks = np.ones(base.shape)

    def others(values):
        return np.array([np.delete(values, i, axis=0).prod(axis=0) for i in range(len(values))])

    for _ in range(iterations):
        to_checks = erased.reshape(-1, size).mean(axis=1) * others(from_checks) * base
        from_checks = np.where(base, 1 - others(1 - to_checks.T).T, 1)
        yield (erased * from_checks.prod(axis=0).repeat(size))[: protograph.k].mean()


@settings(max_examples=10)
@given(st.sampled_from(["nr-bg1", "nr-bg2"]), st.integers(32, 3000), st.floats(0.08, 0.8))
def test_erasures_with_fillers_and_repeats(code, k, rate):
    protograph, count, probability = nr_recipe(code, k, "bpsk").ensemble(), round(k / rate), 0.85 * (1 - rate)
    link, goal = Link(Modulation("bpsk"), load_channel("bec"), probability), Goal(6, 1e-9, 0.4)
    evolution = Decoding(protograph_graph(protograph, count, Modulation("bpsk")), link, "once", goal).evolution
    bers = evolution.advance(evolution.start.copy(), 6)[:, 0]
    assert 2 * bers == pytest.approx(list(erasures(protograph, count, probability, 6)), abs=1e-5)


def test_the_efficiency_is_where_the_erasures_just_die_out():
    (point,) = analyze(code="nr", k=500, channel="bec", probability=0.3, iterations=25)
    protograph = nr_recipe("nr", 500, "bpsk").ensemble()
    enough, too_few = (list(erasures(protograph, int(500 / point.rate) + more, 0.3, 25))[-1] / 2 for more in (2, -1))
    assert enough < 1e-6 < too_few
    assert point.efficiency == pytest.approx(point.rate / 0.7)
    assert point.to_json()["esn0_db"] is None and point.to_json()["probability"] == 0.3


def test_a_threshold_is_that_of_the_rows_that_were_sent():
    base = nr_recipe("nr-bg1", 8448, "bpsk").ensemble().base[:4, :26]
    options = {"modulation": "bpsk", "iterations": 20, "target_ber": 1e-3}
    (lifted,) = analyze(code="nr", k=8448, rate=22 / 24, **options)
    (plain,) = analyze(ensemble=protograph_ensemble(base, [0, 1]), **options)
    # One is judged on its message bits, and the other on all.
    assert lifted.rate == pytest.approx(plain.rate)
    assert lifted.threshold_esn0_db == pytest.approx(plain.threshold_esn0_db, abs=0.02)


def test_the_interleaver_puts_the_first_columns_on_the_strong_level():
    protograph = nr_recipe("nr-bg2", 3840, "16qam", rate=0.5).ensemble()
    graph = protograph_graph(protograph, 7680, Modulation("16qam"))
    levels = [graph.level_shares()[node.channel].argmax() for node in graph.variables]
    assert levels == [0] * 2 + [1] * 10 + [2] * 10
    assert [pairing.channels for pairing in graph.pairings] == [(i, i + 10) for i in range(1, 11)]


def test_the_quick_figure_lies_a_little_above_a_separate_simulation():
    assert 0.977 < quick_efficiency(load_scheme(code="nr", k=8448, modulation="16qam"), 12) < 0.99


def test_a_code_with_too_many_edges_has_no_quick_figure(monkeypatch):
    monkeypatch.setattr(evaluation, "_MOST_EDGE_TYPES", 300)
    with pytest.raises(InputError, match="edge types"):
        quick_efficiency(load_scheme(code="nr", k=8448), 3)
