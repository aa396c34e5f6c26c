"""Path cuts, which make the relaxation pay for how far the heat of each street has to come.

The master (the mixed-integer program in `master`) has one flow for the heat of all streets. Its
relaxation has no integers, and can build a street by any share from 0 to 1. So it can build a tenth
of a shortcut, and send through it all the heat of the streets that make up a tenth of the town.
That saves capacity and pumping as no real network could. A street that is built by a tenth should
carry at most a tenth of each other street's heat. A model that says so needs a separate flow for
each street (a multi-commodity flow), and is far too large. Path cuts are the Benders cuts of that
model: rows that bring its bound into the master without its flows.

The master gets a column for the distance that each street's heat travels, and a row which says
that the flows times their lengths are at least the streets' own heat (demand and heat loss) times
those distances. The subproblem of one street finds the shortest routes for its heat, with the
shares by which the other streets are built as capacities. Its duals are a potential for each node,
and give the cut

    distance >= rise in potential from the sites to the street
                - sum over the streets that go through of max(rise along it - its length, 0).

The cut holds for any potentials, since along any path each street's rise is at most its length
plus its term in that sum. It involves no prices or demand, and so is valid for every draw of the
uncertain inputs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust.lp.extension import Extension, Places
from robust.lp.highs import Highs
from robust.lp.matrices import Matrices
from robust.problems.layout.model.graphs import shortest_paths
from robust.problems.layout.model.operation import TO_OPTIMALITY
from robust.problems.layout.search.master import Master
from samplers.core.arrays import Array

_M_PER_KM = 1e3
# The next four constants are tuning choices. In the subproblem, every street gets this much extra
# capacity. Among the cuts that are equally violated, that selects the strongest.
_TRICKLE = 1e-4
_MIN_BUILT_SHARE = 0.05  # a street that is built by less gets no cut
# A cut is added only if it raises a street's distance by this share plus this length.
_MIN_VIOLATION = 0.005
_MIN_VIOLATION_KM = 1e-4
_NEGLIGIBLE_KM = 1e-9  # a smaller coefficient is left out of a cut


class PathCut(NamedTuple):
    """A lower bound on the distance that one street's heat travels."""

    street: int
    potentials_km: Array  # by node


def _empty_program() -> Extension:
    no_numbers = np.zeros(0)
    no_places = np.zeros(0, np.int32)
    matrices = Matrices(
        costs=no_numbers,
        offset=0.0,
        lower=no_numbers,
        upper=no_numbers,
        rows=no_places,
        columns=no_places,
        entries=no_numbers,
        row_lower=no_numbers,
        row_upper=no_numbers,
        is_integer=np.zeros(0, bool),
    )
    return Extension(matrices)


