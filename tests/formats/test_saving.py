import errno
import os

import pytest
from formats.support import DATA, refusal, written

from raptorsim.errors import RunError
from raptorsim.formats.loading import load_distribution, load_ensemble, preset_names
from raptorsim.formats.saving import save_distribution, save_ensemble
from raptorsim.system.files import write_atomically


@pytest.mark.parametrize("source", [*preset_names(), DATA / "distribution_v1.json"])
def test_a_distribution_reads_back_bit_for_bit(source, tmp_path):
    design = load_distribution(source)
    save_distribution(design, tmp_path / "copy.json")
    assert vars(load_distribution(tmp_path / "copy.json")) == vars(design)


def test_an_ensemble_reads_back_bit_for_bit(tmp_path):
    variables = [{"fraction": 0.333, "channel": level, "degrees": [3]} for level in (1, 2, 3)]
    ensemble = load_ensemble({"variables": variables, "checks": [{"fraction": 0.4995, "degrees": [6]}]})
    save_ensemble(ensemble, tmp_path / "copy.json")
    assert vars(load_ensemble(tmp_path / "copy.json")) == vars(ensemble)


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = written(tmp_path / "design.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RunError, match="No space left"):
        write_atomically(path, b"new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_missing_folders_are_made_and_a_folder_is_bad_input(tmp_path):
    write_atomically(tmp_path / "missing" / "a.json", b"new")
    assert (tmp_path / "missing" / "a.json").read_bytes() == b"new"
    assert "not a writable folder" in refusal(write_atomically, tmp_path / "missing" / "a.json" / "b", b"")
    assert "not a regular file" in refusal(write_atomically, tmp_path, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links, modes and pipes")
def test_links_modes_and_pipes_survive(tmp_path):
    target, link, pipe = written(tmp_path / "target", "old"), tmp_path / "link", tmp_path / "pipe"
    target.chmod(0o600)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mode & 0o777 == 0o600
    os.mkfifo(pipe)
    assert "not a regular file" in refusal(write_atomically, pipe, b"")
