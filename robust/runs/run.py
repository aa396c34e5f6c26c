"""A study from its file to its results."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from robust.problems import part_of
from robust.problems.base import ExportingProblem
from robust.problems.common.stopwatch import Stopwatch
from robust.problems.own.interface import Problem
from robust.report.page import render
from robust.report.views import StoredResults
from robust.runs.execution.executor import Executor
from robust.runs.explain.checks import check_against_problem
from robust.runs.loading import LoadedStudy, load
from robust.runs.pipeline import Pipeline
from robust.runs.results import Results, open_results
from robust.runs.storage import results_folder
from robust.runs.storage.checkpoints import Checkpoints, unused_work
from robust.runs.storage.fingerprint import SOURCE, VERSIONS, fingerprint
from scenarios.core.errors import printable


def _work(
    loaded: LoadedStudy, executor: Executor, stopwatch: Stopwatch, pieces: Checkpoints | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], object]:
    """The manifest, the tables and the problem."""
    study = loaded.inputs.study
    with stopwatch("total"), executor.working_on(study, pieces):
        with stopwatch("compile"):
            module = part_of(study.problem, "problem")
            module.load_kernels()  # here first, so that workers find them compiled
        with stopwatch("sample"):
            problem = module.build(loaded.inputs)
            check_against_problem(problem, study)
        pipeline = Pipeline(problem, study, executor, stopwatch)
        tables = pipeline.run(loaded.own_members)
    manifest = {
        "format": results_folder.FORMAT,
        "name": loaded.name,
        "study": study.model_dump(mode="json", exclude_none=True),
        "inputs": loaded.hashes,
        "versions": dict(VERSIONS),
        "source": SOURCE,
        "fingerprint": fingerprint(loaded),
        "size": pipeline.size_column,
        "notes": loaded.inputs.notes,
        "warnings": loaded.warnings + executor.warnings + pipeline.warnings,
        "seconds": {stage: round(s, 3) for stage, s in stopwatch.seconds.items()},
        "cpu_seconds": {stage: round(s, 3) for stage, s in stopwatch.cpu_seconds.items()},
        "tasks": executor.counts,
        "tables": list(tables),
    }
    return manifest, tables, problem


def execute(
    study: str | os.PathLike[str] | Problem,
    *,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    overrides: Mapping[str, Any] | None,
    progress: bool,
    warn: Callable[[str], None],
) -> Results:
    """As `run`. Warnings about the inputs reach `warn` before the work, and the others after."""
    stopwatch = Stopwatch()
    executor = Executor(jobs=jobs, stopwatch=stopwatch, progress=progress, scheduler=scheduler)
    with stopwatch("total"), stopwatch("load"):
        loaded = load(study, overrides)
    mark, moved = fingerprint(loaded), []
    pieces = Checkpoints(out, mark) if out and mark else None
    with ExitStack() as stack:
        of_folder = (
            stack.enter_context(results_folder.claimed(out)) + unused_work(out, mark) if out else []
        )
        for text in loaded.warnings + of_folder:
            warn(text)
        if out and results_folder.holds(out, mark):
            executor.tell(f"{out} already holds the results of this study. Nothing is run again.")
            if not (out / results_folder.REPORT).exists():
                results_folder.write_page(out, render(StoredResults(*results_folder.read(out))))
            results = open_results(out)
        else:
            manifest, tables, problem = _work(loaded, executor, stopwatch, pieces)
            if out:
                page = render(StoredResults(manifest, tables))
                exports = problem.export(tables) if isinstance(problem, ExportingProblem) else {}
                moved = results_folder.write(out, manifest, tables, page, exports)
            results = Results(manifest, tables, out)
        if pieces:
            pieces.discard()
    for text in results.manifest["warnings"] + moved:
        if text not in loaded.warnings:
            warn(text)
    return results


def run(
    study: str | os.PathLike[str] | Problem = "genk",
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Results:
    """Run a study: a TOML file, the name of a bundled study, or a `Problem` of your own.

    With `out`, the tables and the report are stored in that folder, and the same call goes on
    where an earlier one was cut short. `jobs` is the number of worker processes, by default one for
    each core; it never changes a result. With the address of a Dask `scheduler`, its workers are
    used instead. `overrides` replaces keys of the study, as in `{"ensemble.members": 20}`. Raises
    `InputError` with every mistake in the study, and a `UserWarning` for each result that should
    not be trusted as it stands.
    """
    return execute(
        study,
        out=None if out is None else Path(out),
        jobs=jobs,
        scheduler=scheduler,
        overrides=overrides,
        progress=progress,
        warn=lambda text: warnings.warn(printable(text), UserWarning, stacklevel=4),
    )
