"""The compiled dispatch: the kernel of `offer_lists`, for the terms of a batch of members.

A *member* is one draw of the uncertain inputs.
"""

import numpy as np

from robust.plant.dispatch import offer_lists
from robust.plant.dispatch.costs import missing_at_end_MWh
from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.terms import StoreTerms, Terms
from samplers.core.arrays import Array

_LEAST_KEPT = 1e-30  # stands for a store that keeps nothing, as the kernel divides by the share


def _plain(values: Array) -> Array:
    """Return an array in the one layout for which the kernel is compiled."""
    plain = np.ascontiguousarray(values, float)
    return plain if plain.flags.writeable else plain.copy()


def only_store(terms: Terms) -> StoreTerms:
    """Return the terms' one store, or a store of no size if there is none."""
    if terms.stores:
        return terms.stores[0]
    _, step_count, member_count = terms.max_MW.shape
    nothing_MWh = np.zeros(member_count)
    no_flow_MW = np.zeros((step_count, member_count))
    return StoreTerms(nothing_MWh, nothing_MWh, 1.0, no_flow_MW, no_flow_MW, nothing_MWh)


def ample_rate_MW(store: StoreTerms, step_h: float) -> Array:
    """Return by member a rate that no flow can reach, and that stands for an unlimited one."""
    return 2 * store.capacity_MWh / step_h


def _kernel_store(terms: Terms) -> offer_lists.Store:
    """Return the terms' store for the kernel, or one of no size if there is none."""
    store = only_store(terms)
    ample_MW = ample_rate_MW(store, terms.step_h)
    end = terms.end_value(store)
    return offer_lists.Store(
        capacity_MWh=_plain(store.capacity_MWh),
        start_MWh=_plain(store.start_MWh),
        kept=max(float(store.kept), _LEAST_KEPT),
        max_charge_MW=_plain(np.minimum(store.max_charge_MW, ample_MW)),
        max_discharge_MW=_plain(np.minimum(store.max_discharge_MW, ample_MW)),
        end_levels_MWh=_plain(end.levels_MWh),
        end_EUR_per_MWh=_plain(end.EUR_per_MWh),
    )


def _check_shapes(terms: Terms, store: offer_lists.Store, load_MW: Array) -> None:
    """Refuse arrays that do not fit each other, since the kernel would read beyond their ends."""
    shape = terms.price_EUR_per_MWh.shape
    by_step = (load_MW, store.max_charge_MW, store.max_discharge_MW)
    by_member = (store.capacity_MWh, store.start_MWh, *store.end_levels_MWh[:1])
    if (
        any(values.shape != shape for values in (terms.must_take_MW, terms.max_MW))
        or any(values.shape != shape[1:] for values in by_step)
        or any(values.shape != shape[2:] for values in by_member)
        or store.end_EUR_per_MWh.shape != store.end_levels_MWh[1:].shape
    ):
        raise ValueError("the units, the store and the load differ in their steps or members")


def _with_dumping_at(inputs: offer_lists.Inputs, dump_EUR_per_MWh: float) -> offer_lists.Inputs:
    """Return the kernel's inputs with a price of dumping in the place of the penalty."""
    # The kernel ranks dumping first. A unit that earns more than dumping costs never holds back.
    pays_to_dump = inputs.price_EUR_per_MWh < -dump_EUR_per_MWh
    if pays_to_dump.any():
        must_take_MW = np.where(pays_to_dump, inputs.max_MW, inputs.must_take_MW)
        inputs = inputs._replace(must_take_MW=must_take_MW)
    by_member = np.full(inputs.load_MW.shape[1], float(dump_EUR_per_MWh))
    return inputs._replace(dump_penalty_EUR_per_MWh=by_member)


def run_kernel(
    terms: Terms, load_MW: Array, dump_EUR_per_MWh: float | None = None
) -> offer_lists.Outputs:
    """Return the kernel's own arrays for a load by [step, member], which is not negative.

    Dumped heat costs `dump_EUR_per_MWh` if that is given, and is otherwise a last resort.
    """
    if not terms.suits_offer_lists:
        raise ValueError("the compiled dispatch takes one store, and no rules, charges or limits")
    unit_count, step_count, member_count = terms.price_EUR_per_MWh.shape
    store = _kernel_store(terms)
    _check_shapes(terms, store, load_MW)
    outputs = offer_lists.Outputs(
        output_MW=np.empty((unit_count + 1, step_count, member_count)),
        dumped_MW=np.empty(load_MW.shape),
        discharge_MW=np.empty(load_MW.shape),
        level_MWh=np.empty(load_MW.shape),
        heat_price_EUR_per_MWh=np.empty(load_MW.shape),
        stored_EUR_per_MWh=np.empty(load_MW.shape),
        cost_EUR=np.empty(member_count),
    )
    inputs = offer_lists.Inputs(
        price_EUR_per_MWh=_plain(terms.price_EUR_per_MWh),
        must_take_MW=_plain(terms.must_take_MW),
        max_MW=_plain(terms.max_MW),
        load_MW=_plain(load_MW),
        step_h=float(terms.step_h),
        unmet_EUR_per_MWh=float(terms.unmet_EUR_per_MWh),
        dump_penalty_EUR_per_MWh=terms.dump_penalty_EUR_per_MWh,
    )
    if dump_EUR_per_MWh is not None:
        inputs = _with_dumping_at(inputs, dump_EUR_per_MWh)
    offer_lists.dispatch_members(inputs, store, outputs)
    return outputs


def dispatch_compiled(terms: Terms, load_MW: Array) -> Dispatch:
    """Return the least-cost dispatch for a load by [step, member], which is not negative."""
    outputs = run_kernel(terms, load_MW)
    store_count = len(terms.stores)
    level_MWh = outputs.level_MWh[None][:store_count]
    missing_MWh = missing_at_end_MWh(terms, level_MWh)
    return Dispatch(
        method="compiled",
        output_MW=outputs.output_MW[:-1],
        discharge_MW=outputs.discharge_MW[None][:store_count],
        level_MWh=level_MWh,
        unmet_MW=outputs.output_MW[-1],
        dumped_MW=outputs.dumped_MW,
        heat_price_EUR_per_MWh=outputs.heat_price_EUR_per_MWh,
        starts=np.zeros(terms.max_MW.shape, bool),
        missing_MWh=missing_MWh,
        peak_EUR=np.zeros_like(missing_MWh),
        # NumPy's sum over the steps would round differently for each size of the batch.
        cost_EUR=outputs.cost_EUR + terms.unmet_EUR_per_MWh * missing_MWh,
        gap_EUR=np.zeros_like(missing_MWh),
    )
