"""The search for one stream that serves many SNRs."""

import itertools
import shlex

import numpy as np
import pytest

import raptorsim as rs
from raptorsim.cli.parser import parse
from raptorsim.design.base_graph import stream
from raptorsim.design.base_graph.annealing import Cuts, find_cuts
from raptorsim.design.base_graph.light_words import level_constants, light_words, mistake_bound
from raptorsim.design.base_graph.moment_tables import tables
from raptorsim.design.base_graph.search import BaseSearch, graph_of
from raptorsim.design.base_graph.surrogate import scratch_for
from raptorsim.link.channels import load_channel
from raptorsim.link.link import Link
from raptorsim.link.modulation import Modulation

SHORT = {"snr": [4, 10], "stages": "auto", "k": 128, "crc": 16, "demapping": "iterative"}


@pytest.fixture
def calls(monkeypatch):
    """The simulations that a brief search asks for."""
    asked = []

    def recorded(design, **options):
        asked.append(options)
        return rs.simulate(design, **options)

    for name, value in {"MOVES": 1500, "CANDIDATES": 2, "LIFTINGS": 2, "HEAT_BITS": 8000, "simulate": recorded}.items():
        monkeypatch.setattr(stream, name, value)
    return asked


@pytest.mark.parametrize("demapping", ["once", "iterative"])
def test_the_estimate_is_near_density_evolution(demapping):
    design, links = (
        rs.load_distribution("universal_k256"),
        tuple(Link(Modulation("16qam"), load_channel(), db) for db in (11, 4)),
    )
    search = BaseSearch(links, (0, 0), demapping, design.base.message_columns, 40, 0.01, 0, 20, 2, 0)
    aim, graph = search.aim(), graph_of(design.base, 20)
    cuts = Cuts(aim.stages / 0.9, *np.zeros((2, 2)))
    assert find_cuts(graph, aim, cuts, tables(), scratch_for(graph))
    exact = rs.analyze(design, [11, 4], demapping=demapping, iterations=40, target_ber=2e-4)
    assert aim.stages / cuts.stages == pytest.approx([point.efficiency for point in exact], abs=0.01)


def test_one_stream_beats_table_one_at_both_ends_on_frames_that_the_search_never_saw(calls, tmp_path):
    result = rs.optimize(**SHORT, iterations=30, out=tmp_path / "stream.json")
    *search, report = calls
    assert search and report["seed"] not in {options["seed"] for options in search}
    assert rs.load_distribution(tmp_path / "stream.json") == result.distribution
    assert parse(shlex.split(result.distribution.command)[1:]).stages == "auto"
    fixed = rs.simulate("table1_6db", **report | {"demapping": "iterative"})
    assert all(
        ours.efficiency_ci[0] > other.efficiency_ci[1] for ours, other in zip(result.simulated, fixed, strict=True)
    )


def test_targets_move_the_efficiency_to_where_it_is_wanted(calls):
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
        ({"snr": [-30, 4]}, "leave that point out"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.optimize(**SHORT | options)


def test_the_listed_light_words_are_codewords_and_bound_as_by_hand():
    """Two columns on three checks and two steps of the staircase: the lifted precode has a word of weight 14."""
    base = rs.StreamBase(((1, 2, 3), (1, 2, 3, 4), (1, 2, 4)), (((1,),), ((2,),), ((3,),), ((3,),)))
    word = next(word for word in light_words(3) if word[0b111, 0] == 2 and word[0b011, 0] == word[0b110, 0] == 1)
    assert word[[0b111, 0b011, 0b110], 1].tolist() == [3, 4, 4]
    bound = mistake_bound(graph_of(base, 4), 4.0, np.array([0.5]), light_words(3))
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
    link = Link(Modulation("16qam"), load_channel(), 8)
    base = rs.load_distribution("universal_k1024").base
    search = BaseSearch((link,), (0,), "iterative", base.message_columns, 30, 0.01, 0, 20, 1, 1500)
    guard = search.guarding(base, 10**6)
    assert search.guarding(base, 100) is None  # the words are as many as the circulants are large
    constants = np.array(level_constants(link, "iterative"))
    assert (constants < level_constants(link, "once")).all()
    before, after = (
        mistake_bound(graph_of(each, 20), base.message_columns * 0.8, constants, light_words(4))
        for each in (base, guard.polished(base, 1, lambda _: None))
    )
    assert after < before / 2
