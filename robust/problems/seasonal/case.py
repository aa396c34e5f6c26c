"""One temperature level and price of excess heat, as the pipeline sees it.

A decision has the `design`, and whether the search that found it `is_settled`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, NOT_SOLVED, Decision, Outcomes
from robust.analysis.risk import Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.conditions import Conditions, Years
from robust.problems.seasonal.model.days import representative
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.search.descent import descend
from robust.problems.seasonal.search.trials import Anchor, Trials
from robust.problems.seasonal.technologies import UNITS
from samplers.core.arrays import Array
from samplers.draws.members import in_batches

_OUTCOMES = (*OBJECTIVES, "unmet_MWh", "cost_EUR", "investment_EUR", "electricity_MWh")


def decided(design: Array, is_settled: bool = True) -> Decision:
    return {"design": design, "is_settled": is_settled}


@dataclass(eq=False)
class SeasonalCase(PlanningCase):
    name: str
    system: System
    years: Years
    reference: Decision
    # What the search leaves: designs to descend from, and bases to solve from.
    starts: list[Array] = field(default_factory=list)
    anchors: list[Anchor] = field(default_factory=list)
    batch_size: int = 1

    def days_of(self, member: pd.DataFrame) -> Conditions:
        return representative(self.system, self.years.of(self.system, member))

    def trials(self, members: pd.DataFrame) -> Trials:
        days = [self.days_of(member) for member in in_batches(members, 1)]
        return Trials(self.system, days, self.anchors, self.system.study.limits)

    def allows(self, design: Array) -> bool:
        return bool((design <= self.system.largest * (1 + 1e-9)).all())

    def batch(self, members: pd.DataFrame) -> "SeasonalBatch":
        return SeasonalBatch(self, [self.trials(member) for member in in_batches(members, 1)])

    def ensemble(self, members: pd.DataFrame) -> "SeasonalEnsemble":
        return SeasonalEnsemble(self, self.trials(members))

    def decision_table(self, decisions: Sequence[Decision]) -> pd.DataFrame:
        system, count = self.system, len(self.system.sites)
        parts = [(kind, system.tree.names[node], UNITS[kind]) for kind, node, _ in system.sites]
        parts += [("pipes", route.label, "DN") for _, route in system.tree.feeds]
        table = pd.DataFrame(parts * len(decisions), columns=["technology", "place", "unit"])
        sizes = [
            np.r_[one["design"][:count], system.chosen(one["design"], "dn")] for one in decisions
        ]
        table.insert(2, "size", np.concatenate(sizes))
        return table.set_axis(np.repeat(range(len(decisions)), len(parts)))


@dataclass
class SeasonalBatch:
    case: SeasonalCase
    trials: list[Trials]  # by member
    warnings: list[str] = field(default_factory=list)

    def optimise_each(self, starts: Sequence[Decision] | None) -> list[Decision]:
        found = []
        for at, trials in enumerate(self.trials):
            given = [starts[at]["design"]] if starts else []
            own = list(filter(self.case.allows, given))
            keeps_limits = any(trial and trial.breach <= 0 for trial in map(trials.of, own))
            found.append(decided(*descend(trials, own if keeps_limits else own + self.case.starts)))
        return found

    def _row(self, trials: Trials, decision: Decision) -> dict[str, str | float]:
        own, usual = (trials.of(one["design"]) for one in (decision, self.case.reference))
        if own is None or usual is None:
            row = {"status": NOT_SOLVED, "saving_EUR": np.nan, ELIGIBLE: True}
            row |= dict.fromkeys(_OUTCOMES, np.nan)
        else:
            row = {"status": "ok", "saving_EUR": usual.costs_EUR[0] - own.costs_EUR[0]}
            row[ELIGIBLE] = self.case.allows(own.design) and own.breach <= 0
            row |= {name: own.outcomes[0][name] for name in _OUTCOMES}
        return row | {"settled": decision["is_settled"]}  # type: ignore[return-value]

    def evaluate(self, decisions: Sequence[Decision]) -> Outcomes:
        rows = [self._row(*pair) for pair in zip(self.trials, decisions, strict=True)]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@dataclass
class SeasonalEnsemble:
    case: SeasonalCase
    trials: Trials

    def optimise(self, risk: Risk, starts: Sequence[Decision]) -> Decision:
        if (usual := self.trials.of(self.case.reference["design"])) is None:
            return decided(self.case.starts[0], False)
        # The front's designs are dear to try on all members, and are no better than `nominal`
        # unless there are limits. Should one be so all the same, the pipeline adopts it.
        designs = [starts[-1]["design"], *self.case.starts[1:]]
        return decided(*descend(self.trials, designs, risk=risk, targets_EUR=usual.costs_EUR))
