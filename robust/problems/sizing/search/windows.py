"""A better commitment for the year, from small MILPs of a few days at a time.

A *commitment* says in which steps each unit is on. The *relaxation* is the year's linear program
without one, and bounds the cost from below.

The method is known as fix-and-optimise. A window moves through the year. The commitment in its
middle is chosen anew, and all the rest stays fixed. Three things tie a window to the year:

- Each store has to begin and end the window with the heat that it held there before.
- The units keep their states in a margin at each end, as long as the longest least time, so
  that the new runs join up with the old ones.
- The yearly limits cannot be constraints within a few days. Their shadow prices from the relaxation
  are added to the prices of heat instead.

Prices do not enforce a limit, so the year is solved once more under the new commitment, which is
kept only if it is cheaper. Windows that lose little against the relaxation are skipped.
"""

import time

import numpy as np
from numpy.typing import NDArray

from robust.lp.program import Solution
from robust.periods.steps import Steps
from robust.problems.sizing.model.dispatch import Dispatch, cheapest
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.program import (
    Parameters,
    horizon_structure,
    read_commitment,
    read_levels_MWh,
    shared_program,
    units_with_binaries,
)
from samplers.core.arrays import Array

# These four are tuning choices.
_MIN_FREE_STEPS = 24  # the fewest steps whose commitment a window chooses anew
_MAX_NODES = 50  # caps branch and bound; unlike a time limit, it is the same on any machine
_WINDOW_GAP = 1e-3  # the optimality gap at which a window's MILP stops
# A window is solved if it loses more than this share of an average window's running cost.
_MIN_LOSS_SHARE = 0.002


def _losses_EUR(member_data: MemberData, relaxed: Dispatch, committed: Dispatch) -> Array:
    """Return how much more each step costs than in the relaxation, at its shadow prices.

    A step also pays for the stored heat that it uses up, and is credited with what it leaves.
    """
    parameters = _with_limits_as_prices(Parameters.of(member_data), relaxed.limit_prices_EUR)
    taken_MW = member_data.must_take_MW(relaxed.sizes)
    kept = np.array([[store.kept_per_step] for store in member_data.stores])
    left_EUR_per_MWh = kept * np.roll(relaxed.stored_heat_EUR, -1, axis=1)

    def step_costs_EUR(dispatch: Dispatch) -> Array:
        shortfall_MW = dispatch.unmet_MW + np.maximum(dispatch.spilled_MW - taken_MW, 0)
        EUR_per_h = (parameters.prices_EUR_per_MWh * dispatch.outputs_MW).sum(axis=0)
        EUR_per_h += parameters.unmet_EUR * shortfall_MW
        left_EUR = (left_EUR_per_MWh * dispatch.levels_MWh).sum(axis=0)
        return np.asarray(member_data.steps.hours * EUR_per_h + np.roll(left_EUR, 1) - left_EUR)

    return step_costs_EUR(committed) - step_costs_EUR(relaxed)


def _with_limits_as_prices(parameters: Parameters, limit_prices_EUR: Array) -> Parameters:
    """Return parameters without budgets, in which heat pays for its use of each limit."""
    shadow_EUR_per_MWh = np.tensordot(limit_prices_EUR, parameters.uses, 1)
    return parameters._replace(
        prices_EUR_per_MWh=parameters.prices_EUR_per_MWh + shadow_EUR_per_MWh,
        unmet_EUR=parameters.unmet_EUR + float(limit_prices_EUR @ parameters.unmet_uses),
        budgets=np.empty(0),
    )


