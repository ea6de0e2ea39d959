"""A base graph whose parity is a staircase, and designs with a base for each range of k."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs

CHECKS = ((1, 2, 3, 4, 5), (1, 2, 3, 5, 6), (1, 3, 4, 6, 7), (2, 3, 4, 7))
BASE = rs.StreamBase(CHECKS, (((1,),), ((2,),), ((3, 4),)), staircase=True)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(32, 400))
def test_the_message_comes_first_and_the_word_meets_every_check(k):
    code = rs.RaptorCode(k, rs.Distribution(({1: 1},), base=BASE))
    messages = np.random.default_rng(k).integers(0, 2**63, (1, k), np.uint64)
    (word,), matrix = code.parity.encode(messages), code.precode_matrix()
    assert matrix.m == code.n - k == 4 * -(-k // 3) and (word[:k] == messages[0]).all()
    assert not np.bitwise_xor.reduceat(word[matrix.indices], matrix.indptr[:-1]).any()


def test_a_long_one_needs_no_dense_elimination():
    assert len(rs.RaptorCode(30_000, rs.Distribution(({1: 1},), base=BASE)).parity._gap_columns) == 0


@pytest.mark.parametrize("checks", [CHECKS[::-1], (*CHECKS[:3], (2, 3, 7)), (*CHECKS[:3], (2, 3, 4, 7, 7))])
def test_other_checks_are_no_staircase(checks):
    with pytest.raises(rs.InputError, match="a staircase has column 4"):
        rs.StreamBase(checks, BASE.outputs, staircase=True)


def test_each_length_takes_its_base_and_the_file_keeps_all():
    middle, short = (rs.StreamBase(CHECKS, BASE.outputs, seed, staircase=True) for seed in (2, 3))
    design = rs.Distribution(({1: 1},), base=BASE, shorter=((900, middle), (100, short)))
    assert rs.load_distribution(design.to_json()) == design and design.to_json()["version"] == 3
    assert [design.for_length(k).base.seed for k in (99, 100, 899, 900)] == [3, 2, 2, 1]
    with pytest.raises(rs.InputError, match="must fall"):
        rs.Distribution(({1: 1},), base=BASE, shorter=((100, short), (900, middle)))
