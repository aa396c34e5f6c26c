import highspy
import numpy as np
import pytest
from scipy import sparse

from robust.problems.flexibility.search.limits import Limits


def nearest_by_qp(wanted_K, limits):
    knots, solver = len(wanted_K), highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_regularization_value", 0.0)
    solver.addVars(knots, np.zeros(knots), limits.top_K)
    solver.changeColBounds(0, limits.first_K[0], limits.first_K[0])
    solver.changeColsCost(knots, np.arange(knots), -wanted_K)
    steps = sparse.csr_array(np.diff(np.eye(knots), axis=0))
    solver.addRows(
        knots - 1, -limits.down_K, limits.up_K, steps.nnz, steps.indptr, steps.indices, steps.data
    )
    solver.passHessian(knots, knots, 1, np.arange(knots + 1), np.arange(knots), np.ones(knots))
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    wanted_K = rng.normal(3, 10 ** rng.uniform(-0.5, 2), rng.integers(3, 102))
    flat_degC = np.full(len(wanted_K), 57.0)
    if seed % 4 == 0:  # ties between the limits and the values
        return Limits.around(flat_degC, max_rise_K=10, ramp_K=2.5), 2.5 * np.round(wanted_K / 2.5)
    sizes = {"max_rise_K": rng.uniform(1, 20), "ramp_K": 10 ** rng.uniform(-1, 1.4)}
    if seed % 4 == 1:
        return Limits.around(flat_degC, **sizes), wanted_K
    # A heating curve that is at times too steep or too hot, and a schedule that is under way.
    curve_degC = flat_degC + rng.normal(size=len(wanted_K)).cumsum()
    limits = Limits.around(curve_degC, ceiling_degC=60, **sizes)
    knot = rng.integers(len(wanted_K) - 2) * (seed % 2)
    return limits.from_knot(knot, limits.clamp(wanted_K[None])[:, knot]), wanted_K[knot:]


@pytest.mark.parametrize("seed", range(60))
def test_the_projection_agrees_with_a_qp_solver(seed):
    limits, wanted_K = random_problem(seed)
    found_K = limits.project(wanted_K[None])[0]
    assert found_K == pytest.approx(nearest_by_qp(wanted_K, limits), abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_clamping_keeps_the_limits_and_leaves_a_valid_schedule_alone(seed):
    limits, wanted_K = random_problem(seed)
    clamped_K, valid_K = limits.clamp(wanted_K[None]), limits.project(wanted_K[None])
    assert clamped_K[0, 0] == limits.first_K[0]
    assert clamped_K[0, -1] == clamped_K.min() == 0
    assert (clamped_K <= limits.top_K).all()
    assert (np.diff(clamped_K) <= limits.up_K + 1e-12).all()
    assert (-np.diff(clamped_K) <= limits.down_K + 1e-12).all()
    assert limits.clamp(valid_K) == pytest.approx(valid_K, abs=1e-12)
