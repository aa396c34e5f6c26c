"""The decision of a shifting study: the consumers' shifts and the size of the store.

A *shift* is the time by which a consumer starts its heating earlier than usual.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.core.records import Record

# How much earlier each consumer starts, by [..., consumer], in steps of `shifting.step_min`.
Shifts: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Plan(Record):
    """A shift for each consumer on each typical day, and the size of the heat store."""

    shifts: Shifts  # by [day, consumer]
    store_MWh: float
    cut_short: bool = False  # whether the time limit ended the search for this plan

    @property
    def key(self) -> tuple[bytes, float]:
        """A hashable value that is equal for plans with the same shifts and the same store."""
        return self.shifts.tobytes(), self.store_MWh
