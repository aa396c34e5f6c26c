"""The units and the store that can be built, and what they cost a year.

A *member* is one draw of the uncertain inputs, which may scale the investments. The store's cost is
piecewise linear in its energy: one *segment* is priced as a tank, and the next as a pit.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.plant.economics import Segment, annuity, cost_segments, piecewise_EUR
from robust.problems.sizing.inputs.checks import REFERENCE_UNIT
from robust.problems.sizing.model.sizes import STORAGE_ENERGY, UNITS, Sizes
from robust.problems.sizing.schema import SizingStudy
from robust.problems.sizing.unit_keys import Boiler, Electric
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW, YEAR_H

Commitment: TypeAlias = NDArray[np.bool_]  # whether a unit is on, by [unit, step]

# The default bound on a unit's or the store's power, in multiples of the peak demand; assumed.
_DEFAULT_LARGEST_PEAKS = 2.0
_AT_BOUND_SHARE = 0.999  # a size above this share of its upper bound counts as at the bound


class Rules(NamedTuple):
    """The rules by which one unit is switched on and off."""

    min_load: float  # as a share of the unit's size
    on_steps: int  # the minimum on-time
    start_EUR_per_MW: float

    @property
    def bind(self) -> bool:
        """Whether the unit has a minimum load or a cost of starting.

        Without either, a unit can stay on at no load, so a minimum on-time restricts nothing.
        """
        return bool(self.min_load or self.start_EUR_per_MW)


class Investment(NamedTuple):
    """A member's yearly cost of the sizes. The store's energy is priced by its segments alone."""

    per_size_EUR: Array  # for each MW or MWh, in the order of `Sizes.vector`
    sunk_EUR: Array  # the annuity of existing capacity, which is not paid again
    store_segments: list[Segment]

    @property
    def units_EUR_per_MW(self) -> Array:
        """The yearly cost of one more MW of each unit."""
        return self.per_size_EUR[UNITS]

    def yearly_EUR(self, sizes: Sizes) -> float:
        """Return the annuity and the upkeep of a plant of these sizes."""
        spared_EUR = self.sunk_EUR[sizes.vector > 0].sum()
        store_EUR = piecewise_EUR(self.store_segments, sizes.storage_MWh)
        return float(self.per_size_EUR @ sizes.vector - spared_EUR + store_EUR)

    def linear_terms(self, segment: int) -> tuple[float, Array]:
        """Return the fixed cost and each size's price in EUR, within one of `store_segments`."""
        piece = self.store_segments[segment]
        per_size_EUR = self.per_size_EUR.copy()
        per_size_EUR[STORAGE_ENERGY] = piece.unit_EUR
        return piece.fixed_EUR - float(self.sunk_EUR.sum()), per_size_EUR


def factor_of(member: pd.DataFrame, name: str, kind: str) -> float:
    """Return a member's factor on the `fuel` or `investment` of a unit, or 1 if that is certain."""
    column = f"{name}_{kind}_factor"
    return float(member[column].item()) if column in member else 1.0


