import ast
import errno
import importlib
import logging
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import raptorsim
from raptorsim.link.noise import exponentials
from raptorsim.native import cache, sources
from raptorsim.native.cache import KernelCache

PARTS = """
from typing import NamedTuple
import numpy as np
from raptorsim.native.jit import helper
OFFSET, SCALE, TABLE = 100, 2, np.array([0, 1000])
class Pair(NamedTuple):
    left: int
    right: int
@helper
def scaled(x):
    return x * SCALE
"""
KERNEL = """
from toy.middle import (
    parts,
)
from raptorsim.native.jit import kernel
@kernel
def total(pair):
    return parts.scaled(pair.left) + parts.OFFSET + parts.TABLE[1]
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a small kernel afresh, as a new process would, and gives its result and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")
    (tmp_path / "toy").mkdir()
    for name, source in {"__init__": "", "kernel": KERNEL, "middle": "from toy import parts"}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)

    def run(parts=PARTS, edited_after_import=None):
        (tmp_path / "toy/parts.py").write_text(parts)
        started_anew(monkeypatch)
        try:
            module = importlib.import_module("toy.kernel")
            if edited_after_import:
                (tmp_path / "toy/parts.py").write_text(edited_after_import)
                os.utime(tmp_path / "toy/parts.py", (time.time(),) * 2)
            return module.total(module.parts.Pair(3, 5)), bool(module.total.stats.cache_misses)
        finally:
            for name in ("toy", "toy.kernel", "toy.middle", "toy.parts"):
                del sys.modules[name]

    return run


def started_anew(monkeypatch):
    importlib.invalidate_caches()
    monkeypatch.setattr(sources, "_STARTED", time.time())
    sources.digest_of.cache_clear()
    sources._read.cache_clear()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("100, 2,", "100, 4,", 1112),
        ("[0, 1000]", "[0, 2000]", 2106),
        ("x * SCALE", "x + SCALE", 1105),
        ("left: int\n    right", "right: int\n    left", 1110),
    ],
)
def test_code_is_retired_by_an_edit_to_a_module_that_its_own_imports(start, old, new, expected):
    assert [start(), start(PARTS.replace(old, new))] == [(1106, True), (expected, True)]


def test_code_outlasts_an_edit_to_another_module_and_ends_with_the_version(start, tmp_path, monkeypatch):
    start()
    (tmp_path / "toy/other.py").write_text("SCALE = 3")
    assert start() == (1106, False)
    monkeypatch.setattr(cache, "VERSION", "99.0")
    assert start() == (1106, True)


def test_code_from_before_an_edit_is_not_saved_as_that_of_after(start):
    edited = PARTS.replace("100,", "200,")
    assert [start(edited_after_import=edited), start(edited)] == [(1106, True), (1206, True)]


@pytest.mark.parametrize(("edited", "retires"), [("native/runs.py", True), ("api/ber.py", False)])
def test_which_edits_retire_the_decoder(edited, retires, tmp_path, monkeypatch):
    lanes = importlib.import_module("raptorsim.decoder.kernels.lanes")
    before, copy = sources.digest_of(lanes.__name__), tmp_path / "raptorsim"
    shutil.copytree(raptorsim.__path__[0], copy, ignore=shutil.ignore_patterns("__pycache__", "presets"))
    (copy / edited).write_text((copy / edited).read_text() + "\n")
    monkeypatch.setattr(lanes, "__file__", str(copy / "decoder/kernels/lanes.py"))
    started_anew(monkeypatch)
    assert (sources.digest_of.__wrapped__(lanes.__name__) != before) == retires


def test_the_package_imports_in_no_way_that_the_key_cannot_follow():
    """That is relatively, through the top package's lazy names, or at the top of a module but indented."""
    root = Path(raptorsim.__path__[0])
    for path in root.rglob("*/*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        blocks = [node for node in tree.body if isinstance(node, ast.Try | ast.If | ast.With)]
        blocks = [node for node in blocks if "TYPE_CHECKING" not in ast.unparse(getattr(node, "test", node))]
        for node in (inner for block in blocks for inner in ast.walk(block)):
            assert not isinstance(node, ast.Import | ast.ImportFrom) or "raptorsim" not in ast.unparse(node), path
        for node in tree.body:
            assert not isinstance(node, ast.ImportFrom) or (not node.level and node.module != "raptorsim"), path


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-99], lambda data: data.replace(b"\xc3", b"\xcc")]
)
def test_a_damaged_file_costs_one_compilation(start, tmp_path, damage):
    start()
    for path in tmp_path.glob("toy/__pycache__/*.nb?"):
        path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(1106, True), (1106, False)]


def test_a_full_disk_costs_a_compilation(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", full)
    assert [start(), start()] == [(1106, True), (1106, True)]
    assert not list(tmp_path.glob("toy/__pycache__/*"))


def test_code_for_another_cpu_is_never_loaded(start, tmp_path, monkeypatch):
    start()
    [ours] = tmp_path.glob("toy/__pycache__/*.nbc")
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda _: ("x86_64", "another", "+more"))
        assert start() == (1106, True)
    assert start() == (1106, False)
    [theirs] = set(tmp_path.glob("toy/__pycache__/*.nbc")) - {ours}
    ours.write_bytes(theirs.read_bytes())
    assert start() == (1106, True)


def test_compilation_is_noted_once_and_only_when_it_happens(start, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "raptorsim")
    monkeypatch.setattr(KernelCache, "_compilation_noted", False)
    start(), start(PARTS.replace("100,", "101,"))
    monkeypatch.setattr(KernelCache, "_compilation_noted", False)
    start(PARTS.replace("100,", "101,"))
    assert ["compiles once" in note for note in caplog.messages] == [True]


def test_a_numba_without_its_private_names_costs_the_cache_and_not_the_run():
    script = """
import numba, numpy as np
from numba.core import caching, codegen, cpu
numba.njit(lambda: 0)()
del caching.NullCache, cpu.CPUTargetOptions, codegen.get_host_cpu_features
from raptorsim.link.noise import exponentials
print(*exponentials(np.ones(1, np.uint64), 3, 1, 0)[0], type(exponentials._cache).__name__)
"""
    *values, cache = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert cache == "NullCache" and list(map(float, values)) == exponentials(np.ones(1, np.uint64), 3, 1, 0)[0].tolist()


def test_a_disabled_compiler_gets_one_line():
    command = [sys.executable, "-m", "raptorsim", "simulate", "--dist", "table1_6db", "-k", "100", "--frames", "1"]
    run = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert run.returncode == 2 and run.stderr.count("\n") == 1 and "NUMBA_DISABLE_JIT is set" in run.stderr
