"""A soliton is the same experiment under any numpy."""

import numpy as np

import raptorsim as rs
from raptorsim.results.store import load_runs


def test_the_weights_do_not_depend_on_numpys_sum():
    """numpy 2.4 sums these to 1 - 2^-52, and numpy 1.26 to 1 - 3 x 2^-53."""
    assert rs.load_distribution("soliton:9500").levels[0][2] == 0.5 / (1 - 2**-52)


def test_a_run_whose_weights_were_rounded_otherwise_goes_on(tmp_path):
    def run(design, frames):
        rs.ber(design, 3, k=64, rate=0.5, modulation="bpsk", errors=0, frames=frames, workers=1, out=tmp_path / "r.h5")
        return [saved.tally.frames for saved in load_runs(tmp_path / "r.h5")]

    def nudged(factor):
        weights = np.array(list(rs.load_distribution("soliton:64").levels[0].values()))
        weights[1] *= factor
        assert rs.load_distribution(weights) != rs.load_distribution("soliton:64")
        return weights

    assert run(nudged(1 + 2**-52), 16) == [16]
    assert run("soliton", 32) == [32]
    assert run(nudged(1 + 1e-9), 16) == [32, 16]
