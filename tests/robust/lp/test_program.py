import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize, sparse

from robust.lp.program import Program
from robust.plant.blocks.units import open_parameter

SOLVERS = ("highs", "appsi_highs")  # the second goes the way of every other solver


def packing(sense=pyo.minimize, within=pyo.NonNegativeReals):
    """Parameters stand in costs, entries, sides and bounds, also as products."""
    model = pyo.ConcreteModel()
    model.a, model.b = open_parameter(range(3), range(4)), open_parameter(range(3))
    model.c, model.scale = open_parameter(range(4)), open_parameter()
    model.x = pyo.Var(range(4), within=within, bounds=(None, 2 * model.scale))
    model.used = pyo.Expression(
        range(3), rule=lambda m, i: sum(m.a[i, j] * m.x[j] for j in range(4))
    )
    model.rows = pyo.Constraint(range(3), rule=lambda m, i: m.used[i] - 1 <= m.scale * m.b[i])
    worth = sum(model.c[j] * model.x[j] for j in range(4)) / 2 + model.scale
    model.objective = pyo.Objective(expr=-worth if sense == pyo.minimize else worth, sense=sense)
    return model


def drawn(rng):
    shapes = {"a": (3, 4), "b": 3, "c": 4, "scale": ()}
    return {name: rng.uniform(0.2, 2, shape) for name, shape in shapes.items()}


def solved(program, values, **options):
    for name, value in values.items():
        program.set(getattr(program.model, name), value)
    return program.solve(**options)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("whole", [False, True])
def test_each_new_set_of_parameters_gives_what_scipy_does(solver, whole):
    model = packing(pyo.maximize, pyo.NonNegativeIntegers)
    program, rng = Program(model, solver), np.random.default_rng(0)
    for _ in range(5):
        a, b, c, scale = (values := drawn(rng)).values()
        found = solved(program, values, relaxed=not whole)
        peer = optimize.linprog(-c / 2, a, scale * b + 1, bounds=(0, 2 * scale), integrality=whole)
        assert found.objective == pytest.approx(scale - peer.fun)
        assert found.bound >= found.objective - 1e-9
        assert found.gap < 1e-5
        assert found[model.used] == pytest.approx(a @ peer.x)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_slopes_are_finite_differences(solver, sense):
    model, values = packing(sense), drawn(np.random.default_rng(1)) | {"scale": np.array(0.25)}
    program = Program(model, solver)
    found = solved(program, values)
    assert found[model.x].max() == pytest.approx(0.5)  # so that a bound has a slope too
    for name, value in values.items():
        step = 1e-6 * np.random.default_rng(2).normal(size=value.shape)
        change = solved(program, values | {name: value + step}).objective - found.objective
        slope = found.slope(getattr(model, name))
        assert change == pytest.approx((slope * step).sum(), rel=1e-3)


def test_bounds_and_cuts_narrow_a_program():
    model = packing()
    program = Program(model)
    free = solved(program, drawn(np.random.default_rng(3)))
    program.narrow(model.x, upper=0)
    assert not program.solve()[model.x].any()
    program.narrow(model.x, lower=9)
    assert (program.solve().status, program.solve().is_feasible) == ("infeasible", False)
    program.narrow(model.x)
    assert program.solve().objective == pytest.approx(free.objective)
    cut = sparse.coo_array((np.ones(4), ([0] * 4, program.places(model.x))))
    program.add_rows(cut, upper=0.1)
    assert program.solve()[model.x].sum() == pytest.approx(0.1)


def test_what_is_not_linear_is_refused():
    model = packing()
    model.square = pyo.Constraint(expr=model.x[0] * model.x[1] <= 1)
    with pytest.raises(ValueError, match="not linear"):
        Program(model)
