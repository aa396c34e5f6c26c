"""`robust.Results`, which holds the tables and figures of a study that has been run.

The tables are organised by case (one setting that is studied), strategy (a named decision) and
member (one draw of the uncertain inputs). Strategies are made from the training members, and judged
on the test members.
"""

import math
import os
import warnings
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from robust.analysis.discovery.rules import find_rules_or_warn
from robust.analysis.sensitivity.experiment import index_warnings
from robust.analysis.sensitivity.indices import REFUSED, ranking_verdict
from robust.problems import PROBLEMS
from robust.report.page import render, render_for_notebook
from robust.report.plots import Plots
from robust.report.stored_results import StoredResults
from robust.report.views import ProblemFigures
from robust.runs.conversion import Conversion
from robust.runs.explain.stored_runs import StoredRuns
from robust.runs.storage import results_folder
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError
from scenarios.study.risk import RiskSection
from scenarios.study.sensitivity import GIVEN_DATA_METHODS, SAVING, SensitivityOptions


class _DefaultOutcome(str):
    """The default of an argument `outcome`, which stands for the saving in the study's currency.

    It is told by its type from a "saving_EUR" that a user has typed, beside limits in euros.
    """


_STUDYS_SAVING = _DefaultOutcome(SAVING)


def figures_of_problem(name: str) -> ProblemFigures:
    """Return the figures and the wording of the problem that stored results name.

    The results may come from anyone, so only a registered problem's code is ever loaded for them.
    """
    package = PROBLEMS.get(name)
    return package.figures() if package and package.has_figures else ProblemFigures()


