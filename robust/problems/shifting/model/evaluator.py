"""What a plan is worth to one member or to many, and what earlier dispatches say of a new one.

A day's cost is convex in its load and in the size of the store. Each dispatch therefore leaves a
plane below that cost, a cut, which holds whatever the network does.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from robust.analysis.risk import Risk
from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LOAD, District, Shifts
from samplers.core.arrays import Array

NOISE_EUR = 1e-4
_CUTS_IN_ALL, _FEWEST_CUTS = 96, 12  # of a day; the latter for each member
_SIZES, _ZOOMS = 33, 5


class Plan(TypedDict):
    shifts: Shifts  # by [day, consumer]
    store_MWh: float
    cut_short: bool  # its search met the time limit


class Priced(NamedTuple):
    value_EUR: float  # the risk measure of the savings
    store_MWh: float
    load_MW: Array  # by [member, day, quarter]
    day_EUR: Array  # by [member, day]


class Candidate(NamedTuple):
    shifts: Shifts
    priced: Priced

    def plan(self, *, cut_short: bool) -> Plan:
        return Plan(shifts=self.shifts, store_MWh=self.priced.store_MWh, cut_short=cut_short)


class Cuts(NamedTuple):
    """By [member, day, cut]. An empty place has a constant of minus infinity."""

    constant_EUR: Array
    by_load: Array  # and by quarter
    by_store: Array

    def without_store_EUR(self, load_MW: Array) -> Array:
        return np.asarray(self.constant_EUR + (self.by_load @ load_MW[..., None])[..., 0])


class PlanEvaluator:
    def __init__(
        self, district: District, members: Sequence[Member], risk: Risk, *, with_store: bool = True
    ) -> None:
        self.district, self.members, self.risk = district, members, risk
        self.dispatch = Dispatch.of(district)
        self.most_store_MWh = self.dispatch.most_store_MWh * with_store
        shape = (len(members), len(district.days), max(_CUTS_IN_ALL // len(members), _FEWEST_CUTS))
        self.cuts = Cuts(np.full(shape, -np.inf), np.zeros((*shape, QUARTERS)), np.zeros(shape))
        self._last_used, self._clock = np.zeros(shape), 0
        self.reference_EUR = np.zeros(len(members))
        (load_MW,) = self.loads_MW([0 * district.most])
        self.reference_EUR = self.price(load_MW, 0.0).day_EUR.sum(axis=1)

    def loads_MW(self, plans: Sequence[Shifts]) -> Array:
        """From the simulator, by [plan, member, day, quarter]."""
        found = self.district.plant_MW([(m, shifts) for shifts in plans for m in self.members])
        return found[:, :, LOAD].reshape(len(plans), len(self.members), -1, QUARTERS)

    def value_EUR(self, running_EUR: Array, store_MWh: Array | float) -> Array:
        """Of costs by [..., member]."""
        store_EUR = self.dispatch.store_EUR_per_MWh * np.asarray(store_MWh)[..., None]
        return self.risk.value(self.reference_EUR - running_EUR - store_EUR)

    def price(self, load_MW: Array, store_MWh: float, *, resize: bool = False) -> Priced:
        """Dispatches each member, and learns its cuts. Only a lone one can `resize` the store."""
        dispatch, self._clock = self.dispatch, self._clock + 1
        size = None if resize and len(self.members) == 1 and self.most_store_MWh else store_MWh
        load_MW, found = np.maximum(load_MW, 0), []
        for member, own_MW in zip(self.members, load_MW, strict=True):
            solution = dispatch.solve(member, own_MW, size)
            found.append((solution[dispatch.model.day_EUR], *dispatch.slopes(solution)))
        store_MWh = max(float(solution[dispatch.model.store_MWh]), 0.0)
        day_EUR, by_load, by_store = map(np.array, zip(*found, strict=True))
        known_EUR = self.cuts.without_store_EUR(load_MW) + self.cuts.by_store * store_MWh
        is_new = known_EUR.max(axis=2) < day_EUR - NOISE_EUR
        place = np.where(is_new, self._last_used.argmin(axis=2), known_EUR.argmax(axis=2))
        np.put_along_axis(self._last_used, place[..., None], self._clock, axis=2)
        constant_EUR = day_EUR - (by_load * load_MW).sum(axis=2) - by_store * store_MWh
        for kept, new in zip(self.cuts, (constant_EUR, by_load, by_store), strict=True):
            kept[*is_new.nonzero(), place[is_new]] = new[is_new]
        value_EUR = float(self.value_EUR(day_EUR.sum(axis=1), store_MWh))
        return Priced(value_EUR, store_MWh, load_MW, day_EUR)

    def promise(self, load_MW: Array) -> tuple[float, float]:
        """By the cuts: the most that this load can be worth, and with which store."""
        fixed_EUR, low, high = self.cuts.without_store_EUR(load_MW), 0.0, self.most_store_MWh
        for _ in range(_ZOOMS if high else 1):
            sizes = np.linspace(low, high, _SIZES if high else 1)
            day_EUR = (fixed_EUR + self.cuts.by_store * sizes[:, None, None, None]).max(axis=3)
            values_EUR = self.value_EUR(day_EUR.sum(axis=2), sizes)
            best = int(values_EUR.argmax())
            low, high = sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)]
        return float(values_EUR[best]), float(sizes[best])

    def best_of(self, plans: Sequence[Shifts], best: Candidate) -> Candidate:
        """All are simulated, and those that the cuts do not rule out are dispatched."""
        loads_MW = self.loads_MW(plans)
        for at in np.argsort([-self.promise(one)[0] for one in loads_MW], kind="stable"):
            most_EUR, store_MWh = self.promise(loads_MW[at])
            if most_EUR > best.priced.value_EUR + NOISE_EUR:
                priced = self.price(loads_MW[at], store_MWh, resize=True)
                if priced.value_EUR > best.priced.value_EUR + NOISE_EUR:
                    best = Candidate(plans[at], priced)
        return best

    def first(self, starts: Sequence[Plan]) -> Candidate:
        """The best of these plans and of doing nothing, each with its own store or a better one."""
        none = Plan(shifts=0 * self.district.most, store_MWh=0.0, cut_short=False)
        plans = {(one["shifts"].tobytes(), one["store_MWh"]): one for one in (none, *starts)}
        loads_MW = self.loads_MW([one["shifts"] for one in plans.values()])
        found = [
            Candidate(one["shifts"], self.price(load_MW, one["store_MWh"], resize=True))
            for one, load_MW in zip(plans.values(), loads_MW, strict=True)
        ]
        return max(found, key=lambda one: round(one.priced.value_EUR / NOISE_EUR))
