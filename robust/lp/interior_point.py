"""Mehrotra's (1992) interior-point method, for an LP with a banded structure.

The program is: minimise `costs @ x` such that `A @ x == sides` and `0 <= x <= upper`.

At the optimum, each variable's distance from a bound times that bound's multiplier is zero
(complementarity). The method keeps all distances and multipliers strictly positive, and drives
their products towards zero together by Newton steps. Nearly all the work of a step is to factor the
matrix of the normal equations, A·D·Aᵀ, in which D is diagonal.

That matrix has an entry wherever two rows share a column. In a plant's dispatch over a year, where
only the heat stores link each time step to the next, the rows can be ordered so that all entries
lie in a narrow band. A banded Cholesky factorisation then takes a time in proportion to the number
of time steps. HiGHS makes no use of the band, and takes several times as long.

A few *dense* rows, such as a limit on a whole year's CO2, would fill the band. They are kept out of
it, and each costs one more solve with the banded factor (the Schur complement).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from robust.lp.matrices import Answer, Matrices
from samplers.core.arrays import Array

# These four constants are numerical tuning choices. The first is the relative tolerance on the
# duality gap and on the equations' residuals.
_TOLERANCE = 5e-7
_MAX_ITERATIONS = 200
_STEP_SHARE = 0.9  # a step goes at most this share of the way to the nearest bound
_RIDGE = 1e-13  # a share added to the diagonal, so that rounding leaves it positive definite


class _NormalEquations:
    """The equations with the matrix A·D·Aᵀ, for an A whose rows are in the order of the band.

    Each pair of entries in one column of A adds its product, times that column's weight in D, to
    one place of the band. The pairs are listed once, so that each new D takes a single `bincount`.
    """

    def __init__(self, matrix: sparse.csc_array) -> None:
        matrix.sort_indices()
        rows = matrix.indices.astype(np.int64)
        column_lengths = np.diff(matrix.indptr)
        columns = np.repeat(np.arange(len(column_lengths)), column_lengths)

        # A column's entries are stored side by side. So all pairs are found by comparing each entry
        # with the entry `offset` places later, for every offset up to the longest column.
        firsts = []
        seconds = []
        for offset in range(column_lengths.max()):
            paired = np.flatnonzero(columns[: len(columns) - offset] == columns[offset:])
            firsts.append(paired)
            seconds.append(paired + offset)
        first = np.concatenate(firsts)
        second = np.concatenate(seconds)

        below_diagonal = rows[second] - rows[first]
        band_width = below_diagonal.max() + 1
        self._band_shape = (matrix.shape[0], band_width)
        self._band_places = rows[first] * band_width + below_diagonal
        self._columns = columns[first]
        self._products = matrix.data[first] * matrix.data[second]

    def factorise(self, weights: Array) -> Callable[[Array], Array]:
        """Return a function that solves the equations with D = diag(weights) for a right side."""
        products = self._products * weights[self._columns]
        flat_band = np.bincount(self._band_places, products, np.prod(self._band_shape))
        band = flat_band.reshape(self._band_shape).T  # as LAPACK has it: the diagonal is row 0
        band[0] *= 1 + _RIDGE
        factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        return lambda sides: linalg.cho_solve_banded((factor, True), sides, check_finite=False)


class _BorderedEquations:
    """The normal equations of a matrix that is banded but for its last few rows."""

    def __init__(self, matrix: sparse.csc_array, dense_row_count: int) -> None:
        band_row_count = matrix.shape[0] - dense_row_count
        self._band_rows = sparse.csc_array(matrix[:band_row_count])
        self._dense_rows = matrix[band_row_count:].toarray()
        self._banded = _NormalEquations(self._band_rows)

    def factorise(self, weights: Array) -> Callable[[Array], Array]:
        """Return a function that solves the equations with D = diag(weights) for a right side."""
        solve_band = self._banded.factorise(weights)
        if not len(self._dense_rows):
            return solve_band
        weighted = (self._dense_rows * weights).T
        border = self._band_rows @ weighted
        eliminated = solve_band(border)
        complement = (1 + _RIDGE) * self._dense_rows @ weighted - border.T @ eliminated

        def solve(sides: Array) -> Array:
            band_sides, dense_sides = np.split(sides, [len(border)])
            dense_part = np.linalg.solve(complement, dense_sides - eliminated.T @ band_sides)
            return np.concatenate([solve_band(band_sides) - eliminated @ dense_part, dense_part])

        return solve


class _Point(NamedTuple):
    """The primal and dual variables of an iterate, or their changes along a direction."""

    values: Array  # x, by column
    duals: Array  # the multipliers of the equations, by row
    lower_duals: Array  # the multipliers of x >= 0, by column
    upper_duals: Array  # the multipliers of x <= upper, by column


class _Step(NamedTuple):
    """A direction, and the shares of it that the primal and the dual variables can follow."""

    direction: _Point
    primal_length: float
    dual_length: float


def _step_length(lower_changes: Array, upper_changes: Array) -> float:
    """Return the share of a step, at most 1, that leaves some quantities safely positive.

    The arguments are the relative changes that the whole step would make to those quantities.
    """
    largest_fall = max(-float(lower_changes.min()), -float(upper_changes.min()), _STEP_SHARE)
    return _STEP_SHARE / largest_fall


def _next_point(
    point: _Point,
    upper: Array,
    matrix: sparse.csc_array,
    normal_equations: _BorderedEquations,
    residuals: Array,
    reduced_costs: Array,
) -> _Point:
    """Return the next iterate, by a predictor and a corrector that share one factorisation.

    The predictor is a Newton step that aims straight at zero complementarity. It is only a trial.
    The further it would get, the lower the complementarity that the corrector aims at. The
    corrector also makes up for the predictor's second-order error.

    `residuals` is `sides - A @ x`, and `reduced_costs` is `costs - Aᵀ @ duals`.
    """
    values, duals, lower_duals, upper_duals = point
    room = upper - values
    lower_ratios = lower_duals / values
    upper_ratios = upper_duals / room
    weights = 1 / (lower_ratios + upper_ratios)
    solve = normal_equations.factorise(weights)

    def newton_step(lower_targets: Array | float, upper_targets: Array | float) -> _Step:
        """Return the Newton step towards given complementarity products.

        Each target is the wanted product of a multiplier and the distance to its bound, divided by
        that distance.
        """
        # Eliminating the bounds' multipliers leaves: change of x = D·Aᵀ @ dual_changes - pull.
        pull = weights * (reduced_costs - lower_targets + upper_targets)
        dual_changes = solve(residuals + matrix @ pull)
        value_changes = weights * (matrix.T @ dual_changes) - pull
        lower_changes = lower_targets - lower_duals - lower_ratios * value_changes
        upper_changes = upper_targets - upper_duals + upper_ratios * value_changes
        return _Step(
            _Point(value_changes, dual_changes, lower_changes, upper_changes),
            primal_length=_step_length(value_changes / values, -value_changes / room),
            dual_length=_step_length(lower_changes / lower_duals, upper_changes / upper_duals),
        )

    predictor, primal_length, dual_length = newton_step(0.0, 0.0)
    complementarity = values @ lower_duals + room @ upper_duals
    moved = primal_length * predictor.values
    predicted = (values + moved) @ (lower_duals + dual_length * predictor.lower_duals)
    predicted += (room - moved) @ (upper_duals + dual_length * predictor.upper_duals)
    # Mehrotra's rule: the mean product, times the cube of the share that the predictor leaves.
    target = (predicted / complementarity) ** 3 * complementarity / (2 * len(values))

    corrector, primal_length, dual_length = newton_step(
        (target - predictor.values * predictor.lower_duals) / values,
        (target + predictor.values * predictor.upper_duals) / room,
    )
    return _Point(
        values + primal_length * corrector.values,
        duals + dual_length * corrector.duals,
        lower_duals + dual_length * corrector.lower_duals,
        upper_duals + dual_length * corrector.upper_duals,
    )


def _starting_point(costs: Array, sides: Array, upper: Array) -> _Point:
    """Return the middle of the bounds, with positive multipliers whose difference is the costs."""
    middle = upper / 2
    # Each margin times the distance to the bound is the mean of |cost * x| plus 1. So the
    # complementarity products start at a similar size.
    margin = (np.abs(costs) @ middle / len(costs) + 1) / middle
    return _Point(
        values=middle,
        duals=0 * sides,
        lower_duals=margin + np.maximum(costs, 0),
        upper_duals=margin - np.minimum(costs, 0),
    )


def _iterate(
    matrix: sparse.csc_array, costs: Array, sides: Array, upper: Array, dense_row_count: int
) -> Answer:
    """Iterate until the equations hold and the objective meets its lower bound, or else fail."""
    normal_equations = _BorderedEquations(matrix, dense_row_count)
    point = _starting_point(costs, sides, upper)
    for _ in range(_MAX_ITERATIONS):
        residuals = sides - matrix @ point.values
        reduced_costs = costs - matrix.T @ point.duals
        objective = costs @ point.values
        # The Lagrangian bound. As all variables are bounded, it is valid for any duals.
        bound = point.duals @ sides + upper @ np.minimum(reduced_costs, 0)
        is_tight = abs(objective - bound) <= _TOLERANCE * (1 + abs(objective))
        if is_tight and np.abs(residuals).max() <= _TOLERANCE * (1 + np.abs(sides).max()):
            return Answer("optimal", point.values, bound)
        point = _next_point(point, upper, matrix, normal_equations, residuals, reduced_costs)
    return Answer("failed")


def solve_banded(lp: Matrices, dense_row_count: int = 0) -> Answer:
    """Solve an LP whose rows are equations and whose variables lie between 0 and a finite bound.

    An optimal answer has a lower `bound` that proves it, but no duals. If no optimum is proven, the
    status is `failed`. It is `infeasible` only if a row without variables is not met. The last
    `dense_row_count` rows need not fit into a band, and must not be empty.
    """
    free_columns = np.flatnonzero(lp.upper > 0)  # the others are fixed at 0, and have no interior
    matrix = lp.by_row()[:, free_columns]
    is_empty_row = np.diff(matrix.indptr) == 0
    if lp.row_lower[is_empty_row].any():
        return Answer("infeasible")

    band_row_count = matrix.shape[0] - dense_row_count
    band_rows = abs(matrix[:band_row_count])
    shares_a_column = sparse.csr_array(band_rows @ band_rows.T)
    row_order = reverse_cuthill_mckee(shares_a_column, symmetric_mode=True)  # narrows the band
    row_order = np.r_[row_order[~is_empty_row[row_order]], band_row_count : matrix.shape[0]]
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            answer = _iterate(
                sparse.csc_array(matrix[row_order]),
                costs=lp.costs[free_columns],
                sides=lp.row_lower[row_order],
                upper=lp.upper[free_columns],
                dense_row_count=dense_row_count,
            )
    except (linalg.LinAlgError, FloatingPointError):
        return Answer("failed")
    if answer.values is None:
        return answer

    values = np.zeros(len(lp.costs))
    values[free_columns] = answer.values
    return Answer("optimal", values, answer.bound + lp.offset)
