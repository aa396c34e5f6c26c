"""Calls on this machine's cores. Workers import this first, so it imports little."""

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

# By number: a case, and what to call with it.
Calls: TypeAlias = Mapping[int, tuple[Any, Callable[[Any], Any]]]

_MOST_DEATHS = 3


def _end_with(parent_id: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _start_worker(parent_id: int) -> None:
    """Ctrl-C is the parent's to answer. If the parent is killed, the worker ends too."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent_id,), daemon=True).start()


def _numbered(number: int, case: Any, call: Callable[[Any], Any]) -> tuple[int, Any]:
    return number, call(case)


class Cores:
    def __init__(self, jobs: int | None, tell: Callable[[str], None]) -> None:
        self._jobs, self._tell = jobs, tell

    def _attempt(self, calls: Calls) -> Generator[tuple[int, Any]]:
        import joblib

        # Memory-mapped arguments would be read-only, for which Numba compiles all over again.
        parallel = joblib.Parallel(
            self._jobs or joblib.cpu_count(),
            backend="loky",
            return_as="generator_unordered",
            max_nbytes=None,
            batch_size=1,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
        done: Generator[tuple[int, Any]] = parallel(
            joblib.delayed(_numbered)(number, *call) for number, call in calls.items()
        )
        return done

    def results(self, calls: Calls) -> Generator[tuple[int, Any]]:
        """With their numbers, as they arrive."""
        missing = dict(calls)
        for deaths in range(_MOST_DEATHS):
            if deaths:
                self._tell("A worker has died. Its work is done again.")
            done = self._attempt(dict(missing))
            try:
                for number, result in done:
                    del missing[number]
                    yield number, result
                return
            except BrokenExecutor as error:
                if type(error).__name__ != "TerminatedWorkerError":
                    raise
            finally:
                with warnings.catch_warnings(action="ignore"):  # of the calls that are given up
                    done.close()
        raise StoppedError(
            f"A worker has died {_MOST_DEATHS} times, most likely for lack of memory. Run the same "
            "command again with fewer jobs."
        )
