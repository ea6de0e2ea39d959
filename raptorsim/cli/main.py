"""The entry point: it runs a command, and turns whatever ends it into one line and an exit status."""

import contextlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from raptorsim.cli.parser import parse
from raptorsim.errors import InputError, RunError


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which saves and stops as Ctrl-C does."""


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = vars(parse(sys.argv[1:] if arguments is None else arguments))
        with _notes_shown(), _termination_raised():
            from raptorsim.cli import commands

            getattr(commands, options.pop("command"))(**options)
            sys.stdout.flush()
    except InputError as error:
        return _failed(f"error: {error}", 2)
    except RunError as error:
        return _failed(f"error: {error}", 1)
    except MemoryError:
        return _failed("error: out of memory; what was saved is intact", 1)
    except KeyboardInterrupt as stop:
        number = signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT
        return _failed("stopped; the same command resumes what was saved", 128 + number)
    except OSError as error:  # standard output is a closed pipe or a full disk
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would complain again on exit
        return 128 + signal.SIGPIPE if isinstance(error, BrokenPipeError) else _failed(f"error: {error}", 1)
    return 0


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


@contextlib.contextmanager
def _termination_raised() -> Iterator[None]:
    def terminate(*_: Any) -> NoReturn:
        raise _Terminated

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, terminate))
        yield
