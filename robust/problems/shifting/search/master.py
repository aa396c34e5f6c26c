"""The master problem, which finds the plan that would be best if the responses added up.

A *shift* lets a consumer start its heating earlier, and its *response* is the change in the plant's
load if that consumer alone moves (`responses.py`). A *member* is one draw of the uncertain inputs.
A *cut* is a linear lower bound on a member's cost of one day.

A *pick* is one shift of one consumer on one day, and each consumer takes exactly one pick a day. If
responses add up, the plant's load is linear in the picks. The evaluator's cuts are linear in the
load and in the sizes, so each cut becomes a linear constraint on the picks and the sizes.
This is the master problem of a Benders decomposition (see `robust.lp.cuts`), whose subproblems are
the members' dispatches.

Only its linear relaxation is solved, in which a consumer may take shares of several shifts. The
relaxation settles all but a few consumers, and those take the shift with their largest share. An
exact answer would be wasted, as responses only nearly add up. The rounds that add cuts need no
simulation: they dispatch the load that the responses predict.
"""

import time
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from robust.lp.cuts import add_cuts
from robust.lp.program import Program, Solution
from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, PlanEvaluator
from robust.problems.shifting.model.plan import Shifts
from robust.problems.shifting.search.responses import Responses
from samplers.core.arrays import Array

# The limits on the rounds of adding cuts are tuning choices.
_MAX_ROUNDS = 40
# The rounds end when the gain that is still possible falls below this share of the gain so far.
_GAP_SHARE_OF_GAIN = 0.1
_NEGLIGIBLE_SLOPE_EUR = 1e-6  # smaller coefficients of a cut are set to 0


class _DayPicks(NamedTuple):
    """The picks of one day, and how each would change the plant's load from the best plan's."""

    positions: NDArray[np.intp]  # among the picks of all days
    changes_MW: NDArray[np.float32]  # by [member, pick, quarter]


