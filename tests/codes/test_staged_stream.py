import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import raptorsim as rs
from raptorsim.codes.raptor.graph import raptor_edges, raptor_graph
from raptorsim.gf2.rows import joined

DATA = Path(__file__).parents[1] / "data"
SAMPLE = rs.load_distribution(DATA / "distribution_v2.json")
PLAIN = replace(rs.load_distribution("table1_6db"), stream_version=2)
STAGED = rs.Distribution(SAMPLE.levels, stages=SAMPLE.stages)
THREE_LEVELS = replace(rs.load_distribution("opt_64qam"), stages=(rs.Stage(systematic=True),))
DESIGNS = st.sampled_from([SAMPLE, PLAIN, STAGED, THREE_LEVELS])


def rows_of(design, k, count, start=0, inputs="balanced"):
    return raptor_graph(design, k, inputs, 1)[1].rows(start, count)


def listed(rows):
    return [row.tolist() for row in np.split(rows.indices, rows.indptr[1:-1])][: len(rows.degrees)]


@given(
    DESIGNS,
    st.sampled_from([32, 37, 100, 501]),
    st.booleans(),
    st.sampled_from([0, 0, 10**6 + 1, 2**48 - 3000]),
    st.integers(0, 1500),
    st.integers(0, 1500),
)
def test_any_stretch_equals_that_of_a_longer_call_and_no_output_repeats_a_bit(design, k, uniform, far, offset, count):
    precode, graph = raptor_graph(design, k, "uniform" if uniform and not design.base else "balanced", 1)
    whole = listed(graph.rows(far, 3000))
    assert listed(graph.rows(far + offset, count)) == whole[offset : offset + count]
    assert precode.k == k and max(map(max, whole)) < precode.n
    assert all(0 < len(set(row)) == len(row) <= graph.max_degree for row in whole)


@given(st.integers(32, 400), st.integers(1, 500))
def test_each_deck_keeps_the_bits_balanced_across_stages(k, symbols):
    design = replace(STAGED, stages=STAGED.stages[:1])
    n, rows = raptor_graph(design, k, "balanced", 1)[0].n, rows_of(design, k, 4 * symbols)
    for low, high in [(1, 2), (3, 4), (5, 9)]:
        own = rows.selected(np.flatnonzero((rows.degrees >= low) & (rows.degrees <= high)))
        assert np.ptp(np.bincount(own.indices, minlength=n)) <= 1


def test_each_stage_has_its_length_and_its_degrees():
    degrees = rows_of(replace(STAGED, stages=STAGED.stages[:1]), 8000, 12_000).degrees.reshape(-1, 2, 2)
    for symbols, levels in [(degrees[:1000], STAGED.stages[0].levels), (degrees[1000:], STAGED.levels)]:
        for own, level in zip(symbols.transpose(1, 0, 2), levels, strict=True):
            assert set(own.ravel()) == set(level)
            assert all(abs((own == degree).sum() - own.size * share) < 8 for degree, share in level.items())


@pytest.mark.parametrize(("version", "independent"), [(1, False), (2, True)])
def test_partner_bits_have_independent_degrees_from_version_2(version, independent):
    design = rs.Distribution(({2: 0.3, 3: 0.7},) * 6, stream_version=version)
    degrees = rows_of(design, 1000, 24_000).degrees.reshape(-1, 6, 2).transpose(1, 0, 2).reshape(6, -1)
    correlations = np.corrcoef(degrees)[np.triu_indices(6, 1)]
    assert (np.abs(correlations).max() < stats.norm.isf(1e-3) / np.sqrt(4000)) == independent


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_a_systematic_stage_sends_the_message_and_then_the_parity(levels):
    code = rs.RaptorCode(101, rs.Distribution(({2: 1.0},) * levels, stages=(rs.Stage(systematic=True),)))
    message = np.random.default_rng(1).integers(0, 2, code.k)
    assert np.array_equal(code.encode(message, code.k) ^ code.encode(0 * message, code.k), message)
    assert sorted(rows_of(code.distribution, code.k, code.n).indices) == list(range(code.n))


def test_a_lifted_base_has_its_protograph_and_no_4_cycles():
    size, base = 101, SAMPLE.base
    precode, graph = raptor_graph(SAMPLE, 4 * size, "balanced", 1)
    outputs = graph.rows(0, 8 * size)
    by_level = np.arange(8 * size).reshape(-1, 2, 2).transpose(1, 0, 2).reshape(2, -1, size)
    rows = joined([precode.rows, outputs.selected(by_level.transpose(1, 0, 2).ravel())])
    matrix = sparse.csr_matrix((np.ones(len(rows.indices)), rows.indices, rows.indptr)).toarray()
    blocks = matrix.reshape(len(base.rows), size, base.columns, size)
    counts = np.array([np.bincount(row, minlength=base.columns + 1)[1:] for row in base.rows])
    assert (blocks.sum(axis=3) == counts[:, None]).all() and (blocks.sum(axis=1) == counts[..., None]).all()
    assert np.triu(matrix @ matrix.T, 1).max() == 1


def test_the_shifts_leave_fewer_6_cycles_than_chance():
    size = 101
    rows = raptor_graph(SAMPLE, 4 * size, "balanced", 1)[0].rows
    matrix = sparse.csr_matrix((np.ones(len(rows.indices)), rows.indices, rows.indptr))
    meetings = (matrix @ matrix.T).toarray() * (1 - np.eye(3 * size))
    # Three checks that meet in pairs close a 6-cycle, unless they meet in one bit, as those of 3 columns do.
    assert np.trace(meetings @ meetings @ meetings) == 6 * 3 * size


@pytest.mark.parametrize("design", [SAMPLE, STAGED, THREE_LEVELS])
def test_the_estimate_of_edges_is_close(design):
    precode, graph = raptor_graph(design, 2000, "balanced", 1)
    for bits in (1000, 4500, 12_000):
        edges = len(precode.rows.indices) + len(graph.rows(0, bits).indices)
        assert raptor_edges(design, 2000, bits) == pytest.approx(edges, rel=0.01)


def test_stretches_decode_in_any_order_with_gaps():
    code = rs.RaptorCode(200, SAMPLE, seed=5)
    decoder = code.decoder()
    for start, count in [(10**12 + 1, 101), (433, 150), (3, 70), (250, 99)]:
        decoder.add(9 - 18.0 * code.encode(b"staged", count, start), start)
    assert decoder.decode_bytes() == b"staged"


@pytest.mark.parametrize("case", json.loads((DATA / "stream_v2.json").read_text()))
def test_streams_of_version_2_never_change_and_still_decode(case):
    code = rs.RaptorCode(**{"distribution": SAMPLE} | case["code"])
    bits = code.encode(case["payload"].encode(), case["count"], case["start"])
    assert code.stream_version == 2 and hashlib.sha256(bits.tobytes()).hexdigest() == case["sha256"]
    decoder = code.decoder()
    decoder.add(9 - 18.0 * bits, case["start"])
    assert decoder.decode_bytes() == case["payload"].encode()


@pytest.mark.parametrize(
    ("options", "cause"), [({"precode": (3, 60)}, "takes no other"), ({"inputs": "uniform"}, "cannot be uniform")]
)
def test_a_base_takes_no_option_that_it_would_ignore(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.RaptorCode(100, SAMPLE, **options)
