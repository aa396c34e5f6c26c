"""The members of a sizing case, for which designs are found and on which they are evaluated.

A *member* is one draw of the uncertain inputs, and a *design* is a set of sizes. The expected
member's year is *firm*: it must meet the demand and the limits, whereas other members pay for a
miss. A *gap* is the proven distance from the optimum, as a share of the yearly cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from robust.analysis.cross_application import ELIGIBLE, NOT_SOLVED, Outcomes
from robust.analysis.risk import Risk
from robust.problems.sizing.decision import REFERENCE, SizingDecision
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher, NotSolvedError
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import (
    misses,
    outcomes,
    planned_year,
    reference_EUR,
    reference_year,
)
from robust.problems.sizing.search.design import find_design, find_dispatch

EvaluationRow: TypeAlias = dict[str, Any]  # a row of the table `evaluations`, by column


class SizingMember:
    """One member, with the solver of its year and the evaluations that it has made so far.

    Args:
        member_data: The member's numbers.
        verified_nominal: The design that the correction loop has simulated, if it has run. It is
            returned as the optimum of the expected year, without a new search.
    """

    def __init__(
        self, member_data: MemberData, verified_nominal: SizingDecision | None = None
    ) -> None:
        self._member_data = member_data
        self._verified_nominal = verified_nominal
        self.dispatcher = Dispatcher(member_data)
        self._rows_by_sizes: dict[bytes, EvaluationRow] = {}

    def optimise(self, start: SizingDecision | None) -> SizingDecision:
        """Return the best design for this member alone, searched from the sizes of `start`."""
        is_firm = self._member_data.is_firm
        if is_firm and self._verified_nominal:
            return self._verified_nominal

        start_sizes = None if start is None or start.search == REFERENCE else start.sizes
        try:
            design = find_design([self.dispatcher], Risk(), start_sizes)
        except NotSolvedError:
            return SizingDecision(self._member_data.plant.reference, np.nan, NOT_SOLVED)
        dispatch = design.best.dispatches[0]
        self._rows_by_sizes[dispatch.sizes.vector.tobytes()] = self._row(dispatch, design.gap)
        return SizingDecision.from_design(design, with_commitment=is_firm)

    def operate(self, decision: SizingDecision) -> tuple[Dispatch, float]:
        """Return the year's dispatch under a decision's sizes, and its optimality gap."""
        if self._member_data.is_firm and decision.on is not None:
            return self.dispatcher.solve(decision.sizes, decision.on), decision.gap
        return find_dispatch(self.dispatcher, decision.sizes)

    def _row(self, dispatch: Dispatch, gap: float) -> EvaluationRow:
        """Return the evaluation of a dispatch, whose saving is net of the penalty for misses."""
        member_data = self._member_data
        figures = outcomes(member_data, planned_year(member_data, dispatch))
        saving_EUR = reference_EUR(member_data) - figures["cost_EUR"] - figures["penalty_EUR"]
        return {"status": "ok", "saving_EUR": saving_EUR, **figures, "gap": gap, ELIGIBLE: True}

    def _reference_row(self) -> EvaluationRow:
        """Return the row of gas alone, which may be recommended only if it is a valid design."""
        member_data = self._member_data
        plant = member_data.plant
        year = reference_year(member_data)
        can_be_built = year.sizes.clip(plant.smallest, plant.largest).equals(year.sizes)
        can_follow_load = not member_data.rules[plant.gas].bind
        is_eligible = can_be_built and can_follow_load and not misses(member_data, year).any()
        figures = outcomes(member_data, year) | {"penalty_EUR": 0.0}
        return {"status": "ok", "saving_EUR": 0.0, **figures, "gap": 0.0, ELIGIBLE: is_eligible}

    def _unsolved_row(self) -> EvaluationRow:
        """Return a row with all the usual columns, but NaN in each, for a solve that failed."""
        return dict.fromkeys(self._reference_row(), np.nan) | {"status": NOT_SOLVED, ELIGIBLE: True}

    def evaluate(self, decision: SizingDecision) -> EvaluationRow:
        """Return the saving and the indicators of a decision, with this member's best operation."""
        if decision.search == REFERENCE:
            return self._reference_row()
        if decision.search == NOT_SOLVED:
            return self._unsolved_row()

        key = decision.sizes.vector.tobytes()
        if key not in self._rows_by_sizes:
            try:
                dispatch, gap = self.operate(decision)
            except NotSolvedError:
                return self._unsolved_row()
            self._rows_by_sizes[key] = self._row(dispatch, gap)
        return self._rows_by_sizes[key]


@dataclass
class SizingBatch:
    """Some members of one case. It serves the pipeline both as a `Batch` and as an `Ensemble`."""

    members: list[SizingMember]
    warnings: list[str] = field(default_factory=list)

    def optimise_each(self, starts: Sequence[SizingDecision] | None) -> list[SizingDecision]:
        """Return each member's own best design, searched from its start if there is one."""
        if not starts:
            return [member.optimise(None) for member in self.members]
        return [member.optimise(start) for member, start in zip(self.members, starts, strict=True)]

    def evaluate(self, decisions: Sequence[SizingDecision]) -> Outcomes:
        """Return the outcomes of each member under its decision, as an array for each column."""
        pairs = zip(self.members, decisions, strict=True)
        rows = [member.evaluate(decision) for member, decision in pairs]
        return {column: np.array([row[column] for row in rows]) for column in rows[0]}

    def optimise(self, risk: Risk, starts: Sequence[SizingDecision]) -> SizingDecision:
        """Return the one design that is best for all members, searched from `starts[-1]`."""
        start = starts[-1]
        try:
            design = find_design([member.dispatcher for member in self.members], risk, start.sizes)
        except NotSolvedError:
            return replace(start, gap=np.nan, search=NOT_SOLVED)
        return SizingDecision.from_design(design, with_commitment=False)
