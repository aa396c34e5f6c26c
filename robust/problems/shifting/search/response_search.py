"""The default search: responses propose, and the simulator decides.

Each round simulates the responses around the best plan so far. The master says where they lead,
and plans all along the way there are simulated. Moves of one or two consumers then refine the best.
"""

import math
import time
from collections.abc import Sequence
from itertools import islice, product

import numpy as np

from robust.physics.simd.lanes import LANES
from robust.problems.shifting.model.district import Shifts
from robust.problems.shifting.model.evaluator import NOISE_EUR, Candidate, Plan, PlanEvaluator
from robust.problems.shifting.model.responses import responses_MW
from robust.problems.shifting.search.master import Master, Responses
from robust.problems.shifting.search.moves import ranked_moves
from samplers.draws.seeds import random_stream

_FEWEST_TRIALS = 4
_MOST_ENUMERATED = 1024  # plans of one day
_MOST_ROUNDS, _MOST_REFINEMENTS, _MOST_RESIZINGS = 8, 12, 30


class Search:
    def __init__(self, judge: PlanEvaluator, most: Shifts, starts: Sequence[Plan]) -> None:
        study, self._judge, self._most = judge.district.study, judge, most
        self._deadline_s = time.monotonic() + study.numerics.time_limit_s
        self._rng, self._gap = random_stream(study.seed, "shifting", "search"), study.numerics.gap
        self._trials = max(LANES // len(judge.members), _FEWEST_TRIALS)
        self._days = np.flatnonzero(most.any(axis=1)).tolist()
        self._cut_short = False
        self.best: Candidate = judge.first(starts)

    @property
    def _tolerance_EUR(self) -> float:
        """Of the mean saving, since another measure may well be 0."""
        priced, judge = self.best.priced, self._judge
        saving_EUR = (judge.reference_EUR - priced.day_EUR.sum(axis=1)).mean()
        saving_EUR -= judge.dispatch.store_EUR_per_MWh * priced.store_MWh
        return max(self._gap * abs(float(saving_EUR)), NOISE_EUR)

    def _is_late(self) -> bool:
        self._cut_short |= time.monotonic() > self._deadline_s
        return self._cut_short

    def _try(self, plans: Sequence[Shifts]) -> float:
        """The gain."""
        before_EUR = self.best.priced.value_EUR
        if distinct := list({one.tobytes(): one for one in plans}.values()):
            self.best = self._judge.best_of(distinct, self.best)
        return self.best.priced.value_EUR - before_EUR

    def _resize(self) -> None:
        """An ensemble's store, by cutting planes. A lone member's comes with its dispatch."""
        for _ in range(_MOST_RESIZINGS):
            most_EUR, _ = self._judge.promise(self.best.priced.load_MW)
            if most_EUR <= self.best.priced.value_EUR + self._tolerance_EUR / 4 or self._is_late():
                break
            self._try([self.best.shifts])

    def _step(self, responses: Responses) -> float:
        master = Master(self._judge, self.best, responses, self._most)
        if (target := master.target(self._tolerance_EUR / 4, self._deadline_s)) is None:
            return 0.0
        shares = np.linspace(1, 0, self._trials, endpoint=False) ** 2
        follows = self._rng.random((len(shares), *target.shape)) < shares[:, None, None]
        return self._try(list(np.where(follows, target, self.best.shifts)))

    def _refine(self, responses: Responses, patience: int) -> None:
        for day, own_MW in responses.items():
            tried, idle = set[bytes](), 0

            def is_new(shifts: Shifts, tried: set[bytes] = tried) -> bool:
                was_tried = shifts.tobytes() in tried
                tried.add(shifts.tobytes())
                return not was_tried

            for _ in range(patience * _MOST_REFINEMENTS):
                if idle >= patience or self._is_late():
                    break
                ranked = ranked_moves(self._judge, self.best, day, own_MW, self._most[day])
                gain_EUR = self._try(list(islice(filter(is_new, ranked), self._trials)))
                idle = 0 if gain_EUR > self._tolerance_EUR / 4 else idle + 1

    def improve(self, groups: int, patience: int) -> None:
        """With the responses of so many groups, and so many idle tries to end a refinement."""
        judge, members = self._judge, list(self._judge.members)
        self._resize()
        for _ in range(_MOST_ROUNDS if self._days else 0):
            if self._is_late():
                break
            before_EUR, shifts = self.best.priced.value_EUR, self.best.shifts
            responses = {
                day: responses_MW(
                    judge.district, day, members, shifts[day], self._most[day], groups
                )
                for day in self._days
            }
            self._step(responses)
            self._refine(responses, patience)
            self._resize()
            if self.best.priced.value_EUR - before_EUR <= self._tolerance_EUR:
                break

    def spread_out(self) -> None:
        """Tries staggered starts. From none, each early one would seem to warm the mains alone."""
        depths = np.linspace(1, 0, self._trials, endpoint=False)[:, None, None]
        draws = self._rng.random((len(depths), *self._most.shape)) * depths
        self._try(list((draws * (self._most + 1)).astype(np.intp)))

    def exhaust(self) -> None:
        """Tries every plan of a day that has few, which the cuts make cheap."""
        few = [d for d in self._days if math.prod((self._most[d] + 1).tolist()) <= _MOST_ENUMERATED]
        gain_EUR = np.inf
        while few and gain_EUR and not self._is_late():
            gain_EUR = 0.0
            for day in few:
                every = list(product(*map(range, self._most[day] + 1)))
                plans = np.repeat(self.best.shifts[None], len(every), axis=0)
                plans[:, day] = every
                gain_EUR += self._try(list(plans))

    def plan(self) -> Plan:
        return self.best.plan(cut_short=self._cut_short)


def adapt(judge: PlanEvaluator, starts: Sequence[Plan]) -> Plan:
    """From plans that are good already."""
    search = Search(judge, judge.district.most, starts)
    # An ensemble's plan is carried out, where a lone member's is a yardstick and there are many.
    for groups in (LANES, 4 * LANES) if len(judge.members) > 1 else (LANES // 2,):
        search.improve(groups, patience=1)
    return search.plan()


def search_responses(judge: PlanEvaluator, most: Shifts, starts: Sequence[Plan]) -> Plan:
    search = Search(judge, most, starts)
    search.spread_out()
    search.improve(groups=LANES, patience=1)
    search.improve(groups=4 * LANES, patience=4)
    search.exhaust()
    return search.plan()
