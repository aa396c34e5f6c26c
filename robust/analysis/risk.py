"""Risk measures, for every problem. Savings lie along the last axis, and more is better."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from samplers.core.arrays import Array
from scenarios.study.risk import Measure, RiskSection

HALF_A_CENT_EUR = 0.005  # less than this is neither a loss nor a gain
_BISECTIONS = 40


def cvar(savings: Array, *, tail: float = 0.1) -> Array:
    """Mean of the worst `tail` share of the savings; the member on the edge counts in part."""
    count = savings.shape[-1]
    weights = np.clip(tail * count - np.arange(count), 0, 1)
    return np.asarray((np.sort(savings) * weights).sum(axis=-1) / weights.sum())


def tail_weights(savings: Array, *, tail: float, softness_EUR: float) -> Array:
    """The slope of `cvar` by each saving, with the tail's edge blurred so that it has no jumps."""
    wanted = max(tail * savings.shape[-1], 1.0)
    low = savings.min(axis=-1, keepdims=True) - 40 * softness_EUR
    high = savings.max(axis=-1, keepdims=True) + 40 * softness_EUR
    for _ in range(_BISECTIONS):
        edge = (low + high) / 2
        inside = 1 + np.tanh((edge - savings) / (2 * softness_EUR))
        too_many = inside.sum(axis=-1, keepdims=True) > 2 * wanted
        low, high = np.where(too_many, low, edge), np.where(too_many, edge, high)
    return np.asarray(inside / inside.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Risk:
    """What one decision for a whole ensemble is to maximise.

    `measure` is `mean`, `cvar` (the mean of the worst `tail`, blended with the mean by
    `tail_weight`), `regret` (the least greatest regret against `perfect_EUR`, each member's best
    saving) or `chance` (the mean, with at most `max_loss_probability` of the members losing more
    than `loss_tolerance_EUR`).
    """

    measure: Measure = "mean"
    tail: float = 0.1
    tail_weight: float = 1.0
    loss_tolerance_EUR: float = 0.0
    max_loss_probability: float = 0.05
    perfect_EUR: Array | None = None

    def value(self, savings_EUR: Any) -> Array:
        """The measure of one saving for each member. Past the limit of `chance` it is -inf."""
        savings = np.asarray(savings_EUR, dtype=float)
        mean = savings.mean(axis=-1)
        if self.measure == "cvar":
            return np.asarray(mean + self.tail_weight * (cvar(savings, tail=self.tail) - mean))
        if self.measure == "regret":
            return np.asarray((savings - required_perfect_EUR(self)).min(axis=-1))
        if self.measure == "chance":
            allowed = allowed_losses(self, savings.shape[-1])
            return np.where(is_loss(self, savings).sum(axis=-1) <= allowed, mean, -np.inf)
        return np.asarray(mean)

    def add_objective(self, model: Any, savings: Sequence[Any]) -> None:
        """Make a Pyomo model maximise the measure of these expressions, one for each member."""
        from robust.analysis.risk_in_pyomo import add_objective

        add_objective(self, model, list(savings))


def risk_of(section: RiskSection) -> Risk:
    return Risk(**section.model_dump(include=set(Risk.__dataclass_fields__)))


def required_perfect_EUR(risk: Risk) -> Array:
    if risk.perfect_EUR is None:
        raise ValueError("regret needs each member's best saving, perfect_EUR")
    return risk.perfect_EUR


def is_loss(risk: Risk, savings: Array) -> "np.ndarray":
    """A member that failed, and so has no saving, counts as one."""
    return ~(savings >= -risk.loss_tolerance_EUR - HALF_A_CENT_EUR)


def allowed_losses(risk: Risk, members: int) -> int:
    return math.floor(risk.max_loss_probability * members + 1e-9)


def slopes(risk: Risk, savings: Array, *, softness_EUR: float) -> Array:
    """Of the smoothed measure by each saving. For `chance` they are those of its mean."""
    even = np.full_like(savings, 1 / savings.shape[-1])
    if risk.measure == "cvar":
        tail = tail_weights(savings, tail=risk.tail, softness_EUR=softness_EUR)
        return even + risk.tail_weight * (tail - even)
    if risk.measure == "regret":
        return tail_weights(savings - required_perfect_EUR(risk), tail=0, softness_EUR=softness_EUR)
    return even


def robust_risks(risk: Risk, names: list[str], *, frontier_points: int) -> dict[str, Risk]:
    """By name, the robust strategies among `names`, and the frontier's blends between them."""
    measures: tuple[Measure, ...] = ("mean", "cvar", "regret", "chance")
    named = {f"robust-{measure}": replace(risk, measure=measure) for measure in measures}
    named = {name: one for name, one in named.items() if name in names}
    if {"robust-mean", "robust-cvar"} <= named.keys():
        # Closer near the tail's end, since the mean is as a rule the far larger of the two.
        for weight in 1 - np.linspace(1, 0, frontier_points + 2)[1:] ** 3:
            if weight != risk.tail_weight:
                blend = replace(risk, measure="cvar", tail_weight=float(weight))
                named[f"frontier-{weight:.6g}"] = blend
    # From the mean towards the tail, so that each search can start near its end.
    order = {"mean": -1, "regret": 2, "chance": 3}
    return dict(
        sorted(named.items(), key=lambda item: order.get(item[1].measure, item[1].tail_weight))
    )
