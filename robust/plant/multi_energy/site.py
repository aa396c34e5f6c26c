"""A plant at its site: its flows of heat, cold and electricity, and what may be added to it.

A decision on the sizes is an array `added`, with the amount that each of `Site.additions` adds to
what stands.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust.plant.appraisal import Outlay
from robust.plant.planning.completion import completed, missing_MW
from robust.plant.planning.parts import (
    Part,
    SizedStore,
    SizedUnit,
    built,
    sized_stores,
    sized_units,
)
from robust.plant.planning.size import Size
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from samplers.core.units import DAY_H
from scenarios.core.currency import Currency
from scenarios.plant.checks import DUMPED
from scenarios.plant.description import STANDING, Plant, must_take
from scenarios.plant.options import Option
from scenarios.plant.units import Chiller, Chp, HeatPump, Pv, Solar
from scenarios.study.factors import factor_name

BOUGHT = "bought"
SOLD = "sold"
UNMET_HEAT = "unmet_heat"
UNMET_COLD = "unmet_cold"
# A unit whose extension has no limit may grow by this many times the peak demand. It is assumed,
# and keeps the program bounded where sales would pay for any size.
_MOST_ADDED_PER_PEAK = 10
_COLLECTOR_M2_PER_MW = 1500  # a rough figure, which serves only for that limit


class UnitFlow(NamedTuple):
    """The output of a unit, or the cold of a reversible heat pump."""

    unit: SizedUnit
    makes: str
    is_cooling: bool = False


class Addition(NamedTuple):
    """One size that is chosen: that of a unit or a store, or a store's rate."""

    part: Part
    size: Size
    most: float  # that may be added

    @property
    def is_rate(self) -> bool:
        """Whether this is a store's rate."""
        return self.size is not self.part.size

    @property
    def label(self) -> str:
        """The part's name and the unit of the size, such as `tank_MWh`."""
        return f"{self.part.name}_{self.size.unit}"


def unit_flows(unit: SizedUnit) -> dict[str, UnitFlow]:
    """Return a unit's flows by their names. Only a heat pump's are not named as the unit is."""
    if isinstance(unit.keys, HeatPump):
        flows = {f"{unit.name}_heating": UnitFlow(unit, "heat")} if unit.size.largest else {}
        if unit.keys.cooling and unit.name == unit.asset:
            flows[f"{unit.name}_cooling"] = UnitFlow(unit, "cold", is_cooling=True)
        return flows
    makes = {Chiller: "cold", Pv: "electricity"}.get(type(unit.keys), "heat")
    return {unit.name: UnitFlow(unit, makes)}


def follows_sun(plant: Plant) -> bool:
    """Return whether any of a plant's heat or electricity follows the irradiance."""
    return plant.needs_sun or any(isinstance(asset, Pv) for asset in plant.assets.values())


def makes_cold(plant: Plant) -> bool:
    """Return whether a plant has a chiller or a reversible heat pump."""
    flows = [flow for unit in sized_units(plant) for flow in unit_flows(unit).values()]
    return any(flow.makes == "cold" for flow in flows)


def makes_electricity(plant: Plant) -> bool:
    """Return whether a plant has electricity of its own to sell."""
    return any(isinstance(asset, Chp | Pv) for asset in plant.assets.values())


