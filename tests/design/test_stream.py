"""The search for one stream that serves many SNRs."""

import itertools
import shlex
import signal

import numpy as np
import pytest

import raptorsim as rs
from raptorsim.cli.main import main
from raptorsim.cli.parser import parse
from raptorsim.design import progress, race
from raptorsim.design.base_graph import stream
from raptorsim.design.base_graph.low_weight import level_constants, low_weight_words, union_bound
from raptorsim.design.base_graph.search import BaseSearch, Draft, graph_of
from raptorsim.design.base_graph.surrogate import Sweep
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link

SHORT = {"snr": [4, 10], "stages": "auto", "k": 128, "crc": 16, "demapping": "iterative"}
QAM = rs.Modulation("16qam")


@pytest.fixture
def seeds(monkeypatch):
    """Those of the simulations that a brief search asks for."""
    asked, points = [], race.Campaign.points

    def recorded(self, experiments, *others, **options):
        asked.append(experiments[0].seeds.seed)
        return points(self, experiments, *others, **options)

    for name, value in {"MOVES": 1200, "CANDIDATES": 2, "LIFTINGS": 2}.items():
        monkeypatch.setattr(stream, name, value)
    monkeypatch.setattr(race, "HEAT_BITS", 8000)
    monkeypatch.setattr(race.Campaign, "points", recorded)
    return asked


def search_of(base, links, iterations, sweep, demapping="iterative", moves=0):
    return BaseSearch(
        links, (0,) * len(links), demapping, base.message_columns, iterations, sweep, 0.01, 0, 20, 1, moves
    )


@pytest.mark.parametrize("demapping", ["once", "iterative"])
def test_the_estimate_is_near_density_evolution(demapping):
    design, links = rs.load_distribution("universal_k256"), tuple(Link(QAM, load_channel(), db) for db in (11, 4))
    search = search_of(design.base, links, 40, Sweep(7.0), demapping)
    estimated = [search.stages_at(link) for link in links] / search.stages_needed(Draft(design.base, QAM))
    exact = rs.analyze(design, [11, 4], demapping=demapping, iterations=40, target_ber=1e-4)
    assert estimated == pytest.approx([point.efficiency for point in exact], abs=0.01)


def test_the_layered_estimate_finds_where_the_decoder_begins_to_succeed():
    """At 8 iterations, flooding needs far more symbols. A frame's need scatters by 0.7% at this k."""
    base, k = rs.load_distribution("universal_k8448").base, 16896
    layered, flooding = (
        search_of(base, (Link(QAM, load_channel(), 8),), 8, Sweep(8.0, floods)).stages_needed(Draft(base, QAM))[0]
        for floods in (False, True)
    )
    symbols = layered * k / base.message_columns / 2
    short, long = (
        rs.ber("universal_k8448", 8, k=k, crc=16, symbols=round(share * symbols), iterations=8, frames=16)[0].fer
        for share in (0.975, 1.025)
    )
    assert short > 0.8 and long < 0.2 and flooding > 1.1 * layered


def test_one_stream_beats_table_one_at_both_ends_on_frames_that_the_search_never_saw(seeds, tmp_path):
    result = rs.optimize(**SHORT, iterations=30, out=tmp_path / "stream.json")
    *search, report = seeds
    assert search and report not in search
    saved = rs.load_distribution(tmp_path / "stream.json")
    assert saved == result.distribution and (saved.design_k, saved.design_crc, saved.crc) == (128, 16, None)
    checked = [column for row in saved.base.checks for column in row]
    assert min(map(checked.count, range(1, saved.base.message_columns + 1))) == 3  # no FER was given to bound a floor
    assert parse(shlex.split(saved.command)[1:]).stages == "auto"
    same = {name: SHORT[name] for name in ("snr", "k", "crc", "demapping")}
    fixed = rs.simulate("table1_6db", **same, frames=128, density_evolution=False)
    assert all(
        ours.efficiency_ci[0] > other.efficiency_ci[1] for ours, other in zip(result.simulated, fixed, strict=True)
    )


def test_a_design_for_a_receiver_brings_it_with_its_shape_and_a_base_for_each_length(seeds, tmp_path):
    receiver = rs.Receiver(iterations=8, demapping="iterative")
    options = {"stages": "auto", "crc": 16, "receiver": receiver, "shape": True, "moves": 500, "columns": 9}
    design = rs.optimize([5, 8], k=[100, 400], out=tmp_path / "mine.json", **options).distribution
    assert design == rs.load_distribution(tmp_path / "mine.json")
    assert (design.crc, design.receiver, design.design_k) == (16, rs.Receiver(demapping="iterative"), None)
    assert design.for_length(200).base.message_columns == 9 != design.for_length(199).base.message_columns
    assert design.constellation.capacity(6.5) > QAM.capacity(6.5) + 0.005
    assert "--iterations 8 --demapping iterative --schedule layered --stages auto -k 400,100 --crc 16" in design.command


def test_a_price_on_work_buys_fewer_edges():
    def edges(price):
        design = rs.optimize(8, stages="auto", schedule="layered", iterations=8, moves=1500, work_price=price)
        base = design.distribution.base
        return sum(map(len, base.rows[: len(base.checks) + 2 * base.message_columns]))

    assert edges(0.01) < 0.9 * edges(0)


def test_shape_for_one_snr_gains_what_the_capacity_allows():
    """Moving the outer points of 64-QAM alone, by a scan, gains less."""
    result = rs.optimize(10, modulation="64qam", shape=True, demapping="iterative", iterations=10, max_time=0)
    even = rs.Modulation("64qam").amplitudes
    outer = np.abs(even) == even.max()
    scanned = max(rs.Modulation(axis=even * (1 + outer * more)).capacity(10) for more in np.linspace(0, 0.5, 11))
    assert result.distribution.constellation.capacity(10) > scanned > rs.Modulation("64qam").capacity(10)
    assert result.points[0].capacity == pytest.approx(result.distribution.constellation.capacity(10))


