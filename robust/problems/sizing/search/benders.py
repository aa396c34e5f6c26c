"""The best sizes for an ensemble whose operation is a linear program, with a proven bound.

The method is Benders decomposition, which `robust.lp.cuts` introduces. In each round a small linear
program, the *master* problem, proposes sizes. The year of each *member* (one draw of the uncertain
inputs) is solved for those sizes, and each solve gives the master a *cut*: a linear lower bound on
that member's running cost. Shortfalls have a price, so every year has a solution, and no
feasibility cuts are needed.

The master's optimum is a proven upper bound on the value of any real design, for three reasons:

1. The relaxed year, which ignores on and off, never costs more than a real year does.
2. The sizes enter that year only as bounds and right-hand sides. Its cost is therefore convex in
   the sizes, and no cut lies above that cost anywhere.
3. So the master overstates each member's saving, if anything, and a risk measure does not fall when
   a saving rises.

The store's cost need not be convex, as a pit is cheaper for each MWh than a tank. Each segment of
that cost therefore has a master of its own, and the highest of their bounds holds for all sizes.
The cuts concern only the running cost, so all segments share them.

The master's optimum tends to lie far from all sizes tried so far, where the cuts are least
accurate, so it is a poor point to try. The level method (Lemaréchal et al. 1995) sets a target
value, the *level*, between the best value so far and the bound. Among the sizes that reach the
level according to the cuts, it tries those nearest to the best sizes so far.
"""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, money_scale_EUR
from robust.problems.sizing.model.dispatch import Dispatch
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.outcomes import reference_EUR
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes

if TYPE_CHECKING:
    from robust.problems.sizing.search.master import Master

# These three are tuning choices.
_MAX_ROUNDS = 200  # the most rounds in one segment
_LEVEL_SHARE = 0.6  # a round's level lies this share of the way up to the bound
_MAX_RISE_SHARE = 0.03  # the cap on a level's rise, as a share of what `reference` costs


class Candidate(NamedTuple):
    """One set of sizes, with its operation in every member and the resulting value and cost."""

    value_EUR: float  # the risk measure of the savings, which the search maximises
    cost_EUR: float  # the mean yearly cost without shortfalls, of which gaps are a share
    dispatches: list[Dispatch]  # by member

    @property
    def sizes(self) -> Sizes:
        """The sizes that all the dispatches share."""
        return self.dispatches[0].sizes


def better(incumbent: Candidate, challenger: Candidate) -> Candidate:
    """Return the candidate of the higher value, and the incumbent if they tie."""
    return challenger if challenger.value_EUR > incumbent.value_EUR else incumbent


