import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from raptorsim.analysis.engine.densities import level_densities
from raptorsim.analysis.engine.grid import Grid
from raptorsim.link.channels import CHANNELS, load_channel
from raptorsim.link.demapper import demap
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation

# An SNR at which each modulation makes plenty of errors.
SNRS = {"bpsk": 0, "qpsk": 3, "16qam": 10, "64qam": 15, "256qam": 21, "1024qam": 27, "4096qam": 33}
SYMBOLS = 100_000


def signed_llrs(link):
    """By level, with the sign that makes a right decision positive; one axis, so that samples are independent."""
    bits = np.random.default_rng(1).integers(0, 2, (100, SYMBOLS // 50 * link.levels), dtype=np.uint8)
    llrs = link.llrs(bits, np.arange(100, dtype=np.uint64)) * (1 - 2.0 * bits)
    return llrs.reshape(SYMBOLS, link.levels, 2)[:, :, -1].T


def nearest_point_ber(link, level):
    """Cho and Yoon's closed form for Gray PAM, with level 1 the strongest."""
    size, axes, weight = 2**link.levels, min(2, link.bits_per_symbol), 2 ** (level - 1)
    distance = np.sqrt(6 / (axes * (size**2 - 1)) / link.n0)
    i = np.arange(size - size // 2**level)
    x = (2 * i + 1) * distance
    tails = stats.norm.sf(x) if link.channel.name == "awgn" else (1 - x / np.sqrt(2 + x**2)) / 2
    return 2 / size * np.sum((-1.0) ** (i * weight // size) * (weight - np.floor(i * weight / size + 0.5)) * tails)


def link_on(channel, modulation, esn0_db):
    """Any channel, so that a new one is tested as soon as its file exists."""
    loaded = load_channel(channel, rice_factor=3 if channel == "rician" else None)
    return Link(
        Modulation(modulation),
        loaded,
        loaded.operating_point_at(min(esn0_db, 3) if loaded.parameter == "probability" else esn0_db),
    )


def test_the_closed_form_gives_the_known_values():
    link = Link(Modulation("16qam"), load_channel("awgn"), 10)
    assert [nearest_point_ber(link, 1), nearest_point_ber(link, 2)] == pytest.approx([0.039330, 0.078655], abs=1e-6)


@pytest.mark.parametrize(
    ("modulation", "channel"), [(m, "awgn") for m in SNRS] + [("bpsk", "rayleigh"), ("qpsk", "rayleigh")]
)
def test_uncoded_ber_matches_the_closed_form(modulation, channel):
    """At these SNRs the bitwise decision and the nearest point differ far less than the sampling error."""
    link = Link(Modulation(modulation), load_channel(channel), SNRS[modulation])
    for level, llrs in enumerate(signed_llrs(link), 1):
        assert stats.binomtest(int((llrs < 0).sum()), SYMBOLS, nearest_point_ber(link, level)).pvalue > 1e-4


@pytest.mark.parametrize("channel", [name for name in CHANNELS if link_on(name, "bpsk", 0).channel.ergodic])
@pytest.mark.parametrize("modulation", SNRS)
def test_llrs_have_the_density_that_the_analysis_uses(modulation, channel):
    link, grid = link_on(channel, modulation, SNRS[modulation] - 4), Grid()
    borders = grid.llrs[4:-8:8] + (grid.llrs[1] - grid.llrs[0]) / 2
    wrong = 1 / (1 + np.exp(grid.llrs))
    for llrs, density in zip(signed_llrs(link), level_densities(link, grid), strict=True):
        for border in borders:
            if link.probability and np.abs(np.abs(llrs) - border).min() < grid.step:
                continue  # the grid splits a point mass between the two sides
            beyond = density * (grid.llrs > border)
            # Five standard errors at their largest, and a little for the grid's own rounding.
            tolerance = 5 * 0.5 / np.sqrt(SYMBOLS) + 0.002
            assert np.mean(llrs > border) == pytest.approx(beyond @ (1 - wrong), abs=tolerance)
            assert np.mean(llrs < -border) == pytest.approx(beyond @ wrong, abs=tolerance / 2)


def test_noise_is_gaussian_into_its_tails_and_no_two_frames_share_it():
    link = Link(Modulation("bpsk"), load_channel("awgn"), 0)
    llrs = link.llrs(np.zeros((200, 20_000), np.uint8), np.arange(200, dtype=np.uint64))
    noise = (llrs.astype(float) / 4 - 1) * np.sqrt(2)
    borders = np.array([-np.inf, *np.linspace(-4.5, 4.5, 37), np.inf])
    counts = np.bincount((4 * noise.ravel() + 19).clip(0, 37).astype(int))
    expected = np.diff(stats.norm.cdf(borders)) * noise.size
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert np.abs(np.corrcoef(noise, dtype=np.float32) - np.eye(200)).max() < 5.5 / np.sqrt(20_000)
    powers = noise**2
    for lag in (1, 256, 512):
        assert abs(np.mean(powers[:, lag:] * powers[:, :-lag]) - 1) < 5 * 3.5 / np.sqrt(noise.size)


@pytest.mark.parametrize("modulation", SNRS)
@pytest.mark.parametrize("gain_db", [-20, 0, 10, 200])
def test_float32_llrs_are_exact_up_to_60(modulation, gain_db):
    link, amplitudes = (
        Link(Modulation(modulation), load_channel("awgn"), SNRS[modulation] + gain_db),
        Modulation(modulation).amplitudes,
    )
    random = np.random.default_rng(1)
    power = random.exponential(size=3001)
    matched = power * random.choice(amplitudes, 3001) + random.normal(0, np.sqrt(power * link.n0 / 2))
    metrics = amplitudes[:, None] * (2 * matched - amplitudes[:, None] * power) / link.n0
    exact = [
        logsumexp(metrics[~ones], 0) - logsumexp(metrics[ones], 0) for ones in Modulation(modulation).labels.T == 1
    ]
    demap(matched[None], power, 1 / link.n0, amplitudes, None, llrs := np.empty((link.levels, 3001), np.float32))
    np.testing.assert_allclose(np.clip(llrs, -60, 60), np.clip(exact, -60, 60), rtol=0, atol=2e-5)


@pytest.mark.parametrize("modulation", SNRS)
def test_every_bit_reaches_its_own_place(modulation):
    link = Link(Modulation(modulation), load_channel("awgn"), 70)
    bits = np.random.default_rng(1).integers(0, 2, (3, 701 * link.bits_per_symbol), dtype=np.uint8)
    assert np.array_equal(link.llrs(bits, np.arange(3, dtype=np.uint64)) < 0, bits)


def test_the_axes_of_a_symbol_share_their_fading_and_symbols_do_not():
    llrs = Link(Modulation("qpsk"), load_channel("rayleigh"), 40).llrs(
        np.zeros((20, 2000), np.uint8), np.arange(20, dtype=np.uint64)
    )
    first, second = llrs.reshape(-1, 2).T
    assert np.corrcoef(first, second)[0, 1] > 0.999
    assert abs(np.corrcoef(first[1:], second[:-1])[0, 1]) < 4 / np.sqrt(len(first))


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "64qam"])
@pytest.mark.parametrize("symbols", [1, 7, 50, 128, 255, 513])
def test_a_frame_gets_the_same_llrs_alone_as_among_others(modulation, channel, symbols):
    link, keys = link_on(channel, modulation, 5), np.arange(23, dtype=np.uint64)
    bits = np.random.default_rng(1).integers(0, 2, (23, symbols * link.bits_per_symbol), dtype=np.uint8)
    alone = [link.llrs(bits[[frame]], keys[[frame]])[0] for frame in range(23)]
    assert np.array_equal(link.llrs(bits, keys), alone)