class Master:
    """The master problem around the best plan so far.

    Args:
        evaluator: The evaluator that supplies the cuts, and learns more of them.
        best: The best plan so far.
        responses: The responses around that plan.
        max_shifts: The largest shifts that are allowed, by [day, consumer].
    """

    def __init__(
        self, evaluator: PlanEvaluator, best: Candidate, responses: Responses, max_shifts: Shifts
    ) -> None:
        self._evaluator = evaluator
        self._best = best
        self._max_shifts = max_shifts

        # The day, the consumer and the shift of each pick. A consumer that cannot move has none.
        limits = max_shifts[..., None]
        is_pick = (np.arange(max_shifts.max() + 1) <= limits) & (limits > 0)
        self._day, self._consumer, self._shift = np.nonzero(is_pick)
        self._picks_by_day = {day: self._day_picks(day, responses[day]) for day in responses}

        self._model = self._build_model()
        self._program = Program(self._model, evaluator.district.study.solver)
        self._add_cuts(np.isfinite(evaluator.cuts.intercept_EUR))

    def _day_picks(self, day: int, responses_MW: NDArray[np.float32]) -> _DayPicks:
        positions = np.flatnonzero(self._day == day)
        consumers = self._consumer[positions]
        current_MW = responses_MW[:, consumers, self._best.shifts[day, consumers]]
        picked_MW = responses_MW[:, consumers, self._shift[positions]]
        return _DayPicks(positions, picked_MW - current_MW)

    def _build_model(self) -> Any:
        """Return the Pyomo model without its cuts. It maximises the risk measure of the savings."""
        evaluator = self._evaluator
        members = range(len(evaluator.members))
        days = range(len(self._max_shifts))

        model = pyo.ConcreteModel()
        model.pick = pyo.Var(range(len(self._day)), within=pyo.Binary)
        most_added = evaluator.most_added.tolist()
        model.added = pyo.Var(range(len(most_added)), bounds=lambda _, at: (0, most_added[at]))
        # How much more each day costs than under the best plan. The cuts bound it from below.
        model.extra_EUR = pyo.Var(members, days)
        model.one_shift = pyo.ConstraintList()
        # A consumer's picks of one day are adjacent, and begin with shift 0.
        for first in np.flatnonzero(self._shift == 0):
            last = first + self._max_shifts[self._day[first], self._consumer[first]]
            model.one_shift.add(sum(model.pick[pick] for pick in range(first, last + 1)) == 1)

        extra_EUR = [sum(model.extra_EUR[member, day] for day in days) for member in members]
        running_EUR = self._best.valuation.day_EUR.sum(axis=1) + np.array(extra_EUR, object)
        added = np.array(list(model.added.values()), object)
        evaluator.risk.add_objective(model, list(evaluator.savings_EUR(running_EUR, added)))
        return model

    def _add_cuts(self, chosen: NDArray[np.bool_]) -> None:
        """Add a row for each of the evaluator's cuts that is `chosen`, by [member, day, cut]."""
        cuts = self._evaluator.cuts
        places = self._program.places  # gives a variable's columns in the program
        members, days, _ = chosen.nonzero()

        # The decision is the picks, and then the sizes.
        decision_columns = np.append(places(self._model.pick), places(self._model.added))
        slopes = np.zeros((len(members), len(decision_columns)))
        slopes[:, len(self._day) :] = cuts.size_slopes[chosen]
        for day, picks in self._picks_by_day.items():
            for member in np.unique(members[days == day]):
                load_slopes = cuts.load_slopes[member, day, chosen[member, day]].astype(np.float32)
                rows = np.flatnonzero((members == member) & (days == day))
                slopes[np.ix_(rows, picks.positions)] = load_slopes @ picks.changes_MW[member].T
        slopes[np.abs(slopes) < _NEGLIGIBLE_SLOPE_EUR] = 0

        valuation = self._best.valuation
        intercepts_EUR = cuts.unextended_EUR(valuation.load_MW) - valuation.day_EUR[..., None]
        add_cuts(
            self._program,
            cost_columns=places(self._model.extra_EUR)[members, days],
            decision_columns=decision_columns,
            intercepts=intercepts_EUR[chosen],
            slopes=slopes,
        )

    def _predicted_load_MW(self, shares: Array) -> Array:
        """Return the load that the responses predict, by [member, day, quarter].

        `shares` says to what share, from 0 to 1, each pick is taken.
        """
        load_MW = self._best.valuation.load_MW.copy()
        for day, picks in self._picks_by_day.items():
            load_MW[:, day] += shares[picks.positions].astype(np.float32) @ picks.changes_MW
        return load_MW

    def _solve_relaxation(self, tolerance_EUR: float, deadline_s: float) -> Solution:
        """Solve the relaxation and add cuts in turn, until dispatches nearly confirm its optimum.

        Cuts are taken halfway between the solution and the best point so far, which keeps
        successive solutions from jumping between extremes.
        """
        evaluator = self._evaluator
        start = self._best.valuation
        best_shares = (self._shift == self._best.shifts[self._day, self._consumer]).astype(float)
        best_added = start.added
        best_EUR = start.value_EUR
        for _ in range(_MAX_ROUNDS):
            solution = self._program.solve(relaxed=True)
            if not solution.is_feasible or time.monotonic() > deadline_s:
                break
            gain_EUR = best_EUR - start.value_EUR
            allowed_gap_EUR = max(tolerance_EUR, _GAP_SHARE_OF_GAIN * gain_EUR, NOISE_EUR)
            if solution.objective - best_EUR <= allowed_gap_EUR:
                break

            shares = (best_shares + solution[self._model.pick]) / 2
            added = (best_added + solution[self._model.added]) / 2
            old_intercepts_EUR = evaluator.cuts.intercept_EUR.copy()
            valuation = evaluator.evaluate(self._predicted_load_MW(shares), added)
            self._add_cuts(evaluator.cuts.intercept_EUR != old_intercepts_EUR)
            if valuation.value_EUR > best_EUR:
                best_shares = shares
                best_added = added
                best_EUR = valuation.value_EUR
        return solution

    def propose(self, tolerance_EUR: float, deadline_s: float) -> Shifts | None:
        """Return the relaxation's rounded shifts, or None if it gains no more than the tolerance.

        `deadline_s` is a time of `time.monotonic`, after which no more cuts are added.
        """
        solution = self._solve_relaxation(tolerance_EUR, deadline_s)
        to_beat_EUR = self._best.valuation.value_EUR + tolerance_EUR
        if not solution.is_feasible or solution.objective <= to_beat_EUR:
            return None
        shares = np.zeros((*self._max_shifts.shape, self._max_shifts.max() + 1))
        shares[self._day, self._consumer, self._shift] = solution[self._model.pick]
        return np.asarray(shares.argmax(axis=2))
