import errno
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import stats

import raptorsim as rs
from raptorsim.campaign import checkpoints, workers
from raptorsim.results.hdf5 import FORMAT_VERSION

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def simulate(out, frames=40, snr=6, **options):
    return rs.simulate("table1_6db", snr, k=64, frames=frames, density_evolution=False, out=out, **options)


def as_json(points):
    return [point.to_json() for point in points]


def test_raising_the_frames_extends_a_run_and_repeating_it_does_nothing(path, monkeypatch):
    simulate(path, 30)
    extended = simulate(path, 100)
    assert as_json(extended) == as_json(simulate(None, 100)) == as_json(rs.load_results(path))
    assert np.array_equal(rs.load_results(path)[0].curves.ber, simulate(None, 100)[0].curves.ber)
    before = path.read_bytes(), path.stat().st_mtime_ns
    monkeypatch.setattr(workers, "run_task", None)
    assert as_json(simulate(path, 100, snr="6,6")) == as_json(simulate(path, 50)) == as_json(extended)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before and os.listdir(path.parent) == [path.name]


def test_any_other_setting_is_another_experiment(path):
    changes = [{}, {"iterations": 5}, {"seed": 2}, {"code_seed": 2}, {"codes": 2}, {"snr": 7}, {"precode": "4,40"}]
    changes += [{"stall": 0.1}, {"step": 0.1}, {"max_bits": 400}, {"schedule": "flooding"}, {"decoding": "tandem"}]
    changes += [{"inputs": "uniform"}, {"channel": "rayleigh"}]
    points = [simulate(path, 8, **change)[0] for change in changes]
    assert len({point.experiment for point in points}) == len(changes)
    assert as_json(rs.load_results(path)) == as_json(points)


def test_merging_pools_seeds_and_counts_shared_frames_once(tmp_path):
    a, longer, b, other, out = (tmp_path / f"{name}.h5" for name in "alboz")
    simulate(a, 20), simulate(other, 10, iterations=5)
    parts = simulate(longer, 50) + simulate(b, 30, seed=2)
    assert [point.frames for point in rs.merge([a, a], out)] == [20]
    pooled, separate = rs.merge([longer, b, a, other, out], out)
    assert (pooled.frames, separate.frames) == (80, 10)
    assert pooled.mean_bits == pytest.approx(sum(point.mean_bits * point.frames for point in parts) / 80)
    assert as_json(rs.load_results(out)) == as_json(rs.merge([out, b], out)) == as_json([pooled, separate])


def test_merging_error_counts(tmp_path):
    options = {"matrix": [[1, 1, 1]], "snr": 0, "errors": 30}
    parts = [rs.ber(**options, code_seed=seed, out=tmp_path / f"{seed}.h5")[0] for seed in (1, 2)]
    (pooled,) = rs.merge([tmp_path / "1.h5", tmp_path / "2.h5"], tmp_path / "1.h5")
    assert (pooled.frame_errors, pooled.frames) == (60, parts[0].frames + parts[1].frames)
    assert pooled.bit_errors == parts[0].bit_errors + parts[1].bit_errors
    assert pooled.fer_ci == pytest.approx(tuple(stats.binomtest(60, pooled.frames).proportion_ci()))


def test_runs_aimed_at_one_file_lose_nothing(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda job: simulate(path, job[1], "0:2:10", seed=job[0]), [(1, 8), (2, 8), (3, 8), (1, 24)]))
    assert sorted(point.frames for point in rs.load_results(path)) == [8] * 12 + [24] * 6


def test_a_reader_may_hold_the_file_open_and_a_users_notes_survive(path):
    simulate(path, 10)
    with h5py.File(path, "r+") as file:
        file["notes"] = [1, 2, 3]
    with h5py.File(path, "r") as held:
        assert simulate(path, 20)[0].frames == 20
        assert next(iter(held["experiments"].values())).attrs["frames"] == 10
    with h5py.File(path, "r") as file:
        assert file["notes"][()].tolist() == [1, 2, 3]


