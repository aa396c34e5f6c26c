"""The least cost of a dispatch with its slopes by the plant's sizes, without a solver.

The slopes make a *cut* for Benders decomposition: a plane that lies below the least cost at all
sizes. They come from the dual of the linear program that `priced` solves. Give heat any price in
each step, between those of dumped and of unmet heat, and stored heat any value. Then the load's
worth at these prices, less the most that the units and the store could earn by trading at them, is
a lower bound on the least cost (weak duality). Those earnings are linear in the sizes:

- A unit earns its margin on all that it can give, and loses on the heat that must be taken.
- The store's rate earns the difference between the price of heat and the value of stored heat.
- The store's capacity earns each rise in that value from one step to the next, less the loss.

So the bound is a plane, and it is valid whatever the prices are: at a kink, at a size of 0, and
after any rounding. With the dispatch's own shadow prices it touches the least cost.

A *member* is one draw of the uncertain inputs, and is the last axis of every array.
"""

from typing import NamedTuple

import numpy as np

from robust.plant.dispatch.compiled import ample_rate_MW, only_store
from robust.plant.dispatch.priced import PricedDispatch, dispatch_priced
from robust.plant.dispatch.terms import Terms
from samplers.core.arrays import Array


class UnitShares(NamedTuple):
    """What one more MW of a unit's capacity adds to its limits, by [unit, step, member]."""

    available: Array | float = 1.0  # to its greatest output
    must_take: Array | float = 0.0  # to the output that cannot be refused


class CostSlopes(NamedTuple):
    """A dispatch, and a plane that touches its cost and lies below the least cost at all sizes."""

    dispatch: PricedDispatch
    bound_EUR: Array  # the plane's height at these sizes: the dispatch's cost, but for rounding
    units_EUR_per_MW: Array  # [unit, member]
    capacity_EUR_per_MWh: Array  # by the store's capacity
    rate_EUR_per_MW: Array  # by the store's rate, which limits both charging and discharging
    level_EUR_per_MWh: Array  # by a given first and last level together; 0 for a cyclic store


def _stored_values(terms: Terms, dispatch: PricedDispatch) -> Array:
    """Return the value of stored heat, with no margin on a rate that cannot be reached."""
    store = only_store(terms)
    ample_MW = ample_rate_MW(store, terms.step_h)
    prices = dispatch.heat_EUR_per_MWh
    values = dispatch.stored_EUR_per_MWh
    values = np.where(store.max_discharge_MW >= ample_MW, np.maximum(values, prices), values)
    return np.where(store.max_charge_MW >= ample_MW, np.minimum(values, prices), values)


def cost_slopes(
    terms: Terms,
    load_MW: Array,
    shares: UnitShares,
    *,
    dump_EUR_per_MWh: float,
    cyclic: bool,
) -> CostSlopes:
    """Return each member's least cost and a subgradient of it by the sizes.

    Args:
        terms: The plant at the sizes in question, with at most one store, and with no rules,
            charges or limits. The store's loss is taken not to change with its size.
        load_MW: The load by [step, member], which is not negative.
        shares: How the units' limits grow with their capacities.
        dump_EUR_per_MWh: The price of dumped heat, which is not negative.
        cyclic: Whether the store ends at the level that it began with, and that level is free.
            Otherwise it goes from the terms' first level to their last, as `priced` explains.
    """
    dispatch = dispatch_priced(terms, load_MW, dump_EUR_per_MWh=dump_EUR_per_MWh, cyclic=cyclic)
    store = only_store(terms)
    step_h = terms.step_h
    prices = dispatch.heat_EUR_per_MWh
    values = _stored_values(terms, dispatch)

    margins = prices - terms.price_EUR_per_MWh
    gains = np.maximum(margins, 0)
    losses = gains - margins
    units_EUR_per_MW = step_h * (losses * shares.must_take - gains * shares.available).sum(axis=1)
    units_EUR = step_h * (losses * terms.must_take_MW - gains * terms.max_MW).sum(axis=(0, 1))

    spreads = np.abs(prices - values)
    rates_MW = np.where(prices > values, store.max_discharge_MW, store.max_charge_MW)
    rate_EUR = -step_h * (spreads * np.where(spreads > 0, rates_MW, 0)).sum(axis=0)

    first_value = store.kept * values[0]
    if cyclic:
        last_value = first_value
        levels_EUR = np.zeros_like(first_value)
    else:
        last_value = values[-1]
        levels_EUR = last_value * store.end - first_value * store.start_MWh
    next_values = np.vstack([store.kept * values[1:], last_value])
    capacity_EUR_per_MWh = -np.maximum(next_values - values, 0).sum(axis=0)

    load_EUR = step_h * (prices * load_MW).sum(axis=0)
    store_EUR = rate_EUR + levels_EUR + capacity_EUR_per_MWh * store.capacity_MWh
    return CostSlopes(
        dispatch=dispatch,
        bound_EUR=load_EUR + units_EUR + store_EUR,
        units_EUR_per_MW=units_EUR_per_MW,
        capacity_EUR_per_MWh=capacity_EUR_per_MWh,
        rate_EUR_per_MW=-step_h * spreads.sum(axis=0),
        level_EUR_per_MWh=last_value - first_value,
    )
