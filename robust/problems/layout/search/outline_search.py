"""The search for the best outline (the streets that get a pipe), with a proven optimality gap.

The search narrows the gap between two numbers. The *value* is that of the best outline so far.
Every outline, however it was found, is operated in all steps (`model.operation`), so this value is
achievable. The *bound* comes only from relaxations: at first a simple sum over the streets, then
the master. The master is a mixed-integer program that follows the heat on a few averages over time,
the layers. It is solved with or without its integers, and with cuts that no outline violates. No
outline can exceed the bound. The optimum thus lies between the two, whenever the search stops. Both
numbers assume a pipe cost and heat loss that are linear in the capacity, before the rounding to
catalogue sizes.

The stages are:

1. A local search, so that there is an answer however short the time.
2. The relaxation of the master, tightened by cuts. It gives the bound, and new starts for the local
   search.
3. A dive, which rounds a few streets at a time and solves the relaxation again. Stages 2 and 3 run
   twice, and the second run keeps adding cuts at a slower rate of progress.
4. Finer layers if the present ones overrate an outline, and otherwise branch and bound. With finer
   layers or new cuts against rings, the search returns to stage 2.

The search ends as soon as the gap is small enough, which is mostly in the second stage.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.lp.highs import Highs
from robust.lp.matrices import Request
from robust.lp.other_solvers import OtherSolver
from robust.lp.program import relative_gap
from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import Operation, operate
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.totals import EUR_PER_KEUR, SOLD, STREET_TOTALS, street_totals
from robust.problems.layout.model.town import Town
from robust.problems.layout.search import trees
from robust.problems.layout.search.local_search import LocalSearch
from robust.problems.layout.search.relaxation import Relaxation, RelaxedSolution, SearchMemory
from robust.problems.layout.search.street_values import (
    StreetValues,
    estimate_prices,
    street_values_at,
)
from samplers.core.arrays import Array
from scenarios.study.planning import HIGHS

# Numerical tolerances: a difference in value that counts as 0, and the smallest gap to aim at.
_NEGLIGIBLE_EUR = 0.5
_MIN_GAP = 1e-6
# The next five constants are tuning choices. The *tolerance* is the study's gap times the bound, in
# EUR. Where the study's gap is smaller than this share, this share takes its place.
_MIN_TOLERANCE = 0.002
# Cutting stops unless two rounds of cuts lower the bound by this share of the tolerance. The first
# entry applies before the first dive, and the second entry before the second dive.
_MIN_PROGRESS = (0.2, 0.02)
_DIVE_SLACK = 0.25  # the share of the tolerance that one step of a dive may lose
_MAX_LAYER_ERROR = 0.5  # the share of the gap that the layers may use up before they are refined
_BRANCHING_MARGIN = 0.95  # branch and bound aims at this share of the gap that the layers leave
_AMPLE_MW = 1e3  # more than any pipe has to carry
# Branch and bound starts from the best outline so far, which is usually the optimum already. So
# HiGHS's own heuristics would only cost time.
_BRANCHING_OPTIONS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class SearchSettings(NamedTuple):
    """The gap and the time at which a search stops, and the solver for its branch and bound."""

    gap: float
    time_limit_s: float
    solver: str = HIGHS


class Candidate(NamedTuple):
    """An outline with its best operation in the linear model."""

    outline: Outline
    operation: Operation


def _simple_bound_EUR(town: Town, objective: Objective) -> float:
    """Return an upper bound on the objective that needs no solver.

    It assumes that every street gets the cheapest heat without any transport, and that each member
    (one draw of the uncertain inputs) builds just the streets that then pay.
    """
    terms = objective.terms
    cheapest_EUR_per_MWh, _ = town.supply.price_range_EUR_per_MWh(terms.price_changes)
    if cheapest_EUR_per_MWh < 0:
        return np.inf
    heat_EUR_per_MWh = np.minimum(
        terms.energy_factor * cheapest_EUR_per_MWh, objective.unmet_EUR_per_MWh
    )
    lifetime_EUR_per_MWh = objective.present_value_factors * heat_EUR_per_MWh

    # Indexed by [member, street].
    totals = street_totals(town, town.pipe_cost.fixed)
    before_heat_EUR = EUR_PER_KEUR * objective.npv_weights[:, STREET_TOTALS] @ totals
    heat_EUR = np.outer(lifetime_EUR_per_MWh * terms.demand_scale, totals[SOLD])

    member_bounds_EUR = (before_heat_EUR - heat_EUR).clip(0).sum(axis=1)
    if objective.risk.measure == "chance":
        return float(member_bounds_EUR.mean())
    return float(objective.risk.value(member_bounds_EUR))


def _operate_without_limits(town: Town, objective: Objective, outline: Outline) -> Operation | None:
    """Operate an outline with oversized pipes, and with unmet heat allowed.

    This is for an outline that breaks a limit. The result shows in which steps the loads are too
    high, so that the layers can be refined there.
    """
    catalogue = town.catalogue._replace(capacity_MW=town.catalogue.capacity_MW + _AMPLE_MW)
    lenient = replace(objective, may_fall_short=True, risk=Risk())
    return operate(replace(town, catalogue=catalogue), lenient, outline)


def _likely_roots(town: Town) -> list[Indices]:
    """Return the sets of roots to try: the site with the cheapest heat alone, and all sites.

    For the cheapest heat, a plant that is available in every step is preferred.
    """
    if len(town.site_nodes) == 1:
        return [town.site_nodes]
    cheapest = min(
        town.supply.producers,
        key=lambda unit: (unit.available.min() == 0, unit.price_EUR_per_MWh.mean()),
    )
    return [town.site_nodes[[cheapest.site]], town.site_nodes]


class OutlineSearch:
    """One search for the outline that maximises an objective. Its time runs from its creation.

    Attributes:
        best: The best outline so far, or None if none has kept all limits.
        bound_EUR: The value that no outline can exceed. It is -inf if none can keep the limits.
    """

    def __init__(
        self, town: Town, objective: Objective, settings: SearchSettings, memory: SearchMemory
    ) -> None:
        self._town = town
        self._objective = objective
        self._settings = settings
        self._memory = memory
        self._deadline_s = time.monotonic() + settings.time_limit_s
        self._target_gap = max(settings.gap, _MIN_GAP)
        self._operations: dict[bytes, Operation | None] = {}  # of all outlines that were tried
        self._street_values = street_values_at(town, objective, estimate_prices(town, objective))
        self.best: Candidate | None = None
        self.bound_EUR = _simple_bound_EUR(town, objective)

    def run(self, starts: Sequence[Outline] = ()) -> None:
        """Search until the gap is proven, the time is up, or nothing is left to tighten."""
        for outline in starts:
            self._try_or_shrink(outline)
        self._search_locally()
        no_streets = np.zeros(0, np.intp)
        self._try(trees.build_outline(self._town, no_streets, self._town.streets.ends[0]))

        can_tighten = True
        while can_tighten and not self._is_finished:
            can_tighten = self._search_on_present_layers()

    @property
    def gap(self) -> float:
        """The share of the best value by which the optimum can at most exceed it."""
        if self.best is None:
            return np.inf
        is_open = self.bound_EUR - self._best_value_EUR > _NEGLIGIBLE_EUR
        return relative_gap(self._best_value_EUR, self.bound_EUR) if is_open else 0.0

    @property
    def _best_value_EUR(self) -> float:
        return self.best.operation.value_EUR if self.best else -np.inf

    def _time_left_s(self) -> float:
        return max(self._deadline_s - time.monotonic(), 0.0)

    @property
    def _is_finished(self) -> bool:
        return self.gap <= self._target_gap or not self._time_left_s() or self.bound_EUR == -np.inf

    @property
    def _tolerance_EUR(self) -> float:
        """The amount against which the progress of cuts and the losses of a dive are measured."""
        return max(self._settings.gap, _MIN_TOLERANCE) * abs(self.bound_EUR) + _NEGLIGIBLE_EUR

    def _try(self, outline: Outline) -> Operation | None:
        """Return an outline's operation, or None if it breaks a limit. Keep the best so far."""
        key = np.r_[outline.streets, outline.tails, outline.through].tobytes()
        if key in self._operations:
            return self._operations[key]
        operation = None
        if self._town.streets.all_mandatory_among(outline.streets):
            operation = operate(self._town, self._objective, outline)
        if operation and operation.value_EUR > self._best_value_EUR:
            self.best = Candidate(outline, operation)
        self._operations[key] = operation
        return operation

    def _try_or_shrink(self, outline: Outline) -> None:
        """Try an outline. If it exceeds a limit of pipes or plants, try its largest feasible part.

        A bisection finds how many streets must go. The bisection continues past the time limit for
        as long as no outline has a positive value.
        """
        town = self._town
        outline = trees.shrink_to_pipe_limits(town, self._objective, outline, self._street_values)
        if self._try(outline):
            return

        order = list(trees.removal_order(town, outline, self._street_values))
        too_few = 0
        enough = len(order) + 1
        while enough - too_few > 1 and (self._time_left_s() or self._best_value_EUR <= 0):
            count = (too_few + enough) // 2
            keep = ~np.isin(np.arange(len(outline)), order[:count])
            if self._try(trees.rebuild_outline(town, outline, keep)):
                enough = count
            else:
                too_few = count

    def _search_locally(self, built_shares: Array | float = 0.0) -> None:
        """Run the local search, at the shadow prices of the best outline so far if it has any."""
        town = self._town
        best = self.best
        if best and len(best.outline) and best.operation.prices:
            self._street_values = street_values_at(town, self._objective, best.operation.prices)
        for roots in _likely_roots(town):
            self._try_or_shrink(LocalSearch(town, self._street_values, roots).run(built_shares))

    def _round_shares(self, built_shares: Array) -> None:
        """Try the outline that is nearest to a fractional solution, and a local search from it."""
        town = self._town
        # A street counts as positive if its share is above a half. So the local search maximises
        # the length of street on which its outline agrees with the fractional solution.
        agreement = StreetValues(
            standalone_kEUR=(built_shares - 0.5) * town.streets.length_m,
            transport_kEUR_per_m=np.zeros_like(built_shares),
        )
        self._try_or_shrink(LocalSearch(town, agreement, town.site_nodes).run(built_shares))
        if not self._is_finished:
            self._search_locally(built_shares)

    def _cut_until_stalled(self, relaxation: Relaxation, min_progress: float) -> RelaxedSolution:
        """Solve, round and cut in turn until the bound hardly moves. Return the last solution."""
        # Two placeholders let the first two rounds count as progress.
        bounds_EUR = [np.inf, np.inf]
        while True:
            solution = relaxation.solve()
            bounds_EUR.append(solution.value_EUR)
            self.bound_EUR = float(np.fmin(self.bound_EUR, solution.value_EUR))  # ignores NaN
            if solution.values is None or self._is_finished:
                return solution
            self._round_shares(solution.values[relaxation.master.built])
            if self._is_finished:
                return solution

            progress_EUR = bounds_EUR[-3] - bounds_EUR[-1]  # made in the last two rounds
            has_stalled = progress_EUR < min_progress * self._tolerance_EUR
            if has_stalled or not relaxation.add_violated_cuts(solution.values):
                return solution

    def _layer_error_EUR(self, relaxation: Relaxation, outline: Outline) -> float:
        """Return by how much an outline's value on the layers exceeds its value in all steps."""
        on_layers = relaxation.solve_fixed_to(outline)
        operation = self._try(outline)
        if on_layers.values is None:
            return 0.0
        return on_layers.value_EUR - (operation.value_EUR if operation else -np.inf)

    def _branch_and_bound(self, relaxation: Relaxation, gap: float) -> Array | None:
        """Solve the master with its integers, lower the bound, and return its solution if any."""
        start = relaxation.solve_fixed_to(self.best.outline).values if self.best else None
        request = Request(gap, self._time_left_s(), start, _BRANCHING_OPTIONS)
        solver_name = self._settings.solver
        solver = Highs() if solver_name == HIGHS else OtherSolver(solver_name)
        answer = solver.solve(relaxation.master.lp.matrices(), request)
        proven_EUR = -np.inf if answer.status == "infeasible" else -EUR_PER_KEUR * answer.bound
        self.bound_EUR = min(self.bound_EUR, proven_EUR)
        return answer.values

    def _refine_layers(self, outline: Outline) -> bool:
        """Refine the memory's layers by an outline's operation, and return whether they changed."""
        town = self._town
        memory = self._memory
        assert memory.layers is not None
        operation = self._try(outline) or _operate_without_limits(town, self._objective, outline)
        finer = memory.layers.refine(town, outline, operation) if operation else None
        memory.basis = None
        if finer is None:
            return False
        memory.layers = finer
        return True

    def _search_on_present_layers(self) -> bool:
        """Run stages 2 to 4, and return whether new layers or cuts make another run worthwhile."""
        relaxation = Relaxation(self._town, self._objective, self._memory, self._time_left_s)
        for min_progress in _MIN_PROGRESS:
            solution = self._cut_until_stalled(relaxation, min_progress)
            if solution.values is None or self._is_finished:
                return False
            outline = relaxation.dive(solution, _DIVE_SLACK * self._tolerance_EUR)
            self._try_or_shrink(outline)
            if self._is_finished:
                return False

        # No branching can close the part of the gap that is due to the layers.
        allowed_EUR = self._target_gap * abs(self.bound_EUR) + _NEGLIGIBLE_EUR
        layer_error_share = self._layer_error_EUR(relaxation, outline) / allowed_EUR
        if layer_error_share > _MAX_LAYER_ERROR and self._refine_layers(outline):
            return True

        gap = _BRANCHING_MARGIN * self._target_gap * np.clip(1 - layer_error_share, 0, 1)
        values = self._branch_and_bound(relaxation, gap)
        if values is None:
            return False
        outline = relaxation.outline_from(values)
        self._try_or_shrink(outline)
        if self._is_finished:
            return False
        return relaxation.remember_ring_cuts(values) or self._refine_layers(outline)