class Benders:
    """A search for the sizes by Benders decomposition, which keeps its cuts and its bounds.

    Args:
        dispatchers: The solver of each member's year.
        risk: The measure of the members' savings to maximise.
        fixed: A candidate whose commitments all members keep. The bounds then hold only for these
            commitments. Without it, the units' rules are relaxed.
    """

    def __init__(
        self, dispatchers: Sequence[Dispatcher], risk: Risk, fixed: Candidate | None = None
    ) -> None:
        self._dispatchers = dispatchers
        self._risk = risk
        self._members = [dispatcher.member_data for dispatcher in dispatchers]
        self._references_EUR = np.array([reference_EUR(member) for member in self._members])
        self._scale_EUR = money_scale_EUR(self._references_EUR)
        self._segments = self._members[0].investment.store_segments

        self._commitments: list[Commitment | None]
        self._cuts: list[list[Cut]]
        if fixed is None:
            self._commitments = [None] * len(dispatchers)
            # These are the dispatchers' own lists, which grow with any relaxed solve.
            self._cuts = [dispatcher.cuts for dispatcher in dispatchers]
        else:
            self._commitments = [dispatch.on for dispatch in fixed.dispatches]
            self._cuts = [[dispatch.cut] for dispatch in fixed.dispatches]

        self._masters: dict[int, Master] = {}  # by segment of the store's cost
        self.bounds_EUR: dict[int, float] = {}  # the upper bound on the value in each segment

    def candidate(self, dispatches: list[Dispatch]) -> Candidate:
        """Return the candidate that has these dispatches, one for each member."""
        costs_EUR = []
        cash_EUR = []
        for member, dispatch in zip(self._members, dispatches, strict=True):
            costs_EUR.append(member.investment.yearly_EUR(dispatch.sizes) + dispatch.running_EUR)
            cash_EUR.append(dispatch.cash_EUR(member))
        value_EUR = self._risk.value(self._references_EUR - np.array(costs_EUR))
        return Candidate(float(value_EUR), float(np.mean(cash_EUR)), dispatches)

    def evaluate(self, sizes: Sizes) -> Candidate:
        """Solve each member's year for these sizes, keep the cuts, and return the candidate."""
        dispatches = [
            dispatcher.solve(sizes, on)
            for dispatcher, on in zip(self._dispatchers, self._commitments, strict=True)
        ]
        for cuts, dispatch in zip(self._cuts, dispatches, strict=True):
            if dispatch.on is not None:  # the dispatcher has kept the cut of a relaxed solve
                cuts.append(dispatch.cut)
        return self.candidate(dispatches)

    def master(self, segment: int) -> "Master":
        """Return the master problem of a segment of the store's cost, with all cuts so far."""
        # Pyomo takes long to import, and a study with no size to choose may do without it.
        from robust.problems.sizing.search.master import Master

        if segment not in self._masters:
            self._masters[segment] = Master(
                self._members, self._references_EUR, self._risk, segment, self._scale_EUR
            )
        self._masters[segment].add_new_cuts(self._cuts)
        return self._masters[segment]

    def segment_of(self, sizes: Sizes) -> int:
        """Return the index of the segment of the store's cost in which these sizes lie."""
        return sum(sizes.stores_MWh[0] > segment.largest for segment in self._segments[:-1])

    def _level_EUR(self, best_EUR: float, bound_EUR: float) -> float:
        """Return the value that the next sizes to try should reach, according to the cuts."""
        # A design with large shortfalls has a hugely negative value, and capped rises from there
        # would take too many rounds. So rise from at least 0, the saving of `reference`, or from
        # two full rises below the bound if that is lower.
        min_start_EUR = min(bound_EUR - 2 * _MAX_RISE_SHARE * self._scale_EUR, 0)
        start_EUR = max(best_EUR, min_start_EUR)
        rise_EUR = min(_LEVEL_SHARE * (bound_EUR - start_EUR), _MAX_RISE_SHARE * self._scale_EUR)
        return start_EUR + rise_EUR

    def search_segment(
        self, segment: int, best: Candidate, tolerance: float, deadline_s: float
    ) -> Candidate:
        """Search one segment of the store's cost, and return the best candidate that is known.

        The search ends when the segment cannot beat that candidate by the share `tolerance` of its
        cost, or when `time.monotonic` is past the deadline, or after `_MAX_ROUNDS` rounds. It
        always stores the segment's bound in `bounds_EUR`.
        """
        best_in_segment = best if self.segment_of(best.sizes) == segment else None
        for _ in range(_MAX_ROUNDS):
            master = self.master(segment)
            bound_EUR, sizes_at_bound = master.maximise()
            self.bounds_EUR[segment] = bound_EUR
            is_late = time.monotonic() > deadline_s
            if bound_EUR - best.value_EUR <= tolerance * best.cost_EUR or is_late:
                break

            centre = (best_in_segment or best).sizes
            sizes = master.nearest_at_level(centre, self._level_EUR(best.value_EUR, bound_EUR))
            trial = self.evaluate(sizes or sizes_at_bound)
            best_in_segment = better(best_in_segment or trial, trial)
            best = better(best, trial)
        return best

    def search(self, start: Candidate, tolerance: float, deadline_s: float) -> Candidate:
        """Search all segments, beginning with that of `start`, and return the best candidate."""
        first = self.segment_of(start.sizes)
        others = [segment for segment in range(len(self._segments)) if segment != first]
        best = start
        for segment in (first, *others):
            best = self.search_segment(segment, best, tolerance, deadline_s)
        return best
