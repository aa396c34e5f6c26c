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
from robust.problems.seasonal.model.conditions import Conditions, base_rates_MW, dispatch_prices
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
    prices_EUR_per_MWh = dispatch_prices(system, year.profiles)
    for source, size in enumerate(system.source_sizes(design)):
        network.add_arc(
            [_End(system.sources[source].node, 1)],
            cost=prices_EUR_per_MWh[source],
            upper=size * year.profiles.available[:, source],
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


def _add_stores(network: _FlowNetwork, system: System, design: Array, year: Conditions) -> None:
    """Add the heat in each store in MWh, which a step hands on to the next, less its loss.

    A store with a limited rate has a node of its own, after those of the tree. The arcs that charge
    and discharge it follow those of all levels.
    """
    step_h = system.study.year.step_h
    energies_MWh = system.energies_MWh(design)
    own_nodes = {
        store: node for node, store in enumerate(system.rate_growth, len(system.tree.names))
    }
    for store, kept_share in enumerate(system.kept_shares(system.store_sizes(design))):
        node = own_nodes.get(store, system.stores[store].node)
        ends = [_End(node, -1 / step_h), _End(node, kept_share / step_h, delay=1)]
        network.add_arc(ends, cost=0, upper=energies_MWh[store])
    for store, own_node in own_nodes.items():
        grown_MW = energies_MWh[store] * system.rate_growth[store][:, None]
        rates_MW = base_rates_MW(system, year.profiles, store) + grown_MW
        for gain, rate_MW in zip((1, -1), rates_MW, strict=True):
            ends = [_End(own_node, gain), _End(system.stores[store].node, -gain)]
            network.add_arc(ends, cost=0, upper=rate_MW.clip(0, energies_MWh[store] / step_h))


def matrices(system: System, design: Array, year: Conditions) -> Matrices:
    """Return the LP that operates a design on a whole year.

    Its columns are ordered by [arc, step] and its rows by [node, step]. Its costs count each step
    as one hour, which does not move the optimum, as all steps are equally long.
    """
    profiles = year.profiles
    step_count, node_count = profiles.demand_MW.shape
    needed_MW = np.vstack([profiles.demand_MW.T, np.zeros((len(system.rate_growth), step_count))])
    standing_MW = system.standing_losses_MW(system.store_sizes(design), profiles.outdoor_degC)
    for site, loss_MW in zip(system.stores, standing_MW, strict=True):
        needed_MW[site.node] += loss_MW
    for pipe, loss_MW in enumerate(system.pipe_losses(design).standing_MW):
        parent, _ = system.tree.feeds[pipe]
        needed_MW[[parent, pipe + 1]] += loss_MW / 2

    network = _FlowNetwork(len(needed_MW), step_count)
    _add_sources(network, system, design, year)
    _add_pipes(network, system, design, year)
    _add_stores(network, system, design, year)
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
    shape = (len(lp.row_lower), len(lp.costs) + 2 * limit_count)
    balances = sparse.csr_array((lp.entries, (lp.rows, lp.columns)), shape)
    limits = sparse.csr_array(np.hstack([dense, -identity, identity]))
    matrix = sparse.vstack([balances, limits]).tocoo()
    ample_MW = np.abs(sides) + np.abs(dense) @ lp.upper + 1
    upper = np.r_[lp.upper, ample_MW, ample_MW]
    prices = np.repeat([rows.excess_EUR_per_MWh * step_count, 0], limit_count)
    sides = np.r_[lp.row_lower, sides]
    return Matrices(
        costs=np.r_[lp.costs, prices],
        offset=0.0,
        lower=np.zeros_like(upper),
        upper=upper,
        rows=matrix.row,
        columns=matrix.col,
        entries=matrix.data,
        row_lower=sides,
        row_upper=sides,
        is_integer=np.zeros(len(upper), bool),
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
    output_MW, sent_MW, level_MWh, _ = np.split(by_arc, np.cumsum(arc_counts))
    unmet_MW = by_arc[-len(system.tree.names) :]
    pipe_count, segment_count = system.pumping.shape
    sent_MW = sent_MW.reshape(2, pipe_count, segment_count, -1)
    return Dispatch(output_MW, sent_MW, unmet_MW, level_MWh)