def with_figures(manifest: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> StoredResults:
    """Join results with the figures of their problem, which is what the report draws on."""
    return StoredResults(manifest, tables, figures_of_problem(manifest["study"]["problem"]))


def rewrite_page(folder: Path) -> None:
    """Write the report anew from a folder's stored tables. The caller must hold its lock."""
    manifest, tables = results_folder.read(folder)
    results_folder.write_page(folder, render(with_figures(manifest, tables)))


class Results:
    """The tables and figures of a study, as `robust.run` and `robust.open_results` return them.

    Attributes:
        summary: The risk measures of each case and strategy.
        verdict: For each case, what the recommended strategy is worth and how sure that is.
        appraisal: What each strategy's investments return in cash, or None for a daily plan.
        schedule: The decisions of the recommended strategies.
        strategies: The decisions of all strategies that are the same for every member.
        evaluations: The outcomes of each case, strategy and member.
        members: The drawn value of each uncertain input, with a row for each member.
        frontier: The trade-off between the mean saving and the CVaR (the mean saving of the worst
            members), or None.
        sensitivity: The sensitivity indices, which are empty unless the study asks for them.
        hourly_sensitivity: The indices of each hour of a series, or None.
        rules: Rules for the members on which the recommended strategy loses.
        tables: All tables by name, with those of the problem.
        cases: The names of the cases.
        currency: The code of the study's currency. All amounts are in it, and it stands in place of
            `EUR` in the names of columns.
        plot: A function for each figure of the report.
        manifest: The study's keys, its input files, versions, notes, warnings and timings.
        folder: Where the results are stored, or None.
    """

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
        self.appraisal = tables.get("appraisal")
        self.frontier = tables.get("frontier")
        self.sensitivity = tables["sensitivity"]
        self.hourly_sensitivity = tables.get("hourly_sensitivity")
        self.rules = tables["rules"]
        self.schedule = tables["schedule"]
        self.tables = dict(tables)
        self._stored = with_figures(manifest, tables)
        self.cases = self._stored.cases
        self.currency = self._stored.currency
        self.plot = Plots(self._stored)
        self._from_euros = Conversion(EUR, self.currency, self._stored.per_EUR)
        self._to_euros = self._from_euros.inverse()

    def _runs_EUR(self, case: str | None, strategy: str, outcome: str) -> tuple[StoredRuns, str]:
        """Return a strategy's runs and an outcome's name, both in euros.

        The pipeline analyses euros too, so its indices and rules are found again in any currency.
        """
        names = ("summary", "evaluations", "members", "uncertain_inputs")
        tables_EUR = self._to_euros.tables({name: self._stored.tables[name] for name in names})
        runs = StoredRuns(tables_EUR, case, strategy, self.currency)
        if isinstance(outcome, _DefaultOutcome):
            return runs, SAVING
        return runs, runs.outcome_named(outcome)

    def _label(self, runs: StoredRuns, outcome: str) -> str:
        return f"{runs.case}, {self._from_euros.name(outcome)} of `{runs.strategy}`"

    def explain(
        self,
        case: str | None = None,
        *,
        strategy: str = "recommended",
        outcome: str = _STUDYS_SAVING,
        method: Literal["delta", "pawn"] = "delta",
        allow_failures: bool = False,
    ) -> pd.DataFrame:
        """Return the sensitivity indices of an outcome, or of "regret_EUR", with a row per input.

        The indices are estimated from the stored members, so nothing is run again. The regret is
        how much less the strategy saves on a member than that member's own best decision. In
        another currency, its code stands in place of `EUR` in every name.
        """
        if method not in GIVEN_DATA_METHODS:
            raise InputError(
                f'method: must be "delta" or "pawn" for stored results, not "{method}". The others '
                "need runs of their own: set them in the study's [sensitivity]."
            )
        runs, outcome = self._runs_EUR(case, strategy, outcome)
        options = SensitivityOptions(method=method, allow_failures=bool(allow_failures))
        indices = runs.indices(outcome, options, self.manifest["study"]["seed"])
        warnings_by_kind = index_warnings([self._label(runs, outcome)], [indices])
        if REFUSED in warnings_by_kind:
            raise InputError(warnings_by_kind[REFUSED])
        for text in warnings_by_kind.values():
            warnings.warn(text, UserWarning, stacklevel=2)
        table = indices.table.rename(index=self._from_euros.new_names(runs.inputs))
        table.attrs = {"runs": len(runs.inputs), "verdict": ranking_verdict(table)}
        return table

    def discover(
        self,
        case: str | None = None,
        *,
        strategy: str = "recommended",
        outcome: str = _STUDYS_SAVING,
        below: float | None = None,
        above: float | None = None,
    ) -> pd.DataFrame:
        """Return rules that describe the members on which a strategy loses.

        With `below` or `above`, they describe the members on which the outcome is below or above
        that limit. The rules are found on the training members, and judged on the test members.
        All names and amounts are in the study's currency.
        """
        for key, limit in (("below", below), ("above", above)):
            if limit is not None and not (isinstance(limit, Real) and math.isfinite(limit)):
                raise InputError(f"{key}: must be a number, not {limit!r}.")
        runs, outcome = self._runs_EUR(case, strategy, outcome)
        if (outcome, below, above) == (SAVING, None, None):
            tolerance = self.manifest["study"]["risk"][self._from_euros.name("loss_tolerance_EUR")]
            is_of_interest = runs.losses(
                RiskSection(loss_tolerance_EUR=tolerance * self._to_euros.rate)
            )
        else:
            rate = self._to_euros.rate if self._from_euros.name(outcome) != outcome else 1
            below, above = (None if limit is None else limit * rate for limit in (below, above))
            is_of_interest = runs.beyond(outcome, below, above)
        variables = runs.rule_variables(outcome)
        label = self._label(runs, outcome)
        rules = find_rules_or_warn(label, variables, is_of_interest, runs.is_test)
        return self._from_euros.rules(rules, self._from_euros.new_names(variables))

    def _repr_html_(self) -> str:
        return render_for_notebook(self._stored)

    def __repr__(self) -> str:
        counts = f"{len(self.cases)} cases, {len(self.members)} members"
        return f"<Results of {self.manifest['name']!r}: {counts}>"


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results that `robust.run` stored in a folder."""
    manifest, tables = results_folder.read(Path(folder))
    return Results(manifest, tables, Path(folder))
