"""The cost of a year of operation, and the indicators of Lamaison et al. (2019).

The year is that of one member (one draw of the uncertain inputs). The *use* of a yearly limit is
the sum that it restricts. An array "by limit" holds MWh of heat from biomass, t of CO2, MWh of heat
that is not renewable, and then the MWh of each limited fuel.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.sizing.model.dispatch import Dispatch
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.schema import LIMITS
from samplers.core.arrays import Array

# Two tolerances, both as shares of the year's demand.
_MISS_SHARE = 1e-7  # a smaller excess over a limit is numerical noise, and counts as 0
UNMET_SHARE = 1e-4  # with less unmet heat, the demand counts as met; a tuning choice


class OperatedYear(NamedTuple):
    """A year as planned or as simulated. Series are indexed by [step] or by [unit, step]."""

    sizes: Sizes
    on: Commitment  # whether each unit is on
    outputs_MW: Array  # heat that is delivered
    intake_MW: Array  # a boiler's heat before its losses, or electricity
    discharge_MW: Array  # of all stores; negative while they charge
    levels_MWh: Array  # by [store, step]
    unmet_MW: Array
    spilled_MW: Array
    # By limit: yearly use that the series do not show, such as a correction's margin.
    extra_use: Array
    extra_EUR: float = 0.0  # running cost that the series do not show
    missing_MWh: float = 0.0  # heat that the store ends without, and that no unit could have made
    method: str = "simulated"  # or how it was planned: as in `Dispatch`, or "merit-order"

    @property
    def level_MWh(self) -> Array:
        """The heat in all stores at the end of each step."""
        return np.asarray(self.levels_MWh.sum(axis=0))

    def unmet_MWh(self, hours: Array) -> float:
        """Return all the heat that the plant owes, where each step stands for these hours."""
        return float(hours @ self.unmet_MW + self.missing_MWh)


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
        levels_MWh=dispatch.levels_MWh,
        unmet_MW=dispatch.unmet_MW,
        spilled_MW=dispatch.spilled_MW,
        extra_use=member_data.extra_use,
        method=dispatch.method,
    )


def merit_order_year(member_data: MemberData) -> OperatedYear:
    """Return the year in which the units of `reference` follow the load, the cheapest first.

    It has no rules and no stores. That is how a boiler alone is run.
    """
    sizes = member_data.plant.reference
    outputs_MW = np.zeros(member_data.intake.shape)
    left_MW = member_data.demand_MW.copy()
    for unit in member_data.prices_EUR_per_MWh.mean(axis=1).argsort():
        outputs_MW[unit] = np.minimum(left_MW, sizes.units_MW[unit] * member_data.available[unit])
        left_MW -= outputs_MW[unit]
    return OperatedYear(
        sizes=sizes,
        on=np.ones(outputs_MW.shape, bool),
        outputs_MW=outputs_MW,
        intake_MW=outputs_MW * member_data.intake,
        discharge_MW=0 * left_MW,
        levels_MWh=np.zeros((sizes.store_count, len(left_MW))),
        unmet_MW=left_MW,
        spilled_MW=0 * left_MW,
        extra_use=0 * member_data.extra_use,
        method="merit-order",
    )


def use_of(member_data: MemberData, year: OperatedYear) -> Array:
    """Return the year's use by limit: that of the units, of unmet heat, and `extra_use`."""
    hours = member_data.steps.hours
    by_units = (member_data.intake_uses * year.intake_MW).sum(axis=1) @ hours
    return np.asarray(by_units + member_data.unmet_uses * year.unmet_MWh(hours) + year.extra_use)


def misses(member_data: MemberData, year: OperatedYear) -> Array:
    """Return the year's use beyond each limit, which is 0 where the limit is kept."""
    beyond = use_of(member_data, year) - member_data.allowed
    return np.where(beyond > _MISS_SHARE * member_data.demand_MWh, beyond, 0.0)


