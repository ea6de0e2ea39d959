import numpy as np
import pytest
from analysis.support import load_scheme

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.design.degrees.raptor_problem import RaptorProblem
from raptorsim.design.degrees.sensitivity import linearised


def test_the_linear_model_predicts_the_iterations_of_a_nearby_design():
    goal = Goal(400, 1e-6)
    problem = RaptorProblem(load_scheme("table1_6db"), [6], 50, bicm=False)
    start = problem.first(goal)
    tunnel = linearised(problem, start, 0, goal)
    assert tunnel.iterations.sum() == pytest.approx(400, abs=3)
    lower_rate, more_twos = np.zeros((2, len(start.fractions) + 1))
    lower_rate[-1], more_twos[[1, 3]] = -0.004, (0.005, -0.005)
    for change in (lower_rate, more_twos):
        actual = problem.iterations_needed(start.fractions + change[:-1], start.hardness + change[-1], Goal(4000, 1e-6))
        predicted = (tunnel.iterations / (1 + tunnel.speedups @ change)).sum()
        assert abs(actual - 400) > 30
        assert predicted - 400 == pytest.approx(actual - 400, rel=0.15)
