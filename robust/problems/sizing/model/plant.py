"""A plant as the sizing model sees it: its units and stores, the bounds on their sizes, and costs.

A study has a plant for what stands, and one for each option. A *member* is one draw of the
uncertain inputs, which may scale the investments. The cost of the first store's capacity may be
piecewise linear, with one *segment* priced as a tank and the next as a pit, for example.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.plant.appraisal import Outlay
from robust.plant.economics import Segment, piecewise_EUR
from robust.plant.planning.completion import ASSUMED_BOILER
from robust.plant.planning.parts import (
    Part,
    SizedStore,
    SizedUnit,
    built,
    sized_stores,
    sized_units,
    without_lags,
)
from robust.plant.planning.size import investment_factor, yearly_share
from robust.problems.sizing.inputs.checks import is_of_kind
from robust.problems.sizing.inputs.plants import GivenPlant
from robust.problems.sizing.model.dimensions import Dimension, dimensions_of
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.schema import SizingStudy
from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW
from scenarios.plant import description
from scenarios.plant.description import must_take
from scenarios.plant.sizing_keys import STORAGE
from scenarios.plant.stores import Store

Commitment: TypeAlias = NDArray[np.bool_]  # whether a unit is on, by [unit, step]

_AT_BOUND_SHARE = 0.999  # a size above this share of its upper bound counts as at the bound
_ROUNDING = 1e-9
_NO_STORE = description.Plant({STORAGE: Store(type="store", capacity_MWh=0, rate_MW=0)})


class Rules(NamedTuple):
    """The rules by which one unit is switched on and off."""

    min_load: float  # as a share of the unit's size
    on_steps: int  # the least time on
    off_steps: int  # the least time off
    start_EUR_per_MW: float
    must_take: bool

    @property
    def bind(self) -> bool:
        """Whether the unit has a minimum load or a cost of starting.

        Without either, a unit can stay on at no load, so its least times restrict nothing.
        """
        return bool(self.min_load or self.start_EUR_per_MW)

    @property
    def longest_steps(self) -> int:
        """The longer of the two least times."""
        return max(self.on_steps, self.off_steps)


def can_run(rules: Sequence[Rules], available: Array) -> Commitment:
    """Return whether each unit has enough of its size `available` for its minimum load."""
    min_loads = np.array([unit_rules.min_load for unit_rules in rules])
    return np.asarray(available >= min_loads[:, None] - _ROUNDING)


class Investment(NamedTuple):
    """A member's yearly cost of the sizes. The first store's MWh is priced by segments alone."""

    fixed_EUR: float
    per_size_EUR: Sizes  # for each MW or MWh
    store_segments: list[Segment]

    def yearly_EUR(self, sizes: Sizes) -> float:
        """Return the annuity and the upkeep of a plant of these sizes."""
        store_EUR = piecewise_EUR(self.store_segments, sizes.stores_MWh[0])
        return float(self.per_size_EUR.vector @ sizes.vector + self.fixed_EUR + store_EUR)

    def linear_terms(self, segment: int) -> tuple[float, Array]:
        """Return the fixed cost and each size's price in EUR, within one of `store_segments`."""
        piece = self.store_segments[segment]
        per_size_EUR = self.per_size_EUR.with_storage_MWh(piece.unit_EUR)
        return piece.fixed_EUR + self.fixed_EUR, per_size_EUR.vector