class PathCuts:
    """The columns and rows that path cuts need in a master, and the search for violated cuts.

    Lengths and distances are weighted by the streets' cost factors, as the cost of capacity is.
    """

    def __init__(self, master: Master) -> None:
        self._master = master
        lp = master.lp
        streets = master.town.streets
        site_nodes = master.town.site_nodes
        self._length_km = streets.length_m * streets.cost_factor / _M_PER_KM

        self._distance_km = lp.columns(len(streets))
        # The share of each street's heat that comes from each site, indexed by [site, street].
        self._site_shares = lp.columns((len(site_nodes), len(streets)))
        lp.put(lp.equal((-1, master.built)), 1, self._site_shares)

        peak = master.peak_flows
        transport_rows = lp.rows(lower=np.zeros(len(peak.own_MW)))
        lp.put(transport_rows[:, None, None], self._length_km, peak.passing)
        lp.put(transport_rows[:, None], -peak.own_MW, self._distance_km)

        from_sites_km = self._distances_from_sites_km()
        self._farthest_km = from_sites_km[np.isfinite(from_sites_km)].max()
        # A node that a site cannot reach gets a large finite distance in place of infinity.
        from_sites_km = np.minimum(from_sites_km, 2 * self._farthest_km)

        # Heat travels at least the shortest distance from its site, whatever is built.
        rows = lp.rows((1, self._distance_km), lower=0)
        lp.put(rows, -from_sites_km[:, streets.ends].min(axis=1), self._site_shares)
        if len(site_nodes) > 1:
            self._tie_shares_to_feeds(transport_rows, from_sites_km[:, site_nodes])

    def _distances_from_sites_km(self) -> Array:
        """Return the shortest distances over all candidate streets, indexed by [site, node]."""
        town = self._master.town
        all_streets = np.ones(len(town.streets), bool)
        return np.array(
            [
                shortest_paths(town.streets.ends, all_streets, self._length_km, [node])[0]
                for node in town.site_nodes
            ]
        )

    def _tie_shares_to_feeds(self, transport_rows: Places, between_sites_km: Array) -> None:
        """Limit the heat that streets get from a site to what the site feeds in or receives.

        A site may receive heat from another site, for its store. That heat travels at least the
        distance from the nearest other site.
        """
        lp = self._master.lp
        peak = self._master.peak_flows
        site_count = len(between_sites_km)
        received = lp.columns(site_count)
        to_nearest_km = (between_sites_km + np.diag([np.inf] * site_count)).min(axis=1)
        lp.put(transport_rows, -to_nearest_km, received)
        rows = lp.rows((1, peak.feeds), (1, received), lower=0)
        lp.put(rows[:, None], -peak.own_MW, self._site_shares)

    def add(self, cuts: list[PathCut]) -> None:
        """Add a row to the master for each cut."""
        if not cuts:
            return
        lp = self._master.lp
        town = self._master.town
        cut_streets = np.array([cut.street for cut in cuts])
        potentials_km = np.array([cut.potentials_km for cut in cuts])
        at_tails_km = potentials_km[:, town.streets.ends]  # indexed by [cut, direction, street]

        # The first term of the cut in the module's docstring: the rise from each site to the
        # street.
        at_own_street_km = at_tails_km[np.arange(len(cuts)), :, cut_streets].min(axis=1)
        at_sites_km = potentials_km[:, town.site_nodes].T
        rows = lp.rows((1, self._distance_km[cut_streets]), lower=0)
        lp.put(rows, at_sites_km - at_own_street_km, self._site_shares[:, cut_streets])

        # The second term: the rise along each street, less the street's length.
        saved_km = at_tails_km[:, ::-1] - at_tails_km - self._length_km
        two_way = town.districts.is_two_way  # heat may pass these against their direction
        saved_km[..., two_way] = saved_km[..., two_way].max(axis=1, keepdims=True)
        cut, direction, street = np.nonzero(saved_km > _NEGLIGIBLE_KM)
        lp.put(rows[cut], saved_km[cut, direction, street], self._master.through[direction, street])

    def _routing_program(self, built_shares: Array) -> tuple[Matrices, Places]:
        """Return the subproblem without its supplies, and the columns for heat that ends at a node.

        The subproblem is a minimum-cost flow with a row for each node, and `_routing_to` sets its
        supplies. A street's built share can be exceeded at a penalty, so that there always is a
        solution.
        """
        streets = self._master.town.streets
        ends = streets.ends
        lp = _empty_program()
        within_share = lp.columns(ends.shape, 0, built_shares + _TRICKLE)
        beyond_share = lp.columns(ends.shape)
        arriving = lp.columns(streets.node_count)

        balances = lp.equal(to=np.zeros(streets.node_count))
        lp.put(balances[ends], -1, [within_share, beyond_share])
        lp.put(balances[ends[::-1]], 1, [within_share, beyond_share])
        lp.put(balances, -1, arriving)

        matrices = lp.matrices()
        costs = np.zeros(len(matrices.costs))
        costs[within_share] = self._length_km
        costs[beyond_share] = self._length_km + self._farthest_km
        return matrices._replace(costs=costs), arriving

    def _routing_to(
        self, street: int, routing: Matrices, arriving: Places, values: Array
    ) -> Matrices:
        """Return the subproblem in which the sites' shares go to either end of one street."""
        town = self._master.town
        upper = routing.upper.copy()
        upper[arriving] = 0
        upper[arriving[town.streets.ends[:, street]]] = np.inf
        sides = routing.row_lower.copy()
        sides[town.site_nodes] = -values[self._site_shares[:, street]].clip(0)
        return routing._replace(upper=upper, row_lower=sides, row_upper=sides)

    def find_violated(self, values: Array, time_left_s: Callable[[], float]) -> list[PathCut]:
        """Return the cuts that a solution of the relaxation violates, as far as time allows."""
        town = self._master.town
        built_shares = values[self._master.built]
        routing, arriving = self._routing_program(built_shares)
        highs = Highs()

        # The streets are taken in depth-first order, so each solve starts from the basis of a
        # street nearby. That tree also has links to the sites, with higher numbers, which are
        # skipped.
        walk = town.districts.tree.streets
        cuts = []
        for street in walk[walk < len(town.streets)].tolist():
            has_demand = town.streets.mean_MW[street].any()
            if built_shares[street] < _MIN_BUILT_SHARE or not has_demand or not time_left_s():
                continue
            answer = highs.solve(self._routing_to(street, routing, arriving, values), TO_OPTIMALITY)
            claimed_km = values[self._distance_km[street]]
            tolerated_km = claimed_km * (1 + _MIN_VIOLATION) + _MIN_VIOLATION_KM
            if answer.duals is not None and answer.bound > tolerated_km:
                cuts.append(PathCut(street, answer.duals))
        return cuts
