"""The uncertain inputs of a shifting study, and the members that are made from their draws.

A *member* is one draw of all uncertain inputs. The pipeline draws a table with a row for each
member and a column for each input. `make_members` turns each row into the demand factors, delays
and prices that the model needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.plant.converters import bought_electricity, sold_electricity
from robust.plant.multi_energy.site import Site
from robust.plant.multi_energy.terms import Market, SiteTerms, site_terms
from robust.plant.surroundings import Surroundings
from robust.problems.shifting.inputs.days import QUARTERS, Day
from robust.problems.shifting.schema import ShiftingStudy, ShiftingUncertainty
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from samplers.draws.noise import NO_NOISE
from samplers.draws.seeds import random_stream
from scenarios.plant.description import Plant
from scenarios.plant.shifting_keys import GAS
from scenarios.study.factors import factor_name

# The columns of the table of members.
_DEMAND_FACTOR = "demand_factor"
_GAS_FACTOR = "gas_price_factor"
_PARTICIPATION_SEED = "participation_seed"
# These two inputs have a column for each consumer, which is named `CONSUMER.NAME`.
_BUILDING_DEMAND = "building_demand"
_TIMING_MIN = "timing_min"


@dataclass(eq=False)
class Member:
    """One draw of all that is uncertain, with caches of what has been worked out for it.

    Attributes:
        demand_factor: The factor on each consumer's space heating and hot water.
        delay_s: How much later each consumer's space heating comes.
        takes_part: Whether a consumer follows the plan, by [day, consumer].
        factors: The factors on the plant's values and investments, by name.
        surroundings: What the plant meets on each day.
        market: The needs for cold and electricity, and the prices of electricity with all tariffs.
        simulated_MW: The simulator's outputs for this member, which `District` caches here under
            the day and the shifts.
        bases: The simplex basis of the member's last dispatch of each plant, for a warm start.
    """

    demand_factor: Array
    delay_s: Array
    takes_part: NDArray[np.bool_]
    factors: dict[str, float]
    surroundings: list[Surroundings]
    market: Market
    simulated_MW: dict[tuple[int, bytes], Array] = field(default_factory=dict)
    bases: dict[str, Any] = field(default_factory=dict)
    _terms: dict[str, SiteTerms] = field(default_factory=dict, init=False)

    def terms(self, site: Site) -> SiteTerms:
        """Return the member's numbers for a plant, which are worked out only once."""
        if site.name not in self._terms:
            self._terms[site.name] = site_terms(site, self.surroundings, self.factors)
        return self._terms[site.name]


def uncertain_inputs(
    section: ShiftingUncertainty, consumers: Sequence[str], day: Day
) -> list[UncertainInput]:
    """Return the study's uncertain inputs. Any `day` will do, as all have the same price inputs."""
    inputs = []
    if section.demand:
        inputs.append(
            UncertainInput(
                _DEMAND_FACTOR,
                group="demand",
                neighbourhood=None,
                distribution=section.demand.to_distribution(),
            )
        )
    if section.prices.gas:
        inputs.append(
            UncertainInput(
                _GAS_FACTOR,
                group="gas_price",
                neighbourhood=None,
                distribution=section.prices.gas.to_distribution(),
            )
        )
    inputs += day.prices.inputs
    if section.participation < 1:
        # An input without a distribution holds a seed, from which the participants are drawn.
        inputs.append(
            UncertainInput(
                _PARTICIPATION_SEED, group="participation", neighbourhood=None, distribution=None
            )
        )

    for name, group, distribution_section in (
        (_BUILDING_DEMAND, "building_demand", section.building_demand),
        (_TIMING_MIN, "timing", section.timing_min),
    ):
        if distribution_section:
            distribution = distribution_section.to_distribution()
            inputs += [
                UncertainInput(f"{consumer}.{name}", group, consumer, distribution)
                for consumer in consumers
            ]
    return inputs


def _by_consumer(table: pd.DataFrame, consumers: Sequence[str], name: str, default: float) -> Array:
    """Return an input by [member, consumer], or `default` if it is not uncertain."""
    columns = [f"{consumer}.{name}" for consumer in consumers]
    return table.reindex(columns=columns, fill_value=default).to_numpy(float)


