import pyomo.environ as pyo
import pytest

from robust.lp.program import Program
from robust.periods.steps import Steps
from robust.plant.blocks.storage import add_storage
from robust.plant.blocks.units import add_unit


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
