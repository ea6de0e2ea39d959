import numba
import numpy as np
import pytest
from scipy import stats

from raptorsim.native import vector
from raptorsim.native.elementary import cosine_and_sine, exp, log
from raptorsim.native.memory import aligned_zeros, load_narrow, store
from raptorsim.native.random import random_words, shuffle, stream_key

RANDOM = np.random.default_rng(1)


def applied(function, values):
    return numba.njit(lambda values: np.array([function(value) for value in values]))(values)


@pytest.mark.parametrize(("real", "lowest", "tolerance"), [(np.float64, -700, 1e-13), (np.float32, -80, 5e-7)])
def test_exp_and_log_match_the_library(real, lowest, tolerance):
    x = np.concatenate([RANDOM.uniform(lowest, -lowest, 2000), RANDOM.uniform(-2, 2, 2000), [0]]).astype(real)
    powers = applied(exp, x)
    assert powers.dtype == real
    # The rounding of x itself grows with its size.
    assert (np.abs(powers / np.exp(x.astype(float)) - 1) < tolerance * np.maximum(1, abs(x) / 4)).all()
    y = np.exp(np.concatenate([x, -x]))
    np.testing.assert_allclose(applied(log, y), np.log(y.astype(float)), rtol=tolerance)


def test_sine_and_cosine_match_the_library():
    turns = np.linspace(-0.5, 0.5, 4001, dtype=np.float32)
    circle = np.exp(2j * np.pi * turns.astype(float))
    compiled = numba.njit(lambda turn: cosine_and_sine(turn))
    np.testing.assert_allclose([complex(*compiled(t)) for t in turns], circle, rtol=0, atol=5e-7)


@pytest.mark.parametrize("hidden", [set(), {"+avx512bw"}, {"+avx512bw", "+avx2"}], ids=["native", "avx2", "plain"])
def test_the_high_product_is_exact_with_each_instruction_set(hidden, monkeypatch):
    monkeypatch.setattr(vector, "_FEATURES", set(vector._FEATURES) - hidden)
    a, b = np.random.default_rng(2).integers(2**16, size=(2, vector.WIDTH))
    a[:3], b[:3] = (0, 2**15, 2**16 - 1), 2**16 - 1
    shorts = aligned_zeros((2 * vector.WIDTH,), np.int16)
    shorts[:] = np.concatenate([a, b]).astype(np.int16)
    numba.njit(lambda x: store(x, 0, vector.high_product(load_narrow(x, 0), load_narrow(x, 1))))(shorts)
    assert shorts[: vector.WIDTH].view(np.uint16).tolist() == (a * b >> 16).tolist()


def test_words_follow_the_documented_formula():
    def mixed(z):
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    assert mixed(0x9E3779B97F4A7C15) == 0xE220A8397B1DCDAF  # SplitMix64's first output for seed 0
    key = stream_key("test", 1)
    expected = [mixed(int(key) ^ mixed((i + 1) * 0x9E3779B97F4A7C15 % 2**64)) for i in range(2**40, 2**40 + 5)]
    assert random_words(key, 2**40, 5).tolist() == expected


def test_every_order_of_a_shuffle_is_equally_likely():
    counts = {}
    for seed in range(4800):
        shuffle(values := np.arange(4, dtype=np.int32), stream_key(seed))
        counts[tuple(values)] = counts.get(tuple(values), 0) + 1
    assert len(counts) == 24 and stats.chisquare(list(counts.values())).pvalue > 1e-3