@dataclass(frozen=True)
class Site:
    """A plant as it stands or under one option, with the rules of its site.

    Attributes:
        plant: The assets, the fuels and the tariffs.
        peak_MW: The highest demand, by which sizes without a limit are bounded.
        discount_rate: The rate that turns investments into yearly costs.
        unmet_EUR_per_MWh: The price of heat or cold that the plant cannot make.
        grid_efficiency: The transformer's efficiency, for both purchases and sales.
        dumps_heat: Whether any heat may be thrown away, or only that which must be taken.
        has_cold: Whether there is a demand for cold.
        name: The option's name, or `STANDING`.
        option: The option, whose investment is a fixed cost.
        completion: The size of the boiler that completes a plant which is too small, by its name.
    """

    plant: Plant
    peak_MW: float
    discount_rate: float
    unmet_EUR_per_MWh: float
    grid_efficiency: float = 1.0
    dumps_heat: bool = False
    has_cold: bool = False
    name: str = STANDING
    option: Option | None = None
    completion: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def units(self) -> list[SizedUnit]:
        """The parts that are no stores."""
        return sized_units(self.plant)

    @cached_property
    def stores(self) -> list[SizedStore]:
        """The parts that are stores."""
        return sized_stores(self.plant)

    @cached_property
    def unit_flows(self) -> dict[str, UnitFlow]:
        """The flows of the units by name."""
        return {name: flow for unit in self.units for name, flow in unit_flows(unit).items()}

    @cached_property
    def other_flows(self) -> dict[str, dict[str, float]]:
        """The MW that each MW of a trade, of dumped heat or of an unmet need gives to a carrier."""
        flows = {BOUGHT: {"electricity": self.grid_efficiency}}
        if makes_electricity(self.plant):
            flows[SOLD] = {"electricity": -1 / self.grid_efficiency}
        if self.dumps_heat or any(map(must_take, self.plant.assets.values())):
            flows[DUMPED] = {"heat": -1}
        flows[UNMET_HEAT] = {"heat": 1}
        if self.has_cold:
            flows[UNMET_COLD] = {"cold": 1}
        return flows

    def _completed_by(self, part: Part) -> float:
        return self.completion.get(part.name, part.size.standing) - part.size.standing

    def _most_added(self, unit: SizedUnit) -> float:
        most = unit.size.largest - unit.size.standing
        if np.isinf(most):
            size_per_MW = _COLLECTOR_M2_PER_MW if isinstance(unit.keys, Solar) else 1
            most = _MOST_ADDED_PER_PEAK * self.peak_MW * size_per_MW
        return max(most, self._completed_by(unit))

    @cached_property
    def _heat_MW(self) -> float:
        """The most heat that all units together could make at once."""
        return sum(
            (unit.size.standing + self._most_added(unit))
            / (_COLLECTOR_M2_PER_MW if isinstance(unit.keys, Solar) else 1)
            for unit in self.units
            if unit.asset in self.plant.units
        )

    def _store_additions(self, store: SizedStore) -> list[Addition]:
        # A store ends each day as it began, so it never needs to hold more than a day of the
        # plant's full output. A slow store may need to be larger, to take in that output.
        discharge_h = 1 / store.MW_per_MWh if store.MW_per_MWh else 0
        useful = max(DAY_H, discharge_h) * self._heat_MW / store.MWh_per_size
        useful_sizes = [(store.size, useful), (store.rate, max(self._heat_MW, self.peak_MW))]
        return [
            Addition(store, size, min(size.largest - size.standing, most))
            for size, most in useful_sizes
            if size.is_chosen
        ]

    @cached_property
    def additions(self) -> list[Addition]:
        """The sizes that are chosen, those of the units first."""
        units = [Addition(unit, unit.size, self._most_added(unit)) for unit in self.units]
        stores = [addition for store in self.stores for addition in self._store_additions(store)]
        return [addition for addition in units if addition.most] + stores

    @property
    def most_added(self) -> Array:
        """The upper limits on `added`."""
        return np.array([addition.most for addition in self.additions])

    @property
    def as_it_stands(self) -> Array:
        """The `added` that builds nothing but the completion."""
        return np.array([self._completed_by(addition.part) for addition in self.additions])

    def loss_size(self, store: SizedStore) -> float:
        """Return the size whose loss a store is given, as the loss cannot follow a chosen size.

        It is the size that stands, or else one that holds an hour of the peak demand.
        """
        return store.size.standing or min(self.peak_MW / store.MWh_per_size, store.size.largest)

    def outlays(self, added: Array, factors: Mapping[str, float]) -> dict[str, Outlay]:
        """Return the investment in each addition and then in the option, by a member's factors."""
        outlays = {}
        for addition, amount in zip(self.additions, added, strict=True):
            factor = factors.get(factor_name("investment", addition.part.asset), 1.0)
            amount_EUR = factor * addition.size.prices_EUR[0] * float(amount)
            outlays[addition.label] = Outlay.of(amount_EUR, addition.size.keys)
        if option := self.option:
            factor = factors.get(factor_name("investment", self.name), 1.0)
            outlays[f"option {self.name}"] = Outlay.of(factor * option.investment_EUR, option)
        return outlays

    def added_store_MWh(self, added: Array) -> float:
        """Return the capacity that is added to all stores together."""
        return float(
            sum(
                amount * addition.part.MWh_per_size
                for addition, amount in zip(self.additions, added, strict=True)
                if isinstance(addition.part, SizedStore) and not addition.is_rate
            )
        )

    def built(self, added: Array) -> Plant:
        """Return the plant in which these additions stand."""
        sizes: dict[str, float] = {}
        rates_MW: dict[str, float] = {}
        for addition, amount in zip(self.additions, added, strict=True):
            chosen = rates_MW if addition.is_rate else sizes
            chosen[addition.part.name] = addition.size.standing + float(amount)
        return built(self.plant, sizes, rates_MW)

    def completed(
        self, days: Sequence[Surroundings], load_MW: Array, money: Currency
    ) -> tuple["Site", list[str]]:
        """Return the site with a boiler for what it lacks of a load by [day, step], and notes."""
        plant = self.plant.with_levels(None)
        lacking_MW = max(missing_MW(plant, *day) for day in zip(days, load_MW, strict=True))
        plant, sizes, notes = completed(self.plant, lacking_MW, money, name=self.name)
        return replace(self, plant=plant, completion=sizes), notes
