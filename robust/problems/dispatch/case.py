"""One day or range of days with one plant, as the pipeline searches and evaluates it.

A *member* is one draw of the uncertain inputs, and a row of the `members` tables.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from robust.analysis.risk import Risk
from robust.plant.recourse.following import Setpoints
from robust.problems.dispatch.case_tables import case_tables, plans_table
from robust.problems.dispatch.operation import Operation
from robust.problems.dispatch.outlook import Outlook
from robust.problems.dispatch.plan import Plan, setpoints_of
from robust.problems.dispatch.schema import DispatchSection
from robust.problems.dispatch.search.mpc import Controller
from robust.problems.dispatch.search.robust_plan import RobustSearch
from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import HOUR_S
from samplers.draws.members import in_batches

# A batch has at most this many members, and this many steps of all its members together. Both are
# tuning choices, and the second bounds the memory.
_MAX_BATCH_SIZE = 64
_MAX_BATCH_STEPS = 150_000
_ROUNDING = 1e-6  # a smaller gap, or fewer MWh, is a solver's rounding


def gap_warnings(plans: Mapping[str, Plan], section: DispatchSection) -> list[str]:
    """Return a warning for each named plan whose search has run out of time."""
    # The solver's gap is a share of the cost less the stored heat's value, and so differs a little.
    return [
        f"`{name}` is only proven to be within {100 * plan.gap:.2g} % of the least cost. Raise "
        "dispatch.time_limit_s."
        for name, plan in plans.items()
        if plan.gap > 2 * section.gap + _ROUNDING
    ]


class DispatchCase:
    """A case whose decisions are plans."""

    searches_locally = False  # each member's own optimum is exact

    def __init__(self, name: str, outlook: Outlook) -> None:
        self.name = name
        self.outlook = outlook
        self.batch_size = int(np.clip(_MAX_BATCH_STEPS // len(outlook.edges_s), 1, _MAX_BATCH_SIZE))

    @cached_property
    def _expected(self) -> Operation:
        return self.outlook.operation(self.outlook.expected)

    @cached_property
    def reference(self) -> Plan:
        """The plant without its stores, which meets each load at the least cost."""
        (plan,) = Plan.each_of(self._expected.without_stores)
        idle = np.zeros((len(self.outlook.plant.stores), plan.output_MW.shape[1]))
        return replace(plan, discharge_MW=idle, level_MWh=idle, is_reference=True)

    def load_kernels(self) -> None:
        """Compile or load the kernels, by following the plan that gives no heat."""
        self._expected.follow(Setpoints.idle(self._expected.terms))

    def batch(self, members: pd.DataFrame) -> Operation:
        """Prepare a few members, to find each one's optimum and to evaluate plans on them."""
        return self.outlook.operation(self.outlook.forcing(members))

    def ensemble(self, members: pd.DataFrame) -> RobustSearch:
        """Prepare the training members, to find one plan for all of them."""
        return RobustSearch(self.batch(members), self._expected)

    def policy_start(self, training: pd.DataFrame, known: Sequence[Plan]) -> Plan:
        """Return the plan with the best mean saving, which the controller follows at first."""
        plans = [plan for plan in known if not plan.is_reference] or self._expected.optimise_each()
        return self.ensemble(training).best_of(plans, Risk())

    def policy(self, training: pd.DataFrame, start: Plan) -> Controller:
        """Return the controller of `mpc` (model predictive control), which keeps planning anew."""
        return Controller(self.outlook, training, start)

    def trace(
        self, members: pd.DataFrame, decision: Plan
    ) -> tuple[pd.DatetimeIndex, dict[str, Array]]:
        """Return the hours, and the load and the stored heat under a plan by [hour, member]."""
        operation = self.batch(members)
        level_MWh = operation.follow(setpoints_of([decision])).dispatch.level_MWh.sum(axis=0)
        by_step = {
            "load_MW": operation.load_MW,
            "level_MWh": level_MWh * (not decision.is_reference),
        }
        edges_s = self.outlook.edges_s
        hours_s = time_grid(edges_s[0], edges_s[-1], step_s=HOUR_S, anchor_s=edges_s[0])
        hourly = {
            name: Series(edges_s, values).held_means(hours_s) for name, values in by_step.items()
        }
        return to_stamps(hours_s[:-1], self.outlook.study.timezone), hourly

    def size(self, members: pd.DataFrame) -> Array:
        """Return each member's load in MWh."""
        step_h = self.outlook.study.dispatch.step_s / HOUR_S
        batches = in_batches(members, self.batch_size)
        sums_MW = [self.outlook.forcing(rows).load_MW.sum(axis=0) for rows in batches]
        return np.asarray(step_h * np.hstack(sums_MW))

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Plan]) -> list[str]:
        """Warn of a search that ran out of time, and of an expected load that cannot be met."""
        study = self.outlook.study
        warnings = gap_warnings(decisions, study.dispatch)
        (unmet_MWh,) = self._expected.terms.step_h * self._expected.without_stores.unmet_MW.sum(
            axis=0
        )
        if unmet_MWh > _ROUNDING:
            price = study.money.amount(study.dispatch.unmet_price_EUR_per_MWh)
            warnings.append(
                f"the units alone leave {unmet_MWh:,.3g} MWh of the expected load unmet. Costs and "
                f"savings count each MWh that is unmet at {price}, which is no cash."
            )
        return warnings

    def decision_table(self, decisions: Sequence[Plan]) -> pd.DataFrame:
        """Return a row for each step of each plan, indexed by the plan's position."""
        return plans_table(self.outlook, decisions)

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Plan
    ) -> dict[str, pd.DataFrame]:
        """Return the tables that the figures need of this case and its recommended plan."""
        return case_tables(self.outlook, members, expected, decision)
