import numpy as np
import pyomo.environ as pyo
import pytest

from robust.lp.cuts import Cut, add_cuts, money_scale_EUR
from robust.lp.program import Program


def add_to(master, members, cuts):
    add_cuts(
        master,
        cost_columns=master.places(master.model.running)[members],
        decision_columns=master.places(master.model.size),
        intercepts=[cut.intercept for cut in cuts],
        slopes=[cut.slopes for cut in cuts],
    )


def master_of(member_count, size_count, size_price):
    model = pyo.ConcreteModel()
    model.running = pyo.Var(range(member_count), bounds=(0, None))
    model.size = pyo.Var(range(size_count), bounds=(0, 100))
    mean_running = sum(model.running.values()) / member_count
    model.cost = pyo.Objective(expr=size_price * sum(model.size.values()) + mean_running)
    return Program(model)


def test_the_tangent_of_a_paraboloid():
    point = np.array([3.0, -1.0])
    cut = Cut.tangent(point, point @ point, 2 * point)
    assert cut.intercept == -10
    in_tens = cut.in_units_of(10)
    assert (in_tens.intercept, in_tens.slopes.tolist()) == (-1, [0.6, -0.2])


def test_each_cut_is_a_row_under_its_own_members_cost():
    master = master_of(member_count=2, size_count=2, size_price=1)
    add_to(master, [], [])
    add_to(master, [1, 0], [Cut(7, np.array([-2.0, 0])), Cut(5, np.array([3.0, -4]))])
    lp = master.matrices()
    assert lp.by_row().toarray().tolist() == [[0, 1, 2, 0], [1, 0, -3, 4]]
    assert len(lp.entries) == 5
    assert lp.row_lower.tolist() == [7, 5]
    assert np.isposinf(lp.row_upper).all()


def test_the_unit_of_money_is_the_mean_size_of_the_costs_and_at_least_a_euro():
    assert money_scale_EUR([3e6, -1e6]) == 2e6
    assert money_scale_EUR([0, 0]) == 1


@pytest.mark.parametrize("size_EUR_per_MW", [3.0, 3e9])
def test_benders_finds_the_newsvendors_quantile(size_EUR_per_MW):
    """A MW costs 0.3 of what a missing MW does, so the best size is the loads' 70 % quantile."""
    loads_MW = np.array([10.0, 50, 20, 40, 30])
    missing_EUR_per_MW = size_EUR_per_MW / 0.3
    best_EUR = 40 * size_EUR_per_MW + (50 - 40) * missing_EUR_per_MW / 5

    model = pyo.ConcreteModel()
    model.size = pyo.Param([0], mutable=True)
    model.load_MW = pyo.Param(mutable=True)
    model.missing_MW = pyo.Var(bounds=(0, None))
    model.heat = pyo.Constraint(expr=model.missing_MW + model.size[0] >= model.load_MW)
    model.cost = pyo.Objective(expr=missing_EUR_per_MW * model.missing_MW)
    subproblem = Program(model)

    scale_EUR = money_scale_EUR(missing_EUR_per_MW * loads_MW)
    master = master_of(member_count=5, size_count=1, size_price=size_EUR_per_MW / scale_EUR)
    bounds_EUR = []
    for _ in range(8):
        proposal = master.solve()
        size_MW = proposal[master.model.size]
        bounds_EUR.append(proposal.objective * scale_EUR)
        subproblem.set(model.size, size_MW)
        for member, load_MW in enumerate(loads_MW):
            subproblem.set(model.load_MW, load_MW)
            operation = subproblem.solve()
            cut = Cut.tangent(size_MW, operation.objective, operation.slope(model.size))
            add_to(master, [member], [cut.in_units_of(scale_EUR)])

    assert size_MW == pytest.approx([40])
    assert bounds_EUR[-1] == pytest.approx(best_EUR)
    assert max(bounds_EUR) <= best_EUR * (1 + 1e-9)
