"""The best operation of one outline in every step, and with it the outline's exact value.

An outline is a set of trees of streets, each rooted at a site, where units (plants and stores)
stand. A street's *tail* is the end nearer the root, and its *head* is the other end. The *trunk* is
the streets between the sites of one tree. A *level* is a factor on all demand.

Outside the trunk the flows follow from the demand (see `loads`). So the linear program needs only
the units, and a heat balance at each site and each node of the trunk. It stays small in any town.
"""

from typing import NamedTuple

import numpy as np

from robust.lp.extension import Places, with_bounds
from robust.lp.highs import Highs
from robust.lp.matrices import Request
from robust.problems.layout.model.base_program import base_program
from robust.problems.layout.model.graphs import NONE, Indices, Mask
from robust.problems.layout.model.loads import (
    PipeLoads,
    catalogue_pipe_loads,
    find_trunk,
    linear_pipe_loads,
    pumping_kEUR_per_MW_m,
)
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.pipes import CAPACITY_TOLERANCE
from robust.problems.layout.model.totals import EUR_PER_KEUR, STREET_TOTALS, STREETS, street_totals
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

# A solve without a time limit, whose gap is only a numerical tolerance.
TO_OPTIMALITY = Request(gap=1e-7, time_limit_s=np.inf, start=None, options={})


class ShadowPrices(NamedTuple):
    """The change of the objective, in kEUR, per unit of each quantity. A cost is negative."""

    street_totals: Array  # for each of the `STREET_TOTALS`
    pumping: float  # for the total `pumping_kEUR`
    heat: Array  # for 1 MW of load, indexed by [level, step]


class Operation(NamedTuple):
    """The best unit sizes and dispatch for an outline, and what they are worth."""

    value_EUR: float  # by the objective's risk measure
    totals: Array  # the `Totals` as a vector
    unit_sizes: Array
    outputs_MW: Array  # indexed by [unit, level, step]
    unmet_MW: Array  # indexed by [level, step]
    loads_MW: Array  # what enters each pipe, indexed by [position, level, step]
    losses_MW: Array  # by position
    prices: ShadowPrices | None  # None if the program has integers, and so no duals


