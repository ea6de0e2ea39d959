import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raptorsim.decoder.kernels import check_rule
from raptorsim.decoder.kernels.arithmetic import CERTAIN, LOUDEST, UNIT
from raptorsim.decoder.kernels.schedule import OUTPUTS, Memory, Visit, _sweep
from raptorsim.decoder.kernels.tiles import blank_beliefs, silent_checks, tiled
from raptorsim.decoder.turns import EVERY_ROW
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.native.vector import WIDTH


def memory_of(tiles, n):
    beliefs, scratch = blank_beliefs(n, WIDTH), check_rule.scratch_for(int(np.diff(tiles.starts).max()))
    return Memory(
        silent_checks(tiles),
        silent_checks(tiles),
        beliefs,
        beliefs,
        False,
        np.array([OUTPUTS]),
        False,
        scratch,
        *[None] * 4,
    )


def sweep(memory):
    tiles = len(memory.lt.starts) - 1
    visit = Visit(0, 0, tiles, -1, 0, 0, EVERY_ROW)
    _sweep(memory.lt, OUTPUTS, visit, memory.beliefs, memory.beliefs, memory.scratch, None, None, None)


def sent(factors, incoming):
    """What separate checks send, in units: one for each factor and row of `incoming`."""
    incoming = np.array(incoming)
    n = incoming.size
    tiles = tiled(Rows(np.arange(0, n + 1, incoming.shape[1]), np.arange(n, dtype=np.int32)), WIDTH, n)
    memory = memory_of(tiles, n)
    memory.lt.factors[tiles.slots], memory.beliefs[:n] = factors, incoming.ravel()
    sweep(memory)
    return memory.beliefs[:n].reshape(incoming.shape) - incoming


def box_plus(a, b):
    return np.logaddexp(0, a + b) - np.logaddexp(a, b)


def test_a_degree_one_output_sends_its_own_llr_at_every_size():
    factors = np.arange(-CERTAIN, CERTAIN + 1)
    assert np.array_equal(sent(factors, np.zeros((len(factors), 1), int))[:, 0], factors)


def test_a_degree_two_output():
    first, second = sent([round(2 / UNIT)], [[0, round(3 / UNIT)]])[0] * UNIT
    assert first == pytest.approx(1.693454, abs=UNIT) and second == 0


def test_a_zero_anywhere_silences_every_other_edge():
    random = np.random.default_rng(1)
    incoming = random.integers(-9000, 9000, (5000, 6))
    assert not sent(np.zeros(5000), incoming).any()
    incoming[:, 2] = 0
    assert not np.delete(sent(random.integers(-9000, 9000, 5000), incoming), 2, axis=1).any()


def exact(factors, incoming):
    degree = incoming.shape[1]
    expected = np.repeat(factors[:, None] * UNIT, degree, axis=1)
    for other in range(degree):
        expected = np.where(np.arange(degree) == other, expected, box_plus(expected, incoming[:, [other]] * UNIT))
    return expected


@given(st.integers(2, 70), st.sampled_from([0.1, 1, 5, 20, 1000]), st.integers(0, 99))
def test_messages_are_exact_to_one_unit(degree, scale, seed):
    random = np.random.default_rng(seed)
    factors = np.clip(random.normal(0, scale / UNIT, 40), -CERTAIN, CERTAIN).astype(int)
    incoming = random.normal(0, scale / UNIT, (40, degree)).astype(int)
    expected = exact(factors, np.clip(incoming, -LOUDEST, LOUDEST))
    assert np.abs(sent(factors, incoming) * UNIT - expected).max() < UNIT


@pytest.mark.parametrize("degree", [2, 3, 4, 5, 6, 7, 60])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_cap_on_what_a_check_hears_shows_only_in_the_largest_messages(degree, sign):
    factors = np.arange(-CERTAIN, CERTAIN + 1, 50)
    incoming = np.full((len(factors), degree), sign * 10**6)
    errors = np.abs(sent(factors, incoming) * UNIT - exact(factors, incoming)).max(axis=1)
    assert errors.max() < 0.04 and errors[np.abs(factors) * UNIT < 16].max() < UNIT


@pytest.mark.parametrize("degree", [2, 3, 6])
@pytest.mark.parametrize("esn0_db", [-20, -30, -40])
def test_faint_messages_favour_neither_bit(degree, esn0_db):
    """A bit adds up thousands of these, so a bias far below one unit would favour some payloads."""
    random, count = np.random.default_rng(1), 200_000
    factors = np.rint(random.normal(0, np.sqrt(8 * 10 ** (esn0_db / 10)) / UNIT, count)).astype(int)
    incoming = random.normal(0, 3 / UNIT, (count, degree)).astype(int)
    messages = sent(factors, incoming)[:, 0]
    biases = (messages + sent(-factors, incoming)[:, 0]) / 2
    signal = np.mean(messages.astype(float) ** 2) * UNIT / 2
    assert abs(biases.mean()) < 0.003 * signal + 4 * biases.std() / np.sqrt(count)


def test_the_order_of_steps_for_other_cpus_gives_the_same_messages(monkeypatch):
    random, degrees, n = np.random.default_rng(1), np.repeat(np.arange(1, 12), WIDTH), 300
    tiles = tiled(Rows(starts_of(degrees), random.integers(0, n, degrees.sum(), np.int32)), WIDTH, n)
    ours, theirs = (memory_of(tiles, n) for _ in range(2))
    ours.lt.factors[:] = theirs.lt.factors[:] = random.integers(-9000, 9000, len(degrees))
    ours.beliefs[:n] = theirs.beliefs[:n] = random.integers(-9000, 9000, n)
    sweep(ours)
    monkeypatch.setattr(check_rule, "MANY_REGISTERS", not check_rule.MANY_REGISTERS)
    update_tile = numba.njit(check_rule.update_tile.py_func, error_model="numpy")
    for tile in range(len(tiles.starts) - 1):
        update_tile(theirs.lt, tile, theirs.beliefs, theirs.beliefs, None, theirs.scratch, None)
    assert ours.lt.messages.any() and np.array_equal(ours.lt.messages, theirs.lt.messages)