def holds(member_data: MemberData, year: OperatedYear) -> bool:
    """Return whether the year keeps the limits and meets the demand."""
    lacks_heat = year.unmet_MWh(member_data.steps.hours) > UNMET_SHARE * member_data.demand_MWh
    return not (lacks_heat or misses(member_data, year).any())


def outcomes(member_data: MemberData, year: OperatedYear) -> dict[str, float]:
    """Return the year's costs and indicators, by the name of their column.

    `cost_EUR` and the LCOE (levelised cost of energy) include the price of unmet heat and of
    spilled (dumped) heat, unless that heat had to be taken. The price of missed limits is separate,
    in `penalty_EUR`.
    """
    plant = member_data.plant
    hours = member_data.steps.hours
    sizes = year.sizes
    # Report the study's own prices, and not the prohibitive ones that force a search to comply.
    unmet_EUR_per_MWh, miss_prices_EUR = member_data.penalties(firm=False)

    # A unit starts where it is on and was off one step earlier. The year is a cycle.
    starts = (year.on & ~np.roll(year.on, 1, axis=1)).sum(axis=1) * member_data.repeats
    # The sum over the units of starts * capacity * price of a start for each MW.
    start_EUR = (starts * sizes.units_MW) @ [rules.start_EUR_per_MW for rules in member_data.rules]
    running_EUR = (member_data.intake_EUR * year.intake_MW).sum(axis=0) @ hours + start_EUR
    running_EUR += (member_data.heat_EUR * year.outputs_MW).sum(axis=0) @ hours + year.extra_EUR
    if member_data.peak_charge:
        running_EUR += member_data.peak_charge.yearly_EUR(year.outputs_MW)
    unmet_MWh = year.unmet_MWh(hours)
    avoidable_MWh = hours @ np.maximum(year.spilled_MW - member_data.must_take_MW(sizes), 0)
    investment_EUR = member_data.investment.yearly_EUR(sizes)
    cost_EUR = investment_EUR + running_EUR + unmet_EUR_per_MWh * (unmet_MWh + avoidable_MWh)

    use = use_of(member_data, year)
    stated = member_data.as_stated(use)
    fuels_MWh = zip(plant.fuel_limits_MWh, use[len(LIMITS) :], strict=True)
    storage_MW = plant.storage_MW(sizes)
    heat_MWh = year.outputs_MW @ hours
    charged_MWh = hours @ np.maximum(-year.discharge_MW, 0)
    return {
        "cost_EUR": cost_EUR,
        "investment_EUR": investment_EUR,
        "running_EUR": running_EUR,
        "penalty_EUR": float(miss_prices_EUR @ misses(member_data, year)),
        "lcoe_EUR_per_MWh": cost_EUR / member_data.demand_MWh,
        "co2_kg_per_MWh": stated["co2_kg_per_MWh"],
        "renewable_ratio": stated["renewable_ratio"],
        "biomass_used_MWh": stated["biomass_MWh"],
        "backup_share": heat_MWh[plant.of_type("gas")].sum() / member_data.demand_MWh,
        "unmet_MWh": unmet_MWh,
        "spilled_MWh": hours @ year.spilled_MW,
        "storage_cycles": charged_MWh / sizes.storage_MWh if sizes.storage_MWh else 0.0,
        "discharge_time_h": sizes.storage_MWh / storage_MW if storage_MW else 0.0,
        **{f"{name}_MWh": float(MWh) for name, MWh in plant.by_asset(heat_MWh).items()},
        **{f"{name}_used_MWh": MWh for name, MWh in fuels_MWh},
    }


def reference_EUR(member_data: MemberData) -> float:
    """Return the yearly cost against which savings are measured. It pays for no missed limit.

    Where it has not been worked out, as for a front, a search only needs its order of magnitude.
    """
    if member_data.reference_EUR is not None:
        return member_data.reference_EUR
    return outcomes(member_data, merit_order_year(member_data))["cost_EUR"]
