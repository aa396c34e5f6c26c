import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize

from robust.lp.program import Program
from robust.periods.steps import Steps
from robust.plant.blocks.seasonal_storage import add_seasonal_storage, levels_MWh, set_runs
from robust.plant.blocks.units import add_unit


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
