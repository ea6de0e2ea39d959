"""What a kill can lose where a stretch is long: with many codes, or a long k."""

import errno
import os
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raptorsim as rs
from raptorsim.campaign import checkpoints, planner, session, workers
from raptorsim.results.store import Store, load_runs
from raptorsim.simulation.tasks import frame_count, run_task

CODES = 12
RATELESS = {"dist": "table1_6db", "k": 64, "step": 0.05, "codes": CODES, "density_evolution": False}
FIXED = {"dist": "table1_6db", "k": 64, "rate": 0.45, "codes": CODES, "errors": 150}


class Killed(BaseException):
    pass


def tally_in(path):
    tally = load_runs(path)[0].tally
    return [np.asarray(value).tolist() for name, value in vars(tally).items() if name != "decode_seconds"]


def run(job, path, tasks=10**9, **options):
    """With every code too slow for one task, and killed after that many. Gives the frames that were decoded."""
    decoded = []

    def counted(*arguments):
        if len(decoded) >= tasks:
            raise Killed
        decoded.append(frame_count(result := run_task(*arguments)))
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planner, "_TASK_SECONDS", 1e-9)
        patch.setattr(checkpoints, "_INTERVAL_SECONDS", 0)
        patch.setattr(workers, "run_task", counted)
        try:
            (rs.ber if "rate" in job else rs.simulate)(**job, out=path, **{"workers": 1} | options)
        except Killed:
            assert len(decoded) >= tasks
    return sum(decoded)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    rs.simulate(**RATELESS, frames=384, out=folder / "rateless.h5")
    rs.ber(**FIXED, out=folder / "fixed.h5")
    return tally_in(folder / "rateless.h5"), tally_in(folder / "fixed.h5")


def test_no_finished_code_is_decoded_twice(tmp_path, unbroken):
    path = tmp_path / "run.h5"
    assert [run(RATELESS, path, 5, frames=384) for _ in range(2)] == [80, 80] and rs.load_results(path) == []
    assert run(RATELESS, path, frames=384) == 384 - 160 and tally_in(path) == unbroken[0]
    with h5py.File(path) as file:
        assert "partial" not in file


def test_parts_are_saved_before_anything_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_last_save", lambda *_: None)
    run(RATELESS, tmp_path / "run.h5", 5, frames=384)
    assert run(RATELESS, tmp_path / "run.h5", frames=384) < 384


@settings(max_examples=3)
@given(st.lists(st.tuples(st.integers(1, 20), st.integers(1, 3), st.integers(1, 384)), min_size=2, max_size=3))
def test_counts_do_not_depend_on_how_runs_were_cut(tmp_path_factory, unbroken, kills):
    for job, frames, expected in zip((RATELESS, FIXED), (384, 10**6), unbroken, strict=True):
        path = tmp_path_factory.mktemp("cut") / "run.h5"
        for tasks, threads, wanted in kills:
            run(job, path, tasks, workers=threads, frames=wanted)
        run(job, path, frames=frames, workers=2)
        assert tally_in(path) == expected


def test_a_run_with_long_tasks_resumes_in_short_stretches(tmp_path, unbroken):
    run(RATELESS, tmp_path / "run.h5", 15, frames=384)
    rs.simulate(**RATELESS, frames=384, out=tmp_path / "run.h5")
    assert tally_in(tmp_path / "run.h5") == unbroken[0]


def test_a_time_limit_gives_a_point_and_keeps_the_parts(tmp_path, unbroken):
    path = tmp_path / "run.h5"
    run(RATELESS, path, 15, frames=384)
    assert run(RATELESS, path, frames=384, max_time=1e-3) <= 16 and rs.load_results(path)[0].stopped == "time"
    assert run(RATELESS, path, frames=384) <= 384 - 15 * 16 and tally_in(path) == unbroken[0]


def test_damaged_parts_are_computed_again(tmp_path):
    run(RATELESS, sound := tmp_path / "sound.h5", 5, frames=384)
    with h5py.File(sound) as file:
        [(key, size)] = [(key, len(dataset)) for key, dataset in file["partial"].items()]
    [expected], dropped = Store(sound).parts(key), 0
    for place in np.random.default_rng(1).choice(size, 40):
        with h5py.File(shutil.copy(sound, tmp_path / "run.h5"), "r+") as file:
            file["partial"][key][place] ^= 1
        parts = Store(tmp_path / "run.h5").parts(key)
        dropped += not parts
        assert all(np.array_equal(value, vars(part)[name]) for part in parts for name, value in vars(expected).items())
    assert dropped > 30


@pytest.mark.parametrize("retry_seconds", [60, 0])
def test_a_disk_that_is_full_for_a_moment(tmp_path, monkeypatch, caplog, unbroken, retry_seconds):
    failures = iter(range(1 if retry_seconds else 10**9))

    def fsync(_):
        if next(failures, None) is not None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(checkpoints, "_RETRY_SECONDS", retry_seconds)
    if retry_seconds:
        run(RATELESS, tmp_path / "run.h5", frames=384)
        assert tally_in(tmp_path / "run.h5") == unbroken[0]
    else:
        with pytest.raises(rs.RunError, match="No space left"):
            run(RATELESS, tmp_path / "run.h5", frames=10**7)
    assert caplog.text.count("trying again") == 1
