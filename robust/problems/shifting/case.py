"""The one case of a shifting study: its year of typical days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Outcomes
from robust.analysis.risk import Risk
from robust.physics.simd.lanes import LANES
from robust.problems.common.planning import PlanningCase
from robust.problems.shifting import tables
from robust.problems.shifting.model.district import District
from robust.problems.shifting.model.evaluator import Plan, PlanEvaluator
from robust.problems.shifting.model.outcomes import against, operate, totals
from robust.problems.shifting.schema import CASE
from robust.problems.shifting.search.response_search import adapt
from samplers.buildings.warm_up import STEP_S

_FINER = 3  # steps, in the check of a saving
_SAVING_SLACK, _COST_SLACK = 0.05, 2e-4  # a saving may move by the larger of these shares


class ShiftingBatch:
    def __init__(self, case: "ShiftingCase", members: pd.DataFrame) -> None:
        self._case, self._district = case, case.district
        self._members, self.warnings = case.district.members(members), list[str]()
        self._totals: dict[tuple[int, bytes, float], dict[str, float]] = {}

    def optimise_each(self, starts: Sequence[Plan] | None) -> list[Plan]:
        """The pipeline asks without a start for the expected member, whose plan is known."""
        if starts is None:
            return [self._case.nominal] * len(self._members)
        return [
            adapt(PlanEvaluator(self._district, [member], Risk()), [start])
            for member, start in zip(self._members, starts, strict=True)
        ]

    def optimise(self, risk: Risk, starts: Sequence[Plan]) -> Plan:
        return adapt(PlanEvaluator(self._district, self._members, risk), starts)

    def _totals_of(self, plans: Sequence[Plan]) -> list[dict[str, float]]:
        keys = [(at, one["shifts"].tobytes(), one["store_MWh"]) for at, one in enumerate(plans)]
        if new := [at for at, key in enumerate(keys) if key not in self._totals]:
            years = operate(self._district, [(self._members[at], plans[at]) for at in new])
            for at, year in zip(new, years, strict=True):
                self._totals[keys[at]] = totals(self._district, year)
        return [self._totals[key] for key in keys]

    def evaluate(self, decisions: Sequence[Plan]) -> Outcomes:
        usual = self._totals_of([self._case.reference] * len(decisions))
        rows = list(map(against, self._totals_of(decisions), usual))
        return {
            "status": np.full(len(rows), "ok"),
            **{name: np.array([row[name] for row in rows]) for name in rows[0]},
            "cut_short": np.array([plan["cut_short"] for plan in decisions]),
        }


@dataclass(eq=False)
class ShiftingCase(PlanningCase):
    district: District
    reference: Plan
    nominal: Plan  # once the variants have been compared
    name: str = CASE
    batch_size: int = LANES

    def batch(self, members: pd.DataFrame) -> ShiftingBatch:
        return ShiftingBatch(self, members)

    ensemble = batch

    def verify(self, member: pd.DataFrame, decisions: Mapping[str, Plan]) -> list[str]:
        """With shorter steps and a longer run-in, on the days that have shifts."""
        district, warnings = self.district, []
        usual_s, moves = district.study.numerics.step_s, district.most.any(axis=1)
        step_s = max(one for one in range(1, max(usual_s // _FINER, 1) + 1) if STEP_S % one == 0)
        closer = replace(
            district,
            step_s=tuple(np.where(moves, step_s, usual_s).tolist()),
            run_in_s=tuple(np.multiply(1 + moves, district.run_in_s).tolist()),
        )
        batches = self.batch(member), replace(self, district=closer).batch(member)
        for name, plan in decisions.items():
            usual, close = (batch.evaluate([plan]) for batch in batches)
            saving_EUR, close_EUR = usual["saving_EUR"][0], close["saving_EUR"][0]
            slack_EUR = max(_SAVING_SLACK * abs(close_EUR), _COST_SLACK * abs(usual["cost_EUR"][0]))
            if abs(saving_EUR - close_EUR) > slack_EUR:
                warnings.append(
                    f"`{name}` saves {saving_EUR:,.0f} EUR for the expected inputs, but "
                    f"{close_EUR:,.0f} in steps of {step_s} s. Shorten numerics.step_s."
                )
        return warnings

    def decision_table(self, decisions: Sequence[Plan]) -> pd.DataFrame:
        parts = {at: tables.plan_table(self.district, one) for at, one in enumerate(decisions)}
        return pd.concat(parts).droplevel(1)

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Plan
    ) -> dict[str, pd.DataFrame]:
        district, (member,) = self.district, self.district.members(expected)
        usual, year = operate(district, [(member, self.reference), (member, decision)])
        return {
            "operation": tables.operation_table(district, member, year, usual),
            "dispatch": tables.dispatch_table(district, year),
            "comfort": tables.comfort_table(district, decision),
        }
