"""The uncertain inputs of a shifting study, and the members that are made from their draws.

A *member* is one draw of all uncertain inputs. The pipeline draws a table with a row for each
member and a column for each input. `make_members` turns each row into the demand factors, delays
and prices that the model needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.problems.shifting.inputs.days import Day
from robust.problems.shifting.schema import ShiftingStudy, ShiftingUncertainty
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from samplers.draws.noise import NO_NOISE
from samplers.draws.seeds import random_stream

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
        buy_EUR_per_MWh: The price of buying electricity, with the fee, by [day, quarter].
        sell_EUR_per_MWh: The price of selling electricity, by [day, quarter].
        gas_EUR_per_MWh: The price of gas.
        simulated_MW: The simulator's outputs for this member, which `District` caches here under
            the day and the shifts.
        basis: The simplex basis of the member's last dispatch, which warm-starts the next.
    """

    demand_factor: Array
    delay_s: Array
    takes_part: NDArray[np.bool_]
    buy_EUR_per_MWh: Array
    sell_EUR_per_MWh: Array
    gas_EUR_per_MWh: float
    simulated_MW: dict[tuple[int, bytes], Array] = field(default_factory=dict)
    basis: Any = None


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


def make_members(
    table: pd.DataFrame, study: ShiftingStudy, consumers: Sequence[str], days: Sequence[Day]
) -> list[Member]:
    """Return a `Member` for each row of a table of members."""
    prices_EUR_per_MWh = _prices_EUR_per_MWh(table, days)
    buy_EUR_per_MWh = prices_EUR_per_MWh + np.array([day.fee_EUR_per_MWh for day in days])
    sell_EUR_per_MWh = prices_EUR_per_MWh + np.array([day.premium_EUR_per_MWh for day in days])
    if study.grid.sale_price_EUR_per_MWh is not None:
        sell_EUR_per_MWh[:] = study.grid.sale_price_EUR_per_MWh
    gas_factors = np.asarray(table.get(_GAS_FACTOR, np.ones(len(table))))
    gas_EUR_per_MWh = gas_factors * (study.plant.gas_price_EUR_per_MWh or 0.0)

    factors = demand_factors(table, consumers)
    delays_s = 60 * _by_consumer(table, consumers, _TIMING_MIN, 0.0)
    seeds = table.get(_PARTICIPATION_SEED, [NO_NOISE] * len(table))
    plan_shape = (len(days), len(consumers))
    return [
        Member(
            demand_factor=factors[row],
            delay_s=delays_s[row],
            takes_part=_draw_participation(seed, plan_shape, study.uncertainty.participation),
            buy_EUR_per_MWh=buy_EUR_per_MWh[row],
            sell_EUR_per_MWh=sell_EUR_per_MWh[row],
            gas_EUR_per_MWh=gas_EUR_per_MWh[row],
        )
        for row, seed in enumerate(seeds)
    ]
