"""The best sizes for an ensemble whose operation is a linear program, with a proven bound."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, money_scale_EUR
from robust.problems.sizing.model.dispatcher import Dispatch, Dispatcher
from robust.problems.sizing.model.outcomes import reference_EUR
from robust.problems.sizing.model.plant import ENERGY
from robust.problems.sizing.search.master import Master
from samplers.core.arrays import Array

_MOST_ROUNDS = 200
# A round aims this share of the way up to the bound, but at no more than a share of the cost.
_AIM, _STRIDE = 0.6, 0.03


class Point(NamedTuple):
    value_EUR: float  # the risk measure of the savings
    cost_EUR: float  # the mean, without shortfalls
    dispatches: list[Dispatch]

    @property
    def sizes(self) -> Array:
        return self.dispatches[0].sizes


class Benders:
    """With `fixed`, each member's units keep that on and off; otherwise their rules are relaxed."""

    def __init__(
        self, members: Sequence[Dispatcher], risk: Risk, fixed: Point | None = None
    ) -> None:
        self._members, self._risk = members, risk
        self._settings = [member.setting for member in members]
        self._references_EUR = np.array([reference_EUR(one) for one in self._settings])
        self._on = [one.on for one in fixed.dispatches] if fixed else [None] * len(members)
        self._cuts: list[list[Cut]] = (
            [[one.cut] for one in fixed.dispatches] if fixed else [one.cuts for one in members]
        )
        self._scale_EUR = money_scale_EUR(self._references_EUR)
        self.masters: dict[int, Master] = {}
        self.bounds_EUR: dict[int, float] = {}  # by segment of the store's cost

    def point(self, dispatches: list[Dispatch]) -> Point:
        costs_EUR = np.array(
            [
                setting.investment.yearly_EUR(one.sizes) + one.running_EUR
                for setting, one in zip(self._settings, dispatches, strict=True)
            ]
        )
        value_EUR = float(self._risk.value(self._references_EUR - costs_EUR))
        cash_EUR = np.mean(list(map(Dispatch.cash_EUR, dispatches, self._settings)))
        return Point(value_EUR, float(cash_EUR), dispatches)

    def at(self, sizes: Array) -> Point:
        found = [one.solve(sizes, on) for one, on in zip(self._members, self._on, strict=True)]
        for cuts, dispatch in zip(self._cuts, found, strict=True):
            if dispatch.on is not None:
                cuts.append(dispatch.cut)
        return self.point(found)

    def master(self, segment: int) -> Master:
        if segment not in self.masters:
            shared = (self._settings, self._references_EUR, self._risk)
            self.masters[segment] = Master(*shared, segment, self._scale_EUR)
        self.masters[segment].learn(self._cuts)
        return self.masters[segment]

    def segment_of(self, sizes: Array) -> int:
        return sum(sizes[ENERGY] > one.largest for one in self._settings[0].investment.store[:-1])

    def within(self, segment: int, best: Point, tolerance: float, deadline_s: float) -> Point:
        """Searches the segment until it cannot beat the best by that share of the cost."""
        own = best if self.segment_of(best.sizes) == segment else None
        for _ in range(_MOST_ROUNDS):
            master = self.master(segment)
            self.bounds_EUR[segment], sizes = master.best()
            top_EUR = self.bounds_EUR[segment]
            is_late = time.monotonic() > deadline_s
            if top_EUR - best.value_EUR <= tolerance * best.cost_EUR or is_late:
                break
            # From a design that fails by far, the way up starts at what `reference` costs.
            from_EUR = max(best.value_EUR, min(top_EUR - 2 * _STRIDE * self._scale_EUR, 0))
            up_EUR = min(_AIM * (top_EUR - from_EUR), _STRIDE * self._scale_EUR)
            near = master.nearest((own or best).sizes, from_EUR + up_EUR)
            tried = self.at(sizes if near is None else near)
            own = max(own or tried, tried, key=lambda one: one.value_EUR)
            best = max(best, tried, key=lambda one: one.value_EUR)
        return best

    def search(self, best: Point, tolerance: float, deadline_s: float) -> Point:
        first = self.segment_of(best.sizes)
        others = set(range(len(self._settings[0].investment.store))) - {first}
        for segment in (first, *sorted(others)):
            best = self.within(segment, best, tolerance, deadline_s)
        return best
