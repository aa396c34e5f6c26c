"""One member's year under given sizes: relaxed for a bound, or with each unit on or off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robust.lp.cuts import Cut
from robust.lp.program import Solution
from robust.problems.sizing.model.member_data import BIOMASS, MemberData
from robust.problems.sizing.model.plant import ENERGY
from robust.problems.sizing.model.program import (
    commit,
    numbers_of,
    outputs_MW,
    program_of,
    shape_of,
)
from robust.problems.sizing.model.rounding import Relaxed, rounded, within_budget
from samplers.core.arrays import Array


class NotSolvedError(Exception):
    """The solver gave up on a program that always has a solution."""


@dataclass(frozen=True)
class Dispatch:
    sizes: Array
    on: "np.ndarray | None"  # None if it is relaxed
    running_EUR: float  # with what the search pays for shortfalls
    model: Any
    solution: Solution

    def cash_EUR(self, setting: MemberData) -> float:
        """The yearly cost without shortfalls, whose price would flatter a gap."""
        shortfalls_EUR = float(self.solution[self.model.shortfalls_EUR])
        return max(
            abs(setting.investment.yearly_EUR(self.sizes) + self.running_EUR - shortfalls_EUR), 1.0
        )

    @property
    def outputs_MW(self) -> Array:
        return outputs_MW(self.model, self.solution)

    @property
    def level_MWh(self) -> Array:
        return self.solution[self.model.store.level_MWh]

    @property
    def discharge_MW(self) -> Array:
        return self.solution[self.model.store.discharge_MW]

    @property
    def unmet_MW(self) -> Array:
        return self.solution[self.model.unmet_MW]

    @property
    def spilled_MW(self) -> Array:
        return self.solution[self.model.spilled_MW]

    @property
    def limit_prices_EUR(self) -> Array:
        """What one more of each budget is worth."""
        return -self.solution.dual(self.model.limit)

    @property
    def stored_heat_EUR(self) -> Array:
        """What one more MWh in the store is worth in each step, counted as often as it recurs."""
        return -self.solution.dual(self.model.store.balance)

    @property
    def cut(self) -> Cut:
        """The tangent of the running cost over the sizes, in EUR."""
        return Cut.tangent(self.sizes, self.running_EUR, self.solution.slope(self.model.size))


class Dispatcher:
    """All share one program. Each keeps its own basis, and the cuts of its relaxed solves."""

    _loaded: "Dispatcher | None" = None

    def __init__(self, setting: MemberData) -> None:
        self.setting, self.numbers = setting, numbers_of(setting)
        self.cuts: list[Cut] = []
        self._program = program_of(shape_of(setting))
        self._basis: Any = None

    def solve(self, sizes: Array, on: "np.ndarray | None" = None) -> Dispatch:
        program, rules = self._program, self.setting.rules
        if Dispatcher._loaded is not self:
            Dispatcher._loaded = self
            self.numbers.load(program)
            program.restart(self._basis)
        program.set(program.model.size, sizes)
        free = np.zeros(self.numbers.prices_EUR_per_MWh.shape, bool)
        commit(program, rules, *((free, free) if on is None else (on, ~on)))
        if not (solution := program.solve()).found:
            raise NotSolvedError(f"the year's operation ended as {solution.status}")
        self._basis = program.basis()
        dispatch = Dispatch(sizes, on, solution.objective, program.model, solution)
        if on is None:
            self.cuts.append(dispatch.cut)
        return dispatch

    def committed(self, relaxed: Dispatch) -> Dispatch:
        setting, units = self.setting, relaxed.model.unit.values()
        none = np.zeros(len(setting.steps))
        online = [relaxed.solution[u.online_MW] if hasattr(u, "online_MW") else none for u in units]
        plan = Relaxed(
            relaxed.outputs_MW, np.array(online), relaxed.discharge_MW, relaxed.level_MWh
        )
        step_h = setting.steps.length_h
        on = rounded(plan, setting.rules, relaxed.sizes, setting.demand_MW, step_h)
        if BIOMASS in setting.limited:
            least_MW = relaxed.sizes[:ENERGY] * [one.min_load for one in setting.rules]
            forced = least_MW[:, None] * setting.uses[BIOMASS] * setting.steps.hours
            on = within_budget(on, setting.rules, plan.outputs_MW, forced, setting.budgets[BIOMASS])
        return self.solve(relaxed.sizes, on)
