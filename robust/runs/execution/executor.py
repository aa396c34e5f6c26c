"""Running the tasks that are not yet done, with a progress bar on standard error."""

import importlib.util
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from robust.problems.base import Case
from robust.problems.common.stopwatch import Stopwatch
from robust.problems.common.task_log import TaskLog
from robust.runs.execution.cores import Cores
from robust.runs.storage.checkpoints import Checkpoints
from scenarios.core.errors import InputError, printable
from scenarios.study.common import Study

if TYPE_CHECKING:
    from robust.runs.execution.cluster import Cluster

T = TypeVar("T")


def _perform(task: Callable[..., T], arguments: dict[str, Any], case: Case) -> tuple[T, TaskLog]:
    log = TaskLog()
    with log.stopwatch("compile"):
        case.load_kernels()
    return task(case, log, **arguments), log


def _check(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be 1 or more, not {jobs}. Leave it out to use every core.")
    if scheduler is None:
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler: must be an address like tcp://HOST:8786, not {scheduler!r}.")
    if importlib.util.find_spec("distributed") is None:
        raise InputError('scheduler: needs Dask. Install it with: pip install "robust-heat[dask]"')


class Executor:
    def __init__(
        self,
        *,
        jobs: int | None,
        stopwatch: Stopwatch,
        progress: bool,
        scheduler: str | None = None,
    ) -> None:
        _check(jobs, scheduler)
        self._stopwatch, self._progress, self._scheduler = stopwatch, progress, scheduler
        self._console = Console(stderr=True)
        self._workers: Cores | Cluster = Cores(jobs, self.tell)
        self._pieces: Checkpoints | None = None
        self._cases_by_warning: dict[str, dict[str, None]] = defaultdict(dict)
        self._cluster_warnings: list[str] = []
        self.counts = {"run": 0, "resumed": 0}

    @property
    def warnings(self) -> list[str]:
        """Each once, after the cases that raised it."""
        own = [f"{', '.join(cases)}: {text}" for text, cases in self._cases_by_warning.items()]
        return own + self._cluster_warnings

    def tell(self, text: str) -> None:
        """News of the run, which says nothing of its results."""
        if self._progress:
            self._console.out(printable(text), highlight=False)

    @contextmanager
    def working_on(self, study: Study, pieces: Checkpoints | None) -> Iterator[None]:
        """Within it, tasks go to the scheduler if there is one, and results to the pieces."""
        self._pieces = pieces
        if self._scheduler is None:
            yield
            return
        from robust.runs.execution.cluster import connected

        with connected(self._scheduler, self.tell, shares_process=study.is_thread_safe) as cluster:
            self._workers = cluster
            yield
            self._cluster_warnings = list(cluster.warnings)

    def _stored(self, label: str, count: int) -> dict[int, tuple[Any, TaskLog]]:
        if self._pieces is None:
            return {}
        self._pieces.begin_stage(label, count)
        found = {n: piece for n in range(count) if (piece := self._pieces.load(n))}
        if found:
            self.tell(f"{label}: resumed, with {len(found)} of {count} tasks done.")
        return found

    def map(
        self, label: str, task: Callable[..., T], work: Sequence[tuple[Case, dict[str, Any]]]
    ) -> list[T]:
        """The task's result for each case and its arguments, in the order given.

        A result must be plain data, and may depend on the study alone.
        """
        done, pieces = self._stored(label, len(work)), self._pieces
        calls = {
            number: (case, partial(_perform, task, arguments))
            for number, (case, arguments) in enumerate(work)
            if number not in done
        }
        self.counts["resumed"] += len(done)
        self.counts["run"] += len(calls)
        columns = ("{task.description:<22}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        with (
            Progress(*columns, console=self._console, disable=not self._progress) as bar,
            closing(self._workers.results(calls)) as arrivals,
        ):
            line = bar.add_task(label, total=len(work), completed=len(done))
            for number, arrived in arrivals:
                done[number] = pieces.save(number, *arrived) if pieces else arrived
                bar.advance(line)
        for number, (case, _) in enumerate(work):
            log = done[number][1]
            self._stopwatch.add(log.stopwatch)
            for text in log.warnings:
                self._cases_by_warning[text][case.name] = None
        return [done[number][0] for number in range(len(work))]
