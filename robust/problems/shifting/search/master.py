"""The best plan if responses added up: a choice of shifts, with the dispatch as Benders cuts."""

import time
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from robust.lp.cuts import add_cuts
from robust.lp.program import Program, Solution
from robust.problems.shifting.model.district import Shifts
from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, PlanEvaluator
from samplers.core.arrays import Array

Responses: TypeAlias = Mapping[int, NDArray[np.float32]]  # by the days on which some can move
_MOST_ROUNDS = 40
_TINY_EUR = 1e-6


class Master:
    def __init__(
        self, judge: PlanEvaluator, best: Candidate, responses: Responses, most: Shifts
    ) -> None:
        self._judge, self._best, self._most = judge, best, most
        count, days = len(judge.members), len(most)
        self._day, self._consumer, self._shift = np.nonzero(
            (np.arange(most.max() + 1) <= most[..., None]) & (most[..., None] > 0)
        )
        # By day: the picks of that day, and what each changes, by [member, pick, quarter].
        self._changes = {}
        for day, own_MW in responses.items():
            who = self._consumer[picks := np.flatnonzero(self._day == day)]
            now_MW = own_MW[:, who, best.shifts[day, who]]
            self._changes[day] = (picks, own_MW[:, who, self._shift[picks]] - now_MW)

        self._model = model = pyo.ConcreteModel()
        model.pick = pyo.Var(range(len(self._day)), within=pyo.Binary)
        model.store_MWh = pyo.Var(bounds=(0, judge.most_store_MWh))
        model.more_EUR = pyo.Var(range(count), range(days))  # than a day costs under `best`
        model.one_shift = pyo.ConstraintList()
        for first in np.flatnonzero(self._shift == 0):
            last = first + most[self._day[first], self._consumer[first]]
            model.one_shift.add(sum(model.pick[at] for at in range(first, last + 1)) == 1)
        saved_EUR = judge.reference_EUR - best.priced.day_EUR.sum(axis=1)
        store_EUR = judge.dispatch.store_EUR_per_MWh * model.store_MWh
        savings = [
            float(own) - store_EUR - sum(model.more_EUR[member, day] for day in range(days))
            for member, own in enumerate(saved_EUR)
        ]
        judge.risk.add_objective(model, savings)
        self._program = Program(model, judge.district.study.solver)
        self._add_cuts(np.isfinite(judge.cuts.constant_EUR))

    def _add_cuts(self, chosen: NDArray[np.bool_]) -> None:
        cuts, program, model, now = self._judge.cuts, self._program, self._model, self._best.priced
        members, days, _ = chosen.nonzero()
        # The decision is the picks, and then the store's size.
        decision_columns = np.append(program.places(model.pick), program.places(model.store_MWh))
        slopes_EUR = np.zeros((len(members), len(decision_columns)))
        slopes_EUR[:, -1] = cuts.by_store[chosen]
        for day, (picks, changes_MW) in self._changes.items():
            for member in np.unique(members[days == day]):
                by_load = cuts.by_load[member, day, chosen[member, day]].astype(np.float32)
                own = np.flatnonzero((members == member) & (days == day))
                slopes_EUR[np.ix_(own, picks)] = by_load @ changes_MW[member].T
        slopes_EUR[np.abs(slopes_EUR) < _TINY_EUR] = 0
        intercepts_EUR = cuts.without_store_EUR(now.load_MW) - now.day_EUR[..., None]
        add_cuts(
            program,
            cost_columns=program.places(model.more_EUR)[members, days],
            decision_columns=decision_columns,
            intercepts=intercepts_EUR[chosen],
            slopes=slopes_EUR,
        )

    def _load_MW(self, picked: Array) -> Array:
        load_MW = self._best.priced.load_MW.copy()
        for day, (picks, changes_MW) in self._changes.items():
            load_MW[:, day] += picked[picks].astype(np.float32) @ changes_MW
        return load_MW

    def _relaxed(self, tolerance_EUR: float, deadline_s: float) -> Solution:
        """Cuts are taken halfway to the best point so far, which keeps solutions from swinging."""
        judge, model, best = self._judge, self._model, self._best
        picked = (self._shift == best.shifts[self._day, self._consumer]).astype(float)
        store_MWh, value_EUR = best.priced.store_MWh, best.priced.value_EUR
        for _ in range(_MOST_ROUNDS):
            solution = self._program.solve(relaxed=True)
            gain_EUR = value_EUR - best.priced.value_EUR
            if not solution.found or time.monotonic() > deadline_s:
                break
            if solution.objective - value_EUR <= max(tolerance_EUR, 0.1 * gain_EUR, NOISE_EUR):
                break
            halfway = (picked + solution[model.pick]) / 2
            before_EUR = judge.cuts.constant_EUR.copy()
            size_MWh = (store_MWh + float(solution[model.store_MWh])) / 2
            priced = judge.price(self._load_MW(halfway), size_MWh)
            self._add_cuts(judge.cuts.constant_EUR != before_EUR)
            if priced.value_EUR > value_EUR:
                picked, store_MWh, value_EUR = halfway, size_MWh, priced.value_EUR
        return solution

    def target(self, tolerance_EUR: float, deadline_s: float) -> Shifts | None:
        """None where no gain is in sight. The relaxation settles all but a few consumers."""
        solution, pick = self._relaxed(tolerance_EUR, deadline_s), self._model.pick
        if not solution.found or solution.objective <= self._best.priced.value_EUR + tolerance_EUR:
            return None
        shares = np.zeros((*self._most.shape, self._most.max() + 1))
        shares[self._day, self._consumer, self._shift] = solution[pick]
        return np.asarray(shares.argmax(axis=2))
