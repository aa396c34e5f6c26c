"""The master without its integers: tightened by cuts, and rounded by a dive."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robust.lp.extension import narrowed, relaxed
from robust.lp.highs import Highs
from robust.lp.matrices import Matrices, Request
from robust.problems.layout.model.graphs import Outline
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.town import Town
from robust.problems.layout.search import trees
from robust.problems.layout.search.directed_cuts import Cut, add_cuts, violated_cuts
from robust.problems.layout.search.layers import Layers
from robust.problems.layout.search.master import Master
from robust.problems.layout.search.path_cuts import Way, Ways
from samplers.core.arrays import Array

_WHOLE, _NEARLY_WHOLE = 1e-6, 0.05
# Devex pricing needs no weights worked out after each cut, and the model's units scale it well.
_QUICK = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}


@dataclass
class Memory:
    """What a search leaves to the next one in the same town, with as many levels."""

    cuts: list[tuple[list[Cut], list[Way]]] = field(default_factory=list)  # by round
    layers: Layers | None = None
    basis: Any = None


class Solved(NamedTuple):
    value_EUR: float  # -inf if there is no solution, and NaN if none was found in time
    values: Array | None


class Relaxation:
    def __init__(
        self, town: Town, goal: Objective, memory: Memory, left_s: Callable[[], float]
    ) -> None:
        self._memory, self._left_s = memory, left_s
        memory.layers = memory.layers or Layers.first(town, goal)
        self.master = Master(town, goal, memory.layers)
        self._ways, self._highs = Ways(self.master), Highs()
        for cuts, ways in memory.cuts:
            self._add(cuts, ways)
        self._highs.restart(memory.basis)

    def _add(self, cuts: list[Cut], ways: list[Way]) -> None:
        add_cuts(self.master, cuts)
        self._ways.add(ways)

    def _solve(self, lp: Matrices) -> Solved:
        answer = self._highs.solve(relaxed(lp), Request(0, self._left_s(), None, _QUICK))
        if answer.status == "failed":
            answer = Highs().solve(relaxed(lp), Request(0, self._left_s(), None, {}))
        if answer.values is None:
            return Solved(-np.inf if answer.status == "infeasible" else np.nan, None)
        return Solved(-KILO * answer.bound, answer.values)

    def solve(self) -> Solved:
        if (solved := self._solve(self.master.lp.matrices())).values is not None:
            self._memory.basis = self._highs.basis()
        return solved

    def fixed_to(self, outline: Outline) -> Solved:
        return self._solve(self.master.fixed_to(self.master.lp.matrices(), outline))

    def cut_off(self, values: Array) -> bool:
        """Whether any cut was found. Then it is to be solved again."""
        found = violated_cuts(self.master, values), self._ways.violated(values, self._left_s)
        if any(found):
            self._add(*found)
            self._memory.cuts.append(found)
        return any(found)

    def cut_off_rings(self, values: Array) -> bool:
        """Of an integer solution. The cuts are for the next relaxation."""
        if cuts := violated_cuts(self.master, values, of_rings=True):
            self._memory.cuts.append((cuts, []))
        return bool(cuts)

    def outline(self, values: Array) -> Outline:
        (built,) = np.nonzero(values[self.master.built] > 0.5)
        use, tails = self.master.flows(values)
        in_order = built[np.argsort(-use[built], kind="stable")]
        return trees.outline_of(self.master.town, in_order, tails)

    def _round_some(
        self, lp: Matrices, solved: Solved, slack_EUR: float
    ) -> tuple[Matrices, Solved] | None:
        """As many of the surest streets as cost little, or else one, in the better direction."""
        assert solved.values is not None
        shares = solved.values[self.master.built]
        doubts, nearest = np.minimum(shares, 1 - shares), np.rint(shares)
        (open_,) = np.nonzero(doubts > _WHOLE)
        if not len(open_):
            return None
        surest = open_[np.argsort(doubts[open_], kind="stable")]

        def rounded(count: int, to: Array) -> tuple[Matrices, Solved]:
            some = surest[:count]
            tried = narrowed(lp, self.master.built[some], to[some], to[some])
            return tried, self._solve(tried)

        count = max(1 + len(open_) // 3, int((doubts[open_] < _NEARLY_WHOLE).sum()))
        while not (found := rounded(count, nearest))[1].value_EUR >= solved.value_EUR - slack_EUR:
            if count == 1:
                both = [
                    one for one in (found, rounded(1, 1 - nearest)) if one[1].values is not None
                ]
                return max(both, key=lambda one: one[1].value_EUR, default=None)
            count = max(count // 3, 1)
        return found

    def dive(self, solved: Solved, slack_EUR: float) -> Outline:
        lp = self.master.lp.matrices()
        while self._left_s() and (found := self._round_some(lp, solved, slack_EUR)):
            lp, solved = found
        assert solved.values is not None
        return self.outline(solved.values)
