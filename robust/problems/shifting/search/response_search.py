"""The default search for a plan, which proposes plans from a linear model and simulates them.

A plan holds the sizes to build and the *shifts*, which say how much earlier each consumer starts
its heating. It is valued on one or more *members*, each a draw of the uncertain inputs.

The plant's load depends on the shifts through the network's simulation, so no solver can take the
whole problem. The search works on a linear model of the load instead, which is accurate near the
best plan so far. It renews that model in each round:

1. Each consumer's *response* to each shift, the change in the plant's load if it alone moves, is
   simulated around the best plan (`responses.py`). Neighbours are simulated in groups to save runs.
2. The *master problem*, a linear program, proposes the plan that would be best if the responses
   added up (`master.py`). The error of that sum grows with the number of consumers that move. So
   plans between the best plan and the proposal are tried too, as in a line search.
3. Moves of one or two consumers are ranked, and the best of them are tried (`moves.py`).
4. The sizes are chosen anew for the best shifts.

To *try* a plan is to simulate it and, unless the cuts rule it out, to dispatch the plant for its
load. The *cuts* are lower bounds on the cost, which the evaluator learns from earlier dispatches.
Only a plan that proves better in that way is kept, so a poor model costs time but never makes the
plan worse. The rounds end when one gains less than `numerics.gap` of the saving. The search is
local, and proves no bound on what it misses.
"""

import math
import time
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from robust.physics.simd.lanes import LANES
from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, PlanEvaluator
from robust.problems.shifting.model.plan import Plan, Shifts
from robust.problems.shifting.search.master import Master
from robust.problems.shifting.search.moves import ranked_moves
from robust.problems.shifting.search.responses import Responses, simulate_responses_MW
from samplers.draws.seeds import random_stream

# All of these limits are tuning choices.
_MIN_PLANS_PER_TRY = 4
_MAX_ENUMERATED_PLANS = 1024  # a day with no more plans than this has all of them tried
_MAX_ROUNDS = 8
_MAX_TRIES_PER_PATIENCE = 12  # a round tries a day's moves at most `patience` times this often
_MAX_RESIZINGS = 30  # the most tries of other sizes in a row, for each size that is chosen
_STEP_TOLERANCE_SHARE = 0.25  # each step of a round gets this share of the round's tolerance

# The numbers of groups of neighbours whose responses are simulated. More groups are more accurate
# and take more runs. The simulator computes `LANES` runs at once, so the numbers are chosen as
# multiples or a half of `LANES`. The fewest serve the many quick searches for single members.
_FEW_GROUPS = LANES // 2
_COARSE_GROUPS = LANES
_FINE_GROUPS = 4 * LANES


def _take_untried(plans: Iterable[Shifts], tried: set[bytes], count: int) -> list[Shifts]:
    """Return the first `count` plans that are not in `tried`, and add them to it."""
    untried = []
    for shifts in plans:
        key = shifts.tobytes()
        if key not in tried:
            tried.add(key)
            untried.append(shifts)
            if len(untried) == count:
                break
    return untried


