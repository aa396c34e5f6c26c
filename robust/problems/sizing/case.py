"""The sizing of the plant on one electricity grid, as a case of the pipeline.

A *member* is one draw of the uncertain inputs; the *expected* member has each at its expected
value. The *correction loop* (`simulation.correction`) adjusts the sizing model until its design
also meets the demand and the limits in a more detailed simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from robust.problems.common.planning import PlanningCase
from robust.problems.sizing.batch import SizingBatch, SizingMember
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.member_data import (
    Correction,
    ExpectedYear,
    MemberData,
    build_member_data,
)
from robust.problems.sizing.model.plant import Plant
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import YearEnsemble
from scenarios.plant.description import STANDING


@dataclass(frozen=True, eq=False)
class SizingCase(PlanningCase):
    """The plant on one grid, with what the correction loop has found if it has run."""

    name: str
    plants: dict[str, Plant]  # what stands, and then each option
    years: YearEnsemble  # the series on the time steps of the sizing model
    operation_years: YearEnsemble | None  # the same on the simulator's steps, with `[operation]`
    inputs: list[UncertainInput]
    expected: pd.DataFrame  # the expected member
    correction: Correction | None = None
    verified_nominal: SizingDecision | None = None  # the correction loop's last design

    batch_size = 1  # each member's year is a linear program of its own

    @property
    def plant(self) -> Plant:
        """The plant that stands."""
        return self.plants[STANDING]

    @property
    def reference(self) -> SizingDecision:
        """The decision to keep what stands, against which savings are measured."""
        return SizingDecision.as_given(self.plant)

    def member_data(self, member: pd.DataFrame, plant: Plant | None = None) -> MemberData:
        """Return the numbers of one member, given as a table of one row, with a plant.

        The expected member is *firm*: it must meet its limits. Any other member may miss a limit,
        and pays for the miss.
        """
        # Without uncertain inputs, every member is the expected one. Otherwise a drawn member has
        # more columns than `expected`, so it is never firm, even if it has the expected values.
        is_firm = self.expected.columns.empty or member.equals(self.expected)
        return build_member_data(
            plant or self.plant,
            self.years,
            member,
            self.inputs,
            is_firm=is_firm,
            correction=self.correction,
        )

    def expected_year(self, correction: Correction | None, plant: str = STANDING) -> ExpectedYear:
        """Return the expected member's numbers with this correction, at both step lengths."""

        def data_under(years: YearEnsemble) -> MemberData:
            return build_member_data(
                self.plants[plant],
                years,
                self.expected,
                self.inputs,
                is_firm=True,
                correction=correction,
            )

        return ExpectedYear(
            sizing=data_under(self.years),
            operation=data_under(self.operation_years or self.years),
        )

    def member(self, member: pd.DataFrame) -> SizingMember:
        """Prepare one member, given as a table of one row."""
        return SizingMember(self.plants, partial(self.member_data, member), self.verified_nominal)

    def batch(self, members: pd.DataFrame) -> SizingBatch:
        """Prepare these members, to find each one's design and to evaluate designs on them."""
        rows = [members.iloc[[position]] for position in range(len(members))]
        return SizingBatch([self.member(row) for row in rows])

    def ensemble(self, members: pd.DataFrame) -> SizingBatch:
        """Prepare the training members, to find one design for all of them."""
        return self.batch(members)

    def decision_table(self, decisions: Sequence[SizingDecision]) -> pd.DataFrame:
        """Return a row for each decision, with its sizes, `gap`, `search` and any `option`."""
        rows = []
        for decision in decisions:
            row: dict[str, float | str] = {
                **self.plants[decision.plant].size_columns(decision.sizes)
            }
            row |= {"gap": decision.gap, "search": decision.search}
            if self.plant.study.options:
                row["option"] = "" if decision.plant == STANDING else decision.plant
            rows.append(row)
        return pd.DataFrame(rows)
