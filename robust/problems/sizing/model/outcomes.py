"""What a year of operation comes to: its cost, and the indicators of Lamaison et al. (2019)."""

from typing import NamedTuple

import numpy as np

from robust.problems.sizing.model.dispatcher import Dispatch
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.schema import LIMITS
from samplers.core.arrays import Array

# As shares of the demand: a smaller miss of a limit, or less unmet heat, is let pass.
_MISS_SHARE = 1e-7
UNMET_SHARE = 1e-4


class OperatedYear(NamedTuple):
    """A year as planned or as simulated. Steps lie along the last axis."""

    sizes: Sizes
    on: Commitment
    outputs_MW: Array  # heat that is delivered
    intake_MW: Array  # a boiler's heat before its losses, or electricity
    discharge_MW: Array
    level_MWh: Array
    unmet_MW: Array
    spilled_MW: Array
    extra_use: Array  # by limit, beyond that of the series
    extra_EUR: float = 0.0  # running cost beyond that of the series


def planned_year(member_data: MemberData, dispatch: Dispatch) -> OperatedYear:
    """Return the series of a dispatch that has a commitment."""
    assert dispatch.on is not None
    outputs_MW = dispatch.outputs_MW
    return OperatedYear(
        sizes=dispatch.sizes,
        on=dispatch.on,
        outputs_MW=outputs_MW,
        intake_MW=outputs_MW * member_data.intake,
        discharge_MW=dispatch.discharge_MW,
        level_MWh=dispatch.level_MWh,
        unmet_MW=dispatch.unmet_MW,
        spilled_MW=dispatch.spilled_MW,
        extra_use=member_data.extra_use,
    )


def reference_year(member_data: MemberData) -> OperatedYear:
    """Return the year of the strategy `reference`, in which gas alone follows the load."""
    sizes = member_data.plant.reference
    gas = member_data.plant.gas
    outputs_MW = np.zeros(member_data.intake.shape)
    outputs_MW[gas] = np.minimum(member_data.demand_MW, sizes.units_MW[gas])
    zeros = np.zeros(len(member_data.steps))
    return OperatedYear(
        sizes=sizes,
        on=np.ones(outputs_MW.shape, bool),
        outputs_MW=outputs_MW,
        intake_MW=outputs_MW * member_data.intake,
        discharge_MW=zeros,
        level_MWh=zeros,
        unmet_MW=member_data.demand_MW - outputs_MW[gas],
        spilled_MW=zeros,
        extra_use=np.zeros(len(LIMITS)),
    )


def use_of(member_data: MemberData, year: OperatedYear) -> Array:
    """Return the year's use of each limit."""
    hours = member_data.steps.hours
    by_units = (member_data.intake_uses * year.intake_MW).sum(axis=1) @ hours
    return np.asarray(by_units + member_data.unmet_uses * (hours @ year.unmet_MW) + year.extra_use)


def misses(member_data: MemberData, year: OperatedYear) -> Array:
    """Return the year's use beyond each limit, which is 0 where the limit is kept."""
    beyond = use_of(member_data, year) - member_data.allowed
    return np.where(beyond > _MISS_SHARE * member_data.demand_MWh, beyond, 0.0)


def holds(member_data: MemberData, year: OperatedYear) -> bool:
    """Return whether the year keeps the limits and meets the demand."""
    lacks_heat = year.unmet_MW.mean() > UNMET_SHARE * member_data.demand_MW.mean()
    return not (lacks_heat or misses(member_data, year).any())


def outcomes(member_data: MemberData, year: OperatedYear) -> dict[str, float]:
    """Return the year's costs and indicators, by the name of their column.

    `cost_EUR` and the LCOE hold the price of unmet heat, and not that of a missed limit.
    """
    plant = member_data.plant
    hours = member_data.steps.hours
    sizes = year.sizes
    unmet_price_EUR, miss_EUR = member_data.penalties(firm=False)

    starts = (year.on & ~np.roll(year.on, 1, axis=1)).sum(axis=1) * member_data.repeats
    starts_EUR = starts * sizes.units_MW @ [rules.start_EUR_per_MW for rules in member_data.rules]
    running_EUR = (member_data.intake_EUR * year.intake_MW).sum(axis=0) @ hours + starts_EUR
    running_EUR += year.extra_EUR
    unmet_MWh = hours @ year.unmet_MW
    spilled_MWh = hours @ year.spilled_MW
    investment_EUR = member_data.investment.yearly_EUR(sizes)
    cost_EUR = investment_EUR + running_EUR + unmet_price_EUR * (unmet_MWh + spilled_MWh)

    stated = member_data.as_stated(use_of(member_data, year))
    heat_MWh = year.outputs_MW @ hours
    charged_MWh = hours @ np.maximum(-year.discharge_MW, 0)
    return {
        "cost_EUR": cost_EUR,
        "investment_EUR": investment_EUR,
        "running_EUR": running_EUR,
        "penalty_EUR": float(miss_EUR @ misses(member_data, year)),
        "lcoe_EUR_per_MWh": cost_EUR / member_data.demand_MWh,
        "co2_kg_per_MWh": stated["co2_kg_per_MWh"],
        "renewable_ratio": stated["renewable_ratio"],
        "biomass_used_MWh": stated["biomass_MWh"],
        "backup_share": heat_MWh[plant.of_type("gas")].sum() / member_data.demand_MWh,
        "unmet_MWh": unmet_MWh,
        "spilled_MWh": spilled_MWh,
        "storage_cycles": charged_MWh / sizes.storage_MWh if sizes.storage_MWh else 0.0,
        "discharge_time_h": sizes.storage_MWh / sizes.storage_MW if sizes.storage_MW else 0.0,
    } | {f"{name}_MWh": unit_MWh for name, unit_MWh in zip(plant.units, heat_MWh, strict=True)}


def reference_EUR(member_data: MemberData) -> float:
    """Return the yearly cost against which savings are measured. It pays for no missed limit."""
    return outcomes(member_data, reference_year(member_data))["cost_EUR"]