def demand_factors(table: pd.DataFrame, consumers: Sequence[str]) -> Array:
    """Return the factor on the heat demand, by [member, consumer]."""
    shared = table.reindex(columns=[_DEMAND_FACTOR], fill_value=1.0).to_numpy(float)
    return np.asarray(shared * _by_consumer(table, consumers, _BUILDING_DEMAND, 1.0))


def _prices_EUR_per_MWh(table: pd.DataFrame, days: Sequence[Day]) -> Array:
    """Return the price of electricity without any fee or premium, by [member, day, quarter]."""
    by_day = [
        day.prices.means_EUR_per_MWh(table, day.edges_s, day_s=(day.edges_s[0], day.edges_s[-1])).T
        for day in days
    ]
    return np.stack(by_day, axis=1)


def _draw_participation(seed: int, shape: tuple[int, int], chance: float) -> NDArray[np.bool_]:
    """Return whether each consumer follows the plan, by [day, consumer].

    The expected member has the seed `NO_NOISE`, and in it every consumer follows the plan.
    """
    if seed == NO_NOISE:
        return np.ones(shape, bool)
    return random_stream(seed, _PARTICIPATION_SEED).random(shape) < chance


def _plant_factors(table: pd.DataFrame) -> list[dict[str, float]]:
    """Return each member's factors by name. The older factor on gas joins that on the fuel."""
    all_factors = []
    columns = {str(name): table[name].to_numpy() for name in table if str(name).endswith("_factor")}
    gas = factor_name("fuel", GAS)
    for row in range(len(table)):
        factors = {name: float(values[row]) for name, values in columns.items()}
        factors[gas] = factors.get(gas, 1.0) * factors.get(_GAS_FACTOR, 1.0)
        all_factors.append(factors)
    return all_factors


def _market(
    study: ShiftingStudy, plant: Plant, days: Sequence[Day], surroundings: list[Surroundings]
) -> Market:
    buy_EUR_per_MWh, sell_EUR_per_MWh = np.empty((2, len(days), QUARTERS, 1))
    for row, around in enumerate(surroundings):
        buy_EUR_per_MWh[row] = bought_electricity(plant, around).EUR_per_MWh
        sell_EUR_per_MWh[row] = sold_electricity(plant, around).EUR_per_MWh
        sell_EUR_per_MWh[row] += days[row].premium_EUR_per_MWh
    if study.grid.sale_price_EUR_per_MWh is not None:
        sell_EUR_per_MWh[:] = study.grid.sale_price_EUR_per_MWh
    return Market(
        cold_MW=np.array([day.cooling_MW for day in days]),
        electricity_MW=np.array([day.electricity_MW for day in days]),
        buy_EUR_per_MWh=buy_EUR_per_MWh[..., 0],
        sell_EUR_per_MWh=sell_EUR_per_MWh[..., 0],
    )


def make_members(
    table: pd.DataFrame,
    study: ShiftingStudy,
    plant: Plant,
    consumers: Sequence[str],
    days: Sequence[Day],
) -> list[Member]:
    """Return a `Member` for each row of a table of members."""
    prices_EUR_per_MWh = _prices_EUR_per_MWh(table, days)
    demand_factor = demand_factors(table, consumers)
    delays_s = 60 * _by_consumer(table, consumers, _TIMING_MIN, 0.0)
    seeds = table.get(_PARTICIPATION_SEED, [NO_NOISE] * len(table))
    plan_shape = (len(days), len(consumers))
    members = []
    for row, (seed, factors) in enumerate(zip(seeds, _plant_factors(table), strict=True)):
        drawn = {name: np.full((1, 1), factor) for name, factor in factors.items()}
        surroundings = [
            replace(day.surroundings, market_EUR_per_MWh=prices[:, None], factors=drawn)
            for day, prices in zip(days, prices_EUR_per_MWh[row], strict=True)
        ]
        takes_part = _draw_participation(seed, plan_shape, study.uncertainty.participation)
        market = _market(study, plant, days, surroundings)
        members.append(
            Member(demand_factor[row], delays_s[row], takes_part, factors, surroundings, market)
        )
    return members
