"""One case of a layout study, with the methods that the pipeline calls to search and to evaluate.

A case is one setting that is studied, and a member is one draw of the uncertain inputs. The
decision is a design: the streets that get a pipe, with the sizes of all pipes and plants. A *start*
is a known design that a search tries first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, Outcomes
from robust.analysis.risk import Risk
from robust.problems.common.planning import PlanningCase
from robust.problems.layout.designs.best_design import search_design
from robust.problems.layout.designs.design import Design, empty_design
from robust.problems.layout.designs.outcomes import OUTCOME_COLUMNS, BuiltNetwork, DesignOutcomes
from robust.problems.layout.designs.tables import TownNames, design_table
from robust.problems.layout.model.objective import Financing, MemberTerms, Objective
from robust.problems.layout.model.town import Town
from robust.problems.layout.schema import UNMET_EUR_PER_MWH, EconomicsSection
from robust.problems.layout.search.outline_search import SearchSettings
from robust.problems.layout.search.relaxation import SearchMemory
from samplers.core.arrays import Array
from scenarios.plant.description import STANDING

# The objective divides by the members' mean demand scale, which must therefore not be 0.
_MIN_DEMAND_SCALE = 1e-9
# A unit whose output or intake never exceeds this is left out of the table `dispatch`.
_IDLE_MW = 1e-6
# A search for an ensemble tries at most this many starts, the latest ones. A tuning choice.
_MAX_STARTS = 2


def member_terms(
    economics: EconomicsSection,
    members: pd.DataFrame,
    price_factors: Mapping[str, float] | None = None,
) -> MemberTerms:
    """Return a case's economics with each member's factors applied. A missing factor is 1.

    `price_factors` holds each factor on a single price, with the share of the cost of pumping that
    it scales.
    """
    price_factors = price_factors or {}
    price_changes = members.reindex(columns=list(price_factors), fill_value=1).to_numpy(float) - 1

    def factor(name: str) -> Array:
        return np.full(len(members), members.get(f"{name}_factor", 1.0), float)

    connection_rate = np.minimum(economics.connection_rate * factor("connection_rate"), 1)
    return MemberTerms(
        connection_rate=connection_rate,
        demand_scale=np.maximum(connection_rate * factor("demand"), _MIN_DEMAND_SCALE),
        heat_EUR_per_MWh=economics.heat_price_EUR_per_MWh * factor("heat_price"),
        discount_rate=economics.discount_rate * factor("discount_rate"),
        construction_factor=factor("construction_cost"),
        energy_factor=factor("energy_cost"),
        price_changes=price_changes,
        pumping_factor=1 + price_changes @ list(price_factors.values()),
    )


@dataclass(frozen=True, eq=False)
class LayoutCase(PlanningCase):
    """A town with its economics: the base case, or one value of a sweep. It decides a `Design`."""

    name: str
    towns: Mapping[str, Town]  # with the plant as it stands and under each option, by that name
    names: TownNames
    economics: EconomicsSection
    other_financings: tuple[Financing, ...]  # of units that are not financed like the network
    price_factors: Mapping[str, float]  # see `member_terms`
    may_fall_short: bool  # whether a search may plan to leave some demand unmet
    boilers_kg_per_MWh: float  # the CO2 of the individual boilers that the network replaces
    settings: SearchSettings
    demand_levels: int  # a search runs the plants at up to this many factors on demand

    # The number of members in one task, a tuning choice.
    batch_size = 16

    @property
    def town(self) -> Town:
        """The town with the plant as it stands. The other towns differ only in their supply."""
        return self.towns[STANDING]

    @property
    def reference(self) -> Design:
        """The design that builds nothing."""
        return empty_design(self.town)

    def objective(self, terms: MemberTerms) -> Objective:
        """Return the objective of a search for these members: their mean net present value."""
        economics = self.economics
        return Objective(
            terms=terms,
            lifetime_years=economics.lifetime_years,
            upkeep_share=economics.upkeep_share,
            unmet_EUR_per_MWh=economics.unmet_price_EUR_per_MWh or UNMET_EUR_PER_MWH,
            may_fall_short=self.may_fall_short,
            max_levels=self.demand_levels,
            other_financings=self.other_financings,
        )

    def evaluation_objective(self, terms: MemberTerms) -> Objective:
        """Return the objective for a design that is already built, which may leave demand unmet."""
        return replace(self.objective(terms), may_fall_short=True)

    def batch(self, members: pd.DataFrame) -> "LayoutBatch":
        """Prepare a few members, to find each one's optimum and to evaluate designs on them."""
        return LayoutBatch(self, member_terms(self.economics, members, self.price_factors))

    def ensemble(self, members: pd.DataFrame) -> "LayoutBatch":
        """Prepare the training members, to find one design for all of them."""
        return self.batch(members)

    def size(self, members: pd.DataFrame) -> Array:
        """Return a score of how profitable a network is for each member, to rank the members by.

        The score is the heat price, discounted and summed over the lifetime, divided by the
        member's factors on construction and energy costs.
        """
        terms = member_terms(self.economics, members, self.price_factors)
        lifetime_EUR_per_MWh = self.objective(terms).present_value_factors * terms.heat_EUR_per_MWh
        return lifetime_EUR_per_MWh / terms.construction_factor / terms.energy_factor

    def decision_table(self, decisions: Sequence[Design]) -> pd.DataFrame:
        """Return the units and pipes of all designs, indexed by the design's position."""
        tables = [
            design_table(self.towns[design.plant], self.names, design) for design in decisions
        ]
        return pd.concat(dict(enumerate(tables))).droplevel(1)

    def tables(
        self, members: pd.DataFrame, expected: pd.DataFrame, decision: Design
    ) -> dict[str, pd.DataFrame]:
        """Return the table `dispatch`: each unit's heat and the unmet heat in each time step.

        The design is operated for `expected`, the member that has every input at its expected
        value.
        """
        terms = member_terms(self.economics, expected, self.price_factors)
        objective = self.evaluation_objective(terms)
        town = self.towns[decision.plant]
        operation = BuiltNetwork(town, decision).operate(objective)
        assert operation is not None

        sources = [
            (unit.name, self.names.sites[unit.site], heat_MW)
            for unit, heat_MW in zip(town.supply.units, operation.outputs_MW[:, 0], strict=True)
            if np.abs(heat_MW).max() > _IDLE_MW
        ]
        sources.append(("unmet", "", operation.unmet_MW[0]))
        rows = []
        for name, site, heat_MW in sources:
            for step, hours in enumerate(town.hours):
                rows.append((name, site, step, hours, heat_MW[step]))
        columns = ["unit", "site", "step", "hours", "heat_MW"]
        return {"dispatch": pd.DataFrame(rows, columns=columns)}


