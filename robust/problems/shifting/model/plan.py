"""The decision of a shifting study: the consumers' shifts and what is added to the plant.

A *shift* is the time by which a consumer starts its heating earlier than usual.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.records import Record
from scenarios.plant.description import STANDING

# How much earlier each consumer starts, by [..., consumer], in steps of `shifting.step_min`.
Shifts: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Plan(Record):
    """A shift for each consumer on each typical day, and what is built, such as a store."""

    shifts: Shifts  # by [day, consumer]
    added: Array  # by each of the plant's `Site.additions`
    plant: str = STANDING  # or the name of the option that is taken
    cut_short: bool = False  # whether the time limit ended the search for this plan

    @property
    def key(self) -> tuple[bytes, bytes, str]:
        """A hashable value that is equal for plans with the same shifts and the same plant."""
        return self.shifts.tobytes(), self.added.tobytes(), self.plant
