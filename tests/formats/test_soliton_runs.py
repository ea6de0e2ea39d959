"""A soliton is the same experiment under any numpy."""

import numpy as np

import raptorsim as rs
from raptorsim.campaign.rounding import as_saved
from raptorsim.results.store import load_runs


def test_the_weights_do_not_depend_on_numpys_sum():
    """numpy 2.4 sums these to 1 - 2^-52, and numpy 1.26 to 1 - 3 x 2^-53."""
    assert rs.load_distribution("soliton:9500").levels[0][2] == 0.5 / (1 - 2**-52)


def test_a_run_whose_weights_were_rounded_otherwise_is_found(tmp_path):
    def run(name, factor):
        weights = np.array(list(rs.load_distribution("soliton:64").levels[0].values()))
        weights[1] *= factor
        rs.ber(weights, 3, k=64, rate=0.5, modulation="bpsk", frames=16, workers=1, out=tmp_path / name)
        return load_runs(tmp_path / name)

    (old,), (new,), (other,) = run("old.h5", 1 + 2**-52), run("new.h5", 1), run("other.h5", 1 + 1e-9)
    assert len({old.experiment, new.experiment, other.experiment}) == 3
    assert as_saved([new.experiment, other.experiment], [old]) == [old.experiment, other.experiment]
    assert as_saved([new.experiment], [old, new]) == [new.experiment]