class _OperationProgram:
    """The program of one outline. Call `fix_pipes` or `size_trunk`, and then `solve`, once each."""

    def __init__(
        self, town: Town, objective: Objective, outline: Outline, trunk: Mask, pipes: PipeLoads
    ) -> None:
        self._town = town
        self._objective = objective
        self._outline = outline
        self._trunk = trunk
        self._pipes = pipes
        self._lp, self._plants, self._totals = base_program(town, objective)

        self._length_m = town.streets.length_m[outline.streets]
        self._pumping_kEUR_per_MW_m = pumping_kEUR_per_MW_m(town, objective)
        # The capacity that each trunk street has left for heat that passes through it.
        self._spare_MW = pipes.capacity_MW[trunk, None, None] - pipes.loads_MW[trunk]
        # The heat loss at each end of a trunk street, for each MW of extra capacity.
        self._half_loss_share = town.pipe_loss.per_MW * self._length_m[trunk] / 2
        self._extra_capacity: Places | None = None

        self._add_balances()
        self._add_totals()

    def _balances_at(self, nodes: Indices) -> Places:
        """Return the balance rows of these nodes, indexed by [..., level, step]."""
        return np.asarray(self._balances[self._nodes.searchsorted(nodes)])

    def _add_balances(self) -> None:
        """Add a heat balance for each site and each node of the trunk, with the units' output.

        A street of the trunk draws its own heat (its demand and heat loss) at its head. A branch
        off the trunk or off a root draws all its heat at its tail.
        """
        town = self._town
        outline = self._outline
        trunk = self._trunk
        self._nodes = np.union1d(town.site_nodes, outline.heads[trunk])

        draws_at_balance = trunk | (outline.parents == NONE) | trunk[outline.parents]
        drawing_nodes = np.where(trunk, outline.heads, outline.tails)[draws_at_balance]
        drawn_MW = np.zeros((len(self._nodes), *self._pipes.curtailed_MW.shape))
        np.add.at(
            drawn_MW,
            self._nodes.searchsorted(drawing_nodes),
            self._pipes.loads_MW[draws_at_balance],
        )

        self._balances = self._lp.equal(to=drawn_MW)
        unit_nodes = town.site_nodes[town.supply.unit_sites]
        self._lp.put(self._balances_at(unit_nodes), 1, self._plants.outputs)
        trunk_ends = np.array([outline.tails[trunk], outline.heads[trunk]])
        self._end_balances = self._balances_at(trunk_ends)  # at the tails, then at the heads

    def _add_totals(self) -> None:
        """Add the rows of the streets' totals and of pumping, with the parts that are known."""
        pipes = self._pipes
        by_street = street_totals(self._town, pipes.cost_EUR_per_m, self._outline.streets)
        columns = np.array(self._totals[STREET_TOTALS])
        self._street_total_rows = self._lp.equal((1, columns), to=by_street.sum(axis=1))

        carried_MW_m = np.tensordot(self._length_m, pipes.loads_MW, 1)
        pumping_kEUR = (self._pumping_kEUR_per_MW_m * carried_MW_m).sum()
        self._pumping_row = self._lp.equal((1, self._totals.pumping_kEUR), to=pumping_kEUR)

    def _add_unmet(self, balances: Places) -> None:
        """Let these balances fall short, if the objective allows it, and add up the unmet heat."""
        lp = self._lp
        hours = self._town.hours
        max_MW = np.inf if self._objective.may_fall_short else 0
        self._unmet = lp.columns(balances.shape, 0, max_MW)
        lp.put(balances, 1, self._unmet)
        rows = lp.equal((1, self._totals.unmet_MWh), to=self._pipes.curtailed_MW @ hours)
        lp.put(rows[:, None], -hours, self._unmet)

    def _add_trunk_flows(self, max_passing_MW: Array | float) -> None:
        """Add the heat that passes through each street of the trunk, in either direction.

        `_add_balances` has put each street's own heat at its head. The columns `from_tail` move any
        part of that heat to the tail.
        """
        lp = self._lp
        own_MW = self._pipes.loads_MW[self._trunk]
        self._passing = lp.columns((2, *own_MW.shape), 0, max_passing_MW)
        forward, backward = self._passing
        from_tail = lp.columns(own_MW.shape, 0, own_MW)

        at_tails, at_heads = self._end_balances
        for sign, columns in ((1, forward), (-1, backward), (1, from_tail)):
            lp.put(at_tails, -sign, columns)
            lp.put(at_heads, sign, columns)
        length_m = self._length_m[self._trunk, None, None]
        lp.put(self._pumping_row, -length_m * self._pumping_kEUR_per_MW_m, self._passing)

    def fix_pipes(self) -> None:
        """Complete the program for pipes whose capacity is given."""
        self._add_unmet(self._balances)  # with given pipes, any node may fall short of heat
        self._add_trunk_flows(self._spare_MW.clip(0))

    def size_trunk(self, room_MW: Array) -> None:
        """Complete the program with a choice of extra capacity for the trunk, up to `room_MW`.

        Extra capacity is what a street has beyond the need of its own heat. Half of the heat loss
        that it adds is drawn at each end of the street.
        """
        lp = self._lp
        town = self._town
        self._add_unmet(self._balances_at(town.site_nodes))
        self._add_trunk_flows(np.inf)

        length_m = self._length_m[self._trunk]
        extra = lp.columns(len(length_m), 0, room_MW[self._trunk].clip(0))
        self._extra_capacity = extra
        extra_by_step = extra[:, None, None]
        half_loss = self._half_loss_share[:, None, None]
        forward, backward = self._passing
        # forward + backward + half_loss * extra <= spare + extra
        lp.rows((1, forward), (1, backward), (half_loss - 1, extra_by_step), upper=self._spare_MW)
        lp.put(self._end_balances, -half_loss, extra_by_step)

        cost_factors = town.streets.cost_factor[self._outline.streets[self._trunk]]
        cost_kEUR_per_MW = town.pipe_cost.per_MW * length_m * cost_factors / EUR_PER_KEUR
        lp.put(self._street_total_rows[STREETS], -cost_kEUR_per_MW, extra)
        pumping_kEUR_per_MW = length_m * self._half_loss_share * self._pumping_kEUR_per_MW_m.sum()
        lp.put(self._pumping_row, -pumping_kEUR_per_MW, extra)

    def _shadow_prices(self, outputs_MW: Array, duals: Array) -> ShadowPrices:
        """Return the shadow prices, with heat priced at the site of the unit that gives most."""
        town = self._town
        busiest_unit = outputs_MW.sum(axis=(1, 2)).argmax()
        node = town.site_nodes[town.supply.unit_sites[busiest_unit]]
        return ShadowPrices(
            street_totals=-duals[self._street_total_rows],
            pumping=-float(duals[self._pumping_row]),
            heat=-duals[self._balances_at(node)],
        )

    def _complete_trunk_loads(self, values: Array) -> None:
        """Add the passing heat and the extra capacity's loss to the pipes' loads, in place."""
        extra_MW = 0 if self._extra_capacity is None else values[self._extra_capacity]
        half_loss_MW = self._half_loss_share * extra_MW
        passing_MW = values[self._passing].sum(axis=0)
        self._pipes.loads_MW[self._trunk] += passing_MW + half_loss_MW[:, None, None]
        self._pipes.losses_MW[self._trunk] += 2 * half_loss_MW

    def _unit_sizes(self, values: Array) -> Array:
        units = self._town.supply.units
        is_new = np.array([unit.is_new for unit in units])
        max_sizes = np.array([unit.max_size for unit in units], float)
        sizes = self._town.supply.standing_sizes + values[self._plants.added].clip(0)
        return np.where(is_new, sizes.clip(max=max_sizes), max_sizes)

    def solve(self, unit_sizes: Array | None, highs: Highs) -> Operation | None:
        """Return the best operation, or None if there is none. Given unit sizes are kept."""
        lp = self._lp.matrices()
        if unit_sizes is not None:
            added = (unit_sizes - self._town.supply.standing_sizes).clip(0)
            lp = with_bounds(lp, self._plants.added, added, added)
        answer = highs.solve(lp, TO_OPTIMALITY)
        values = answer.values
        if values is None:
            return None

        self._complete_trunk_loads(values)
        outputs_MW = values[self._plants.outputs]
        return Operation(
            value_EUR=-EUR_PER_KEUR * float(lp.costs @ values + lp.offset),
            totals=values[np.hstack(self._totals)],
            unit_sizes=self._unit_sizes(values),
            outputs_MW=outputs_MW,
            unmet_MW=self._pipes.curtailed_MW + values[self._unmet].sum(axis=0),
            loads_MW=self._pipes.loads_MW,
            losses_MW=self._pipes.losses_MW,
            prices=None if answer.duals is None else self._shadow_prices(outputs_MW, answer.duals),
        )


