"""Compiling on several cores. numba compiles one kernel at a time, so two more processes take what a run needs later.

They only ever save time: if one fails or is late, the command compiles the same kernels itself.
"""

import contextlib
import functools
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

# Compilation makes millions of objects, and Python's default would keep searching them for cycles.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextlib.contextmanager
def quick_compilation(options: dict[str, Any]) -> Iterator[None]:
    """For a command with these options."""
    with contextlib.ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        if options["command"] in ("simulate", "ber") and "scheduler" not in options:
            from raptorsim.native.cache import KernelCache
            from raptorsim.system.threads import worker_count

            if worker_count(options.get("workers")) > 1:
                stack.callback(setattr, KernelCache, "on_first_compilation", None)
                KernelCache.on_first_compilation = functools.partial(_start, stack, options["command"])
        yield


def _start(stack: contextlib.ExitStack, command: str) -> None:
    # A child runs this very package, and nothing that happens to lie in the working folder.
    program = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import compile_ahead as c; c(sys.argv[1])"
    paths = [str(Path(__file__).parents[2]), *(os.path.abspath(path) for path in sys.path if path)]
    quiet = subprocess.DEVNULL
    for parts in ("decoder", "link,analysis" if command == "simulate" else "link"):
        with contextlib.suppress(OSError, ValueError):
            arguments = [sys.executable, "-c", program, parts, *paths]
            child = subprocess.Popen(arguments, stdin=quiet, stdout=quiet, stderr=quiet)
            stack.callback(child.wait)
            stack.callback(child.kill)


def compile_ahead(parts: str) -> None:
    gc.disable()
    for part in parts.split(","):
        {"decoder": _decoder, "link": _link, "analysis": _analysis}[part]()


def _link() -> None:
    import numpy as np

    from raptorsim.link.channels import load_channel
    from raptorsim.link.constellation import Constellation
    from raptorsim.link.link import Link

    Link(Constellation("16qam"), load_channel(), 0.0).llrs(np.zeros((1, 4), np.uint8), np.zeros(1, np.uint64))


def _analysis() -> None:
    import raptorsim as rs

    rs.analyze("table1_6db", iterations=10, target_ber=0.1)


def _decoder() -> None:
    """On a graph that takes no compiled encoder."""
    import numpy as np

    from raptorsim.decoder.acceptance import acceptance_of
    from raptorsim.decoder.batch import Batch
    from raptorsim.decoder.frame_layout import FrameLayout
    from raptorsim.decoder.kernels.intake import GROUP
    from raptorsim.decoder.layout import Tiling
    from raptorsim.gf2.rows import Rows
    from raptorsim.model.receiver import Receiver

    rows, zeros, receiver = Rows(np.arange(3), np.zeros(2, np.int32)), np.zeros(2, np.uint8), Receiver(1)
    code: Any = SimpleNamespace(n=1, crc=0, checks=rows, message_columns=rows.indices[:1], whole_length=0, tilings={})
    code.remainders, bits, attempts = np.zeros(0, np.uint32), np.arange(1, 3), np.full(1, 2)
    frame_layout = FrameLayout(code, bits, rows, zeros, attempts, Tiling(GROUP))
    batch = Batch(frame_layout, receiver, acceptance_of(code, receiver, bits, attempts), 1, shortcuts=True)
    batch.decode([(np.ones((1, 1, 2), np.float32), zeros[None, :1])], lambda _: None)
