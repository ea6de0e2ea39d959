"""The entry point: it runs a command, and turns whatever ends it into one line and an exit status."""

import atexit
import contextlib
import gc
import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from raptorsim.cli.first_run import quick_compilation
from raptorsim.cli.parser import parse
from raptorsim.errors import InputError, RunError
from raptorsim.system.signals import CLOSED_PIPE_STATUS, exit_status, is_closed_pipe, stop_requests_raised


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        atexit.register(gc.freeze)  # or Python ends by searching numba's objects for cycles, for half a second
    options: dict[str, Any] = {}
    try:
        _never_fail_to_encode()
        options = vars(parse(sys.argv[1:] if arguments is None else arguments))
        with _notes_shown(), stop_requests_raised(), quick_compilation(options):
            from raptorsim.cli import commands

            getattr(commands, options["command"])(**{name: options[name] for name in options if name != "command"})
            sys.stdout.flush()
    except InputError as error:
        return _failed(f"error: {error}", 2)
    except RunError as error:
        _show_unsaved(getattr(error, "points", []), "json" in options)
        return _failed(f"error: {error}", 1)
    except MemoryError:
        return _failed("error: out of memory; what was saved is intact", 1)
    except KeyboardInterrupt as stop:
        resumes = options.get("command") in ("simulate", "ber", "goodput", "run")
        return _failed("stopped" + "; the same command resumes what was saved" * resumes, exit_status(stop))
    except OSError as error:  # standard output is a closed pipe or a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would complain again on exit
        return CLOSED_PIPE_STATUS if is_closed_pipe(error) else _failed(f"error: {error}", 1)
    return 0


def _show_unsaved(points: list[Any], wants_json: bool) -> None:
    """The counts that a full disk did not take."""
    if points:
        from raptorsim.cli.commands import print_points

        print_points(points, wants_json)


def _failed(message: str, status: int) -> int:
    print("raptorsim:", *message.splitlines(), file=sys.stderr)
    return status


@contextlib.contextmanager
def _notes_shown() -> Iterator[None]:
    log, handler = logging.getLogger("raptorsim"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _never_fail_to_encode() -> None:
    """On Windows, output to a file or a pipe has a code page that lacks most letters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
