"""The stages of a study, in their order, for any problem.

    members → strategies → every strategy on every member → risk → sensitivity

A member is one draw of the uncertain inputs, a strategy is a named decision, and a case is one
setting that is studied. A member's *size* is the number by which the problem ranks members, such as
their demand. Each stage is cut into tasks. The executor hands the tasks to the workers, and stores
their results as checkpoints.
"""

from collections.abc import Mapping

import pandas as pd

from robust.analysis.appraisal import appraisals, is_appraised, with_appraisal
from robust.analysis.bootstrap import Bootstrap
from robust.analysis.risk import risk_of, robust_risks
from robust.analysis.summary import summarise
from robust.analysis.verdict import verdicts
from robust.problems.base import Problem, StagedProblem, StageResult, Strategies
from robust.problems.common import tasks
from robust.problems.common.stopwatch import Stopwatch
from robust.problems.common.tables import recommended_strategies, stack_by_case, stack_each_by_case
from robust.runs.evaluation import Evaluated, StrategyPlan, decisions_table, evaluate_strategies
from robust.runs.execution.executor import Executor
from robust.runs.explain.explainer import Explainer
from robust.runs.own_designs import cross_application_table
from robust.runs.price_sweeps import sweep_prices
from robust.runs.ranking import Ranking, rank_members, ranking_tables
from robust.runs.sampling import Sample, draw_sample
from robust.runs.span import span_notes, span_table
from samplers.draws.members import expected_member
from scenarios.plant.description import PlantStudy
from scenarios.study.common import PERCENTILES, Study


