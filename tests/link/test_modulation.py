import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import raptorsim as rs
from raptorsim.link.capacity import parallel_capacity
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.named import QAM_LEVELS

QAM = rs.Modulation("16qam")


def constellation(qam):
    labels = np.array(list(itertools.product((0, 1), repeat=qam.bits_per_symbol)))
    return labels, qam.map(labels.ravel())


def test_labels_are_those_of_ts_38_211():
    labels, points = constellation(QAM)
    s = 1 - 2 * labels.T
    np.testing.assert_allclose(points, (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / np.sqrt(10))
    labels, points = constellation(rs.Modulation("64qam"))
    s = 1 - 2 * labels.T
    np.testing.assert_allclose(
        points * np.sqrt(42), s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))
    )


def test_a_known_demapping():
    expected = [2.124452, 8.126883, 2.124452, -1.997524]
    np.testing.assert_allclose(QAM.demap([(1 + 3j) / np.sqrt(10)], n0=0.2), expected, atol=1e-6)


@pytest.mark.parametrize("name", QAM_LEVELS)
@pytest.mark.parametrize("n0", [1e-4, 1e-6, 1e-30])
def test_noiseless_points_have_unit_energy_and_the_right_signs(name, n0):
    labels, points = constellation(qam := rs.Modulation(name))
    llrs = qam.demap(points, n0)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert np.isfinite(llrs).all() and np.array_equal(llrs < 0, labels.ravel()) and llrs.all()


def test_a_far_point():
    assert np.sign(QAM.demap([100 + 100j], 0.1)).tolist() == [1, 1, -1, -1]


