"""The seasonal problem: a search for each case's front, whose designs then meet all members."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.planning import PlanningProblem
from robust.problems.common.tables import stack_by_case
from robust.problems.seasonal import review, tasks
from robust.problems.seasonal.case import SeasonalCase, decided
from robust.problems.seasonal.inputs.reading import Inputs
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.search import front
from robust.problems.seasonal.search.genetic import Search
from robust.problems.seasonal.search.trials import Anchor
from samplers.draws.members import expected_member
from scenarios.network.positions import positions_m

DESIGNS_PER_TASK = 6


def _network_tables(inputs: Inputs) -> dict[str, pd.DataFrame]:
    assert inputs.network is not None
    assert inputs.tree is not None
    (names, feeds), by_name = vars(inputs.tree).values(), {n.name: n for n in inputs.network.nodes}
    places_m, drawn = positions_m(inputs.tree, by_name)
    nodes = {"name": names, "kind": [by_name[name].type for name in names]}
    nodes |= {"x_m": places_m[:, 0], "y_m": places_m[:, 1], "drawn": drawn}
    pipes = [
        (route.label, names[parent], names[node], route.length_m)
        for node, (parent, route) in enumerate(feeds, 1)
    ]
    columns = ["name", "from", "to", "length_m"]
    return {"nodes": pd.DataFrame(nodes), "pipes": pd.DataFrame(pipes, columns=columns)}


class SeasonalProblem(PlanningProblem):
    def __init__(self, inputs: Inputs) -> None:
        assert inputs.tree is not None
        assert inputs.years is not None
        self.inputs, self.correlation = inputs.uncertain, inputs.correlation
        self._study, self._years = inputs.study, inputs.years
        self._expected = expected_member(self.inputs)
        self.tables = _network_tables(inputs)
        self.cases = []
        for name, level in inputs.study.levels.items():
            system = System(inputs.study, inputs.tree, level)
            # Until `explore` has sized the reference.
            self.cases.append(SeasonalCase(name, system, inputs.years, decided(system.largest)))

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        return self._years.annual_demand_MWh(members)

    def _start(self, task_map: TaskMap) -> None:
        work = [(case, {"member": self._expected}) for case in self.cases]
        found = task_map("Relaxed designs", tasks.start, work)
        self.cases = [
            replace(case, reference=decided(own[0][0]), anchors=[Anchor(*one) for one in own])
            for case, own in zip(self.cases, found, strict=True)
        ]

    def _search(self, task_map: TaskMap) -> list[pd.DataFrame]:
        """By case, all designs that were tried. The cases take each generation together."""
        cases, count = self.cases, self._study.search.generations
        days = {case: case.days_of(self._expected) for case in cases}
        searches = {
            c: Search(c.system, [one.design for one in c.anchors[1:]], c.name) for c in cases
        }
        for generation in range(1, count + 1):
            work = [
                (case, {"days": days[case], "designs": designs[at : at + DESIGNS_PER_TASK]})
                for case, designs in ((case, searches[case].ask()) for case in cases)
                for at in range(0, len(designs), DESIGNS_PER_TASK)
            ]
            outcomes: dict[SeasonalCase, list[dict[str, float]]] = defaultdict(list)
            done = task_map(f"Generation {generation} of {count}", tasks.operate, work)
            for (case, _), part in zip(work, done, strict=True):
                outcomes[case] += part
            for case in cases:
                searches[case].tell(outcomes[case])
        return [searches[case].tried() for case in cases]

    def explore(self, task_map: TaskMap) -> StageResult:
        self._start(task_map)
        added, tables = StageResult(), {}
        for at, tried in enumerate(self._search(task_map)):
            case = self.cases[at]
            named = front.named(case.system, tried)
            designs = tried[case.system.columns].to_numpy()
            added.strategies[case.name] = {n: decided(designs[row]) for row, n in named.items()}
            added.warnings += [f"{case.name}: {text}" for text in front.doubts(case.system, tried)]
            tables[case.name] = front.table(case.system, tried, named)
            self.cases[at] = replace(case, starts=list(designs[front.starts(case.system, tried)]))
        added.tables["designs"] = stack_by_case(tables)
        return added

    def _check(
        self, task_map: TaskMap, recommended: Mapping[str, str], strategies: Strategies
    ) -> dict[str, dict[str, Any]]:
        """By case and strategy. A design that several strategies share is checked once."""
        keys: dict[str, dict[str, tuple[str, bytes]]] = defaultdict(dict)
        work = {}
        for case in self.cases:
            for name, decision in strategies[case.name].items():
                if name in ("reference", "nominal", recommended[case.name]) or front.is_named(name):
                    keys[case.name][name] = key = (case.name, decision["design"].tobytes())
                    work[key] = (case, {"member": self._expected, "design": decision["design"]})
        done = dict(
            zip(work, task_map("The whole year", tasks.check, [*work.values()]), strict=True)
        )
        return {case: {name: done[key] for name, key in own.items()} for case, own in keys.items()}

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        chosen = tables["summary"][tables["summary"]["recommended"]]
        recommended = dict(zip(chosen["case"], chosen["strategy"], strict=True))
        checked, added = self._check(task_map, recommended, strategies), StageResult()
        parts: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
        for case in self.cases:
            for name, table in review.tables_of(case, checked[case.name]).items():
                parts[name][case.name] = table
            rows = tables["evaluations"][tables["evaluations"]["case"] == case.name]
            doubts = review.doubts(case, checked[case.name])
            doubts += review.ensemble_doubts(case, rows, recommended[case.name])
            added.warnings += [f"{case.name}: {text}" for text in doubts]
        added.tables = {name: stack_by_case(own) for name, own in parts.items()}
        return added


def build(inputs: Inputs) -> SeasonalProblem:
    return SeasonalProblem(inputs)
