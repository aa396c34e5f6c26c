"""A year's operation under a plan, and its accounts, from the simulator and the dispatch.

A *plan* says how much earlier each consumer starts its heating, and what is built. A
*member* is one draw of the uncertain inputs. The *dispatch* is the linear program that runs the
plant at least cost. The outcomes become the columns of the table `evaluations`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from robust.lp.program import Solution
from robust.plant.appraisal import Outlay, appraise
from robust.plant.multi_energy.site import UNMET_COLD, UNMET_HEAT
from robust.problems.shifting.inputs.days import QUARTER_H
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LATE, LOAD, District
from robust.problems.shifting.model.plan import Plan
from samplers.core.arrays import Array


class Year(NamedTuple):
    """One member's operation under one plan. The arrays are by [day, quarter]."""

    member: Member
    plan: Plan
    solution: Solution  # of the dispatch
    load_MW: Array  # the heat that leaves the plant
    late_MW: Array  # the heat that the consumers could not draw when they wanted it
    demand_MW: Array  # the heat that the consumers want


def operate(district: District, pairs: Sequence[tuple[Member, Plan]]) -> list[Year]:
    """Simulate and dispatch each pair of a member and a plan."""
    simulated_MW = district.simulate_year([(member, plan.shifts) for member, plan in pairs])
    years = []
    for (member, plan), outputs_MW in zip(pairs, simulated_MW, strict=True):
        load_MW = outputs_MW[:, LOAD]
        year = Year(
            member=member,
            plan=plan,
            solution=Dispatch.of(district, plan.plant).run(member, load_MW, plan.added),
            load_MW=load_MW,
            late_MW=outputs_MW[:, LATE],
            demand_MW=district.year_demand_MW(member, plan.shifts),
        )
        years.append(year)
    return years


def yearly_MWh(district: District, power_MW: Array) -> float:
    """Return the yearly energy of a power by [day, quarter]."""
    return float(QUARTER_H * district.weights @ power_MW.sum(axis=1))


class Totals(NamedTuple):
    """The sums of one member's year under one plan."""

    columns: dict[str, float]  # the cost, the store, the peak load and the energies
    demand_MWh: float
    cash_EUR: float  # the running cost, without the price of what is unmet
    outlays: dict[str, Outlay]


def totals(district: District, year: Year) -> Totals:
    """Return the sums of a year."""
    dispatch = Dispatch.of(district, year.plan.plant)
    site = dispatch.site
    flows_MW = dispatch.flows_MW(year.solution)
    energies_MWh = {name: yearly_MWh(district, flow_MW) for name, flow_MW in flows_MW.items()}
    unmet_MWh = energies_MWh[UNMET_HEAT] + energies_MWh.get(UNMET_COLD, 0.0)
    boilers = [unit.name for unit in site.units if unit.keys.type == "boiler"]
    columns = {
        "cost_EUR": year.solution.objective,
        "store_MWh": site.added_store_MWh(year.plan.added),
        "peak_MW": float(year.load_MW.max()),
        "boiler_MWh": float(sum(energies_MWh[name] for name in boilers)),
        "late_MWh": yearly_MWh(district, year.late_MW),
        "unmet_MWh": unmet_MWh,
    }
    running_EUR = year.solution[dispatch.model.day_EUR].sum()
    return Totals(
        columns,
        demand_MWh=yearly_MWh(district, year.demand_MW),
        cash_EUR=running_EUR - site.unmet_EUR_per_MWh * unmet_MWh,
        outlays=site.outlays(year.plan.added, year.member.factors),
    )


def outcomes_against(district: District, with_plan: Totals, reference: Totals) -> dict[str, float]:
    """Return the outcomes and the appraisal, from the totals of a plan and of doing nothing."""
    outlays = dict(with_plan.outlays)
    for name, avoided in reference.outlays.items():
        own = outlays.get(name, avoided._replace(amount_EUR=0.0))
        outlays[name] = own._replace(amount_EUR=own.amount_EUR - avoided.amount_EUR)
    running_saving_EUR = reference.cash_EUR - with_plan.cash_EUR
    discount_rate = district.study.economics.discount_rate
    less = {name: value - with_plan.columns[name] for name, value in reference.columns.items()}
    return {
        "saving_EUR": less["cost_EUR"],
        **with_plan.columns,
        "peak_cut_MW": less["peak_MW"],
        "extra_heat_MWh": with_plan.demand_MWh - reference.demand_MWh,
        "avoided_unmet_MWh": less["unmet_MWh"],
        **appraise(outlays.values(), running_saving_EUR, discount_rate)._asdict(),
    }
