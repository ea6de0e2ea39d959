import pytest

from raptorsim.api.optimize import optimize
from raptorsim.api.simulate import simulate
from raptorsim.design import race
from raptorsim.model.precode import Precode
from raptorsim.simulation.curve import Curve

SHORT = {"k": 400, "max_degree": 6, "iterations": 30, "workers": 1}


@pytest.fixture
def calls(monkeypatch):
    """The simulations that the optimiser asks for, with few frames."""
    asked = []

    def recorded(*values):
        asked.append(Curve(*values))
        return asked[-1]

    monkeypatch.setattr(race, "HEAT_BITS", 12_000)
    monkeypatch.setattr(race, "Curve", recorded)
    return asked


def test_the_report_uses_frames_and_a_code_that_the_search_never_saw(calls):
    result = optimize(8, **SHORT)
    *search, report = calls
    assert report.code.design.structure() == result.distribution.structure()
    for name in ("seed", "code_seed"):
        assert getattr(report.seeds, name) not in {getattr(curve.seeds, name) for curve in search}
    assert len({str(curve.code.design.precode) for curve in search}) > 1
    # At this length a weaker precode would be full of 4-cycles.
    assert max(curve.code.design.precode.rate for curve in search) == Precode.regular(3, 60).rate
    (point,) = result.simulated
    assert point.k == 400
    same = {"k": 400, "frames": point.frames, "iterations": 30, **vars(report.seeds)}
    assert point.efficiency == simulate(result.distribution, density_evolution=False, **same)[0].efficiency > 0.85
    assert "-k 400" in result.distribution.command


def test_a_given_precode_stays(calls):
    optimize(8, precode="3,20", bicm=True, **SHORT)
    assert all(curve.code.design.precode == Precode.regular(3, 20) for curve in calls)


def test_the_report_follows_a_time_limit(calls):
    result = optimize(8, max_time=0, **SHORT)
    assert result.stopped == "max_time" and len(result.simulated) == len(calls) == 1
