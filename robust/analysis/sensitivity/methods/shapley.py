"""Shapley effects (Owen 2014; Song et al. 2016): shares that sum to 1, correlated inputs or not.

A set of groups is worth the variance that is left when only they are drawn afresh, given the rest.
A group's effect is what it adds to that, on average over the orders in which groups can join.
"""

from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from robust.analysis.sensitivity.indices import Indices, bounded
from robust.analysis.sensitivity.methods.replicates import estimate, mean, replicated
from robust.analysis.sensitivity.space import Plan, Space
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import EDGE

_MOST_FOR_ALL_SETS = 4  # groups; beyond, each base sample follows one order of its own


def _draws(plan: Plan, samples: int) -> list[Array]:
    """Two points, and for each group a number that fixes its place in the order."""
    factors, groups = len(plan.space.factors), len(plan.space.groups)
    return np.hsplit(replicated(samples, 2 * factors + groups, plan.seed), [factors, 2 * factors])


def _all_sets(groups: int) -> NDArray[np.bool_]:
    """By [set, group]. A set's number has a bit for each group."""
    return np.asarray((np.arange(2**groups)[:, None] >> np.arange(groups)) & 1 == 1)


def _places(draws: Array) -> NDArray[np.intp]:
    return draws.argsort(axis=1).argsort(axis=1)


def _redrawn(space: Space, a: Array, b: Array, fresh: NDArray[np.bool_]) -> Array:
    """A with the fresh factors from B, shifted so that they suit the factors that A keeps."""
    points, joined = np.where(fresh, b, a), np.flatnonzero(space.is_correlated)
    if space.correlation is None or not len(joined):
        return points
    scores_a, scores_b = ndtri(a), ndtri(b)
    patterns, which = np.unique(fresh[:, joined], axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        new, kept, rows = joined[pattern], joined[~pattern], np.flatnonzero(which.ravel() == number)
        if len(new) and len(kept):
            among_kept = np.linalg.pinv(space.correlation[np.ix_(kept, kept)], 1e-10, True)
            slopes = among_kept @ space.correlation[np.ix_(kept, new)]
            gap = scores_a[np.ix_(rows, kept)] - scores_b[np.ix_(rows, kept)]
            points[np.ix_(rows, new)] = ndtr(scores_b[np.ix_(rows, new)] + gap @ slopes)
    return np.clip(points, EDGE, 1 - EDGE)


def sample(plan: Plan, samples: int) -> Array:
    space, groups = plan.space, len(plan.space.groups)
    a, b, order = _draws(plan, samples)
    a, b = correlate(a, space.correlation), correlate(b, space.correlation)
    if groups <= _MOST_FOR_ALL_SETS:
        sets = [np.tile(one, (samples, 1)) for one in _all_sets(groups)]
    else:
        sets = [_places(order) < size for size in range(groups + 1)]
    return np.stack([_redrawn(space, a, b, one @ space.membership) for one in sets], axis=1)


def _shares(gains: Array) -> Array:
    effects = mean(gains)
    return np.asarray(effects / effects.sum())


def analyse(plan: Plan, outputs: Array) -> Indices:
    groups = len(plan.space.groups)
    worth = (outputs - outputs[:, :1]) ** 2 / 2
    if groups <= _MOST_FOR_ALL_SETS:
        sets = _all_sets(groups)
        others = sets.sum(axis=1, keepdims=True) - sets
        weights = 1 / (groups * np.vectorize(comb)(groups - 1, others))
        gains = worth @ np.where(sets, weights, -weights)
    else:
        places = _places(_draws(plan, len(outputs))[2])
        gains = np.take_along_axis(np.diff(worth, axis=1), places, axis=1)
    shares, below, above = estimate(_shares, gains)
    shares = np.maximum(shares, 0)
    return Indices(bounded("shapley", plan.space.groups, shares / shares.sum(), below, above))
