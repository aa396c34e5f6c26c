"""The last stage of a study: sensitivity indices, and rules for where strategies lose.

A member is one draw of the uncertain inputs, and a case is one setting that is studied. An index
says how much one input matters to an outcome. A rule gives ranges of the inputs within which a
strategy tends to lose money. `pipeline` calls `Explainer.tables`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.analysis.discovery import rules
from robust.analysis.sensitivity.experiment import Experiment, index_warnings
from robust.analysis.sensitivity.indices import Indices, index_columns
from robust.analysis.sensitivity.space import SensitivityPlan
from robust.problems.base import Problem, Strategies, group_by_case
from robust.problems.common.stopwatch import Stopwatch
from robust.runs.conversion import Conversion
from robust.runs.execution.executor import Executor
from robust.runs.explain.input_space import input_space, input_types
from robust.runs.explain.stored_runs import StoredRuns
from robust.runs.explain.tasks import ModelOutputs, model_outputs
from samplers.draws.members import in_batches, members_at
from scenarios.study.common import Study
from scenarios.study.sensitivity import GIVEN_DATA_METHODS, REGRET, SAVING, SensitivitySection

# A batch is the members that a case evaluates at once. Both counts are tuning choices.
_BATCHES_PER_TASK = 64
# The regret compares a strategy with each member's own optimum, so it needs a search per member.
_REGRET_BATCHES_PER_TASK = 4
_KEY_COLUMNS = ["case", "strategy", "method", "input"]


@dataclass(frozen=True)
class _CaseIndices:
    """The indices of one case: those of its outcome, and of each hour of a series if asked for."""

    case: str
    strategy: str
    runs: int
    of_outcome: Indices
    of_hours: list[Indices]
    hours: pd.DatetimeIndex | None


def _stack(tables: list[pd.DataFrame], column_names: list[str]) -> pd.DataFrame:
    """Stack the tables that have rows. The result has its columns even if none has."""
    filled = [table for table in tables if len(table)]
    if not filled:
        return pd.DataFrame(columns=column_names)
    return pd.concat(filled, ignore_index=True)[column_names]


class Explainer:
    """The analysis of which uncertain inputs matter to a study's strategies."""

    def __init__(
        self, problem: Problem, study: Study, executor: Executor, stopwatch: Stopwatch
    ) -> None:
        self._problem = problem
        self._study = study
        self._executor = executor
        self._stopwatch = stopwatch
        self._section = study.sensitivity or SensitivitySection()
        self._conversion = Conversion.to(study.money)  # for the names in messages
        self.warnings: list[str] = []

    def tables(
        self,
        earlier_tables: Mapping[str, pd.DataFrame],
        strategies: Strategies,
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        """Return the tables of the inputs' types, the rules and the indices, by name.

        Rules are always looked for. The indices stay empty without a `[sensitivity]` section.
        """
        tables = {"uncertain_inputs": input_types(self._problem.inputs)}
        all_tables = {**earlier_tables, **tables}
        with self._stopwatch("discover"):
            tables["rules"] = self._loss_rules(all_tables, recommended)

        explained = self._strategies_to_explain(recommended)
        if self._section.method in GIVEN_DATA_METHODS:
            with self._stopwatch("sensitivity"):
                indices = self._indices_from_stored_runs(all_tables, explained)
        else:
            indices = self._indices_from_new_runs(strategies, explained)
        return tables | self._index_tables(indices)

    def _loss_rules(
        self, tables: Mapping[str, pd.DataFrame], recommended: Mapping[str, str]
    ) -> pd.DataFrame:
        """Return the rules for the members on which each case's recommended strategy loses."""
        case_rules = []
        for case, strategy in recommended.items():
            runs = StoredRuns(tables, case, strategy, self._study.currency)
            is_loss = runs.losses(self._study.risk)
            table = rules.find_rules(runs.rule_variables(SAVING), is_loss, runs.is_test)
            case_rules.append(table.assign(case=case, strategy=runs.strategy))
        return _stack(case_rules, ["case", "strategy", *rules.COLUMNS])

    def _strategies_to_explain(self, recommended: Mapping[str, str]) -> dict[str, str]:
        """Return the strategy to explain, for each case that `[sensitivity]` asks for."""
        section = self._study.sensitivity
        if section is None:
            return {}
        return {
            case: strategy if section.strategy == "recommended" else section.strategy
            for case, strategy in recommended.items()
            if not section.cases or case in section.cases
        }

    def _indices_from_stored_runs(
        self, tables: Mapping[str, pd.DataFrame], explained: Mapping[str, str]
    ) -> list[_CaseIndices]:
        results = []
        for case, strategy in explained.items():
            runs = StoredRuns(tables, case, strategy, self._study.currency)
            indices = runs.indices(self._section.outcome, self._section, self._study.seed)
            results.append(
                _CaseIndices(case, strategy, len(runs.inputs), indices, of_hours=[], hours=None)
            )
        return results

    def _indices_from_new_runs(
        self, strategies: Strategies, explained: Mapping[str, str]
    ) -> list[_CaseIndices]:
        """Evaluate new members in rounds, until no case's experiment asks for more.

        The experiments share a plan and a seed, so in a round they all ask for the same members.
        """
        if not explained:
            return []
        problem = self._problem
        space = input_space(problem.inputs, problem.correlation, self._section.by)
        plan = SensitivityPlan(space, self._section, self._study.seed)
        with self._stopwatch("sensitivity"):
            # Only the first output, the outcome, decides when there are enough runs.
            experiments = {case: Experiment(plan, steering=1) for case in explained}

        hours = {}
        while True:
            pending = {
                case: experiment.pending_points
                for case, experiment in experiments.items()
                if experiment.pending_points is not None
            }
            if not pending:
                break
            with self._stopwatch("sensitivity"):
                members = members_at(problem.inputs, next(iter(pending.values())))
            outputs = self._run_round(members, strategies, {c: explained[c] for c in pending})
            for case, parts in outputs.items():
                hours[case] = parts[0].hours
                with self._stopwatch("sensitivity"):
                    experiments[case].tell(np.vstack([part.values for part in parts]))

        results = []
        for case, experiment in experiments.items():
            of_outcome, *of_hours = experiment.indices
            results.append(
                _CaseIndices(
                    case, explained[case], experiment.runs, of_outcome, of_hours, hours[case]
                )
            )
        return results

    def _run_round(
        self, members: pd.DataFrame, strategies: Strategies, explained: Mapping[str, str]
    ) -> dict[str, list[ModelOutputs]]:
        """Evaluate members in each of the explained cases, and return the parts by case."""
        section = self._section
        batches = _REGRET_BATCHES_PER_TASK if section.outcome == REGRET else _BATCHES_PER_TASK
        work = []
        for case in self._problem.cases:
            if case.name not in explained:
                continue
            arguments = {
                "strategies": strategies[case.name],
                "strategy": explained[case.name],
                "outcome": section.outcome,
                "series": section.series,
            }
            for part in in_batches(members, batches * case.batch_size):
                work.append((case, {"members": part, **arguments}))
        results = self._executor.map("Sensitivity", model_outputs, work)
        return group_by_case(work, results)

    def _index_tables(self, all_indices: list[_CaseIndices]) -> dict[str, pd.DataFrame]:
        outcome_rows = []
        hourly_rows = []
        for case_indices in all_indices:
            outcome_rows.append(self._outcome_rows(case_indices))
            hourly_rows += self._hourly_rows(case_indices)
        measure_columns = index_columns(self._section)
        tables = {
            "sensitivity": _stack(
                outcome_rows, [*_KEY_COLUMNS, *measure_columns, "outcome", "runs"]
            )
        }
        if self._section.series:
            hourly_columns = [*_KEY_COLUMNS, "series", "time", *measure_columns]
            tables["hourly_sensitivity"] = _stack(hourly_rows, hourly_columns)
        return tables

    def _rows(self, source: _CaseIndices, indices: Indices) -> pd.DataFrame:
        table = indices.table.reset_index()
        table["settled"] = table["settled"].fillna(False).astype(bool)
        return table.assign(case=source.case, strategy=source.strategy, method=self._section.method)

    def _outcome_rows(self, source: _CaseIndices) -> pd.DataFrame:
        outcome = self._section.outcome
        label = f"{source.case}, {self._conversion.name(outcome)} of `{source.strategy}`"
        self.warnings += index_warnings([label], [source.of_outcome]).values()
        return self._rows(source, source.of_outcome).assign(outcome=outcome, runs=source.runs)

    def _hourly_rows(self, source: _CaseIndices) -> list[pd.DataFrame]:
        if source.hours is None:
            return []
        series = self._section.series
        name = self._conversion.name(series or "")
        labels = [f"{source.case}, {name} at {hour:%Y-%m-%d %H:%M}" for hour in source.hours]
        warnings = index_warnings(labels, source.of_hours)
        # A series may well be constant in some hours, as when a plant is off. So that warning is
        # kept only if the series is constant in every hour.
        if not all("constant" in indices.warnings for indices in source.of_hours):
            warnings.pop("constant", None)
        self.warnings += warnings.values()
        return [
            self._rows(source, indices).assign(series=series, time=hour)
            for hour, indices in zip(source.hours, source.of_hours, strict=True)
        ]
