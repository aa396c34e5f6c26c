"""Shapley effects (Owen 2014; Song et al. 2016): shares that sum to 1, correlated inputs or not.

The value of a coalition, which is a set of groups, is the variance that is left when only they are
drawn afresh, given the rest. A group's effect is what it adds to that value, on average over the
orders in which the groups can join.
"""

from dataclasses import replace
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from robust.analysis.sensitivity.indices import Indices, index_table
from robust.analysis.sensitivity.methods.replicates import jackknife, replicated_points, sample_mean
from robust.analysis.sensitivity.space import InputSpace, SensitivityPlan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import PROBABILITY_MARGIN

# Up to so many groups, a base sample has every coalition. Beyond, it follows one random order.
_MAX_GROUPS_FOR_ALL_COALITIONS = 4
_SINGULAR = 1e-10  # eigenvalues below this share of the largest count as 0


def _base_draws(plan: SensitivityPlan, samples: int) -> tuple[Array, Array, NDArray[np.intp]]:
    """Return two independent points for each base sample, and each group's place in its order."""
    factor_count = len(plan.space.factors)
    draws = replicated_points(samples, 2 * factor_count + len(plan.space.groups), plan.seed)
    a, b, order_keys = np.hsplit(draws, [factor_count, 2 * factor_count])
    return a, b, order_keys.argsort(axis=1).argsort(axis=1)


def _all_coalitions(group_count: int) -> NDArray[np.bool_]:
    """Return a mask by [coalition, group]. A coalition's number has a bit for each group."""
    numbers = np.arange(2**group_count)[:, None]
    return np.asarray((numbers >> np.arange(group_count)) & 1 == 1)


def _redraw(space: InputSpace, a: Array, b: Array, is_fresh: NDArray[np.bool_]) -> Array:
    """Return A with the fresh factors drawn anew, given the factors that A keeps.

    All arrays are by [base sample, factor]. The fresh factors come from B. In normal scores, they
    are shifted by their regression on the kept factors, times how far A and B differ in those.
    That gives them their conditional distribution under the copula.
    """
    points = np.where(is_fresh, b, a)
    correlated = np.flatnonzero(space.is_correlated)
    if space.correlation is None or not len(correlated):
        return points

    scores_a = ndtri(a)
    scores_b = ndtri(b)
    patterns, pattern_of_row = np.unique(is_fresh[:, correlated], axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        fresh = correlated[pattern]
        kept = correlated[~pattern]
        if not (len(fresh) and len(kept)):
            continue
        rows = np.flatnonzero(pattern_of_row.ravel() == number)
        inverse = np.linalg.pinv(space.correlation[np.ix_(kept, kept)], _SINGULAR, hermitian=True)
        slopes = inverse @ space.correlation[np.ix_(kept, fresh)]
        difference = scores_a[np.ix_(rows, kept)] - scores_b[np.ix_(rows, kept)]
        points[np.ix_(rows, fresh)] = ndtr(scores_b[np.ix_(rows, fresh)] + difference @ slopes)
    return np.clip(points, PROBABILITY_MARGIN, 1 - PROBABILITY_MARGIN)


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return the design by [base sample, run, factor], with a run for each coalition.

    The first coalition is empty, so that the first run is the base point.
    """
    space = plan.space
    group_count = len(space.groups)
    a, b, places = _base_draws(plan, samples)
    a = correlate(a, space.correlation)
    b = correlate(b, space.correlation)
    if group_count <= _MAX_GROUPS_FOR_ALL_COALITIONS:
        coalitions = [np.tile(mask, (samples, 1)) for mask in _all_coalitions(group_count)]
    else:
        coalitions = [places < size for size in range(group_count + 1)]
    runs = [_redraw(space, a, b, coalition @ space.membership) for coalition in coalitions]
    return np.stack(runs, axis=1)


def _contributions(plan: SensitivityPlan, coalition_values: Array) -> Array:
    """Return what each group adds by [base sample, group], from values by [base sample, run]."""
    group_count = len(plan.space.groups)
    if group_count > _MAX_GROUPS_FOR_ALL_COALITIONS:
        _, _, places = _base_draws(plan, len(coalition_values))
        return np.take_along_axis(np.diff(coalition_values, axis=1), places, axis=1)
    # Shapley's formula: a coalition counts for the groups that are in it, and against the others.
    is_member = _all_coalitions(group_count)
    other_members = is_member.sum(axis=1, keepdims=True) - is_member
    weights = 1 / (group_count * np.vectorize(comb)(group_count - 1, other_members))
    return np.asarray(coalition_values @ np.where(is_member, weights, -weights))


def _shares(contributions: Array) -> Array:
    effects = sample_mean(contributions)
    return np.asarray(effects / effects.sum())


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute each group's Shapley effect (Owen 2014; Song et al. 2016).

    Args:
        plan: The plan that `sample` was given. Any of its inputs may be correlated.
        outputs: The output at the points of `sample`, by [base sample, run]; NaN where one failed.

    Returns:
        For each group, `shapley`: its share of the variance, with interactions and correlation
        divided evenly. The intervals are from a jackknife over the replicates.
    """
    # Half the squared difference of two draws estimates their variance.
    coalition_values = (outputs - outputs[:, :1]) ** 2 / 2
    estimate = jackknife(_shares, _contributions(plan, coalition_values))
    shares = np.maximum(estimate.value, 0)  # noise can make one negative
    estimate = replace(estimate, value=shares / shares.sum())
    return Indices(index_table("shapley", plan.space.groups, estimate))
