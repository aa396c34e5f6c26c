"""The operating LP on every step of the year, against which the representative days are checked.

This linear program (LP) finds the cheapest operation of a design, which fixes the size of every
plant, store and pipe. It is set up as a flow of heat through nodes and time. Each *arc* is a
variable in each step: a source's output, the heat sent into a segment of a pipe, the heat in a
store, or unmet heat. Each row is the heat balance of a node in a step. All steps have the same
pattern of entries, so the matrix is a Kronecker product of that pattern with the steps. As a Pyomo
model, its half a million variables would take longer to write down than to solve.

Only the stores tie a step to the next, and the last step to the first. That makes the LP fit for
the banded method of `robust.lp.interior_point`, with the `limits` on the year as its dense rows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from robust.lp.highs import Highs
from robust.lp.interior_point import solve_banded
from robust.lp.matrices import Matrices, Request
from robust.problems.seasonal.model.accounts import Dispatch
from robust.problems.seasonal.model.conditions import Conditions, source_profiles
from robust.problems.seasonal.model.limits import LimitRows, limit_rows
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H


class _End(NamedTuple):
    """One end of an arc."""

    node: int
    gain: float  # the MW that a unit of the arc brings to the node; negative where it takes heat
    delay: int = 0  # 1 if that happens in the next step


class _FlowNetwork:
    """The arcs of the LP, in the order of its columns."""

    def __init__(self, node_count: int, step_count: int) -> None:
        self._node_count = node_count
        self._step_count = step_count
        self._costs: list[Array] = []  # each by step
        self._upper: list[Array] = []
        self._ends: list[Sequence[_End]] = []

    def add_arc(self, ends: Sequence[_End], *, cost: Array | float, upper: Array | float) -> None:
        """Add a variable for each step, from 0 to `upper`. Cost and bound may vary by step."""
        self._ends.append(ends)
        self._costs.append(np.broadcast_to(cost, self._step_count))
        self._upper.append(np.broadcast_to(upper, self._step_count))

    def _entries_with_delay(self, delay: int) -> sparse.coo_array:
        """Return the part of the matrix that comes from the ends with this delay."""
        entries = [
            (end.gain, end.node, arc)
            for arc, ends in enumerate(self._ends)
            for end in ends
            if end.delay == delay
        ]
        gains, nodes, arcs = np.reshape(entries, (-1, 3)).T
        shape = (self._node_count, len(self._ends))
        pattern = sparse.coo_array((gains, (nodes.astype(int), arcs.astype(int))), shape)

        steps = np.arange(self._step_count)
        delayed_steps = (steps + delay) % self._step_count
        shift = sparse.coo_array((np.ones(self._step_count), (delayed_steps, steps)))
        return sparse.coo_array(sparse.kron(pattern, shift, format="coo"))

    def matrices(self, needed_MW: Array) -> Matrices:
        """Return the LP in which the arcs bring each node what it needs, given by [node, step]."""
        matrix = sparse.csr_array(self._entries_with_delay(0) + self._entries_with_delay(1)).tocoo()
        column_count = matrix.shape[1]
        right_sides = needed_MW.ravel()
        return Matrices(
            costs=np.concatenate(self._costs),
            offset=0.0,
            lower=np.zeros(column_count),
            upper=np.concatenate(self._upper),
            rows=matrix.row,
            columns=matrix.col,
            entries=matrix.data,
            row_lower=right_sides,
            row_upper=right_sides,
            is_integer=np.zeros(column_count, bool),
        )


def _add_sources(network: _FlowNetwork, system: System, design: Array, year: Conditions) -> None:
    sources = source_profiles(system, year.profiles)
    electricity_EUR = sources.electricity * year.profiles.dispatch_price_EUR_per_MWh
    for source, size in enumerate(system.source_sizes(design)):
        network.add_arc(
            [_End(system.sources[source].node, 1)],
            cost=sources.price_EUR_per_MWh[source] + electricity_EUR[source],
            upper=size * sources.available[source],
        )


def _add_pipes(network: _FlowNetwork, system: System, design: Array, year: Conditions) -> None:
    """Add the arcs of the pipes, by [direction, pipe, segment] as in `Dispatch.sent_MW`."""
    segment_MW = system.pipe_capacities_MW(design) / system.study.numerics.pump_segments
    arriving_shares = 1 - system.pipe_losses(design).share
    away_from_root = [(parent, node) for node, (parent, _) in enumerate(system.tree.feeds, 1)]
    towards_root = [(node, parent) for parent, node in away_from_root]
    for direction in (away_from_root, towards_root):
        for pipe, (sender, receiver) in enumerate(direction):
            for electricity in system.pumping[pipe]:
                network.add_arc(
                    [_End(sender, -1), _End(receiver, arriving_shares[pipe])],
                    cost=electricity * year.profiles.dispatch_price_EUR_per_MWh,
                    upper=segment_MW[pipe],
                )


def _add_stores(network: _FlowNetwork, system: System, design: Array) -> None:
    """Add the heat in each store in MWh, which a step hands on to the next, less its loss."""
    step_h = system.study.year.step_h
    volumes_m3 = system.volumes_m3(design)
    kept_shares = system.kept_shares(volumes_m3)
    for site, volume_m3, kept_share in zip(system.stores, volumes_m3, kept_shares, strict=True):
        network.add_arc(
            [_End(site.node, -1 / step_h), _End(site.node, kept_share / step_h, delay=1)],
            cost=0,
            upper=volume_m3 * system.water_MWh_per_m3,
        )


def matrices(system: System, design: Array, year: Conditions) -> Matrices:
    """Return the LP that operates a design on a whole year.

    Its columns are ordered by [arc, step] and its rows by [node, step]. Its costs count each step
    as one hour, which does not move the optimum, as all steps are equally long.
    """
    profiles = year.profiles
    step_count, node_count = profiles.demand_MW.shape
    needed_MW = profiles.demand_MW.T.copy()
    standing_MW = system.standing_losses_MW(system.volumes_m3(design), profiles.outdoor_degC)
    for site, loss_MW in zip(system.stores, standing_MW, strict=True):
        needed_MW[site.node] += loss_MW
    for pipe, loss_MW in enumerate(system.pipe_losses(design).standing_MW):
        parent, _ = system.tree.feeds[pipe]
        needed_MW[[parent, pipe + 1]] += loss_MW / 2

    network = _FlowNetwork(node_count, step_count)
    _add_sources(network, system, design, year)
    _add_pipes(network, system, design, year)
    _add_stores(network, system, design)
    for node in range(node_count):
        # Unmet heat may reach twice the need. So a point strictly within the bounds, which the
        # interior-point method needs, exists even where a node is cut off.
        network.add_arc([_End(node, 1)], cost=year.unmet_EUR_per_MWh, upper=2 * needed_MW[node])
    return network.matrices(needed_MW)


def _with_limits(lp: Matrices, system: System, design: Array, rows: LimitRows) -> Matrices:
    """Return the LP with a last row for each limit, and last columns for its excess and slack.

    A row is divided by the hours of the year, which makes it a mean in MW, as large as the others.
    """
    entries = rows.entries
    limit_count, step_count = entries.unmet.shape
    by_arc = np.zeros((limit_count, len(lp.costs) // step_count, step_count))
    per_sent = np.tile(system.pumping.ravel(), 2)[:, None] * entries.electricity[:, None]
    first_arcs = np.concatenate([entries.output, per_sent], axis=1)
    by_arc[:, : first_arcs.shape[1]] = first_arcs
    by_arc[:, -len(system.tree.names) :] = entries.unmet[:, None]
    dense = by_arc.reshape(limit_count, -1) / YEAR_H
    sides = (rows.allowed_MWh - entries.size.sum(axis=2) @ system.source_sizes(design)) / YEAR_H

    identity = np.eye(limit_count)
    blocks = [[lp.by_row(), None], [dense, np.hstack([-identity, identity])]]
    matrix = sparse.block_array(blocks, format="csr").tocoo()
    ample_MW = np.abs(sides) + np.abs(dense) @ lp.upper + 1
    upper = np.r_[lp.upper, ample_MW, ample_MW]
    prices = np.repeat([rows.excess_EUR_per_MWh * step_count, 0], limit_count)
    sides = np.r_[lp.row_lower, sides]
    return Matrices(
        *(np.r_[lp.costs, prices], 0.0, np.zeros_like(upper), upper),
        *(matrix.row, matrix.col, matrix.data, sides, sides, np.zeros(len(upper), bool)),
    )


def operate(system: System, design: Array, year: Conditions) -> Dispatch | None:
    """Return a design's cheapest operation on a whole year, or None if no solver finds it."""
    lp = arcs_lp = matrices(system, design, year)
    limits = system.study.limits
    if limits.bind_operation:
        lp = _with_limits(lp, system, design, limit_rows(system, year, limits))
    values = solve_banded(lp, len(lp.row_lower) - len(arcs_lp.row_lower)).values
    if values is None:
        # The banded method has failed, so the general solver takes over.
        request = Request(gap=0.0, time_limit_s=np.inf, start=None, options={})
        values = Highs().solve(lp, request).values
    if values is None:
        return None

    by_arc = values[: len(arcs_lp.costs)].reshape(-1, len(year.hours))
    arc_counts = [len(system.sources), 2 * system.pumping.size, len(system.stores)]
    output_MW, sent_MW, level_MWh, unmet_MW = np.split(by_arc, np.cumsum(arc_counts))
    pipe_count, segment_count = system.pumping.shape
    sent_MW = sent_MW.reshape(2, pipe_count, segment_count, -1)
    return Dispatch(output_MW, sent_MW, unmet_MW, level_MWh)
