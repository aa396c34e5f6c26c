"""What a year of operation comes to: its cost, and the indicators of Lamaison et al. (2019)."""

from typing import NamedTuple

import numpy as np

from robust.problems.sizing.model.dispatcher import Dispatch
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import ENERGY, POWER
from samplers.core.arrays import Array

_ROUNDING, UNMET_SHARE = 1e-7, 1e-4  # of the demand; less unmet heat than this is let pass


class Operated(NamedTuple):
    """A year as planned or as simulated. Steps lie along the last axis."""

    sizes: Array
    on: "np.ndarray"
    outputs_MW: Array  # heat that is delivered
    intake_MW: Array  # a boiler's heat before its losses, or electricity
    discharge_MW: Array
    level_MWh: Array
    unmet_MW: Array
    spilled_MW: Array
    extra_use: Array  # by limit
    extra_EUR: float = 0.0


def planned(setting: MemberData, dispatch: Dispatch) -> Operated:
    assert dispatch.on is not None
    outputs_MW = dispatch.outputs_MW
    return Operated(
        *(dispatch.sizes, dispatch.on, outputs_MW, outputs_MW * setting.intake),
        *(dispatch.discharge_MW, dispatch.level_MWh, dispatch.unmet_MW, dispatch.spilled_MW),
        setting.extra_use,
    )


def gas_alone(setting: MemberData) -> Operated:
    """It follows the load."""
    sizes = setting.plant.reference
    gas, none = setting.plant.gas, np.zeros(len(setting.steps))
    outputs_MW = np.zeros(setting.intake.shape)
    outputs_MW[gas] = np.minimum(setting.demand_MW, sizes[gas])
    unmet_MW, on = setting.demand_MW - outputs_MW[gas], np.ones(outputs_MW.shape, bool)
    intake_MW = outputs_MW * setting.intake
    return Operated(sizes, on, outputs_MW, intake_MW, none, none, unmet_MW, none, np.zeros(3))


def use_of(setting: MemberData, year: Operated) -> Array:
    """By limit."""
    hours = setting.steps.hours
    by_units = (setting.intake_uses * year.intake_MW).sum(axis=1) @ hours
    return np.asarray(by_units + setting.unmet_uses * (hours @ year.unmet_MW) + year.extra_use)


def misses(setting: MemberData, year: Operated) -> Array:
    """By how much each limit is passed."""
    beyond = use_of(setting, year) - setting.allowed
    return np.where(beyond > _ROUNDING * setting.demand_MWh, beyond, 0.0)


def holds(setting: MemberData, year: Operated) -> bool:
    """Whether it keeps the limits and meets the demand."""
    lacks_heat = year.unmet_MW.mean() > UNMET_SHARE * setting.demand_MW.mean()
    return not (lacks_heat or misses(setting, year).any())


def outcomes(setting: MemberData, year: Operated) -> dict[str, float]:
    """`cost_EUR` and the LCOE hold the price of unmet heat, and not that of a missed limit."""
    plant, hours, sizes = setting.plant, setting.steps.hours, year.sizes
    unmet_price_EUR, miss_EUR = setting.penalties(firm=False)
    starts = (year.on & ~np.roll(year.on, 1, axis=1)).sum(axis=1) * setting.steps.weights[0]
    starts_EUR = starts * sizes[:ENERGY] @ [rules.start_EUR_per_MW for rules in setting.rules]
    running_EUR = (setting.intake_EUR * year.intake_MW).sum(axis=0) @ hours + starts_EUR
    running_EUR += year.extra_EUR
    unmet_MWh, spilled_MWh = hours @ year.unmet_MW, hours @ year.spilled_MW
    investment_EUR = setting.investment.yearly_EUR(sizes)
    cost_EUR = investment_EUR + running_EUR + unmet_price_EUR * (unmet_MWh + spilled_MWh)
    stated, heat_MWh = setting.as_stated(use_of(setting, year)), year.outputs_MW @ hours
    charged_MWh = hours @ np.maximum(-year.discharge_MW, 0)
    return {
        "cost_EUR": cost_EUR,
        "investment_EUR": investment_EUR,
        "running_EUR": running_EUR,
        "penalty_EUR": float(miss_EUR @ misses(setting, year)),
        "lcoe_EUR_per_MWh": cost_EUR / setting.demand_MWh,
        "co2_kg_per_MWh": stated["co2_kg_per_MWh"],
        "renewable_ratio": stated["renewable_ratio"],
        "biomass_used_MWh": stated["biomass_MWh"],
        "backup_share": heat_MWh[plant.of_type("gas")].sum() / setting.demand_MWh,
        "unmet_MWh": unmet_MWh,
        "spilled_MWh": spilled_MWh,
        "storage_cycles": charged_MWh / sizes[ENERGY] if sizes[ENERGY] else 0.0,
        "discharge_time_h": sizes[ENERGY] / sizes[POWER] if sizes[POWER] else 0.0,
    } | {f"{name}_MWh": own for name, own in zip(plant.units, heat_MWh, strict=True)}


def reference_EUR(setting: MemberData) -> float:
    """A yardstick, which pays for no missed limit."""
    return outcomes(setting, gas_alone(setting))["cost_EUR"]
