"""The executor, which runs the tasks that are not yet done and shows their progress.

A task is one function call on one case, such as a day with a plant. The tasks of a stage are
independent. Each result can be stored as a checkpoint, so that an interrupted run skips the tasks
that it has finished.
"""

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
from robust.runs.execution.cores import Calls, Cores
from robust.runs.storage.checkpoints import Checkpoints, TaskOutput
from scenarios.core.errors import InputError, printable
from scenarios.study.common import Study

if TYPE_CHECKING:
    from robust.runs.execution.cluster import Cluster

T = TypeVar("T")


def _run_task(task: Callable[..., Any], arguments: dict[str, Any], case: Case) -> TaskOutput:
    log = TaskLog()
    with log.stopwatch("compile"):
        case.load_kernels()
    return TaskOutput(task(case, log, **arguments), log)


def _check_options(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be 1 or more, not {jobs}. Leave it out to use every core.")
    if scheduler is None:
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler: must be an address like tcp://HOST:8786, not {scheduler!r}.")
    if importlib.util.find_spec("distributed") is None:
        raise InputError('scheduler: needs Dask. Install it with: pip install "robust-heat[dask]"')


class Executor:
    """The runner of a study's tasks, on this machine's cores or on a Dask cluster.

    Results are returned in the order of the tasks, whichever worker finishes first. So the number
    of workers never changes a result.
    """

    def __init__(
        self,
        *,
        jobs: int | None,
        stopwatch: Stopwatch,
        progress: bool,
        scheduler: str | None = None,
    ) -> None:
        _check_options(jobs, scheduler)
        self._stopwatch = stopwatch
        self._shows_progress = progress
        self._scheduler = scheduler
        self._console = Console(stderr=True)
        self._workers: Cores | Cluster = Cores(jobs, self.tell)
        self._checkpoints: Checkpoints | None = None
        # The inner dicts serve as sets that keep their order.
        self._cases_by_warning: dict[str, dict[str, None]] = defaultdict(dict)
        self._cluster_warnings: list[str] = []
        self.counts = {"run": 0, "resumed": 0}  # the number of tasks of each kind

    @property
    def warnings(self) -> list[str]:
        """The tasks' warnings, each given once, after the names of the cases that raised it."""
        task_warnings = [
            f"{', '.join(cases)}: {text}" for text, cases in self._cases_by_warning.items()
        ]
        return task_warnings + self._cluster_warnings

    def tell(self, text: str) -> None:
        """Print news of the run's progress. Unlike a warning, it is not stored with the results."""
        if self._shows_progress:
            self._console.out(printable(text), highlight=False)

    @contextmanager
    def working_on(self, study: Study, checkpoints: Checkpoints | None) -> Iterator[None]:
        """Connect to the scheduler, if there is one, and keep the tasks' results as checkpoints."""
        self._checkpoints = checkpoints
        if self._scheduler is None:
            yield
            return
        from robust.runs.execution.cluster import connected  # Dask is an optional extra

        with connected(self._scheduler, self.tell, thread_safe=study.is_thread_safe) as cluster:
            self._workers = cluster
            yield
            self._cluster_warnings = list(cluster.warnings)

    def _resume(self, label: str, task_count: int) -> dict[int, TaskOutput]:
        """Begin a stage, and return the outputs that its checkpoints hold, by task number."""
        if self._checkpoints is None:
            return {}
        self._checkpoints.begin_stage(label, task_count)
        outputs = {}
        for number in range(task_count):
            if output := self._checkpoints.load(number):
                outputs[number] = output
        if outputs:
            self.tell(f"{label}: resumed, with {len(outputs)} of {task_count} tasks done.")
        return outputs

    def _run(self, label: str, calls: Calls, resumed_count: int) -> dict[int, TaskOutput]:
        """Make the calls on the workers, and save each output as it arrives."""
        outputs = {}
        columns = ("{task.description:<22}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        with (
            Progress(*columns, console=self._console, disable=not self._shows_progress) as progress,
            closing(self._workers.results(calls)) as arrivals,
        ):
            total = resumed_count + len(calls)
            bar = progress.add_task(label, total=total, completed=resumed_count)
            for number, output in arrivals:
                if self._checkpoints:
                    output = self._checkpoints.save(number, output)
                outputs[number] = output
                progress.advance(bar)
        return outputs

    def map(
        self, label: str, task: Callable[..., T], work: Sequence[tuple[Case, dict[str, Any]]]
    ) -> list[T]:
        """Return `task(case, log, **arguments)` for each pair of case and arguments in `work`.

        `label` names the stage on the progress bar. A task's result must be plain data, and must
        depend on nothing but the study, because a later run may reuse it.
        """
        outputs = self._resume(label, len(work))
        calls = {
            number: (case, partial(_run_task, task, arguments))
            for number, (case, arguments) in enumerate(work)
            if number not in outputs
        }
        self.counts["resumed"] += len(outputs)
        self.counts["run"] += len(calls)
        outputs |= self._run(label, calls, resumed_count=len(outputs))

        for number, (case, _) in enumerate(work):
            log = outputs[number].log
            self._stopwatch.add(log.stopwatch)
            for text in log.warnings:
                self._cases_by_warning[text][case.name] = None
        return [outputs[number].result for number in range(len(work))]
