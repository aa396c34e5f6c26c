"""Plant sizing as the pipeline sees it: a case for each grid, the fronts, and the verification.

A *case* is one setting that is studied, here an electricity grid. A *front* is a series of designs
for ever stricter values of one limit. The *correction loop* simulates the design for the expected
year in a more detailed plant, and corrects the sizing model from the result, in *rounds*.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.exports import export_plants
from robust.problems.common.tables import recommended_strategies, stack_by_case
from robust.problems.sizing import tasks
from robust.problems.sizing.case import SizingCase
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.inputs.reading import Inputs
from robust.problems.sizing.model.plant import build_plants
from robust.problems.sizing.result_warnings import result_warnings
from robust.problems.sizing.year_tables import YearTables
from samplers.draws.members import expected_member
from scenarios.core.errors import InputError
from scenarios.plant.markets import ELECTRICITY


def _with_strategy(table: pd.DataFrame, strategy: str) -> pd.DataFrame:
    """Return a copy of the table with the strategy's name as its first column."""
    table = table.copy()
    table.insert(0, "strategy", strategy)
    return table


def _is_verified(case: SizingCase, decision: SizingDecision) -> bool:
    """Return whether the correction loop has simulated these very sizes already."""
    return case.verified_nominal is not None and case.verified_nominal.builds_the_same(decision)


class SizingProblem:
    """A sizing study that is ready to run, with stages before and after the strategies."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        self.tables: dict[str, pd.DataFrame] = {}
        self._study = inputs.study
        self._years = next(iter(inputs.conditions.values())).years  # all grids share the demand

        expected = expected_member(self.inputs)
        demand_MW = self._years.year(expected).demand_MW[:, 0]
        self.cases = []
        for grid, (years, operation_years, given) in inputs.conditions.items():
            plants = build_plants(self._study, given, demand_MW)
            self.cases.append(
                SizingCase(grid, plants, years, operation_years, self.inputs, expected)
            )
        self._loop_tables: dict[str, YearTables] = {}  # each case's correction loop
        self._recommended: dict[str, SizingDecision] = {}  # by case, once the study is concluded

    @property
    def span_s(self) -> float:
        """The length of the days that stand for a year."""
        return float(self._years.edges_s[-1] - self._years.edges_s[0])

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's annual demand in MWh, which ranks the members by percentile."""
        return self._years.annual_demand_MWh(members)

    def _refuse_unreachable_limits(self, task_map: TaskMap) -> None:
        """Raise `InputError` if no plant can meet the study's limits on one of the grids."""
        causes = task_map(
            "Checking limits", tasks.check_limits, [(case, {}) for case in self.cases]
        )
        mistakes = [
            f"{case.name}, {cause}" for case, cause in zip(self.cases, causes, strict=True) if cause
        ]
        if mistakes:
            raise InputError(*mistakes)

    def _sweep_fronts(self, task_map: TaskMap) -> pd.DataFrame:
        """Return the table `fronts`, with each front on each of its grids."""
        work = [
            (case, {"front": name})
            for name, front in self._study.fronts.items()
            for case in self.cases
            if front.grids is None or case.name in front.grids
        ]
        return pd.concat(task_map("Sweeping limits", tasks.sweep, work), ignore_index=True)

    def _correct_models(self, task_map: TaskMap) -> None:
        """Run each case's correction loop, and store its correction and design in the case."""
        models = task_map("Operating", tasks.correct_model, [(case, {}) for case in self.cases])
        for position, model in enumerate(models):
            case = self.cases[position]
            self.cases[position] = replace(
                case, correction=model.correction, verified_nominal=model.nominal
            )
            self._loop_tables[case.name] = model.tables

    def explore(self, task_map: TaskMap) -> StageResult:
        """Check the limits, sweep the fronts and correct the model, where the study has them.

        All strategies are then made in the corrected model. The fronts use the uncorrected model.
        Each option is a strategy.
        """
        result = StageResult()
        if self._study.limits.values:
            self._refuse_unreachable_limits(task_map)
        if self._study.fronts:
            result.tables["fronts"] = self._sweep_fronts(task_map)
        if self._study.operation:
            self._correct_models(task_map)
        for case in self.cases:
            result.strategies[case.name] = {
                name: SizingDecision.as_given(case.plants[name]) for name in self._study.options
            }
        return result

    def _operate_unverified(
        self, task_map: TaskMap, decisions: Mapping[str, SizingDecision]
    ) -> dict[str, YearTables]:
        """Return the expected year of each case's decision, unless its loop has simulated it."""
        cases = [case for case in self.cases if not _is_verified(case, decisions[case.name])]
        if not cases:
            return {}
        work = [(case, {"decision": decisions[case.name]}) for case in cases]
        years = task_map("Expected year", tasks.operate_expected_year, work)
        return {case.name: year for case, year in zip(cases, years, strict=True)}

    def _indicators(self, case: str, strategy: str, year: YearTables | None) -> pd.DataFrame:
        """Return a case's indicators: the rounds of its correction loop, and then those of `year`.

        The loop's rounds are listed under the strategy `nominal`. The year of the recommended
        `strategy` was made in the model of the last round, and so gets that round's number.
        """
        parts = []
        last_round = 0
        if case in self._loop_tables:
            rounds = self._loop_tables[case].indicators
            parts.append(_with_strategy(rounds, "nominal"))
            last_round = rounds["round"].max()
        if year is not None:
            parts.append(_with_strategy(year.indicators.assign(round=last_round), strategy))
        return pd.concat(parts, ignore_index=True)

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        """Add the expected year of each recommended design, and the warnings on all results."""
        recommended = recommended_strategies(tables["summary"])
        decisions = {case: strategies[case][strategy] for case, strategy in recommended.items()}
        new_years = self._operate_unverified(task_map, decisions)
        # A case with no new year recommends the design of its loop's last round.
        recommended_years = self._loop_tables | new_years

        indicators = {}
        dispatch = {}
        for case in self.cases:
            strategy = recommended[case.name]
            indicators[case.name] = self._indicators(case.name, strategy, new_years.get(case.name))
            dispatch[case.name] = _with_strategy(recommended_years[case.name].dispatch, strategy)
        added = {"indicators": stack_by_case(indicators), "dispatch": stack_by_case(dispatch)}
        if (
            self._study.assets
            and self.cases[0].plants[decisions[self.cases[0].name].plant].has_choice
        ):
            work = [(case, {"decision": decisions[case.name]}) for case in self.cases]
            curves = task_map("Valuing sizes", tasks.value_sizes, work)
            added["size_values"] = stack_by_case(dict(zip(decisions, curves, strict=True)))
        self._recommended = decisions
        return StageResult(
            added, result_warnings(self.cases[0].plants, decisions, {**tables, **added})
        )

    def export(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
        """Return each case's recommended plant as a file that any study can include."""
        plants = {}
        for case in self.cases:
            decision = self._recommended[case.name]
            plant = case.plants[decision.plant].built(decision.sizes)
            if (price := self._study.grids[case.name].price_EUR_per_MWh) is not None:
                electricity = plant.electricity.model_copy(update={"price_EUR_per_MWh": price})
                plant = replace(plant, fuels={**plant.fuels, ELECTRICITY: electricity})
            plants[case.name] = plant
        return export_plants(plants, self._study)


def build(inputs: Inputs) -> SizingProblem:
    """Return the problem of a sizing study whose inputs are free of mistakes."""
    return SizingProblem(inputs)
