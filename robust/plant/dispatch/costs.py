"""The result of a dispatch with its costs, from the flows that any method has found.

A *member* is one draw of the uncertain inputs, and is the last axis of every array.
"""

from typing import NamedTuple

import numpy as np

from robust.plant.dispatch.result import Dispatch, Method
from robust.plant.dispatch.rules import Flags, is_on, switching_units
from robust.plant.dispatch.terms import EndValue, PeakCharge, Terms
from samplers.core.arrays import Array


class Flows(NamedTuple):
    """What a method finds. `result.Dispatch` explains the fields."""

    output_MW: Array
    discharge_MW: Array
    level_MWh: Array
    unmet_MW: Array
    dumped_MW: Array
    heat_price_EUR_per_MWh: Array


def billed_peaks_MW(charge: PeakCharge, output_MW: Array) -> Array:
    """Return the highest electric power, or else the free one, by [period, member]."""
    bought_MW = (charge.bought_per_heat * output_MW).sum(axis=0)
    peaks_MW = np.array(charge.free_MW, float)
    np.maximum.at(peaks_MW, charge.period_of_step, bought_MW)
    return peaks_MW


def _starts(terms: Terms, output_MW: Array) -> Flags:
    """Return whether a unit with on/off rules starts, by [unit, step, member]."""
    starts = np.zeros(output_MW.shape, bool)
    for unit in switching_units(terms):
        runs = is_on(terms, unit, output_MW)
        starts[unit, 1:] = runs[1:] & ~runs[:-1]
        state = terms.rules[unit].state
        if state is not None:
            starts[unit, 0] = runs[0] & (state.output_MW <= 0)
    return starts


def missing_at_end_MWh(terms: Terms, levels_MWh: Array) -> Array:
    """Return by member how far levels by [store, step, member] end below the required ones."""
    missing_MWh = np.zeros(levels_MWh.shape[-1])
    for store, level_MWh in zip(terms.stores, levels_MWh, strict=True):
        if not isinstance(store.end, EndValue):
            missing_MWh += np.maximum(store.end - level_MWh[-1], 0)
    return missing_MWh


def costed(terms: Terms, flows: Flows, method: Method, gap_EUR: float = 0.0) -> Dispatch:
    """Return the dispatch that has these flows."""
    member_count = flows.unmet_MW.shape[-1]
    missing_MWh = missing_at_end_MWh(terms, flows.level_MWh)

    peak_EUR = np.zeros(member_count)
    if charge := terms.peak_charge:
        charged_MW = billed_peaks_MW(charge, flows.output_MW) - charge.free_MW
        peak_EUR = (charge.EUR_per_MW * charged_MW).sum(axis=0)

    starts = _starts(terms, flows.output_MW)
    starts_EUR = sum(
        rules.start_EUR * starts[unit].sum(axis=0) for unit, rules in terms.rules.items()
    )
    heat_EUR = terms.step_h * np.einsum("usm,usm->m", terms.price_EUR_per_MWh, flows.output_MW)
    lacking_MWh = terms.step_h * flows.unmet_MW.sum(axis=0) + missing_MWh
    return Dispatch(
        method=method,
        **flows._asdict(),
        starts=starts,
        missing_MWh=missing_MWh,
        peak_EUR=peak_EUR,
        cost_EUR=heat_EUR + starts_EUR + peak_EUR + terms.unmet_EUR_per_MWh * lacking_MWh,
        gap_EUR=np.full(member_count, gap_EUR),
    )
