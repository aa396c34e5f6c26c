"""Orthonormal functions of one input, for the polynomial chaos expansion in `pce`.

A term of the expansion is a product of such functions, one for each input. The argument
`probabilities` is the input's coordinate in the unit cube (its cumulative probability) in each run.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from robust.analysis.sensitivity.space import Factor
from samplers.core.arrays import Array

MAX_ORDER = 14  # the highest degree of a polynomial; a tuning choice
_MAX_CATEGORIES = 32  # an input with more is not expanded; a tuning choice
_NEGLIGIBLE = 1e-12  # a numerical tolerance for a norm or a share of 0

# The nodes and weights for integrating over an input's distribution. The nodes are probabilities,
# at even steps of the standard normal score. Seven standard deviations reach about as far into the
# tails as a sampled point can lie.
_SCORES = np.linspace(-7, 7, 8001)
_DENSITIES = np.exp(-(_SCORES**2) / 2)
_NODES = ndtr(_SCORES)
_WEIGHTS = _DENSITIES / _DENSITIES.sum()


@dataclass(frozen=True, eq=False)
class Family:
    """Functions of one input that are orthonormal under its distribution."""

    values: Array  # indexed by [run, function]; the first function is the constant 1
    degrees: NDArray[np.intp]  # each function's degree; a contrast of categories has degree 1


@cache
def _classical_polynomials(distribution: Literal["normal", "uniform"]) -> Any:
    import chaospy  # slow to import

    weight = chaospy.Normal() if distribution == "normal" else chaospy.Uniform(-1, 1)
    return chaospy.generate_expansion(MAX_ORDER, weight, normed=True)


def _of_rising_degree(values: Array) -> Family:
    return Family(values, np.arange(values.shape[1]))


def constant_family(run_count: int) -> Family:
    """Return the family that holds only the constant 1."""
    return _of_rising_degree(np.ones((run_count, 1)))


def legendre_family(probabilities: Array) -> Family:
    """Return Legendre's polynomials in the input's probability.

    They are bounded, and so safe where an input has long tails.
    """
    return _of_rising_degree(_classical_polynomials("uniform")(2 * probabilities - 1).T)


def hermite_family(probabilities: Array) -> Family:
    """Return Hermite's polynomials in the independent normal score that a copula starts from."""
    return _of_rising_degree(_classical_polynomials("normal")(ndtri(probabilities)).T)


def stieltjes_family(factor: Factor, probabilities: Array) -> Family:
    """Return polynomials in the input's own value, by Stieltjes's procedure.

    Each polynomial is the previous one times the value, made orthonormal to all earlier ones. That
    needs only the quantile function, which every input has. The runs' values are appended to the
    quadrature's nodes with a weight of 0, so the polynomials are evaluated at the runs without
    being affected by them.
    """
    values = factor.quantile(np.r_[_NODES, probabilities]).astype(float)
    weights = np.r_[_WEIGHTS, np.zeros(len(probabilities))]
    distinct_count = len(np.unique(values[: len(_NODES)]))
    scaled = (values - weights @ values) / (np.ptp(values) or 1)

    functions = np.ones((len(scaled), 1))
    for _ in range(min(MAX_ORDER, distinct_count - 1)):
        polynomial = scaled * functions[:, -1]
        for _ in range(2):  # a single pass leaves a rounding error that grows with the degree
            polynomial = polynomial - functions @ ((weights * polynomial) @ functions)
        norm = np.sqrt(weights @ polynomial**2)
        if not norm > _NEGLIGIBLE:
            break
        functions = np.column_stack([functions, polynomial / norm])
    return _of_rising_degree(functions[len(_NODES) :])


def contrast_family(factor: Factor, probabilities: Array) -> Family | None:
    """Return orthonormal contrasts: functions that take one value for each category.

    The result is None if there are too many categories to tell their effects from noise.
    """
    values = factor.quantile(np.r_[_NODES, probabilities])
    codes, categories = pd.factorize(values, use_na_sentinel=False)
    category_count = len(categories)
    if category_count > _MAX_CATEGORIES:
        return None
    if category_count == 1:
        return constant_family(len(probabilities))

    node_codes, run_codes = np.split(codes, [len(_NODES)])
    shares = np.bincount(node_codes, _WEIGHTS, category_count)
    roots = np.sqrt(shares + _NEGLIGIBLE)[:, None]
    # Complete the square roots of the shares to an orthogonal matrix. Divided by those roots, its
    # columns are orthonormal with the shares as weights, and the first column is constant.
    contrasts = np.linalg.qr(roots, mode="complete").Q / roots
    contrasts[:, 0] = 1
    return Family(contrasts[run_codes], np.minimum(np.arange(category_count), 1))
