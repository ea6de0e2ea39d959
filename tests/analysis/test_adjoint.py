"""The reverse pass against differences."""

import numpy as np
import pytest
from analysis.support import load_scheme

from raptorsim.analysis.engine.decoding import Goal
from raptorsim.analysis.graphs.raptor import raptor_decoding


@pytest.mark.parametrize(("modulation", "demapping"), [("16qam", "once"), ("64qam", "iterative")])
def test_gradients_by_state_and_by_weights(modulation, demapping):
    scheme = load_scheme(
        {"levels": [{1: 0.2, 2: 0.4, 3: 0.2, 9: 0.2}]}, modulation, precode="3,12", demapping=demapping
    )
    evolution, rng = raptor_decoding(scheme, 7, 0.35, Goal(10, 1e-6, 0.4)).evolution, np.random.default_rng(4)
    state = evolution.start.copy()
    evolution.advance(state, 3)
    later = state.copy()
    evolution.advance(later, 2)
    by_next, by_meters = rng.normal(size=state.shape), np.array([0.7, -1.3])

    def value(start):
        meters = evolution.advance(start, 1)[0]
        return np.vdot(by_next, start) + by_meters @ meters

    by_state, by_weight = evolution.pull_back(state, by_next, by_meters)
    step, here = 1e-6 * (later - state), value(state.copy())
    assert value(state + step) - here == pytest.approx(np.vdot(by_state, step), rel=1e-3)
    step = evolution.program.weights(1 + rng.random(evolution.program.terms[2].max() + 1)) - evolution.weights
    evolution.weights += 1e-6 * step
    assert value(state.copy()) - here == pytest.approx(1e-6 * by_weight @ step, rel=1e-3)
