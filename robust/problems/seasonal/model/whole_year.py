"""The operating LP on every step of the year, against which the representative days are checked.

It is a flow of heat through nodes and time, and is set up as such: as a Pyomo model, its half a
million variables would take longer to write down than to solve.
"""

import numpy as np
from scipy import sparse

from robust.lp.highs import Highs
from robust.lp.interior_point import solve_banded
from robust.lp.matrices import Matrices, Request
from robust.problems.seasonal.model.accounts import Dispatch
from robust.problems.seasonal.model.conditions import Conditions, supplies
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array


def matrices(system: System, design: Array, conditions: Conditions) -> Matrices:
    """Columns go by [arc, step] and rows by [node, step]. Costs are those of one hour a step."""
    profiles, step_h = conditions.profiles, system.study.year.step_h
    (steps, nodes), price = profiles.demand_MW.shape, profiles.steering_EUR_per_MWh
    supply, volumes_m3 = supplies(system, profiles), system.volumes_m3(design)
    costs: list[Array] = []
    upper: list[Array] = []
    now: list[tuple[float, int, int]] = []  # an entry, with its node and its arc
    later = []  # and those in the next step's rows

    def arc(cost: Array | float, most: Array | float, *ends: tuple[int, float]) -> None:
        now.extend((share, node, len(costs)) for node, share in ends)
        costs.append(np.broadcast_to(cost, steps))
        upper.append(np.broadcast_to(most, steps))

    for at, size in enumerate(system.source_sizes(design)):
        cost = supply.price_EUR_per_MWh[at] + supply.electricity[at] * price
        arc(cost, size * supply.available[at], (system.sources[at].node, 1))
    capacity_MW, lost = (system.chosen(design, name) for name in ("capacity_MW", "loss_share"))
    for direction in (1, -1):
        for pipe, (parent, _) in enumerate(system.tree.feeds):
            start, end = (parent, pipe + 1)[::direction]
            for share in system.pumping[pipe]:
                most_MW = capacity_MW[pipe] / system.pumping.shape[1]
                arc(share * price, most_MW, (start, -1), (end, 1 - lost[pipe]))
    needed_MW = profiles.demand_MW.T.copy()
    kept = system.kept_shares(volumes_m3)
    standing_MW = system.standing_MW(volumes_m3, profiles.outdoor_degC)
    for at, site in enumerate(system.stores):
        later.append((kept[at] / step_h, site.node, len(costs)))
        arc(0, volumes_m3[at] * system.water_MWh_per_m3, (site.node, -1 / step_h))
        needed_MW[site.node] += standing_MW[at]
    for node in range(nodes):
        # With room to spare, so that the LP has an inside even where a node is cut off.
        arc(conditions.unmet_EUR_per_MWh, 2 * needed_MW[node], (node, 1))

    def over_time(entries: list[tuple[float, int, int]], delay: int) -> sparse.coo_array:
        shares, rows, columns = np.reshape(entries, (-1, 3)).T
        one = sparse.coo_array(
            (shares, (rows.astype(int), columns.astype(int))), (nodes, len(costs))
        )
        at = np.arange(steps)
        shift = sparse.coo_array((np.ones(steps), ((at + delay) % steps, at)))
        return sparse.coo_array(sparse.kron(one, shift, format="coo"))

    matrix = sparse.csr_array(over_time(now, 0) + over_time(later, 1)).tocoo()
    sides, lower, most = needed_MW.ravel(), np.zeros(matrix.shape[1]), np.concatenate(upper)
    entries, is_integer = (matrix.row, matrix.col, matrix.data), np.zeros(matrix.shape[1], bool)
    return Matrices(np.concatenate(costs), 0.0, lower, most, *entries, sides, sides, is_integer)


def operate(system: System, design: Array, year: Conditions) -> Dispatch | None:
    """None where no solver finds the optimum."""
    lp = matrices(system, design, year)
    if (values := solve_banded(lp).values) is None:
        values = Highs().solve(lp, Request(0.0, np.inf, None, {})).values
    if values is None:
        return None
    counts = np.cumsum([len(system.sources), 2 * system.pumping.size, len(system.stores)])
    output, sent, level, unmet = np.split(values.reshape(-1, len(year.hours)), counts)
    return Dispatch(output, sent.reshape(2, *system.pumping.shape, -1), unmet, level)