@dataclass(frozen=True)
class Plant:
    """The plant that stands or an option, on one grid, with the bounds on all its sizes."""

    study: SizingStudy
    name: str  # that of the option, or `STANDING`
    given: GivenPlant
    units: list[SizedUnit]
    stores: list[SizedStore]
    dimensions: list[Dimension]
    smallest: Sizes
    largest: Sizes
    reference: Sizes  # what stands, with the boiler that it lacks
    peak_MW: float  # of the expected demand
    # The types of the assets of all the study's plants, which all have the same result columns.
    asset_types: Mapping[str, str]

    @property
    def parts(self) -> list[Part]:
        """The units, and then the stores."""
        return [*self.units, *self.stores]

    @property
    def has_choice(self) -> bool:
        """Whether any size is left to a search."""
        return not self.smallest.equals(self.largest)

    @property
    def is_boiler_alone(self) -> bool:
        """Whether nothing stands, so that `reference` is a single boiler."""
        return not any(part.size.standing for part in self.parts)

    @property
    def fuel_limits_MWh(self) -> dict[str, float]:
        """The most of each limited fuel that may be burnt in a year."""
        limits = {name: fuel.max_MWh_per_year for name, fuel in self.given.planned.fuels.items()}
        return {name: limit for name, limit in limits.items() if limit is not None}

    def by_asset(self, values: Array) -> dict[str, Array]:
        """Return values by unit under the names of the assets, each with its extension's added.

        An extension that is a unit of its own is listed once more, under its own name.
        """
        names = [name for name, kind in self.asset_types.items() if kind != "store"]
        sums = dict.fromkeys(names, 0 * values[0])
        for unit, value in zip(self.units, values, strict=True):
            for name in {unit.asset, unit.name}:
                sums[name] = sums[name] + value
        return sums

    def by_store(self, values: Array) -> dict[str, Array]:
        """Return values by store under the names that `[assets]` and `[options]` give stores."""
        own = {store.name: value for store, value in zip(self.stores, values, strict=True)}
        names = [name for name, kind in self.asset_types.items() if kind == "store"]
        return {name: own.get(name, 0 * values[0]) for name in names}

    def rates_MW(self, sizes: Sizes) -> Array:
        """Return each store's greatest rate, with that which comes with its added capacity."""
        added_MWh = sizes.stores_MWh - self.smallest.stores_MWh
        return sizes.stores_MW + added_MWh * [store.MW_per_MWh for store in self.stores]

    def storage_MW(self, sizes: Sizes) -> float:
        """Return the rate of all stores that are built, or NaN if one of them has no limit."""
        is_limited = [store.rate.standing < math.inf for store in self.stores]
        rates_MW = np.where(is_limited, self.rates_MW(sizes), np.nan)
        return float(rates_MW[sizes.stores_MWh > 0].sum())

    def size_columns(self, sizes: Sizes) -> dict[str, float]:
        """Return each size under the name of its column in the result tables."""
        scales = [dimension.scale for dimension in self.dimensions[: len(self.units)]]
        columns = {
            f"{name}_{'m2' if self.asset_types[name] == 'solar' else 'MW'}": size
            for name, size in self.by_asset(sizes.units_MW / scales).items()
        }
        columns |= {f"{name}_MWh": MWh for name, MWh in self.by_store(sizes.stores_MWh).items()}
        totals = {"storage_MWh": sizes.storage_MWh, "storage_MW": self.storage_MW(sizes)}
        return {name: float(size) for name, size in (columns | totals).items()}

    @cached_property
    def responses_h(self) -> Array:
        """The time constant of each unit's lag in the simulator."""
        return np.array([dict(unit.keys).get("response_h", 0.0) for unit in self.units])

    @cached_property
    def backup(self) -> int | None:
        """The index of the cheapest unit to build with no lag and no minimum load, if any."""
        prices_EUR = {
            index: unit.size.prices_EUR[0]
            for index, unit in enumerate(self.units)
            if not (unit.rules.min_load or self.responses_h[index] or unit.keys.type == "solar")
            and self.largest.units_MW[index] > self.smallest.units_MW[index]
        }
        return min(prices_EUR, key=prices_EUR.__getitem__, default=None)

    def of_type(self, kind: str) -> NDArray[np.bool_]:
        """Return for each unit whether it is of the kind "gas", or of the kind "biomass"."""
        return self._kinds[kind]

    @cached_property
    def _kinds(self) -> dict[str, NDArray[np.bool_]]:
        is_of = partial(is_of_kind, self.study, self.given.planned)
        return {
            kind: np.array([is_of(unit.asset, kind) for unit in self.units])
            for kind in ("gas", "biomass")
        }

    def rules(self, step_h: float) -> tuple[Rules, ...]:
        """Return each unit's rules, with its least times rounded up to whole steps."""

        def steps(hours: float) -> int:
            return max(math.ceil(hours / step_h - _ROUNDING), 1)

        return tuple(
            Rules(
                min_load=unit.rules.min_load,
                on_steps=steps(unit.rules.min_on_h),
                off_steps=steps(unit.rules.min_off_h),
                start_EUR_per_MW=unit.rules.start_EUR_per_MW,
                must_take=must_take(unit.keys),
            )
            for unit in self.units
        )

    def _fixed_EUR(self, member: pd.DataFrame) -> float:
        """Return the yearly cost of the option, or the upkeep of what stands in `[units]`."""
        study = self.study
        if option := study.options.get(self.name):
            share = yearly_share(option, study.economics.discount_rate)
            return share * option.investment_EUR * investment_factor(member, self.name)
        if study.assets:
            return 0.0
        upkeep_EUR = 0.0
        for name, unit in study.units.items():
            price_EUR = KW_PER_MW * unit.investment_EUR_per_kW * investment_factor(member, name)
            upkeep_EUR += unit.upkeep_share * price_EUR * unit.existing_MW
        return upkeep_EUR

    def investment(self, member: pd.DataFrame) -> Investment:
        """Return the yearly cost of the sizes, with this member's factors on the investments."""
        rate = self.study.economics.discount_rate
        segments = []
        for dimension, largest in zip(self.dimensions, self.largest.vector, strict=True):
            share = dimension.size.yearly_share(rate, in_advance=not self.study.assets)
            factor = investment_factor(member, dimension.asset)
            segments.append(dimension.segments(largest, share * factor))

        first_store = self.largest.first_store
        store_segments = segments[first_store]
        segments[first_store] = [Segment(0, 0, 0, 0)]
        fixed_EUR = self._fixed_EUR(member) + sum(piece.fixed_EUR for (piece,) in segments)
        per_size_EUR = self.largest.with_vector([piece.unit_EUR for (piece,) in segments])
        return Investment(fixed_EUR, per_size_EUR, store_segments)

    def outlays(self, sizes: Sizes, member: pd.DataFrame) -> list[Outlay]:
        """Return a member's investments in the option, and in all that is added to what stands."""
        pairs = zip(self.dimensions, sizes.vector, strict=True)
        outlays = [
            dimension.outlay(size, member) for dimension, size in pairs if size > dimension.smallest
        ]
        if option := self.study.options.get(self.name):
            amount_EUR = option.investment_EUR * investment_factor(member, self.name)
            outlays.append(Outlay.of(amount_EUR, option))
        return outlays

    def built(self, sizes: Sizes) -> description.Plant:
        """Return the description of the plant in which these sizes stand.

        It leaves out the units' lags, which only a simulator can honour.
        """
        names = [part.name for part in self.parts]
        measured = sizes.vector / [dimension.scale for dimension in self.dimensions]
        rates_MW = dict(zip(names[len(self.units) :], sizes.stores_MW, strict=True))
        plant = self.given.simulated if self.study.operation else self.given.planned
        return without_lags(built(plant, dict(zip(names, measured, strict=False)), rates_MW))

    def keys_at_default_bounds(self, columns: Mapping[str, float]) -> list[str]:
        """Return the `max_` keys that the study omits, and whose default these sizes have reached.

        The sizes are under the names of `size_columns`.
        """
        largest = self.size_columns(self.largest)
        return [
            self.given.planned.key_of(dimension.asset, f"extend.max_{dimension.size.unit}")
            for dimension in self.dimensions
            if dimension.has_default_bound
            and columns[dimension.column] >= _AT_BOUND_SHARE * largest[dimension.column] > 0
        ]


