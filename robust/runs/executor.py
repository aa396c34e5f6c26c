"""Running tasks on this machine's cores, with a progress bar on standard error."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import joblib
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from robust.problems.base import Case
from robust.runs.stopwatch import Stopwatch
from robust.runs.tasks import Log
from scenarios.errors import InputError

T = TypeVar("T")


def _perform(task: Callable[..., T], case: Case, arguments: dict[str, Any]) -> tuple[T, Log]:
    log = Log()
    with log.stopwatch("compile"):
        case.load_kernels()
    return task(case, log, **arguments), log


class Executor:
    def __init__(self, *, jobs: int | None, stopwatch: Stopwatch, progress: bool) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(
                f"jobs: must be 1 or more, not {jobs}. Leave it out to use every core."
            )
        self._jobs = jobs or joblib.cpu_count()
        self._stopwatch, self._progress = stopwatch, progress
        self._cases_by_warning: dict[str, dict[str, None]] = defaultdict(dict)

    @property
    def warnings(self) -> list[str]:
        """Each once, after the cases that raised it."""
        return [f"{', '.join(cases)}: {text}" for text, cases in self._cases_by_warning.items()]

    def map(
        self, label: str, task: Callable[..., T], work: Sequence[tuple[Case, dict[str, Any]]]
    ) -> list[T]:
        """The task's result for each case and its arguments, in the order given."""
        # Memory-mapped arguments would be read-only, for which Numba compiles all over again.
        parallel = joblib.Parallel(self._jobs, return_as="generator", max_nbytes=None, batch_size=1)
        columns = ("{task.description:<22}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        results = []
        with Progress(*columns, console=Console(stderr=True), disable=not self._progress) as bar:
            line = bar.add_task(label, total=len(work))
            done = parallel(joblib.delayed(_perform)(task, *item) for item in work)
            for (result, log), (case, _) in zip(done, work, strict=True):
                results.append(result)
                self._stopwatch.add(log.stopwatch)
                for text in log.warnings:
                    self._cases_by_warning[text][case.name] = None
                bar.advance(line)
        return results
