"""What is uncertain in a shifting study, and what one member makes of the typical days."""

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

_DEMAND, _GAS, _TAKES_PART = "demand_factor", "gas_price_factor", "participation_seed"
_OWN_DEMAND, _TIMING = "building_demand", "timing_min"


@dataclass(eq=False)
class Member:
    demand_factor: Array  # by consumer
    later_s: Array
    takes_part: NDArray[np.bool_]  # by [day, consumer]
    buy_EUR_per_MWh: Array  # by [day, quarter]
    sell_EUR_per_MWh: Array
    gas_EUR_per_MWh: float
    # What has been worked out for it.
    simulated: dict[tuple[int, bytes], Array] = field(default_factory=dict)
    basis: Any = None


def uncertain_inputs(
    section: ShiftingUncertainty, consumers: Sequence[str], day: Day
) -> list[UncertainInput]:
    shared = ((_DEMAND, "demand", section.demand), (_GAS, "gas_price", section.prices.gas))
    inputs = [UncertainInput(name, group, None, one.law()) for name, group, one in shared if one]
    inputs += day.prices.inputs
    if section.participation < 1:
        inputs.append(UncertainInput(_TAKES_PART, "participation", None, None))
    for name, spread in ((_OWN_DEMAND, section.building_demand), (_TIMING, section.timing_min)):
        if spread:
            law, group = spread.law(), name.removesuffix("_min")
            inputs += [UncertainInput(f"{one}.{name}", group, one, law) for one in consumers]
    return inputs


def _by_consumer(table: pd.DataFrame, consumers: Sequence[str], name: str, usual: float) -> Array:
    columns = [f"{one}.{name}" for one in consumers]
    return table.reindex(columns=columns, fill_value=usual).to_numpy(float)


def demand_factors(table: pd.DataFrame, consumers: Sequence[str]) -> Array:
    """By [member, consumer]."""
    shared = table.reindex(columns=[_DEMAND], fill_value=1.0).to_numpy(float)
    return np.asarray(shared * _by_consumer(table, consumers, _OWN_DEMAND, 1.0))


def make_members(
    table: pd.DataFrame, study: ShiftingStudy, consumers: Sequence[str], days: Sequence[Day]
) -> list[Member]:
    """The expected member has no noise, and so everyone in it follows the plan."""
    prices = np.stack(
        [
            day.prices.means_EUR_per_MWh(table, day.edges_s, day_s=tuple(day.edges_s[[0, -1]])).T
            for day in days
        ],
        axis=1,
    )
    buy = prices + np.array([day.fee_EUR_per_MWh for day in days])
    sell = prices + np.array([day.premium_EUR_per_MWh for day in days])
    if study.grid.sale_price_EUR_per_MWh is not None:
        sell[:] = study.grid.sale_price_EUR_per_MWh
    gas = table.get(_GAS, np.ones(len(table))) * (study.plant.gas_price_EUR_per_MWh or 0.0)
    shape, chance = (len(days), len(consumers)), study.uncertainty.participation
    takes_part = [
        np.ones(shape, bool)
        if seed == NO_NOISE
        else random_stream(seed, _TAKES_PART).random(shape) < chance
        for seed in table.get(_TAKES_PART, [NO_NOISE] * len(table))
    ]
    later_s = 60 * _by_consumer(table, consumers, _TIMING, 0.0)
    parts = (demand_factors(table, consumers), later_s, takes_part, buy, sell, gas)
    return [Member(*own) for own in zip(*parts, strict=True)]
