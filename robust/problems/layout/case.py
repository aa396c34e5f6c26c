"""One case of a layout study, as the pipeline sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, Outcomes
from robust.analysis.risk import Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.layout.designs.design import Design, key_of, nothing, search_design
from robust.problems.layout.designs.outcomes import OUTCOMES, Built
from robust.problems.layout.designs.tables import Names, design_table
from robust.problems.layout.model.objective import Objective, Terms
from robust.problems.layout.model.town import Town
from robust.problems.layout.schema import UNMET_EUR_PER_MWH, EconomicsSection
from robust.problems.layout.search.outline_search import Settings
from robust.problems.layout.search.relaxation import Memory
from samplers.core.arrays import Array


def terms_of(economics: EconomicsSection, members: pd.DataFrame) -> Terms:
    def factor(name: str) -> Array:
        return np.full(len(members), members.get(f"{name}_factor", 1.0), float)

    rate = np.minimum(economics.connection_rate * factor("connection_rate"), 1)
    return Terms(
        connection_rate=rate,
        scale=np.maximum(rate * factor("demand"), 1e-9),
        heat_EUR_per_MWh=economics.heat_price_EUR_per_MWh * factor("heat_price"),
        discount_rate=economics.discount_rate * factor("discount_rate"),
        construction=factor("construction_cost"),
        energy=factor("energy_cost"),
    )


@dataclass(frozen=True, eq=False)
class LayoutCase(PlanningCase):
    name: str
    town: Town
    names: Names
    economics: EconomicsSection
    may_fall_short: bool
    boilers_kg_per_MWh: float
    settings: Settings
    demand_levels: int

    batch_size = 16

    @property
    def reference(self) -> Design:
        return nothing(self.town)

    def goal(self, terms: Terms) -> Objective:
        economics = self.economics
        return Objective(
            terms,
            economics.lifetime_years,
            economics.upkeep_share,
            economics.unmet_price_EUR_per_MWh or UNMET_EUR_PER_MWH,
            self.may_fall_short,
            most_levels=self.demand_levels,
        )

    def batch(self, members: pd.DataFrame) -> "LayoutBatch":
        return LayoutBatch(self, terms_of(self.economics, members))

    ensemble = batch

    def size(self, members: pd.DataFrame) -> Array:
        """What a year's sales are worth against the investment."""
        goal = self.goal(terms := terms_of(self.economics, members))
        return goal.years * terms.heat_EUR_per_MWh / terms.construction / terms.energy

    def decision_table(self, decisions: Sequence[Design]) -> pd.DataFrame:
        tables = [design_table(self.town, self.names, one) for one in decisions]
        return pd.concat(dict(enumerate(tables))).droplevel(1)

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Design
    ) -> dict[str, pd.DataFrame]:
        goal = replace(self.goal(terms_of(self.economics, expected)), may_fall_short=True)
        run, units = Built(self.town, decision).operation(goal), self.town.supply.units
        assert run is not None
        sources = [(unit.name, self.names.sites[unit.site]) for unit in units] + [("unmet", "")]
        heat_MW = np.r_[run.outputs_MW[:, 0], run.unmet_MW]
        rows = [
            (*source, step, hours, one_MW)
            for source, by_step_MW in zip(sources, heat_MW, strict=True)
            if np.abs(by_step_MW).max() > 1e-6 or not source[1]
            for step, (hours, one_MW) in enumerate(zip(self.town.hours, by_step_MW, strict=True))
        ]
        return {
            "dispatch": pd.DataFrame(rows, columns=["unit", "site", "step", "hours", "heat_MW"])
        }


@dataclass
class LayoutBatch:
    case: LayoutCase
    terms: Terms
    warnings: list[str] = field(default_factory=list)
    _built: dict[bytes, Built] = field(default_factory=dict)
    _known: dict[tuple[bytes, int], dict[str, float]] = field(default_factory=dict)
    _memory: Memory = field(default_factory=Memory)  # of the searches for all members at once

    def outcomes(self, design: Design, member: int) -> dict[str, float]:
        case, key = self.case, key_of(design)
        if (key, member) not in self._known:
            # Only the last is kept, as each holds a solver.
            self._built = {key: self._built.get(key) or Built(case.town, design)}
            goal = replace(case.goal(self.terms.of(member)), may_fall_short=True)
            self._known[key, member] = self._built[key].outcomes(goal, case.boilers_kg_per_MWh)
        return self._known[key, member]

    def _is_eligible(self, design: Design) -> bool:
        mandatory = self.case.town.streets.mandatory
        return bool(mandatory[design["streets"]].sum() == mandatory.sum())

    def evaluate(self, decisions: Sequence[Design]) -> Outcomes:
        found = [self.outcomes(one, member) for member, one in enumerate(decisions)]
        outcomes = {"status": np.array(["ok" if one else "failed" for one in found])}
        outcomes |= {name: np.array([one.get(name, np.nan) for one in found]) for name in OUTCOMES}
        outcomes["gap"] = np.array([one["proof"]["gap"] for one in decisions])
        if self.case.town.streets.mandatory.any():
            outcomes[ELIGIBLE] = np.array([self._is_eligible(one) for one in decisions])
        return outcomes

    def _best(
        self, found: Design, starts: Sequence[Design], members: Sequence[int], risk: Risk
    ) -> Design:
        """After rounding, a start can be the better. The proof is then still the search's."""

        def value(design: Design) -> float:
            savings = [self.outcomes(design, at).get("saving_EUR", -np.inf) for at in members]
            return float(risk.value(savings))

        rivals = filter(self._is_eligible, [*starts, self.case.reference])
        best = max([found, *rivals], key=value).copy()
        best["proof"] = found["proof"]
        return best

    def optimise_each(self, starts: Sequence[Design] | None) -> list[Design]:
        case, memory, designs = self.case, Memory(), []
        for member in range(len(self.terms.scale)):
            own, goal = [starts[member]] if starts else [], case.goal(self.terms.of(member))
            found = search_design(case.town, goal, case.settings, own, memory)
            assert found is not None
            designs.append(self._best(found, own, [member], Risk()))
        return designs

    def optimise(self, risk: Risk, starts: Sequence[Design]) -> Design:
        case, starts = self.case, list({key_of(one): one for one in starts}.values())
        goal, self._memory.basis = replace(case.goal(self.terms), risk=risk), None
        found = search_design(case.town, goal, case.settings, starts[-2:], self._memory)
        if found is None:  # the mandatory streets lose too often
            return self.optimise(Risk(), starts)
        return self._best(found, starts, range(len(self.terms.scale)), risk)
