"""The value of a plan to one member or to many, and upper bounds on it from earlier dispatches.

A *member* is one draw of the uncertain inputs. A *plan* holds the heat store's size and the
*shifts*, which say how much earlier each consumer starts its heating on each typical day. The
plan's *value* is a risk measure, such as the mean, of the members' yearly savings.

To evaluate a plan, the network is simulated for the plant's load, and the plant is dispatched for
that load. The dispatch is a linear program with the load and the store's size on its right-hand
side, so a day's least cost is convex in both. The duals of each dispatch therefore give a plane
that lies below that cost, a Benders *cut* (see `robust.lp.cuts`). A cut is a statement about loads,
and not about shifts, so it holds whatever the network does.

The highest cut at a new load is a lower bound on its cost, and so gives an upper bound on its
saving. A plan whose bound does not beat the best plan so far needs no dispatch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust.analysis.risk import Risk
from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LOAD, District
from robust.problems.shifting.model.plan import Plan, Shifts
from samplers.core.arrays import Array

NOISE_EUR = 1e-4  # smaller differences in money count as none

# The number of cuts that are kept for each day. The members share them equally, but each member
# keeps at least `_MIN_CUTS_PER_MEMBER`. Both numbers are tuning choices.
_CUTS_PER_DAY = 96
_MIN_CUTS_PER_MEMBER = 12
# `upper_bound` looks for the best size of the store on a grid of this many sizes. It does so
# `_GRID_ZOOMS` times, each time on a grid that is 16 times finer.
_GRID_SIZES = 33
_GRID_ZOOMS = 5


class Valuation(NamedTuple):
    """The result of dispatching all members for some loads and one size of the store."""

    value_EUR: float  # the risk measure of the members' yearly savings
    store_MWh: float
    load_MW: Array  # by [member, day, quarter]
    day_EUR: Array  # the running cost by [member, day], times the day's weight


class UpperBound(NamedTuple):
    """The most that some loads can be worth by the cuts, and the store that would reach it."""

    value_EUR: float
    store_MWh: float


class Candidate(NamedTuple):
    """Shifts that have been simulated and dispatched, with the result."""

    shifts: Shifts  # by [day, consumer]
    valuation: Valuation

    def to_plan(self, *, cut_short: bool) -> Plan:
        """Return the plan of these shifts and the store that they were valued with."""
        return Plan(self.shifts, self.valuation.store_MWh, cut_short)


class Cuts(NamedTuple):
    """Planes below each member's cost of each day, as a function of the load and the store.

    A cut's height is `intercept_EUR + load_slopes @ load_MW + store_slopes * store_MWh`.
    """

    intercept_EUR: Array  # by [member, day, cut]; minus infinity in an empty slot
    load_slopes: Array  # in EUR/MW, by [member, day, cut, quarter]
    store_slopes: Array  # in EUR/MWh, by [member, day, cut]

    def without_store_EUR(self, load_MW: Array) -> Array:
        """Return each cut's height without a store, for loads by [member, day, quarter]."""
        return np.asarray(self.intercept_EUR + (self.load_slopes @ load_MW[..., None])[..., 0])


