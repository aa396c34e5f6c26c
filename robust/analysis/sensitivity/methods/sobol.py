"""Sobol indices on the design of Saltelli et al. (2010).

A factor is one uncertain input, and the factors of a group share an index. A *base sample* is two
independent points A and B, and for each group a mixed point: A with that group taken from B.
Second-order indices also need the reverse, which is B with the group taken from A.
"""

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.indices import Indices, index_table, pair_names
from robust.analysis.sensitivity.methods.replicates import (
    jackknife,
    janon_correlation,
    replicated_points,
    sample_mean,
)
from robust.analysis.sensitivity.space import SensitivityPlan
from samplers.core.arrays import Array
from samplers.draws.correlation import correlate


def base_points(plan: SensitivityPlan, samples: int) -> tuple[Array, Array]:
    """Return the independent points A and B, each indexed by [base sample, 1, factor]."""
    points = replicated_points(samples, 2 * len(plan.space.factors), plan.seed)
    a = correlate(points[:, 0::2], plan.space.correlation)
    b = correlate(points[:, 1::2], plan.space.correlation)
    return a[:, None], b[:, None]


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return the design, indexed by [base sample, run, factor].

    The runs are A, B, the mixed points and, for second-order indices, the reverse points.
    """
    a, b = base_points(plan, samples)
    in_group = plan.space.membership
    runs = [a, b, np.where(in_group, b, a)]
    if plan.options.second_order:
        runs.append(np.where(in_group, a, b))
    return np.concatenate(runs, axis=1)


def _first_order_and_total(a: Array, b: Array, mixed: Array) -> Array:
    """Return the first-order and the total indices, as two rows with a column for each group.

    They come from a regression of a group's mixed runs on A and B. A mixed run shares only that
    group with B, so the slope on B is the first-order index. It shares all other groups with A, so
    the slope on A is 1 minus the total index.

    Unlike plain correlations, the slopes are corrected for the correlation that A and B have by
    chance. So an input without effect gets exactly 0. If only one input has an effect, that input
    gets exactly 1.
    """
    by_chance = janon_correlation(a, b)
    with_a = janon_correlation(a, mixed)
    with_b = janon_correlation(b, mixed)
    slope_on_a = (with_a - by_chance * with_b) / (1 - by_chance**2)
    slope_on_b = (with_b - by_chance * with_a) / (1 - by_chance**2)
    return np.array([slope_on_b, 1 - slope_on_a])


def _second_order(a: Array, b: Array, mixed: Array, reverse: Array) -> Array:
    """Return the index of each pair of groups, in the order of `pair_names`.

    Take the change in the output when group i is replaced in B, and the change when group j is
    replaced in A. The mean product of the two changes is the variance due to the interaction of i
    and j. The estimates for (i, j) and (j, i) are averaged.
    """
    group_count = mixed.shape[1]
    change_from_a = mixed - a
    change_from_b = reverse - b
    products = np.array(
        [sample_mean(change_from_b[:, [group]] * change_from_a) for group in range(group_count)]
    )
    variance = sample_mean((a - b) ** 2) / 2
    return np.asarray((products + products.T)[np.triu_indices(group_count, 1)] / 2 / variance)


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute Sobol's variance-based indices of each group (design of Saltelli et al. 2010).

    Args:
        plan: The plan that `sample` was given. Its groups must be independent of each other.
        outputs: The output at the points of `sample`, indexed by [base sample, run]. It is NaN
            where a run failed.

    Returns:
        For each group, `first_order`, the share of the variance that it explains alone, and
        `total`, the share that it has a part in. If the plan asks, `second_order` for each pair.
        The intervals are from a jackknife over independent replicates of the design.
    """
    groups = plan.space.groups
    a, b, mixed, reverse = np.hsplit(outputs, [1, 2, 2 + len(groups)])
    first_order, total = jackknife(_first_order_and_total, a, b, mixed).rows()
    table = index_table("first_order", groups, first_order)
    table = table.join(index_table("total", groups, total))
    if plan.options.second_order:
        pairs = jackknife(_second_order, a, b, mixed, reverse)
        table = pd.concat([table, index_table("second_order", pair_names(groups), pairs)])
    return Indices(table)
