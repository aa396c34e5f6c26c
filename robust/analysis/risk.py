"""The risk measures, which turn the savings of an ensemble's members into one number.

A member is one draw of the uncertain inputs, and an ensemble is a set of members. Every problem
maximises one of these measures. Members lie along the last axis of the savings, and more is better.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from samplers.core.arrays import Array
from scenarios.study.risk import Measure, RiskSection

HALF_A_CENT_EUR = 0.005  # less than this is neither a loss nor a gain
_BISECTIONS = 40  # these narrow the bracket to about 1e-12 of its first width
_SATURATION = 40  # this many widths from its middle, a logistic step is 0 or 1 up to rounding
_ROUNDING = 1e-9  # keeps a count that should be whole from being rounded down


def cvar(savings: Array, *, tail: float = 0.1) -> Array:
    """Return the conditional value at risk (CVaR): the mean of the worst `tail` share of savings.

    The member on the edge of the tail counts in part.
    """
    member_count = savings.shape[-1]
    weights = np.clip(tail * member_count - np.arange(member_count), 0, 1)
    return np.asarray((np.sort(savings) * weights).sum(axis=-1) / weights.sum())


def tail_weights(savings: Array, *, tail: float, softness_EUR: float) -> Array:
    """Return the derivatives of a smoothed `cvar` with respect to the savings, which sum to 1.

    The exact gradient jumps when a member enters the tail. Here, membership of the tail is a
    logistic step of width `softness_EUR`. Bisection places that step so that the memberships add up
    to the share `tail` of the members, or to one member if that is more.
    """
    members_in_tail = max(tail * savings.shape[-1], 1.0)
    low_EUR = savings.min(axis=-1, keepdims=True) - _SATURATION * softness_EUR
    high_EUR = savings.max(axis=-1, keepdims=True) + _SATURATION * softness_EUR
    for _ in range(_BISECTIONS):
        edge_EUR = (low_EUR + high_EUR) / 2
        # This is twice the logistic function, and so runs from 0 to 2.
        membership = 1 + np.tanh((edge_EUR - savings) / (2 * softness_EUR))
        too_many = membership.sum(axis=-1, keepdims=True) > 2 * members_in_tail
        low_EUR = np.where(too_many, low_EUR, edge_EUR)
        high_EUR = np.where(too_many, edge_EUR, high_EUR)
    return np.asarray(membership / membership.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Risk:
    """A risk measure: what one decision for a whole ensemble is to maximise.

    A `robust.Problem` is handed one in `optimise`. The problem can give `value` to any optimiser,
    or call `add_objective` on a Pyomo model. All attributes but `perfect_EUR` are keys of a study's
    `[risk]` section.

    Attributes:
        measure: "mean" is the mean saving. "cvar" is the conditional value at risk, which is the
            mean saving of the worst members. "regret" is minus the largest regret, where a member's
            regret is its best possible saving minus its actual saving. "chance" is the mean saving,
            under a limit on the share of members that lose.
        tail: For "cvar", the share of the members that count as the worst.
        tail_weight: For "cvar", the weight of the worst members' mean, from 0 to 1. The mean of all
            members gets the remaining weight.
        loss_tolerance_EUR: A member loses if its saving is more than this below zero.
        max_loss_probability: For "chance", the largest share of the members that may lose.
        perfect_EUR: For "regret", each member's best saving.

    Example:
        >>> float(Risk("cvar", tail=0.5).value([-4, 0, 8, 12]))
        -2.0
    """

    measure: Measure = "mean"
    tail: float = 0.1
    tail_weight: float = 1.0
    loss_tolerance_EUR: float = 0.0
    max_loss_probability: float = 0.05
    perfect_EUR: Array | None = None

    def value(self, savings_EUR: Any) -> Array:
        """Return the measure of the members' savings, in EUR. More is better.

        Args:
            savings_EUR: A saving for each member, along the last axis. Earlier axes may hold
                several decisions.

        Returns:
            An array without that last axis. For "chance", the value is -inf if too many members
            lose.

        Raises:
            ValueError: The measure is "regret", and there is no `perfect_EUR`.
        """
        savings = np.asarray(savings_EUR, dtype=float)
        mean = savings.mean(axis=-1)
        if self.measure == "cvar":
            return np.asarray(mean + self.tail_weight * (cvar(savings, tail=self.tail) - mean))
        if self.measure == "regret":
            return np.asarray((savings - _required_perfect_EUR(self)).min(axis=-1))
        if self.measure == "chance":
            losses = is_loss(self, savings).sum(axis=-1)
            return np.where(losses <= _allowed_losses(self, savings.shape[-1]), mean, -np.inf)
        return np.asarray(mean)

    def add_objective(self, model: Any, savings: Sequence[Any]) -> None:
        """Make a Pyomo model maximise the measure of the members' savings.

        A linear model stays linear. "cvar" is written as Rockafellar and Uryasev (2000) do.
        "chance" adds a binary variable for each member. Its limit on losses is enforced on these
        members only, with no safety margin for members that the model has not seen.

        Args:
            model: A Pyomo model with no active objective. It gains the block `risk`, whose
                objective is `model.risk.objective`.
            savings: A Pyomo expression for each member's saving, in EUR.

        Raises:
            InputError: The measure is "chance", and a saving has no lower bound.
            ValueError: The measure is "regret", and there is no `perfect_EUR`.
        """
        # Pyomo is slow to import, and not every problem needs it.
        from robust.analysis.risk_in_pyomo import RiskBlock

        block = RiskBlock(model, savings)
        objective = block.mean()
        if self.measure == "cvar":
            tail_mean = block.add_cvar(self.tail)
            objective = (1 - self.tail_weight) * objective + self.tail_weight * tail_mean
        elif self.measure == "regret":
            objective = -block.add_max_regret(_required_perfect_EUR(self))
        elif self.measure == "chance":
            allowed_losses = _allowed_losses(self, len(block.savings))
            block.limit_losses(allowed_losses, self.loss_tolerance_EUR)
        block.maximise(objective)


def risk_of(section: RiskSection) -> Risk:
    """Return the risk measure that a study's `[risk]` section describes."""
    return Risk(**section.model_dump(include=set(Risk.__dataclass_fields__)))


