"""The value of a plan to one member or to many, and upper bounds on it from earlier dispatches.

A *member* is one draw of the uncertain inputs. A *plan* holds the sizes that are added to the plant
and the *shifts*, which say how much earlier each consumer starts its heating on each typical day.
The plan's *value* is a risk measure, such as the mean, of the members' yearly savings.

To evaluate a plan, the network is simulated for the plant's load, and the plant is dispatched for
that load. The dispatch is a linear program with the load and the sizes on its right-hand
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
from robust.lp.best_sizes import BestSizes
from robust.problems.shifting.inputs.days import QUARTERS
from robust.problems.shifting.inputs.members import Member
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.district import LOAD, District
from robust.problems.shifting.model.plan import Plan, Shifts
from samplers.core.arrays import Array
from scenarios.plant.description import STANDING

NOISE_EUR = 1e-4  # smaller differences in money count as none

# The number of cuts that are kept for each day. The members share them equally, but each member
# keeps at least `_MIN_CUTS_PER_MEMBER`. Both numbers are tuning choices.
_CUTS_PER_DAY = 96
_MIN_CUTS_PER_MEMBER = 12
# If one size is chosen, `upper_bound` looks for it on a grid at these shares of a range, and
# does so `_GRID_ZOOMS` times, each time on a grid that is 16 times finer.
_GRID_SHARES = np.linspace(0, 1, 33)[:, None]
_GRID_ZOOMS = 5


class Valuation(NamedTuple):
    """The result of dispatching all members for some loads and sizes."""

    value_EUR: float  # the risk measure of the members' yearly savings
    added: Array  # by addition
    load_MW: Array  # by [member, day, quarter]
    day_EUR: Array  # the running cost by [member, day], times the day's weight


class UpperBound(NamedTuple):
    """The most that some loads can be worth by the cuts, and the sizes that would reach it."""

    value_EUR: float
    added: Array


class Candidate(NamedTuple):
    """Shifts that have been simulated and dispatched, with the result."""

    shifts: Shifts  # by [day, consumer]
    valuation: Valuation


class Cuts(NamedTuple):
    """Planes below each member's cost of each day, as a function of the load and the sizes.

    A cut's height is `intercept_EUR + load_slopes @ load_MW + size_slopes @ added`.
    """

    intercept_EUR: Array  # by [member, day, cut]; minus infinity in an empty slot
    load_slopes: Array  # in EUR/MW, by [member, day, cut, quarter]
    size_slopes: Array  # by [member, day, cut, addition]

    def unextended_EUR(self, load_MW: Array) -> Array:
        """Return each cut's height with nothing added, for loads by [member, day, quarter]."""
        return np.asarray(self.intercept_EUR + (self.load_slopes @ load_MW[..., None])[..., 0])


