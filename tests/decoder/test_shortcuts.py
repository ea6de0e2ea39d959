"""Beliefs held as odds, and long rows that take turns: against float64, and against whole sweeps of LLRs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import received
from oracle import sweep as tanh_sweep
from scipy import stats

import raptorsim as rs
from raptorsim.decoder import frame_layout
from raptorsim.decoder.kernels.arithmetic import CERTAIN, LOUDEST, UNIT
from raptorsim.decoder.kernels.beliefs import ODDS, SUREST
from raptorsim.decoder.kernels.check_rule import scratch_for
from raptorsim.decoder.kernels.intake import GROUP
from raptorsim.decoder.kernels.schedule import OUTPUTS, Visit, _sweep, withdraw_parity
from raptorsim.decoder.kernels.tiles import blank_beliefs, edge_places, silent_checks, tiled
from raptorsim.decoder.receptions import Received
from raptorsim.decoder.setups import Setup
from raptorsim.decoder.turns import EVERY_ROW, TURNS, iterations_in, sweeps_for
from raptorsim.gf2.rows import Rows, starts_of
from raptorsim.native.memory import LANES


class InOdds:
    """Rows over 16 frames. LLRs have a column for each."""

    def __init__(self, rows, factors, llrs):
        self.rows, self.n = rows, len(llrs)
        self.tiles = tiled(rows, GROUP, self.n)
        self.checks, self.beliefs = silent_checks(self.tiles, ODDS), blank_beliefs(self.n, GROUP, ODDS)
        self.checks.factors.reshape(-1, LANES)[self.tiles.slots] = np.exp(factors)
        self.beliefs[: self.n] = np.exp(llrs)

    def sweep(self, turn=EVERY_ROW, fresh=0):
        tiles, scratch = len(self.tiles.starts) - 1, scratch_for(int(self.rows.degrees.max()))
        visit = Visit(0, 0, tiles, -1, 0, fresh, turn)
        _sweep(self.checks, OUTPUTS, visit, self.beliefs, self.beliefs, scratch, None, None, None)
        return self.llrs

    @property
    def llrs(self):
        return np.log(self.beliefs[: self.n].astype(float))

    @property
    def messages(self):
        held = self.checks.messages.reshape(-1, LANES)[edge_places(self.rows, self.tiles, GROUP)]
        return -np.log(held.astype(float))


def separate_rows(degrees):
    return Rows(starts_of(np.array(degrees)), np.arange(sum(degrees), dtype=np.int32))


@given(st.integers(1, 70), st.sampled_from([0.01, 1, 4]), st.integers(0, 99))
def test_messages_are_those_of_the_tanh_rule(degree, scale, seed):
    random, rows = np.random.default_rng(seed), separate_rows([degree] * 3)
    factors, llrs = random.normal(0, scale, (3, LANES)), random.normal(0, scale, (3 * degree, LANES))
    graph = InOdds(rows, factors, llrs)
    graph.sweep()
    for frame in range(LANES):
        expected = llrs[:, frame].copy()
        tanh_sweep(*rows, factors[:, frame].copy(), np.zeros(len(llrs)), expected, expected)
        # A second sweep hears the same, once the first one's messages are taken out.
        assert np.abs(graph.sweep()[:, frame] - expected).max() < 1e-5


def test_a_row_that_has_not_arrived_changes_no_bit_of_any_belief():
    llrs = np.random.default_rng(1).uniform(-60, 60, (28, LANES))
    graph = InOdds(separate_rows(range(1, 8)), np.zeros((7, LANES)), llrs)
    before = graph.llrs
    assert np.array_equal(graph.sweep(), before) and not graph.messages.any()


def test_a_belief_at_its_limit_stays_the_product_of_its_messages_and_comes_back():
    count, signs = 200, np.where(np.arange(LANES) % 2, 1, -1)
    rows = Rows(np.arange(count + 1), np.zeros(count, np.int32))
    graph = InOdds(rows, np.full((count, 1), CERTAIN * UNIT) * signs, np.zeros((1, LANES)))
    for _ in range(3):
        assert graph.sweep()[0] == pytest.approx(np.log(float(SUREST)) * signs)
        assert graph.messages.sum(axis=0) == pytest.approx(graph.llrs[0], abs=1e-4)
        assert (np.abs(graph.llrs - graph.messages) > LOUDEST * UNIT).all()
    graph.checks.factors[:] = np.exp(0.01)
    graph.sweep()
    assert graph.sweep()[0] == pytest.approx(count * 0.01, abs=1e-3)


def test_withdrawn_and_fresh_lanes_forget_their_messages_and_the_others_keep_theirs():
    random, rows = np.random.default_rng(1), separate_rows([3, 3, 4, 7])
    llrs = random.normal(0, 3, (17, LANES))
    graph, chosen = InOdds(rows, random.normal(0, 3, (4, LANES)), llrs), np.arange(LANES) == 5
    swept, both_rows = graph.sweep(), (1 | 1 << LANES) << 5
    withdraw_parity(graph.checks, graph.beliefs, both_rows)
    assert np.array_equal(graph.llrs[:, ~chosen], swept[:, ~chosen])
    assert np.abs(graph.llrs - llrs)[:, chosen].max() < 1e-6 < 0.1 < np.abs(swept - llrs)[:, chosen].max()
    graph.sweep()
    graph.beliefs[:17, 5] = np.exp(llrs[:, 5])
    assert graph.sweep(fresh=both_rows) == pytest.approx(swept, abs=1e-5)


def test_the_edges_counted_for_a_turn_are_those_that_it_visits():
    code, positions = rs.RaptorCode(950, "table1_6db"), np.arange(1900)
    turns = Setup(code, Received(positions, np.ones(0)), rs.Receiver(), GROUP).frame_layout.turns(True, 100)
    for rows, counted in (
        (code.rows_of(code.bits_at(positions)), turns.edges[:, 0]),
        (code.parity.rows, turns.parity_edges),
    ):
        visits = 0
        for turn in turns.order:
            graph = InOdds(rows, np.full((len(rows.degrees), LANES), 0.1), np.full((code.n, LANES), 9))
            graph.sweep(turn)
            visited = graph.messages[:, 0] > 0
            assert visited.sum() == counted[turn]
            visits += visited
        assert np.array_equal(visits, np.where(rows.degrees > 10, 1, TURNS).repeat(rows.degrees))


@given(st.integers(1, 10_000))
def test_a_limit_on_iterations_is_reached_and_not_passed(limit):
    for turns in (np.arange(TURNS), np.array([EVERY_ROW])):
        sweeps = sweeps_for(limit, turns)
        assert iterations_in(sweeps, turns) == limit == iterations_in(sweeps + 1, turns) - 1


def both_revisions(command, *arguments, **options):
    return [command(*arguments, **options, revision=revision)[0] for revision in (2, 3)]


def test_turns_give_the_same_failures_and_iterations_for_less_work():
    old, new = both_revisions(rs.ber, "table1_6db", k=1000, rate=0.5, snr=6.3, frames=1000, errors=0)
    differing = len(np.setxor1d(old.failed_frames, new.failed_frames))
    only_new = len(np.setdiff1d(new.failed_frames, old.failed_frames))
    assert 5 * differing < old.frame_errors and stats.binomtest(only_new, max(1, differing)).pvalue > 1e-3
    assert new.mean_iterations == pytest.approx(old.mean_iterations, rel=0.05)
    assert new.edge_updates < 0.85 * old.edge_updates


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "table1_6db", "iterations": 59},
        {"dist": "table1_6db", "schedule": "flooding"},
        {"dist": "table1_6db", "rule": "min-sum"},
        {"dist": "table1_6db", "precode": (3, 20)},
        {"dist": "opt_6db_k9500"},
        {"code": "nr"},
    ],
)
def test_other_decoders_visit_every_row_in_every_iteration(options):
    old, new = both_revisions(rs.ber, **options, k=1000, rate=0.5, snr=2, frames=2)
    assert (new.edge_updates, new.mean_iterations) == (old.edge_updates, options.get("iterations", 100))


def test_the_efficiency_is_that_of_revision_2_for_less_work():
    old, new = both_revisions(rs.simulate, "table1_6db", k=2000, frames=128, density_evolution=False)
    gaps = new.overheads - old.overheads
    assert abs(gaps.mean()) < 0.001 + 3 * stats.sem(gaps) and new.edge_updates < 0.7 * old.edge_updates


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "table1_6db", "k": 900, "step": 0.01},
        {"dist": "table1_6db", "k": 900, "step": 0.01, "demapping": "iterative", "crc": 16},
        {"dist": "table1_6db", "k": 900, "step": 0.01, "rule": "fast"},
        {"code": "nr", "k": 100, "snr": 5, "first_rate": 0.6, "demapping": "iterative"},
    ],
)
def test_a_frame_alone_ends_as_it_did_among_others(options, tmp_path, caplog):
    (point,) = rs.simulate(**options, frames=40, workers=1, density_evolution=False, out=tmp_path / "run.h5")
    replays = [rs.replay(tmp_path / "run.h5", frame) for frame in range(40)]
    assert "otherwise" not in caplog.text
    assert np.mean([len(replay.errors_by_iteration) for replay in replays]) == point.mean_iterations


def test_one_frame_gives_up_no_sooner_for_taking_turns(monkeypatch):
    code, random = rs.RaptorCode(1000, "table1_6db"), np.random.default_rng(1)
    frames = [received(code.encode(np.zeros(1000, int), 2000), -1.8, random, "bpsk") for _ in range(600)]

    def failures():
        decoders = [code.decoder() for _ in frames]
        for decoder, llrs in zip(decoders, frames, strict=True):
            decoder.add(llrs)
        return np.array([not decoder.decode().success for decoder in decoders])

    by_turns = failures()
    monkeypatch.setattr(frame_layout, "FEWEST_ITERATIONS", 1000)
    whole = failures()
    lost, won = (by_turns & ~whole).sum(), (whole & ~by_turns).sum()
    assert lost + won > 0 and stats.binomtest(lost, lost + won, alternative="greater").pvalue > 0.01
