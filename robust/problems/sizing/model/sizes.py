"""The sizes of a plant's units and of its store."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from samplers.core.arrays import Array
from samplers.core.records import Record

# The indices in `Sizes.vector`, and in any array that goes with it, such as the sizes' prices.
UNITS = slice(None, -2)
STORAGE_ENERGY = -2
STORAGE_POWER = -1


@dataclass(frozen=True, eq=False)
class Sizes(Record):
    """The size of each unit and of the store.

    Use the properties to read a size. The `vector` is for code that treats all sizes alike, such as
    linear programs and result tables.
    """

    vector: Array  # each unit's MW, then the store's MWh, then the store's MW

    @classmethod
    def of(cls, units_MW: ArrayLike, *, storage_MWh: float, storage_MW: float) -> Self:
        """Return the sizes of a plant with these units and this store."""
        return cls(np.append(np.asarray(units_MW, float), [storage_MWh, storage_MW]))

    @property
    def units_MW(self) -> Array:
        """The heat that each unit can deliver, in the order of `Plant.units`."""
        return self.vector[UNITS]

    @property
    def storage_MWh(self) -> float:
        """The heat that the store can hold."""
        return float(self.vector[STORAGE_ENERGY])

    @property
    def storage_MW(self) -> float:
        """The power at which the store can be charged or discharged."""
        return float(self.vector[STORAGE_POWER])

    def with_storage_MWh(self, storage_MWh: float) -> Self:
        """Return a copy of the sizes in which the store holds this much heat."""
        return self.of(self.units_MW, storage_MWh=storage_MWh, storage_MW=self.storage_MW)

    def clip(self, smallest: "Sizes", largest: "Sizes") -> "Sizes":
        """Return the nearest sizes that lie within these bounds."""
        return Sizes(np.clip(self.vector, smallest.vector, largest.vector))

    def equals(self, other: "Sizes") -> bool:
        """Return whether all sizes are exactly those of the other plant."""
        return np.array_equal(self.vector, other.vector)
