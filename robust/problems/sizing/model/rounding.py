"""From a relaxed operation to on and off, in one pass through the year."""

from typing import NamedTuple

import numpy as np

from robust.problems.sizing.model.plant import ENERGY, Rules
from samplers.core.arrays import Array

NOTHING_MW = 1e-6


class Relaxed(NamedTuple):
    outputs_MW: Array  # by [unit, step]
    online_MW: Array  # where starts cost money; otherwise 0
    discharge_MW: Array
    level_MWh: Array


def with_on_times(on: "np.ndarray", on_steps: int) -> "np.ndarray":
    """Each run that is too short goes on, past the year's end if need be."""
    on = on.copy()
    for start in np.flatnonzero(on & ~np.roll(on, 1)):
        if not on[start - 1]:
            on[np.arange(start, start + on_steps) % len(on)] = True
    return on


def _ceilings_MWh(room_MW: list[float], sizes: Array, step_h: float) -> list[float]:
    """The fullest that the store may be after each step, to take what must be made later."""
    ceilings = [float(sizes[ENERGY])] * len(room_MW)
    energy_MWh, power_MW = sizes[ENERGY:].tolist()
    for step in range(len(room_MW) - 1, 0, -1):
        ceilings[step - 1] = min(energy_MWh, ceilings[step] + step_h * min(room_MW[step], power_MW))
    return ceilings


def _one_unit(
    relaxed: Relaxed, unit: int, rules: Rules, sizes: Array, room_MW: list[float], step_h: float
) -> "np.ndarray":
    """A unit runs when the store cannot stand in for it, provided that its least heat has a place.

    `room_MW` is the demand less what other units must make.
    """
    count, capacity_MW = len(room_MW), float(sizes[unit])
    least_MW, (energy_MWh, power_MW) = rules.min_load * capacity_MW, sizes[ENERGY:].tolist()
    ceilings = _ceilings_MWh(room_MW, sizes, step_h)
    planned, online = relaxed.outputs_MW[unit].tolist(), relaxed.online_MW[unit].tolist()
    discharge, level = relaxed.discharge_MW.tolist(), relaxed.level_MWh.tolist()

    def fits(first: int, length: int, floor_MWh: float) -> bool:
        for step in range(first, first + length):
            surplus_MW = least_MW - room_MW[step % count]
            floor_MWh = max(floor_MWh + step_h * max(surplus_MW, -power_MW), 0)
            if surplus_MW > power_MW + NOTHING_MW or floor_MWh > ceilings[step % count] + 1e-6:
                return False
        return True

    on = np.zeros(count, bool)
    # What the unit has made beyond the relaxed plan, and the emptiest that the store can be.
    ahead_MWh, floor_MWh, bound_steps, is_on = 0.0, 0.0, 0, False
    for step in range(count):
        wanted_MW = planned[step] - ahead_MWh / step_h
        if not bound_steps:
            length = 1 if is_on else rules.on_steps
            runs_dry = level[step] < step_h * (wanted_MW - NOTHING_MW)
            too_weak = discharge[step] + planned[step] > power_MW + NOTHING_MW
            is_needed = planned[step] > NOTHING_MW and (runs_dry or too_weak)
            is_wanted = wanted_MW > least_MW * length / 2 + NOTHING_MW
            is_wanted |= online[step] > capacity_MW / 2
            is_on = (is_needed or is_wanted) and fits(step, length, floor_MWh)
            bound_steps = length * is_on
        bound_steps, on[step] = max(bound_steps - 1, 0), is_on
        made_MW = is_on * min(max(wanted_MW, least_MW), capacity_MW)
        ahead_MWh += step_h * (made_MW - planned[step])
        ahead_MWh = min(max(ahead_MWh, -level[step]), energy_MWh - level[step])
        surplus_MW = max(is_on * least_MW - room_MW[step], -power_MW)
        floor_MWh = min(max(floor_MWh + step_h * surplus_MW, 0), energy_MWh)
    return with_on_times(on, rules.on_steps)


def rounded(
    relaxed: Relaxed, rules: tuple[Rules, ...], sizes: Array, demand_MW: Array, step_h: float
) -> "np.ndarray":
    """By [unit, step]. The least flexible unit chooses first."""
    on, room_MW = np.ones(relaxed.outputs_MW.shape, bool), demand_MW.copy()
    stiffness = [one.min_load * one.on_steps * sizes[at] for at, one in enumerate(rules)]
    for unit in np.argsort(stiffness, kind="stable")[::-1]:
        if rules[unit].bind:
            on[unit] = _one_unit(relaxed, unit, rules[unit], sizes, room_MW.tolist(), step_h)
            room_MW -= on[unit] * rules[unit].min_load * sizes[unit]
    return on


def within_budget(
    on: "np.ndarray", rules: tuple[Rules, ...], planned_MW: Array, forced: Array, budget: float
) -> "np.ndarray":
    """Less the stretches that the relaxation needs least, until minimum loads fit the budget.

    `forced` is what a unit uses of it by being on in a step.
    """
    if (beyond := (on * forced).sum() - budget) <= 0:
        return on
    on, stretches = on.copy(), []
    for unit in np.flatnonzero(forced.any(axis=1)):
        # From a step that is off, so that no run lies across the year's end.
        steps = np.roll(np.arange(on.shape[1]), -int(on[unit].argmin()))
        for first, after in np.flatnonzero(np.diff(np.r_[0, on[unit, steps], 0])).reshape(-1, 2):
            count = max((after - first) // rules[unit].on_steps, 1)
            stretches += [(unit, part) for part in np.array_split(steps[first:after], count)]
    for stretch in sorted(stretches, key=lambda at: planned_MW[at].sum() / forced[at].sum()):
        if beyond > 0:
            on[stretch], beyond = False, beyond - forced[stretch].sum()
    return on
