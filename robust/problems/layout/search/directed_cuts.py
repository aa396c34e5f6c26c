"""Directed cuts: as far as a node is reached, a street must lead into every set of nodes around it.

They are what makes the relaxation of a Steiner tree tight (Ljubić et al. 2006). Without them it
pays for a street only in the share of the town's heat that passes through.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robust.problems.layout.model.graphs import Flags, Numbers
from robust.problems.layout.search.master import Master
from samplers.core.arrays import Array

_WHOLE = 100_000  # SciPy's flows are integers
_LEAST_VIOLATION = 0.01


class Cut(NamedTuple):
    inside: Flags  # by node
    node: int


def add_cuts(master: Master, cuts: list[Cut]) -> None:
    if not cuts:
        return
    lp, ends, inside = master.lp, master.town.streets.ends, np.array([cut.inside for cut in cuts])
    rows = lp.rows((-1, master.reached[[cut.node for cut in cuts]]), lower=0)
    cut, direction, street = np.nonzero(inside[:, ends[::-1]] & ~inside[:, ends])
    lp.put(rows[cut], 1, master.through[direction, street])
    cut, site = np.nonzero(inside[:, master.town.sites])
    lp.put(rows[cut], 1, master.roots[site])


def _clusters(ends: Numbers, whole: Flags, count: int) -> Numbers:
    """Nodes that whole streets join. Cuts between those would only turn directions round."""
    joined = sparse.coo_array((np.ones(whole.sum()), tuple(ends[:, whole])), (count, count))
    return csgraph.connected_components(joined, directed=False)[1].astype(np.intp)


def _reachable(graph: sparse.csr_array, start: int) -> Flags:
    found = np.zeros(graph.shape[0], bool)
    found[csgraph.breadth_first_order(graph, start, return_predecessors=False)] = True
    return found


def violated_cuts(master: Master, values: Array, *, of_rings: bool = False) -> list[Cut]:
    """`of_rings` is for an integer solution, in which a ring through a site can feed itself."""
    town, reached = master.town, values[master.reached]
    shares = values[master.through].sum(axis=0) if of_rings else values[master.built]
    cluster = _clusters(town.streets.ends, shares > 1 - 1e-4, len(reached))
    source, ends = int(cluster.max()) + 1, cluster[town.streets.ends]
    tails = np.r_[ends.ravel(), np.full(len(town.sites), source)]
    heads = np.r_[ends[::-1].ravel(), cluster[town.sites]]
    shares = np.rint(_WHOLE * np.r_[values[master.through].ravel(), values[master.roots]])
    used = (shares > 0) & (tails != heads)
    graph = sparse.csr_array(
        (shares[used].astype(np.int32), (tails[used], heads[used])), (source + 1,) * 2
    )
    cuts, done = [], np.zeros(source + 1, bool)
    # The cuts of other nodes follow from those of the streets that they lead to.
    is_end = np.full(len(reached), of_rings)
    is_end[town.streets.ends[:, town.streets.wanted]] = True
    for node in np.argsort(-reached, kind="stable").tolist():
        target = int(cluster[node])
        if reached[node] < 5 * _LEAST_VIOLATION or done[target] or not is_end[node]:
            continue
        done[target] = True
        flow = csgraph.maximum_flow(graph, source, target)
        if flow.flow_value < _WHOLE * (reached[node] - _LEAST_VIOLATION):
            inside = _reachable(((graph - flow.flow) > 0).T.tocsr(), target)
            cuts.append(Cut(inside[cluster], node))
            done |= inside
    return cuts
