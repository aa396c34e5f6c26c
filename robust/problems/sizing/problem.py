"""Plant sizing as the pipeline sees it: a case for each grid, the fronts, and the verification."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.sizing import tasks
from robust.problems.sizing.case import SizingCase
from robust.problems.sizing.inputs.reading import Inputs
from robust.problems.sizing.model.member_data import Correction
from robust.problems.sizing.model.plant import build_plant
from robust.problems.sizing.result_warnings import doubts
from samplers.draws.members import expected_member
from scenarios.core.errors import InputError


def _stacked(parts: list[tuple[dict[str, str], pd.DataFrame]]) -> pd.DataFrame:
    """Each table after its labels."""
    table = pd.concat([part.assign(**labels) for labels, part in parts], ignore_index=True)
    return table[[*parts[0][0], *table.columns.drop(list(parts[0][0]))]]


class SizingProblem:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.correlation = inputs.uncertain, inputs.correlation
        self._study, expected = inputs.study, expected_member(self.inputs)
        self._years = next(iter(inputs.conditions.values())).years
        self._plant = build_plant(self._study, self._years.year(expected).demand_MW[:, 0])
        self.cases = [
            SizingCase(name, self._plant, conditions, inputs.in_operation.get(name), expected)
            for name, conditions in inputs.conditions.items()
        ]
        self.tables: dict[str, pd.DataFrame] = {}
        self._loops: dict[str, dict[str, Any]] = {}

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        return self._years.annual_demand_MWh(members)

    def _refuse_unreachable(self, task_map: TaskMap) -> None:
        causes = task_map("Checking limits", tasks.check_limits, [(c, {}) for c in self.cases])
        if any(causes):
            pairs = zip(self.cases, causes, strict=True)
            raise InputError(*(f"{case.name}, {cause}" for case, cause in pairs if cause))

    def _correct(self, task_map: TaskMap) -> None:
        done = task_map("Operating", tasks.correct, [(case, {}) for case in self.cases])
        for at, (case, loop) in enumerate(zip(self.cases, done, strict=True)):
            correction = Correction(*loop["correction"]) if loop["correction"] else None
            self.cases[at] = replace(case, correction=correction, nominal=loop["nominal"])
            self._loops[case.name] = loop

    def explore(self, task_map: TaskMap) -> StageResult:
        added = StageResult()
        if self._study.limits.values:
            self._refuse_unreachable(task_map)
        work = [
            (case, {"front": name})
            for name, front in self._study.fronts.items()
            for case in self.cases
            if case.name in (front.grids or [case.name])
        ]
        if work:
            done = zip(work, task_map("Sweeping limits", tasks.sweep, work), strict=True)
            added.tables["fronts"] = _stacked([({"case": c.name}, table) for (c, _), table in done])
        if self._study.operation:
            self._correct(task_map)
        return added

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        chosen = dict(zip(tables["schedule"]["case"], tables["schedule"]["strategy"], strict=True))
        decisions = {case.name: strategies[case.name][chosen[case.name]] for case in self.cases}
        work = [
            (case, {"decision": decisions[case.name]})
            for case in self.cases
            if not (
                case.nominal
                and np.array_equal(case.nominal["sizes"], decisions[case.name]["sizes"])
            )
        ]
        done = task_map("Expected year", tasks.expected_year, work) if work else []
        own = {case.name: found for (case, _), found in zip(work, done, strict=True)}
        indicators, dispatch = [], []
        for case in self.cases:
            labels = {"case": case.name, "strategy": chosen[case.name]}
            if loop := self._loops.get(case.name):
                indicators.append((labels | {"strategy": "nominal"}, loop["indicators"]))
            if found := own.get(case.name):
                last_round = loop["indicators"]["round"].max() if loop else 0
                rows = found["indicators"].assign(round=last_round)
                indicators.append((labels, rows[["round", *found["indicators"].columns]]))
            dispatch.append(
                (labels, own.get(case.name, self._loops.get(case.name, {}))["dispatch"])
            )
        added = {"indicators": _stacked(indicators), "dispatch": _stacked(dispatch)}
        return StageResult(added, list(doubts(self._plant, {**tables, **added})))


def build(inputs: Inputs) -> SizingProblem:
    return SizingProblem(inputs)
