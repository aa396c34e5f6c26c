"""Shapley effects (Owen 2014; Song et al. 2016): shares that sum to 1, correlated inputs or not.

Factors (uncertain inputs) are joined in groups, and a *coalition* is a set of groups. A coalition's
value is the output's variance when only the coalition's groups are drawn afresh, given the other
groups. A group's effect is what it adds to that value, on average over the orders in which the
groups can join. A *base sample* is one base point, with a run for each coalition that is tried.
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

# Up to this many groups, a base sample runs all 2**groups coalitions. With more groups, it runs
# only the coalitions along one random order. The limit is a tuning choice.
_MAX_GROUPS_FOR_ALL_COALITIONS = 4
_SINGULAR = 1e-10  # eigenvalues below this share of the largest count as 0


def _base_draws(plan: SensitivityPlan, samples: int) -> tuple[Array, Array, NDArray[np.intp]]:
    """Return two independent points, A and B, and an order of the groups, for each base sample.

    The order is given as each group's position in it, indexed by [base sample, group].
    """
    factor_count = len(plan.space.factors)
    draws = replicated_points(samples, 2 * factor_count + len(plan.space.groups), plan.seed)
    a, b, order_keys = np.hsplit(draws, [factor_count, 2 * factor_count])
    return a, b, order_keys.argsort(axis=1).argsort(axis=1)  # sorting twice gives the ranks


def _all_coalitions(group_count: int) -> NDArray[np.bool_]:
    """Return a mask, indexed by [coalition, group]. Coalition n has the groups of n's set bits."""
    numbers = np.arange(2**group_count)[:, None]
    return np.asarray((numbers >> np.arange(group_count)) & 1 == 1)


def _redraw(space: InputSpace, a: Array, b: Array, is_fresh: NDArray[np.bool_]) -> Array:
    """Return the points `a`, with the factors that `is_fresh` marks drawn anew from `b`.

    All arrays are indexed by [base sample, factor]. A fresh factor that is correlated with kept
    factors must follow its conditional distribution under the Gaussian copula. In normal scores:

        fresh = b[fresh] + (a[kept] - b[kept]) @ slopes

    where `slopes` is the regression of the fresh factors on the kept factors.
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
    """Return the design, indexed by [base sample, run, factor], with a run for each coalition.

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
    """Return what each group adds to the coalitions' values, indexed by [base sample, group].

    `coalition_values` is indexed by [base sample, run].
    """
    group_count = len(plan.space.groups)
    if group_count > _MAX_GROUPS_FOR_ALL_COALITIONS:
        _, _, places = _base_draws(plan, len(coalition_values))
        return np.take_along_axis(np.diff(coalition_values, axis=1), places, axis=1)
    # Shapley's formula: a coalition's value is added for each group in it, and subtracted for each
    # other group. With g groups, and k other groups in the coalition, the weight is
    # 1 / (g * comb(g - 1, k)).
    in_coalition = _all_coalitions(group_count)
    other_count = in_coalition.sum(axis=1, keepdims=True) - in_coalition
    weights = 1 / (group_count * np.vectorize(comb)(group_count - 1, other_count))
    return np.asarray(coalition_values @ np.where(in_coalition, weights, -weights))


def _shares(contributions: Array) -> Array:
    effects = sample_mean(contributions)
    return np.asarray(effects / effects.sum())


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute each group's Shapley effect (Owen 2014; Song et al. 2016).

    Args:
        plan: The plan that `sample` was given. Any of its inputs may be correlated.
        outputs: The output at the points of `sample`, indexed by [base sample, run]. It is NaN
            where a run failed.

    Returns:
        For each group, `shapley`: its share of the variance, with interactions and correlation
        divided evenly. The intervals are from a jackknife over independent replicates of the
        design.
    """
    # Half the squared difference of two draws estimates their variance.
    coalition_values = (outputs - outputs[:, :1]) ** 2 / 2
    estimate = jackknife(_shares, _contributions(plan, coalition_values))
    shares = np.maximum(estimate.value, 0)  # noise can make one negative
    estimate = replace(estimate, value=shares / shares.sum())
    return Indices(index_table("shapley", plan.space.groups, estimate))