@given(
    st.sampled_from(["bpsk", "qpsk", "16qam", "64qam", "256qam"]),
    st.complex_numbers(max_magnitude=3),
    st.complex_numbers(max_magnitude=2),
    st.floats(-4, 2),
)
def test_demapping_is_the_sum_over_the_whole_constellation(name, y, gain, log_n0):
    labels, points = constellation(qam := rs.Modulation(name))
    metrics = -(np.abs(y - gain * points) ** 2) / 10**log_n0
    expected = [logsumexp(metrics[bit == 0]) - logsumexp(metrics[bit == 1]) for bit in labels.T]
    np.testing.assert_allclose(qam.demap([y], 10**log_n0, gain), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda: QAM.demap([1j], 0),
        lambda: QAM.demap([1j], -1),
        lambda: QAM.demap([1j], np.nan),
        lambda: QAM.demap([np.nan], 1),
        lambda: QAM.demap([1, 1], 1, gain=[1, 1, 1]),
        lambda: QAM.map([0, 1, 1]),
        lambda: QAM.map([0, 1, 2, 1]),
        lambda: rs.Modulation("7psk"),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(rs.InputError):
        call()


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"])
def test_extrinsic_llrs_are_a_sum_over_all_points(name):
    qam, random, n0 = rs.Modulation(name), np.random.default_rng(1), 0.3
    q = qam.bits_per_symbol
    labels = (np.arange(2**q)[:, None] >> np.arange(q)) & 1
    y, gain = random.normal(size=(2, 5, 2)) @ [1, 1j]
    priors = random.normal(0, 3, (5, q))
    posterior = np.exp(-(np.abs(y - gain * qam.map(labels.ravel())[:, None]) ** 2) / n0 - labels @ priors.T)
    expected = np.log(((1 - labels).T @ posterior) / (labels.T @ posterior)).T - priors
    assert qam.demap(y, n0, gain, priors=priors.ravel()) == pytest.approx(expected.ravel(), abs=1e-9)
    assert qam.demap(y, n0, gain, priors=np.zeros(5 * q)) == pytest.approx(qam.demap(y, n0, gain), abs=1e-9)


@pytest.mark.parametrize("size", [1e3, 1e300, np.inf])
def test_sure_priors_that_contradict_the_signal_leave_the_llr_of_two_points(size):
    qam, sent = rs.Modulation("16qam"), np.array([0, 0, 0, 0])
    y = qam.map(sent)
    distances = [abs(y[0] - qam.map([bit, 1, 1, 1])[0]) ** 2 for bit in (0, 1)]
    llrs = qam.demap(y, 0.1, priors=np.full(4, -size))
    assert np.isfinite(llrs).all() and llrs[0] == pytest.approx((distances[1] - distances[0]) / 0.1)
    assert not np.isnan(qam.demap(y, 1e-320, priors=np.full(4, -size))).any()


def boltzmann(name, nu):
    points = rs.Modulation(name).points
    return rs.Modulation(name, probabilities=np.exp(-nu * np.abs(points / np.abs(points.real).min()) ** 2))


@pytest.mark.parametrize(
    ("name", "nu", "snr", "expected"),
    [("16qam", 0.1, 6, (3.7864, 2.2793, 2.2737)), ("256qam", 0.01, 18, (7.4657, 5.9587, 5.9540))],
)
def test_shaped_points_have_the_rates_of_a_separate_implementation(name, nu, snr, expected):
    shaped = boltzmann(name, nu)
    for same in (shaped, rs.Modulation(points=shaped.points, probabilities=shaped.probabilities)):
        once = parallel_capacity(Link(same, load_channel("awgn"), snr))
        assert (same.entropy, same.capacity(snr), once) == pytest.approx(expected, abs=1e-4)
        assert same.probabilities @ np.abs(same.points) ** 2 == pytest.approx(1)
        assert rs.Modulation.from_json(same.to_json()) == same != rs.Modulation(name)
    assert not shaped.is_planar


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam", "8psk"])
@pytest.mark.parametrize("is_product", [True, False])
def test_demapping_weighs_points_by_their_probabilities_and_symbols_by_their_noise(name, is_product):
    plain, random = rs.Modulation(name), np.random.default_rng(2)
    shares = random.random(len(plain.amplitudes if is_product else plain.points))
    shares[0] *= plain.levels == 1
    shaped, q = rs.Modulation(name, probabilities=shares), plain.bits_per_symbol
    if not is_product:
        assert shaped.probabilities == pytest.approx(shares / shares.sum())
    y, n0 = random.normal(size=(7, 2)) @ [1, 1j], random.uniform(0.1, 2, 7)
    joint = shaped.probabilities[:, None] * np.exp(-(np.abs(y - 0.8j * shaped.points[:, None]) ** 2) / n0)
    ones = (np.arange(1 << q) >> np.arange(q)[::-1, None]) & 1
    expected = np.log((1 - ones) @ joint / (ones @ joint)).T.ravel()
    assert shaped.demap(y, n0, 0.8j) == pytest.approx(expected, abs=1e-9)
    assert shaped.demap(y, n0, 0.8j, priors=np.zeros(7 * q)) == pytest.approx(expected, abs=1e-9)
    members, likelihoods = shaped.likelihoods(y, n0, 0.8j)
    ones = shaped.labels.T
    assert np.log((1 - ones) @ likelihoods / (ones @ likelihoods)) == pytest.approx(expected[members.T], abs=1e-9)


def test_points_may_coincide():
    doubled = rs.Modulation(points=[1, 1, -1, -1])
    assert doubled.capacity(3) == pytest.approx(rs.Modulation("bpsk").capacity(3), abs=1e-6)
    assert doubled.demap([0.3], 0.5) == pytest.approx([2.4, 0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"points": [2, 2]}, "coincide"),
        ({"name": "qpsk", "probabilities": [1, 0]}, "coincide"),
        ({"name": "16qam", "probabilities": [1, 2]}, "each of the 16 points"),
        ({"name": "qpsk", "probabilities": [2, -1]}, "negative"),
        ({"name": "qpsk", "probabilities": [0, 0]}, "not all 0"),
    ],
)
def test_points_that_cannot_be_sent_are_refused(arguments, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.Modulation(**arguments)
