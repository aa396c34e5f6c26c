"""What can be built, and what it costs a year.

Sizes are one array: each unit's MW, then the store's MWh, then the store's MW.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.plant.economics import Segment, annuity, piecewise_EUR, segments
from robust.problems.sizing.inputs.checks import REFERENCE_UNIT
from robust.problems.sizing.schema import SizingStudy
from robust.problems.sizing.unit_keys import Boiler, Electric
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW, YEAR_H

ENERGY, POWER = -2, -1  # the store's places among the sizes
_PEAKS = 2.0  # the largest power, unless the study says otherwise


class Rules(NamedTuple):
    """Of one unit's switching."""

    min_load: float
    on_steps: int
    start_EUR_per_MW: float

    @property
    def bind(self) -> bool:
        """Without either, a unit can stay on at no load, and an on-time says nothing."""
        return bool(self.min_load or self.start_EUR_per_MW)


class Investment(NamedTuple):
    """A member's yearly cost of the sizes. The store's energy is priced by its segments alone."""

    unit_EUR: Array
    sunk_EUR: Array  # the part of that which an existing unit is spared
    store: list[Segment]

    def yearly_EUR(self, sizes: Array) -> float:
        spared_EUR = self.sunk_EUR[sizes > 0].sum()
        return float(self.unit_EUR @ sizes - spared_EUR + piecewise_EUR(self.store, sizes[ENERGY]))


def factor_of(member: pd.DataFrame, name: str, kind: str) -> float:
    column = f"{name}_{kind}_factor"
    return float(member[column].item()) if column in member else 1.0


@dataclass(frozen=True)
class Plant:
    study: SizingStudy
    units: dict[str, Boiler | Electric]
    smallest: Array
    largest: Array
    peak_MW: float  # of the expected demand

    @property
    def size_names(self) -> list[str]:
        return [*(f"{name}_MW" for name in self.units), "storage_MWh", "storage_MW"]

    @property
    def gas(self) -> int:
        """The unit of `reference`."""
        return [unit.type for unit in self.units.values()].index("gas")

    @property
    def reference(self) -> Array:
        """Gas alone, for the expected peak."""
        sizes = np.zeros(len(self.smallest))
        peak_MW = math.ceil(KW_PER_MW * self.peak_MW) / KW_PER_MW
        sizes[self.gas] = max(peak_MW, self.smallest[self.gas])
        return sizes

    @property
    def backup(self) -> int | None:
        """The cheapest unit to build that can step in at once, and at any load."""
        prices = {
            at: unit.investment_EUR_per_kW
            for at, unit in enumerate(self.units.values())
            if not (unit.min_load or unit.response_h) and self.largest[at] > 0
        }
        return min(prices, key=prices.__getitem__, default=None)

    def of_type(self, name: str) -> "np.ndarray":
        return np.array([unit.type == name for unit in self.units.values()])

    def rules(self, step_h: float) -> tuple[Rules, ...]:
        return tuple(
            Rules(u.min_load, max(math.ceil(u.min_on_h / step_h - 1e-9), 1), u.start_EUR_per_MW)
            for u in self.units.values()
        )

    def investment(self, member: pd.DataFrame) -> Investment:
        economics, store, units = self.study.economics, self.study.storage, self.units.values()
        yearly = annuity(economics.discount_rate, economics.lifetime_years, in_advance=True)
        factors = np.array([factor_of(member, name, "investment") for name in self.units])
        per_MW = KW_PER_MW * factors * [unit.investment_EUR_per_kW for unit in units]
        unit_EUR = per_MW * [yearly + unit.upkeep_share for unit in units]
        scale = KW_PER_MW * factor_of(member, "storage", "investment")
        scale *= yearly + store.upkeep_share
        prices_EUR = [scale * store.tank_EUR_per_kWh, scale * store.pit_EUR_per_kWh]
        limits_MWh = sorted({min(store.tank_up_to_MWh, self.largest[ENERGY]), self.largest[ENERGY]})
        return Investment(
            np.r_[unit_EUR, 0, scale * store.power_EUR_per_kW],
            np.r_[yearly * per_MW * [unit.existing_MW for unit in units], 0, 0],
            segments(prices_EUR[: len(limits_MWh)], limits_MWh),
        )

    def at_default_bounds(self, sizes: Array) -> list[str]:
        """The keys that would let a size grow which nothing but a default holds back."""
        store = self.study.storage
        stated = {f"units.{name}.max_MW": unit.max_MW for name, unit in self.units.items()}
        stated |= {"storage.max_MWh": store.max_MWh, "storage.max_MW": store.max_MW}
        reached = (sizes >= 0.999 * self.largest) & (self.largest > self.smallest)
        return [key for key, at in zip(stated, reached, strict=True) if at and stated[key] is None]


def build_plant(study: SizingStudy, demand_MW: Array) -> Plant:
    units, store = dict(study.units), study.storage
    if not any(unit.type == "gas" for unit in units.values()):
        units[REFERENCE_UNIT] = Boiler.model_validate({"type": "gas", "max_MW": 0})
    most_MW, most_MWh = _PEAKS * demand_MW.max(), YEAR_H * demand_MW.mean() / 2
    largest = [
        *(max(most_MW, u.existing_MW) if u.max_MW is None else u.max_MW for u in units.values()),
        most_MWh if store.max_MWh is None else store.max_MWh,
        most_MW if store.max_MW is None else store.max_MW,
    ]
    if not all(largest[ENERGY:]):
        largest[ENERGY:] = [0, 0]
    smallest = [*(unit.existing_MW for unit in units.values()), 0, 0]
    return Plant(study, units, np.array(smallest, float), np.array(largest, float), demand_MW.max())
