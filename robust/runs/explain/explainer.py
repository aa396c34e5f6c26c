"""A study's sensitivity indices, and the rules for where its strategies lose."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision
from robust.analysis.discovery import rules
from robust.analysis.sensitivity.experiment import Experiment, index_warnings
from robust.analysis.sensitivity.indices import Indices, columns
from robust.analysis.sensitivity.space import Plan
from robust.problems.base import Problem
from robust.problems.common.stopwatch import Stopwatch
from robust.runs.execution.executor import Executor
from robust.runs.explain.input_space import input_types, space_of
from robust.runs.explain.stored_runs import StoredRuns
from robust.runs.explain.tasks import outputs_of
from samplers.draws.members import in_batches, members_at
from scenarios.study.common import Study
from scenarios.study.sensitivity import GIVEN_DATA, REGRET, SAVING, SensitivitySection

_BATCHES_PER_TASK = 64
_KEYS = ["case", "strategy", "method", "input"]


def _stacked(tables: list[pd.DataFrame], names: list[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True)[names] if filled else pd.DataFrame(columns=names)


class Explainer:
    def __init__(
        self, problem: Problem, study: Study, executor: Executor, stopwatch: Stopwatch
    ) -> None:
        self._problem, self._study = problem, study
        self._executor, self._stopwatch = executor, stopwatch
        self._section = study.sensitivity or SensitivitySection()
        self.warnings: list[str] = []

    def tables(
        self,
        so_far: Mapping[str, pd.DataFrame],
        strategies: Mapping[str, Mapping[str, Decision]],
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        section, tables = self._section, {"uncertain_inputs": input_types(self._problem.inputs)}
        stored = {**so_far, **tables}
        with self._stopwatch("discover"):
            found = [self._rules(StoredRuns(stored, *pair)) for pair in recommended.items()]
            tables["rules"] = _stacked(found, ["case", "strategy", *rules.COLUMNS])

        explained = {
            case: name if section.strategy == "recommended" else section.strategy
            for case, name in recommended.items()
            if self._study.sensitivity and case in (section.cases or [case])
        }
        main: list[pd.DataFrame] = []
        hourly: list[pd.DataFrame] = []
        if section.method in GIVEN_DATA:
            with self._stopwatch("sensitivity"):
                for case, name in explained.items():
                    runs = StoredRuns(stored, case, name)
                    indices = runs.indices(section.outcome, section, self._study.seed)
                    main.append(self._of_outcome(case, name, indices, len(runs.inputs)))
        elif explained:
            for case, (done, hours) in self._experiments(explained, strategies).items():
                main.append(self._of_outcome(case, explained[case], done.indices[0], done.runs))
                if hours is not None:
                    hourly += self._of_series(case, explained[case], done.indices[1:], hours)
        tables["sensitivity"] = _stacked(main, [*_KEYS, *columns(section), "outcome", "runs"])
        if section.series:
            names = [*_KEYS, "series", "time", *columns(section)]
            tables["hourly_sensitivity"] = _stacked(hourly, names)
        return tables

    def _rules(self, runs: StoredRuns) -> pd.DataFrame:
        loses = runs.losses(self._study.risk)
        found = rules.find_rules(runs.terms(SAVING), loses, runs.is_test)
        return found.assign(case=runs.case, strategy=runs.strategy)

    def _experiments(
        self, explained: Mapping[str, str], strategies: Mapping[str, Mapping[str, Decision]]
    ) -> dict[str, tuple[Experiment, pd.DatetimeIndex | None]]:
        """All cases meet the same members, in rounds, until each has had enough."""
        problem, section = self._problem, self._section
        plan = Plan(
            space_of(problem.inputs, problem.correlation, section.by), section, self._study.seed
        )
        with self._stopwatch("sensitivity"):
            experiments = {case: Experiment(plan, steering=1) for case in explained}
        shared = {"outcome": section.outcome, "series": section.series}
        batches = 4 if section.outcome == REGRET else _BATCHES_PER_TASK
        hours = {}
        while pending := {c: e.pending for c, e in experiments.items() if e.pending is not None}:
            with self._stopwatch("sensitivity"):
                members = members_at(problem.inputs, next(iter(pending.values())))
            cases = [case for case in problem.cases if case.name in pending]
            work = [
                (
                    c,
                    {
                        "members": part,
                        "strategies": strategies[c.name],
                        "name": explained[c.name],
                        **shared,
                    },
                )
                for c in cases
                for part in in_batches(members, batches * c.batch_size)
            ]
            done = self._executor.map("Sensitivity", outputs_of, work)
            for case in cases:
                own = [item for (of, _), item in zip(work, done, strict=True) if of is case]
                hours[case.name] = own[0][1]
                with self._stopwatch("sensitivity"):
                    experiments[case.name].tell(np.vstack([outputs for outputs, _ in own]))
        return {case: (experiment, hours[case]) for case, experiment in experiments.items()}

    def _rows(self, case: str, name: str, indices: Indices) -> pd.DataFrame:
        table = indices.table.reset_index()
        table["settled"] = table["settled"].fillna(False).astype(bool)
        return table.assign(case=case, strategy=name, method=self._section.method)

    def _of_outcome(self, case: str, name: str, indices: Indices, runs: int) -> pd.DataFrame:
        outcome = self._section.outcome
        self.warnings += index_warnings([f"{case}, {outcome} of `{name}`"], [indices]).values()
        return self._rows(case, name, indices).assign(outcome=outcome, runs=runs)

    def _of_series(
        self, case: str, name: str, found: list[Indices], hours: pd.DatetimeIndex
    ) -> list[pd.DataFrame]:
        series = self._section.series
        texts = index_warnings(
            [f"{case}, {series} at {hour:%Y-%m-%d %H:%M}" for hour in hours], found
        )
        # A plant that is off for an hour is nothing to warn of.
        if not all("constant" in one.doubts for one in found):
            texts.pop("constant", None)
        self.warnings += texts.values()
        return [
            self._rows(case, name, indices).assign(series=series, time=hour)
            for hour, indices in zip(hours, found, strict=True)
        ]
