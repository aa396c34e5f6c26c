"""One member's year under given sizes: relaxed for a bound, or with each unit on or off.

A *commitment* says in which steps each unit is on. Once it is fixed, the year's operation is a
linear program. The *relaxation* leaves it open and lets each unit run at any load, which is a
linear program too, and never costs more than any commitment does.

The compiled dispatch solves both where it is exact, and the Pyomo model does otherwise. A *member*
is one draw of the uncertain inputs. A *cut* is a linear lower bound on the running cost as a
function of the sizes.
"""

from typing import Protocol

import numpy as np

from robust.lp.cuts import Cut
from robust.problems.sizing.model.compiled_year import CompiledYear, suits_compiled
from robust.problems.sizing.model.dispatch import Dispatch
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment, can_run
from robust.problems.sizing.model.rounding import RelaxedPlan, round_commitment, trim_to_budget
from robust.problems.sizing.model.sizes import Sizes


class _Year(Protocol):
    def solve(self, sizes: Sizes, on: Commitment | None) -> Dispatch: ...


def _year_of(member_data: MemberData) -> _Year:
    if suits_compiled(member_data):
        return CompiledYear(member_data)
    # Pyomo takes long to import, and many plants do without it.
    from robust.problems.sizing.model.program_year import ProgramYear

    return ProgramYear(member_data)


class Dispatcher:
    """The solver of one member's year, which collects in `cuts` those of its relaxed solves."""

    def __init__(self, member_data: MemberData) -> None:
        self.member_data = member_data
        self.cuts: list[Cut] = []
        self._year = _year_of(member_data)

    def solve(self, sizes: Sizes, on: Commitment | None = None) -> Dispatch:
        """Solve the year for these sizes, under the commitment `on` or else relaxed."""
        dispatch = self._year.solve(sizes, on)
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
