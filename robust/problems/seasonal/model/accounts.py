"""A year's cost, primary energy and CO2, from a design and its operation.

A design is the size of every plant, store and pipe. A site is one technology at one node.
`Conditions` are the series and prices of one member, which is one draw of the uncertain inputs.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from robust.problems.seasonal.model.conditions import Conditions, impacts_of, source_profiles
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW

# The objectives are a year's totals, divided by its heat demand.
COST = "cost_EUR_per_MWh"
PRIMARY_ENERGY = "primary_energy_share"
CO2 = "co2_kg_per_MWh"
OBJECTIVES = (COST, PRIMARY_ENERGY, CO2)
LIMITED_OBJECTIVES = (PRIMARY_ENERGY, CO2)  # these are keys of the section `limits` too

# A year's figures by their column in the result tables. Some depend on the study's technologies.
Accounts: TypeAlias = dict[str, float]


class Dispatch(NamedTuple):
    """The operation of a design. In every array the steps lie along the last axis."""

    output_MW: Array  # by source
    sent_MW: Array  # by [direction, pipe, segment]; the first direction leads away from the root
    unmet_MW: Array  # by node
    level_MWh: Array | None = None  # stored heat by store, at each step's end; whole year only


def investments_EUR(system: System, design: Array, conditions: Conditions) -> dict[str, float]:
    """Return a design's investment for one member, by the study's section."""
    by_section: dict[str, float] = defaultdict(float)
    for site, size in zip(system.sites, design, strict=False):
        by_section[site.technology] += system.investment_EUR(site, size)
    by_section["pipes"] = system.pipe_investments_EUR(design).sum()
    booster_EUR_per_MW = system.study.hot_water.investment_EUR_per_kW * KW_PER_MW
    by_section["hot_water"] = booster_EUR_per_MW * conditions.booster_MW
    return {
        name: float(conditions.investment_factor(name) * EUR) for name, EUR in by_section.items()
    }


def size_prices_EUR(system: System, conditions: Conditions, investments: Array) -> Array:
    """Return the yearly cost of a unit of each site's size, from the investment in that unit.

    The cost is the annuity and the upkeep. For a geothermal well it also includes the electricity,
    which the well draws whether its heat is used or not.
    """
    names = [site.technology for site in system.sites]
    shares = [conditions.investment_factor(name) * system.yearly_share(name) for name in names]
    electricity_EUR = conditions.hours * conditions.profiles.price_EUR_per_MWh
    running_EUR = source_profiles(system, conditions.profiles).fixed_electricity @ electricity_EUR
    return np.asarray(
        shares * investments + np.r_[running_EUR[: system.plant_count], [0] * len(system.stores)]
    )


def accounts(system: System, design: Array, conditions: Conditions, dispatch: Dispatch) -> Accounts:
    """Return a year's figures, the objectives first. Only `investment_EUR` is not yearly."""
    study = system.study
    profiles = conditions.profiles
    hours = conditions.hours
    sources = source_profiles(system, profiles)
    sizes = system.source_sizes(design)

    # The electricity in each step. The pumps' is summed over direction, pipe and segment.
    pumps_MW = np.einsum("dpst,ps->t", dispatch.sent_MW, system.pumping)
    for_output_MW = (sources.electricity * dispatch.output_MW).sum(0)
    plants_MW = for_output_MW + sizes @ sources.fixed_electricity
    boosters_MW = profiles.boost_MW / study.hot_water.booster_cop
    bought_MWh = hours * (plants_MW + pumps_MW + boosters_MW)

    invested_EUR = investments_EUR(system, design, conditions)
    unmet_MWh = max(dispatch.unmet_MW.sum(axis=0) @ hours, 0.0)
    costs_EUR = {name: system.yearly_share(name) * EUR for name, EUR in invested_EUR.items()} | {
        "electricity": bought_MWh @ profiles.price_EUR_per_MWh,
        "excess_heat": (sources.price_EUR_per_MWh * dispatch.output_MW).sum(axis=0) @ hours,
        "unmet": conditions.unmet_EUR_per_MWh * unmet_MWh,
    }
    heat_MWh: dict[str, float] = defaultdict(float)
    for site, output_MW in zip(system.sources, dispatch.output_MW, strict=True):
        heat_MWh[f"{site.technology}_MWh"] += output_MW @ hours
    demand_MWh = conditions.demand_MWh
    cost_EUR = sum(costs_EUR.values())

    impacts = impacts_of(system, profiles)
    impacts_by_step = (
        (impacts.output * dispatch.output_MW).sum(axis=1)
        + sizes @ impacts.size
        + impacts.electricity * (pumps_MW + boosters_MW)
        + impacts.unmet * dispatch.unmet_MW.sum(axis=0).clip(0)
    )
    primary_energy_MWh, co2_kg = impacts_by_step @ hours
    totals = (cost_EUR, primary_energy_MWh, co2_kg)
    sent_MWh = dispatch.sent_MW.sum(axis=(0, 2)) @ hours
    figures = {name: total / demand_MWh for name, total in zip(OBJECTIVES, totals, strict=True)}
    figures |= {"unmet_MWh": unmet_MWh, "cost_EUR": cost_EUR, "demand_MWh": demand_MWh}
    figures |= {"investment_EUR": sum(invested_EUR.values())}
    figures |= {f"{name}_cost_EUR": EUR for name, EUR in costs_EUR.items()} | heat_MWh
    figures |= {"electricity_MWh": bought_MWh.sum(), "pumping_MWh": pumps_MW @ hours}
    losses = system.pipe_losses(design)
    figures["pipe_loss_MWh"] = losses.share @ sent_MWh + losses.standing_MW.sum() * hours.sum()
    figures["standing_pipe_loss_MWh"] = system.hot_losses_MW(design).sum() * hours.sum()
    return {name: float(value) for name, value in figures.items()}
