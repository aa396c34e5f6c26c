"""The case of a shifting study, through which the pipeline searches and evaluates plans.

A case is one setting that is studied. A shifting study has only one: its year of typical days. A
*plan* says how much earlier each consumer starts its heating (its *shift*), and what is
built. A *member* is one draw of the uncertain inputs. The *run-in* is the time that is simulated
before a day, so that the network's temperatures settle.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Outcomes
from robust.analysis.risk import Risk
from robust.physics.simd.lanes import LANES
from robust.problems.common.planning import PlanningCase
from robust.problems.shifting import tables
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import PlanEvaluator
from robust.problems.shifting.model.outcomes import Totals, operate, outcomes_against, totals
from robust.problems.shifting.model.plan import Plan
from robust.problems.shifting.schema import CASE
from robust.problems.shifting.search.response_search import adapt_plans
from samplers.buildings.warm_up import STEP_S

# Savings are verified with steps that are at least this many times shorter.
_STEP_REFINEMENT = 3
# With the shorter steps, a saving may change without a warning by 5 % of itself or by 0.02 % of the
# yearly cost, whichever is more. These tolerances and the refinement are tuning choices.
_SAVING_TOLERANCE = 0.05
_COST_TOLERANCE = 2e-4


class ShiftingBatch:
    """Some members, for which plans are searched and evaluated.

    It implements both the `Batch` and the `Ensemble` protocol of `robust.problems.base`.
    """

    def __init__(self, case: "ShiftingCase", members: pd.DataFrame) -> None:
        self.warnings: list[str] = []
        self._case = case
        self._district = case.district
        self._members = case.district.members(members)
        # A cache of yearly totals, keyed by the member's position and the plan's key.
        self._totals: dict[tuple[int, Hashable], Totals] = {}

    def optimise_each(self, starts: Sequence[Plan] | None) -> list[Plan]:
        """Return each member's best plan, searched from that member's initial plan in `starts`.

        The pipeline passes no `starts` only for the expected member, which has every input at its
        expected value. Its best plan is already known: it is the case's `nominal`.
        """
        if starts is None:
            return [self._case.nominal] * len(self._members)
        return [
            self._search([member], Risk(), [start])
            for member, start in zip(self._members, starts, strict=True)
        ]

    def optimise(self, risk: Risk, starts: Sequence[Plan]) -> Plan:
        """Return one plan for all members, searched for the best risk measure of their savings."""
        return self._search(self._members, risk, starts)

    def _search(self, members: list[Member], risk: Risk, starts: Sequence[Plan]) -> Plan:
        """Search for each plant that is among `starts`, and return the best plan of all."""
        results = []
        for plant in dict.fromkeys(plan.plant for plan in starts):
            evaluator = PlanEvaluator(self._district, members, risk, plant=plant)
            results.append(adapt_plans(evaluator, [plan for plan in starts if plan.plant == plant]))
        best_plan, _ = max(results, key=lambda result: result[1])
        return best_plan

    def _totals_of(self, plans: Sequence[Plan]) -> list[Totals]:
        """Return each member's totals under its plan, and work out only those that are new."""
        keys = [(row, plan.key) for row, plan in enumerate(plans)]
        new_rows = [row for row, key in enumerate(keys) if key not in self._totals]
        if new_rows:
            years = operate(self._district, [(self._members[row], plans[row]) for row in new_rows])
            for row, year in zip(new_rows, years, strict=True):
                self._totals[keys[row]] = totals(self._district, year)
        return [self._totals[key] for key in keys]

    def evaluate(self, decisions: Sequence[Plan]) -> Outcomes:
        """Return the saving and the other outcomes of each member under its plan."""
        reference_totals = self._totals_of([self._case.reference] * len(decisions))
        plan_totals = self._totals_of(decisions)
        rows = [
            outcomes_against(self._district, *pair)
            for pair in zip(plan_totals, reference_totals, strict=True)
        ]
        return {
            "status": np.full(len(rows), "ok"),
            **{name: np.array([row[name] for row in rows]) for name in rows[0]},
            "cut_short": np.array([plan.cut_short for plan in decisions]),
        }


