"""Constellations with no Gray order and no symmetry, against plain sums over their points."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import raptorsim as rs
from raptorsim.analysis.engine.densities import level_densities
from raptorsim.analysis.engine.grid import Grid, entropy
from raptorsim.link.capacity import capacity, level_capacities, parallel_capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.demapper import DemapRule, likelihoods_of, llrs_of
from raptorsim.link.link import Link
from raptorsim.report.constellation import plot_constellation

KEYS = np.arange(50, dtype=np.uint64)


def scattered(levels, planar=True, seed=1):
    values = np.random.default_rng(seed).normal(0.3, 1, (1 << levels, 2))
    return rs.Modulation(points=values @ [1, 1j]) if planar else rs.Modulation(axis=values[:, 0])


def plain_llrs(modulation, y, gain, n0, add=logsumexp, priors=0.0):
    q = modulation.bits_per_symbol
    labels, priors = (np.arange(1 << q)[:, None] >> np.arange(q)[::-1]) & 1, np.broadcast_to(priors, (len(y), q))
    metrics = -(np.abs(y - gain * modulation.points[:, None]) ** 2) / n0 - labels @ priors.T
    return (np.transpose([add(metrics[bit == 0], 0) - add(metrics[bit == 1], 0) for bit in labels.T]) - priors).ravel()


@pytest.mark.parametrize(
    ("name", "capacities"),
    [
        ("8psk", [1.8621, 1.8408, 2.6774, 2.6773, 2.9904, 2.9904]),
        ("16apsk", [1.9807, 1.8970, 3.1568, 3.1194, 3.9108, 3.9079]),
        ("32apsk", [2.0200, 1.8238, 3.3289, 3.1382, 4.5281, 4.4737]),
    ],
)
def test_capacities_of_a_separate_implementation(name, capacities):
    links = [Link(rs.Modulation(name), load_channel(), snr) for snr in (5, 10, 15)]
    assert [f(link) for link in links for f in (capacity, parallel_capacity)] == pytest.approx(capacities, abs=6e-5)


def test_a_shaped_axis_comes_as_near_to_shannon_as_in_a_separate_implementation():
    sizes = np.array([0.1214, 0.3729, 0.6852, 1.1733])
    shaped = rs.Modulation(axis=[*sizes, *-sizes])
    shares = [shaped.capacity(snr) / np.log2(1 + 10 ** (snr / 10)) for snr in range(0, 21, 4)]
    assert shares == pytest.approx([0.996, 0.990, 0.979, 0.964, 0.931, 0.860], abs=6e-4)


@pytest.mark.parametrize(
    ("name", "demapper", "llrs"),
    [
        ("8psk", "exact", [3.53829, 8.66957, 0.37759]),
        ("16apsk", "exact", [-0.26822, -1.41210, 3.95644, 1.94718]),
        ("16apsk", "max-log", [-0.70490, -0.94036, 3.36944, 1.68472]),
    ],
)
def test_llrs_of_a_separate_implementation(name, demapper, llrs):
    assert rs.Modulation(name).demap([0.6 + 0.3j], 0.2, demapper=demapper) == pytest.approx(llrs, abs=6e-6)


@settings(max_examples=30)
@given(st.integers(1, 12), st.booleans(), st.sampled_from(["exact", "max-log"]), st.integers(-5, 1), st.integers(0, 99))
def test_demapping_is_the_sum_over_all_points(levels, planar, demapper, log_n0, seed):
    modulation, random = scattered(levels if planar else (levels + 1) // 2, planar, seed), np.random.default_rng(seed)
    (y, gain), n0 = random.normal(size=(2, 35, 2)) @ [1, 1j], 10.0**log_n0
    add, priors = np.max if demapper == "max-log" else logsumexp, random.normal(0, 3, (3, modulation.bits_per_symbol))
    expected = plain_llrs(modulation, y, gain, n0, add)
    np.testing.assert_allclose(modulation.demap(y, n0, gain, demapper=demapper), expected, rtol=1e-9, atol=1e-8)
    extrinsic = modulation.demap(y[:3], n0, gain[:3], priors=priors.ravel(), demapper=demapper)
    np.testing.assert_allclose(extrinsic, plain_llrs(modulation, y[:3], gain[:3], n0, add, priors), 1e-9, 1e-8)


@pytest.mark.parametrize("levels", [1, 2, 3])
@pytest.mark.parametrize(("planar", "max_log"), [(True, False), (False, False), (False, True)])
def test_a_receiver_that_misjudges_noise_that_varies(levels, planar, max_log):
    modulation, random, rule = scattered(levels, planar), np.random.default_rng(1), DemapRule(max_log, -3)
    (y, gain), n0 = random.normal(size=(2, 2, 600, 2)) @ [1, 1j], random.uniform(0.5, 2, 600)
    taken = np.tile(n0, 2) * 10**0.3
    expected = plain_llrs(modulation, y.ravel(), gain.ravel(), taken, np.max if max_log else logsumexp)
    np.testing.assert_allclose(llrs_of(modulation, y, gain, n0, rule).ravel(), expected, atol=2e-5)
    logs = np.log(likelihoods_of(modulation, y, gain, n0, rule).reshape(1 << levels, -1))
    first = logs.reshape(2, len(logs) // 2, -1).max(axis=1) if max_log else logsumexp(np.split(logs, 2), axis=1)
    np.testing.assert_allclose(first[0] - first[1], expected[modulation.groups(len(expected))[:, 0]], atol=2e-5)


def test_a_misjudged_snr_scales_the_llrs_of_the_same_noise():
    link, bits = Link(rs.Modulation("qpsk"), load_channel("rayleigh"), 3), np.zeros((len(KEYS), 20), np.uint8)
    np.testing.assert_allclose(link.llrs(bits, KEYS, DemapRule(snr_error=10)), 10 * link.llrs(bits, KEYS), rtol=1e-6)
    with pytest.raises(rs.InputError, match="bsc has no SNR"):
        Link(rs.Modulation("bpsk"), load_channel("bsc"), 0.1).llrs(bits, KEYS, DemapRule(snr_error=1))


@pytest.mark.parametrize(
    ("levels", "planar", "channel", "snr"),
    [(1, True, "awgn", 0), (3, True, "rayleigh", 12), (9, True, "awgn", 18), (1, False, "awgn", 9)]
    + [(2, False, "awgn", 25), (3, False, "rayleigh", 20)],
)
def test_sent_bits_capacity_and_densities_agree_on_each_level(levels, planar, channel, snr):
    link, grid = Link(scattered(levels, planar), load_channel(channel), snr), Grid()
    bits = np.random.default_rng(1).integers(0, 2, (len(KEYS), 601, levels, link.modulation.axes), dtype=np.uint8)
    llrs = link.llrs(bits.reshape(len(KEYS), -1), KEYS).reshape(bits.shape)
    doubts = (np.logaddexp(0, (2.0 * bits - 1) * llrs) / np.log(2)).mean(axis=3).reshape(-1, levels)
    error = doubts.std(axis=0) / np.sqrt(len(doubts))
    assert (np.abs(1 - doubts.mean(axis=0) - level_capacities(link)) < 4 * error + 1e-4).all()
    assert 1 - level_densities(link, grid) @ entropy(grid.llrs) == pytest.approx(level_capacities(link), abs=3e-4)
    assert min(level_capacities(link)) < 0.99


@pytest.mark.parametrize("snr", [-60, 0, 22, 100])
def test_a_turned_qam_in_the_plane_has_the_capacities_of_its_axis(snr):
    qam = rs.Modulation("64qam")
    plane, axis = (Link(each, load_channel(), snr) for each in (rs.Modulation(points=qam.points * np.exp(0.3j)), qam))
    assert capacity(plane) == pytest.approx(capacity(axis), rel=1e-6)
    assert level_capacities(plane) == pytest.approx(np.repeat(level_capacities(axis), 2), abs=1e-6)


def test_the_drawing_puts_each_label_on_its_point(tmp_path):
    from matplotlib.figure import Figure

    plot_constellation("8psk", ax=(axes := Figure().add_subplot()))
    angles = {text.get_text(): np.angle(complex(*text.xy), deg=True) % 360 for text in axes.texts}
    assert [angles[f"{j:03b}"] for j in range(8)] == pytest.approx([45, 0, 180, 225, 90, 315, 135, 270])
    plot_constellation(scattered(2), tmp_path / "points.svg")
    assert ">10<" in (tmp_path / "points.svg").read_text()