class PlanEvaluator:
    """An evaluator of plans for some members by a risk measure, which learns cuts as it goes.

    All its plans are for one `plant`: that which stands, or an option. Without `extends`, they may
    build no more than the completion of a plant that is too small.

    Attributes:
        most_added: The most that a plan may add, by addition.
        added_EUR: The yearly cost of each unit that is added, by [addition, member].
        cuts: The cuts so far. Their number is fixed, so a new cut replaces the one that has been
            unused for longest.
        reference_EUR: Each member's yearly cost under `reference`, less the option's annuity.
    """

    def __init__(
        self,
        district: District,
        members: Sequence[Member],
        risk: Risk,
        *,
        plant: str = STANDING,
        extends: bool = True,
    ) -> None:
        self.district = district
        self.members = members
        self.risk = risk
        self.dispatch = Dispatch.of(district, plant)
        self.plain_plan = district.plain_plan(plant)
        site = self.dispatch.site
        self.most_added = site.most_added if extends else site.as_it_stands
        self.added_EUR = np.array([member.terms(site).added_EUR for member in members]).T

        slots = max(_CUTS_PER_DAY // len(members), _MIN_CUTS_PER_MEMBER)
        shape = (len(members), len(district.days), slots)
        size_slopes = np.zeros((*shape, len(site.additions)))
        self.cuts = Cuts(np.full(shape, -np.inf), np.zeros((*shape, QUARTERS)), size_slopes)
        self._evaluations = 0
        self._last_used = np.zeros(shape)  # the evaluation at which each cut was last the highest
        self._size_program: BestSizes | None = None

        reference = district.reference_plan
        (load_MW,) = self.loads_MW([reference.shifts])
        standing = Dispatch.of(district)
        self.reference_EUR = np.array(
            [
                standing.run(member, own_MW, reference.added).objective
                - member.terms(site).option_EUR
                for member, own_MW in zip(members, load_MW, strict=True)
            ]
        )
        self.evaluate(load_MW, self.plain_plan.added)

    def loads_MW(self, plans: Sequence[Shifts]) -> Array:
        """Simulate the plant's load under each plan's shifts, by [plan, member, day, quarter]."""
        runs = [(member, shifts) for shifts in plans for member in self.members]
        loads_MW = self.district.simulate_year(runs)[:, :, LOAD]
        return loads_MW.reshape(len(plans), len(self.members), -1, QUARTERS)

    def savings_EUR(self, running_EUR: Array, added: Array) -> Array:
        """Return the savings, for running costs by [..., member] and sizes by [..., addition]."""
        return np.asarray(self.reference_EUR - running_EUR - added @ self.added_EUR)

    def to_plan(self, best: Candidate, *, cut_short: bool = False) -> Plan:
        """Return the plan of a candidate's shifts, and of the sizes that they were valued with."""
        return Plan(best.shifts, best.valuation.added, self.plain_plan.plant, cut_short)

    def evaluate(self, load_MW: Array, added: Array, *, resize: bool = False) -> Valuation:
        """Dispatch each member for its load, by [member, day, quarter], and learn the cuts.

        If `resize` is set and there is only one member, its dispatch chooses the best sizes, and
        `added` is ignored. Several members must share the sizes, so no single dispatch can choose
        them, and `resize` has no effect.
        """
        dispatch = self.dispatch
        chooses = resize and len(self.members) == 1
        added = self.most_added if chooses else added
        load_MW = np.maximum(load_MW, 0)
        day_EUR = np.empty(load_MW.shape[:2])
        load_slopes = np.empty(load_MW.shape)
        size_slopes = np.empty((*day_EUR.shape, len(added)))
        for row, member in enumerate(self.members):
            solution = dispatch.run(member, load_MW[row], added, or_less=chooses)
            day_EUR[row] = solution[dispatch.model.day_EUR]
            load_slopes[row], size_slopes[row] = dispatch.slopes(solution)

        # All members were dispatched with the same sizes, so the last solution has them.
        added = np.maximum(solution[dispatch.model.added], 0.0)
        value_EUR = float(self.risk.value(self.savings_EUR(day_EUR.sum(axis=1), added)))
        valuation = Valuation(value_EUR, added, load_MW, day_EUR)
        self._learn_cuts(valuation, load_slopes, size_slopes)
        return valuation

    def _learn_cuts(self, valuation: Valuation, load_slopes: Array, size_slopes: Array) -> None:
        """Add a cut for each member and day whose true cost lies above all known cuts."""
        cuts = self.cuts
        _, added, load_MW, day_EUR = valuation
        heights_EUR = cuts.unextended_EUR(load_MW) + cuts.size_slopes @ added
        is_new = heights_EUR.max(axis=2) < day_EUR - NOISE_EUR

        # A new cut takes the slot that has been unused for longest. Where no new cut is needed, the
        # highest known cut is marked as used.
        slots = np.where(is_new, self._last_used.argmin(axis=2), heights_EUR.argmax(axis=2))
        self._evaluations += 1
        np.put_along_axis(self._last_used, slots[..., None], self._evaluations, axis=2)

        intercept_EUR = day_EUR - (load_slopes * load_MW).sum(axis=2) - size_slopes @ added
        members, days = is_new.nonzero()
        new_slots = (members, days, slots[is_new])
        cuts.intercept_EUR[new_slots] = intercept_EUR[is_new]
        cuts.load_slopes[new_slots] = load_slopes[is_new]
        cuts.size_slopes[new_slots] = size_slopes[is_new]

    def upper_bound(self, load_MW: Array) -> UpperBound:
        """Return the most that loads by [member, day, quarter] can be worth by the cuts.

        The bound is concave in the sizes. For several sizes, a linear program finds its maximum. A
        grid is quicker for one: the maximum lies between the two neighbours of the grid's best
        size, and the next, finer grid spans those two neighbours.
        """
        unextended_EUR = self.cuts.unextended_EUR(load_MW)

        def values_EUR(sizes: Array) -> Array:
            by_size_EUR = np.einsum("mdca,sa->smdc", self.cuts.size_slopes, sizes)
            running_EUR = (unextended_EUR + by_size_EUR).max(axis=3).sum(axis=2)
            return self.risk.value(self.savings_EUR(running_EUR, sizes))

        added = self.most_added
        if np.count_nonzero(added) > 1:
            self._size_program = self._size_program or BestSizes(
                self.cuts.size_slopes.shape,
                self.savings_EUR,
                self.risk.add_objective,
                added,
                self.district.study.solver,
            )
            added = self._size_program.best(unextended_EUR, self.cuts.size_slopes)
        elif added.any():
            low, high = 0 * added, added
            for _ in range(_GRID_ZOOMS):
                sizes = low + _GRID_SHARES * (high - low)
                best = int(values_EUR(sizes).argmax())
                low = sizes[max(best - 1, 0)]
                high = sizes[min(best + 1, len(sizes) - 1)]
            added = sizes[best]
        return UpperBound(float(values_EUR(added[None])[0]), added)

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
                valuation = self.evaluate(loads_MW[position], bound.added, resize=True)
                if valuation.value_EUR > to_beat_EUR:
                    best = Candidate(plans[position], valuation)
        return best

    def best_start(self, starts: Sequence[Plan]) -> Candidate:
        """Return the best of the plan without measures and the initial plans in `starts`.

        If several are equally good, the first is returned. With several members, each plan is
        valued with its own sizes. With one member, the dispatch chooses the best sizes instead.
        """
        distinct = {plan.key: plan for plan in (self.plain_plan, *starts)}
        loads_MW = self.loads_MW([plan.shifts for plan in distinct.values()])
        candidates = [
            Candidate(plan.shifts, self.evaluate(load_MW, plan.added, resize=True))
            for plan, load_MW in zip(distinct.values(), loads_MW, strict=True)
        ]
        # The rounding makes values count as equal that differ only by numerical noise.
        return max(candidates, key=lambda start: round(start.valuation.value_EUR / NOISE_EUR))