def test_a_full_disk_leaves_the_last_checkpoint(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    simulate(path, 10)
    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(checkpoints, "_RETRY_SECONDS", 0)
    with pytest.raises(rs.RunError, match="No space left"):
        simulate(path, 20)
    assert rs.load_results(path)[0].frames == 10 and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("kind", ["not HDF5", "another program", "newer", "damaged", "damaged counts"])
def test_a_file_that_is_not_ours_to_change_is_named_and_left_alone(path, kind):
    simulate(path, 10)
    with h5py.File(path, "w" if kind == "another program" else "r+") as file:
        if kind == "newer":
            file.attrs["format_version"] = FORMAT_VERSION + 1
        if kind == "damaged counts":
            next(iter(file["experiments"].values()))["records/bits"][3] += 4
    path.write_bytes({"not HDF5": b"my thesis", "damaged": path.read_bytes()[:3000]}.get(kind, path.read_bytes()))
    before = path.read_bytes()
    for call in (
        lambda: simulate(path),
        lambda: rs.load_results(path),
        lambda: rs.merge([DATA / "results_v1.h5"], path),
    ):
        with pytest.raises(rs.InputError, match=kind.removesuffix(" counts")):
            call()
    assert path.read_bytes() == before


def test_a_flipped_byte_never_changes_a_result(path):
    expected, sound = as_json(simulate(path, 10)), path.read_bytes()
    refused = 0
    for place in np.random.default_rng(1).choice(len(sound), 300, replace=False):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x10]) + sound[place + 1 :])
        try:
            assert as_json(rs.load_results(path)) == expected
        except rs.InputError:
            refused += 1
    assert refused > 30


def test_a_file_of_version_1_opens_whole_and_can_be_added_to(path):
    shutil.copy(DATA / "results_v1.h5", path)
    simulate(path, 5, seed=99)
    for point, expected in zip(
        rs.load_results(path)[:-1], json.loads((DATA / "results_v1.json").read_text()), strict=True
    ):
        for name, value in expected.items():
            assert point.to_json()[name] == (value if name == "settings" else pytest.approx(value)), name


def test_a_file_stays_at_an_older_version_until_it_holds_what_that_cannot_say(path):
    for options, version in (
        ({"revision": 2}, 1),
        ({"crc": 16}, 2),
        ({"demapper": "max-log"}, 3),
        ({"revision": 2, "seed": 2}, 3),
        ({"modulation": [-3.1, -1, 3.1, 1]}, 3),
        ({"crc": 11}, 4),
    ):
        simulate(path, 2, **options)
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == version


@pytest.mark.parametrize("options", [{}, {"codes": 3, "decoding": "tandem"}])
def test_a_replayed_frame_ends_as_it_did(path, options, caplog):
    (point,) = simulate(path, 80, **options)
    for frame in (0, 41, 79):
        replayed = rs.replay(path, frame)
        assert replayed.bits * point.capacity / 256 - 1 == pytest.approx(point.overheads[frame])
        assert replayed.errors_by_iteration[0] > replayed.errors_by_iteration[-1] == 0
        assert len(replayed.bits_by_iteration) == len(replayed.errors_by_iteration)
    assert not caplog.text


def test_replaying_a_matrix_needs_only_the_results_file(path):
    matrix = rs.RaptorCode(50, "table1_6db", precode=(3, 6)).precode_matrix()
    _, point = rs.ber(matrix=matrix, ebn0="1,2", errors=5, out=path)
    assert sum(rs.replay(path, int(frame), ebn0=2).bit_errors for frame in point.failed_frames) == point.bit_errors
    with pytest.raises(rs.InputError, match="2 experiments match"):
        rs.replay(path, 0)


def test_frames_of_another_revision_name_the_version_that_replays_them():
    with pytest.raises(rs.InputError, match="raptorsim 1.0.0, and only it"):
        rs.replay(DATA / "results_v1.h5", 0, experiment="63769487")
    assert rs.__version__ != "1.0.0"
