"""The sizes of a plant's units and of its stores."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from samplers.core.arrays import Array
from samplers.core.records import Record


@dataclass(frozen=True, eq=False)
class Sizes(Record):
    """The size of each unit and of each store. A plant without a store has one of no size.

    Use the properties to read a size. The `vector` is for code that treats all sizes alike, such as
    linear programs.
    """

    vector: Array  # each unit's MW, then each store's MWh, then each store's MW
    store_count: int = 1

    @classmethod
    def of(cls, units_MW: ArrayLike, *, storage_MWh: ArrayLike, storage_MW: ArrayLike) -> Self:
        """Return the sizes of a plant with these units, and with one store or a list of them."""
        parts = [np.ravel(sizes) for sizes in (units_MW, storage_MWh, storage_MW)]
        return cls(np.concatenate(parts, dtype=float), len(parts[1]))

    @property
    def first_store(self) -> int:
        """The index in `vector` of the first store's MWh. Only its cost can have segments."""
        return len(self.vector) - 2 * self.store_count

    @property
    def units_MW(self) -> Array:
        """The heat that each unit can deliver."""
        return self.vector[: self.first_store]

    @property
    def stores_MWh(self) -> Array:
        """The heat that each store can hold."""
        return self.vector[self.first_store : -self.store_count]

    @property
    def stores_MW(self) -> Array:
        """The greatest power at which each store can be charged or discharged."""
        return self.vector[-self.store_count :]

    @property
    def storage_MWh(self) -> float:
        """The heat that all stores can hold together."""
        return float(self.stores_MWh.sum())

    @property
    def storage_MW(self) -> float:
        """The power of all stores together."""
        return float(self.stores_MW.sum())

    def with_vector(self, vector: ArrayLike) -> Self:
        """Return other sizes of the same plant."""
        return replace(self, vector=np.asarray(vector, float))

    def with_size(self, index: int | slice, size: ArrayLike) -> Self:
        """Return a copy of the sizes with another entry of `vector`, or with several."""
        vector = self.vector.copy()
        vector[index] = size
        return self.with_vector(vector)

    def with_units_MW(self, units_MW: ArrayLike) -> Self:
        """Return a copy of the sizes with other units."""
        return self.with_size(slice(self.first_store), units_MW)

    def with_storage_MWh(self, storage_MWh: float) -> Self:
        """Return a copy of the sizes in which the first store holds this much heat."""
        return self.with_size(self.first_store, storage_MWh)

    def clip(self, smallest: "Sizes", largest: "Sizes") -> Self:
        """Return the nearest sizes that lie within these bounds."""
        return self.with_vector(np.clip(self.vector, smallest.vector, largest.vector))

    def equals(self, other: "Sizes") -> bool:
        """Return whether all sizes are exactly those of the other plant."""
        return np.array_equal(self.vector, other.vector)
