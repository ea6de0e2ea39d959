"""A task as it travels to a Dask worker, which may lack this package or have another version of it."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from raptorsim.errors import InputError, RunError
from raptorsim.simulation.tasks import Task
from raptorsim.version import VERSION


class WorkerTraceback(Exception):
    """The cause of an error that a worker met."""


class Answer(NamedTuple):
    """A worker's address, with its pickled result or else with what is wrong and the pickled error."""

    worker: str
    result: bytes = b""
    problem: str = ""
    is_input_error: bool = False
    trace: str = ""

    def error(self) -> Exception:
        error = (InputError if self.is_input_error else RunError)(f"the Dask worker at {self.worker} {self.problem}")
        error.__cause__ = WorkerTraceback(f"\n{self.trace}") if self.trace else None
        return error

    def own_fault(self) -> BaseException:
        """What a user's part raised, as it was if it can travel."""
        try:
            fault = pickle.loads(self.result)
        except Exception:  # its class may exist only on the worker, or take other arguments than it keeps
            return self.error()
        fault.__cause__ = self.error().__cause__
        return fault


def remote_call(pickled_experiment: bytes, task: Task) -> Callable[[], tuple[Any, ...]]:
    """A function that gives the fields of an `Answer`.

    Being nested, it travels by value. It holds only text and bytes, since a worker that cannot unpickle a task dies.
    """
    expected, pickled_task = VERSION, pickle.dumps(task)

    def raptorsim_frames() -> tuple[Any, ...]:
        import cloudpickle
        from distributed import get_worker

        worker = get_worker().address
        try:
            from raptorsim.version import VERSION as version

            if version != expected:
                return worker, b"", f"has raptorsim version {version}, but this is version {expected}", True
            from raptorsim.errors import InputError as Refusal
            from raptorsim.simulation.tasks import run_task
        except Exception as error:
            return worker, b"", f"cannot import raptorsim: {' '.join(str(error).split())[:200]}", True
        try:
            return worker, pickle.dumps(run_task(pickle.loads(pickled_experiment), pickle.loads(pickled_task)))
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            try:
                pickled = cloudpickle.dumps(error)
            except Exception:
                pickled = b""
            return worker, pickled, f"failed: {cause}", isinstance(error, Refusal), traceback.format_exc()

    return raptorsim_frames
