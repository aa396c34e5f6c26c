"""The sizes that a plant has, each with its range, its price and its measure in the model.

The study gives a solar field in m², and may give a store in m³. The model counts all in MW and MWh.
A *member* is one draw of the uncertain inputs, which may scale the investments.
"""

import math
from typing import NamedTuple

import pandas as pd

from robust.plant.appraisal import Outlay
from robust.plant.economics import Segment
from robust.plant.planning.parts import SizedStore, SizedUnit
from robust.plant.planning.size import Size, investment_factor
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H

# The default bound on the power that is added, in multiples of the peak demand; assumed.
_DEFAULT_LARGEST_PEAKS = 2.0
_DEFAULT_SOLAR_PEAKS = 20.0  # the same for collectors, which seldom have the full sun
_AMPLE_PEAKS = 1000.0  # a store's rate that no flow reaches, and that stands for no limit
_FULL_SUN_MW_PER_M2 = 1e-3  # the model counts a solar field by the full sun that falls on it


class Dimension(NamedTuple):
    """One entry of `Sizes.vector`."""

    asset: str
    column: str  # the column of the result tables that shows it
    size: Size  # in the study's measure
    scale: float  # the model's MW or MWh for each unit of that measure
    default_added: float  # the most MW or MWh that may be added, if the study sets no limit

    @property
    def smallest(self) -> float:
        """The MW or MWh that stand."""
        return self.scale * self.size.standing

    @property
    def has_default_bound(self) -> bool:
        """Whether the study sets no limit on what may be added."""
        return self.size.largest == math.inf

    @property
    def largest(self) -> float:
        """The most MW or MWh that the study allows, or else the default."""
        if self.has_default_bound:
            return self.smallest + self.default_added
        return self.scale * self.size.largest

    def segments(self, largest: float, share: float) -> list[Segment]:
        """Return a share of the investment, as linear pieces of the MW or MWh up to `largest`."""
        scale = self.scale
        return [
            Segment(scale * smallest, scale * end, fixed_EUR, unit_EUR / scale)
            for smallest, end, fixed_EUR, unit_EUR in self.size.segments(largest / scale, share)
        ]

    def outlay(self, size: float, member: pd.DataFrame) -> Outlay:
        """Return a member's investment for reaching this many MW or MWh."""
        factor = investment_factor(member, self.asset)
        return Outlay.of(factor * self.size.investment_EUR(size / self.scale), self.size.keys)


def _of_unit(unit: SizedUnit, peak_MW: float) -> Dimension:
    column = f"{unit.name}_{unit.size.unit}"
    if unit.size.unit == "m2":
        default_MW = _DEFAULT_SOLAR_PEAKS * peak_MW
        return Dimension(unit.asset, column, unit.size, _FULL_SUN_MW_PER_M2, default_MW)
    return Dimension(unit.asset, column, unit.size, 1.0, _DEFAULT_LARGEST_PEAKS * peak_MW)


def _of_rate(store: SizedStore, peak_MW: float) -> Dimension:
    rate = store.rate
    if rate.standing == math.inf:
        rate = Size("MW", _AMPLE_PEAKS * peak_MW, _AMPLE_PEAKS * peak_MW)
    return Dimension(store.asset, "storage_MW", rate, 1.0, _DEFAULT_LARGEST_PEAKS * peak_MW)


def dimensions_of(
    units: list[SizedUnit], stores: list[SizedStore], demand_MW: Array
) -> list[Dimension]:
    """Return the entries of `Sizes.vector`, with default bounds that follow from the demand."""
    peak_MW = demand_MW.max()
    default_MWh = YEAR_H * demand_MW.mean() / 2  # half the year's demand; assumed
    capacities = [
        Dimension(store.asset, f"{store.name}_MWh", store.size, store.MWh_per_size, default_MWh)
        for store in stores
    ]
    return [
        *(_of_unit(unit, peak_MW) for unit in units),
        *capacities,
        *(_of_rate(store, peak_MW) for store in stores),
    ]