class Pipeline:
    """One run of a problem through all stages."""

    def __init__(
        self, problem: Problem, study: Study, executor: Executor, stopwatch: Stopwatch
    ) -> None:
        self._problem = problem
        self._study = study
        self._executor = executor
        self._stopwatch = stopwatch
        self._risk = risk_of(study.risk)
        self._names = study.strategy_names(uncertain=bool(problem.inputs))
        self.size_column = ""  # the column of the members' table that ranks them
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def run(self, own_members: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
        """Run all stages and return the result tables by name.

        `own_members` is the user's table of members, if it is to replace the drawn ones.
        """
        with self._stopwatch("sample"):
            sample = draw_sample(self._problem, self._study, own_members)
        self.size_column = str(sample.size.name)
        self.warnings += sample.warnings

        explored = self._explore()
        # Members of similar size need about equally long simulations and searches. Sorting puts
        # them into the same batch, so that few of them wait for a slower one.
        ranked_members = sample.members.loc[sample.size.sort_values(kind="stable").index]
        rankings = self._rank(sample)
        plan = self._plan(rankings, explored.strategies)
        strategies = self._make_strategies(plan, ranked_members)

        evaluated = evaluate_strategies(
            self._problem, plan, strategies, ranked_members, self._executor.map
        )
        strategies = evaluated.strategies
        self.warnings += evaluated.warnings
        tables = {"members": sample.members.reset_index()} | evaluated.tables
        with self._stopwatch("summarise"):
            tables |= self._summarise(tables["evaluations"], strategies, sample)

        recommended = recommended_strategies(tables["summary"])
        if is_appraised(tables["evaluations"]):
            tables |= self._appraise(tables, strategies, sample)
        tables |= self._review(sample.members, strategies, recommended)
        tables |= ranking_tables(rankings)
        tables |= self._cross_apply(sample.members, evaluated)
        tables |= self._span(tables, strategies, recommended)
        tables |= explored.tables
        tables |= self._conclude(tables, strategies).tables

        explainer = Explainer(self._problem, self._study, self._executor, self._stopwatch)
        tables |= explainer.tables(tables, strategies, recommended)
        self.warnings += explainer.warnings
        return tables | self._problem.tables

    def _explore(self) -> StageResult:
        """Run the problem's own stage before the strategies are made, if it has one."""
        if not isinstance(self._problem, StagedProblem):
            return StageResult()
        explored = self._problem.explore(self._executor.map)
        self.warnings += explored.warnings
        return explored

    def _conclude(self, tables: Mapping[str, pd.DataFrame], strategies: Strategies) -> StageResult:
        """Run the problem's own stage after the strategies are judged, if it has one."""
        if not isinstance(self._problem, StagedProblem):
            return StageResult()
        concluded = self._problem.conclude(self._executor.map, tables, strategies)
        self.warnings += concluded.warnings
        return concluded

    def _rank(self, sample: Sample) -> dict[str, Ranking]:
        """Return, by case, the training member that each of `p0` to `p100` is made for."""
        by_size_only = PERCENTILES.keys().isdisjoint(self._names)
        return {
            case.name: rank_members(
                self._problem, case, sample, self._executor.map, by_size_only=by_size_only
            )
            for case in self._problem.cases
        }

    def _plan(
        self, rankings: Mapping[str, Ranking], problem_strategies: Strategies
    ) -> StrategyPlan:
        frontier_points = self._study.risk.frontier_points
        return StrategyPlan(
            names=self._names,
            risks=robust_risks(self._risk, self._names, frontier_points=frontier_points),
            percentile_members={case: ranking.members for case, ranking in rankings.items()},
            problem_strategies=problem_strategies,
        )

    def _cross_apply(self, members: pd.DataFrame, evaluated: Evaluated) -> dict[str, pd.DataFrame]:
        """Apply members' own designs to all members, if the study asks for that."""
        training_count = int((members["set"] == "training").sum())
        count = self._study.own_design_count(training_count)
        if not count or len(members) == 1 or "perfect" not in self._names:
            return {}
        table = cross_application_table(
            self._problem, evaluated.optima, members, count, self._executor.map
        )
        return {"cross_application": table}

    def _span(
        self,
        tables: Mapping[str, pd.DataFrame],
        strategies: Strategies,
        recommended: Mapping[str, str],
    ) -> dict[str, pd.DataFrame]:
        """Report a short span's own costs for `reference`, the options and what is recommended."""
        wanted = {}
        for case, decisions in strategies.items():
            names = ("reference", *getattr(self._study, "options", ()), recommended[case])
            wanted[case] = {name: decisions[name] for name in names if name in decisions}
        table = span_table(self._problem, wanted, tables, self._executor.map)
        if table is None:
            return {}
        self.notes += span_notes(table, self._study.money)
        return {"span": table}

    def _make_strategies(self, plan: StrategyPlan, members: pd.DataFrame) -> Strategies:
        cases = self._problem.cases
        common_arguments = {
            "names": plan.names,
            "expected": expected_member(self._problem.inputs),
            "training": members[members["set"] == "training"],
            "risks": plan.risks,
        }
        work = []
        for case in cases:
            case_arguments = {
                "percentiles": plan.percentile_members[case.name],
                "problem_strategies": plan.problem_strategies.get(case.name, {}),
            }
            work.append((case, common_arguments | case_arguments))
        results = self._executor.map("Making strategies", tasks.make_strategies, work)
        return {case.name: decisions for case, decisions in zip(cases, results, strict=True)}

    def _summarise(
        self, evaluations: pd.DataFrame, strategies: Strategies, sample: Sample
    ) -> dict[str, pd.DataFrame]:
        """Return the risk summary, the verdict, all decisions, and the recommended ones."""
        bootstrap = Bootstrap(self._study.seed, sample.sources)
        summary = summarise(evaluations, self._study.risk, bootstrap)
        recommended = recommended_strategies(summary)
        verdict = verdicts(evaluations, recommended, self._risk, bootstrap, self._study.money)
        decisions = stack_by_case(
            {
                case.name: decisions_table(case, strategies[case.name], key="strategy")
                for case in self._problem.cases
            }
        )
        recommended_rows = pd.DataFrame(recommended.items(), columns=["case", "strategy"])
        return {
            "summary": summary,
            "verdict": verdict,
            "strategies": decisions,
            "schedule": decisions.merge(recommended_rows),
        }

    def _appraise(
        self, tables: Mapping[str, pd.DataFrame], strategies: Strategies, sample: Sample
    ) -> dict[str, pd.DataFrame]:
        """Return what the investments return, and at which prices the choice changes."""
        study = self._study
        with self._stopwatch("summarise"):
            appraisal = appraisals(
                tables["evaluations"],
                recommended_strategies(tables["summary"]),
                study.options if isinstance(study, PlantStudy) else (),
                Bootstrap(study.seed, sample.sources),
                present_values=study.SAVES_PRESENT_VALUES,
            )
        added = {"appraisal": appraisal, "verdict": with_appraisal(tables["verdict"], appraisal)}
        task_map = self._executor.map
        return added | sweep_prices(self._problem, study, {**tables, **added}, strategies, task_map)

    def _review(
        self, members: pd.DataFrame, strategies: Strategies, recommended: Mapping[str, str]
    ) -> dict[str, pd.DataFrame]:
        """Verify `nominal` and the recommended strategy, and gather the tables for the figures.

        `nominal` is the strategy that is best when each uncertain input has its expected value.
        """
        cases = self._problem.cases
        expected = expected_member(self._problem.inputs)
        work = []
        for case in cases:
            to_verify = ("nominal", recommended[case.name])
            decisions = strategies[case.name]
            arguments = {
                "decisions": {name: decisions[name] for name in decisions if name in to_verify},
                "recommended": recommended[case.name],
                "expected": expected,
                "members": members,
            }
            work.append((case, arguments))
        results = self._executor.map("Verifying", tasks.review, work)
        return stack_each_by_case(
            {case.name: tables for case, tables in zip(cases, results, strict=True)}
        )
