"""What a plan comes to for a member. Every figure is from the simulator and the dispatch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.lp.program import Solution
from robust.problems.shifting.inputs.days import QUARTER_H
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LATE, LOAD, District
from robust.problems.shifting.model.evaluator import Plan
from samplers.core.arrays import Array


class Year(NamedTuple):
    """Arrays are by [day, quarter]."""

    plan: Plan
    solution: Solution
    load_MW: Array
    late_MW: Array
    demand_MW: Array


def operate(district: District, pairs: Sequence[tuple[Member, Plan]]) -> list[Year]:
    years, dispatch = [], Dispatch.of(district)
    simulated_MW = district.plant_MW([(member, plan["shifts"]) for member, plan in pairs])
    for (member, plan), plant_MW in zip(pairs, simulated_MW, strict=True):
        solution = dispatch.solve(member, plant_MW[:, LOAD], plan["store_MWh"])
        demand_MW = [district.demand_MW(day, member, own) for day, own in enumerate(plan["shifts"])]
        years.append(
            Year(plan, solution, plant_MW[:, LOAD], plant_MW[:, LATE], np.array(demand_MW))
        )
    return years


def yearly_MWh(district: District, power_MW: Array) -> float:
    return float(QUARTER_H * district.weights @ power_MW.sum(axis=1))


def totals(district: District, year: Year) -> dict[str, float]:
    dispatch, none_MW = Dispatch.of(district), 0 * year.load_MW
    flows_MW = dispatch.flows_MW(year.solution)
    boiler = dispatch.flows["boiler"].gives["heat"] if "boiler" in flows_MW else 0.0
    series_MW = {
        "demand_MWh": year.demand_MW,
        "boiler_MWh": boiler * flows_MW.get("boiler", none_MW),
        "late_MWh": year.late_MW,
        "unmet_MWh": flows_MW["unmet_heat"] + flows_MW.get("unmet_cold", none_MW),
    }
    first = {"cost_EUR": year.solution.objective, "store_MWh": year.plan["store_MWh"]}
    first["peak_MW"] = float(year.load_MW.max())
    return first | {name: yearly_MWh(district, one) for name, one in series_MW.items()}


def against(own: dict[str, float], reference: dict[str, float]) -> dict[str, float]:
    """The outcomes, from the totals of a plan and those of doing nothing."""
    return {
        "saving_EUR": reference["cost_EUR"] - own["cost_EUR"],
        **{name: value for name, value in own.items() if name != "demand_MWh"},
        "peak_cut_MW": reference["peak_MW"] - own["peak_MW"],
        "extra_heat_MWh": own["demand_MWh"] - reference["demand_MWh"],
        "avoided_unmet_MWh": reference["unmet_MWh"] - own["unmet_MWh"],
    }