def _required_perfect_EUR(risk: Risk) -> Array:
    if risk.perfect_EUR is None:
        raise ValueError("regret needs each member's best saving, perfect_EUR")
    return risk.perfect_EUR


def _allowed_losses(risk: Risk, member_count: int) -> int:
    """Return how many members may lose under the measure `chance`."""
    return math.floor(risk.max_loss_probability * member_count + _ROUNDING)


def is_loss(risk: Risk, savings: Array) -> np.ndarray:
    """Return which savings are losses beyond the tolerance. NaN, a failure, counts as a loss."""
    return ~(savings >= -risk.loss_tolerance_EUR - HALF_A_CENT_EUR)


def risk_gradient(risk: Risk, savings: Array, *, softness_EUR: float) -> Array:
    """Return the derivative of the risk measure with respect to each saving.

    It is smoothed as in `tail_weights`. For `chance` it is the derivative of the mean, and ignores
    the limit on losses.
    """
    of_mean = np.full_like(savings, 1 / savings.shape[-1])
    if risk.measure == "cvar":
        of_tail = tail_weights(savings, tail=risk.tail, softness_EUR=softness_EUR)
        return of_mean + risk.tail_weight * (of_tail - of_mean)
    if risk.measure == "regret":  # the worst member is a tail of one
        minus_regret_EUR = savings - _required_perfect_EUR(risk)
        return tail_weights(minus_regret_EUR, tail=0, softness_EUR=softness_EUR)
    return of_mean


def robust_risks(risk: Risk, names: list[str], *, frontier_points: int) -> dict[str, Risk]:
    """Return the risk measure of each robust strategy among `names`, in the order of search.

    If `names` has both `robust-mean` and `robust-cvar`, the strategies of the frontier are added.
    The frontier shows the trade between the mean saving and the CVaR. Its strategies maximise
    `frontier_points` blends of the two, and the CVaR alone.
    """
    measures: tuple[Measure, ...] = ("mean", "cvar", "regret", "chance")
    risks = {
        f"robust-{measure}": replace(risk, measure=measure)
        for measure in measures
        if f"robust-{measure}" in names
    }
    if {"robust-mean", "robust-cvar"} <= risks.keys():
        # The mean is usually far larger than the CVaR, so it dominates a blend unless its weight is
        # small. Cubing, a tuning choice, puts more of the blends at small weights of the mean.
        mean_weights = np.linspace(1, 0, frontier_points + 2)[1:] ** 3
        for tail_weight in 1 - mean_weights:
            if tail_weight != risk.tail_weight:
                blend = replace(risk, measure="cvar", tail_weight=float(tail_weight))
                risks[f"frontier-{tail_weight:.6g}"] = blend
    ordered_names = sorted(risks, key=lambda name: _search_position(risks[name]))
    return {name: risks[name] for name in ordered_names}


def _search_position(risk: Risk) -> float:
    """Return a key that sorts the measures from the mean to the worst case.

    Neighbours in this order have similar optima, so a search can start from the previous result.
    """
    return {"mean": -1, "cvar": risk.tail_weight, "regret": 2, "chance": 3}[risk.measure]
