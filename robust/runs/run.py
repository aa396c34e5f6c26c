"""A study from its file to its results."""

import os
import warnings
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from robust.problems import part_of
from robust.problems.own.interface import Problem
from robust.report.page import render
from robust.report.views import Stored
from robust.runs import store
from robust.runs.executor import Executor
from robust.runs.explain_checks import check_against_problem
from robust.runs.loading import load
from robust.runs.pipeline import Pipeline
from robust.runs.results import Results
from robust.runs.stopwatch import Stopwatch
from scenarios.errors import printable

_RECORDED_PACKAGES = ("robust-heat", "numpy", "scipy", "pandas", "numba", "chaospy", "scikit-learn")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def execute(
    study: str | os.PathLike[str] | Problem,
    *,
    out: Path | None,
    jobs: int | None,
    overrides: Mapping[str, Any] | None,
    progress: bool,
    warn: Callable[[str], None],
) -> Results:
    """As `run`. Warnings about the inputs reach `warn` before the work, and the others after."""
    stopwatch = Stopwatch()
    executor = Executor(jobs=jobs, stopwatch=stopwatch, progress=progress)
    with stopwatch("total"):
        with stopwatch("load"):
            loaded = load(study, overrides)
            resolved = loaded.inputs.study
        if out is not None:
            store.claim(out)
        for text in loaded.warnings:
            warn(text)
        with stopwatch("compile"):
            module = part_of(resolved.problem, "problem")
            module.load_kernels()  # here first, so that workers find them compiled
        with stopwatch("sample"):
            problem = module.build(loaded.inputs)
            check_against_problem(problem, resolved)
        pipeline = Pipeline(problem, resolved, executor, stopwatch)
        tables = pipeline.run(loaded.own_members)
    later = executor.warnings + pipeline.warnings
    manifest = {
        "format": store.FORMAT,
        "name": loaded.name,
        "study": resolved.model_dump(mode="json", exclude_none=True),
        "inputs": loaded.hashes,
        "versions": {package: _version(package) for package in _RECORDED_PACKAGES},
        "size": pipeline.size_column,
        "notes": loaded.inputs.notes,
        "warnings": loaded.warnings + later,
        "seconds": {stage: round(seconds, 3) for stage, seconds in stopwatch.seconds.items()},
        "tables": list(tables),
    }
    if out and (moved_to := store.write(out, manifest, tables, render(Stored(manifest, tables)))):
        later.append(f"{out} held the results of another study. They are now in {moved_to}.")
    for text in later:
        warn(text)
    return Results(manifest, tables, out)


def run(
    study: str | os.PathLike[str] | Problem = "genk",
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Results:
    """Run a study: a TOML file, the name of a bundled study, or a `Problem` of your own.

    With `out`, the tables and the report are stored in that folder. `jobs` is the number of worker
    processes, by default one for each core; it never changes a result. `overrides` replaces keys of
    the study, as in `{"ensemble.members": 20}`. Raises `InputError` with every mistake in the
    study, and a `UserWarning` for each result that should not be trusted as it stands.
    """
    return execute(
        study,
        out=None if out is None else Path(out),
        jobs=jobs,
        overrides=overrides,
        progress=progress,
        warn=lambda text: warnings.warn(printable(text), UserWarning, stacklevel=4),
    )
