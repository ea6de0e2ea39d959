"""How each platform asks a program to stop."""

import contextlib
import errno
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any, NoReturn

# What a shell reports for SIGPIPE, which Windows lacks.
CLOSED_PIPE_STATUS = 141
# A batch system's time limit, a closed terminal, and Ctrl-Break on Windows.
_STOP_REQUESTS = ("SIGTERM", "SIGHUP", "SIGBREAK")


class _StopRequest(KeyboardInterrupt):
    """It saves and stops as Ctrl-C does. Its argument is the signal's number."""


@contextlib.contextmanager
def stop_requests_raised() -> Iterator[None]:
    def stop(number: int, _: Any) -> NoReturn:
        raise _StopRequest(number)

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_REQUESTS if hasattr(signal, name)):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under nohup
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


def exit_status(stop: KeyboardInterrupt) -> int:
    return 128 + int(stop.args[0] if isinstance(stop, _StopRequest) else signal.SIGINT)


def is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)
