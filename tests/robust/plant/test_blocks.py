import numpy as np
import pyomo.environ as pyo
import pytest

from robust.lp.program import Program
from robust.periods.representative_days import representative_days
from robust.periods.steps import Steps
from robust.plant.economics import annuity, piecewise_EUR, present_value, segments
from robust.plant.storage import add_storage
from robust.plant.units import add_unit


@pytest.mark.parametrize("chosen", [False, True])
def test_a_store_moves_heat_from_the_cheap_step_within_its_own_day(chosen):
    steps, model = Steps(12, 2, (100, 265)), pyo.ConcreteModel()
    model.unit, model.store, model.size_MWh = pyo.Block(), pyo.Block(), pyo.Var(bounds=(0, 6))
    add_unit(model.unit, steps, 5)
    add_storage(model.store, steps, model.size_MWh if chosen else 6, 1)
    model.heat = pyo.Constraint(
        steps.all, rule=lambda m, t: m.unit.output_MW[t] + m.store.discharge_MW[t] == 1
    )
    model.cost = pyo.Objective(expr=model.unit.running_EUR)
    program = Program(model)
    program.set(model.unit.price_EUR_per_MWh, [50, 10, 90, 90])
    program.set(model.store.kept, 0.9)
    assert program.solve().objective == pytest.approx(
        100 * (18 * 10 + (12 - 5.4) * 50) + 265 * 24 * 90
    )


def test_money_over_the_years():
    assert present_value(0.05, 20) == pytest.approx(sum(1.05**-year for year in range(1, 21)))
    assert 1 / annuity(0.05, 20, in_advance=True) == pytest.approx(sum(1.05 ** -np.arange(20.0)))
    assert annuity(0, 20) == 0.05
    pieces = segments([3, 0.8], [500, 9000])
    assert [piecewise_EUR(pieces, size) for size in (100, 1500)] == pytest.approx([300, 2300])


def test_representative_days_find_the_kinds_of_day_and_keep_the_peak():
    rng = np.random.default_rng(0)
    load = np.array([[1.0, 2], [5, 3], [9, 9]])[rng.integers(3, size=50)]
    load[17, 1] += 0.5 + 9 - load[17, 1]
    load = load.ravel()
    days = representative_days(load[:, None], 5, per_day=2, peak_of=load)
    assert 17 in days.chosen
    assert days.restored(days.of(load)) == pytest.approx(load)
    assert days.steps(2).hours.sum() == pytest.approx(8760)
