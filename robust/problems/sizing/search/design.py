"""A design for one member or for an ensemble, with a proven gap: relax, round and refit.

A *member* is one draw of the uncertain inputs. A *commitment* says in which steps each unit is on.
The *gap* is a design's proven distance from the optimum, as a share of its yearly cost.

Choosing the sizes together with a year's commitment is a MILP too large to solve as it stands. A
store makes up for most of what the units' rules (minimum loads and on-times) forbid, though, so the
relaxation without those rules is usually close. The search builds on that, and stops as soon as it
is within the study's gap:

1. *Relax.* `benders` finds the best sizes without the units' rules, and a bound on any design.
2. *Round.* `model.rounding` gives each member a commitment for these sizes. That is a real design,
   and its distance from the bound is the proven gap.
3. *Refit.* With the commitments fixed, the years are linear again, and `benders` finds the best
   sizes for them. For these sizes the commitments are rounded anew and improved by `windows`. The
   two steps take turns, and a step's result is kept only if it is better.
4. *Finish.* For the expected year, whose limits are *firm* (must be met), `exact` solves the whole
   MILP if a gap is left.

At the end the sizes are tidied: they are rounded up to whole kW, and tiny units are dropped.

A store whose loss follows from its size would make the cost non-convex. So a search holds the share
that is lost, at first that of the largest store. It is repeated with the share of the size that it
has found, until that hardly changes. The gap then holds for that share.

`windows` and `exact` are imported where they are needed, since Pyomo takes long to import.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.analysis.risk import Risk
from robust.problems.sizing.model.dispatch import Dispatch, cheapest
from robust.problems.sizing.model.dispatcher import Dispatcher
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment, Plant
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.benders import Benders, Candidate
from samplers.core.units import KW_PER_MW

FINEST_GAP = 1e-6  # a smaller gap in a study is raised to this numerical tolerance
GAP_SLACK = 1.001  # a gap up to this multiple of the study's still counts as within it

# The share of the study's gap to which the relaxation is solved. The rest is left for the
# commitment. This and the next four numbers are tuning choices.
_RELAXATION_SHARE = 0.1
_MAX_REFITS = 3
_MAX_LOSS_ROUNDS = 6
_LOSS_TOLERANCE = 0.05  # a store's loss that changes by less than this share needs no new search
# A unit below this share of the peak demand is dropped, if that costs nothing notable.
_TINY_UNIT_SHARE = 0.005
_ROUNDING_SLACK_KW = 1e-3  # so that the solver's noise does not round a size up


class Design(NamedTuple):
    """The result of a search: the best candidate, and how close to the optimum it is proven."""

    best: Candidate
    gap: float  # as a share of the candidate's cost
    # "optimal" is within the study's gap, and "open" is outside it with no step left to take.
    search: Literal["optimal", "time-limit", "open"]


def _first_guess(member_data: MemberData) -> Sizes:
    """Return rule-of-thumb sizes at which a search may begin.

    The units are equal and add up to 1.2 times the peak demand. The store holds six hours of the
    peak, and has half the peak's power.
    """
    peak_MW = member_data.demand_MW.max()
    unit_count = len(member_data.plant.units)
    units_MW = [1.2 * peak_MW / unit_count] * unit_count
    stores = np.ones(len(member_data.stores))
    return Sizes.of(units_MW, storage_MWh=6 * peak_MW * stores, storage_MW=peak_MW / 2 * stores)


def _round_up_to_kW(sizes: Sizes, plant: Plant) -> Sizes:
    """Return the sizes with whole kW and kWh added, and with no store that could not be used."""
    added = sizes.vector - plant.smallest.vector
    whole = np.ceil(added * KW_PER_MW - _ROUNDING_SLACK_KW) / KW_PER_MW + 0.0  # 0 replaces -0
    sizes = sizes.with_vector(plant.smallest.vector + whole).clip(plant.smallest, plant.largest)
    is_usable = sizes.stores_MWh * plant.rates_MW(sizes) > 0
    return Sizes.of(
        sizes.units_MW,
        storage_MWh=np.where(is_usable, sizes.stores_MWh, plant.smallest.stores_MWh),
        storage_MW=np.where(is_usable, sizes.stores_MW, plant.smallest.stores_MW),
    )


class _Search:
    """The state of one search: its members, its tolerances, its deadline and its bounds."""

    def __init__(self, dispatchers: Sequence[Dispatcher], risk: Risk) -> None:
        self._dispatchers = dispatchers
        self._risk = risk
        self._first_member = dispatchers[0].member_data
        self._plant = self._first_member.plant
        self._smallest, _ = self._first_member.size_bounds(segment=0)

        numerics = self._plant.study.numerics
        self._target_gap = max(numerics.gap, FINEST_GAP)
        self._tolerance = max(_RELAXATION_SHARE * self._target_gap, FINEST_GAP / 2)
        self._deadline_s = time.monotonic() + numerics.time_limit_s
        self._relaxation = Benders(dispatchers, risk)

    def _gap_of(self, candidate: Candidate) -> float:
        bound_EUR = max(self._relaxation.bounds_EUR.values())
        return max(bound_EUR - candidate.value_EUR, 0) / candidate.cost_EUR

    def _is_within_gap(self, candidate: Candidate) -> bool:
        return self._gap_of(candidate) <= self._target_gap

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline_s

    def _can_stop(self, candidate: Candidate) -> bool:
        return self._is_within_gap(candidate) or self._is_late()

    def _round(self, relaxed: Candidate) -> Candidate:
        """Return a real design of the same sizes, with a rounded commitment for each member."""
        dispatches = [
            dispatcher.solve_rounded(dispatch)
            for dispatcher, dispatch in zip(self._dispatchers, relaxed.dispatches, strict=True)
        ]
        return self._relaxation.candidate(dispatches)

    def _refit(self, candidate: Candidate) -> Candidate:
        """Return the best sizes for the same commitments, in the same store cost segment."""
        benders = Benders(self._dispatchers, self._risk, fixed=candidate)
        segment = benders.segment_of(candidate.sizes)
        return benders.search_segment(segment, candidate, self._tolerance, self._deadline_s)

    def _recommit(self, candidate: Candidate) -> Candidate:
        """Return the same sizes with commitments that are at least as good."""
        from robust.problems.sizing.search import windows

        dispatches = []
        for dispatcher, previous in zip(self._dispatchers, candidate.dispatches, strict=True):
            relaxed = dispatcher.solve(candidate.sizes)
            start = cheapest(previous, dispatcher.solve_rounded(relaxed))
            dispatches.append(
                windows.improve_commitment(dispatcher, relaxed, start, self._deadline_s)
            )
        return self._relaxation.candidate(dispatches)

    def _alternate(self, best: Candidate) -> Candidate:
        """Improve the commitments and the sizes by turns, for as long as that is worth while."""
        for _ in range(_MAX_REFITS):
            if self._can_stop(best):
                break
            previous_EUR = best.value_EUR
            best = self._refit(self._recommit(best))
            if best.value_EUR - previous_EUR < self._tolerance * best.cost_EUR:
                break
        return best

    def _tidy_sizes(self, candidate: Candidate, dropped: NDArray[np.bool_]) -> Sizes:
        """Return the candidate's sizes in whole kW, and without the units that are `dropped`.

        The unit that is cheapest to enlarge takes over their capacity, and in a firm year also the
        peak of any unmet heat.
        """
        sizes = candidate.sizes
        units_MW = sizes.units_MW.copy()
        lacking_MW = (units_MW - self._smallest.units_MW)[dropped].sum()
        if self._first_member.is_firm:
            lacking_MW += candidate.dispatches[0].unmet_MW.max()
        units_MW[dropped] = self._smallest.units_MW[dropped]

        is_built = units_MW > self._plant.smallest.units_MW
        can_grow = is_built & (units_MW + lacking_MW <= self._plant.largest.units_MW)
        if can_grow.any():
            prices_EUR = self._first_member.investment.per_size_EUR.units_MW
            units_MW[np.where(can_grow, prices_EUR, np.inf).argmin()] += lacking_MW
        return _round_up_to_kW(sizes.with_units_MW(units_MW), self._plant)

    def _tidy(self, candidate: Candidate, min_MW: float) -> Candidate:
        """Return the candidate in whole kW and without units below `min_MW`, if that is as good.

        The Benders search approaches the optimum from too small a plant, and leaves tiny units that
        do not pay. If dropping those units costs more than the tolerance, or takes the design
        outside the study's gap, the sizes are only rounded. If rounding alone fails the same test,
        the candidate is returned unchanged.
        """
        added_MW = candidate.sizes.units_MW - self._smallest.units_MW
        is_tiny = (added_MW < min_MW) & (self._smallest.units_MW == self._plant.smallest.units_MW)
        sizes = self._tidy_sizes(candidate, is_tiny)
        dispatches = [
            dispatcher.solve(sizes, dispatch.on)
            for dispatcher, dispatch in zip(self._dispatchers, candidate.dispatches, strict=True)
        ]
        tidy = self._relaxation.candidate(dispatches)

        is_as_good = tidy.value_EUR >= candidate.value_EUR - self._tolerance * candidate.cost_EUR
        loses_gap = self._is_within_gap(candidate) and not self._is_within_gap(tidy)
        if is_as_good and not loses_gap:
            return tidy
        if min_MW and added_MW[is_tiny].any():
            return self._tidy(candidate, min_MW=0)
        return candidate

    def run(self, start: Sizes) -> Design:
        """Relax, round, refit, finish and tidy, beginning at the sizes `start`."""
        relaxation = self._relaxation
        is_firm = self._first_member.is_firm
        first = relaxation.evaluate(start.clip(self._smallest, self._plant.largest))
        relaxed = relaxation.search(first, self._tolerance, self._deadline_s)

        best = self._round(relaxed)
        if is_firm and best.value_EUR < relaxed.value_EUR - self._tolerance * best.cost_EUR:
            best = self._refit(best)  # new sizes can also restore a limit that rounding broke
        best = self._alternate(best)
        if is_firm and not self._can_stop(best):
            from robust.problems.sizing.search import exact

            best = exact.finish(
                self._dispatchers[0], relaxation, best, self._target_gap, self._deadline_s
            )
        best = self._tidy(best, min_MW=_TINY_UNIT_SHARE * self._plant.peak_MW)

        gap = self._gap_of(best)
        if gap <= self._target_gap * GAP_SLACK:
            return Design(best, gap, "optimal")
        return Design(best, gap, "time-limit" if self._is_late() else "open")


def _with_losses_at(dispatcher: Dispatcher, sizes: Sizes) -> Dispatcher:
    """Return a solver of the same year whose stores lose as much as these sizes give."""
    member_data = dispatcher.member_data.with_losses_at(sizes)
    return dispatcher if member_data is dispatcher.member_data else Dispatcher(member_data)


def _losses(dispatcher: Dispatcher) -> list[float]:
    return [1 - store.kept_per_step for store in dispatcher.member_data.stores]


def find_design(
    dispatchers: Sequence[Dispatcher], risk: Risk, start: Sizes | None = None
) -> Design:
    """Return the one set of sizes that is best for these members by the risk measure.

    The study's `numerics` give the gap to reach and the time limit. The search begins at `start`,
    or else at a guess. It raises `NotSolvedError` if the solver gives up.
    """
    sizes = start or _first_guess(dispatchers[0].member_data)
    for _ in range(_MAX_LOSS_ROUNDS):
        design = _Search(dispatchers, risk).run(sizes)
        sizes = design.best.sizes
        earlier = dispatchers[0]
        dispatchers = [_with_losses_at(dispatcher, sizes) for dispatcher in dispatchers]
        if dispatchers[0] is earlier:
            return design
        if np.allclose(_losses(dispatchers[0]), _losses(earlier), rtol=_LOSS_TOLERANCE, atol=0):
            break
    pairs = zip(dispatchers, design.best.dispatches, strict=True)
    dispatches = [dispatcher.solve(sizes, dispatch.on) for dispatcher, dispatch in pairs]
    return design._replace(best=Benders(dispatchers, risk).candidate(dispatches))


def repeat_dispatch(dispatcher: Dispatcher, sizes: Sizes, on: Commitment) -> Dispatch:
    """Return a member's operation under given sizes, and a commitment that a search has found."""
    return _with_losses_at(dispatcher, sizes).solve(sizes, on)


def find_dispatch(dispatcher: Dispatcher, sizes: Sizes) -> tuple[Dispatch, float]:
    """Return a member's operation under given sizes, and its proven gap as a share of the cost.

    The relaxation is rounded, and improved by `windows` if that leaves more than the study's gap.
    """
    dispatcher = _with_losses_at(dispatcher, sizes)
    member_data = dispatcher.member_data
    numerics = member_data.plant.study.numerics
    relaxed = dispatcher.solve(sizes)
    if not any(rules.bind for rules in member_data.rules):
        return replace(relaxed, on=np.ones(member_data.intake.shape, bool)), 0.0
    dispatch = dispatcher.solve_rounded(relaxed)
    if dispatch.running_EUR - relaxed.running_EUR > numerics.gap * dispatch.cash_EUR(member_data):
        from robust.problems.sizing.search import windows

        deadline_s = time.monotonic() + numerics.time_limit_s
        dispatch = windows.improve_commitment(dispatcher, relaxed, dispatch, deadline_s)
    gap = max(dispatch.running_EUR - relaxed.running_EUR, 0) / dispatch.cash_EUR(member_data)
    return dispatch, gap
