"""A plant without rules as a plain linear program, written apart from the product's model."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from robust.plant.dispatch.terms import EndValue

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def _end_pieces(terms, store, member):
    """Return the sizes and values of the last level's pieces, and what an empty store costs."""
    if isinstance(store.end, EndValue):
        return np.diff(store.end.levels_MWh[:, member]), store.end.EUR_per_MWh[:, member], 0.0
    required_MWh = store.end[member]
    sizes_MWh = np.array([required_MWh, store.capacity_MWh[member] - required_MWh])
    values = np.array([terms.unmet_EUR_per_MWh, -terms.dump_penalty_EUR_per_MWh[member]])
    return sizes_MWh, values, terms.unmet_EUR_per_MWh * required_MWh


def least_objective_EUR(terms, load_MW, member=0):
    """Return HiGHS's minimum of `plants.objective_EUR` for one member."""
    load_MW = load_MW[:, member]
    count = len(load_MW)
    step_h = terms.step_h
    same = sparse.eye_array(count)
    right_sides = [load_MW]
    groups = []  # of columns: their cost, their bounds, and their entries by block of rows

    def add(cost, lower, upper, entries, size=count):
        groups.append((*(np.broadcast_to(v, size) for v in (cost, lower, upper)), entries))

    units = (terms.price_EUR_per_MWh, terms.must_take_MW, terms.max_MW)
    for price, least_MW, most_MW in zip(*(values[..., member] for values in units), strict=True):
        add(step_h * price, least_MW, most_MW, {0: same})
    add(step_h * terms.unmet_EUR_per_MWh, 0, load_MW, {0: same})
    add(step_h * terms.dump_penalty_EUR_per_MWh[member], 0, np.inf, {0: -same})

    owed_EUR = 0.0
    for store in terms.stores:
        balance, end = len(right_sides), len(right_sides) + 1
        right_sides += [np.eye(1, count)[0] * store.kept * store.start_MWh[member], [0]]
        rates_MW = (-store.max_charge_MW[:, member], store.max_discharge_MW[:, member])
        add(0, *rates_MW, {0: same, balance: step_h * same})
        carried = same - store.kept * sparse.eye_array(count, k=-1)
        last = sparse.eye_array(1, count, k=count - 1)
        add(0, 0, store.capacity_MWh[member], {balance: carried, end: last})
        sizes_MWh, values, empty_EUR = _end_pieces(terms, store, member)
        add(-values, 0, sizes_MWh, {end: -np.ones((1, len(values)))}, len(values))
        owed_EUR += empty_EUR

    *numbers, entries = zip(*groups, strict=True)
    costs, lower, upper = map(np.concatenate, numbers)
    matrix = sparse.block_array([[e.get(row) for e in entries] for row in range(len(right_sides))])
    bounds = np.c_[lower, upper]
    answer = linprog(costs, None, None, matrix, np.concatenate(right_sides), bounds, options=_TIGHT)
    assert answer.success, answer.message
    return answer.fun + owed_EUR
