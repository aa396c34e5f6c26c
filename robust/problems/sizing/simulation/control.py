"""Model predictive control of the simulated plant. One program serves every plan of the year.

The control plans over a short horizon from the plant's present state, applies the first steps, and
plans again. It knows the horizon's demand and prices, as in Lamaison et al. (2019).

On its own, so short a plan would empty the store and use up a yearly limit early. The `Guide` from
the year's plan prevents that: heat that is left in the store at the horizon's end has a value, and
each limit's *use* (of biomass, CO2, or heat that is not renewable) has a price. At exactly that
shadow price, though, two units can be equally cheap, and the control would drift from the year's
plan. So each price is split into a band around the year's plan. Use within the plan's running total
is a little cheaper than the shadow price, and use beyond it is dearer. Likewise, heat above the
store's planned level is worth less, and heat below it more.

Each plan is an LP with the units' rules (minimum loads and on-times) relaxed. Only the steps that
will be applied get a *commitment*, a decision to be on or off, one step after another. Where the LP
breaks a unit's rules there, the LP is solved with the unit on and with the unit off, and the
cheaper solution is taken. That is far quicker than a MILP for every plan.
"""

from typing import NamedTuple

import numpy as np

from robust.lp.program import Program, Solution
from robust.periods.steps import Steps
from robust.problems.sizing.model.dispatch import NotSolvedError
from robust.problems.sizing.model.member_data import CO2, FOSSIL, MemberData
from robust.problems.sizing.model.plant import Commitment, can_run
from robust.problems.sizing.model.program import (
    Parameters,
    horizon_structure,
    read_outputs_MW,
    shared_program,
)
from robust.problems.sizing.model.rounding import NEGLIGIBLE_MW
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.simulation.guide import Guide
from robust.problems.sizing.simulation.simulator import Simulator
from samplers.core.arrays import Array

_BAND = 0.2  # the share by which the year's prices are raised and lowered; a tuning choice
_MIN_BAND_EUR_PER_MWH = 1.0  # keeps a band around stored heat of no value; a tuning choice
_NEGLIGIBLE_EUR = 1e-6  # a numerical tolerance


class SetPoints(NamedTuple):
    """The control's orders until its next plan, by [unit, step]."""

    outputs_MW: Array
    on: Commitment


def _guided_parameters(member_data: MemberData, limit_prices_EUR: Array) -> Parameters:
    """Return the year's parameters, with a band around the shadow price of each limit.

    All use pays the band's lower price. Use beyond a plan's budget pays the band's width on top,
    or the study's price for a miss if that is more.
    """
    parameters = Parameters.of(member_data)
    shadow_EUR_per_MWh = np.tensordot((1 - _BAND) * limit_prices_EUR, parameters.uses, 1)
    stated_miss_EUR = member_data.penalties(firm=False).miss_EUR
    # A rationed fuel that is burnt early must be replaced later, at worst by the dirtiest unit's
    # heat. So price it at the misses of the other two limits that such heat causes.
    others = [CO2, FOSSIL]
    stated_miss_EUR[member_data.rationed] = stated_miss_EUR[others] @ member_data.unmet_uses[others]
    return parameters._replace(
        prices_EUR_per_MWh=parameters.prices_EUR_per_MWh + shadow_EUR_per_MWh,
        miss_EUR=np.maximum(2 * _BAND * limit_prices_EUR, stated_miss_EUR[member_data.limited]),
        unmet_EUR=parameters.unmet_EUR + float(limit_prices_EUR @ parameters.unmet_uses),
    )