@dataclass(frozen=True)
class Plant:
    """The units that a study may build, and the bounds on all sizes. All cases share it."""

    study: SizingStudy
    units: dict[str, Boiler | Electric]
    smallest: Sizes
    largest: Sizes
    peak_MW: float  # of the expected demand

    @property
    def size_names(self) -> list[str]:
        """The columns of the sizes in result tables, in the order of `Sizes.vector`."""
        return [*(f"{name}_MW" for name in self.units), "storage_MWh", "storage_MW"]

    def size_columns(self, sizes: Sizes) -> dict[str, float]:
        """Return each size under the name of its column."""
        return dict(zip(self.size_names, sizes.vector, strict=True))

    @property
    def gas(self) -> int:
        """The index of the gas boiler that the strategy `reference` builds."""
        return [unit.type for unit in self.units.values()].index("gas")

    @property
    def reference(self) -> Sizes:
        """The sizes of the strategy `reference`: gas alone, for the expected peak."""
        peak_MW = math.ceil(KW_PER_MW * self.peak_MW) / KW_PER_MW
        units_MW = np.zeros(len(self.units))
        units_MW[self.gas] = max(peak_MW, self.smallest.units_MW[self.gas])
        return Sizes.of(units_MW, storage_MWh=0, storage_MW=0)

    @property
    def backup(self) -> int | None:
        """The index of the cheapest unit to build with no lag and no minimum load, if any."""
        prices = {
            index: unit.investment_EUR_per_kW
            for index, unit in enumerate(self.units.values())
            if not (unit.min_load or unit.response_h) and self.largest.units_MW[index] > 0
        }
        return min(prices, key=prices.__getitem__, default=None)

    def of_type(self, name: str) -> NDArray[np.bool_]:
        """Return for each unit whether it is of this type."""
        return np.array([unit.type == name for unit in self.units.values()])

    def rules(self, step_h: float) -> tuple[Rules, ...]:
        """Return each unit's rules, with its minimum on-time rounded up to whole steps."""
        # The 1e-9 keeps floating-point noise from adding a step.
        return tuple(
            Rules(u.min_load, max(math.ceil(u.min_on_h / step_h - 1e-9), 1), u.start_EUR_per_MW)
            for u in self.units.values()
        )

    def investment(self, member: pd.DataFrame) -> Investment:
        """Return the yearly cost of the sizes, with this member's factors on the investments."""
        economics = self.study.economics
        store = self.study.storage
        units = self.units.values()
        annuity_factor = annuity(economics.discount_rate, economics.lifetime_years, in_advance=True)

        factors = np.array([factor_of(member, name, "investment") for name in self.units])
        investment_EUR_per_MW = KW_PER_MW * factors * [unit.investment_EUR_per_kW for unit in units]
        unit_EUR = investment_EUR_per_MW * [annuity_factor + unit.upkeep_share for unit in units]

        # This turns the store's investment for each kW or kWh into a yearly cost for each MW or
        # MWh.
        scale = KW_PER_MW * factor_of(member, "storage", "investment")
        scale *= annuity_factor + store.upkeep_share
        prices_EUR = [scale * store.tank_EUR_per_kWh, scale * store.pit_EUR_per_kWh]
        largest_MWh = self.largest.storage_MWh
        limits_MWh = sorted({min(store.tank_up_to_MWh, largest_MWh), largest_MWh})
        # The last two entries of each array are the store's energy and its power.
        return Investment(
            per_size_EUR=np.r_[unit_EUR, 0, scale * store.power_EUR_per_kW],
            sunk_EUR=np.r_[
                annuity_factor * investment_EUR_per_MW * [unit.existing_MW for unit in units], 0, 0
            ],
            store_segments=cost_segments(prices_EUR[: len(limits_MWh)], limits_MWh),
        )

    def keys_at_default_bounds(self, sizes: Sizes) -> list[str]:
        """Return the `max_` keys that the study omits and whose default a size has reached."""
        store = self.study.storage
        stated = {f"units.{name}.max_MW": unit.max_MW for name, unit in self.units.items()}
        stated |= {"storage.max_MWh": store.max_MWh, "storage.max_MW": store.max_MW}
        can_vary = self.largest.vector > self.smallest.vector
        at_bound = (sizes.vector >= _AT_BOUND_SHARE * self.largest.vector) & can_vary
        return [
            key
            for key, is_at_bound in zip(stated, at_bound, strict=True)
            if is_at_bound and stated[key] is None
        ]


def build_plant(study: SizingStudy, demand_MW: Array) -> Plant:
    """Return the study's plant, with default bounds that follow from the expected demand.

    A study without gas gains a gas boiler that only the strategy `reference` can build.
    """
    units = dict(study.units)
    if not any(unit.type == "gas" for unit in units.values()):
        units[REFERENCE_UNIT] = Boiler.model_validate({"type": "gas", "max_MW": 0})

    default_MW = _DEFAULT_LARGEST_PEAKS * demand_MW.max()
    default_MWh = YEAR_H * demand_MW.mean() / 2  # half the year's demand; assumed
    units_MW = [
        max(default_MW, unit.existing_MW) if unit.max_MW is None else unit.max_MW
        for unit in units.values()
    ]
    store = study.storage
    storage_MWh = default_MWh if store.max_MWh is None else store.max_MWh
    storage_MW = default_MW if store.max_MW is None else store.max_MW
    if not (storage_MWh and storage_MW):  # a store needs both energy and power
        storage_MWh = storage_MW = 0

    existing_MW = [unit.existing_MW for unit in units.values()]
    return Plant(
        study,
        units,
        smallest=Sizes.of(existing_MW, storage_MWh=0, storage_MW=0),
        largest=Sizes.of(units_MW, storage_MWh=storage_MWh, storage_MW=storage_MW),
        peak_MW=demand_MW.max(),
    )
