"""The best use of one outline, in every step: a program of the plants and the trunk's flows."""

from typing import NamedTuple

import numpy as np

from robust.lp.extension import Places, narrowed
from robust.lp.highs import Highs
from robust.lp.matrices import Request
from robust.problems.layout.model.graphs import Flags, Numbers, Outline
from robust.problems.layout.model.loads import Pipes, given_pipes, linear_pipes, trunk_of
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.plants import begin, by_street, sites_of
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

TO_THE_END = Request(1e-7, np.inf, None, {})


class Prices(NamedTuple):
    """What one more is worth to the goal, in kEUR."""

    totals: Array  # of the first four
    pumping: float  # of that total
    heat: Array  # of a MW of load, by [level, step]


class Operation(NamedTuple):
    value_EUR: float  # by the goal's measure
    totals: Array
    unit_sizes: Array
    outputs_MW: Array  # by [unit, level, step]
    unmet_MW: Array  # by [level, step]
    loads_MW: Array  # by [street, level, step]: what enters it
    losses_MW: Array  # by street
    prices: Prices | None


class _Program:
    def __init__(
        self, town: Town, goal: Objective, outline: Outline, trunk: Flags, pipes: Pipes
    ) -> None:
        self._town, self._goal, self._outline = town, goal, outline
        self._trunk, self._pipes = trunk, pipes
        self._lp, self._plants, self._totals = lp, plants, totals = begin(town, goal)
        self._nodes = np.union1d(town.sites, outline.heads[trunk])
        at_nodes = trunk | np.r_[trunk, True][outline.parents]
        drawn_MW = np.zeros((len(self._nodes), *pipes.cut_MW.shape))
        drawn_at = np.where(trunk, outline.heads, outline.tails)[at_nodes]
        np.add.at(drawn_MW, self._nodes.searchsorted(drawn_at), pipes.loads_MW[at_nodes])
        self._balances = lp.equal(to=drawn_MW)
        lp.put(self._at(town.sites[sites_of(town)]), 1, plants.outputs)
        known = by_street(town, pipes.cost_EUR_per_m, outline.streets).sum(axis=1)
        self._sums = lp.equal((1, np.array(totals[:4])), to=known)
        self._length_m = town.streets.length_m[outline.streets]
        self._pumping = np.outer(goal.blend.mean(axis=0), town.pumping_EUR_per_MW_m) / KILO
        pumped = (self._pumping * np.tensordot(self._length_m, pipes.loads_MW, 1)).sum()
        self._pumping_row = lp.equal((1, totals.pumping_kEUR), to=pumped)
        self._at_ends = self._at(np.array([outline.tails[trunk], outline.heads[trunk]]))
        self._spare_MW = pipes.capacity_MW[trunk, None, None] - pipes.loads_MW[trunk]
        self._half_share = town.loss.per_MW * self._length_m[trunk] / 2
        self._extra: Places | None = None

    def _at(self, nodes: Numbers) -> Places:
        return np.asarray(self._balances[self._nodes.searchsorted(nodes)])

    def _add_unmet(self, balances: Places) -> None:
        lp, hours = self._lp, self._town.hours
        self._unmet = lp.columns(balances.shape, 0, np.inf if self._goal.may_fall_short else 0)
        lp.put(balances, 1, self._unmet)
        rows = lp.equal((1, self._totals.unmet_MWh), to=self._pipes.cut_MW @ hours)
        lp.put(rows[:, None], -hours, self._unmet)

    def _add_flows(self, most_MW: Array | float) -> None:
        """A street draws its own heat at its head, but for the part that it gets from its tail."""
        lp, own_MW = self._lp, self._pipes.loads_MW[self._trunk]
        self._passing = passing = lp.columns((2, *own_MW.shape), 0, most_MW)  # by direction first
        from_tail = lp.columns(own_MW.shape, 0, own_MW)
        for sign, columns in ((1, passing[0]), (-1, passing[1]), (1, from_tail)):
            lp.put(self._at_ends[0], -sign, columns)
            lp.put(self._at_ends[1], sign, columns)
        lp.put(self._pumping_row, -self._length_m[self._trunk, None, None] * self._pumping, passing)

    def keep_pipes(self) -> None:
        self._add_unmet(self._balances)  # heat can then fail to get to any node
        self._add_flows(self._spare_MW.clip(0))

    def size_pipes(self, room_MW: Array) -> None:
        """Capacity beyond a street's own need. Half of what that loses is drawn at each end."""
        lp, town, length_m = self._lp, self._town, self._length_m[self._trunk]
        self._add_unmet(self._at(town.sites))
        self._add_flows(np.inf)
        self._extra = extra = lp.columns(len(length_m), 0, room_MW[self._trunk].clip(0))
        each, half = extra[:, None, None], self._half_share[:, None, None]
        lp.rows(*((1, one) for one in self._passing), (half - 1, each), upper=self._spare_MW)
        lp.put(self._at_ends, -half, each)
        factors = town.streets.cost_factor[self._outline.streets[self._trunk]]
        lp.put(self._sums[1], -town.cost.per_MW * length_m * factors / KILO, extra)
        lp.put(self._pumping_row, -length_m * self._half_share * self._pumping.sum(), extra)

    def _prices(self, outputs_MW: Array, duals: Array) -> Prices:
        busiest = self._town.sites[sites_of(self._town)[outputs_MW.sum(axis=(1, 2)).argmax()]]
        pumping = float(duals[self._pumping_row])
        return Prices(-duals[self._sums], -pumping, -duals[self._at(busiest)])

    def solve(self, unit_sizes: Array | None, highs: Highs) -> Operation | None:
        lp, plants, pipes = self._lp.matrices(), self._plants, self._pipes
        if unit_sizes is not None:
            lp = narrowed(lp, plants.sizes, unit_sizes, unit_sizes)
        _, values, _, duals = highs.solve(lp, TO_THE_END)
        if values is None:
            return None
        half_MW = self._half_share * (0 if self._extra is None else values[self._extra])
        pipes.loads_MW[self._trunk] += values[self._passing].sum(axis=0) + half_MW[:, None, None]
        pipes.losses_MW[self._trunk] += 2 * half_MW
        is_new, most = np.array([(u.is_new, u.most) for u in self._town.supply.units]).T
        return Operation(
            -KILO * float(lp.costs @ values + lp.offset),
            values[np.hstack(self._totals)],
            np.where(is_new, values[plants.sizes].clip(0, most), most),
            values[plants.outputs],
            pipes.cut_MW + values[self._unmet].sum(axis=0),
            pipes.loads_MW,
            pipes.losses_MW,
            None if duals is None else self._prices(values[plants.outputs], duals),
        )


def operate(town: Town, goal: Objective, outline: Outline) -> Operation | None:
    """With the best sizes, and pipes by the fitted lines that carry all demand. None if the limits
    do not allow that."""
    pipes = linear_pipes(town, goal, outline, trunk := trunk_of(outline, town.sites))
    limits_MW = town.limits_MW(goal.top)[outline.streets]
    if (pipes.capacity_MW > limits_MW * (1 + 1e-7)).any():
        return None
    program = _Program(town, goal, outline, trunk, pipes)
    program.size_pipes(limits_MW - pipes.capacity_MW)
    return program.solve(None, Highs())


def operate_as_built(
    town: Town,
    goal: Objective,
    outline: Outline,
    pipe_sizes: Numbers,
    *,
    unit_sizes: Array | None = None,
    warm: Highs | None = None,
) -> Operation | None:
    """With pipes of the catalogue. `warm` must have solved nothing but this very design."""
    sites = town.sites if unit_sizes is None else town.sites[sites_of(town)[unit_sizes > 0]]
    pipes = given_pipes(town, goal, outline, trunk := trunk_of(outline, sites), pipe_sizes)
    program = _Program(town, goal, outline, trunk, pipes)
    program.keep_pipes()
    return program.solve(unit_sizes, warm or Highs())
