"""Density evolution of staged streams describes the graph that the encoder deals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from analysis.support import ber_by_iteration, load_scheme

import raptorsim as rs

SAMPLE = rs.load_distribution(Path(__file__).parents[1] / "data" / "distribution_v2.json")
DRAWN = rs.Distribution(SAMPLE.levels, stages=SAMPLE.stages[:1], demapping="iterative")
SYSTEMATIC = rs.Distribution(SAMPLE.levels, stages=SAMPLE.stages[1:])


@pytest.mark.parametrize(
    ("design", "snr", "rate"),
    [(DRAWN, 4, 0.45), (replace(DRAWN, decks=()), 4, 0.45), (SYSTEMATIC, 3, 0.5)],
    ids=["three decks", "one deck", "systematic"],
)
def test_flooding_on_a_long_code_follows_it(design, snr, rate):
    for iterations in (1, 4, 12):
        (point,) = rs.ber(design, snr, k=60_000, rate=rate, schedule="flooding", iterations=iterations, frames=16)
        expected = ber_by_iteration(load_scheme(design), snr, point.rate * point.n / point.k, iterations)[-1]
        # One graph is itself a sample, about as variable as one frame on it.
        assert point.ber == pytest.approx(expected, abs=np.sqrt(point.frames) * np.ptp(point.ber_ci) / 1.5 + 1e-3)
    assert expected > 0.01


def test_a_lifted_base_follows_it_on_all_columns():
    """The columns differ, so the message bits alone would not show the mean over all."""
    code, qam, n0, bits = rs.RaptorCode(120_000, SAMPLE), rs.Modulation("16qam"), 10**-0.1, 288_000
    noise = np.random.default_rng(1).normal(0, np.sqrt(n0 / 2), (bits // 4, 2)) @ [1, 1j]
    decoder = code.decoder(schedule="flooding")
    decoder.add_symbols(qam.map(code.encode(np.zeros(code.k, int), bits)) + noise, n0, qam)
    for expected in ber_by_iteration(load_scheme(SAMPLE), 1, code.n / bits, 12):
        decoder.decode(1)
        ber = np.mean(1 - np.sign(decoder._engine._last.batch.memory.beliefs[: code.n])) / 2
        # The grid takes the faintest LLRs for ties, which adds up to 0.004 here.
        assert ber == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / code.n) + 0.004)
    assert expected > 0.01


def test_a_stream_that_never_changes_has_the_efficiency_of_its_distribution():
    plain = rs.load_distribution("table1_6db")
    staged = replace(plain, stages=(rs.Stage(0.7, plain.levels),), decks=())
    assert rs.analyze(staged, iterations=100)[0].efficiency == pytest.approx(0.930, abs=1e-3)
