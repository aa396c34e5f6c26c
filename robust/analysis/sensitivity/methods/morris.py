"""Morris's (1991) elementary effects, on the radial design of Campolongo et al. (2011).

From a base point, each group in turn is drawn afresh. Unlike a grid, this suits unbounded inputs
and categories, and cannot step over a periodic effect. Steps are measured in probability.
"""

import numpy as np

from robust.analysis.sensitivity.indices import Indices, index_table
from robust.analysis.sensitivity.methods.replicates import jackknife, janon_correlation, sample_mean
from robust.analysis.sensitivity.methods.sobol import base_points
from robust.analysis.sensitivity.space import SensitivityPlan
from samplers.core.arrays import Array


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return the design by [base sample, run, factor]: a base point, and a step for each group."""
    a, b = base_points(plan, samples)
    return np.concatenate([a, np.where(plan.space.membership, b, a)], axis=1)


def _mu_star(changes: Array, step_lengths: Array) -> Array:
    """Return the mean size of the effects, in which each effect is weighted by its step.

    A short step over a jump would otherwise outweigh all the rest.
    """
    return sample_mean(np.abs(changes)) / sample_mean(step_lengths)


def _total(base: Array, moved: Array) -> Array:
    """Return Sobol's total index, from pairs of runs that differ in one group alone."""
    return 1 - janon_correlation(base, moved)


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute the statistics of each group's elementary effects (Morris 1991).

    An elementary effect is the change in the output over the step that made it.

    Args:
        plan: The plan that `sample` was given. Its groups must be independent of each other.
        outputs: The output at the points of `sample`, by [base sample, run]; NaN where one failed.

    Returns:
        For each group, `mu_star`, the effects' mean size in the output's unit, and Sobol's `total`
        index, both with intervals from a jackknife over the replicates. A group that is a single
        number also has `mu` and `sigma`, the mean and the spread of the effects with their signs.
    """
    space = plan.space
    base, moved = np.hsplit(outputs, [1])
    changes = moved - base  # by [base sample, group], as the steps are

    a, b = base_points(plan, len(outputs))
    factor_steps = (b - a)[:, 0]
    group_sizes = space.membership.sum(axis=1)
    signed_steps = factor_steps @ space.membership.T
    step_lengths = np.abs(factor_steps) @ space.membership.T / group_sizes
    step_lengths = np.where(np.isnan(changes), np.nan, step_lengths)

    mu_star = jackknife(_mu_star, changes, step_lengths)
    table = index_table("mu_star", space.groups, mu_star, maximum=np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        mu = sample_mean(changes * np.sign(signed_steps)) / sample_mean(step_lengths)
        residuals = changes - mu * signed_steps
        sigma = np.sqrt(sample_mean(residuals**2) / sample_mean(step_lengths**2))
    is_number = np.array([factor.type == "number" for factor in space.factors])
    has_direction = (group_sizes == 1) & (space.membership & is_number).any(axis=1)
    table["mu"] = np.where(has_direction, mu, np.nan)
    table["sigma"] = np.where(has_direction, sigma, np.nan)

    total = jackknife(_total, base, moved)
    return Indices(table.join(index_table("total", space.groups, total)))