class _WindowProgram:
    """The MILP of one window: `free_steps` to choose, with `margin_steps` before and after."""

    def __init__(
        self, dispatcher: Dispatcher, relaxed: Dispatch, free_steps: int, margin_steps: int
    ) -> None:
        member_data = dispatcher.member_data
        length = free_steps + 2 * margin_steps
        steps = Steps(member_data.steps.length_h, length, member_data.steps.weights)
        structure = horizon_structure(member_data, steps)._replace(limited=(), has_binaries=True)
        self._program = shared_program(structure)
        parameters = Parameters.of(member_data)
        self._parameters = _with_limits_as_prices(parameters, relaxed.limit_prices_EUR)
        self._sizes = relaxed.sizes
        self._is_free = np.zeros(length, bool)
        self._is_free[margin_steps : margin_steps + free_steps] = True

        model = self._program.model
        self._program.set(model.size, self._sizes.vector)
        # To end off the store's target, on either side, costs more than unmet or dumped heat.
        off_target_EUR = 2 * self._parameters.unmet_EUR * member_data.repeats
        self._program.set(model.below_EUR, off_target_EUR)
        self._program.set(model.above_EUR, -off_target_EUR)

    def _solve(self, window: NDArray[np.intp], on: Commitment, levels_MWh: Array) -> Solution:
        program = self._program
        model = program.model
        step_before = window[0] - 1
        self._parameters.in_window(window).load(program)
        program.set(model.start_MWh, levels_MWh[:, step_before])
        program.set(model.target_MWh, levels_MWh[:, window[-1]])

        start = []
        for index, unit in units_with_binaries(model).items():
            states = on[index, window]
            # The bounds are 0 and 1 in the free steps, and fix the old state in the margins.
            program.narrow(unit.is_on, states & ~self._is_free, states | self._is_free)
            program.set(unit.was_online_MW, self._sizes.units_MW[index] * on[index, step_before])
            start.append((unit.is_on, states))
        return program.solve(gap=_WINDOW_GAP, start=start, mip_max_nodes=_MAX_NODES)

    def reoptimise(self, window: NDArray[np.intp], on: Commitment, levels_MWh: Array) -> None:
        """Solve these steps of the year, and write the result into its `on` and `levels_MWh`."""
        solution = self._solve(window, on, levels_MWh)
        if solution.is_feasible:
            model = self._program.model
            on[:, window] = read_commitment(model, solution)
            levels_MWh[:, window] = read_levels_MWh(model, solution)


def improve_commitment(
    dispatcher: Dispatcher, relaxed: Dispatch, committed: Dispatch, deadline_s: float
) -> Dispatch:
    """Return a dispatch that costs no more than `committed`, after one pass through the year.

    Args:
        dispatcher: The solver of the member's year.
        relaxed: The relaxation at the same sizes, which gives the prices.
        committed: The dispatch to improve.
        deadline_s: The `time.monotonic` after which no further window is solved.
    """
    rules = dispatcher.member_data.rules
    step_count = len(dispatcher.member_data.steps)
    margin_steps = max(unit_rules.longest_steps for unit_rules in rules)
    free_steps = max(_MIN_FREE_STEPS, 2 * margin_steps)
    if committed.on is None or step_count < free_steps + 2 * margin_steps:
        return committed

    program = _WindowProgram(dispatcher, relaxed, free_steps, margin_steps)
    losses_EUR = _losses_EUR(dispatcher.member_data, relaxed, committed)
    min_loss_EUR = _MIN_LOSS_SHARE * abs(relaxed.running_EUR) * free_steps / step_count
    # Start costs add constraints whose part of the loss the shadow prices do not show. So with
    # start costs, no window is skipped.
    has_starts = any(unit_rules.start_EUR_per_MW for unit_rules in rules)

    on = committed.on.copy()
    levels_MWh = committed.levels_MWh.copy()
    for first in range(0, step_count, free_steps):
        if time.monotonic() > deadline_s:
            break
        window = np.arange(first - margin_steps, first + free_steps + margin_steps) % step_count
        if has_starts or losses_EUR[window].sum() > min_loss_EUR:
            program.reoptimise(window, on, levels_MWh)
    return cheapest(committed, dispatcher.solve(committed.sizes, on))
