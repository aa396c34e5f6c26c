"""Rounding a relaxed operation to a commitment, in one pass through the year for each unit.

A *commitment* says in which steps each unit is on. The *relaxation* is the linear program that
ignores on and off, so it may run a unit below its minimum load for days. Rounding each step on its
own would lose that heat, or make far too much. The real plant runs such a unit in bursts, with the
store in between, and so does this heuristic. The heuristic tracks how much more heat the unit has
made than in the relaxation, which the store has to hold. It switches the unit on when the unit has
fallen behind, or when the store cannot replace the unit's heat.

A unit that is on must put its minimum load somewhere. So it only starts if the demand and the store
can take that heat for its whole minimum on-time, beside the minimum loads of the units that were
rounded before it. The outputs are then optimised anew, so only on and off have to be right.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.problems.sizing.model.plant import Commitment, Rules
from robust.problems.sizing.model.sizes import Sizes
from samplers.core.arrays import Array

# Numerical tolerances for the solver's noise.
NEGLIGIBLE_MW = 1e-6
_NEGLIGIBLE_MWH = 1e-6


class RelaxedPlan(NamedTuple):
    """The series of a relaxed year that the rounding follows."""

    outputs_MW: Array  # by [unit, step]
    online_MW: Array  # by [unit, step], where starts cost money; otherwise 0
    discharge_MW: Array  # of all stores, by [step]
    level_MWh: Array  # of all stores, by [step]
    can_run: NDArray[np.bool_]  # by [unit, step]; false in an outage


def _extend_short_runs(on: NDArray[np.bool_], on_steps: int) -> NDArray[np.bool_]:
    """Return a unit's states with no run shorter than `on_steps`, past the year's end if needed."""
    on = on.copy()
    for start in np.flatnonzero(on & ~np.roll(on, 1)):
        if not on[start - 1]:  # skip a run that an earlier extension has joined
            on[np.arange(start, start + on_steps) % len(on)] = True
    return on


def _runs(on: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Return the steps of each of a unit's runs. A run may go on past the year's end."""
    # Count from a step that is off, so that no run is cut in two.
    steps = np.roll(np.arange(len(on)), -int(on.argmin()))
    # The switches come in pairs: the first step of a run, and the step after its last.
    switches = np.flatnonzero(np.diff(np.r_[0, on[steps], 0]))
    return [steps[first:after] for first, after in switches.reshape(-1, 2)]


