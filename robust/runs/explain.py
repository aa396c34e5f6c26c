"""A study's sensitivity analysis."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis import sobol
from robust.analysis.cross_application import Decision
from robust.problems.base import Case, Problem
from robust.runs import tasks
from robust.runs.executor import Executor
from robust.runs.stopwatch import Stopwatch
from robust.runs.tasks import Log
from samplers.members import UncertainInput, in_parts, members_at
from samplers.series import Array
from scenarios.sensitivity import SensitivitySection
from scenarios.study import Study

_SENSITIVITY_COLUMNS = ["case", "strategy", "method", "input", *sobol.INDEX_COLUMNS]


def _groups(inputs: list[UncertainInput], section: SensitivitySection) -> list[str]:
    by_parameter = section.by == "parameter" or (
        section.by is None and all(item.is_parameter for item in inputs)
    )
    return [item.group if by_parameter else item.neighbourhood or item.group for item in inputs]


def savings_of(case: Case, log: Log, *, members: pd.DataFrame, decision: Decision) -> Array:
    savings = []
    with log.stopwatch("sensitivity"):
        for part in in_parts(members, case.batch_size):
            outcomes = case.batch(part).evaluate([decision] * len(part))
            savings.append(np.where(outcomes["status"] == "ok", outcomes["saving_EUR"], np.nan))
    return np.concatenate(savings)


class Explainer:
    def __init__(
        self, problem: Problem, study: Study, executor: Executor, stopwatch: Stopwatch
    ) -> None:
        self._problem, self._study = problem, study
        self._executor, self._stopwatch = executor, stopwatch
        self.warnings: list[str] = []

    def tables(
        self,
        so_far: Mapping[str, pd.DataFrame],
        strategies: Mapping[str, Mapping[str, Decision]],
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        return {"sensitivity": self._explain(strategies, recommended)}

    def _explain(
        self, strategies: Mapping[str, Mapping[str, Decision]], recommended: Mapping[str, str]
    ) -> pd.DataFrame:
        section, seed = self._study.sensitivity, self._study.seed
        if section is None:
            return pd.DataFrame(columns=_SENSITIVITY_COLUMNS)
        with self._stopwatch("sensitivity"):
            groups = _groups(self._problem.inputs, section)
            points = sobol.sample(groups, samples=section.samples, seed=seed)
            members = members_at(self._problem.inputs, points)
        explained = {
            case: recommended[case.name] if section.strategy == "recommended" else section.strategy
            for case in self._problem.cases
            if case.name in (section.cases or [case.name])
        }
        work = [
            (case, {"members": part, "decision": strategies[case.name][name]})
            for case, name in explained.items()
            for part in in_parts(members, 4 * tasks.BATCHES_PER_TASK * case.batch_size)
        ]
        done = self._executor.map("Sensitivity", savings_of, work)
        tables = []
        for case, name in explained.items():
            savings = np.concatenate(
                [s for (of, _), s in zip(work, done, strict=True) if of is case]
            )
            with self._stopwatch("sensitivity"):
                indices = sobol.analyse(groups, savings, seed=seed).reset_index()
            if indices["total"].isna().all():
                cause = "failed for some members" if np.isnan(savings).any() else "does not vary"
                self.warnings.append(f"{case.name}: no indices, as the saving of `{name}` {cause}.")
            tables.append(indices.assign(case=case.name, strategy=name, method=section.method))
        return pd.concat(tables, ignore_index=True)[_SENSITIVITY_COLUMNS]
