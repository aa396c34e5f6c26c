"""members → strategies → every strategy on every member → risk, sensitivity. For any problem."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import (
    PER_MEMBER_STRATEGIES,
    adopt_better_strategies,
    better_strategies,
    ineligible_strategies,
    savings_by_set,
)
from robust.analysis.cross_application import Decision, percentile_members
from robust.analysis.risk import risk_of, robust_risks
from robust.analysis.summary import frontier, summarise
from robust.analysis.verdict import verdicts
from robust.problems.base import Case, Policy, Problem, StagedProblem, StageResult, Strategies
from robust.problems.common import tasks
from robust.problems.common.stopwatch import Stopwatch
from robust.problems.common.tables import stack_by_case
from robust.runs.execution.executor import Executor
from robust.runs.explain.explainer import Explainer
from robust.runs.sampling import draw
from samplers.draws.members import expected_member, in_batches
from scenarios.study.common import PERCENTILES, Study

Percentiles: TypeAlias = dict[str, dict[str, int]]  # by case, the member of each


def _decisions(
    case: Case, decisions: Mapping[str, Decision] | Mapping[int, Decision], key: str
) -> pd.DataFrame:
    table = case.decision_table(list(decisions.values()))
    table.insert(0, key, np.array(list(decisions))[table.index])
    return table


class Pipeline:
    def __init__(
        self, problem: Problem, study: Study, executor: Executor, stopwatch: Stopwatch
    ) -> None:
        self._problem, self._study = problem, study
        self._executor, self._stopwatch = executor, stopwatch
        self._names = study.strategy_names(uncertain=bool(problem.inputs))
        self._risk = risk_of(study.risk)
        self._risks = robust_risks(
            self._risk, self._names, frontier_points=study.risk.frontier_points
        )
        self._explored = StageResult()
        self.size_column = ""  # of `members`, which ranks them
        self.warnings: list[str] = []

    def run(self, own_members: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
        """All tables of the results, by name."""
        with self._stopwatch("sample"):
            members, size, sources, self.warnings = draw(self._problem, self._study, own_members)
        self.size_column = str(size.name)
        problem, task_map = self._problem, self._executor.map
        self._explored = (
            problem.explore(task_map) if isinstance(problem, StagedProblem) else StageResult()
        )
        self.warnings += self._explored.warnings
        # Members of like size need like run-outs and searches, and so waste least in one batch.
        alike = members.loc[size.sort_values(kind="stable").index]
        percentiles = self._percentiles(members[members["set"] == "training"], size)
        strategies = self._make_strategies(alike[alike["set"] == "training"], percentiles)
        tables = {"members": members.reset_index()} | self._apply(alike, strategies, percentiles)
        with self._stopwatch("summarise"):
            evaluations, bootstrap = tables["evaluations"], Bootstrap(self._study.seed, sources)
            tables["summary"] = summary = summarise(evaluations, self._study.risk, bootstrap)
            chosen = summary.loc[summary["recommended"], ["case", "strategy"]].drop_duplicates()
            recommended = dict(zip(chosen["case"], chosen["strategy"], strict=True))
            tables["verdict"] = verdicts(evaluations, recommended, self._risk, bootstrap)
            tables["strategies"] = stack_by_case(
                {c.name: _decisions(c, strategies[c.name], "strategy") for c in self._problem.cases}
            )
            tables["schedule"] = tables["strategies"].merge(chosen)
        tables |= self._review(members, strategies, recommended)
        tables |= self._explored.tables
        if isinstance(problem, StagedProblem):
            concluded = problem.conclude(task_map, tables, strategies)
            tables |= concluded.tables
            self.warnings += concluded.warnings
        explainer = Explainer(self._problem, self._study, self._executor, self._stopwatch)
        tables |= explainer.tables(tables, strategies, recommended)
        self.warnings += explainer.warnings
        return tables | self._problem.tables

    def _own(self, case: Case) -> dict[str, Decision]:
        return self._explored.strategies.get(case.name, {})

    def _percentiles(self, training: pd.DataFrame, size: "pd.Series[float]") -> Percentiles:
        sizes = dict.fromkeys(self._problem.cases, size[training.index])
        if len(training) > 1 and size.nunique() == 1:
            sizes = {case: pd.Series(case.size(training), training.index) for case in sizes}
        return {case.name: percentile_members(own, PERCENTILES) for case, own in sizes.items()}

    def _make_strategies(self, training: pd.DataFrame, percentiles: Percentiles) -> Strategies:
        arguments = {
            "names": self._names,
            "expected": expected_member(self._problem.inputs),
            "training": training,
            "risks": self._risks,
        }
        cases = self._problem.cases
        made = self._executor.map(
            "Making strategies",
            tasks.make_strategies,
            [
                (c, arguments | {"percentiles": percentiles[c.name], "own": self._own(c)})
                for c in cases
            ],
        )
        return {case.name: item for case, item in zip(cases, made, strict=True)}

    def _policies(self, training: pd.DataFrame, strategies: Strategies) -> list[Policy | None]:
        cases = self._problem.cases
        if "mpc" not in self._names:
            return [None] * len(cases)
        work = [(case, {"training": training, "known": strategies[case.name]}) for case in cases]
        starts = self._executor.map("Preparing control", tasks.start_policy, work)
        return [case.policy(training, start) for case, start in zip(cases, starts, strict=True)]

    def _apply(
        self, members: pd.DataFrame, strategies: Strategies, percentiles: Percentiles
    ) -> dict[str, pd.DataFrame]:
        """Afterwards `strategies` holds those that the study names, each with its best decision."""
        sets, work = [members[members["set"] == name] for name in ("training", "test")], []
        for case, policy in zip(
            self._problem.cases, self._policies(sets[0], strategies), strict=True
        ):
            own = percentiles[case.name] | ({} if self._problem.inputs else {"nominal": 0})
            shared = {
                "strategies": strategies[case.name],
                "perfect": "perfect" in self._names,
                "made_for": {member: name for name, member in own.items() if name in self._names},
                "policy": policy,
            }
            pieces = (
                p for one in sets for p in in_batches(one, tasks.BATCHES_PER_TASK * case.batch_size)
            )
            work += [(case, {"members": part, **shared}) for part in pieces]
        done = self._executor.map("Applying strategies", tasks.apply_strategies, work)
        tables: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
        for case in self._problem.cases:
            parts = [item for (of, _), item in zip(work, done, strict=True) if of is case]
            table = pd.concat([table for table, _ in parts]).sort_values("member", kind="stable")
            table.insert(2, "set", table["member"].map(members["set"]))
            training = savings_by_set(table)["training"]
            sources = better_strategies(training, self._risks, ineligible_strategies(table))
            names = [*self._names[:2], *self._own(case), *self._names[2:]]
            table, made = adopt_better_strategies(table, sources), strategies[case.name]
            strategies[case.name] = {n: made[sources.get(n, n)] for n in names if n in made}
            if {"robust-mean", "robust-cvar"} <= self._risks.keys():
                tables["frontier"][case.name] = frontier(table, self._risks)
            table = table.set_index("strategy").loc[names].reset_index()
            tables["evaluations"][case.name] = table
            if failed := (table["status"] != "ok").sum():
                self.warnings.append(
                    f"{case.name}: {failed} evaluations failed (see `status`). The summary counts "
                    "them under `failed` and as losses, and its amounts are those of the others."
                )
            for name in PER_MEMBER_STRATEGIES:
                if found := {k: one for _, part in parts for k, one in part[name].items()}:
                    tables[name][case.name] = _decisions(
                        case, dict(sorted(found.items())), "member"
                    )
        return {name: stack_by_case(own_tables) for name, own_tables in tables.items()}

    def _review(
        self,
        members: pd.DataFrame,
        strategies: Strategies,
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        shared = {"expected": expected_member(self._problem.inputs), "members": members}
        work = []
        for case in self._problem.cases:
            checked = ("nominal", recommended[case.name])
            decisions = {
                name: one for name, one in strategies[case.name].items() if name in checked
            }
            work.append((case, {"decisions": decisions, "recommended": checked[1], **shared}))
        done = self._executor.map("Verifying", tasks.review, work)
        return {
            name: stack_by_case(
                {case.name: own[name] for (case, _), own in zip(work, done, strict=True)}
            )
            for name in done[0]
        }