class PlanEvaluator:
    """An evaluator of plans for some members by a risk measure, which learns cuts as it goes.

    Attributes:
        max_store_MWh: The largest store that a plan may have. It is 0 without `with_store`.
        cuts: The cuts so far. Their number is fixed, so a new cut replaces the one that has been
            unused for longest.
        reference_EUR: Each member's yearly cost without shifts and without a store.
    """

    def __init__(
        self, district: District, members: Sequence[Member], risk: Risk, *, with_store: bool = True
    ) -> None:
        self.district = district
        self.members = members
        self.risk = risk
        self.dispatch = Dispatch.of(district)
        self.max_store_MWh = self.dispatch.max_store_MWh if with_store else 0.0

        slots = max(_CUTS_PER_DAY // len(members), _MIN_CUTS_PER_MEMBER)
        shape = (len(members), len(district.days), slots)
        self.cuts = Cuts(np.full(shape, -np.inf), np.zeros((*shape, QUARTERS)), np.zeros(shape))
        self._evaluations = 0
        self._last_used = np.zeros(shape)  # the evaluation at which each cut was last the highest

        self.reference_EUR = np.zeros(len(members))  # `evaluate` needs some value for it
        (load_MW,) = self.loads_MW([district.reference_plan.shifts])
        self.reference_EUR = self.evaluate(load_MW, 0.0).day_EUR.sum(axis=1)

    def loads_MW(self, plans: Sequence[Shifts]) -> Array:
        """Simulate the plant's load under each plan's shifts, by [plan, member, day, quarter]."""
        runs = [(member, shifts) for shifts in plans for member in self.members]
        loads_MW = self.district.simulate_year(runs)[:, :, LOAD]
        return loads_MW.reshape(len(plans), len(self.members), -1, QUARTERS)

    def value_EUR(self, running_EUR: Array, store_MWh: Array | float) -> Array:
        """Return the risk measure of the savings, for yearly running costs by [..., member]."""
        store_EUR = self.dispatch.store_EUR_per_MWh * np.asarray(store_MWh)[..., None]
        return self.risk.value(self.reference_EUR - running_EUR - store_EUR)

    def evaluate(self, load_MW: Array, store_MWh: float, *, resize: bool = False) -> Valuation:
        """Dispatch each member for its load, by [member, day, quarter], and learn the cuts.

        If `resize` is set and there is only one member, its dispatch chooses the best size of the
        store, and `store_MWh` is ignored. Several members must share one size, so no single
        dispatch can choose it, and `resize` has no effect.
        """
        dispatch = self.dispatch
        chooses_store = resize and len(self.members) == 1 and self.max_store_MWh != 0
        load_MW = np.maximum(load_MW, 0)
        day_EUR = np.empty(load_MW.shape[:2])
        load_slopes = np.empty(load_MW.shape)
        store_slopes = np.empty(load_MW.shape[:2])
        for row, member in enumerate(self.members):
            solution = dispatch.solve(member, load_MW[row], None if chooses_store else store_MWh)
            day_EUR[row] = solution[dispatch.model.day_EUR]
            load_slopes[row], store_slopes[row] = dispatch.slopes(solution)

        # All members were dispatched with the same store, so the last solution has its size.
        store_MWh = max(float(solution[dispatch.model.store_MWh]), 0.0)
        value_EUR = float(self.value_EUR(day_EUR.sum(axis=1), store_MWh))
        valuation = Valuation(value_EUR, store_MWh, load_MW, day_EUR)
        self._learn_cuts(valuation, load_slopes, store_slopes)
        return valuation

    def _learn_cuts(self, valuation: Valuation, load_slopes: Array, store_slopes: Array) -> None:
        """Add a cut for each member and day whose true cost lies above all known cuts."""
        cuts = self.cuts
        _, store_MWh, load_MW, day_EUR = valuation
        heights_EUR = cuts.without_store_EUR(load_MW) + cuts.store_slopes * store_MWh
        is_new = heights_EUR.max(axis=2) < day_EUR - NOISE_EUR

        # A new cut takes the slot that has been unused for longest. Where no new cut is needed, the
        # highest known cut is marked as used.
        slots = np.where(is_new, self._last_used.argmin(axis=2), heights_EUR.argmax(axis=2))
        self._evaluations += 1
        np.put_along_axis(self._last_used, slots[..., None], self._evaluations, axis=2)

        intercept_EUR = day_EUR - (load_slopes * load_MW).sum(axis=2) - store_slopes * store_MWh
        members, days = is_new.nonzero()
        new_slots = (members, days, slots[is_new])
        cuts.intercept_EUR[new_slots] = intercept_EUR[is_new]
        cuts.load_slopes[new_slots] = load_slopes[is_new]
        cuts.store_slopes[new_slots] = store_slopes[is_new]

    def upper_bound(self, load_MW: Array) -> UpperBound:
        """Return the most that loads by [member, day, quarter] can be worth by the cuts.

        The bound is concave in the store's size. Its maximum therefore lies between the two
        neighbours of the best size on a grid, and the next, finer grid spans those two neighbours.
        """
        without_store_EUR = self.cuts.without_store_EUR(load_MW)
        low_MWh = 0.0
        high_MWh = self.max_store_MWh
        for _ in range(_GRID_ZOOMS if high_MWh else 1):
            sizes_MWh = np.linspace(low_MWh, high_MWh, _GRID_SIZES if high_MWh else 1)
            by_store_EUR = self.cuts.store_slopes * sizes_MWh[:, None, None, None]
            day_EUR = (without_store_EUR + by_store_EUR).max(axis=3)  # by [size, member, day]
            values_EUR = self.value_EUR(day_EUR.sum(axis=2), sizes_MWh)
            best = int(values_EUR.argmax())
            low_MWh = sizes_MWh[max(best - 1, 0)]
            high_MWh = sizes_MWh[min(best + 1, len(sizes_MWh) - 1)]
        return UpperBound(float(values_EUR[best]), float(sizes_MWh[best]))

    def best_of(self, plans: Sequence[Shifts], best: Candidate) -> Candidate:
        """Return the best of the plans, or `best` if none of them beats it.

        All plans are simulated. They are then taken in the order of their upper bounds, and
        dispatched unless the cuts rule them out.
        """
        loads_MW = self.loads_MW(plans)
        bounds_EUR = np.array([self.upper_bound(load_MW).value_EUR for load_MW in loads_MW])
        for position in np.argsort(-bounds_EUR, kind="stable"):
            bound = self.upper_bound(loads_MW[position])  # anew, as each dispatch adds cuts
            to_beat_EUR = best.valuation.value_EUR + NOISE_EUR
            if bound.value_EUR > to_beat_EUR:
                valuation = self.evaluate(loads_MW[position], bound.store_MWh, resize=True)
                if valuation.value_EUR > to_beat_EUR:
                    best = Candidate(plans[position], valuation)
        return best

    def best_start(self, starts: Sequence[Plan]) -> Candidate:
        """Return the best of the reference plan and the initial plans in `starts`.

        If several are equally good, the first is returned. With several members, each plan is
        valued with its own size of the store. With one member, the dispatch chooses the best size
        instead.
        """
        distinct = {plan.key: plan for plan in (self.district.reference_plan, *starts)}
        loads_MW = self.loads_MW([plan.shifts for plan in distinct.values()])
        candidates = [
            Candidate(plan.shifts, self.evaluate(load_MW, plan.store_MWh, resize=True))
            for plan, load_MW in zip(distinct.values(), loads_MW, strict=True)
        ]
        # The rounding makes values count as equal that differ only by numerical noise.
        return max(candidates, key=lambda start: round(start.valuation.value_EUR / NOISE_EUR))
