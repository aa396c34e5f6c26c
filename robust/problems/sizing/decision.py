"""The decision of a sizing strategy."""

from dataclasses import dataclass
from typing import Self

from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.search.design import Design
from samplers.core.records import Record

REFERENCE = "reference"  # the `search` of gas alone, which is not searched for


@dataclass(frozen=True, eq=False)
class SizingDecision(Record):
    """The sizes that a strategy builds, and how well they are proven."""

    sizes: Sizes
    gap: float  # as a share of the yearly cost; NaN if nothing is proven
    search: str  # how the search ended: as in `Design`, or else `REFERENCE` or `NOT_SOLVED`
    # Only a design for the expected year has this: the commitment that meets the limits there.
    on: Commitment | None = None

    @classmethod
    def from_design(cls, design: Design, *, with_commitment: bool) -> Self:
        """Return a search's result as a decision, with its first member's commitment if asked."""
        on = design.best.dispatches[0].on if with_commitment else None
        return cls(design.best.sizes, design.gap, design.search, on)
