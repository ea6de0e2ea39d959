import errno
import importlib
import logging
import os
import subprocess
import sys

import numpy as np
import pytest

from raptorsim.link.noise import exponentials
from raptorsim.native.cache import KernelCache
from raptorsim.native.fingerprint import fingerprint

PARTS = """
from typing import NamedTuple
import numpy as np
from raptorsim.native.jit import helper
OFFSET, SCALE, UNUSED, TABLE = 100, 2, 7, np.array([0, 1000])
class Pair(NamedTuple):
    left: int
    right: int
@helper
def scaled(x):
    return x * SCALE
"""
KERNEL = """
import toy_parts
from toy_parts import TABLE, scaled
from raptorsim.native.jit import kernel
@kernel
def total(pair):
    return scaled(pair.left) + toy_parts.OFFSET + TABLE[1]
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a small kernel afresh, as a new process would, and gives its result and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")
    (tmp_path / "toy_kernel.py").write_text(KERNEL)

    def run(parts=PARTS):
        (tmp_path / "toy_parts.py").write_text(parts)
        importlib.invalidate_caches()
        try:
            module = importlib.import_module("toy_kernel")
            return module.total(module.toy_parts.Pair(3, 5)), bool(module.total.stats.cache_misses)
        finally:
            del sys.modules["toy_kernel"], sys.modules["toy_parts"]

    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("100, 2, 7", "100, 4, 7", (1112, True)),
        ("100, 2, 7", "200, 2, 7", (1206, True)),
        ("[0, 1000]", "[0, 2000]", (2106, True)),
        ("x * SCALE", "x + SCALE", (1105, True)),
        ("left: int\n    right", "right: int\n    left", (1110, True)),
        ("100, 2, 7", "100, 2, 8", (1106, False)),
        ("@helper", "# A comment.\n@helper", (1106, False)),
    ],
)
def test_code_is_retired_by_a_change_to_what_it_holds_and_by_no_other(start, old, new, expected):
    assert start() == (1106, True)
    assert start(PARTS.replace(old, new)) == expected


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-99], lambda data: data.replace(b"\xc3", b"\xcc")]
)
def test_a_damaged_file_costs_one_compilation(start, tmp_path, damage):
    start()
    for path in tmp_path.glob("__pycache__/*.nb?"):
        path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(1106, True), (1106, False)]


def test_a_full_disk_costs_a_compilation(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", full)
    assert [start(), start()] == [(1106, True), (1106, True)]
    assert not list(tmp_path.glob("__pycache__/*"))


def test_code_for_another_cpu_is_never_loaded(start, tmp_path, monkeypatch):
    start()
    [ours] = tmp_path.glob("__pycache__/*.nbc")
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda _: ("x86_64", "another", "+more"))
        assert start() == (1106, True)
    assert start() == (1106, False)
    [theirs] = set(tmp_path.glob("__pycache__/*.nbc")) - {ours}
    ours.write_bytes(theirs.read_bytes())
    assert start() == (1106, True)


def test_compilation_is_noted_once_and_only_when_it_happens(start, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "raptorsim")
    monkeypatch.setattr(KernelCache, "_compilation_noted", False)
    start(), start(PARTS.replace("100,", "101,"))
    monkeypatch.setattr(KernelCache, "_compilation_noted", False)
    start(PARTS.replace("100,", "101,"))
    assert ["only on the first run" in note for note in caplog.messages] == [True]


def test_every_kernel_has_the_same_fingerprint_in_another_process():
    script = """
import importlib, pkgutil, raptorsim
from raptorsim.native.fingerprint import fingerprint
for package in ("native", "gf2", "link", "decoder", "codes"):
    for found in pkgutil.walk_packages([raptorsim.__path__[0] + "/" + package], f"raptorsim.{package}."):
        print(found.name, fingerprint([v for v in vars(importlib.import_module(found.name)).values()
                                       if hasattr(v, "py_func")]).hex())
"""
    runs = [
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    ]
    assert runs[0] == runs[1] and fingerprint([]).hex().encode() in runs[0]
    assert len(set(runs[0].split()[1::2])) > 10


def test_constant_slices_are_part_of_the_key():
    """Python 3.14 compiles `a[1:]` to such a constant."""
    code = (lambda: None).__code__
    assert len({fingerprint(code.replace(co_consts=(slice(start, None),))) for start in (1, 2, 1)}) == 2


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
