"""A year's operation under a plan, and its accounts, from the simulator and the dispatch.

A *plan* says how much earlier each consumer starts its heating, and how large the heat store is. A
*member* is one draw of the uncertain inputs. The *dispatch* is the linear program that runs the
plant at least cost. The outcomes become the columns of the table `evaluations`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from robust.lp.program import Solution
from robust.problems.shifting.inputs.days import QUARTER_H
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LATE, LOAD, District
from robust.problems.shifting.model.plan import Plan
from samplers.core.arrays import Array


class Year(NamedTuple):
    """One member's operation under one plan. The arrays are by [day, quarter]."""

    plan: Plan
    solution: Solution  # of the dispatch
    load_MW: Array  # the heat that leaves the plant
    late_MW: Array  # the heat that the consumers could not draw when they wanted it
    demand_MW: Array  # the heat that the consumers want


def operate(district: District, pairs: Sequence[tuple[Member, Plan]]) -> list[Year]:
    """Simulate and dispatch each pair of a member and a plan."""
    dispatch = Dispatch.of(district)
    simulated_MW = district.simulate_year([(member, plan.shifts) for member, plan in pairs])
    years = []
    for (member, plan), outputs_MW in zip(pairs, simulated_MW, strict=True):
        load_MW = outputs_MW[:, LOAD]
        year = Year(
            plan=plan,
            solution=dispatch.solve(member, load_MW, plan.store_MWh),
            load_MW=load_MW,
            late_MW=outputs_MW[:, LATE],
            demand_MW=district.year_demand_MW(member, plan.shifts),
        )
        years.append(year)
    return years


def yearly_MWh(district: District, power_MW: Array) -> float:
    """Return the yearly energy of a power by [day, quarter]."""
    return float(QUARTER_H * district.weights @ power_MW.sum(axis=1))


def totals(district: District, year: Year) -> dict[str, float]:
    """Return a year's cost, store, peak load and energies, by the names of their columns."""
    dispatch = Dispatch.of(district)
    zero_MW = 0 * year.load_MW
    flows_MW = dispatch.flows_MW(year.solution)
    # The boiler's flow is its gas, and the total is to be its heat.
    boiler_efficiency = dispatch.flows["boiler"].gives["heat"] if "boiler" in flows_MW else 0.0
    series_MW = {
        "demand_MWh": year.demand_MW,
        "boiler_MWh": boiler_efficiency * flows_MW.get("boiler", zero_MW),
        "late_MWh": year.late_MW,
        "unmet_MWh": flows_MW["unmet_heat"] + flows_MW.get("unmet_cold", zero_MW),
    }
    return {
        "cost_EUR": year.solution.objective,
        "store_MWh": year.plan.store_MWh,
        "peak_MW": float(year.load_MW.max()),
        **{name: yearly_MWh(district, power_MW) for name, power_MW in series_MW.items()},
    }


def outcomes_against(with_plan: dict[str, float], reference: dict[str, float]) -> dict[str, float]:
    """Return the outcomes, from the totals of a plan and those of doing nothing."""
    return {
        "saving_EUR": reference["cost_EUR"] - with_plan["cost_EUR"],
        **{name: value for name, value in with_plan.items() if name != "demand_MWh"},
        "peak_cut_MW": reference["peak_MW"] - with_plan["peak_MW"],
        "extra_heat_MWh": with_plan["demand_MWh"] - reference["demand_MWh"],
        "avoided_unmet_MWh": reference["unmet_MWh"] - with_plan["unmet_MWh"],
    }
