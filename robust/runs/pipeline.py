"""members → strategies → every strategy on every member → risk, sensitivity. For any problem."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Decision, percentile_members
from robust.analysis.risk import summarise
from robust.problems.base import Case, Problem
from robust.runs import tasks
from robust.runs.executor import Executor
from robust.runs.explain import Explainer
from robust.runs.stopwatch import Stopwatch
from samplers.members import draw_members, expected_member, in_parts
from scenarios.study import PERCENTILES, Study


def _by_case(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["case"]).reset_index("case").reset_index(drop=True)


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
        self.warnings: list[str] = []

    def run(self) -> dict[str, pd.DataFrame]:
        """All tables of the results, by name."""
        with self._stopwatch("sample"):
            members = self._draw_members()
        strategies, made_for = self._make_strategies(members)
        tables = {"members": members.reset_index()} | self._apply(members, strategies, made_for)
        with self._stopwatch("summarise"):
            tables["summary"] = summary = summarise(tables["evaluations"])
            chosen = summary.loc[summary["recommended"], ["case", "strategy"]].drop_duplicates()
            tables["strategies"] = _by_case(
                {c.name: _decisions(c, strategies[c.name], "strategy") for c in self._problem.cases}
            )
            tables["schedule"] = tables["strategies"].merge(chosen)
        recommended = dict(zip(chosen["case"], chosen["strategy"], strict=True))
        tables |= self._review(members, strategies, recommended)
        explainer = Explainer(self._problem, self._study, self._executor, self._stopwatch)
        tables |= explainer.tables(tables, strategies, recommended)
        self.warnings += explainer.warnings
        return tables | self._problem.tables

    def _draw_members(self) -> pd.DataFrame:
        ensemble = self._study.ensemble
        members = draw_members(
            self._problem.inputs,
            training=ensemble.members,
            test=ensemble.test_members,
            design=ensemble.design,
            seed=self._study.seed,
        )
        members.insert(1, "annual_demand_MWh", self._problem.annual_demand_MWh(members))
        if self._problem.inputs and ensemble.test_members == 0:
            self.warnings.append(
                "There are no test members, so strategies are judged on the members that they "
                "were made from, which flatters them."
            )
        return members

    def _make_strategies(
        self, members: pd.DataFrame
    ) -> tuple[dict[str, dict[str, Decision]], dict[int, str]]:
        """Strategies by case, and by member the strategy that is its own optimum."""
        training = _alike_together(members[members["set"] == "training"])
        percentiles = percentile_members(training["annual_demand_MWh"], PERCENTILES)
        arguments = {
            "names": self._names,
            "expected": expected_member(self._problem.inputs),
            "training": training,
            "percentiles": percentiles,
        }
        cases = self._problem.cases
        made = self._executor.map(
            "Making strategies", tasks.make_strategies, [(case, arguments) for case in cases]
        )
        own = percentiles if self._problem.inputs else percentiles | {"nominal": 0}
        made_for = {member: name for name, member in own.items() if name in self._names}
        return {case.name: item for case, item in zip(cases, made, strict=True)}, made_for

    def _apply(
        self,
        members: pd.DataFrame,
        strategies: Mapping[str, Mapping[str, Decision]],
        made_for: Mapping[int, str],
    ) -> dict[str, pd.DataFrame]:
        shared = {"perfect": "perfect" in self._names, "made_for": made_for}
        work = [
            (case, {"members": part, "strategies": strategies[case.name], **shared})
            for case in self._problem.cases
            for _, one_set in members.groupby("set", sort=False)
            for part in in_parts(_alike_together(one_set), tasks.BATCHES_PER_TASK * case.batch_size)
        ]
        done = self._executor.map("Applying strategies", tasks.apply_strategies, work)
        evaluations, optima = {}, {}
        for case in self._problem.cases:
            own = [item for (of, _), item in zip(work, done, strict=True) if of is case]
            table = pd.concat([table for table, _ in own]).set_index(["strategy", "member"])
            order = pd.MultiIndex.from_product(
                [self._names, members.index], names=table.index.names
            )
            evaluations[case.name] = table = table.reindex(order).reset_index()
            table.insert(2, "set", table["member"].map(members["set"]))
            if failed := (table["status"] != "ok").sum():
                self.warnings.append(f"{case.name}: {failed} evaluations failed; see `status`.")
            if found := {member: one for _, part in own for member, one in part.items()}:
                optima[case.name] = _decisions(case, dict(sorted(found.items())), "member")
        perfect = {"perfect": _by_case(optima)} if optima else {}
        return {"evaluations": _by_case(evaluations)} | perfect

    def _review(
        self,
        members: pd.DataFrame,
        strategies: Mapping[str, Mapping[str, Decision]],
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        shared = {"expected": expected_member(self._problem.inputs), "members": members}
        work = []
        for case in self._problem.cases:
            checked = ("nominal", recommended[case.name])
            decisions = {
                name: one for name, one in strategies[case.name].items() if name in checked
            }
            work.append((case, {"decisions": decisions, **shared}))
        done = self._executor.map("Verifying", tasks.review, work)
        return {
            name: _by_case(
                {case.name: own[name] for (case, _), own in zip(work, done, strict=True)}
            )
            for name in done[0]
        }


def _alike_together(members: pd.DataFrame) -> pd.DataFrame:
    """Members of like demand need like run-outs and searches, and so waste least in one batch."""
    return members.sort_values("annual_demand_MWh", kind="stable")
