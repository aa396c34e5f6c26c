"""The decision of the seasonal problem: a design, which sizes every plant, store and pipe."""

from dataclasses import dataclass

from samplers.core.arrays import Array
from samplers.core.records import Record


@dataclass(frozen=True, eq=False)
class SeasonalDecision(Record):
    """A design, and whether the search that found it has converged."""

    design: Array  # laid out as `model.system` describes
    is_settled: bool = True  # false if the time limit, the round limit or the solver stopped it
    option: str = ""  # the option whose plant the design belongs to, if any
