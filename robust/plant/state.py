"""The state of a plant between two steps, which passes from one dispatch to the next.

A *member* is one draw of the uncertain inputs, and is the last axis of every array.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robust.plant.dispatch.result import Dispatch
from robust.plant.dispatch.rules import is_on, switching_units
from robust.plant.dispatch.terms import Terms, UnitState
from samplers.core.arrays import Array
from samplers.core.records import Record


def _held_h(terms: Terms, unit: int, output_MW: Array) -> Array:
    """Return for how long a unit has been on, or off, after outputs by [unit, step, member]."""
    runs = is_on(terms, unit, output_MW)
    differs = (runs != runs[-1])[::-1]
    state = terms.rules[unit].state
    # Without a state, a unit counts as having always done what it does in the first step.
    earlier_h: Array | float = np.inf
    if state is not None:
        earlier_h = np.where((state.output_MW > 0) == runs[-1], state.held_h, 0)
    unbroken_h = len(runs) * terms.step_h + earlier_h
    return np.where(differs.any(axis=0), differs.argmax(axis=0) * terms.step_h, unbroken_h)


def _peak_MW(terms: Terms, output_MW: Array) -> Array:
    """Return the power that has been paid for, in the billing period of the step that follows."""
    _, step_count, member_count = output_MW.shape
    charge = terms.peak_charge
    if charge is None:
        return np.zeros(member_count)
    period = charge.period_of_step[min(step_count, len(charge.period_of_step) - 1)]
    bought_MW = (charge.bought_per_heat[:, :step_count] * output_MW).sum(axis=0)
    in_period_MW = bought_MW[charge.period_of_step[:step_count] == period]
    return np.asarray(np.maximum(in_period_MW.max(axis=0, initial=0), charge.free_MW[period]))


@dataclass(frozen=True, eq=False)
class PlantState(Record):
    """All of a plant's past that bears on its future.

    Attributes:
        level_MWh: The heat in each store, by [store, member].
        output_MW: Each unit's last output, by [unit, member].
        held_h: For how long each unit with on/off rules has been on, or off, by [unit, member].
        peak_MW: The highest electric power so far in the billing period, by member.
    """

    level_MWh: Array
    output_MW: Array
    held_h: Array
    peak_MW: Array

    @classmethod
    def after(cls, terms: Terms, dispatch: Dispatch, step_count: int) -> Self:
        """Return the state after the first `step_count` steps of a dispatch, which is 1 or more."""
        output_MW = dispatch.output_MW[:, :step_count]
        last_MW = output_MW[:, -1].copy()
        held_h = np.full_like(last_MW, np.inf)
        for unit in switching_units(terms):
            held_h[unit] = _held_h(terms, unit, output_MW)
            last_MW[unit] *= is_on(terms, unit, output_MW)[-1]  # a solver leaves traces of output
        level_MWh = dispatch.level_MWh[:, step_count - 1]
        return cls(level_MWh, last_MW, held_h, _peak_MW(terms, output_MW))

    def applied_to(self, terms: Terms) -> Terms:
        """Return terms that begin in this state. The state of one member serves for all.

        What the terms require of the stores' last levels stays as it is.
        """
        ones = np.ones(terms.max_MW.shape[-1])
        stores = tuple(
            replace(store, start_MWh=np.minimum(level_MWh, store.capacity_MWh))
            for store, level_MWh in zip(terms.stores, self.level_MWh, strict=True)
        )
        rules = {}
        for unit, unit_rules in terms.rules.items():
            state = UnitState(ones * self.output_MW[unit], ones * self.held_h[unit])
            rules[unit] = replace(unit_rules, state=state)
        charge = terms.peak_charge
        if charge:
            charge = replace(charge, free_MW=np.vstack([ones * self.peak_MW, charge.free_MW[1:]]))
        return replace(terms, stores=stores, rules=rules, peak_charge=charge)
