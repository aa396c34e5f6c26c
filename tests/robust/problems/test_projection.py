import highspy
import numpy as np
import pytest
from scipy import sparse

from robust.problems.flexibility.search import Limits


def nearest_by_qp(wanted_K, limits):
    knots, solver = len(wanted_K), highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_regularization_value", 0.0)
    solver.addVars(knots, np.zeros(knots), np.pad(np.full(knots - 2, limits.max_rise_K), 1))
    solver.changeColsCost(knots, np.arange(knots), -wanted_K)
    steps = sparse.csr_array(np.diff(np.eye(knots), axis=0))
    ramp_K = np.full(knots - 1, limits.ramp_K)
    solver.addRows(knots - 1, -ramp_K, ramp_K, steps.nnz, steps.indptr, steps.indices, steps.data)
    solver.passHessian(knots, knots, 1, np.arange(knots + 1), np.arange(knots), np.ones(knots))
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    limits = Limits(rng.uniform(1, 20), 10 ** rng.uniform(-1, 1.4))
    wanted_K = rng.normal(3, 10 ** rng.uniform(-0.5, 2), rng.integers(3, 102))
    if seed % 4 == 0:  # ties between the limits and the values
        return Limits(10.0, 2.5), 2.5 * np.round(wanted_K / 2.5)
    return limits, wanted_K


@pytest.mark.parametrize("seed", range(60))
def test_the_projection_agrees_with_a_qp_solver(seed):
    limits, wanted_K = random_problem(seed)
    found_K = limits.project(wanted_K[None])[0]
    assert found_K == pytest.approx(nearest_by_qp(wanted_K, limits), abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_clamping_keeps_the_limits_and_leaves_a_valid_schedule_alone(seed):
    limits, wanted_K = random_problem(seed)
    clamped_K, valid_K = limits.clamp(wanted_K[None]), limits.project(wanted_K[None])
    assert clamped_K[0, 0] == clamped_K[0, -1] == clamped_K.min() == 0
    assert clamped_K.max() <= limits.max_rise_K
    assert np.abs(np.diff(clamped_K)).max() <= limits.ramp_K + 1e-12
    assert limits.clamp(valid_K) == pytest.approx(valid_K, abs=1e-12)
