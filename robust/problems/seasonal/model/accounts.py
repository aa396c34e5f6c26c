"""A year's cost, primary energy and CO2, from a design and its operation.

A design is the size of every plant, store and pipe. A site is a unit or a store at one node.
`Conditions` are the series and prices of one member, which is one draw of the uncertain inputs.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from robust.problems.seasonal.model.conditions import Conditions, impacts_of, split
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW
from scenarios.plant.extensions import Investment
from scenarios.plant.seasonal_keys import EXCESS_HEAT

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


class Purchase(NamedTuple):
    """One investment of a design, at a member's prices."""

    group: str  # the technology, or whatever else names its column of cost
    amount_EUR: float
    keys: Investment


def purchases(system: System, design: Array, conditions: Conditions) -> list[Purchase]:
    """Return all that a design buys for one member: sizes, pipes, boosters and its option."""
    study = system.study
    factor = conditions.investment_factor
    bought = [
        Purchase(
            site.technology,
            factor(site.part.asset) * site.investment_EUR(size),
            site.part.size.keys,
        )
        for site, size in zip(system.sites, system.site_sizes(design), strict=True)
    ]
    pipes_EUR = factor("pipes") * system.pipe_investments_EUR(design).sum()
    boosters_EUR = study.hot_water.investment_EUR_per_kW * KW_PER_MW * conditions.booster_MW
    bought.append(Purchase("pipes", pipes_EUR, study.pipes))
    bought.append(Purchase("hot_water", boosters_EUR, study.hot_water))
    if option := study.options.get(system.option):
        bought.append(Purchase("option", factor(system.option) * option.investment_EUR, option))
    return bought


def pipe_price_share(system: System, conditions: Conditions) -> float:
    """Return a member's yearly cost of pipes, as a share of the study's investment in them."""
    return conditions.investment_factor("pipes") * system.yearly_share(system.study.pipes)


def size_prices_EUR(system: System, conditions: Conditions, investments: Array) -> Array:
    """Return the yearly cost of a unit of each site's size, from the investment in that unit.

    The cost is the annuity and the upkeep. For a unit that cannot be throttled it also includes the
    running cost, which is paid whether its heat is used or not.
    """
    shares = [
        conditions.investment_factor(site.part.asset) * system.yearly_share(site.part.size.keys)
        for site in system.sites
    ]
    profiles = conditions.profiles
    electricity_EUR = profiles.electricity * profiles.price_EUR_per_MWh[:, None]
    running = split(system, profiles, profiles.own_EUR_per_MWh + electricity_EUR)
    prices_EUR: Array = shares * investments
    prices_EUR[: system.plant_count] += running.per_size[: system.plant_count] @ conditions.hours
    return prices_EUR


def _costs_EUR(
    system: System, design: Array, conditions: Conditions, output_MW: Array
) -> dict[str, float]:
    """Return the yearly cost of each kind of investment, and the sources' own running costs."""
    costs_EUR: dict[str, float] = defaultdict(float)
    for group, amount_EUR, keys in purchases(system, design, conditions):
        costs_EUR[group] += system.yearly_share(keys) * amount_EUR
    for name in ("electricity", EXCESS_HEAT):
        costs_EUR[name] += 0.0  # so that every study has these columns, in this order
    own = split(system, conditions.profiles, conditions.profiles.own_EUR_per_MWh)
    own_EUR = own.by_source(output_MW, system.source_sizes(design)) @ conditions.hours
    for site, amount_EUR in zip(system.sources, own_EUR, strict=True):
        costs_EUR[EXCESS_HEAT if site.technology == EXCESS_HEAT else "running"] += amount_EUR
    return costs_EUR


def accounts(system: System, design: Array, conditions: Conditions, dispatch: Dispatch) -> Accounts:
    """Return a year's figures, the objectives first. Only `investment_EUR` is not yearly."""
    profiles = conditions.profiles
    hours = conditions.hours
    sizes = system.source_sizes(design)

    # The electricity in each step. The pumps' is summed over direction, pipe and segment.
    pumps_MW = np.einsum("dpst,ps->t", dispatch.sent_MW, system.pumping)
    boosters_MW = profiles.boost_MW / system.study.hot_water.booster_cop
    sources_MW = split(system, profiles, profiles.electricity).by_source(dispatch.output_MW, sizes)
    bought_MWh = hours * (sources_MW.sum(axis=0) + pumps_MW + boosters_MW)

    unmet_MWh = max(dispatch.unmet_MW.sum(axis=0) @ hours, 0.0)
    costs_EUR = _costs_EUR(system, design, conditions, dispatch.output_MW)
    costs_EUR["electricity"] = bought_MWh @ profiles.price_EUR_per_MWh
    costs_EUR["unmet"] = conditions.unmet_EUR_per_MWh * unmet_MWh
    cost_EUR = sum(costs_EUR.values())

    impacts = impacts_of(system, profiles)
    impacts_by_step = (
        (impacts.output * dispatch.output_MW).sum(axis=1)
        + sizes @ impacts.size
        + impacts.electricity * (pumps_MW + boosters_MW)
        + impacts.unmet * dispatch.unmet_MW.sum(axis=0).clip(0)
    )
    demand_MWh = conditions.demand_MWh
    totals = (cost_EUR, *impacts_by_step @ hours)
    figures = defaultdict(float, zip(OBJECTIVES, np.divide(totals, demand_MWh), strict=True))
    figures |= {"unmet_MWh": unmet_MWh, "cost_EUR": cost_EUR, "demand_MWh": demand_MWh}
    bought = purchases(system, design, conditions)
    figures["investment_EUR"] = sum(purchase.amount_EUR for purchase in bought)
    figures |= {f"{name}_cost_EUR": EUR for name, EUR in costs_EUR.items()}
    for site, output_MW in zip(system.sources, dispatch.output_MW, strict=True):
        figures[f"{site.technology}_MWh"] += output_MW @ hours
    figures |= {"electricity_MWh": bought_MWh.sum(), "pumping_MWh": pumps_MW @ hours}

    sent_MWh = dispatch.sent_MW.sum(axis=(0, 2)) @ hours
    losses = system.pipe_losses(design)
    figures["pipe_loss_MWh"] = losses.share @ sent_MWh + losses.standing_MW.sum() * hours.sum()
    figures["standing_pipe_loss_MWh"] = system.hot_losses_MW(design).sum() * hours.sum()
    return {name: float(value) for name, value in figures.items()}
