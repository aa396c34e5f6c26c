"""A plant in a run of steps, from which the terms of a dispatch follow for any supply temperature.

Arrays are indexed by [step, member], where a member is one draw of the uncertain inputs.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from robust.plant.converters import Converter, converters
from robust.plant.dispatch.terms import PeakCharge, Rules, StoreTerms, Terms, UnitState
from robust.plant.peak_charge import billing
from robust.plant.performance import Flat, Values
from robust.plant.store_loss import kept_share
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from scenarios.plant.description import Plant
from scenarios.plant.stores import Store
from scenarios.plant.units import ControlledUnit

# A store still feeds a supply that is hotter by this much, which is less than any sensor tells.
HOT_TOLERANCE_K = 0.01


def _store_terms(name: str, store: Store, around: Surroundings) -> StoreTerms:
    """Return the terms of a store that ends at the level at which it starts."""
    factor = around.member_factor("capacity", name)
    rate_MW = np.inf if store.rate_MW is None else around.means(store.rate_MW)
    charge_MW = rate_MW if store.charge_MW is None else around.means(store.charge_MW)
    return StoreTerms(
        capacity_MWh=factor * store.size_MWh,
        start_MWh=factor * store.start_MWh,
        kept=kept_share(store, around.step_h),
        max_charge_MW=np.full(around.shape, charge_MW),
        max_discharge_MW=np.full(around.shape, rate_MW),
        end=factor * store.start_MWh,
    )


def _rules(unit: ControlledUnit, member_count: int) -> Rules:
    state = None
    if unit.state:
        held_h = np.inf if unit.state.held_h is None else unit.state.held_h
        state = UnitState(
            np.full(member_count, unit.state.output_MW), np.full(member_count, held_h)
        )
    return Rules(
        min_MW=unit.min_MW,
        min_on_h=unit.min_on_h,
        min_off_h=unit.min_off_h,
        start_EUR=unit.start_EUR,
        ramp_MW_per_h=unit.ramp_MW_per_h or np.inf,
        state=state,
    )


def by_unit(values: list[Values], shape: tuple[int, int]) -> Array:
    """Return each unit's values as one array by [unit, step, member]."""
    stacked = np.empty((len(values), *shape))
    for row, unit_values in zip(stacked, values, strict=True):
        row[:] = unit_values
    return stacked


def _peak_charge(plant: Plant, around: Surroundings) -> PeakCharge | None:
    """Return the charge on the highest power, with the units' electricity not yet filled in."""
    if not plant.tariffs.peak_EUR_per_MW:
        return None
    periods = billing(plant.tariffs, around.edges_s, around.timezone)
    return PeakCharge(
        bought_per_heat=np.zeros((len(plant.units), *around.shape)),
        period_of_step=periods.of_step,
        EUR_per_MW=np.outer(periods.EUR_per_MW, around.member_factor("tariff", "peak")),
        free_MW=np.outer(periods.free_MW, np.ones(around.member_count)),
    )


class Slopes(NamedTuple):
    """The derivatives of the units' terms by the supply temperature, keyed by a unit's position.

    A unit is left out where its term does not follow the supply.
    """

    price_EUR_per_MWh: dict[int, Values]
    max_MW: dict[int, Values]


@dataclass(frozen=True, eq=False)
class PlantInSteps:
    """A plant's units and stores in the steps of one dispatch, for a batch of members."""

    converters: list[Converter]
    hot_degC: list[float | None]  # the temperature of each store, if the study gives it
    rated_terms: Terms  # at the nominal supply, and with every store free to discharge

    @classmethod
    def build(cls, plant: Plant, around: Surroundings, *, unmet_EUR_per_MWh: float) -> Self:
        """Return the plant in its surroundings. Each store ends at the level at which it starts."""
        units = converters(plant, around)
        supply_degC = around.nominal_degC
        max_MW = by_unit([unit.max_MW(supply_degC).value for unit in units], around.shape)
        prices = [unit.heat_EUR_per_MWh(supply_degC).value for unit in units]
        terms = Terms(
            step_h=around.step_h,
            price_EUR_per_MWh=by_unit(prices, around.shape),
            must_take_MW=max_MW * np.array([unit.must_take for unit in units])[:, None, None],
            max_MW=max_MW,
            unmet_EUR_per_MWh=unmet_EUR_per_MWh,
            stores=tuple(_store_terms(name, store, around) for name, store in plant.stores.items()),
            rules={
                position: _rules(unit, around.member_count)
                for position, unit in enumerate(plant.units.values())
                if isinstance(unit, ControlledUnit) and unit.has_rules
            },
            peak_charge=_peak_charge(plant, around),
        )
        return cls(units, [store.hot_degC for store in plant.stores.values()], terms)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of steps and of members."""
        _, step_count, member_count = self.rated_terms.max_MW.shape
        return step_count, member_count

    def terms_and_slopes(
        self, supply_degC: Values, highest_degC: Values | None = None
    ) -> tuple[Terms, Slopes]:
        """Return the terms of a dispatch under a supply temperature, and their slopes.

        If the supply varies within a step, `highest_degC` decides whether a store can feed it.
        """
        rated = self.rated_terms
        price_EUR_per_MWh = rated.price_EUR_per_MWh.copy()
        max_MW = rated.max_MW
        slopes = Slopes({}, {})
        for position, unit in enumerate(self.converters):
            if not unit.has_flat_price:
                price = unit.heat_EUR_per_MWh(supply_degC)
                price_EUR_per_MWh[position], slopes.price_EUR_per_MWh[position] = price
            if not isinstance(unit.max_MW, Flat):
                max_MW = max_MW.copy()
                max_MW[position], slopes.max_MW[position] = unit.max_MW(supply_degC)

        if highest_degC is None:
            highest_degC = supply_degC
        stores = []
        for store, hot_degC in zip(rated.stores, self.hot_degC, strict=True):
            if hot_degC is not None:
                is_too_cold = highest_degC > hot_degC + HOT_TOLERANCE_K
                store = replace(
                    store, max_discharge_MW=np.where(is_too_cold, 0, store.max_discharge_MW)
                )
            stores.append(store)

        peak_charge = rated.peak_charge
        if peak_charge:
            per_heat = [unit.electricity_per_heat(supply_degC) for unit in self.converters]
            bought_per_heat = np.maximum(by_unit(per_heat, self.shape), 0)
            peak_charge = replace(peak_charge, bought_per_heat=bought_per_heat)
        terms = replace(
            rated,
            price_EUR_per_MWh=price_EUR_per_MWh,
            max_MW=max_MW,
            stores=tuple(stores),
            peak_charge=peak_charge,
        )
        return terms, slopes

    def terms(self, supply_degC: Values, highest_degC: Values | None = None) -> Terms:
        """Return the terms of a dispatch under a supply temperature."""
        return self.terms_and_slopes(supply_degC, highest_degC)[0]
