"""The one check of a correlation matrix, from a study file and from `robust.sensitivity`."""

import numpy as np
import pytest
from scipy import stats

import robust
from robust.runs.loading import load
from samplers.draws.correlation import correlate

NAMES = ["u_wall", "price_spread"]


@pytest.fixture(params=["study", "python"])
def way_in(request):
    return request.param


@pytest.fixture
def use_matrix(way_in, uncertain_study):
    """A function that hands a matrix over, and returns the numbers that come of it."""

    def in_study(matrix):
        section = {"inputs": NAMES, "matrix": matrix}
        inputs = load(uncertain_study, {"uncertainty.correlation": section}).inputs
        points = np.random.default_rng(0).random((8, len(inputs.uncertain)))
        return correlate(points, inputs.correlation)

    def in_python(matrix):
        inputs = dict.fromkeys(NAMES, stats.norm())
        indices = robust.sensitivity(
            lambda runs: runs.sum(axis=1), inputs, method="shapley", samples=16, correlation=matrix
        )
        return indices["shapley"]

    return in_study if way_in == "study" else in_python


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([], "must be 2 by 2 numbers"),
        ([[1, 0.5], [0.5]], "must be 2 by 2 numbers"),
        (np.eye(3).tolist(), "must be 2 by 2 numbers"),
        ([[1, 0], [0, 0.9999]], "the 0.9999 of price_spread and price_spread must be 1"),
        ([[1, -2], [-2, 1]], "the -2 of u_wall and price_spread is not between -1 and 1"),
        ([[1, 0.5], [0.5001, 1]], "the 0.5 of u_wall and price_spread differs from its mirror"),
        ([[1, 1.00001], [1.00001, 1]], "contradict each other"),
    ],
)
def test_both_ways_refuse_a_matrix_in_the_same_words(use_matrix, matrix, message):
    with pytest.raises(robust.InputError, match=f"correlation: .*{message}"):
        use_matrix(matrix)


@pytest.mark.parametrize(
    "matrix",
    [
        [[1, -0.5], [-0.5, 1]],
        [[1, 0.9], [0.900009, 1]],
        [[1.00001, 0.5], [0.5, 0.99999]],
        [[1.00001, 1.000019], [1.000009, 1.00001]],
    ],
)
def test_both_ways_allow_for_rounding(use_matrix, matrix):
    assert np.isfinite(use_matrix(matrix)).all()


@pytest.mark.parametrize("correlation", [1, -1, 1 + 5e-10])
def test_only_a_study_takes_a_singular_matrix(use_matrix, way_in, correlation):
    matrix = [[1, correlation], [correlation, 1]]
    if way_in == "study":
        assert np.isfinite(use_matrix(matrix)).all()
    else:
        with pytest.raises(robust.InputError, match="compute such an input in the model"):
            use_matrix(matrix)


def test_a_matrix_needs_its_inputs(uncertain_study):
    with pytest.raises(robust.InputError, match="in the order of `inputs`"):
        load(uncertain_study, {"uncertainty.correlation": {"matrix": [[1]]}})