class _Plan:
    """One plan of the control, whose first steps are given a commitment one after another.

    Args:
        program: The horizon's LP, with all parameters set but the commitment.
        parameters: The parameters of the horizon.
        on: The steps in which a unit still has to run, for a least time that began earlier.
        off: The steps in which it has to rest. A step that is neither on nor off is relaxed.
    """

    def __init__(
        self, program: Program, parameters: Parameters, *, on: Commitment, off: Commitment
    ) -> None:
        self._program = program
        self._parameters = parameters
        self._can_run = can_run(parameters.rules, parameters.available)
        self.on = on & self._can_run
        self.off = off | ~self._can_run
        self.solution = self._solve()

    def _solve(self) -> Solution:
        self._parameters.set_commitment(self._program, on=self.on, off=self.off)
        solution = self._program.solve()
        if not solution.is_feasible:
            raise NotSolvedError(f"a plan of the control ended as {solution.status}")
        return solution

    def outputs_MW(self) -> Array:
        """Return the heat that the units are to deliver, by [unit, step]."""
        return read_outputs_MW(self._program.model, self.solution)

    def rest(self, unit: int, steps: slice) -> None:
        """Keep a unit off in these steps, and plan again."""
        self._switch(unit, steps, on=False)
        self.solution = self._solve()

    def _switch(self, unit: int, run: slice, *, on: bool) -> None:
        self.on[unit, run] = on
        self.off[unit, run] = not on

    def _branch(self, unit: int, run: slice) -> None:
        """Switch a unit on or off for these steps, whichever is cheaper, and keep that solution."""
        self.on[unit, run] = True
        running = self._solve()
        if running.objective <= self.solution.objective + _NEGLIGIBLE_EUR:
            self.solution = running  # on costs no more than the relaxation, so off cannot win
            return

        self._switch(unit, run, on=False)
        resting = self._solve()
        if resting.objective < running.objective:
            self.solution = resting
        else:
            self._switch(unit, run, on=True)
            self.solution = running

    def commit(self, unit: int, run: slice, size_MW: float) -> None:
        """Decide whether a unit is off in the first step of `run`, or on in all of its steps."""
        rules = self._parameters.rules[unit]
        block = self._program.model.unit[unit]
        if rules.start_EUR_per_MW:
            # Starts are paid by the capacity online, so the unit counts as on only if its whole
            # capacity is online.
            relaxed_MW = self.solution[block.online_MW][run]
            on_threshold_MW = size_MW
        else:
            relaxed_MW = self.solution[block.output_MW][run]
            on_threshold_MW = rules.min_load * size_MW

        if relaxed_MW[0] < NEGLIGIBLE_MW or not self._can_run[unit, run].all():
            self.off[unit, run.start] = True
        elif relaxed_MW.min() > on_threshold_MW - NEGLIGIBLE_MW:
            self.on[unit, run] = True
        else:
            self._branch(unit, run)


