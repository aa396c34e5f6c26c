"""Worker processes on this machine's cores.

The executor runs its tasks here unless a Dask scheduler is given. A new worker imports this module
first, so the module imports little, to keep that start quick.
"""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any, TypeAlias

from robust.runs.storage.files import StoppedError

# The calls of one stage by task number. Each is a case (one setting of the study), and a function
# to call with that case.
Calls: TypeAlias = Mapping[int, tuple[Any, Callable[[Any], Any]]]

_MAX_DEATHS = 3  # a stage is given up when workers have died this many times


def _exit_with_parent(parent_id: int) -> None:
    """Wait until the parent process has ended, and then end this one."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _start_worker(parent_id: int) -> None:
    """Leave Ctrl-C to the parent process, and make this worker end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()


def _call_with_number(number: int, case: Any, call: Callable[[Any], Any]) -> tuple[int, Any]:
    return number, call(case)


class Cores:
    """A pool of `jobs` worker processes, by default one for each core."""

    def __init__(self, jobs: int | None, tell: Callable[[str], None]) -> None:
        self._jobs = jobs
        self._tell = tell

    def _attempt(self, calls: Calls) -> Generator[tuple[int, Any]]:
        import joblib

        # `max_nbytes=None` turns off joblib's memory mapping of large arguments. Mapped arrays are
        # read-only, and Numba would compile each kernel again for read-only arrays.
        parallel = joblib.Parallel(
            self._jobs or joblib.cpu_count(),
            backend="loky",
            return_as="generator_unordered",
            max_nbytes=None,
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
        arrivals: Generator[tuple[int, Any]] = parallel(
            joblib.delayed(_call_with_number)(number, *call) for number, call in calls.items()
        )
        return arrivals

    def results(self, calls: Calls) -> Generator[tuple[int, Any]]:
        """Yield each call's number and result as it arrives. A dead worker's calls are repeated."""
        missing = dict(calls)
        for deaths in range(_MAX_DEATHS):
            if deaths:
                self._tell("A worker has died. Its work is done again.")
            arrivals = self._attempt(dict(missing))
            try:
                for number, result in arrivals:
                    del missing[number]
                    yield number, result
                return
            except BrokenExecutor as error:
                # Only a dead worker is worth another attempt. Its error class belongs to joblib's
                # bundled copy of loky, and comparing the name avoids importing from there.
                if type(error).__name__ != "TerminatedWorkerError":
                    raise
            finally:
                # On closing, joblib warns about the calls that it cancels. That is intended here.
                with warnings.catch_warnings(action="ignore"):
                    arrivals.close()
        raise StoppedError(
            f"A worker has died {_MAX_DEATHS} times, most likely for lack of memory. Run the same "
            "command again with fewer jobs."
        )
