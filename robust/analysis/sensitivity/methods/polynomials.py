"""Orthonormal functions of one input, from which an expansion's terms are multiplied together."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from robust.analysis.sensitivity.space import Factor
from samplers.core.arrays import Array

HIGHEST_ORDER = 14
_MOST_CATEGORIES = 32
# A quadrature that reaches as far into the tails as a design can.
_SCORES = np.linspace(-7, 7, 8001)
_NODES, _WEIGHTS = ndtr(_SCORES), np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Family(NamedTuple):
    values: Array  # [run, function]; the first function is the constant 1
    degrees: NDArray[np.intp]  # every contrast of categories counts as linear


@cache
def _classical(distribution: str) -> Any:
    import chaospy

    weight = chaospy.Normal() if distribution == "normal" else chaospy.Uniform(-1, 1)
    return chaospy.generate_expansion(HIGHEST_ORDER, weight, normed=True)


def _by_degree(values: Array) -> Family:
    return Family(values, np.arange(values.shape[1]))


def constant(points: Array) -> Family:
    return _by_degree(np.ones((len(points), 1)))


def of_probability(points: Array) -> Family:
    """Legendre's. They are bounded, and so safe where an input has long tails."""
    return _by_degree(_classical("uniform")(2 * points - 1).T)


def of_score(points: Array) -> Family:
    """Hermite's, in the independent normal score that a copula makes the input from."""
    return _by_degree(_classical("normal")(ndtri(points)).T)


def of_value(factor: Factor, points: Array) -> Family:
    """Stieltjes's recurrence on the input's quantiles, which are all that every input has."""
    x = factor.quantile(np.r_[_NODES, points]).astype(float)
    weights = np.r_[_WEIGHTS, np.zeros(len(points))]
    highest = min(HIGHEST_ORDER, len(np.unique(x[: len(_NODES)])) - 1)
    x = (x - weights @ x) / (np.ptp(x) or 1)
    functions = np.ones((len(x), 1))
    for _ in range(highest):
        new = x * functions[:, -1]
        for _ in range(2):  # once leaves rounding that grows with the degree
            new = new - functions @ ((weights * new) @ functions)
        if not (size := np.sqrt(weights @ new**2)) > 1e-12:
            break
        functions = np.column_stack([functions, new / size])
    return _by_degree(functions[len(_NODES) :])


def of_category(factor: Factor, points: Array) -> Family | None:
    """None if there are too many categories to tell from noise."""
    if factor.type == "seed":
        return None
    codes, levels = pd.factorize(factor.quantile(np.r_[_NODES, points]), use_na_sentinel=False)
    if len(levels) > _MOST_CATEGORIES:
        return None
    if len(levels) == 1:
        return constant(points)
    roots = np.sqrt(np.bincount(codes[: len(_NODES)], _WEIGHTS, len(levels)) + 1e-12)[:, None]
    contrasts = np.linalg.qr(roots, mode="complete").Q / roots
    contrasts[:, 0] = 1
    return Family(contrasts[codes[len(_NODES) :]], np.minimum(np.arange(len(levels)), 1))