def test_the_time_limit_ends_the_annealing_within_a_round(monkeypatch):
    rounds = []
    monkeypatch.setattr("raptorsim.design.base_graph.search.anneal", lambda *given: rounds.append(given[4]))
    result = rs.optimize(**SHORT, moves=10**6, max_time=0, workers=1)
    assert result.stopped == "max_time" and sum(rounds) <= 500
    assert all(point.stopped == "time" for point in result.simulated) and len(result.points) == 1


def test_sigterm_keeps_the_finished_design_and_the_new_one(tmp_path, monkeypatch, capsys):
    rs.save_distribution(finished := rs.load_distribution("opt_6db"), out := tmp_path / "keep.json")
    monkeypatch.setattr(progress.Progress, "step", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(["optimize", "--snr", "8", "--stages", "auto", "--workers", "1", "--out", str(out)]) == 143
    assert rs.load_distribution(out) == finished and "keep.stopped1.json" in capsys.readouterr().err
    assert rs.load_distribution(tmp_path / "keep.stopped1.json").base is not None


def test_targets_move_the_efficiency_to_where_it_is_wanted(seeds):
    def efficiencies(targets):
        points = rs.optimize([4, 12], stages="auto", targets=targets, iterations=15, max_degree=8).points
        return np.array([point.efficiency for point in points])

    low, high = efficiencies("0.9,0.6") - efficiencies([0.6, 0.9])
    assert low > 0 > high


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stages": "3"}, "stages must"),
        ({"targets": "0.9"}, "one efficiency for each of the 2"),
        ({"targets": "0.9,high"}, "such as 0.95,0.97"),
        ({"stages": None}, "crc applies with --stages"),
        ({"k": None}, "give -k"),
        ({"bicm": True}, "does not apply with stages"),
        ({"precode": "3,60"}, "does not apply with stages"),
        ({"dist": "table1_6db"}, "has no base graph"),
        ({"stages": None, "crc": None, "k": "128,256"}, "a list of k applies with --stages"),
        ({"stages": None, "crc": None, "schedule": "layered"}, "schedule applies with --stages"),
        ({"k": None, "crc": None, "fer": 0.01}, "fer applies to one length"),
        ({"receiver": rs.Receiver(rule="fast")}, "rule is no part of the receiver"),
        ({"shape": True, "modulation": "8psk"}, "shape moves the points of a square QAM"),
        ({"shannon": True, "snr": None, "channel": "bec", "probability": 0.5}, "shannon applies to a Gaussian"),
        ({"snr": [-30, 4]}, "leave that point out"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.optimize(**SHORT | options)


def test_the_listed_low_weight_words_are_codewords_and_bound_as_by_hand():
    """Two columns on three checks and two steps of the staircase: the lifted precode has a word of weight 14."""
    base = rs.StreamBase(((1, 2, 3), (1, 2, 3, 4), (1, 2, 4)), (((1,),), ((2,),), ((3,),), ((3,),)))
    word = next(word for word in low_weight_words(3) if word[0b111, 0] == 2 and word[0b011, 0] == word[0b110, 0] == 1)
    assert word[[0b111, 0b011, 0b110], 1].tolist() == [3, 4, 4]
    bound = union_bound(graph_of(base, 4), 4.0, np.array([0.5]), low_weight_words(3))
    assert bound == pytest.approx(0.5**3 * 0.5**3 * 0.25**4)
    size, code = 101, rs.RaptorCode(101, rs.Distribution(({1: 1},), base=base))
    matrix, found = code.precode_matrix(), np.zeros((4, size), int)
    firsts = [matrix.indices[matrix.indptr[row * size] : matrix.indptr[row * size + 1]] for row in range(3)]
    shifts = [dict(zip(*divmod(columns, size), strict=True)) for columns in firsts]
    for column in range(4):
        for order in itertools.permutations(set(range(4)) - {column}):
            if all(other in row for other, row in zip(order, shifts, strict=True)):
                found[column, -sum(row[other] for other, row in zip(order, shifts, strict=True)) % size] ^= 1
    assert found.sum(axis=1).tolist() == [3, 3, 4, 4]
    assert not (np.add.reduceat(found.ravel()[matrix.indices], matrix.indptr[:-1]) % 2).any()


def test_a_search_without_a_crc_shuns_them():
    link, base = Link(QAM, load_channel(), 8), rs.load_distribution("universal_k1024").base
    search, draft = search_of(base, (link,), 30, Sweep(7.0), moves=4500), Draft(base, QAM)
    guard = search.guarding(draft, 10**6, 2e-4)
    assert search.guarding(draft, 100, 2e-4) is None  # the words are as many as the circulants are large
    constants = np.array(level_constants(link, "iterative"))
    assert (constants < level_constants(link, "once")).all()
    before, after = (
        union_bound(graph_of(each, 20), base.message_columns * 0.8, constants, low_weight_words(4))
        for each in (base, guard.polished(draft, 1, lambda _: None).base)
    )
    assert after < before / 2


def test_a_start_whose_words_are_not_listed_gets_a_warning(caplog):
    base = rs.load_distribution("universal_k1024").base
    base = rs.StreamBase((*base.checks, (1, 2, 3)), base.outputs)
    search = search_of(base, (Link(QAM, load_channel(), 8),), 30, Sweep(7.0))
    assert search.guarding(Draft(base, QAM), 1000, 2e-4) is None
    assert "this base has 5: its error floor is not guarded" in caplog.text
