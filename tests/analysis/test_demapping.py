"""The demapper as a node of density evolution."""

import logging

import numpy as np
import pytest

from raptorsim.analysis.engine import demapper
from raptorsim.analysis.engine.evolution import Evolution
from raptorsim.analysis.engine.graph import Graph, Pairing
from raptorsim.analysis.engine.grid import Grid, entropy, tables
from raptorsim.api.analyze import analyze
from raptorsim.link.capacity import level_capacities
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation
from raptorsim.model.distribution import Distribution
from raptorsim.model.ensemble import CheckType, VariableType
from raptorsim.model.precode import Precode

TRIAL = Distribution(
    ({1: 0.01, 2: 0.8, 3: 0.19}, {3: 0.06, 4: 0.46, 5: 0.05, 6: 0.15, 8: 0.1, 15: 0.18}),
    precode=Precode.regular(3, 90),
    demapping="iterative",
    stream_version=2,
)
GRID = Grid()


def informations(link, priors, pairings):
    """What the demapper says of each class, when the checks tell class i the spectrum priors[i]."""
    units = [tuple(row) for row in np.eye(len(priors), dtype=int).tolist()]
    bits = [VariableType(1.0, number, unit) for number, unit in enumerate(units, 1)]
    graph = Graph(bits, [CheckType(1.0, unit) for unit in units], bits, pairings)
    evolution = Evolution(graph, link, GRID, "iterative", frozen=range(len(priors)))
    state = evolution.start.copy()
    state[: len(priors)] = priors
    evolution.advance(state, 1)
    return 1 - state[len(priors) :] @ tables(GRID).meters[1]


def gaussian_spectrum(mean):
    """Of a consistent Gaussian LLR, in closed form."""
    return np.exp(-mean * (0.25 + (np.pi / GRID.top * np.arange(GRID.size)) ** 2))


@pytest.mark.parametrize(
    ("dist", "snr", "demapping", "expected"),
    [
        ("table1_4db", 4, "iterative", 0.9276),
        (TRIAL, 4, "once", 0.9036),
        (TRIAL, 4, None, 0.9812),
        (TRIAL, 2, None, 0.9262),
    ],
)
def test_figures_of_a_separate_implementation(dist, snr, demapping, expected):
    (point,) = analyze(dist, snr, demapping=demapping)
    assert point.efficiency == pytest.approx(expected, abs=1e-3)
    assert (point.efficiency_cap == 1) == (point.demapping == "iterative") == (demapping != "once")
    assert point.published_efficiency is None


@pytest.mark.parametrize(
    ("modulation", "channel", "snr"), [("16qam", "awgn", 2), ("64qam", "rayleigh", 8), ("256qam", "awgn", 11)]
)
def test_the_node_follows_sampled_symbols_and_priors(modulation, channel, snr):
    rng, qam, symbols = np.random.default_rng(3), Modulation(modulation), 40_000
    link, means = Link(Modulation(modulation), load_channel(channel), snr), np.array([2.0, 0.7, 4.0, 1.2])[: qam.levels]
    signs = rng.choice([1, -1], (symbols, qam.levels, 2))
    priors = signs * rng.normal(means[:, None], np.sqrt(2 * means[:, None]), signs.shape)
    gain = np.sqrt(rng.exponential(size=symbols)) if channel == "rayleigh" else 1.0
    y = gain * qam.map(signs.ravel() < 0) + np.sqrt(link.n0 / 2) * (rng.normal(size=(symbols, 2)) @ [1, 1j])

    def doubts(known):
        llrs = qam.demap(y, link.n0, gain, priors=known.ravel()).reshape(signs.shape)
        return (np.logaddexp(0, -signs * llrs) / np.log(2)).mean(axis=2)

    gains = doubts(0 * priors) - doubts(priors)
    computed = informations(link, [gaussian_spectrum(m) for m in means], [Pairing(1, tuple(range(1, qam.levels + 1)))])
    error = gains.std(axis=0) / np.sqrt(symbols)
    assert gains.mean(axis=0).max() > 8 * error.max()
    assert (np.abs(computed - level_capacities(link) - gains.mean(axis=0)) < 4 * error + 2e-4).all()


def test_chosen_partners_obey_the_chain_rule():
    link, sure, unknown = Link(Modulation("16qam"), load_channel(), 3), np.zeros(GRID.size), np.ones(GRID.size)
    strong, helped, weak, _ = informations(
        link, [sure, unknown, unknown, sure], [Pairing(1, (1, 3)), Pairing(3, (2, 4))]
    )
    assert strong == pytest.approx(level_capacities(link)[0], abs=2e-5)
    assert strong + weak == pytest.approx(link.informations[0] / 2, abs=2e-5)
    assert helped + level_capacities(link)[1] == pytest.approx(link.informations[0] / 2, abs=2e-5)


def test_independent_bits_gain_nothing():
    once, again = (
        analyze("rfc5053", 0, modulation="qpsk", demapping=how, iterations=30)[0] for how in ("once", "iterative")
    )
    assert once.efficiency == again.efficiency


def test_a_note_says_that_the_first_stream_ties_partners(caplog):
    with caplog.at_level(logging.INFO, "raptorsim"):
        analyze(TRIAL, 4, iterations=30)
        assert "stream version 1" not in caplog.text
        analyze("table1_6db", demapping="iterative", iterations=30)
    assert "stream version 1" in caplog.text


@pytest.mark.parametrize(("levels", "snr", "tolerance"), [(3, 8, 0.001), (7, 14, 0.015)])
def test_the_node_follows_sampled_symbols_on_scattered_points(levels, snr, tolerance, monkeypatch):
    """Seven levels have sampled tables. The tolerance is three standard errors of those."""
    monkeypatch.setattr(demapper, "_SYMBOLS", 2048)
    rng, symbols, means = np.random.default_rng(3), 300_000 >> levels, np.linspace(1, 6, levels)
    link = Link(Modulation(points=rng.normal(0.3, 1, (1 << levels, 2)) @ [1, 1j]), load_channel(), snr)
    signs = rng.choice([1, -1], (symbols, levels))
    priors = signs * rng.normal(means, np.sqrt(2 * means), signs.shape)
    y = link.modulation.map(signs.ravel() < 0) + np.sqrt(link.n0 / 2) * (rng.normal(size=(symbols, 2)) @ [1, 1j])
    doubts = entropy(np.abs(link.modulation.demap(y, link.n0, priors=priors.ravel()))).reshape(signs.shape)
    computed = informations(link, [gaussian_spectrum(m) for m in means], [Pairing(1, tuple(range(1, levels + 1)))])
    assert (np.abs(1 - doubts.mean(axis=0) - computed) < 4 * doubts.std(axis=0) / np.sqrt(symbols) + tolerance).all()
    assert (computed - level_capacities(link)).max() > 0.1
