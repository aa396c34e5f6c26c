"""One member's year under given sizes: relaxed for a bound, or with each unit on or off.

A *commitment* says in which steps each unit is on. Once it is fixed, the year's operation is a
linear program. The *relaxation* leaves it open and lets each unit run at any load, which is a
linear program too, and never costs more than any commitment does.

A *member* is one draw of the uncertain inputs. A *dispatch* is the output of each unit and of the
store in each step. *Shortfalls* are unmet heat, dumped heat and missed limits, which all have a
price. A *cut* is a linear lower bound on the running cost as a function of the sizes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from robust.lp.cuts import Cut
from robust.lp.program import Solution
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment, can_run
from robust.problems.sizing.model.program import (
    Parameters,
    dumped_variables,
    read_levels_MWh,
    read_outputs_MW,
    shared_program,
    year_structure,
)
from robust.problems.sizing.model.rounding import RelaxedPlan, round_commitment, trim_to_budget
from robust.problems.sizing.model.sizes import Sizes
from samplers.core.arrays import Array


class NotSolvedError(Exception):
    """The solver gave up on a program that always has a solution."""


@dataclass(frozen=True)
class Dispatch:
    """The cheapest operation of one member's year, for given sizes and a given commitment."""

    sizes: Sizes
    on: Commitment | None  # None in the relaxation
    running_EUR: float  # the yearly running cost, including the price of shortfalls
    model: Any
    solution: Solution

    def cash_EUR(self, member_data: MemberData) -> float:
        """Return the yearly cost without shortfalls, which is the denominator of optimality gaps.

        The high price of shortfalls would make a gap look smaller than it is. The result is an
        absolute value of at least 1 EUR, so that it is safe to divide by.
        """
        investment_EUR = member_data.investment.yearly_EUR(self.sizes)
        shortfalls_EUR = float(self.solution[self.model.shortfalls_EUR])
        return max(abs(investment_EUR + self.running_EUR - shortfalls_EUR), 1.0)

    @property
    def outputs_MW(self) -> Array:
        """The heat that the units deliver, by [unit, step]."""
        return read_outputs_MW(self.model, self.solution)

    @property
    def online_MW(self) -> Array:
        """The capacity that is switched on, indexed by [unit, step].

        The model tracks it only for units with a cost of starting. It is 0 for the other units.
        """
        online_MW = np.zeros((len(self.model.unit), len(self.model.demand_MW)))
        for index, unit in self.model.unit.items():
            if hasattr(unit, "online_MW"):
                online_MW[index] = self.solution[unit.online_MW]
        return online_MW

    @property
    def levels_MWh(self) -> Array:
        """The heat in each store at the end of each step, by [store, step]."""
        return read_levels_MWh(self.model, self.solution)

    @property
    def discharge_MW(self) -> Array:
        """The heat that all stores give in each step, which is negative while they charge."""
        by_store = [self.solution[store.discharge_MW] for store in self.model.store.values()]
        return np.asarray(np.sum(by_store, axis=0))

    @property
    def unmet_MW(self) -> Array:
        """The demand that is not met in each step."""
        return self.solution[self.model.unmet_MW]

    @property
    def spilled_MW(self) -> Array:
        """The heat that is dumped in each step."""
        dumped_MW = [self.solution[variable] for variable in dumped_variables(self.model)]
        return np.asarray(np.sum(dumped_MW, axis=0))

    @property
    def limit_prices_EUR(self) -> Array:
        """The shadow price of each limit that applies: what one more unit of its budget saves."""
        return -self.solution.dual(self.model.limit)

    @property
    def stored_heat_EUR(self) -> Array:
        """The value of one more MWh in the first store in each step, in EUR a year.

        If the steps span less than a year, the value counts once for each time that they repeat.
        """
        return -self.solution.dual(self.model.store[0].balance)

    @property
    def cut(self) -> Cut:
        """The tangent of the running cost in EUR as a function of the sizes."""
        slopes = self.solution.slope(self.model.size)
        return Cut.tangent(self.sizes.vector, self.running_EUR, slopes)


def cheapest(*dispatches: Dispatch) -> Dispatch:
    """Return the dispatch with the least running cost, and the first of several that tie."""
    return min(dispatches, key=lambda dispatch: dispatch.running_EUR)


class Dispatcher:
    """The solver of one member's year, for one set of sizes after another.

    All dispatchers of a process share one program. Each dispatcher keeps its own simplex basis for
    warm starts, and collects in `cuts` the Benders cuts of all its relaxed solves.
    """

    _loaded: "Dispatcher | None" = None  # the one whose parameters were loaded last

    def __init__(self, member_data: MemberData) -> None:
        self.member_data = member_data
        self.parameters = Parameters.of(member_data)
        self.cuts: list[Cut] = []
        self._program = shared_program(year_structure(member_data))
        self._basis: Any = None

    def solve(self, sizes: Sizes, on: Commitment | None = None) -> Dispatch:
        """Solve the year for these sizes, under the commitment `on` or else relaxed."""
        program = self._program
        if Dispatcher._loaded is not self:
            Dispatcher._loaded = self
            self.parameters.load(program)
            program.restart(self._basis)

        program.set(program.model.size, sizes.vector)
        if on is None:
            never = np.zeros(self.parameters.prices_EUR_per_MWh.shape, bool)
            self.parameters.set_commitment(program, on=never, off=never)
        else:
            self.parameters.set_commitment(program, on=on, off=~on)

        solution = program.solve()
        if not solution.is_feasible:
            raise NotSolvedError(f"the year's operation ended as {solution.status}")
        self._basis = program.basis()
        dispatch = Dispatch(sizes, on, solution.objective, program.model, solution)
        if on is None:
            self.cuts.append(dispatch.cut)
        return dispatch

    def solve_rounded(self, relaxed: Dispatch) -> Dispatch:
        """Round a relaxed dispatch to a commitment, and solve the year again under that."""
        member_data = self.member_data
        rules = member_data.rules
        steps = member_data.steps
        sizes = relaxed.sizes
        plan = RelaxedPlan(
            relaxed.outputs_MW,
            relaxed.online_MW,
            relaxed.discharge_MW,
            relaxed.levels_MWh.sum(axis=0),
            can_run(rules, member_data.available),
        )
        open_MW = np.maximum(member_data.demand_MW - member_data.must_take_MW(sizes), 0)
        on = round_commitment(plan, rules, member_data.usable(sizes), open_MW, steps.length_h)

        # The minimum loads alone must not burn more of a fuel than the year's budget.
        for limit in member_data.rationed:
            min_load_MW = sizes.units_MW * [unit_rules.min_load for unit_rules in rules]
            forced_MWh = min_load_MW[:, None] * member_data.uses[limit] * steps.hours
            budget_MWh = member_data.budgets[limit]
            on = trim_to_budget(on, rules, plan.outputs_MW, forced_MWh, budget_MWh)
        return self.solve(sizes, on)