class ResponseSearch:
    """One search, whose methods each try to improve `best` within the study's time limit.

    Args:
        evaluator: The evaluator that holds the members and the risk measure.
        max_shifts: The largest shifts that are allowed, by [day, consumer].
        initial_plans: Known plans. The search begins with the best of these and the reference plan.
    """

    def __init__(
        self, evaluator: PlanEvaluator, max_shifts: Shifts, initial_plans: Sequence[Plan]
    ) -> None:
        study = evaluator.district.study
        self._evaluator = evaluator
        self._max_shifts = max_shifts
        self._movable_days = np.flatnonzero(max_shifts.any(axis=1)).tolist()
        self._gap = study.numerics.gap
        self._rng = random_stream(study.seed, "shifting", "search")
        # A try has enough plans to fill the simulator's `LANES` parallel runs, since fewer runs
        # would take just as long.
        self._plans_per_try = max(LANES // len(evaluator.members), _MIN_PLANS_PER_TRY)
        self._deadline_s = time.monotonic() + study.numerics.time_limit_s
        self._cut_short = False
        self.best: Candidate = evaluator.best_start(initial_plans)

    @property
    def _round_tolerance_EUR(self) -> float:
        """The smallest gain of a round for which the search goes on.

        It is a share of the members' mean saving. The risk measure that is maximised would be a
        poor scale, because it may be 0 even for a good plan.
        """
        valuation = self.best.valuation
        saving_EUR = self._evaluator.savings_EUR(
            valuation.day_EUR.sum(axis=1), valuation.added
        ).mean()
        return max(self._gap * abs(float(saving_EUR)), NOISE_EUR)

    @property
    def _step_tolerance_EUR(self) -> float:
        return _STEP_TOLERANCE_SHARE * self._round_tolerance_EUR

    def _is_out_of_time(self) -> bool:
        """Return whether the time limit has passed, and if so mark the plan as cut short."""
        self._cut_short |= time.monotonic() > self._deadline_s
        return self._cut_short

    def _try(self, plans: Iterable[Shifts]) -> float:
        """Keep the best of the plans if it beats `best`, and return the gain in EUR."""
        before_EUR = self.best.valuation.value_EUR
        distinct = {shifts.tobytes(): shifts for shifts in plans}
        if distinct:
            self.best = self._evaluator.best_of(list(distinct.values()), self.best)
        return self.best.valuation.value_EUR - before_EUR

    def _resize(self) -> None:
        """Choose the sizes that several members share, by cutting planes.

        Each try dispatches the best shifts with the sizes that the cuts favour, which adds cuts.
        With only one member, the dispatch has already chosen the best sizes.
        """
        for _ in range(_MAX_RESIZINGS * len(self._evaluator.most_added)):
            valuation = self.best.valuation
            bound_EUR = self._evaluator.upper_bound(valuation.load_MW).value_EUR
            is_settled = bound_EUR <= valuation.value_EUR + self._step_tolerance_EUR
            if is_settled or self._is_out_of_time():
                break
            self._try([self.best.shifts])

    def _simulate_responses(self, group_count: int) -> Responses:
        return {
            day: simulate_responses_MW(
                self._evaluator.district,
                day,
                self._evaluator.members,
                shifts=self.best.shifts[day],
                max_shifts=self._max_shifts[day],
                group_count=group_count,
            )
            for day in self._movable_days
        }

    def _follow_master(self, responses: Responses) -> None:
        """Try the master's proposal, and plans that adopt only a random part of its shifts."""
        master = Master(self._evaluator, self.best, responses, self._max_shifts)
        proposal = master.propose(self._step_tolerance_EUR, self._deadline_s)
        if proposal is None:
            return
        # Each plan's chance of adopting a proposed shift. Squaring gives more plans that adopt few.
        chances = np.linspace(1, 0, self._plans_per_try, endpoint=False) ** 2
        follows = self._rng.random((len(chances), *proposal.shape)) < chances[:, None, None]
        self._try(np.where(follows, proposal, self.best.shifts))

    def _try_moves(self, responses: Responses, patience: int) -> None:
        """Try each day's best-ranked moves, until `patience` tries in a row gain too little."""
        for day, responses_MW in responses.items():
            tried: set[bytes] = set()
            idle_tries = 0
            for _ in range(patience * _MAX_TRIES_PER_PATIENCE):
                if idle_tries >= patience or self._is_out_of_time():
                    break
                ranked = ranked_moves(
                    self._evaluator, self.best, day, responses_MW, self._max_shifts[day]
                )
                gain_EUR = self._try(_take_untried(ranked, tried, self._plans_per_try))
                idle_tries = 0 if gain_EUR > self._step_tolerance_EUR else idle_tries + 1

    def improve(self, group_count: int, patience: int) -> None:
        """Run rounds of the search until one gains no more than the tolerance.

        Args:
            group_count: The largest number of groups of neighbours whose responses are simulated.
            patience: The number of tries in a row without a gain that end a day's moves.
        """
        self._resize()
        if not self._movable_days:
            return
        for _ in range(_MAX_ROUNDS):
            if self._is_out_of_time():
                break
            before_EUR = self.best.valuation.value_EUR
            responses = self._simulate_responses(group_count)
            self._follow_master(responses)
            self._try_moves(responses, patience)
            self._resize()
            if self.best.valuation.value_EUR - before_EUR <= self._round_tolerance_EUR:
                break

    def try_staggered_starts(self) -> None:
        """Try plans with random shifts, which spread the consumers' heating starts over time.

        The first plan draws from the whole allowed range, and each further plan from a smaller
        part. This moves the search away from the plan without shifts, around which the responses
        mislead: each consumer that starts early would seem to warm the main pipes alone.
        """
        range_shares = np.linspace(1, 0, self._plans_per_try, endpoint=False)[:, None, None]
        draws = self._rng.random((len(range_shares), *self._max_shifts.shape)) * range_shares
        self._try((draws * (self._max_shifts + 1)).astype(np.intp))

    def enumerate_small_days(self) -> None:
        """Try all plans of each day that has few, and repeat that until no day gains.

        This is cheap, because the cuts rule out most plans without a dispatch.
        """
        shift_counts = (self._max_shifts + 1).tolist()  # Python's integers cannot overflow
        small_days = [
            day
            for day in self._movable_days
            if math.prod(shift_counts[day]) <= _MAX_ENUMERATED_PLANS
        ]
        gain_EUR = np.inf
        while small_days and gain_EUR and not self._is_out_of_time():
            gain_EUR = 0.0
            for day in small_days:
                day_plans = list(product(*(range(count) for count in shift_counts[day])))
                plans = np.repeat(self.best.shifts[None], len(day_plans), axis=0)
                plans[:, day] = day_plans
                gain_EUR += self._try(plans)

    def best_plan(self) -> Plan:
        """Return the best plan so far."""
        return self._evaluator.to_plan(self.best, cut_short=self._cut_short)


def search_responses(
    evaluator: PlanEvaluator, max_shifts: Shifts, initial_plans: Sequence[Plan]
) -> Plan:
    """Return the best plan of a thorough search, which needs no good initial plan."""
    search = ResponseSearch(evaluator, max_shifts, initial_plans)
    search.try_staggered_starts()
    search.improve(_COARSE_GROUPS, patience=1)
    search.improve(_FINE_GROUPS, patience=4)
    search.enumerate_small_days()
    return search.best_plan()


def adapt_plans(evaluator: PlanEvaluator, initial_plans: Sequence[Plan]) -> tuple[Plan, float]:
    """Return the best plan and its value after a shorter search, from other members' good plans."""
    search = ResponseSearch(evaluator, evaluator.district.max_shifts, initial_plans)
    # A plan for several members is a strategy that may be carried out, so it gets more effort. A
    # plan for one member is only a yardstick, and one is searched for every member.
    if len(evaluator.members) > 1:
        search.improve(_COARSE_GROUPS, patience=1)
        search.improve(_FINE_GROUPS, patience=1)
    else:
        search.improve(_FEW_GROUPS, patience=1)
    return search.best_plan(), search.best.valuation.value_EUR
