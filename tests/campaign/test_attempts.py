import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.simulation.attempts import COARSE_STEP, Attempts


@given(st.integers(8, 5000), st.floats(1, 1.3), st.floats(1e-4, 0.02))
def test_coarse_attempts_are_some_of_the_fine_ones_and_all_from_their_end_on(symbols, reach, step):
    first, coarse = 4 * symbols, 4 * round(symbols * reach)
    fine, made = (Attempts(first, 8 * symbols, step, coarse_bits=bits).bits(4) for bits in (0, coarse))
    assert made[0] == first and set(made) <= set(fine)
    assert np.array_equal(made[made >= coarse], fine[fine >= coarse])
    early = made[made < coarse]
    assert (early[1:] >= early[:-1] * (1 + COARSE_STEP)).all()
    assert (made[1:] <= made[:-1] * (1 + COARSE_STEP) * (1 + step) + 4).all()


@pytest.mark.parametrize(
    "options",
    [{"dist": "universal_k1024", "k": 1024, "snr": 2}, {"code": "nr", "k": 1024, "snr": 12, "demapping": "iterative"}],
)
def test_hardly_a_frame_of_the_best_codes_decodes_while_attempts_are_coarse(options):
    (point,) = rs.simulate(**options, crc=16, frames=128, density_evolution=False)
    bits = (1 + point.overheads) * 4 * point.message_bits / point.capacity
    assert point.settings["first_bits"] < point.settings["coarse_bits"] < np.quantile(bits, 0.03)


@pytest.mark.parametrize(
    "options", [{}, {"k": 499}, {"step": 0.02}, {"channel": "block"}, {"rounds": [900]}, {"revision": 2}]
)
def test_attempts_are_coarse_but_for(options):
    (point,) = rs.simulate("table1_6db", frames=1, density_evolution=False, **{"k": 500} | options)
    assert ("coarse_bits" in point.settings) == (not options)
