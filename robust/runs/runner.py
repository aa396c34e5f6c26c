"""The set-up that a run and a back-test share: options, workers, the folder and checkpoints."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from robust.problems.common.stopwatch import Stopwatch
from robust.runs.execution.executor import Executor
from robust.runs.storage.checkpoints import Checkpoints, warnings_of_unused_work
from scenarios.core.errors import printable
from scenarios.study.common import Study

# A context manager that locks a folder for one run, and yields warnings about the folder's content.
FolderClaim: TypeAlias = Callable[[Path], AbstractContextManager[list[str]]]


def _warn_the_caller(text: str) -> None:
    # The warning points at the user's own line, which is the fourth frame: after this function,
    # `execute`, and `run` or `backtest`.
    warnings.warn(printable(text), UserWarning, stacklevel=4)


@dataclass(frozen=True)
class RunOptions:
    """How and where a study is run. `robust.run` explains each option."""

    out: Path | None
    jobs: int | None
    scheduler: str | None
    overrides: Mapping[str, Any] | None
    progress: bool
    warn: Callable[[str], None] = _warn_the_caller


class Runner:
    """The workers, the stopwatch and the checkpoints of one run or back-test."""

    def __init__(self, options: RunOptions) -> None:
        self._folder = options.out
        self._checkpoints: Checkpoints | None = None
        self.stopwatch = Stopwatch()
        self.executor = Executor(
            jobs=options.jobs,
            stopwatch=self.stopwatch,
            progress=options.progress,
            scheduler=options.scheduler,
        )

    @contextmanager
    def holding_folder(self, claim: FolderClaim, fingerprint: str | None) -> Iterator[list[str]]:
        """Lock the output folder, if there is one, and yield warnings about its content.

        The fingerprint is a hash of all that the results depend on. Checkpoints, the stored results
        of finished tasks, are kept under it, and discarded once the block has succeeded. Work
        without a fingerprint cannot be recognised later, so it keeps none.
        """
        if self._folder is None:
            yield []
            return
        if fingerprint:
            self._checkpoints = Checkpoints(self._folder, fingerprint)
        with claim(self._folder) as folder_warnings:
            yield folder_warnings + warnings_of_unused_work(self._folder, fingerprint)
            if self._checkpoints:
                self._checkpoints.discard()

    def workers_for(self, study: Study) -> AbstractContextManager[None]:
        """Return the context in which `executor` can run the study's tasks."""
        return self.executor.working_on(study, self._checkpoints)
