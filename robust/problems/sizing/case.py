"""The sizing of the plant on one electricity grid, as a case of the pipeline.

A *member* is one draw of the uncertain inputs; the *expected* member has each at its expected
value. The *correction loop* (`simulation.correction`) adjusts the sizing model until its design
also meets the demand and the limits in a more detailed simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.problems.common.planning import PlanningCase
from robust.problems.sizing.batch import SizingBatch, SizingMember
from robust.problems.sizing.decision import REFERENCE, SizingDecision
from robust.problems.sizing.inputs.series import Conditions
from robust.problems.sizing.model.member_data import (
    Correction,
    ExpectedYear,
    MemberData,
    build_member_data,
)
from robust.problems.sizing.model.plant import Plant


@dataclass(frozen=True, eq=False)
class SizingCase(PlanningCase):
    """The plant on one grid, with what the correction loop has found if it has run."""

    name: str
    plant: Plant
    conditions: Conditions  # the series on the time steps of the sizing model
    # The series on the simulation's time steps, or None without `[operation]`.
    operation_conditions: Conditions | None
    expected: pd.DataFrame  # the expected member
    correction: Correction | None = None
    verified_nominal: SizingDecision | None = None  # the correction loop's last design

    batch_size = 1  # each member's year is a linear program of its own

    @property
    def reference(self) -> SizingDecision:
        """The decision to build gas alone, against which savings are measured."""
        return SizingDecision(self.plant.reference, gap=np.nan, search=REFERENCE)

    def member_data(self, member: pd.DataFrame) -> MemberData:
        """Return the numbers of one member, given as a table of one row.

        The expected member is *firm*: it must meet its limits. Any other member may miss a limit,
        and pays for the miss.
        """
        # Without uncertain inputs, every member is the expected one. Otherwise a drawn member has
        # more columns than `expected`, so it is never firm, even if it has the expected values.
        is_firm = self.expected.columns.empty or member.equals(self.expected)
        return build_member_data(
            self.plant, self.conditions, member, is_firm=is_firm, correction=self.correction
        )

    def expected_year(self, correction: Correction | None) -> ExpectedYear:
        """Return the expected member's numbers with this correction, at both step lengths."""

        def data_under(conditions: Conditions) -> MemberData:
            return build_member_data(
                self.plant, conditions, self.expected, is_firm=True, correction=correction
            )

        return ExpectedYear(
            sizing=data_under(self.conditions),
            operation=data_under(self.operation_conditions or self.conditions),
        )

    def batch(self, members: pd.DataFrame) -> SizingBatch:
        """Prepare these members, to find each one's design and to evaluate designs on them."""
        rows = [members.iloc[[position]] for position in range(len(members))]
        return SizingBatch(
            [SizingMember(self.member_data(row), self.verified_nominal) for row in rows]
        )

    def ensemble(self, members: pd.DataFrame) -> SizingBatch:
        """Prepare the training members, to find one design for all of them."""
        return self.batch(members)

    def decision_table(self, decisions: Sequence[SizingDecision]) -> pd.DataFrame:
        """Return a row for each decision, with its sizes, its `gap` and its `search`."""
        sizes = [decision.sizes.vector for decision in decisions]
        return pd.DataFrame(sizes, columns=self.plant.size_names).assign(
            gap=[decision.gap for decision in decisions],
            search=[decision.search for decision in decisions],
        )
