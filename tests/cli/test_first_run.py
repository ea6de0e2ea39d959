import gc
import subprocess

import numba

from raptorsim.cli import commands, first_run
from raptorsim.codec.decoding import batch
from raptorsim.native.cache import KernelCache


def test_the_second_compiler_starts_on_demand_and_ends_with_the_command(cli, monkeypatch):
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
        assert children[0].poll() is None

    monkeypatch.setattr(commands, "ber", compiling)
    cli("ber --workers 2")
    assert children[0].poll() is not None
    assert KernelCache.on_first_compilation is None and gc.get_threshold() == thresholds


def test_it_compiles_the_very_decoder_that_a_run_needs(cli, monkeypatch):
    signatures, advance = [], batch.advance

    def recorded(*arguments):
        signatures.append(tuple(map(numba.typeof, arguments)))
        return advance(*arguments)

    monkeypatch.setattr(batch, "advance", recorded)
    monkeypatch.setattr(gc, "disable", lambda: None)
    first_run.compile_ahead("ber")
    ahead = len(signatures)
    cli("ber --dist table1_6db -k 100 --rate 0.5 --frames 2 --workers 1")
    assert 0 < ahead < len(signatures) and len(set(signatures)) == 1
