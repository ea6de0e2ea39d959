"""No option of `analyze` or `optimize` is ignored in silence."""

import inspect
import logging
import shlex

import pytest

import raptorsim as rs
from raptorsim.api import optimize as command
from raptorsim.cli.parser import parse
from raptorsim.design import race
from raptorsim.design.base_graph import stream
from raptorsim.design.degrees import linear

HOW_TO_RUN = {"workers", "progress", "out"}
# Any other option gets a value that nothing can use, so that only ignoring it lets it pass.
VALUES = {"dist": "table1_4db", "ensemble": "4,8", "code": "nr-bg1", "k": 64, "rate": 0.4, "first_rate": 0.9}
VALUES |= {"precode": "3,30", "inputs": "uniform", "lifting": 4, "shifts": "scale", "puncture": 1, "crc": 16}
VALUES |= {"snr": 9, "probability": 0.1, "modulation": "qpsk", "channel": "rayleigh", "rice_factor": 2, "doppler": 5}
VALUES |= {"iterations": 7, "decoding": "tandem", "demapping": "iterative", "receiver": rs.Receiver(iterations=7)}
VALUES |= {"schedule": "layered", "row_order": "reverse", "demapper": "max-log"}
VALUES |= {"target_ber": 0.005, "trace": True, "tunnel": True, "max_time": 0}
VALUES |= {"method": "ar-de", "max_degree": 8, "bicm": True, "stages": "auto", "targets": "0.5,0.99", "shape": True}
VALUES |= {"shannon": True, "fer": 0.1, "work_price": 0.01, "moves": 90, "candidates": 2, "columns": 6, "seed": 2}
QUICK = {"iterations": 6, "target_ber": 0.02, "workers": 1}


def ignored(function, usual, caplog):
    def run(**options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "raptorsim"):
            return function(**usual | options), {record.msg for record in caplog.records}

    def has_effect(name):
        try:
            return run(**{name: VALUES.get(name, object())}) != before
        except rs.InputError:
            return True

    before = run()
    names = inspect.signature(function).parameters.keys() - HOW_TO_RUN
    return sorted(name for name in names if VALUES.get(name, ...) != usual.get(name) and not has_effect(name))


@pytest.mark.parametrize(
    "code",
    [
        {"dist": "table1_6db"},
        {"code": "nr", "k": 40, "snr": 12},
        {"ensemble": "3,6"},
        {"matrix": "1 1 1 1 1 1 0 0\n0 0 1 1 1 1 1 1\n1 1 0 0 1 1 1 1\n1 1 1 1 0 0 1 1"},
    ],
    ids=["raptor", "5g", "ensemble", "matrix"],
)
def test_analyze(code, caplog):
    assert ignored(rs.analyze, code | QUICK, caplog) == []


def to_report(found, scheme, points, goal, race, *_):
    """The report is slow, so what it would be made of stands for it."""
    return found, scheme.channel, scheme.inputs, scheme.decoding, points, goal, race is None


@pytest.mark.parametrize(
    "job",
    [
        {"snr": 6, "max_degree": 4},
        {"ensemble": "3,6", "max_degree": 4, "iterations": 25},
        {"snr": [8, 12], "stages": "auto", "moves": 60, "columns": 5, "iterations": 12},
    ],
    ids=["degrees", "ensemble", "stream"],
)
def test_optimize(job, caplog, monkeypatch):
    monkeypatch.setattr(race, "HEAT_BITS", 1000)
    monkeypatch.setattr(stream, "LIFTINGS", 1)
    monkeypatch.setattr(stream, "MOVES", 60)
    monkeypatch.setattr(linear, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(stream, "CANDIDATES", 1)
    monkeypatch.setattr(command, "_reported", to_report)
    monkeypatch.setattr(command, "adaptive_range_search", lambda problem, goal, offer, **_: offer(problem.first(goal)))
    assert ignored(rs.optimize, QUICK | job, caplog) == []


def test_analyze_takes_a_receiver(caplog):
    fields = {"iterations": 20, "decoding": "tandem", "demapping": "iterative"}
    with caplog.at_level(logging.INFO, "raptorsim"):
        flooded = rs.analyze("table1_6db", receiver=rs.Receiver(schedule="flooding", **fields))
        assert flooded == rs.analyze("table1_6db", **fields) and "counts flooding iterations" not in caplog.text
        assert rs.analyze("table1_6db", receiver=rs.Receiver(**fields)) == flooded
    assert "counts flooding iterations" in caplog.text
    with pytest.raises(rs.InputError, match="rule is no part of density evolution"):
        rs.analyze("table1_6db", receiver=rs.Receiver(rule="min-sum"))


@pytest.mark.parametrize(
    ("function", "job"),
    [
        (rs.analyze, {"dist": "table1_6db"}),
        (rs.analyze, {"ensemble": "3,6"}),
        (rs.analyze, {"code": "nr", "rate": 0.5}),
        (rs.optimize, {"snr": 6}),
        (rs.optimize, {"snr": 6, "stages": "auto", "shape": True}),
        (rs.optimize, {"ensemble": "3,6"}),
    ],
)
def test_points_with_probabilities_are_refused(function, job):
    with pytest.raises(rs.InputError, match="has probabilities"):
        function(**job, modulation=rs.Modulation("16qam", probabilities=[0.4, 0.1, 0.4, 0.1]))


@pytest.mark.parametrize(
    ("asked", "wanted"),
    [
        ({"max_degree": 4}, {"iterations": 10, "cold_start": False}),
        ({"stages": "auto"}, {"iterations": 10, "cold_start": False}),
        ({"stages": "auto", "row_order": "reverse"}, {"iterations": 10, "cold_start": True, "row_order": "reverse"}),
    ],
)
def test_the_final_check_has_the_receiver_that_was_asked_for(asked, wanted, monkeypatch):
    monkeypatch.setattr(race, "HEAT_BITS", 1000)
    monkeypatch.setattr(stream, "CANDIDATES", 1)
    (point,) = rs.optimize(10, k=64, iterations=10, max_time=0, workers=1, **asked).simulated
    assert {name: getattr(point.runs[0].experiment.receiver, name) for name in wanted} == wanted


def test_objects_are_spelt_out_in_the_command():
    options = {"modulation": rs.Modulation(axis=[1, 2.5, -1, -2.5]), "channel": "rician", "rice_factor": 3}
    design = rs.optimize(
        8, **options, precode=rs.Precode.regular(3, 30), max_degree=4, max_time=0, **QUICK
    ).distribution
    flags = {name: value for name, value in vars(parse(shlex.split(design.command)[1:])).items() if name != "command"}
    assert rs.optimize(**flags).distribution == design
