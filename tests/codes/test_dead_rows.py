"""The rows of a matrix that its puncturing leaves dead."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.codes.matrix.dead_rows import LiveCode
from raptorsim.codes.nr.graph import table_of
from raptorsim.gf2.rows import row_sums

QUICK = {"frames": 320, "iterations": 8, "workers": 1}


def half_of_graph_2():
    """At rate 1/2 its first 12 rows are live. They have 82 of its 197 entries."""
    return rs.load_matrix(table_of(2).to_json(), lifting=12, puncture="23-52")


@pytest.mark.parametrize("receiver", [{}, {"schedule": "flooding"}])
def test_the_same_frames_fail_with_less_work(receiver):
    options = {"matrix": half_of_graph_2(), "snr": -1.2, "errors": 0, **QUICK, **receiver}
    (live,), (whole,) = rs.ber(**options), rs.ber(revision=4, **options)
    assert 20 < live.frame_errors < 300 and np.array_equal(live.failed_frames, whole.failed_frames)
    assert (live.bit_errors, live.n, live.settings["revision"]) == (whole.bit_errors, 52 * 12, 5)
    for point, entries in ((live, table_of(2).base[:12].sum()), (whole, 197)):
        assert point.edge_updates == 12 * entries * point.runs[0].tally.iterations


def test_a_saved_curve_goes_on_with_its_dead_rows(tmp_path):
    options = {"matrix": half_of_graph_2(), "snr": 0, "errors": 0, "out": tmp_path / "a.h5", **QUICK}
    (saved,) = rs.ber(revision=4, **options | {"frames": 16})
    assert rs.ber(**options)[0].settings == saved.settings and saved.settings["revision"] == 3


def test_a_matrix_with_none_keeps_its_revision():
    matrix = rs.load_matrix(table_of(2).to_json(), lifting=12)
    assert rs.ber(matrix=matrix, snr=0, **QUICK | {"frames": 1})[0].settings["revision"] == 3


@given(st.integers(0, 10**6))
def test_the_live_part_sends_the_same_bits_and_has_no_dead_row(seed):
    random = np.random.default_rng(seed)
    checks = np.hstack([random.random((6, 5)) < 0.5, np.tril(random.random((6, 6)) < 0.3) | np.eye(6, dtype=bool)])
    punctured = random.permutation(11)[:5]
    whole = rs.LdpcCode(rs.load_matrix(checks.astype(int), puncture=punctured + 1))
    live, messages = LiveCode(whole), random.integers(0, 2, (8, 5))
    assert np.array_equal(live.encode(messages, 6), whole.encode(messages, 6))
    assert not row_sums(live.checks, live.words(random.integers(0, 2**63, (1, 5), np.uint64))).any()
    unknown = np.setdiff1d(punctured, whole.message_columns)
    while (dead := checks[:, unknown[checks[:, unknown].sum(axis=0) == 1]].any(axis=1)).any():
        checks = checks[~dead]
    assert len(live.checks.degrees) == (len(checks) or 6)
