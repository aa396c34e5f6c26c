"""The compiled dispatch: the kernel of `offer_lists`, for the terms of a batch of members.

A *member* is one draw of the uncertain inputs.
"""

import numpy as np

from robust.plant.dispatch import offer_lists
from robust.plant.dispatch.costs import Flows, costed
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import StoreTerms, Terms
from samplers.core.arrays import Array


def _plain(values: Array) -> Array:
    """Return an array in the one layout for which the kernel is compiled."""
    return np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])


def _kernel_store(terms: Terms) -> offer_lists.Store:
    """Return the terms' store for the kernel, or one of no size if there is none."""
    _, step_count, member_count = terms.price_EUR_per_MWh.shape
    nothing_MWh = np.zeros(member_count)
    no_flow_MW = np.zeros((step_count, member_count))
    no_store = StoreTerms(nothing_MWh, nothing_MWh, 1.0, no_flow_MW, no_flow_MW, nothing_MWh)
    (store,) = terms.stores or (no_store,)
    # No flow can reach this, so it stands for an unlimited rate without ever being the limit.
    ample_MW = 2 * store.capacity_MWh / terms.step_h
    end = terms.end_value(store)
    return offer_lists.Store(
        capacity_MWh=_plain(store.capacity_MWh),
        start_MWh=_plain(store.start_MWh),
        kept=float(store.kept),
        max_charge_MW=_plain(np.minimum(store.max_charge_MW, ample_MW)),
        max_discharge_MW=_plain(np.minimum(store.max_discharge_MW, ample_MW)),
        end_levels_MWh=_plain(end.levels_MWh),
        end_EUR_per_MWh=_plain(end.EUR_per_MWh),
    )


def run_kernel(terms: Terms, load_MW: Array) -> offer_lists.Outputs:
    """Return the kernel's own arrays for a load by [step, member], which is not negative."""
    if not terms.suits_offer_lists:
        raise ValueError("the compiled dispatch takes one store, and no rules, charges or limits")
    unit_count, step_count, member_count = shape = terms.price_EUR_per_MWh.shape
    if (terms.must_take_MW.shape, terms.max_MW.shape, load_MW.shape) != (shape, shape, shape[1:]):
        raise ValueError("the units' arrays and the load differ in their steps or members")
    outputs = offer_lists.Outputs(
        output_MW=np.empty((unit_count + 1, step_count, member_count)),
        dumped_MW=np.empty(load_MW.shape),
        discharge_MW=np.empty(load_MW.shape),
        level_MWh=np.empty(load_MW.shape),
        heat_price_EUR_per_MWh=np.empty(load_MW.shape),
        stored_EUR_per_MWh=np.empty(load_MW.shape),
        cost_EUR=np.empty(member_count),
    )
    offer_lists.dispatch_members(
        _plain(terms.price_EUR_per_MWh),
        _plain(terms.must_take_MW),
        _plain(terms.max_MW),
        _plain(load_MW),
        _kernel_store(terms),
        float(terms.step_h),
        float(terms.unmet_EUR_per_MWh),
        terms.dump_penalty_EUR_per_MWh,
        outputs,
    )
    return outputs


def kernel_flows(terms: Terms, load_MW: Array) -> Flows:
    """Return the least-cost flows for a load by [step, member], which is not negative."""
    outputs = run_kernel(terms, load_MW)
    store_count = len(terms.stores)
    return Flows(
        output_MW=outputs.output_MW[:-1],
        discharge_MW=outputs.discharge_MW[None][:store_count],
        level_MWh=outputs.level_MWh[None][:store_count],
        unmet_MW=outputs.output_MW[-1],
        dumped_MW=outputs.dumped_MW,
        heat_price_EUR_per_MWh=outputs.heat_price_EUR_per_MWh,
    )


def dispatch_compiled(terms: Terms, load_MW: Array) -> Dispatch:
    """Return the least-cost dispatch for a load by [step, member], which is not negative."""
    return costed(terms, kernel_flows(terms, load_MW), "compiled")
