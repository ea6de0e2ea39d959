"""Files that earlier releases wrote. results_1_1.json has the calls that made its file, and what 1.1 gave for them."""

import json
import shlex
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import raptorsim as rs
from raptorsim.report.simulation_tables import results_text

DATA = Path(__file__).parents[1] / "data"
JOBS = json.loads((DATA / "results_1_1.json").read_text())
# The call that made the rateless experiment of results_v1.h5 with version 1.0.
OF_VERSION_1_0 = {"dist": "table1_6db", "k": 40, "step": 0.1, "codes": 2, "frames": 6, "density_evolution": False}


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(DATA / "results_1_1.h5", tmp_path))


def assert_same(point, expected):
    found = point.to_json()
    for name, value in expected.items():
        if name == "efficiency_ci":  # it now allows for outcomes that the frames lack
            assert point.outage or (found[name][0] <= value[0] + 1e-9 and found[name][1] >= value[1] - 1e-9)
        elif name != "decode_seconds":
            assert found[name] == (value if name == "settings" else pytest.approx(value)), name


def test_a_file_opens_merges_and_plots_whole(path, tmp_path, cli):
    merged = rs.merge([path, DATA / "results_v1.h5", path], tmp_path / "all.h5")
    assert len(merged) == len(JOBS) + 2
    for points in (rs.load_results(path), merged[: len(JOBS)]):
        for point, job in zip(points, JOBS, strict=True):
            assert_same(point, job["saved"])
    for kind in ("efficiency", "ebn0"):
        cli("plot", path, "--kind", kind, "--out", f"{kind}.png")
        assert (tmp_path / f"{kind}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job["saved"]["experiment"])
def test_a_run_is_extended_and_replayed_as_its_own_release_would(path, job, caplog):
    replayed = rs.replay(path, job["replay"]["frame"], experiment=job["saved"]["experiment"]).to_json()
    assert {name: replayed[name] for name in job["replay"]} == job["replay"]
    command = getattr(rs, job["command"])
    assert_same(command(**job["arguments"], frames=20, out=path)[0], job["saved"])
    assert path.read_bytes() == (DATA / "results_1_1.h5").read_bytes()
    assert_same(command(**job["arguments"], frames=50, out=path)[0], job["extended"])
    assert len(rs.load_results(path)) == len(JOBS) and "differently" not in caplog.text


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job["saved"]["experiment"])
def test_revision_2_gives_the_frames_of_that_release_without_its_file(job):
    assert_same(getattr(rs, job["command"])(**job["arguments"], frames=50, revision=2)[0], job["extended"])


def test_more_snrs_and_seeds_go_on_at_the_revision_of_the_file(path, tmp_path, caplog):
    caplog.set_level("INFO", "raptorsim")
    arguments = JOBS[0]["arguments"] | {"seed": 2}
    for snr in (7, 6):
        assert rs.simulate(**arguments | {"snr": snr}, frames=5, out=path)[0].settings["revision"] == 2
    assert sum("--revision 3 starts" in note for note in caplog.messages) == 2
    assert rs.merge(path, tmp_path / "all.h5")[0].frames == 25


def test_a_newer_revision_starts_beside_the_saved_one_and_each_command_resumes_its_own(path, caplog):
    arguments = JOBS[0]["arguments"]
    rs.simulate(**arguments, frames=5, revision=3, out=path)
    [note] = caplog.messages
    assert "has 20 frames of this command from raptorsim 1.1" in note
    assert rs.simulate(**arguments, frames=9, revision=3, out=path) == rs.simulate(**arguments, frames=9)
    assert_same(rs.simulate(**arguments, frames=50, out=path)[0], JOBS[0]["extended"])
    with pytest.raises(rs.InputError, match=r"revision 2\).*revision 3\)"):
        rs.replay(path, 0, snr=6)


def test_a_trial_of_the_older_revision_does_not_take_over_a_new_file(tmp_path):
    options = {"dist": "table1_6db", "k": 64, "rate": 0.5, "frames": 2, "out": tmp_path / "new.h5"}
    assert [rs.ber(**options, revision=given)[0].settings["revision"] for given in (None, 2, None)] == [3, 2, 3]


@pytest.mark.parametrize("revision", [1, 99, "2"])
def test_a_revision_that_cannot_be_run_is_refused(revision):
    with pytest.raises(rs.InputError, match="revision"):
        rs.ber("table1_6db", rate=0.5, revision=revision)


