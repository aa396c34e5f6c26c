"""A plan: the decision of the dispatch problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from robust.plant.dispatch.result import Dispatch
from robust.plant.recourse.following import Setpoints
from samplers.core.arrays import Array
from samplers.core.records import Record


@dataclass(frozen=True, eq=False)
class Plan(Record):
    """What each unit and store is to do in each step.

    Attributes:
        output_MW: Each unit's heat, by [unit, step].
        discharge_MW: Each store's heat, by [store, step]. It is negative in charging.
        level_MWh: The heat that each store is expected to hold after each step, by [store, step].
        method: The method of the dispatch from which the plan comes.
        gap: The share by which the plan may cost more than the best one, for the member (the draw
            of the uncertain inputs) that it was made for. It is NaN if nothing is proven.
        is_reference: Whether the plan stands for `reference`, which has no stores and meets each
            load at the least cost. Its outputs then only show how it meets the expected load.
    """

    output_MW: Array
    discharge_MW: Array
    level_MWh: Array
    method: str
    gap: float = math.nan
    is_reference: bool = False

    @classmethod
    def each_of(cls, dispatch: Dispatch) -> list[Self]:
        """Return the plan that repeats a least-cost dispatch, for each of its members."""
        gaps = relative_gaps(dispatch)
        return [
            cls(
                dispatch.output_MW[..., member],
                dispatch.discharge_MW[..., member],
                dispatch.level_MWh[..., member],
                dispatch.method,
                float(gap),
            )
            for member, gap in enumerate(gaps)
        ]


def relative_gaps(dispatch: Dispatch) -> Array:
    """Return each member's gap as a share of its cost."""
    cost_EUR = np.abs(dispatch.cost_EUR)
    return np.divide(dispatch.gap_EUR, cost_EUR, out=np.zeros_like(cost_EUR), where=cost_EUR > 0)


def setpoints_of(plans: Sequence[Plan]) -> Setpoints:
    """Return the setpoints that give each member its own plan, or one plan to all."""
    output_MW = np.stack([plan.output_MW for plan in plans], axis=-1)
    return Setpoints(output_MW, np.stack([plan.discharge_MW for plan in plans], axis=-1))
