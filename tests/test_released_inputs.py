"""A study and an export of version 1.4 mean today what they meant then."""

import json
from pathlib import Path

import numpy as np

import raptorsim as rs

DATA = Path(__file__).parent / "data"
HASHES_IN_1_4 = "313275 743690 936a3e e08ff3 27944d 911065 531645 7727af 331ddd f0ad76 b17d0d 90a6b2 fa9163 56af51"


def test_a_study_plans_the_same_experiments(tmp_path):
    planned = rs.run(DATA / "study_v1.toml", dry_run=True, out=tmp_path / "a.h5").planned
    assert [point.experiment[:6] for point in planned] == HASHES_IN_1_4.split()


def test_an_export_opens_and_is_written_again_as_it_was(tmp_path):
    old = DATA / "export_v1"
    rs.export(code="nr", k=40, rate=0.5, frames=1, modulation="qpsk", out=tmp_path)
    for name in ("code.alist", "code.qc", "constellation.txt"):
        assert (tmp_path / name).read_text() == (old / name).read_text()
    then, now = (json.loads((folder / "code.json").read_text()) | {"raptorsim": ""} for folder in (old, tmp_path))
    assert then == now and rs.load_matrix(old / "code.qc").k == 40
    with np.load(old / "vectors.npz") as saved, np.load(tmp_path / "vectors.npz") as fresh:
        assert all(np.array_equal(saved[name], fresh[name]) for name in ("messages", "words", "sent"))
        assert set(saved) <= set(fresh)