class LayoutBatch:
    """Some members of a case, for which designs are searched and evaluated.

    The class implements two protocols of the pipeline: `Batch`, which finds a design for each
    member, and `Ensemble`, which finds one design for all. An argument `member` is a position among
    these members.
    """

    def __init__(self, case: LayoutCase, terms: MemberTerms) -> None:
        self.warnings: list[str] = []
        self._case = case
        self._terms = terms
        self._outcomes: dict[tuple[bytes, int], DesignOutcomes | None] = {}  # by design and member
        # Only the last design's network is kept, because each network owns a solver.
        self._last_network: dict[bytes, BuiltNetwork] = {}
        self._ensemble_memory = SearchMemory()

    def outcomes(self, design: Design, member: int) -> DesignOutcomes | None:
        """Return a design's outcomes for one member, or None if the solver fails."""
        case = self._case
        key = design.key
        if (key, member) not in self._outcomes:
            if key not in self._last_network:
                self._last_network = {key: BuiltNetwork(case.towns[design.plant], design)}
            network = self._last_network[key]
            objective = case.evaluation_objective(self._terms.of_member(member))
            self._outcomes[key, member] = network.outcomes(objective, case.boilers_kg_per_MWh)
        return self._outcomes[key, member]

    def _is_eligible(self, design: Design) -> bool:
        """Return whether a design builds every mandatory street."""
        return self._case.town.streets.all_mandatory_among(design.streets)

    def evaluate(self, decisions: Sequence[Design]) -> Outcomes:
        """Return the outcomes of each member under its design, as an array for each column."""
        by_member = [self.outcomes(design, member) for member, design in enumerate(decisions)]
        columns = {"status": np.array(["ok" if outcomes else "failed" for outcomes in by_member])}
        rows = [outcomes.columns if outcomes else {} for outcomes in by_member]
        for name in OUTCOME_COLUMNS:
            columns[name] = np.array([row.get(name, np.nan) for row in rows])
        columns["gap"] = np.array([design.proof.gap for design in decisions])
        if self._case.town.streets.mandatory.any():
            columns[ELIGIBLE] = np.array([self._is_eligible(design) for design in decisions])
        return columns

    def _best_after_rounding(
        self, searched: Design, starts: Sequence[Design], members: Sequence[int], risk: Risk
    ) -> Design:
        """Return the best of a search's design, its starts and the empty design.

        The search assumes pipes of any capacity. Once they are rounded to catalogue sizes, a start
        can be worth more than the search's design. The winner gets the search's `proof` (its value,
        bound and gap), unless it has another plant.
        """

        def value_EUR(design: Design) -> float:
            by_member = [self.outcomes(design, member) for member in members]
            savings_EUR = [outcomes.saving_EUR if outcomes else -np.inf for outcomes in by_member]
            return float(risk.value(savings_EUR))

        no_network = empty_design(self._case.towns[searched.plant])
        rivals = filter(self._is_eligible, [*starts, no_network])
        best = max([searched, *rivals], key=value_EUR)
        return replace(best, proof=searched.proof) if best.plant == searched.plant else best

    def best_design(
        self, member: int, plant: str, starts: Sequence[Design], memory: SearchMemory
    ) -> Design:
        """Return one member's best design with the plant of this name, unless a start beats it."""
        case = self._case
        objective = case.objective(self._terms.of_member(member))
        design = search_design(case.towns[plant], objective, case.settings, starts, memory)
        assert design is not None
        return self._best_after_rounding(design, starts, [member], Risk())

    def optimise_each(self, starts: Sequence[Design] | None) -> list[Design]:
        """Return each member's best design. An option is searched too if the start takes it.

        Each search hands its cuts and its simplex basis to the next search, as a warm start.
        """
        memories = {plant: SearchMemory() for plant in self._case.towns}
        designs = []
        for member in range(self._terms.member_count):
            known = [starts[member]] if starts else []
            for plant in dict.fromkeys([STANDING, *(start.plant for start in known)]):
                known = [self.best_design(member, plant, known, memories[plant])]
            designs += known
        return designs

    def optimise(self, risk: Risk, starts: Sequence[Design]) -> Design:
        """Return the one design that is best for all members by a risk measure.

        The measure `chance` limits the share of members that lose money. If no design keeps that
        limit, return the design with the best mean.
        """
        case = self._case
        starts = list({design.key: design for design in starts}.values())
        objective = replace(case.objective(self._terms), risk=risk)
        memory = self._ensemble_memory
        memory.basis = None  # each risk measure has rows and columns of its own
        design = search_design(case.town, objective, case.settings, starts[-_MAX_STARTS:], memory)
        if design is None:  # with the mandatory streets, too many members lose money
            return self.optimise(Risk(), starts)
        return self._best_after_rounding(design, starts, range(self._terms.member_count), risk)
