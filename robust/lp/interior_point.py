"""Mehrotra's (1992) interior-point method, for an LP whose rows touch only near ones.

A year in which stores alone tie each step to the next has normal equations with a narrow band.
HiGHS makes no use of that, and takes several times as long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from robust.lp.matrices import Answer, Matrices
from samplers.core.arrays import Array

_TOLERANCE = 5e-7
_MOST_ITERATIONS = 200
_STEP_SHARE = 0.9  # of the way to the boundary
_RIDGE = 1e-13


class _Normal:
    """Solves with A·D·Aᵀ, for a matrix whose rows are in the order of the band."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        matrix.sort_indices()
        rows, counts = matrix.indices.astype(np.int64), np.diff(matrix.indptr)
        columns = np.repeat(np.arange(len(counts)), counts)
        pairs = [
            np.flatnonzero(columns[: len(columns) - apart] == columns[apart:])
            for apart in range(counts.max())
        ]
        first = np.concatenate(pairs)
        second = np.concatenate([own + apart for apart, own in enumerate(pairs)])
        below = rows[second] - rows[first]
        self._shape = (matrix.shape[0], below.max() + 1)
        self._places = rows[first] * self._shape[1] + below
        self._columns, self._products = columns[first], matrix.data[first] * matrix.data[second]

    def factored(self, weights: Array) -> Callable[[Array], Array]:
        products = self._products * weights[self._columns]
        band = np.bincount(self._places, products, np.prod(self._shape)).reshape(self._shape).T
        band[0] *= 1 + _RIDGE
        factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        return lambda sides: linalg.cho_solve_banded((factor, True), sides, check_finite=False)


class _Point(NamedTuple):
    """Or a step from one."""

    values: Array
    duals: Array
    at_lower: Array  # the multipliers of the bounds
    at_upper: Array


def _longest(*shares: Array) -> float:
    """Of a step, which changes quantities by these shares and must leave them positive."""
    return _STEP_SHARE / max(*(-float(one.min()) for one in shares), _STEP_SHARE)


def _advanced(
    point: _Point,
    upper: Array,
    matrix: sparse.csc_array,
    normal: _Normal,
    missing: Array,
    reduced: Array,
) -> _Point:
    """By a predictor and a corrector."""
    (values, duals, at_lower, at_upper), room = point, upper - point.values
    lower_slope, upper_slope = at_lower / values, at_upper / room
    weights = 1 / (lower_slope + upper_slope)
    solve = normal.factored(weights)

    def step(to_lower: Array | float, to_upper: Array | float) -> tuple[_Point, float, float]:
        """Towards these multipliers, with how far the values and the others can follow it."""
        pull = weights * (reduced - to_lower + to_upper)
        of_duals = solve(missing + matrix @ pull)
        moved = weights * (matrix.T @ of_duals) - pull
        of_lower = to_lower - at_lower - lower_slope * moved
        of_upper = to_upper - at_upper + upper_slope * moved
        primal = _longest(moved / values, -moved / room)
        dual = _longest(of_lower / at_lower, of_upper / at_upper)
        return _Point(moved, of_duals, of_lower, of_upper), primal, dual

    bold, primal, dual = step(0.0, 0.0)
    slack = values @ at_lower + room @ at_upper
    left = (values + primal * bold.values) @ (at_lower + dual * bold.at_lower)
    left += (room - primal * bold.values) @ (at_upper + dual * bold.at_upper)
    target = (left / slack) ** 3 * slack / (2 * len(values))
    taken, primal, dual = step(
        (target - bold.values * bold.at_lower) / values,
        (target + bold.values * bold.at_upper) / room,
    )
    others = (
        old + dual * new for old, new in zip((duals, at_lower, at_upper), taken[1:], strict=True)
    )
    return _Point(values + primal * taken.values, *others)


def _iterate(matrix: sparse.csc_array, costs: Array, sides: Array, upper: Array) -> Answer:
    normal, middle = _Normal(matrix), upper / 2
    push = (np.abs(costs) @ middle / len(costs) + 1) / middle
    point = _Point(middle, 0 * sides, push + np.maximum(costs, 0), push - np.minimum(costs, 0))
    for _ in range(_MOST_ITERATIONS):
        missing, reduced = sides - matrix @ point.values, costs - matrix.T @ point.duals
        objective = costs @ point.values
        bound = point.duals @ sides + upper @ np.minimum(reduced, 0)
        is_near = abs(objective - bound) <= _TOLERANCE * (1 + abs(objective))
        if is_near and np.abs(missing).max() <= _TOLERANCE * (1 + np.abs(sides).max()):
            return Answer("optimal", point.values, bound)
        point = _advanced(point, upper, matrix, normal, missing, reduced)
    return Answer("failed")


def solve_banded(lp: Matrices) -> Answer:
    """For equations in variables between 0 and a finite bound. An optimum comes with its proof, the
    `bound`; where none is proven the status is `failed`."""
    free = np.flatnonzero(lp.upper > 0)
    matrix = lp.by_row()[:, free]
    order = reverse_cuthill_mckee(sparse.csr_array(abs(matrix) @ abs(matrix).T), True)
    is_empty = np.diff(matrix.indptr) == 0
    if lp.row_lower[is_empty].any():
        return Answer("infeasible")
    order = order[~is_empty[order]]
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            parts = (lp.costs[free], lp.row_lower[order], lp.upper[free])
            found = _iterate(sparse.csc_array(matrix[order]), *parts)
    except (linalg.LinAlgError, FloatingPointError):
        return Answer("failed")
    if found.values is None:
        return found
    values = np.zeros(len(lp.costs))
    values[free] = found.values
    return Answer("optimal", values, found.bound + lp.offset)
