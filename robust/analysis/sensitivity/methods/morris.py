"""Morris's (1991) elementary effects, on the radial design of Campolongo et al. (2011).

From a base point, each group of factors (uncertain inputs) in turn is drawn afresh. A base point
and these steps make one *base sample*. Unlike Morris's grid, this design suits unbounded inputs and
categories, and has no fixed step that could miss a periodic effect. A step's length is the change
in the input's cumulative probability.
"""

import numpy as np

from robust.analysis.sensitivity.indices import Indices, index_table
from robust.analysis.sensitivity.methods.replicates import jackknife, janon_correlation, sample_mean
from robust.analysis.sensitivity.methods.sobol import base_points
from robust.analysis.sensitivity.space import SensitivityPlan
from samplers.core.arrays import Array


def sample(plan: SensitivityPlan, samples: int) -> Array:
    """Return the design, indexed by [base sample, run, factor].

    Run 0 is the base point. Each further run changes one group.
    """
    a, b = base_points(plan, samples)
    return np.concatenate([a, np.where(plan.space.membership, b, a)], axis=1)


def _mu_star(changes: Array, step_lengths: Array) -> Array:
    """Return the mean size of the effects, in which each effect is weighted by its step.

    Without the weights, a short step across a jump in the output would outweigh all other steps.
    """
    return sample_mean(np.abs(changes)) / sample_mean(step_lengths)


def _total(base: Array, moved: Array) -> Array:
    """Return Sobol's total index, from pairs of runs that differ in one group alone."""
    return 1 - janon_correlation(base, moved)


def analyse(plan: SensitivityPlan, outputs: Array) -> Indices:
    """Compute the statistics of each group's elementary effects (Morris 1991).

    An elementary effect is the change in the output, divided by the step that caused it.

    Args:
        plan: The plan that `sample` was given. Its groups must be independent of each other.
        outputs: The output at the points of `sample`, indexed by [base sample, run]. It is NaN
            where a run failed.

    Returns:
        For each group, `mu_star`, the effects' mean size in the output's unit, and Sobol's `total`
        index. Both have intervals from a jackknife over independent replicates of the design. A
        group of one numeric input also has `mu` and `sigma`, the mean and the spread of the effects
        with their signs.
    """
    space = plan.space
    base, moved = np.hsplit(outputs, [1])
    changes = moved - base  # indexed by [base sample, group], like the steps below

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
