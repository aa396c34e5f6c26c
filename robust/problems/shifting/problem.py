"""The shifting problem as the pipeline sees it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.problems.base import StageResult, Strategies, TaskMap
from robust.problems.common.network_model import network_model
from robust.problems.common.task_log import TaskLog
from robust.problems.shifting.case import ShiftingCase
from robust.problems.shifting.inputs.members import demand_factors
from robust.problems.shifting.inputs.reading import Inputs
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import Plan
from robust.problems.shifting.model.outcomes import operate
from robust.problems.shifting.schema import CASE
from robust.problems.shifting.search.comparison import compare
from robust.problems.shifting.tables import comparison_tables
from samplers.buildings.warm_up import STEP_S
from samplers.core.units import J_PER_MWH
from samplers.draws.members import expected_member
from scenarios.core.errors import first_few

_USUAL_LATE_SHARE = 0.03  # of the demand
_NOTICEABLE_MWH, _NOTICEABLE_COST_SHARE = 1e-3, 1e-3


def _compare(
    case: ShiftingCase, log: TaskLog
) -> tuple[dict[tuple[str, int], Plan], dict[str, pd.DataFrame]]:
    with log.stopwatch("optimise"):
        plans = compare(case.district)
    with log.stopwatch("evaluate"):
        (member,) = case.district.members(case.district.expected)
        years = operate(case.district, [(member, plan) for plan in plans.values()])
        return plans, dict(comparison_tables(case.district, list(plans), years))


class ShiftingProblem:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.correlation = inputs.uncertain, inputs.correlation
        self.tables, study = inputs.tables(), inputs.study
        expected, steps_s = (
            expected_member(self.inputs),
            (study.numerics.step_s,) * len(inputs.days),
        )
        district = District(
            study, inputs.consumer_names, inputs.days, network_model(inputs), expected, steps_s
        )
        (member,) = district.members(expected)
        run_in_s = tuple(district.settling_s(day, member) for day in range(len(inputs.days)))
        self.district = replace(district, run_in_s=run_in_s)
        nothing = Plan(shifts=0 * district.most, store_MWh=0.0, cut_short=False)
        self.cases = [ShiftingCase(self.district, nothing, nothing)]
        self._cut_short: list[str] = []

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Each is a sum over the consumers."""
        by_consumer_W = np.zeros(len(self.district.consumers))
        for day in self.district.days:
            by_consumer_W += day.weight * day.starts.power_W[:, 0].sum(axis=1, dtype=float)
            by_consumer_W[: len(day.hot_water_W)] += day.weight * day.hot_water_W.sum(1, float)
        sums_MWh = demand_factors(members, self.district.consumers) @ by_consumer_W
        return pd.Series(sums_MWh * STEP_S / J_PER_MWH, members.index, name="annual_demand_MWh")

    def explore(self, task_map: TaskMap) -> StageResult:
        ((plans, tables),) = task_map("Comparing measures", _compare, [(self.cases[0], {})])
        widest = {variant: plan for (variant, _), plan in plans.items()}
        self.cases = [replace(self.cases[0], nominal=[*plans.values()][-1])]
        self._cut_short = [
            f"{v} up to {n} min" for (v, n), one in plans.items() if one["cut_short"]
        ]
        alone = {f"{one}-only": widest[one] for one in ("storage", "shifting") if "both" in widest}
        tables = {name: one.assign(case=CASE) for name, one in tables.items()}
        return StageResult(tables, strategies={CASE: alone})

    def conclude(
        self, task_map: TaskMap, tables: Mapping[str, pd.DataFrame], strategies: Strategies
    ) -> StageResult:
        rows, study, warnings = tables["evaluations"], self.district.study, []
        named = [f"`{name}`" for name in rows.loc[rows["cut_short"], "strategy"].unique()]
        if cut_short := self._cut_short + named:
            warnings.append(
                f"The search for {first_few(cut_short, 6)} met numerics.time_limit_s, "
                f"{study.numerics.time_limit_s:g} s. Its plan is the best so far."
            )
        usual = rows[rows["strategy"] == "reference"]
        price, unmet_MWh = study.economics.unmet_price_EUR_per_MWh, usual["unmet_MWh"].mean()
        if price * unmet_MWh > _NOTICEABLE_COST_SHARE * abs(usual["cost_EUR"].mean()):
            warnings.append(
                f"Without any measure, the plant lacks {unmet_MWh:,.3g} MWh of heat or cold a year "
                f"on average. Costs and savings count it at {price:,g} EUR/MWh, which is no cash."
            )
        demand_MWh = tables["members"]["annual_demand_MWh"].mean()
        if (
            late_MWh := usual["late_MWh"].mean()
        ) > _USUAL_LATE_SHARE * demand_MWh + _NOTICEABLE_MWH:
            warnings.append(
                f"The substations cannot draw {100 * late_MWh / demand_MWh:.0f} % of the heat when "
                "it is wanted. The plant is charged for it a little later, and comfort is taken to "
                "hold. Check network.supply_degC and [substations]."
            )
        return StageResult(warnings=warnings)


def build(inputs: Inputs) -> ShiftingProblem:
    return ShiftingProblem(inputs)