def test_frames_that_come_out_differently_now_start_a_new_experiment_with_one_note(tmp_path, caplog):
    path = shutil.copy(DATA / "results_v1.h5", tmp_path)
    before = [point.to_json() for point in rs.load_results(path)]
    rs.simulate(**OF_VERSION_1_0, snr=6, seed=2, out=path)
    assert not caplog.messages
    for _ in range(2):
        new = rs.simulate(**OF_VERSION_1_0, snr=[6, 7], out=path)
    [note] = caplog.messages
    assert "has 6 frames of this command from raptorsim 1.0.0" in note and "\n" not in note
    after = [point.to_json() for point in rs.load_results(path)]
    assert after[:2] == before and after[3:] == [point.to_json() for point in new]
    assert before[1]["frames"] in [point.frames for point in rs.merge(path, tmp_path / "all.h5")[:2]]


@pytest.mark.parametrize("name", ["results_v2", "results_1_3"])
def test_a_file_of_format_2_opens_whole_and_its_frames_replay(name, caplog):
    saved = json.loads((DATA / f"{name}.json").read_text())
    for point, expected in zip(rs.load_results(DATA / f"{name}.h5"), saved, strict=True):
        assert_same(point, expected)
        rs.replay(DATA / f"{name}.h5", 1, experiment=point.experiment)
    assert not caplog.messages


def test_an_object_of_the_users_own_keeps_its_name(path):
    with h5py.File(path, "r+") as file:
        file["partial"] = [1, 2]
    rs.ber(**JOBS[-1]["arguments"], frames=50, out=path)
    with h5py.File(path) as file:
        assert np.array_equal(file["partial"], [1, 2])


def test_a_run_whose_numbers_were_wrong_says_so(tmp_path, caplog):
    job = {"matrix": [[1, 1]], "channel": "bec", "probability": 0.5, "frames": 16, "out": tmp_path / "a.h5"}
    rs.ber(**job, revision=3), rs.ber(**job)
    caplog.clear()
    text = results_text(rs.load_results(job["out"]))
    assert len(caplog.messages) == text.count("# warning") == 1 and "lucky guess" in caplog.text


def test_a_file_of_format_3_opens_shows_plots_and_merges_without_the_users_script(tmp_path):
    """It has a user's constellation, channel and decoder, an MCS made by a study, and max-log on 8-PSK."""
    points = rs.merge(DATA / "results_v3.h5", tmp_path / "all.h5")
    for point, expected in zip(points, json.loads((DATA / "results_v3.json").read_text()), strict=True):
        assert_same(point, expected)
    assert "mcs = 10" in points[2].study and "Weak(gain=0.9)" in results_text(points)
    labels = [line.get_label() for line in rs.plot(points, kind="throughput").axes[0].lines]
    assert any("decoder by_sign()" in label for label in labels)
    assert "capacity of the 16 custom points, Weak(gain=0.9)" in labels


@pytest.mark.parametrize(("command", "key"), [(rs.ber, "626b864ca5cda879"), (rs.simulate, "fc7d52003dfa1e76")])
def test_an_mcs_that_was_rounded_down_starts_anew_or_goes_on_by_its_revision(command, key, path, caplog):
    """The keys are those of version 1.4."""
    job = {"code": "nr", "mcs": 28, "k": 56, "snr": 30, "frames": 16, "out": path}
    (old,) = command(**job, revision=4)
    assert (old.experiment, old.settings["first_bits"]) == (key, 60) and "differently" not in caplog.text
    assert command(**job)[0].settings["first_bits"] == 66 and "frames come out differently now" in caplog.text


def test_a_file_of_format_4_opens_whole_and_its_commands_find_their_counts(cli):
    """It has a run of each kind that version 1.5 added."""
    shutil.copy(DATA / "results_v4.h5", "old.h5")
    saved = json.loads((DATA / "results_v4.json").read_text())
    for point, expected in zip(rs.merge("old.h5", "all.h5"), saved, strict=True):
        assert_same(point, expected)
    lines = cli("show old.h5 --command").splitlines()
    for line in lines:
        cli("", *shlex.split(line)[1:], "--out", "old.h5")
    assert len(lines) == 8 and Path("old.h5").read_bytes() == (DATA / "results_v4.h5").read_bytes()
