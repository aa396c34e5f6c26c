"""The decision of a sizing strategy: the sizes of the units and of the store."""

from dataclasses import dataclass
from typing import Self

from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.design import Design
from samplers.core.records import Record

# The value of `search` for the gas-only reference plant, which needs no search.
REFERENCE = "reference"


@dataclass(frozen=True, eq=False)
class SizingDecision(Record):
    """The sizes that a strategy builds, and how close to the optimum they are proven to be."""

    sizes: Sizes
    # The largest possible distance from the optimum, as a share of the yearly cost; NaN if nothing
    # is proven.
    gap: float
    search: str  # how the search ended: as in `Design`, or else `REFERENCE` or `NOT_SOLVED`
    # The commitment (which units are on in each step) that the search found. It is kept only for a
    # design made for the expected year, so that evaluating that year reproduces the search.
    on: Commitment | None = None

    @classmethod
    def from_design(cls, design: Design, *, with_commitment: bool) -> Self:
        """Return a search's result as a decision, and optionally keep its commitment."""
        on = design.best.dispatches[0].on if with_commitment else None
        return cls(design.best.sizes, design.gap, design.search, on)
