"""The search for the best outline, with a proof of how near it has come.

1. A local search, so that there is always an answer.
2. The relaxation of the master program, tightened by cuts. It gives the bound, and new starts.
3. A dive: streets are rounded a few at a time, and the relaxation is solved again.
4. Finer layers, and branch and bound.

It ends as soon as the gap is small enough, which is mostly in the second stage.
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
from robust.problems.layout.model.graphs import Numbers, Outline
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.operation import Operation, operate
from robust.problems.layout.model.plants import by_street
from robust.problems.layout.model.town import Town
from robust.problems.layout.search import trees
from robust.problems.layout.search.local_search import LocalSearch
from robust.problems.layout.search.relaxation import Memory, Relaxation, Solved
from robust.problems.layout.search.street_values import Worths, likely_prices, worths_at
from samplers.core.arrays import Array
from scenarios.study.planning import HIGHS

_NOTHING_EUR, _LEAST_GAP = 0.5, 1e-6
_FINEST_WORK = 0.002  # of the bound: cuts and dives go no finer, whatever the gap
# Two rounds of cuts must lower the bound by this share of the gap: before a dive, before branching.
_PROGRESS = (0.2, 0.02)
# The start is as a rule the optimum already, so that HiGHS's own heuristics only cost time.
_PROVING = {
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class Settings(NamedTuple):
    gap: float
    time_limit_s: float
    solver: str = HIGHS


class Candidate(NamedTuple):
    outline: Outline
    operation: Operation


def _plain_bound_EUR(town: Town, goal: Objective) -> float:
    """As if every street that pays could have the cheapest heat at its door."""
    cheapest = min(u.price_EUR_per_MWh.min() for u in town.supply.units if not u.is_store)
    if cheapest < 0:
        return np.inf
    totals = by_street(town, town.cost.fixed, slice(None))
    making = goal.years * np.minimum(goal.terms.energy * cheapest, goal.unmet_EUR_per_MWh)
    worths = KILO * goal.worth[:, :4] @ totals - np.outer(making * goal.terms.scale, totals[0])
    most_EUR = worths.clip(0).sum(axis=1)
    return float(most_EUR.mean() if goal.risk.measure == "chance" else goal.risk.value(most_EUR))


def _without_limits(town: Town, goal: Objective) -> tuple[Town, Objective]:
    """In which an outline that cannot be served still shows at which steps that is."""
    sizes = town.sizes._replace(capacity_MW=town.sizes.capacity_MW + 1e3)
    return replace(town, sizes=sizes), replace(goal, may_fall_short=True, risk=Risk())


def _likely_roots(town: Town) -> list[Numbers]:
    """The site with the cheapest heat alone, and all sites together."""
    makers = [unit for unit in town.supply.units if not unit.is_store]
    cheapest = min(makers, key=lambda u: (u.available.min() == 0, u.price_EUR_per_MWh.mean()))
    return [town.sites[[cheapest.site]], town.sites][: len(town.sites)]


class Search:
    def __init__(self, town: Town, goal: Objective, settings: Settings, memory: Memory) -> None:
        self._town, self._goal, self._settings, self._memory = town, goal, settings, memory
        self._ends_s = time.monotonic() + settings.time_limit_s
        self._tried: dict[bytes, Operation | None] = {}
        self._worths = worths_at(town, goal, likely_prices(town, goal))
        self.best: Candidate | None = None
        self.bound_EUR = _plain_bound_EUR(town, goal)

    @property
    def _value_EUR(self) -> float:
        return self.best.operation.value_EUR if self.best else -np.inf

    @property
    def gap(self) -> float:
        if self.best is None:
            return np.inf
        is_open = self.bound_EUR - self._value_EUR > _NOTHING_EUR
        return relative_gap(self._value_EUR, self.bound_EUR) if is_open else 0.0

    def _left_s(self) -> float:
        return max(self._ends_s - time.monotonic(), 0.0)

    @property
    def _is_over(self) -> bool:
        is_near = self.gap <= max(self._settings.gap, _LEAST_GAP)
        return is_near or not self._left_s() or self.bound_EUR == -np.inf

    @property
    def _tolerance_EUR(self) -> float:
        return max(self._settings.gap, _FINEST_WORK) * abs(self.bound_EUR) + _NOTHING_EUR

    def _try(self, outline: Outline) -> Operation | None:
        key = np.r_[outline.streets, outline.tails, outline.through].tobytes()
        if key not in self._tried:
            streets = self._town.streets
            is_whole = streets.mandatory[outline.streets].sum() == streets.mandatory.sum()
            self._tried[key] = found = (
                operate(self._town, self._goal, outline) if is_whole else None
            )
            if found and found.value_EUR > self._value_EUR:
                self.best = Candidate(outline, found)
        return self._tried[key]

    def _try_or_shrink(self, outline: Outline) -> None:
        """If the pipes or the plants cannot serve it, the largest part that they can."""
        town = self._town
        if self._try(outline := trees.within_pipes(town, self._goal, outline, self._worths)):
            return
        order = list(trees.worst_first(town, outline, self._worths))
        too_few, enough = 0, len(order) + 1
        while enough - too_few > 1 and (self._left_s() or self._value_EUR <= 0):
            count = (too_few + enough) // 2
            kept = ~np.isin(np.arange(len(outline)), order[:count])
            fits = self._try(trees.part_of(town, outline, kept))
            too_few, enough = (too_few, count) if fits else (count, enough)

    def _guess(self, shares: Array | float = 0.0) -> None:
        """At the prices of the best outline so far, if that has any."""
        town, best = self._town, self.best
        if best and len(best.outline) and best.operation.prices:
            self._worths = worths_at(town, self._goal, best.operation.prices)
        for roots in _likely_roots(town):
            self._try_or_shrink(LocalSearch(town, self._worths, roots).from_scratch(shares))

    def _round(self, shares: Array) -> None:
        """To the nearest outline, and to the best at fixed prices."""
        town = self._town
        nearness = Worths((shares - 0.5) * town.streets.length_m, 0 * shares)
        self._try_or_shrink(LocalSearch(town, nearness, town.sites).from_scratch(shares))
        if not self._is_over:
            self._guess(shares)

    def _tighten(self, relaxation: Relaxation, progress: float) -> Solved:
        """Until cuts hardly move the bound."""
        bounds_EUR = [np.inf, np.inf]
        while True:
            bounds_EUR.append((solved := relaxation.solve()).value_EUR)
            self.bound_EUR = float(np.fmin(self.bound_EUR, solved.value_EUR))
            if solved.values is not None and not self._is_over:
                self._round(solved.values[relaxation.master.built])
            if solved.values is None or self._is_over:
                return solved
            stalls = bounds_EUR[-3] - bounds_EUR[-1] < progress * self._tolerance_EUR
            if stalls or not relaxation.cut_off(solved.values):
                return solved

    def _overrated_EUR(self, relaxation: Relaxation, outline: Outline) -> float:
        """By how much the master's layers flatter an outline."""
        solved, operation = relaxation.fixed_to(outline), self._try(outline)
        if solved.values is None:
            return 0.0
        return solved.value_EUR - (operation.value_EUR if operation else -np.inf)

    def _branch(self, relaxation: Relaxation, gap: float) -> Array | None:
        start = relaxation.fixed_to(self.best.outline).values if self.best else None
        name, request = self._settings.solver, Request(gap, self._left_s(), start, _PROVING)
        solver = Highs() if name == HIGHS else OtherSolver(name)
        answer = solver.solve(relaxation.master.lp.matrices(), request)
        proven_EUR = -np.inf if answer.status == "infeasible" else -KILO * answer.bound
        self.bound_EUR = min(self.bound_EUR, proven_EUR)
        return answer.values

    def _refine(self, outline: Outline) -> bool:
        town, memory = self._town, self._memory
        assert memory.layers is not None
        operation = self._try(outline) or operate(*_without_limits(town, self._goal), outline)
        finer = memory.layers.finer(town, outline, operation) if operation else None
        memory.layers, memory.basis = finer or memory.layers, None
        return finer is not None

    def _with_these_layers(self) -> bool:
        """Whether to go on, with a master that has become tighter."""
        relaxation = Relaxation(self._town, self._goal, self._memory, self._left_s)
        for progress in _PROGRESS:
            solved = self._tighten(relaxation, progress)
            if solved.values is None or self._is_over:
                return False
            self._try_or_shrink(outline := relaxation.dive(solved, self._tolerance_EUR / 4))
            if self._is_over:
                return False
        gap = max(self._settings.gap, _LEAST_GAP)
        spent = self._overrated_EUR(relaxation, outline) / (
            gap * abs(self.bound_EUR) + _NOTHING_EUR
        )
        if spent > 0.5 and self._refine(outline):
            return True
        if (found := self._branch(relaxation, 0.95 * gap * np.clip(1 - spent, 0, 1))) is None:
            return False
        self._try_or_shrink(outline := relaxation.outline(found))
        return not self._is_over and (relaxation.cut_off_rings(found) or self._refine(outline))

    def run(self, starts: Sequence[Outline] = ()) -> None:
        town = self._town
        for outline in starts:
            self._try_or_shrink(outline)
        self._guess()
        self._try(trees.outline_of(town, town.sites[:0], town.streets.ends[0]))
        while not self._is_over and self._with_these_layers():
            pass