def _build_plant(study: SizingStudy, name: str, given: GivenPlant, demand_MW: Array) -> Plant:
    units = [
        unit
        for unit in sized_units(given.planned)
        if unit.name == unit.asset or unit.size.is_chosen or unit.name in given.completion
    ]
    stores = sized_stores(given.planned) or sized_stores(_NO_STORE)
    stores.sort(key=lambda store: not store.size.up_to)  # Only the first can have segments.
    dimensions = dimensions_of(units, stores, demand_MW)
    smallest = Sizes(np.array([dimension.smallest for dimension in dimensions]), len(stores))
    largest = smallest.with_vector([dimension.largest for dimension in dimensions])

    pairs = zip(units, smallest.units_MW, strict=True)
    reference = smallest.with_units_MW([given.completion.get(unit.name, MW) for unit, MW in pairs])
    if smallest.equals(largest):
        smallest = largest = reference
    elif study.assets and units[-1].name == ASSUMED_BOILER:
        # Any design may do as `reference` does.
        largest = largest.with_size(len(units) - 1, reference.units_MW[-1])
    types: dict[str, str] = {
        name: unit.keys.type for unit in units for name in (unit.asset, unit.name)
    }
    types |= {name: "store" for name in given.planned.stores if study.assets}
    return Plant(
        study,
        name,
        given,
        units,
        stores,
        dimensions,
        smallest,
        largest,
        reference,
        demand_MW.max(),
        types,
    )


def build_plants(
    study: SizingStudy, given: Mapping[str, GivenPlant], demand_MW: Array
) -> dict[str, Plant]:
    """Return the plant that stands and that of each option, for the expected demand."""
    plants = [_build_plant(study, name, plant, demand_MW) for name, plant in given.items()]
    types = {name: kind for plant in plants for name, kind in plant.asset_types.items()}
    return {plant.name: replace(plant, asset_types=types) for plant in plants}