def differs_much(outcomes: Outcomes, checked_EUR: float, share: float) -> bool:
    """Return whether one member's saving is off a check's by more than a share of the latter."""
    tolerance_EUR = max(share * abs(checked_EUR), _COST_TOLERANCE * abs(outcomes["cost_EUR"][0]))
    return bool(abs(outcomes["saving_EUR"][0] - checked_EUR) > tolerance_EUR)


def _finer_step_s(step_s: int) -> int:
    """Return the simulator's step for `verify`, about a third of `step_s` or shorter.

    It is the longest such step that divides the building model's step, `STEP_S`.
    """
    longest_s = max(step_s // _STEP_REFINEMENT, 1)
    return max(seconds for seconds in range(1, longest_s + 1) if STEP_S % seconds == 0)


def _refine(district: District, step_s: int) -> District:
    """Return the district with this step and twice the run-in, on the days that have shifts."""
    has_shifts = district.max_shifts.any(axis=1)
    steps_s = np.where(has_shifts, step_s, district.study.numerics.step_s)
    run_ins_s = np.where(has_shifts, 2, 1) * district.run_in_s
    return replace(district, step_s=tuple(steps_s.tolist()), run_in_s=tuple(run_ins_s.tolist()))


@dataclass(eq=False)
class ShiftingCase(PlanningCase):
    """The year of typical days, as the pipeline's `Case`."""

    district: District
    reference: Plan  # no shifts and no extension; savings are measured against this plan
    nominal: Plan  # the best plan for the expected inputs, which `ShiftingProblem.explore` finds
    name: str = CASE
    batch_size: int = LANES  # the number of members that the simulator runs at once

    def batch(self, members: pd.DataFrame) -> ShiftingBatch:
        """Prepare members, to search plans for each or for all and to evaluate plans on them."""
        return ShiftingBatch(self, members)

    ensemble = batch  # `ShiftingBatch` serves as the pipeline's `Ensemble` too

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Plan]) -> list[str]:
        """Return a warning for each saving that shorter steps and a longer run-in would change."""
        step_s = _finer_step_s(self.district.study.numerics.step_s)
        usual_batch = self.batch(member)
        fine_batch = replace(self, district=_refine(self.district, step_s)).batch(member)

        money = self.district.study.money
        warnings = []
        for name, plan in decisions.items():
            outcomes = usual_batch.evaluate([plan])
            saving_EUR = outcomes["saving_EUR"][0]
            fine_saving_EUR = fine_batch.evaluate([plan])["saving_EUR"][0]
            if differs_much(outcomes, fine_saving_EUR, _SAVING_TOLERANCE):
                warnings.append(
                    f"`{name}` saves {money.amount(saving_EUR, ',.0f')} for the expected inputs, "
                    f"but {fine_saving_EUR * money.per_EUR:,.0f} in steps of {step_s} s. "
                    "Shorten numerics.step_s."
                )
        return warnings

    def decision_table(self, decisions: Sequence[Plan]) -> pd.DataFrame:
        """Return the plans as rows of one table, indexed by their position in the sequence."""
        plan_tables = {
            position: tables.plan_table(self.district, plan)
            for position, plan in enumerate(decisions)
        }
        return pd.concat(plan_tables).droplevel(1)

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Plan
    ) -> dict[str, pd.DataFrame]:
        """Return the operation, the dispatch and the comfort of a plan, for the expected inputs."""
        district = self.district
        (member,) = district.members(expected)
        reference_year, year = operate(district, [(member, self.reference), (member, decision)])
        return {
            "operation": tables.operation_table(district, year, reference_year),
            "dispatch": tables.dispatch_table(district, year),
            "comfort": tables.comfort_table(district, decision),
        }
