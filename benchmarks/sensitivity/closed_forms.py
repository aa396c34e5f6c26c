"""Models whose sensitivity indices are known exactly."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats


class Known(NamedTuple):
    model: Callable
    inputs: dict
    exact: dict
    correlation: np.ndarray | None = None


def _ishigami(a=7, b=0.1):
    first = np.array([(1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 0])
    together = 8 * b**2 * np.pi**8 / 225 * np.array([1, 0, 1])
    whole = first.sum() + together[0]
    return Known(
        lambda x: np.sin(x.x1) * (1 + b * x.x3**4) + a * np.sin(x.x2) ** 2,
        dict.fromkeys(("x1", "x2", "x3"), stats.uniform(-np.pi, 2 * np.pi)),
        {
            "first_order": first / whole,
            "total": (first + together) / whole,
            "shapley": (first + together / 2) / whole,
        },
    )


def _g_function(a):
    alone = 1 / 3 / (1 + a) ** 2
    whole = np.prod(1 + alone) - 1
    return Known(
        lambda x: ((np.abs(4 * x.to_numpy() - 2) + a) / (1 + a)).prod(axis=1),
        {f"x{number + 1}": stats.uniform() for number in range(len(a))},
        {"first_order": alone / whole, "total": alone / (1 + alone) * (whole + 1) / whole},
    )


def linear_shapley(slopes, correlation):
    """Of a weighted sum of standard normals, by going through every order of the inputs."""

    def explained(known):
        shared = (correlation @ slopes)[known]
        return shared @ np.linalg.solve(correlation[np.ix_(known, known)], shared)

    effects = np.zeros(len(slopes))
    for order in map(list, itertools.permutations(range(len(slopes)))):
        effects[order] += np.diff([0, *(explained(order[: n + 1]) for n in range(len(order)))])
    return effects / effects.sum()


def normal_delta(share):
    """Of a normal input that adds this share to the variance of a normal output, by quadrature."""
    z, step = np.linspace(-7, 7, 701, retstep=True)
    given = stats.norm.pdf(z, share**0.5 * z[:, None], (1 - share) ** 0.5)
    return stats.norm.pdf(z) @ np.abs(given - stats.norm.pdf(z)).sum(axis=1) * step**2 / 2


def _linear(slopes, neighbours):
    places = np.arange(len(slopes))
    matrix = neighbours ** np.abs(places - places[:, None])
    exact = {"shapley": linear_shapley(slopes, matrix)}
    if not neighbours:
        shares = exact["shapley"]
        exact |= {"first_order": shares, "delta": np.array([normal_delta(s) for s in shares])}
    inputs = {f"x{number + 1}": stats.norm() for number in places}
    return Known(lambda x: x @ slopes, inputs, exact, matrix)


ISHIGAMI = _ishigami()
G_FUNCTION = _g_function(np.array([0, 1, 4.5, 9, 99, 99]))
LINEAR = _linear(np.array([3.0, 2, 1, 0]), 0.0)
CORRELATED = _linear(np.array([3.0, -2, 1, 0, 1]), 0.5)
