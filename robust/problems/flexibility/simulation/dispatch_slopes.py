"""The derivatives of a dispatch's cost, from which the search for a schedule starts its gradient.

The derivative by the load is the price of heat. That by the supply temperature is each unit's
output times the slope of its price, and what a hotter supply takes from collectors and stores.

The price of heat jumps wherever a unit or a store reaches a limit, and the best schedule lies at
just such points. So the slopes are averaged over a few loads beside the true one. Arrays are
indexed by [step, lane], where a lane holds one of the simulations that run side by side.
"""

from typing import NamedTuple

import numpy as np

from robust.plant.dispatch.compiled import run_kernel
from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.in_steps import PlantInSteps
from samplers.core.arrays import Array


class CostAndSlopes(NamedTuple):
    """The exact cost of a dispatch, and its smoothed derivatives."""

    cost_EUR: Array  # by lane
    by_load: Array  # in EUR/MWh
    by_supply: Array  # in EUR/h for each K


def cost_and_slopes(
    plant: PlantInSteps, load_MW: Array, supply_degC: Array, smoothing: float
) -> CostAndSlopes:
    """Return the cost of a load, and slopes that are smoothed over `smoothing` times its mean."""
    terms, price_slopes = plant.terms_and_slopes(supply_degC)
    terms = for_offer_lists(terms)
    exact = run_kernel(terms, load_MW)
    runs = [exact]
    if smoothing:
        width_MW = smoothing * load_MW.mean(axis=0)
        runs.append(run_kernel(terms, load_MW + width_MW))
        runs.append(run_kernel(terms, np.maximum(load_MW - width_MW, 0)))
    by_load = np.mean([run.heat_price_EUR_per_MWh for run in runs], axis=0)
    by_supply = np.zeros_like(load_MW)
    for position, slope in price_slopes.items():
        by_supply += slope * exact.output_MW[position]
    return CostAndSlopes(exact.cost_EUR, by_load, by_supply)
