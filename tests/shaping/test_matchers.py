import itertools
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import raptorsim as rs


def all_messages(bits):
    return np.array(list(itertools.product((0, 1), repeat=bits)))


def sphere_of(amplitudes):
    """The count of blocks within an energy, and their total energy, in Python's whole numbers."""

    @cache
    def within(length, energy):
        if length == 0 or energy < length:
            return int(energy >= length), 0
        parts = [(a * a, *within(length - 1, energy - a * a)) for a in range(1, 2 * amplitudes, 2)]
        return sum(count for _, count, _ in parts), sum(own * count + rest for own, count, rest in parts)

    return within


@pytest.mark.parametrize(
    ("amplitudes", "length", "bits", "most", "mean"),
    [(4, 4, 4, 28, 5.2105), (4, 96, 168, 1120, 11.4263), (8, 32, 72, 784, 23.1684)],
)
def test_a_sphere_is_the_smallest_that_holds_the_bits_in_lexical_order(amplitudes, length, bits, most, mean):
    matcher, within = rs.Matcher("ess", amplitudes, length, bits), sphere_of(amplitudes)
    count, energy = within(length, matcher.max_energy)
    assert matcher.max_energy == most and energy / count / length == pytest.approx(mean, abs=5e-5)
    assert within(length, most - 8)[0] < 2**bits <= count and matcher.mean_energy <= mean
    messages = np.random.default_rng(1).integers(0, 2, (20, bits))
    messages[0], messages[1] = 0, 1
    for message, block in zip(messages, matcher.match(messages).tolist(), strict=True):
        before = sum(
            within(length - 1 - place, most - sum(a * a for a in block[:place]) - smaller**2)[0]
            for place in range(length)
            for smaller in range(1, block[place], 2)
        )
        assert before == int("".join(map(str, message)), 2)


def test_the_composition_of_96_amplitudes():
    matcher = rs.Matcher("ccdm", amplitudes=4, length=96, bits=168)
    blocks = matcher.match(np.random.default_rng(1).integers(0, 2, (70, 168)))
    assert (np.sort(blocks) == np.repeat([1, 3, 5, 7], [37, 30, 19, 10])).all()
    assert (matcher.max_energy, matcher.mean_energy) == (1272, pytest.approx(13.25))
    assert matcher.rate_loss == pytest.approx(-sum(c / 96 * math.log2(c / 96) for c in (37, 30, 19, 10)) - 1.75)


@pytest.mark.parametrize("kind", ["ess", "ccdm"])
@pytest.mark.parametrize(("amplitudes", "length", "bits"), [(4, 6, 7), (2, 12, 9), (3, 7, 5), (2, 2, 1)])
def test_of_all_blocks_exactly_those_matched_are_words(kind, amplitudes, length, bits):
    matcher, messages = rs.Matcher(kind, amplitudes, length, bits), all_messages(bits)
    words = matcher.match(messages)
    assert matcher.probabilities == pytest.approx(np.bincount(words.ravel() // 2, minlength=amplitudes) / words.size)
    blocks = np.array(list(itertools.product(range(1, 2 * amplitudes, 2), repeat=length)))
    assert np.array_equal(blocks[matcher.is_word(blocks)], words)
    assert np.array_equal(matcher.unmatch(words), messages)
    with pytest.raises(rs.InputError, match="is no word"):
        matcher.unmatch(blocks)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(["ess", "ccdm"]), st.sampled_from([2, 4, 8]), st.integers(32, 300), st.floats(0.02, 0.8))
@example("ess", 2, 3000, 0.7)
@example("ess", 4, 600, 0.8)
@example("ess", 32, 40, 0.9)
@example("ess", 4, 40, 1.0)
@example("ccdm", 32, 4096, 0.9)
@example("ccdm", 4, 32768, 0.001)
def test_matchers_are_invertible_and_keep_to_their_energy(kind, amplitudes, length, share):
    bits, random = max(1, int(share * length * math.log2(amplitudes))), np.random.default_rng(length)
    matcher, messages = rs.Matcher(kind, amplitudes, length, bits), random.integers(0, 2, (12, bits))
    messages[0], messages[1], messages[2, bits // 2 :], messages[3, bits // 3 :] = 0, 1, 0, 1
    blocks = matcher.match(messages)
    assert np.array_equal(matcher.unmatch(blocks), messages) and np.array_equal(matcher.match(messages[5]), blocks[5])
    assert (blocks**2).sum(axis=1).max() <= matcher.max_energy and matcher.rate_loss > -1e-9
    # A damaged block is no word, or that of another message.
    damaged = np.roll(blocks, 1, axis=1)
    damaged[0] = 2 * amplitudes - 1
    words = damaged[matcher.is_word(damaged)]
    assert np.array_equal(matcher.match(matcher.unmatch(words)), words)


def test_the_probabilities_of_a_long_sphere_are_those_sent():
    matcher = rs.Matcher("ess", 4, 400, 640)
    ranks = matcher.match(np.random.default_rng(1).integers(0, 2, (500, 640))).ravel() // 2
    assert np.bincount(ranks) / len(ranks) == pytest.approx(matcher.probabilities, abs=4 * 0.5 / len(ranks) ** 0.5)


def test_probabilities_set_the_words_and_so_the_bits():
    wanted = np.array([37, 30, 19, 10]) / 96
    assert rs.Matcher("ccdm", 4, 96, probabilities=wanted).bits == 168
    sphere = rs.Matcher("ess", 4, 96, probabilities=wanted)
    assert sphere.max_energy == 1272 and sphere.bits == sphere_of(4)(96, 1272)[0].bit_length() - 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rs.Matcher("ccdm", 4, 96, 190), "carries at most 182 bits"),
        (lambda: rs.Matcher("ess", 4, 96, 193), "192"),
        (lambda: rs.Matcher("hess", 4, 96, 100), "ess"),
        (lambda: rs.Matcher("ess", 4, 96), "bits"),
        (lambda: rs.Matcher("ess", 4, 8, probabilities=[1, 1]), "each of 4 amplitudes"),
        (lambda: rs.Matcher("ess", 4, 4, 4).match([0, 1]), "takes 4 bits"),
        (lambda: rs.Matcher("ess", 4, 4, 4).unmatch([1, 1, 1]), "gives 4 amplitudes"),
        (lambda: rs.Matcher("ess", 4, 4, 4).unmatch([1, 1, 1, 9]), "from 1 to 7, not 9"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(rs.InputError, match=cause):
        call()
