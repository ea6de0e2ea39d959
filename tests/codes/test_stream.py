import gc
import hashlib
import json
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import raptorsim as rs
from raptorsim.codes.raptor.lt_graph import LtGraph
from raptorsim.model.options import INPUTS

LEVELS = rs.load_distribution("table1_6db").levels


@given(
    st.sampled_from([32, 36, 100, 500]),
    st.sampled_from(["table1_6db", "shokrollahi", "opt_64qam"]),
    st.sampled_from(INPUTS),
    st.sampled_from([0, 10**6 + 1, 2**48 - 3000]),
    st.integers(0, 1500),
    st.integers(0, 1500),
)
def test_any_stretch_equals_that_of_a_longer_call(k, design, inputs, base, offset, count):
    code, message = rs.RaptorCode(k, design, inputs=inputs), np.random.default_rng(k).integers(0, 2, k)
    whole = code.encode(message, 3000, base)
    assert np.array_equal(code.encode(message, count, base + offset), whole[offset : offset + count])


@given(st.integers(34, 400), st.integers(1, 3000), st.sampled_from(INPUTS))
def test_no_output_repeats_an_input_and_balanced_prefixes_are_balanced(n, count, inputs):
    rows = LtGraph(n, LEVELS, inputs, seed=n).rows(0, count)
    assert all(len(set(row)) == len(row) <= n // 2 for row in np.split(rows.indices, rows.indptr[1:-1]))
    assert inputs == "uniform" or np.ptp(np.bincount(rows.indices, minlength=n)) <= 1


def test_each_level_has_its_own_degrees():
    degrees = LtGraph(10_000, LEVELS, "balanced", 1).rows(0, 20_000).degrees.reshape(-1, 2, 2)
    for index, level in enumerate(LEVELS):
        counts = np.bincount(degrees[:, index].ravel())
        assert set(np.flatnonzero(counts)) <= set(level)
        assert all(abs(counts[degree] - 10_000 * share) < 8 for degree, share in level.items())


def test_uniform_inputs_have_poisson_degrees():
    degrees = np.bincount(LtGraph(10_000, ({3: 1.0},), "uniform", 1).rows(0, 10_000).indices, minlength=10_000)
    expected = np.append(stats.poisson.pmf(range(9), 3), stats.poisson.sf(8, 3)) * 10_000
    assert stats.chisquare(np.bincount(np.minimum(degrees, 9)), expected).pvalue > 1e-3


def test_the_scrambler_hides_an_all_zero_message():
    bits = rs.RaptorCode(100, "table1_6db").encode(np.zeros(100, int), 40_000)
    assert stats.binomtest(int(bits.sum()), len(bits)).pvalue > 1e-3


def test_a_short_code_states_its_degree_cap():
    code = rs.RaptorCode(36, "shokrollahi")
    assert code.max_degree == code.n // 2 < 66


@pytest.mark.parametrize("case", json.loads((Path(__file__).parents[1] / "data" / "stream_v1.json").read_text()))
def test_streams_of_version_1_never_change_and_still_decode(case):
    code, payload = rs.RaptorCode(**case["code"], stream_version=1), case["payload"].encode()
    bits = code.encode(payload, case["count"], case["start"])
    assert hashlib.sha256(bits.tobytes()).hexdigest() == case["sha256"]
    assert np.packbits(bits).tobytes().hex().startswith(case["first_bytes"])
    stored = np.unpackbits(np.frombuffer(bytes.fromhex(case["first_bytes"]), np.uint8))
    decoder = code.decoder()
    decoder.add(9 - 18.0 * np.concatenate([stored, bits[len(stored) :]]), case["start"])
    assert decoder.decode_bytes() == payload


def test_memory_stays_flat_over_hundreds_of_codes():
    design = rs.load_distribution("table1_6db")

    def held_after(seeds):
        for seed in seeds:
            rs.RaptorCode(32, design, seed)
        gc.collect()
        # Python's method cache keeps up to 90 kB of attribute names, by chance.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    held_after(range(100))
    tracemalloc.start()
    try:
        assert -held_after(range(100, 150)) + held_after(range(150, 550)) < 400 * 16
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda code: rs.RaptorCode(31, "table1_6db"), "k must"),
        (lambda code: rs.RaptorCode(10**6 + 1, "table1_6db"), "k must"),
        (lambda code: rs.RaptorCode(10**6, "table1_6db", precode=(59, 60)), "limit"),
        (lambda code: rs.RaptorCode(100, "table1_6db", stream_version=3), "stream_version"),
        (lambda code: code.encode(np.zeros(99), 10), "100 bits"),
        (lambda code: code.encode(np.full(100, 2), 10), "only 0 and 1"),
        (lambda code: code.encode(np.zeros(100), -1), "stretch"),
        (lambda code: code.encode(np.zeros(100), 10**12), "stretch"),
        (lambda code: code.encode(np.zeros(100), 10, 2**48), "start"),
        (lambda code: code.encode(bytes(code.max_bytes + 1), 10), "CRC"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(rs.InputError, match=cause):
        call(rs.RaptorCode(100, "table1_6db"))
