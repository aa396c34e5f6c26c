"""`robust.run`, which takes a study from its file to its stored results."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from robust.problems import base
from robust.problems.own.interface import Problem
from robust.report.page import render
from robust.runs.chosen_day import Day
from robust.runs.conversion import Conversion
from robust.runs.explain.checks import check_against_problem
from robust.runs.loading import LoadedStudy, load
from robust.runs.pipeline import Pipeline
from robust.runs.results import Results, open_results, rewrite_page, with_figures
from robust.runs.runner import Runner, RunOptions
from robust.runs.storage import backtest_folder, daily, results_folder
from robust.runs.storage.fingerprint import SOURCE, VERSIONS
from robust.runs.storage.manifest import DAY, REPORT, format_for
from robust.runs.study_keys import recorded_keys


@dataclass(frozen=True)
class _FinishedRun:
    problem: base.Problem
    manifest: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # in the study's currency


def _rounded(seconds: Mapping[str, float]) -> dict[str, float]:
    return {stage: round(duration_s, 3) for stage, duration_s in seconds.items()}


def _run_pipeline(loaded: LoadedStudy, runner: Runner) -> _FinishedRun:
    """Build the problem, run all stages, and record in a manifest how the tables were made."""
    study = loaded.inputs.study
    stopwatch = runner.stopwatch
    with stopwatch("total"), runner.workers_for(study):
        with stopwatch("sample"):
            problem = loaded.package.build(loaded.inputs)
        with stopwatch("compile"):
            # Compile the Numba kernels in this process first, so that workers find them cached.
            problem.cases[0].load_kernels()
        with stopwatch("sample"):
            check_against_problem(problem, study)
        pipeline = Pipeline(problem, study, runner.executor, stopwatch)
        tables_EUR = pipeline.run(loaded.own_members)
    conversion = Conversion.to(study.money)
    tables = conversion.tables(tables_EUR)
    input_names = conversion.new_names(tables_EUR["members"])
    manifest = {
        "format": format_for(study.currency, study.problem, tables),
        "name": loaded.name,
        "study": recorded_keys(study, loaded.file_currencies),
        "inputs": loaded.hashes,
        "versions": dict(VERSIONS),
        "source": SOURCE,
        "fingerprint": loaded.fingerprint(),
        "size": input_names.get(pipeline.size_column, pipeline.size_column),
        "notes": loaded.inputs.notes + pipeline.notes,
        "warnings": loaded.warnings + runner.executor.warnings + pipeline.warnings,
        "seconds": _rounded(stopwatch.seconds),
        "cpu_seconds": _rounded(stopwatch.cpu_seconds),
        "tasks": runner.executor.counts,
        "tables": list(tables),
    }
    if loaded.day:
        manifest[DAY] = loaded.day.isoformat()
    return _FinishedRun(problem, manifest, tables)


def _store(finished: _FinishedRun, folder: Path) -> list[str]:
    """Write the tables, the page and any exports, and return warnings about the folder."""
    page = render(with_figures(finished.manifest, finished.tables))
    exports = {}
    if isinstance(finished.problem, base.ExportingProblem):
        exports = finished.problem.export(finished.tables)
    backtest_folder.move_page_aside(folder)
    return results_folder.write(folder, finished.manifest, finished.tables, page, exports)


def _reopen(folder: Path, runner: Runner) -> Results:
    """Return the results that the folder already has, and write the report if it is missing."""
    runner.executor.tell(f"{folder} already holds the results of this study. Nothing is run again.")
    if not (folder / REPORT).exists():
        rewrite_page(folder)
    return open_results(folder)


def execute(
    study: str | os.PathLike[str] | Problem, options: RunOptions, day: Day | None = None
) -> Results:
    """Run a study, for `robust.run` and for the command.

    Warnings about the inputs are given before the work, and all others after it.
    """
    runner = Runner(options)
    folder = options.out
    with (
        daily.telling_of_older_results(folder),
        runner.stopwatch("total"),
        runner.stopwatch("load"),
    ):
        loaded = load(study, options.overrides, day)
    fingerprint = loaded.fingerprint()
    holding_folder = runner.holding_folder(results_folder.claimed, fingerprint)
    if loaded.day:
        work_name = daily.work_name(loaded.name, fingerprint)
        holding_folder = runner.holding_folder(
            partial(daily.claimed, work_name=work_name), work_name
        )
    storing_warnings = []
    with holding_folder as folder_warnings, daily.telling_of_older_results(folder):
        for text in loaded.warnings + folder_warnings:
            options.warn(text)
        if folder and results_folder.holds(folder, fingerprint):
            results = _reopen(folder, runner)
        else:
            finished = _run_pipeline(loaded, runner)
            if folder:
                storing_warnings = _store(finished, folder)
            results = Results(finished.manifest, finished.tables, folder)
    for text in results.manifest["warnings"] + storing_warnings:
        if text not in loaded.warnings:
            options.warn(text)
    return results


def run(
    study: str | os.PathLike[str] | Problem = "genk",
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
    day: str | datetime.date | None = None,
) -> Results:
    """Run a study, and return its tables and figures.

    Args:
        study: A TOML file, a folder that holds `study.toml`, the name of a bundled study, or a
            `Problem` of your own.
        out: The folder for the tables and the report. If a run is interrupted, the same call
            resumes it from that folder. Without a folder, nothing is written.
        jobs: The number of worker processes, by default one for each core. It changes no result.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        overrides: Keys of the study to replace, as in `{"ensemble.members": 20}`.
        progress: Whether to show progress bars on standard error.
        day: The one day to study, in place of the study's `[days]`. It is a date, a text such as
            "2025-11-25", or "today" or "tomorrow" in the study's time zone.

    Raises:
        InputError: The study has mistakes. The message lists them all.

    Warns:
        UserWarning: A result should not be trusted as it stands.
    """
    folder = None if out is None else Path(out)
    return execute(study, RunOptions(folder, jobs, scheduler, overrides, progress), day)
