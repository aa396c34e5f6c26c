import numpy as np
import pytest
from scipy import optimize, sparse

from robust.lp.interior_point import solve_banded
from robust.lp.matrices import Matrices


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


@pytest.mark.parametrize("dense_count", [1, 2])
def test_dense_rows_beside_the_band_are_kept_too(dense_count):
    rng = np.random.default_rng(dense_count)
    band = sparse.diags_array([*rng.normal(size=(2, 60))], offsets=[0, 2], shape=(58, 60))
    dense = sparse.coo_array(rng.random((dense_count, 118)))
    matrix = sparse.vstack([sparse.hstack([band, sparse.eye_array(58)]), dense]).tocsr().tocoo()
    upper = rng.uniform(1, 5, 118)
    costs, sides = rng.normal(size=118), matrix @ (upper * rng.random(118))
    entries = (matrix.row, matrix.col, matrix.data)
    lp = Matrices(costs, 0.0, 0 * upper, upper, *entries, sides, sides, np.zeros(118, bool))
    best = optimize.linprog(costs, A_eq=matrix, b_eq=sides, bounds=np.c_[0 * upper, upper]).fun
    assert costs @ solve_banded(lp, dense_count).values == pytest.approx(best, rel=1e-5)
