"""What a study gives."""

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from robust.analysis.discovery.rules import reported
from robust.analysis.sensitivity.experiment import index_warnings
from robust.analysis.sensitivity.indices import verdict
from robust.problems import PROBLEMS
from robust.report.page import render, render_for_notebook
from robust.report.views import Plots, ProblemFigures, StoredResults
from robust.runs.explain.stored_runs import StoredRuns
from robust.runs.storage import results_folder
from scenarios.core.errors import InputError
from scenarios.study.risk import RiskSection
from scenarios.study.sensitivity import GIVEN_DATA, SAVING, Options


def with_figures(manifest: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> StoredResults:
    """Join results with the figures of their problem, which is what the report draws on.

    The manifest may come from anyone, so only a registered problem's code is ever loaded for it.
    """
    package = PROBLEMS.get(manifest["study"]["problem"])
    figures = package.figures() if package and package.has_figures else ProblemFigures()
    return StoredResults(manifest, tables, figures)


def rewrite_page(folder: Path) -> None:
    """Write the report of a claimed results folder anew, from its stored tables."""
    manifest, tables = results_folder.read(folder)
    results_folder.write_page(folder, render(with_figures(manifest, tables)))


class Results:
    """The tables of a study, and its figures under `plot`. Made by `run` and `open_results`."""

    def __init__(
        self, manifest: dict[str, Any], tables: Mapping[str, pd.DataFrame], folder: Path | None
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self.members = tables["members"]
        self.strategies = tables["strategies"]
        self.evaluations = tables["evaluations"]
        self.summary = tables["summary"]
        self.verdict = tables["verdict"]
        self.frontier = tables.get("frontier")
        self.sensitivity = tables["sensitivity"]
        self.hourly_sensitivity = tables.get("hourly_sensitivity")
        self.rules = tables["rules"]
        self.schedule = tables["schedule"]
        self.tables = dict(tables)  # all, with the problem's own
        self._stored = with_figures(manifest, tables)
        self.cases = self._stored.cases
        self.plot = Plots(self._stored)

    def explain(
        self,
        case: str | None = None,
        *,
        strategy: str = "recommended",
        outcome: str = SAVING,
        method: Literal["delta", "pawn"] = "delta",
        allow_failures: bool = False,
    ) -> pd.DataFrame:
        """Indices of an outcome, or of "regret_EUR", by `input`, from the stored members."""
        if method not in GIVEN_DATA:
            raise InputError(
                f'method: must be "delta" or "pawn" for stored results, not "{method}". The others '
                "need runs of their own: set them in the study's [sensitivity]."
            )
        runs = StoredRuns(self._stored.tables, case, strategy)
        options = Options(method=method, allow_failures=bool(allow_failures))
        found = runs.indices(outcome, options, self.manifest["study"]["seed"])
        texts = index_warnings([f"{runs.case}, {outcome} of `{runs.strategy}`"], [found])
        if "refused" in texts:
            raise InputError(texts["refused"])
        for text in texts.values():
            warnings.warn(text, UserWarning, stacklevel=2)
        found.table.attrs = {"runs": len(runs.inputs), "verdict": verdict(found.table)}
        return found.table

    def discover(
        self,
        case: str | None = None,
        *,
        strategy: str = "recommended",
        outcome: str = SAVING,
        below: float | None = None,
        above: float | None = None,
    ) -> pd.DataFrame:
        """Rules for the members on which a strategy loses, or on which an outcome is `below` or
        `above` a limit. They are found on the training members and judged on the test members."""
        for key, limit in (("below", below), ("above", above)):
            if limit is not None and not (isinstance(limit, Real) and math.isfinite(limit)):
                raise InputError(f"{key}: must be a number, not {limit!r}.")
        runs = StoredRuns(self._stored.tables, case, strategy)
        if (outcome, below, above) == (SAVING, None, None):
            happened = runs.losses(RiskSection(**self.manifest["study"]["risk"]))
        else:
            happened = runs.beyond(outcome, below, above)
        place = f"{runs.case}, {outcome} of `{runs.strategy}`"
        return reported(place, runs.terms(outcome), happened, runs.is_test)

    def _repr_html_(self) -> str:
        return render_for_notebook(self._stored)

    def __repr__(self) -> str:
        counts = f"{len(self.cases)} cases, {len(self.members)} members"
        return f"<Results of {self.manifest['name']!r}: {counts}>"


def open_results(folder: str | os.PathLike[str]) -> Results:
    """The results that `run` stored in a folder."""
    return Results(*results_folder.read(Path(folder)), Path(folder))
