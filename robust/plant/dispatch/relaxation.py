"""The nearest terms that the compiled dispatch can solve, for a search that needs many dispatches.

The cost under these terms guides a search, and is not the plant's true cost. What the search finds
must be judged by `dispatcher.dispatch`. A *member* is one draw of the uncertain inputs.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robust.plant.dispatch.costs import billed_peaks_MW
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.rules import Flags, can_run, is_on, least_on_MW, switching_units
from robust.plant.dispatch.terms import EndValue, PeakCharge, StoreTerms, Terms
from samplers.core.arrays import Array


def _merged_end(terms: Terms) -> Array | EndValue:
    """Return the end of all stores as one, in which heat is left where it is worth most."""
    required_MWh = [store.end for store in terms.stores if not isinstance(store.end, EndValue)]
    if len(required_MWh) == len(terms.stores):
        return np.asarray(np.sum(required_MWh, axis=0))
    ends = [terms.end_value(store) for store in terms.stores]
    values = np.concatenate([end.EUR_per_MWh for end in ends])
    pieces_MWh = np.concatenate([np.diff(end.levels_MWh, axis=0) for end in ends])
    order = np.argsort(-values, axis=0, kind="stable")
    levels_MWh = np.take_along_axis(pieces_MWh, order, axis=0).cumsum(axis=0)
    return EndValue(
        levels_MWh=np.vstack([np.zeros_like(levels_MWh[0]), levels_MWh]),
        EUR_per_MWh=np.take_along_axis(values, order, axis=0),
    )


def _merged_store(terms: Terms) -> StoreTerms:
    """Return all stores as one, whose loss is theirs weighted by their capacities."""
    stores = terms.stores
    sizes_MWh = [store.capacity_MWh.mean() for store in stores]
    kept = np.average(
        [store.kept for store in stores], weights=sizes_MWh if any(sizes_MWh) else None
    )

    def total_rate_MW(rates_MW: list[Array]) -> Array:
        # One store's unlimited rate must not open up the capacity of the others.
        fastest_MW = [store.capacity_MWh / terms.step_h for store in stores]
        return np.asarray(sum(map(np.minimum, rates_MW, fastest_MW)))

    return StoreTerms(
        capacity_MWh=np.sum([store.capacity_MWh for store in stores], axis=0),
        start_MWh=np.sum([store.start_MWh for store in stores], axis=0),
        kept=float(kept),
        max_charge_MW=total_rate_MW([store.max_charge_MW for store in stores]),
        max_discharge_MW=total_rate_MW([store.max_discharge_MW for store in stores]),
        end=_merged_end(terms),
    )


def with_switching_fixed(terms: Terms, runs: Mapping[int, Flags]) -> Terms:
    """Return terms without rules, in which these units are on or off as given by [step, member]."""
    must_take_MW = terms.must_take_MW.astype(float)
    max_MW = terms.max_MW.astype(float)
    for unit, unit_runs in runs.items():
        is_running = unit_runs & can_run(terms, unit)
        must_take_MW[unit] = least_on_MW(terms, unit) * is_running
        max_MW[unit] *= is_running
    return replace(terms, must_take_MW=must_take_MW, max_MW=max_MW, rules={})


def _capped_MW(terms: Terms, charge: PeakCharge, guide: Dispatch) -> Array:
    """Return greatest outputs with which the units together stay within the guide's billed peak.

    In each step, the power beyond what must be taken goes to the units in the order of their gain
    from it, which is the guide's price of heat less their own price, for each MWh of electricity.
    """
    per_heat = charge.bought_per_heat
    buys = per_heat > 0
    divisor = np.where(buys, per_heat, 1.0)
    peak_MW = billed_peaks_MW(charge, guide.output_MW)[charge.period_of_step]
    # The guide's own outputs come first, so that its dispatch stays possible.
    kept_MW = guide.output_MW.clip(terms.must_take_MW, terms.max_MW)
    spare_MW = peak_MW - (per_heat * kept_MW).sum(axis=0)

    gain = (guide.heat_price_EUR_per_MWh - terms.price_EUR_per_MWh) / divisor
    order = np.argsort(-gain, axis=0, kind="stable")
    wanted_MW = np.take_along_axis(buys * per_heat * (terms.max_MW - kept_MW), order, axis=0)
    taken_before_MW = wanted_MW.cumsum(axis=0) - wanted_MW
    granted_MW = np.empty_like(wanted_MW)
    np.put_along_axis(granted_MW, order, (spare_MW - taken_before_MW).clip(0, wanted_MW), axis=0)
    return np.where(buys, np.minimum(kept_MW + granted_MW / divisor, terms.max_MW), terms.max_MW)


def for_offer_lists(terms: Terms, guide: Dispatch | None = None) -> Terms:
    """Return the nearest terms that suit the compiled dispatch.

    The stores are merged into one. Ramps, fuel limits and the costs of starts and of the highest
    power are dropped.

    Args:
        terms: The plant's true terms.
        guide: The exact dispatch of a similar load, for the same steps and members. With it, each
            unit is on and off as in the guide, and the electric units stay within its billed peak.
            Without it, the units have no on/off rules and no cap.
    """
    if terms.suits_offer_lists:
        return terms
    if guide is not None:
        runs = {unit: is_on(terms, unit, guide.output_MW) for unit in switching_units(terms)}
        terms = with_switching_fixed(terms, runs)
        if terms.peak_charge:
            terms = replace(terms, max_MW=_capped_MW(terms, terms.peak_charge, guide))
    stores = (_merged_store(terms),) if len(terms.stores) > 1 else terms.stores
    return replace(terms, stores=stores, rules={}, peak_charge=None, fuel_limits=())