class Controller:
    """The model predictive control of one plant through one year, which repeats at its end.

    Args:
        member_data: The year, on the control's steps.
        sizes: The plant's sizes.
        guide: The targets and prices that come from the year's plan.
    """

    def __init__(self, member_data: MemberData, sizes: Sizes, guide: Guide) -> None:
        settings = member_data.plant.study.operation
        assert settings is not None
        self._sizes = sizes
        self._guide = guide
        self._rules = member_data.rules
        self._parameters = _guided_parameters(member_data, guide.limit_prices_EUR)

        self._year_steps = len(member_data.steps)
        self._horizon_steps = min(60 * settings.horizon_h // settings.step_min, self._year_steps)
        interval_min = settings.interval_min or settings.step_min
        self.interval_steps = min(interval_min // settings.step_min, self._horizon_steps)

        self._switched_units = [
            unit
            for unit, rules in enumerate(self._rules)
            if rules.bind and sizes.units_MW[unit] > 0
        ]
        # The steps since each unit started, or 0 if it is off.
        self._steps_on = np.zeros(len(self._rules), int)
        self._rest_steps = np.zeros(len(self._rules), int)  # for which each must still stay off

        horizon = Steps(member_data.steps.length_h, self._horizon_steps)
        self.structure = horizon_structure(member_data, horizon)
        self._program = shared_program(self.structure)
        self._program.restart()

    def program(self) -> Program:
        """Return the program for the next plan. A benchmark overrides this to build a new one."""
        return self._program

    def _set_store_target(self, program: Program, end: int) -> None:
        """Set the store's target after `end` steps of the year, and the band of prices."""
        value_EUR = self._guide.stored_heat_EUR[end]
        band_EUR = max(_BAND * abs(value_EUR), _MIN_BAND_EUR_PER_MWH)
        # Ending below the target also pays for the worst miss of the limits. Otherwise the control
        # would empty the store to make up for having used more of a limit than planned.
        worst_uses = self._parameters.uses[..., end - 1].max(axis=1)
        worst_miss_EUR = float(self._parameters.miss_EUR @ worst_uses)

        model = program.model
        program.set(model.target_MWh, self._guide.level_MWh[end])
        program.set(model.below_EUR, value_EUR + band_EUR + worst_miss_EUR)
        program.set(model.above_EUR, value_EUR - band_EUR)

    def _relaxed_plan(self, first: int, level_MWh: float, use_so_far: Array) -> _Plan:
        """Return the relaxed plan for the horizon from step `first`, in the plant's state."""
        program = self.program()
        model = program.model
        whole_years, end = divmod(first + self._horizon_steps, self._year_steps)
        allowed_use = self._guide.allowed_use
        allowed_by_end = allowed_use[:, end] + whole_years * allowed_use[:, -1]
        window = np.arange(first, first + self._horizon_steps) % self._year_steps
        parameters = self._parameters.in_window(window)
        parameters._replace(budgets=allowed_by_end - use_so_far).load(program)

        program.set(model.size, self._sizes.vector)
        usable_MWh = parameters.stores[0].usable_share * self._sizes.storage_MWh
        program.set(model.start_MWh, np.clip(level_MWh, 0, usable_MWh))
        self._set_store_target(program, end)
        for unit, block in model.unit.items():
            if self._rules[unit].start_EUR_per_MW:
                was_on = self._steps_on[unit] > 0
                program.set(block.was_online_MW, self._sizes.units_MW[unit] * was_on)
        resting = np.arange(self._horizon_steps) < self._rest_steps[:, None]
        return _Plan(program, parameters, on=self._remaining_on_times(), off=resting)

    def _remaining_on_times(self) -> Commitment:
        """Return the steps of the horizon in which units that have started must stay on."""
        on = np.zeros((len(self._rules), self._horizon_steps), bool)
        for unit in self._switched_units:
            if self._steps_on[unit] > 0:
                remaining_steps = max(self._rules[unit].on_steps - self._steps_on[unit], 0)
                on[unit, :remaining_steps] = True
        return on

    def _count_step(self, plan: _Plan, unit: int, step: int) -> None:
        """Count a decided step towards a unit's least times, and let a unit that stops rest."""
        off_steps = self._rules[unit].off_steps
        if self._steps_on[unit] and plan.off[unit, step] and off_steps > 1:
            self._rest_steps[unit] = off_steps
            plan.rest(unit, slice(step, step + off_steps))
        self._rest_steps[unit] = max(self._rest_steps[unit] - 1, 0)
        self._steps_on[unit] = self._steps_on[unit] + 1 if plan.on[unit, step] else 0

    def plan(self, first: int, level_MWh: float, use_so_far: Array) -> SetPoints:
        """Plan from step `first`, and return the set-points of the next `interval_steps` steps.

        `level_MWh` is the store's present level, and `use_so_far` the use of each limit that
        applies. Call this for each interval in turn, as it keeps count of the units' on-times.
        """
        plan = self._relaxed_plan(first, level_MWh, use_so_far)
        for step in range(self.interval_steps):
            for unit in self._switched_units:
                if not (plan.on[unit, step] or plan.off[unit, step]):
                    run_steps = 1 if self._steps_on[unit] else self._rules[unit].on_steps
                    plan.commit(unit, slice(step, step + run_steps), self._sizes.units_MW[unit])
                self._count_step(plan, unit, step)

        outputs_MW = plan.outputs_MW()
        applied = slice(self.interval_steps)
        return SetPoints(outputs_MW[:, applied].clip(0), on=~plan.off[:, applied])


def run_year(controller: Controller, simulator: Simulator, member_data: MemberData) -> None:
    """Take the simulator through the year under the control. The simulator records the series."""
    step_count = len(member_data.steps)
    use_per_intake_MW = member_data.intake_uses[member_data.limited] * member_data.steps.length_h
    use_so_far = np.zeros(len(use_per_intake_MW))
    for first in range(0, step_count, controller.interval_steps):
        outputs_MW, on = controller.plan(first, simulator.tank.level_MWh, use_so_far)
        for step in range(first, min(first + controller.interval_steps, step_count)):
            simulator.advance(step, outputs_MW[:, step - first], on[:, step - first])
            use_so_far += use_per_intake_MW[..., step] @ simulator.intake_MW[:, step]
