"""A local search that finds good outlines from the streets' values, without a solver.

An outline is the streets that get a pipe, as trees that start at the plants' sites. With costs that
are linear in the capacity, heat best takes the shortest way through the streets that are built. So
a set of streets stands for an outline, and the search runs over sets of streets. The task is close
to a prize-collecting Steiner tree problem.

The search starts from a minimum spanning tree. Every set that it tries is routed by shortest paths
and then *pruned*: dynamic programming finds exactly which branches of those trees pay. From a
pruned set it tries three moves, and takes the first that gains:

1. All path exchanges that do not get in each other's way (see `path_exchanges`).
2. The best path exchange alone.
3. Growing the cheapest branches to all other nodes, of which pruning keeps those that pay.

The search ends when no move gains. It ignores the plants' limits, and it only penalises *narrow*
streets, whose largest pipe could not carry all the demand behind them. So its outline may still
have to be shrunk (see `trees`).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from robust.problems.layout.model.graphs import NONE, Indices, Mask, shortest_paths, spanning_forest
from robust.problems.layout.model.outline import Outline, grow_outline, shortest_path_outline
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.path_exchanges import MIN_GAIN_KEUR, Exchange, find_exchanges
from robust.problems.layout.search.street_values import StreetValues
from robust.problems.layout.search.trees import rebuild_outline, street_mask
from samplers.core.arrays import Array

# A narrow street counts as longer by this many times its length, so that routes avoid it where they
# can. The factor is a tuning choice.
_NARROW_PENALTY = 20
_TIE_BREAK_KEUR_PER_M = 1e-6  # among streets that cost nothing, the shorter is preferred


class _Pruned(NamedTuple):
    """A set of streets in which every branch pays or is mandatory, and its value."""

    built: Mask
    value_kEUR: float


class LocalSearch:
    """A search for the outline with the highest sum of street values, from the given root nodes."""

    def __init__(self, town: Town, street_values: StreetValues, roots: Indices) -> None:
        self._town = town
        self._street_values = street_values
        self._roots = roots

        streets = town.streets
        largest_MW = town.catalogue.capacity_MW[streets.largest_size]
        is_narrow = largest_MW < town.districts.downstream_sums(town.peak_MW)
        self._routing_length_m = streets.length_m * (1 + _NARROW_PENALTY * is_narrow)
        # A street that pays for itself, or that must be built anyway, is free to pass through.
        deficits_kEUR = np.where(streets.mandatory, 0, -street_values.standalone_kEUR).clip(0)
        self._costs_kEUR = deficits_kEUR + _TIE_BREAK_KEUR_PER_M * self._routing_length_m

    def _route(self, built: Mask) -> Outline:
        streets = self._town.streets
        return shortest_path_outline(
            streets.ends, built, streets.wanted, self._routing_length_m, self._roots
        )

    def _prune(self, built: Mask) -> _Pruned:
        """Return the best part of these streets, by dynamic programming from the leaves."""
        town = self._town
        outline = self._route(built)
        values_kEUR = self._street_values.in_outline_kEUR(town, outline)
        is_needed = outline.subtree_sums(town.streets.mandatory[outline.streets]) > 0

        # Each street's value grows by those of the branches behind it that are worth keeping.
        branch_kEUR = values_kEUR.tolist()
        parents = outline.parents.tolist()
        for position in reversed(range(len(outline))):
            parent = parents[position]
            if parent != NONE and (branch_kEUR[position] > 0 or is_needed[position]):
                branch_kEUR[parent] += branch_kEUR[position]

        is_cut = (np.array(branch_kEUR) <= 0) & ~is_needed
        # Keep a street if no street on its path from the root is cut. The sum is a count, as a
        # float.
        keep = outline.path_sums(is_cut.astype(float)) < 0.5
        return _Pruned(street_mask(town, outline.streets[keep]), float(values_kEUR[keep].sum()))

    def _cheapest_branches(self, outline: Outline, built: Mask) -> Outline:
        """Return the cheapest trees of unbuilt streets from the outline to all other nodes."""
        ends = self._town.streets.ends
        reached_nodes = np.r_[self._roots, outline.heads[outline.through]]
        _, on_a_path = shortest_paths(ends, ~built, self._costs_kEUR, reached_nodes)
        return grow_outline(ends, on_a_path, on_a_path, ends[0], reached_nodes)

    def _apply_exchanges(
        self, built: Mask, outline: Outline, exchanges: Sequence[Exchange]
    ) -> Mask:
        """Return the built streets after these exchanges, applied in order.

        An exchange is skipped if it reroutes a street that an earlier exchange has rerouted.
        """
        built = built.copy()
        rerouted: set[int] = set()
        for exchange in exchanges:
            if rerouted.isdisjoint(exchange.rerouted):
                rerouted.update(exchange.rerouted)
                built[exchange.new_streets] = True
                left_out = outline.streets[exchange.rerouted[-1]]
                # A street that has demand or is mandatory stays built, although it feeds no other.
                built[left_out] = self._town.streets.wanted[left_out]
        return built

    def _moves(self, built: Mask) -> Iterator[Mask]:
        """Yield the sets of streets that the three moves lead to."""
        town = self._town
        outline = self._route(built)
        branches = self._cheapest_branches(outline, built)
        in_branches = street_mask(town, branches.streets)
        links = ~built & ~in_branches
        exchanges = sorted(
            find_exchanges(town, self._street_values, self._costs_kEUR, outline, branches, links),
            key=lambda exchange: -exchange.gain_kEUR,
        )
        if exchanges:
            yield self._apply_exchanges(built, outline, exchanges)
            yield self._apply_exchanges(built, outline, exchanges[:1])
        yield built | in_branches | (self._street_values.standalone_kEUR > 0)

    def _first_improvement(self, current: _Pruned) -> _Pruned | None:
        for built in self._moves(current.built):
            pruned = self._prune(built)
            if pruned.value_kEUR > current.value_kEUR + MIN_GAIN_KEUR:
                return pruned
        return None

    def _starting_streets(self, built_shares: Array | float) -> Mask:
        """Return a minimum spanning tree, with all streets that are mandatory or likely to pay."""
        streets = self._town.streets
        unpaid_kEUR = self._costs_kEUR * (1 - built_shares)
        tree = spanning_forest(streets.ends, np.argsort(unpaid_kEUR, kind="stable"))
        pays = self._street_values.standalone_kEUR > 0
        return tree | streets.mandatory | pays | (np.asarray(built_shares) > 0.5)

    def run(self, built_shares: Array | float = 0.0) -> Outline:
        """Return an outline that no move improves.

        `built_shares` is the share from 0 to 1 by which a fractional solution of the linear
        relaxation builds each street. It steers the starting tree: that share of each street's cost
        counts as already paid.
        """
        current = self._prune(self._starting_streets(built_shares))
        while improved := self._first_improvement(current):
            current = improved
        outline = self._route(current.built)
        return rebuild_outline(self._town, outline, keep=np.ones(len(outline), bool))
