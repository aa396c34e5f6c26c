"""The linear relaxation of the master: tightened by cuts, and rounded by a dive.

The master is the mixed-integer program that chooses the outline, which is the set of streets that
get a pipe. Without its integers, the master may build a street by any share from 0 to 1. Its
optimum is then an upper bound on the value of every outline. Each round of directed cuts and path
cuts removes fractional solutions but no outline, so the bound falls and stays valid.

A *dive* turns a fractional solution into an outline. It fixes the streets whose shares are nearest
to 0 or 1, solves again so that the others adapt, and goes on until all shares are whole. It never
goes back on a step that it has taken, so it gives a good outline quickly but proves nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robust.lp.extension import linear_relaxation, with_bounds
from robust.lp.highs import Highs
from robust.lp.matrices import Matrices, Request
from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.totals import EUR_PER_KEUR
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.directed_cuts import (
    DirectedCut,
    add_directed_cuts,
    ring_cuts,
    violated_directed_cuts,
)
from robust.problems.layout.search.layers import Layers
from robust.problems.layout.search.master import Master
from robust.problems.layout.search.path_cuts import PathCut, PathCuts
from robust.problems.layout.search.trees import build_outline
from samplers.core.arrays import Array

# A share counts as whole, or as nearly whole, within these distances from 0 or 1. The first is a
# numerical tolerance, and the second a tuning choice.
_WHOLE_TOLERANCE = 1e-6
_NEARLY_WHOLE_TOLERANCE = 0.05
# A step of the dive fixes the number of fractional streets divided by this tuning choice. If that
# loses too much value, the step divides the number again and retries.
_DIVE_DIVISOR = 3
# These options select Devex pricing, which need not recompute its weights after each cut. They also
# turn off HiGHS's scaling, because the model's units of measure already scale it well.
_QUICK_OPTIONS = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}


class CutRound(NamedTuple):
    """The cuts that were found for one solution."""

    directed: list[DirectedCut]
    paths: list[PathCut]


@dataclass
class SearchMemory:
    """The cuts, layers and basis that one search leaves for the next search to reuse.

    Both searches must have the same town and the same number of demand levels. The layers are the
    averages over time on which the master follows the heat (see `layers`).
    """

    cut_rounds: list[CutRound] = field(default_factory=list)
    layers: Layers | None = None
    basis: Any = None  # the simplex basis of the last relaxation that was solved


class RelaxedSolution(NamedTuple):
    """The optimum of a relaxation, if it has one."""

    value_EUR: float  # -inf if there is no solution, and NaN if none was found in time
    values: Array | None  # the value of each of the master's columns


class _DiveStep(NamedTuple):
    """The master with some streets fixed, and the optimum of its relaxation."""

    lp: Matrices
    solution: RelaxedSolution


class Relaxation:
    """A master on the memory's layers, with all cuts so far, and a solver for its relaxation."""

    def __init__(
        self,
        town: Town,
        objective: Objective,
        memory: SearchMemory,
        time_left_s: Callable[[], float],
    ) -> None:
        self._memory = memory
        self._time_left_s = time_left_s
        if memory.layers is None:
            memory.layers = Layers.initial(town, objective)
        self.master = Master(town, objective, memory.layers)
        self._path_cuts = PathCuts(self.master)
        # The cuts are added round by round, so that the rows have the same order as in the basis.
        for cut_round in memory.cut_rounds:
            self._add_cuts(cut_round)
        self._highs = Highs()
        self._highs.restart(memory.basis)

    def _add_cuts(self, cut_round: CutRound) -> None:
        add_directed_cuts(self.master, cut_round.directed)
        self._path_cuts.add(cut_round.paths)

    def _solve(self, lp: Matrices) -> RelaxedSolution:
        """Solve a program's relaxation. If that fails, try afresh with HiGHS's default options."""
        lp = linear_relaxation(lp)
        answer = self._highs.solve(
            lp, Request(gap=0, time_limit_s=self._time_left_s(), start=None, options=_QUICK_OPTIONS)
        )
        if answer.status == "failed":
            answer = Highs().solve(
                lp, Request(gap=0, time_limit_s=self._time_left_s(), start=None, options={})
            )
        if answer.values is None:
            return RelaxedSolution(-np.inf if answer.status == "infeasible" else np.nan, None)
        return RelaxedSolution(-EUR_PER_KEUR * answer.bound, answer.values)

    def solve(self) -> RelaxedSolution:
        """Solve the relaxation with the cuts so far, and keep its basis for the next search."""
        solution = self._solve(self.master.lp.matrices())
        if solution.values is not None:
            self._memory.basis = self._highs.basis()
        return solution

    def solve_fixed_to(self, outline: Outline) -> RelaxedSolution:
        """Solve the relaxation for one outline, which gives that outline's value on the layers."""
        return self._solve(self.master.matrices_fixed_to(outline))

    def add_violated_cuts(self, values: Array) -> bool:
        """Add the cuts that a solution violates, and return whether there were any."""
        cut_round = CutRound(
            directed=violated_directed_cuts(self.master, values),
            paths=self._path_cuts.find_violated(values, self._time_left_s),
        )
        if not cut_round.directed and not cut_round.paths:
            return False
        self._add_cuts(cut_round)
        self._memory.cut_rounds.append(cut_round)
        return True

    def remember_ring_cuts(self, values: Array) -> bool:
        """Return whether an integer solution has rings, and bar them from the next relaxation."""
        cuts = ring_cuts(self.master, values)
        if cuts:
            self._memory.cut_rounds.append(CutRound(directed=cuts, paths=[]))
        return bool(cuts)

    def outline_from(self, values: Array) -> Outline:
        """Return the outline of the streets that a solution builds by more than half.

        Where they form a loop, the street that passes on least heat becomes a stub: it ends just
        short of its far node.
        """
        master = self.master
        (built,) = np.nonzero(values[master.built] > 0.5)
        busiest_first = built[np.argsort(-master.passing_MW(values)[built], kind="stable")]
        return build_outline(master.town, busiest_first, master.tails(values))

    def _fix_streets(self, lp: Matrices, streets: Indices, shares: Array) -> _DiveStep:
        """Fix these streets to their entries in `shares`, and solve again."""
        fixed = with_bounds(lp, self.master.built[streets], shares[streets], shares[streets])
        return _DiveStep(fixed, self._solve(fixed))

    def _dive_deeper(self, step: _DiveStep, slack_EUR: float) -> _DiveStep | None:
        """Return the next step of a dive, or None if all shares are whole or no rounding works.

        The step rounds the streets whose shares are nearest to 0 or 1. It tries fewer and fewer
        streets until the value falls by no more than `slack_EUR`. If rounding a single street loses
        more, that street is fixed to 0 or to 1, whichever gives the higher value.
        """
        assert step.solution.values is not None
        shares = step.solution.values[self.master.built]
        nearest = np.rint(shares)
        fractionality = np.minimum(shares, 1 - shares)
        (fractional,) = np.nonzero(fractionality > _WHOLE_TOLERANCE)
        if not len(fractional):
            return None
        surest_first = fractional[np.argsort(fractionality[fractional], kind="stable")]

        nearly_whole_count = int((fractionality[fractional] < _NEARLY_WHOLE_TOLERANCE).sum())
        count = max(1 + len(fractional) // _DIVE_DIVISOR, nearly_whole_count)
        while True:
            rounded = self._fix_streets(step.lp, surest_first[:count], nearest)
            if rounded.solution.value_EUR >= step.solution.value_EUR - slack_EUR:
                return rounded
            if count == 1:
                break
            count = max(count // _DIVE_DIVISOR, 1)

        opposite = self._fix_streets(step.lp, surest_first[:1], 1 - nearest)
        solved = [option for option in (rounded, opposite) if option.solution.values is not None]
        return max(solved, key=lambda option: option.solution.value_EUR, default=None)

    def dive(self, solution: RelaxedSolution, slack_EUR: float) -> Outline:
        """Round a solution to an outline, in steps that lose at most `slack_EUR` where they can."""
        step = _DiveStep(self.master.lp.matrices(), solution)
        while self._time_left_s():
            deeper = self._dive_deeper(step, slack_EUR)
            if deeper is None:
                break
            step = deeper
        assert step.solution.values is not None
        return self.outline_from(step.solution.values)
