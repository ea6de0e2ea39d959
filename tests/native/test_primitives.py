import numpy as np
from scipy import stats

from raptorsim.native.elementary import cosine_and_sine, exp_of_negative, log
from raptorsim.native.random import random_words, shuffle, stream_key

RANDOM = np.random.default_rng(1)


def test_elementary_functions_match_the_library():
    x = np.concatenate([RANDOM.uniform(-700, 0, 500), RANDOM.uniform(-2, 0, 500), [0]])
    np.testing.assert_allclose([exp_of_negative(v) for v in x], np.exp(x), rtol=1e-12)
    np.testing.assert_allclose([log(v) for v in np.exp([*x, *-x])], [*x, *-x], rtol=1e-13, atol=1e-14)
    turns = np.linspace(-0.5, 0.5, 1001)
    np.testing.assert_allclose([complex(*cosine_and_sine(t)) for t in turns], np.exp(2j * np.pi * turns), atol=1e-11)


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
