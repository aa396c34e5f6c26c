"""The members of a sizing case, for which designs are found and on which they are evaluated.

A *member* is one draw of the uncertain inputs, and a *design* is a set of sizes. The expected
member's year is *firm*: it must meet the demand and the limits, whereas other members pay for a
miss. A *gap* is the proven distance from the optimum, as a share of the yearly cost.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from robust.analysis.cross_application import ELIGIBLE, NOT_SOLVED, Outcomes
from robust.analysis.risk import Risk
from robust.plant.appraisal import Appraisal, appraise
from robust.problems.sizing.decision import OPTION, REFERENCE, SizingDecision
from robust.problems.sizing.model.dispatch import Dispatch, NotSolvedError
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import (
    UNMET_SHARE,
    OperatedYear,
    merit_order_year,
    misses,
    outcomes,
    planned_year,
)
from robust.problems.sizing.model.plant import Plant
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.design import find_design, find_dispatch, repeat_dispatch
from scenarios.plant.description import STANDING

EvaluationRow: TypeAlias = dict[str, Any]  # a row of the table `evaluations`, by column


def _start_of(plant: Plant, start: SizingDecision | None) -> Sizes | None:
    """Return the sizes from which a search on a plant begins, if an earlier one has found any."""
    is_useful = start and start.plant == plant.name and start.search not in (REFERENCE, OPTION)
    return start.sizes if start and is_useful else None


class SizingMember:
    """One member, with the solvers of its year and the evaluations that it has made so far.

    Args:
        plants: The plant that stands and that of each option, by name.
        data_of: A function that returns the member's numbers for a plant.
        verified_nominal: The design that the correction loop has simulated, if it has run. It is
            returned as the optimum of the expected year, without a new search.
    """

    def __init__(
        self,
        plants: Mapping[str, Plant],
        data_of: Callable[[Plant], MemberData],
        verified_nominal: SizingDecision | None = None,
    ) -> None:
        self.plants = plants
        self._data_of = data_of
        self._verified_nominal = verified_nominal
        self._dispatchers: dict[str, Dispatcher] = {}
        self._rows: dict[tuple[str, bytes], EvaluationRow] = {}

    @cached_property
    def _standing(self) -> MemberData:
        """The member's numbers with the plant that stands, which only a solve needs."""
        return self._data_of(self.plants[STANDING])

    def reference_year(self) -> tuple[OperatedYear, float]:
        """Return the year of `reference`, and its gap.

        If it cannot keep the limits on CO2 and on the renewable ratio, it does not try to.
        """
        member_data = self._standing
        plant = member_data.plant
        if plant.is_boiler_alone:
            return merit_order_year(member_data), 0.0
        dispatch, gap = find_dispatch(Dispatcher(member_data), plant.reference)
        if misses(member_data, planned_year(member_data, dispatch)).any():
            fuels = {name: MWh for name, MWh in member_data.limits.items() if name == "biomass_MWh"}
            unlimited = Dispatcher(replace(member_data, limits=fuels))
            dispatch, gap = find_dispatch(unlimited, plant.reference)
        return planned_year(member_data, dispatch), gap

    @cached_property
    def _reference(self) -> EvaluationRow:
        """The figures of `reference`, which may be recommended only if it is a valid design."""
        member_data = self._standing
        plant = member_data.plant
        year, gap = self.reference_year()
        can_be_built = year.sizes.clip(plant.smallest, plant.largest).equals(year.sizes)
        has_rules = any(member_data.rules[unit].bind for unit in year.sizes.units_MW.nonzero()[0])
        breaks_rules = plant.is_boiler_alone and has_rules
        is_eligible = can_be_built and not (breaks_rules or misses(member_data, year).any())
        figures = outcomes(member_data, year) | {"penalty_EUR": 0.0}
        return figures | {"gap": gap, "method": year.method, ELIGIBLE: is_eligible}

    def dispatcher(self, plant: str = STANDING) -> Dispatcher:
        """Return the solver of the member's year with the plant that stands, or with an option."""
        if plant not in self._dispatchers:
            member_data = self._standing if plant == STANDING else self._data_of(self.plants[plant])
            reference_EUR = self._reference["cost_EUR"]
            self._dispatchers[plant] = Dispatcher(replace(member_data, reference_EUR=reference_EUR))
        return self._dispatchers[plant]

    def _search(self, plant: Plant, start: SizingDecision | None) -> SizingDecision:
        design = find_design([self.dispatcher(plant.name)], Risk(), _start_of(plant, start))
        is_firm = self._standing.is_firm
        decision = SizingDecision.from_design(design, plant.name, with_commitment=is_firm)
        key = (plant.name, decision.sizes.vector.tobytes())
        self._rows[key] = self._row(decision, design.best.dispatches[0], design.gap)
        return decision

    def _merit(self, decision: SizingDecision) -> tuple[bool, bool, float]:
        """Return whether a decision is eligible, whether it is valid here, and what it saves."""
        row = self.evaluate(decision)
        falls_short = (
            row["penalty_EUR"] or row["unmet_MWh"] > UNMET_SHARE * self._standing.demand_MWh
        )
        return row[ELIGIBLE], not (self._standing.is_firm and falls_short), row["saving_EUR"]

    def optimise(self, start: SizingDecision | None) -> SizingDecision:
        """Return the best design for this member alone, searched from the sizes of `start`."""
        if self._standing.is_firm and self._verified_nominal:
            return self._verified_nominal
        standing = self.plants[STANDING]
        try:
            designs = [
                self._search(plant, start) for plant in self.plants.values() if plant.has_choice
            ]
            if not standing.has_choice:  # Unlike `reference`, this pays for a missed limit.
                designs.insert(0, SizingDecision(standing.reference, 0.0, "optimal"))
            # `nominal` leaves the options out, as it would be recommended in an option's place.
            if not self._standing.is_firm:
                options = [plant for plant in self.plants.values() if plant is not standing]
                designs += map(SizingDecision.as_given, options)
            if standing.is_boiler_alone:
                return max(designs, key=self._merit)
            # A search may end with a little that does not pay.
            return max([SizingDecision.as_given(standing), *designs], key=self._merit)
        except NotSolvedError:
            return SizingDecision(standing.reference, np.nan, NOT_SOLVED)

    def operate(self, decision: SizingDecision) -> tuple[Dispatch, float]:
        """Return the year's dispatch under a decision's sizes, and its optimality gap."""
        dispatcher = self.dispatcher(decision.plant)
        if self._standing.is_firm and decision.on is not None:
            return repeat_dispatch(dispatcher, decision.sizes, decision.on), decision.gap
        return find_dispatch(dispatcher, decision.sizes)

    def _appraised(self, decision: SizingDecision, figures: EvaluationRow) -> EvaluationRow:
        """Return a whole row, whose saving is net of the penalty for misses."""
        standing = self.plants[STANDING]
        member = self._standing.member
        outlays = []
        if not decision.builds_the_same(SizingDecision.as_given(standing)):
            outlays = self.plants[decision.plant].outlays(decision.sizes, member)
            for avoided in standing.outlays(standing.reference, member):
                outlays.append(avoided._replace(amount_EUR=-avoided.amount_EUR))
        appraisal = appraise(
            outlays,
            self._reference["running_EUR"] - figures["running_EUR"],
            standing.study.economics.discount_rate,
            in_advance=not standing.study.assets,
        )
        saving_EUR = self._reference["cost_EUR"] - figures["cost_EUR"] - figures["penalty_EUR"]
        return {"status": "ok", "saving_EUR": saving_EUR, **figures, **appraisal._asdict()}

    def _row(self, decision: SizingDecision, dispatch: Dispatch, gap: float) -> EvaluationRow:
        member_data = self.dispatcher(decision.plant).member_data
        figures = outcomes(member_data, planned_year(member_data, dispatch))
        remarks = {"gap": gap, "method": dispatch.method, ELIGIBLE: True}
        return self._appraised(decision, figures | remarks)

    def evaluate(self, decision: SizingDecision) -> EvaluationRow:
        """Return the saving and the indicators of a decision, with this member's best operation."""
        standing = self.plants[STANDING]
        reference = SizingDecision.as_given(standing)
        # Another operation of the plant that stands is no saving.
        is_as_it_stands = decision.builds_the_same(reference) and not standing.is_boiler_alone
        key = (decision.plant, decision.sizes.vector.tobytes())
        try:
            if decision.search == REFERENCE:
                return self._appraised(reference, self._reference)
            if decision.search != NOT_SOLVED:
                if is_as_it_stands and self._reference[ELIGIBLE]:
                    return self._appraised(reference, self._reference)
                if key not in self._rows:
                    self._rows[key] = self._row(decision, *self.operate(decision))
                return self._rows[key]
        except NotSolvedError:
            pass
        return self._unsolved_row()

    def _unsolved_row(self) -> EvaluationRow:
        """Return a row with all the usual columns, but NaN in each, for a solve that failed."""
        figures = outcomes(self._standing, merit_order_year(self._standing))
        columns = ["status", "saving_EUR", *figures, "gap", "method", ELIGIBLE, *Appraisal._fields]
        remarks = {"status": NOT_SOLVED, "method": "", ELIGIBLE: True}
        return dict.fromkeys(columns, np.nan) | remarks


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
        plants = self.members[0].plants
        start = starts[-1]
        designs = {}
        try:
            for name, plant in plants.items():
                if plant.has_choice:
                    dispatchers = [member.dispatcher(name) for member in self.members]
                    sizes = start.sizes if start.plant == name else None
                    designs[name] = find_design(dispatchers, risk, sizes)
        except NotSolvedError:
            return replace(start, gap=np.nan, search=NOT_SOLVED)
        if not designs:
            return SizingDecision(plants[STANDING].reference, 0.0, "optimal")
        best = max(designs, key=lambda name: designs[name].best.value_EUR)
        return SizingDecision.from_design(designs[best], best, with_commitment=False)
