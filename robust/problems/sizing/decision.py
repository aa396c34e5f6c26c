"""The decision of a sizing strategy: the sizes of the units and stores, and any option."""

import math
from dataclasses import dataclass
from typing import Self

from robust.problems.sizing.model.plant import Commitment, Plant
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.design import Design
from samplers.core.records import Record
from scenarios.plant.description import STANDING

# The values of `search` for the plant that stands and for an option as it is, which need no search.
REFERENCE = "reference"
OPTION = "option"


@dataclass(frozen=True, eq=False)
class SizingDecision(Record):
    """The sizes that a strategy builds, and how close to the optimum they are proven to be."""

    sizes: Sizes
    # The largest possible distance from the optimum, as a share of the yearly cost; NaN if nothing
    # is proven.
    gap: float
    search: str  # how the search ended: as in `Design`, `REFERENCE`, `OPTION` or `NOT_SOLVED`
    # The commitment (which units are on in each step) that the search found. It is kept only for a
    # design made for the expected year, so that evaluating that year reproduces the search.
    on: Commitment | None = None
    plant: str = STANDING  # the option to whose plant the sizes belong

    @classmethod
    def from_design(cls, design: Design, plant: str, *, with_commitment: bool) -> Self:
        """Return a search's result as a decision, and optionally keep its commitment."""
        on = design.best.dispatches[0].on if with_commitment else None
        return cls(design.best.sizes, design.gap, design.search, on, plant)

    @classmethod
    def as_given(cls, plant: Plant) -> Self:
        """Return the decision to keep what stands, or to take an option and build no more."""
        search = REFERENCE if plant.name == STANDING else OPTION
        return cls(plant.reference, math.nan, search, plant=plant.name)

    def builds_the_same(self, other: "SizingDecision") -> bool:
        """Return whether both decisions come to the very same plant."""
        return self.plant == other.plant and self.sizes.equals(other.sizes)
