import gc
import subprocess

import numba
import pytest

from raptorsim.cli import commands, first_run
from raptorsim.decoder import batch
from raptorsim.link import gaussian
from raptorsim.native.cache import KernelCache


def test_the_other_compilers_start_on_demand_and_end_with_the_command(cli, monkeypatch):
    children, start, thresholds = [], subprocess.Popen, gc.get_threshold()

    def recorded(*arguments, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    with first_run.quick_compilation({"command": "ber", "workers": 1}):
        assert KernelCache.on_first_compilation is None

    def compiling(**_):
        assert not children
        KernelCache.on_first_compilation()
        assert [child.poll() for child in children] == [None, None]

    monkeypatch.setattr(commands, "ber", compiling)
    cli("ber --workers 2")
    assert None not in [child.poll() for child in children]
    assert KernelCache.on_first_compilation is None and gc.get_threshold() == thresholds


@pytest.mark.parametrize("part, module, name", [("decoder", batch, "advance"), ("link", gaussian, "receive")])
def test_they_compile_the_very_kernels_that_a_run_needs(cli, monkeypatch, part, module, name):
    signatures, kernel = [], getattr(module, name)

    def recorded(*arguments):
        signatures.append(tuple(map(numba.typeof, arguments)))
        return kernel(*arguments)

    monkeypatch.setattr(module, name, recorded)
    monkeypatch.setattr(gc, "disable", lambda: None)
    first_run.compile_ahead(part)
    ahead = len(signatures)
    cli("ber --dist table1_6db -k 100 --rate 0.5 --frames 2 --workers 1")
    assert 0 < ahead < len(signatures) and len(set(signatures)) == 1
