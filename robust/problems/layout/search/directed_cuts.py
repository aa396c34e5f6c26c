"""Directed cuts, which make the relaxation pay for the whole way from a site to each node.

The relaxation is the master (the mixed-integer program in `master`) without its integers. It can
build a street, reach a node or start a tree at a site by any *share* from 0 to 1. A cut is an added
row that excludes such fractional solutions, but no real network.

Take any set of nodes. If the network reaches one of these nodes, then a street must lead into the
set, or a tree must start inside it. In the relaxation, the shares of those streets and roots must
add up to at least the share by which the node is reached. These cuts are what makes the relaxation
of a Steiner tree tight (Ljubić et al. 2006). Without the cuts, the relaxation pays for a street
only in the share of the town's heat that passes through.

There are too many sets to list, so the violated cuts are searched for. With the streets' shares as
capacities, the maximum flow from the sites to a node equals the smallest sum over any set around
that node. If that flow falls short of the node's share, the minimum cut gives the set.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robust.problems.layout.model.graphs import Indices, Mask
from robust.problems.layout.search.master import Master
from samplers.core.arrays import Array

_FULL_CAPACITY = 100_000  # stands for a share of 1, as SciPy's flows are integers
# A numerical tolerance: a street with a larger share counts as wholly built.
_WHOLE_SHARE = 1 - 1e-4
# Two tuning choices: the share by which a cut must be violated to be added, and the share by which
# a node must be reached to get a cut.
_MIN_VIOLATION = 0.01
_MIN_REACHED_SHARE = 0.05


class DirectedCut(NamedTuple):
    """A set of nodes whose entering streets and roots must sum to at least the share of `node`."""

    inside: Mask  # by node
    node: int


def add_directed_cuts(master: Master, cuts: list[DirectedCut]) -> None:
    """Add a row to the master for each cut."""
    if not cuts:
        return
    lp = master.lp
    tails = master.town.streets.ends
    heads = tails[::-1]
    inside = np.array([cut.inside for cut in cuts])

    rows = lp.rows((-1, master.reached[[cut.node for cut in cuts]]), lower=0)
    cut, direction, street = np.nonzero(inside[:, heads] & ~inside[:, tails])
    lp.put(rows[cut], 1, master.through[direction, street])
    cut, site = np.nonzero(inside[:, master.town.site_nodes])
    lp.put(rows[cut], 1, master.roots[site])


def _clusters(master: Master, street_shares: Array) -> Indices:
    """Return each node's cluster: a group of nodes that are joined by wholly built streets.

    Each cluster is treated as one node. A cut within a cluster would only make the relaxation
    reverse the directions of streets.
    """
    streets = master.town.streets
    is_whole = street_shares > _WHOLE_SHARE
    shape = (streets.node_count, streets.node_count)
    graph = sparse.coo_array((np.ones(is_whole.sum()), tuple(streets.ends[:, is_whole])), shape)
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)


def _capacity_graph(
    master: Master, values: Array, clusters: Indices, source: int
) -> sparse.csr_array:
    """Return the graph of the clusters, with the shares of `through` and `roots` as capacities."""
    site_nodes = master.town.site_nodes
    ends = clusters[master.town.streets.ends]
    tails = np.r_[ends.ravel(), np.full(len(site_nodes), source)]
    heads = np.r_[ends[::-1].ravel(), clusters[site_nodes]]
    shares = np.r_[values[master.through].ravel(), values[master.roots]]
    capacities = np.rint(_FULL_CAPACITY * shares)
    is_arc = (capacities > 0) & (tails != heads)
    return sparse.csr_array(
        (capacities[is_arc].astype(np.int32), (tails[is_arc], heads[is_arc])),
        (source + 1, source + 1),
    )


def _target_side(residual: sparse.csr_array, target: int) -> Mask:
    """Return the target's side of a minimum cut: all that can still send flow to the target."""
    backwards = (residual > 0).T.tocsr()
    inside = np.zeros(backwards.shape[0], bool)
    inside[csgraph.breadth_first_order(backwards, target, return_predecessors=False)] = True
    return inside


def _violated_cuts(
    master: Master, values: Array, clusters: Indices, is_target: Mask
) -> list[DirectedCut]:
    """Return violated cuts around the target nodes, taking the most fully reached nodes first."""
    reached = values[master.reached]
    source = int(clusters.max()) + 1
    graph = _capacity_graph(master, values, clusters, source)

    cuts = []
    is_covered = np.zeros(source + 1, bool)  # by cluster: it has been tested, or lies inside a cut
    for node in np.argsort(-reached, kind="stable").tolist():
        target = int(clusters[node])
        if reached[node] < _MIN_REACHED_SHARE or is_covered[target] or not is_target[node]:
            continue
        is_covered[target] = True
        flow = csgraph.maximum_flow(graph, source, target)
        if flow.flow_value < _FULL_CAPACITY * (reached[node] - _MIN_VIOLATION):
            inside = _target_side(graph - flow.flow, target)
            cuts.append(DirectedCut(inside[clusters], node))
            is_covered |= inside
    return cuts


def violated_directed_cuts(master: Master, values: Array) -> list[DirectedCut]:
    """Return directed cuts that a solution of the relaxation violates."""
    streets = master.town.streets
    # Only the ends of wanted streets (those that are mandatory or have demand) are tested. Any
    # other node only leads to wanted streets, so its cuts follow from the cuts of those streets.
    is_target = np.zeros(streets.node_count, bool)
    is_target[streets.ends[:, streets.wanted]] = True
    return _violated_cuts(master, values, _clusters(master, values[master.built]), is_target)


def ring_cuts(master: Master, values: Array) -> list[DirectedCut]:
    """Return directed cuts against the rings of an integer solution.

    The master's own rows allow a ring of streets through a site. Each node of the ring is entered
    by a street, so the ring needs no root, and is no tree.
    """
    clusters = _clusters(master, values[master.through].sum(axis=0))
    return _violated_cuts(master, values, clusters, np.ones(len(clusters), bool))
