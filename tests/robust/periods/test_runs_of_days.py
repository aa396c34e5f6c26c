import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, sparse

from robust.lp.interior_point import solve_banded
from robust.lp.matrices import Matrices
from robust.lp.program import Program
from robust.periods.runs_of_days import condensing, runs_of_days, with_hard_spells
from robust.periods.steps import Steps
from robust.plant.seasonal_storage import add_seasonal_storage, levels_MWh, set_runs
from robust.plant.units import add_unit


def seasonal_load(days, seed):
    rng = np.random.default_rng(seed)
    spells = np.convolve(rng.normal(size=days + 4), np.ones(5), "valid")
    daily = np.maximum(12 + 9 * np.cos(2 * np.pi * np.arange(days) / days) + spells, 1)
    return daily[:, None] * (np.array([0.7, 1.2, 1.1, 1]) + 0.1 * rng.random((days, 4)))


def store_needed(load, supply):
    lacking = most = 0.0
    for one in [*load, *load]:
        lacking = max(lacking + one - supply, 0)
        most = max(most, lacking)
    return most


@pytest.mark.parametrize(("days", "count"), [(365, 14), (366, 6), (9, 8)])
def test_runs_keep_the_sums_the_peak_and_the_size_of_a_store(days, count):
    load = seasonal_load(days, days)
    options = {"weights": np.ones(1), "load": load, "most_stored": 400, "starts": [4]}
    options["balance"] = load.mean(axis=1)
    lengths = runs_of_days(load.mean(axis=1, keepdims=True), count, **options)
    assert (len(lengths), lengths.sum()) == (count, days)
    peak = load.max(axis=1).argmax()
    assert {4, peak, peak + 1} <= {0, *lengths.cumsum()}

    def restored(values):
        return np.repeat(values.reshape(count, 4), lengths, axis=0).ravel()

    load = load.ravel()
    condensed = condensing(lengths, 4, load) @ load
    assert restored(condensed).sum() == pytest.approx(load.sum())
    raised = restored(with_hard_spells(condensed, lengths, load, 400, np.array(load.max())))
    assert raised.max() == pytest.approx(load.max())
    assert raised.sum() < 1.02 * load.sum()
    for supply in np.linspace(load.mean(), load.max(), 23)[1:]:
        if (needed := store_needed(load, supply)) < 350:
            assert store_needed(raised, supply) > 0.97 * needed - 0.5


def test_a_ranked_day_keeps_the_spread_in_the_order_of_the_mean_day():
    values = np.array([1.0, 2, 9, 4, 5, 7])
    assert condensing(np.array([2, 1]), 2) @ values == pytest.approx([5, 3, 5, 7])
    assert condensing(np.array([2, 1]), 2, values) @ values == pytest.approx([6.5, 1.5, 5, 7])


@pytest.mark.parametrize("seed", range(4))
def test_a_store_on_runs_is_the_store_on_every_day_with_the_days_of_a_run_alike(seed):
    rng, repeats, kept, size_MWh = np.random.default_rng(seed), np.array([5, 1, 7, 3]), 0.97, 60
    prices, load_MW = rng.uniform(5, 60, (4, 1)) + rng.uniform(0, 30, (4, 3)), rng.random(12)
    costs = 8 * (prices * repeats[:, None]).ravel()
    steps, model = Steps(8, 3, tuple(repeats.tolist())), pyo.ConcreteModel()
    model.unit, model.store = pyo.Block(), pyo.Block()
    add_unit(model.unit, steps, 2)
    add_seasonal_storage(model.store, steps, size_MWh)
    model.heat = pyo.Constraint(
        steps.all, rule=lambda m, t: m.unit.output_MW[t] + m.store.discharge_MW[t] == load_MW[t]
    )
    model.cost = pyo.Objective(expr=model.unit.running_EUR)
    program = Program(model)
    program.set(model.unit.price_EUR_per_MWh, prices.ravel())
    set_runs(program, model.store, repeats, kept)
    found = program.solve()

    slots = np.repeat(np.arange(12).reshape(4, 3), repeats, axis=0).ravel()
    carried = np.eye(48) - kept * np.roll(np.eye(48), 1, axis=0)
    every_day = optimize.linprog(
        np.r_[costs, np.zeros(48)],
        A_eq=np.hstack([-8 * np.eye(12)[slots], carried]),
        b_eq=-8 * load_MW[slots],
        bounds=[(0, 2)] * 12 + [(0, size_MWh)] * 48,
    )
    assert found.objective == pytest.approx(every_day.fun)
    levels = levels_MWh(found, model.store, repeats, kept)
    assert carried @ levels == pytest.approx(8 * (found[model.unit.output_MW] - load_MW)[slots])
    assert -1e-7 < levels.min() < levels.max() < size_MWh + 1e-7


@pytest.mark.parametrize("seed", range(4))
def test_the_banded_method_finds_the_optimum_and_claims_none_where_there_is_none(seed):
    rng = np.random.default_rng(seed)
    bands = [sparse.diags_array([*rng.normal(size=(2, 60))], offsets=[0, 2], shape=(58, 60))] * 2
    matrix = sparse.hstack([*bands, sparse.eye_array(58)]).tocsr().tocoo()
    upper = rng.uniform(0, 5, 178) * (rng.random(178) > 0.1)
    costs, sides = rng.normal(size=178), matrix @ (upper * rng.random(178))
    entries = (matrix.row, matrix.col, matrix.data)
    lp = Matrices(costs, 0.0, 0 * upper, upper, *entries, sides, sides, np.zeros(178, bool))
    best = optimize.linprog(costs, A_eq=matrix, b_eq=sides, bounds=np.c_[0 * upper, upper]).fun
    found = solve_banded(lp)
    assert (found.bound, costs @ found.values) == pytest.approx((best, best), rel=1e-5)
    assert solve_banded(lp._replace(row_lower=sides + 1e3, row_upper=sides + 1e3)).values is None
