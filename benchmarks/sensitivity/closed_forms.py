"""Models whose sensitivity indices are known exactly."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats


@dataclass(frozen=True, eq=False)
class KnownModel:
    """A model and its inputs, as `robust.sensitivity` takes them, with its exact indices."""

    model: Callable
    inputs: dict
    exact: dict  # by the index's name, a value for each input
    correlation: np.ndarray | None = None


def _ishigami(a=7, b=0.1):
    """Return Ishigami's function, whose third input acts only together with the first."""
    alone = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 0])
    together = 8 * b**2 * np.pi**8 / 225 * np.array([1, 0, 1])
    variance = alone.sum() + together[0]
    return KnownModel(
        model=lambda x: np.sin(x.x1) * (1 + b * x.x3**4) + a * np.sin(x.x2) ** 2,
        inputs=dict.fromkeys(("x1", "x2", "x3"), stats.uniform(-np.pi, 2 * np.pi)),
        exact={
            "first_order": alone / variance,
            "total": (alone + together) / variance,
            "shapley": (alone + together / 2) / variance,
        },
    )


def _g_function(a):
    """Return Sobol's G function, in which an input matters the less the larger its `a` is."""
    alone = 1 / 3 / (1 + a) ** 2
    variance = np.prod(1 + alone) - 1
    return KnownModel(
        model=lambda x: ((np.abs(4 * x.to_numpy() - 2) + a) / (1 + a)).prod(axis=1),
        inputs={f"x{number + 1}": stats.uniform() for number in range(len(a))},
        exact={
            "first_order": alone / variance,
            "total": alone / (1 + alone) * (variance + 1) / variance,
        },
    )


def linear_shapley(slopes, correlation):
    """Return the Shapley effects of a weighted sum of standard normals, over every order."""

    def explained_variance(known):
        covariances = (correlation @ slopes)[known]
        return covariances @ np.linalg.solve(correlation[np.ix_(known, known)], covariances)

    effects = np.zeros(len(slopes))
    for order in map(list, itertools.permutations(range(len(slopes)))):
        explained = [explained_variance(order[: last + 1]) for last in range(len(order))]
        effects[order] += np.diff(explained, prepend=0)
    return effects / effects.sum()


def normal_delta(share):
    """Return, by quadrature, the delta of a normal input with this share of a normal output."""
    scores, step = np.linspace(-7, 7, 701, retstep=True)
    density = stats.norm.pdf(scores)
    conditional = stats.norm.pdf(scores, share**0.5 * scores[:, None], (1 - share) ** 0.5)
    return density @ np.abs(conditional - density).sum(axis=1) * step**2 / 2


def _linear(slopes, neighbour_correlation):
    """Return a weighted sum of standard normals, whose correlation falls with their distance."""
    positions = np.arange(len(slopes))
    correlation = neighbour_correlation ** np.abs(positions - positions[:, None])
    shares = linear_shapley(slopes, correlation)
    exact = {"shapley": shares}
    if not neighbour_correlation:
        exact["first_order"] = shares
        exact["delta"] = np.array([normal_delta(share) for share in shares])
    inputs = {f"x{number + 1}": stats.norm() for number in positions}
    return KnownModel(lambda x: x @ slopes, inputs, exact, correlation)


ISHIGAMI = _ishigami()
G_FUNCTION = _g_function(np.array([0, 1, 4.5, 9, 99, 99]))
LINEAR = _linear(np.array([3.0, 2, 1, 0]), 0.0)
CORRELATED = _linear(np.array([3.0, -2, 1, 0, 1]), 0.5)
