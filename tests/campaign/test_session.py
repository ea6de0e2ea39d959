"""Runs that share workers and a file, and what a file keeps beside the counts."""

import errno
import os

import h5py
import pytest

import raptorsim as rs
from raptorsim.campaign import checkpoints, workers
from raptorsim.campaign.session import Session, Unsaved, Unsimulated
from raptorsim.results import store

JOB = {"matrix": [[1, 1]], "errors": 0, "frames": 16}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def failing_disk(monkeypatch, times):
    failures = iter(range(times))

    def fsync(_):
        if next(failures, None) is not None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(checkpoints, "_INTERVAL_SECONDS", 0.001)


def test_many_quick_points_share_their_saves(path, monkeypatch):
    written, write = [], store.write_atomically
    monkeypatch.setattr(store, "write_atomically", lambda *both: written.append(write(*both)))
    monkeypatch.setattr(checkpoints, "_INTERVAL_SECONDS", 1e9)
    points = rs.ber(**JOB, snr="0:1:19", out=path)
    assert len(written) == 2 and rs.load_results(path) == points


def test_the_last_save_waits_for_a_full_disk(path, monkeypatch):
    failing_disk(monkeypatch, 6)
    assert rs.ber(**JOB, snr=0, out=path) == rs.load_results(path)


def test_counts_that_cannot_be_saved_come_with_the_error(path, monkeypatch):
    expected = [point.frame_errors for point in rs.ber(**JOB, snr="-9,-6")]
    failing_disk(monkeypatch, 10**9)
    monkeypatch.setattr(checkpoints, "_RETRY_SECONDS", 0.3)
    with pytest.raises(Unsaved, match="No space left") as failure:
        rs.ber(**JOB, snr="-9,-6", out=path)
    assert [point.frame_errors for point in failure.value.points] == expected and not os.listdir(path.parent)


def test_a_fault_keeps_its_type_and_the_points_before_it(path, monkeypatch):
    run_task = workers.run_task
    monkeypatch.setattr(checkpoints, "_INTERVAL_SECONDS", 1e9)
    monkeypatch.setattr(workers, "run_task", lambda one, *rest: run_task(one, *rest) if one.link.esn0_db < 3 else 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rs.ber(**JOB, snr="0,1,2,3", out=path)
    assert [(point.esn0_db, point.stopped) for point in rs.load_results(path)] == [(db, "frames") for db in range(3)]


def test_a_study_is_kept_with_the_runs_that_it_made(path, tmp_path):
    rs.ber(**JOB, snr=0, out=path)
    for text, snrs in (("# Ω\nfirst", "0,1"), ("second", "0,1,2")):
        with Session(workers=1, study=text) as session:
            rs.ber(**JOB, snr=snrs, out=path, scheduler=session)
    for points in (rs.load_results(path), rs.merge(path, tmp_path / "all.h5")):
        assert [point.study for point in points] == [None, "# Ω\nfirst", "second"]
        assert points[0].versions["raptorsim"] == rs.__version__
    with h5py.File(path, "r+") as file:
        for dataset in file["raptorsim_studies"].values():
            dataset[()] = b"edit"
    with pytest.raises(rs.InputError, match="damaged"):
        rs.load_results(path)


def test_a_dry_run_lists_what_is_done_and_changes_nothing(path):
    done = rs.ber(**JOB, snr=0, out=path)
    before = path.read_bytes()
    with Session(dry_run=True) as session:
        assert rs.ber(**JOB, snr=0, out=path, scheduler=session) == done
        with pytest.raises(Unsimulated):
            rs.ber(**JOB | {"frames": 32}, snr="0,1", out=path, scheduler=session)
    assert [planned[1:] for planned in session.planned] == [(16, True), (16, False), (0, False)]
    assert path.read_bytes() == before
