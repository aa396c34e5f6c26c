"""The derivatives of a dispatch's cost, from which the search for a schedule starts its gradient.

The derivative by the load is the price of heat. That by the supply temperature has three parts:
each unit's output times the slope of its price, the value of the capacity that a hotter supply
takes from a unit, and the use of a store that is lost once the supply is hotter than the store.

One dispatch gives them all. The price of heat jumps wherever a unit reaches its capacity, but is
not smoothed: a knot's gradient already sums it over many steps, and smoothing gains little more.

Arrays are indexed by [step, lane], where a lane holds one of the simulations that run side by side.
"""

from typing import NamedTuple

import numpy as np

from robust.plant.dispatch.compiled import run_kernel
from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.dispatch.terms import Terms
from robust.plant.in_steps import PlantInSteps
from samplers.core.arrays import Array

# The jump in cost at a store's temperature is spread over this band; a tuning choice. Most of it
# lies above that temperature, so that a schedule may stay close below.
_EDGE_BELOW_K = 0.1
_EDGE_ABOVE_K = 1.0


class CostAndSlopes(NamedTuple):
    """The cost of a dispatch, and its derivatives."""

    cost_EUR: Array  # by lane
    by_load: Array  # in EUR/MWh
    by_supply: Array  # in EUR/h for each K


def _discharge_gain_EUR_per_h(
    terms: Terms, load_MW: Array, rate_MW: Array, stored_EUR_per_MWh: Array
) -> Array:
    """Return what a store gains in each step by replacing heat that is dearer than its own.

    The gain is the integral, over all prices above the value of stored heat, of the load that the
    units below that price leave uncovered, up to the store's rate.
    """
    order = np.argsort(terms.price_EUR_per_MWh, axis=0)
    prices = np.take_along_axis(terms.price_EUR_per_MWh, order, axis=0)
    free_MW = np.take_along_axis(terms.max_MW - terms.must_take_MW, order, axis=0)
    unmet_price = np.full_like(load_MW, terms.unmet_EUR_per_MWh)
    edges = np.clip([stored_EUR_per_MWh, *prices, unmet_price], stored_EUR_per_MWh, unmet_price)
    covered_MW = np.cumsum([terms.must_take_MW.sum(axis=0), *free_MW], axis=0)
    replaced_MW = (load_MW - covered_MW).clip(0, rate_MW)
    return np.asarray((np.diff(edges, axis=0) * replaced_MW).sum(axis=0))


def _hot_edge_slope(
    plant: PlantInSteps, terms: Terms, load_MW: Array, supply_degC: Array, stored_EUR_per_MWh: Array
) -> Array:
    """Return a slope that stands for the jump in cost where the supply gets too hot for a store."""
    slope = np.zeros_like(load_MW)
    for store, hot_degC in zip(plant.rated_terms.stores, plant.hot_degC, strict=True):
        if hot_degC is None:
            continue
        # A triangle of area 1, so that the slope adds up to the jump across the band.
        band_degC = (hot_degC - _EDGE_BELOW_K, hot_degC, hot_degC + _EDGE_ABOVE_K)
        per_K = np.interp(supply_degC, band_degC, (0, 2 / (_EDGE_BELOW_K + _EDGE_ABOVE_K), 0))
        if per_K.any():
            rate_MW = np.minimum(store.max_discharge_MW, store.capacity_MWh / terms.step_h)
            slope += per_K * _discharge_gain_EUR_per_h(terms, load_MW, rate_MW, stored_EUR_per_MWh)
    return slope


def cost_and_slopes(plant: PlantInSteps, load_MW: Array, supply_degC: Array) -> CostAndSlopes:
    """Return the cost of a load, and its slopes.

    A plant that the compiled dispatch cannot solve is replaced by the nearest one that it can.
    """
    terms, slopes = plant.terms_and_slopes(supply_degC)
    terms = for_offer_lists(terms)
    dispatched = run_kernel(terms, load_MW)
    cost_EUR = dispatched.cost_EUR
    for store in terms.stores:
        assert isinstance(store.end, np.ndarray)
        missing_MWh = np.maximum(store.end - dispatched.level_MWh[-1], 0)
        cost_EUR = cost_EUR + terms.unmet_EUR_per_MWh * missing_MWh

    heat_price = dispatched.heat_price_EUR_per_MWh
    # The value of stored heat may hold the penalty on dumping, which is no money.
    stored_EUR_per_MWh = np.maximum(dispatched.stored_EUR_per_MWh, np.minimum(heat_price, 0))
    by_supply = _hot_edge_slope(plant, terms, load_MW, supply_degC, stored_EUR_per_MWh)
    for unit, per_K in slopes.price_EUR_per_MWh.items():
        by_supply += per_K * dispatched.output_MW[unit]
    for unit, per_K in slopes.max_MW.items():
        by_supply -= per_K * np.maximum(heat_price - terms.price_EUR_per_MWh[unit], 0)
    return CostAndSlopes(cost_EUR, heat_price, by_supply)