def operate(town: Town, objective: Objective, outline: Outline) -> Operation | None:
    """Return an outline's best operation in the linear model, or None if the limits allow none.

    The units get their best sizes. The pipes are sized to carry all demand, and their cost and heat
    loss are linear in their capacity.
    """
    trunk = find_trunk(outline, town.site_nodes)
    pipes = linear_pipe_loads(town, objective, outline, trunk)
    limits_MW = town.capacity_limits_MW(objective.design_scale)[outline.streets]
    if (pipes.capacity_MW > limits_MW * (1 + CAPACITY_TOLERANCE)).any():
        return None
    program = _OperationProgram(town, objective, outline, trunk, pipes)
    program.size_trunk(limits_MW - pipes.capacity_MW)
    return program.solve(None, Highs())


def operate_as_built(
    town: Town,
    objective: Objective,
    outline: Outline,
    pipe_sizes: Indices,
    *,
    unit_sizes: Array | None = None,
    warm_solver: Highs | None = None,
) -> Operation | None:
    """Return an outline's best operation with pipes of the catalogue, or None if there is none.

    Args:
        town: The town in which the outline lies.
        objective: The members, and the risk measure of their savings.
        outline: The streets that are built.
        pipe_sizes: The catalogue size of each pipe, by position in the outline.
        unit_sizes: The size of each unit. By default the best sizes are chosen.
        warm_solver: A solver to reuse for a warm start. All its earlier solves must have been for
            this same design.
    """
    active_nodes = town.site_nodes
    if unit_sizes is not None:
        active_nodes = town.site_nodes[town.supply.unit_sites[unit_sizes > 0]]
    trunk = find_trunk(outline, active_nodes)
    pipes = catalogue_pipe_loads(town, objective, outline, trunk, pipe_sizes)
    program = _OperationProgram(town, objective, outline, trunk, pipes)
    program.fix_pipes()
    return program.solve(unit_sizes, warm_solver or Highs())
