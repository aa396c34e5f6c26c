"""The value of the heat that is left in a plant's stores when a plan ends.

Without such a value a plan would empty the stores, since their heat would seem free. A *member* is
one draw of the uncertain inputs.
"""

from dataclasses import replace

import numpy as np

from robust.plant.dispatch.compiled import dispatch_compiled, run_kernel
from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.dispatch.terms import EndValue, Terms
from samplers.core.arrays import Array

_PIECES = 8  # of the value as a function of the level; more made no difference in back-tests


def _cost_from_EUR(terms: Terms, load_MW: Array, start_MWh: Array, end: EndValue) -> float:
    """Return the members' mean cost from a first level, less the value of the last level."""
    (store,) = terms.stores
    from_level = replace(terms, stores=(replace(store, start_MWh=start_MWh, end=end),))
    outputs = run_kernel(from_level, load_MW)
    return float(np.mean(outputs.cost_EUR - end.of(outputs.level_MWh[-1])))


def look_ahead(terms: Terms, load_MW: Array) -> Array:
    """Return what a MWh in the stores is worth, in equal pieces from empty to full.

    The terms and the load are those of the days after a plan, and each of their members is one way
    in which those days may go. The value is what the heat saves in them, on average. The stores are
    taken as one, and the units' rules are left out. Heat that is still there after those days is
    worth their mean price of heat.
    """
    terms = for_offer_lists(terms)
    (store,) = terms.stores
    if not store.capacity_MWh.any():
        return np.zeros(_PIECES)
    usual_EUR_per_MWh = dispatch_compiled(terms, load_MW).heat_price_EUR_per_MWh.mean(axis=0)
    end = in_equal_pieces(usual_EUR_per_MWh[None], store.capacity_MWh)

    levels_MWh = np.linspace(0, store.capacity_MWh, _PIECES + 1)
    costs_EUR = [_cost_from_EUR(terms, load_MW, level_MWh, end) for level_MWh in levels_MWh]
    EUR_per_MWh = -np.diff(costs_EUR) / np.diff(levels_MWh.mean(axis=1))
    # The values fall by themselves, except for rounding and for heat that would be dumped.
    return np.minimum.accumulate(EUR_per_MWh)


def in_equal_pieces(EUR_per_MWh: Array, capacity_MWh: Array) -> EndValue:
    """Return the value of a store's heat from that of equal pieces, by [piece, member or 1]."""
    levels_MWh = np.linspace(0, capacity_MWh, len(EUR_per_MWh) + 1)
    return EndValue(levels_MWh, EUR_per_MWh * np.ones(len(capacity_MWh)))


def with_valued_ends(terms: Terms, EUR_per_MWh: Array) -> Terms:
    """Return terms whose stores may end at any level, with the values of `look_ahead`."""
    stores = tuple(
        replace(store, end=in_equal_pieces(EUR_per_MWh[:, None], store.capacity_MWh))
        for store in terms.stores
    )
    return replace(terms, stores=stores)


def with_priced_misses(terms: Terms, load_MW: Array, surcharge_EUR_per_MWh: float) -> Terms:
    """Return terms in which a store that misses its required last level pays for the difference.

    Missing heat costs what stored heat is then worth in the member's own least-cost dispatch, plus
    the surcharge. Surplus heat earns that worth, less the surcharge. Missing the level thus never
    beats meeting it.
    """
    if all(isinstance(store.end, EndValue) for store in terms.stores):
        return terms
    worth_EUR_per_MWh = run_kernel(for_offer_lists(terms), load_MW).stored_EUR_per_MWh[-1]
    # The penalty on dumping is no money. Heat that would be dumped is worth nothing.
    is_penalty = worth_EUR_per_MWh <= -terms.dump_penalty_EUR_per_MWh
    worth_EUR_per_MWh = np.where(is_penalty, 0, worth_EUR_per_MWh)
    values = worth_EUR_per_MWh + np.array([[surcharge_EUR_per_MWh], [-surcharge_EUR_per_MWh]])
    stores = tuple(
        replace(store, end=EndValue(terms.end_value(store).levels_MWh, values))
        for store in terms.stores
    )
    return replace(terms, stores=stores)


def gained_value_EUR(terms: Terms, last_MWh: Array) -> Array:
    """Return by how much last levels, by [store, member], are worth more than the first ones."""
    gained_EUR = np.zeros(last_MWh.shape[-1])
    for store, level_MWh in zip(terms.stores, last_MWh, strict=True):
        value = terms.end_value(store)
        gained_EUR += value.of(level_MWh) - value.of(store.start_MWh)
    return gained_EUR
