"""One grid's sizing: the three operations that the pipeline asks for.

A decision is a dict: the `sizes`, the proven `gap` and how its `search` ended. The design for the
expected year also has the units' `on` and off, with which it meets the limits there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, NOT_SOLVED, Decision, Outcomes
from robust.analysis.risk import Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.sizing.inputs.reading import Conditions
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher, NotSolvedError
from robust.problems.sizing.model.member_data import Correction, MemberData, build_member_data
from robust.problems.sizing.model.outcomes import (
    gas_alone,
    misses,
    outcomes,
    planned,
    reference_EUR,
)
from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.search.design import Design, design, operate

_REFERENCE = "reference"


def decision_of(found: Design, *, with_on: bool) -> Decision:
    on = found.point.dispatches[0].on if with_on else None
    return {"sizes": found.point.sizes, "gap": found.gap, "search": found.search, "on": on}


class Member:
    def __init__(self, setting: MemberData, nominal: Decision | None) -> None:
        self.setting, self._nominal = setting, nominal
        self.dispatcher = Dispatcher(setting)
        self._known: dict[bytes, dict[str, Any]] = {}

    def optimum(self, start: Decision | None) -> Decision:
        if self.setting.is_firm and self._nominal:
            return self._nominal
        sizes = None if start is None or start["search"] == _REFERENCE else start["sizes"]
        try:
            found = design([self.dispatcher], Risk(), sizes)
        except NotSolvedError:
            return {"sizes": self.setting.plant.reference, "gap": np.nan, "search": NOT_SOLVED}
        dispatch = found.point.dispatches[0]
        self._known[dispatch.sizes.tobytes()] = self._row(dispatch, found.gap)
        return decision_of(found, with_on=self.setting.is_firm)

    def dispatch(self, decision: Decision) -> tuple[Dispatch, float]:
        """And its gap."""
        sizes = decision["sizes"]
        if self.setting.is_firm and decision.get("on") is not None:
            return self.dispatcher.solve(sizes, decision["on"]), decision["gap"]
        found, bound_EUR = operate(self.dispatcher, sizes)
        return found, max(found.running_EUR - bound_EUR, 0) / found.cash_EUR(self.setting)

    def _row(self, dispatch: Dispatch, gap: float) -> dict[str, Any]:
        found = outcomes(self.setting, planned(self.setting, dispatch))
        saving_EUR = reference_EUR(self.setting) - found["cost_EUR"] - found["penalty_EUR"]
        return {"status": "ok", "saving_EUR": saving_EUR, **found, "gap": gap, ELIGIBLE: True}

    def _reference_row(self) -> dict[str, Any]:
        setting, plant = self.setting, self.setting.plant
        year = gas_alone(setting)
        can_be_built = (year.sizes >= plant.smallest).all() and (year.sizes <= plant.largest).all()
        is_free = not setting.rules[plant.gas].bind
        eligible = bool(can_be_built and is_free and not misses(setting, year).any())
        found = outcomes(setting, year) | {"penalty_EUR": 0.0}
        return {"status": "ok", "saving_EUR": 0.0, **found, "gap": 0.0, ELIGIBLE: eligible}

    def outcome(self, decision: Decision) -> dict[str, Any]:
        if decision["search"] == _REFERENCE:
            return self._reference_row()
        failed = {"status": NOT_SOLVED, ELIGIBLE: True}
        if decision["search"] == NOT_SOLVED:
            return dict.fromkeys(self._reference_row(), np.nan) | failed
        if (key := decision["sizes"].tobytes()) not in self._known:
            try:
                self._known[key] = self._row(*self.dispatch(decision))
            except NotSolvedError:
                return dict.fromkeys(self._reference_row(), np.nan) | failed
        return self._known[key]


@dataclass
class Members:
    members: list[Member]
    warnings: list[str] = field(default_factory=list)

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        pairs = zip(self.members, starts or [None] * len(self.members), strict=True)
        return [member.optimum(start) for member, start in pairs]

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        rows = [
            one.outcome(decision) for one, decision in zip(self.members, decisions, strict=True)
        ]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        try:
            found = design([one.dispatcher for one in self.members], risk, starts[-1]["sizes"])
        except NotSolvedError:
            return starts[-1] | {"gap": np.nan, "search": NOT_SOLVED}
        return decision_of(found, with_on=False)


@dataclass(frozen=True, eq=False)
class SizingCase(PlanningCase):
    name: str
    plant: Plant
    conditions: Conditions
    in_operation: Conditions | None
    expected: pd.DataFrame
    correction: Correction | None = None
    nominal: Decision | None = None  # once it is verified

    batch_size = 1

    @property
    def reference(self) -> Decision:
        return {"sizes": self.plant.reference, "gap": np.nan, "search": _REFERENCE}

    def setting(self, member: pd.DataFrame) -> MemberData:
        """The expected year must meet its limits; any other pays for a miss."""
        # A drawn member may happen to equal it, and is still treated like the others.
        is_firm = self.expected.columns.empty or member.equals(self.expected)
        return build_member_data(
            self.plant, self.conditions, member, is_firm=is_firm, correction=self.correction
        )

    def expected_settings(self, correction: Correction | None) -> tuple[MemberData, MemberData]:
        """On the steps of the sizing, and on those of the control."""
        sizing, operation = (
            build_member_data(self.plant, one, self.expected, is_firm=True, correction=correction)
            for one in (self.conditions, self.in_operation or self.conditions)
        )
        return sizing, operation

    def batch(self, members: pd.DataFrame) -> Members:
        settings = (self.setting(members.iloc[[at]]) for at in range(len(members)))
        return Members([Member(setting, self.nominal) for setting in settings])

    ensemble = batch

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        table = pd.DataFrame([one["sizes"] for one in decisions], columns=self.plant.size_names)
        return table.assign(**{key: [one[key] for one in decisions] for key in ("gap", "search")})