def _close_cycle(
    on: NDArray[np.bool_], rules: Rules, can_run: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Return a unit's states with its least times kept where the year's end meets its start."""
    on = _extend_short_runs(on, rules.on_steps) & can_run
    on = ~_extend_short_runs(~on, rules.off_steps)
    for run in _runs(on):
        if len(run) < min(rules.on_steps, len(on)):
            on[run] = False
    return on


def _level_ceilings_MWh(room_MW: list[float], sizes: Sizes, step_h: float) -> list[float]:
    """Return the highest level after each step that leaves space for later minimum loads.

    `room_MW` is the demand less the committed minimum loads. Where it is negative, the store must
    take the surplus.
    """
    storage_MWh = sizes.storage_MWh
    storage_MW = sizes.storage_MW
    ceilings_MWh = [storage_MWh] * len(room_MW)
    for step in range(len(room_MW) - 1, 0, -1):
        drawn_MWh = step_h * min(room_MW[step], storage_MW)
        ceilings_MWh[step - 1] = min(storage_MWh, ceilings_MWh[step] + drawn_MWh)
    return ceilings_MWh


def _round_unit(
    relaxed: RelaxedPlan, unit: int, rules: Rules, sizes: Sizes, room_MW: list[float], step_h: float
) -> NDArray[np.bool_]:
    """Return whether one unit is on in each step.

    `room_MW` is the demand less the minimum loads of the units that are committed already.
    """
    step_count = len(room_MW)
    capacity_MW = float(sizes.units_MW[unit])
    min_load_MW = rules.min_load * capacity_MW
    storage_MWh = sizes.storage_MWh
    storage_MW = sizes.storage_MW
    ceilings_MWh = _level_ceilings_MWh(room_MW, sizes, step_h)
    # Lists are quicker than arrays to read one number at a time.
    planned_MW = relaxed.outputs_MW[unit].tolist()
    online_MW = relaxed.online_MW[unit].tolist()
    discharge_MW = relaxed.discharge_MW.tolist()
    level_MWh = relaxed.level_MWh.tolist()
    can_run = relaxed.can_run[unit].tolist()

    def minimum_load_fits(first: int, run_steps: int, floor_MWh: float) -> bool:
        """Return whether the demand and the store can take the minimum load of this run."""
        for step in range(first, first + run_steps):
            surplus_MW = min_load_MW - room_MW[step % step_count]
            floor_MWh = max(floor_MWh + step_h * max(surplus_MW, -storage_MW), 0)
            if surplus_MW > storage_MW + NEGLIGIBLE_MW or not can_run[step % step_count]:
                return False
            if floor_MWh > ceilings_MWh[step % step_count] + _NEGLIGIBLE_MWH:
                return False
        return True

    on = np.zeros(step_count, bool)
    is_on = False
    held_steps = 0  # the number of steps for which the unit must still stay on, or off
    ahead_MWh = 0.0  # what the unit has made beyond the relaxed plan
    floor_MWh = 0.0  # the emptiest that the store can be, given the minimum loads so far
    for step in range(step_count):
        wanted_MW = planned_MW[step] - ahead_MWh / step_h  # this would catch up with the plan
        if not held_steps:
            run_steps = 1 if is_on else rules.on_steps
            store_runs_dry = level_MWh[step] < step_h * (wanted_MW - NEGLIGIBLE_MW)
            store_too_weak = discharge_MW[step] + planned_MW[step] > storage_MW + NEGLIGIBLE_MW
            is_needed = planned_MW[step] > NEGLIGIBLE_MW and (store_runs_dry or store_too_weak)
            # Round to the nearer state. Run if the unit is behind by over half of the least heat
            # that a run makes, or if the relaxation has over half of its capacity switched on.
            is_behind = wanted_MW > min_load_MW * run_steps / 2 + NEGLIGIBLE_MW
            is_mostly_online = online_MW[step] > capacity_MW / 2
            should_run = is_needed or is_behind or is_mostly_online
            rest_steps = rules.off_steps if is_on else 0
            is_on = should_run and minimum_load_fits(step, run_steps, floor_MWh)
            held_steps = run_steps if is_on else rest_steps
        on[step] = is_on
        held_steps = max(held_steps - 1, 0)

        output_MW = min(max(wanted_MW, min_load_MW), capacity_MW) if is_on else 0.0
        ahead_MWh += step_h * (output_MW - planned_MW[step])
        ahead_MWh = min(max(ahead_MWh, -level_MWh[step]), storage_MWh - level_MWh[step])
        forced_MW = min_load_MW if is_on else 0.0
        surplus_MW = max(forced_MW - room_MW[step], -storage_MW)
        floor_MWh = min(max(floor_MWh + step_h * surplus_MW, 0), storage_MWh)
    return _close_cycle(on, rules, relaxed.can_run[unit])


def round_commitment(
    relaxed: RelaxedPlan, rules: tuple[Rules, ...], sizes: Sizes, demand_MW: Array, step_h: float
) -> Commitment:
    """Return a commitment that follows the relaxed plan, and keeps the units' least times.

    The units are rounded in order of the heat that their shortest run makes, the largest first. A
    unit with no minimum load and no cost of starting is always on.
    """
    on = np.ones(relaxed.outputs_MW.shape, bool)
    room_MW = demand_MW.copy()
    shortest_run_heat = [
        unit_rules.min_load * unit_rules.on_steps * size_MW
        for unit_rules, size_MW in zip(rules, sizes.units_MW, strict=True)
    ]
    for unit in np.argsort(shortest_run_heat, kind="stable")[::-1]:
        if rules[unit].bind:
            on[unit] = _round_unit(relaxed, unit, rules[unit], sizes, room_MW.tolist(), step_h)
            room_MW -= on[unit] * rules[unit].min_load * sizes.units_MW[unit]
    return on


def _removable_stretches(on: NDArray[np.bool_], rules: Rules) -> list[NDArray[np.intp]]:
    """Split a unit's runs into stretches of steps, any of which can be switched off.

    A stretch is a whole run, or lasts as long as both least times, so that these are still kept.
    """
    stretches = []
    for run in _runs(on):
        stretches += np.array_split(run, max(len(run) // rules.longest_steps, 1))
    return stretches


def trim_to_budget(
    on: Commitment, rules: tuple[Rules, ...], planned_MW: Array, forced_use: Array, budget: float
) -> Commitment:
    """Return the commitment with stretches switched off until its minimum loads fit a budget.

    The stretches are switched off in ascending order of the relaxation's heat in them, divided by
    the part of the budget that their minimum loads use.

    Args:
        on: The commitment to trim.
        rules: Each unit's rules.
        planned_MW: The relaxation's outputs, by [unit, step].
        forced_use: What a unit uses of the budget just by being on, by [unit, step].
        budget: The yearly use that is allowed.
    """
    excess = (on * forced_use).sum() - budget
    if excess <= 0:
        return on

    stretches = [
        (unit, steps)
        for unit in np.flatnonzero(forced_use.any(axis=1))
        for steps in _removable_stretches(on[unit], rules[unit])
    ]
    stretches.sort(key=lambda stretch: planned_MW[stretch].sum() / forced_use[stretch].sum())
    on = on.copy()
    for stretch in stretches:
        if excess > 0:
            on[stretch] = False
            excess -= forced_use[stretch].sum()
    return on
