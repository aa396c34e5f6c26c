"""The decision of a layout study: an outline, with the sizes of its pipes and of the units.

An outline is the streets that get a pipe, as trees that start at the plants' sites. The units are
the plants and stores. The town is the set of candidate streets and units, which a design refers to
by index.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust.problems.layout.model.graphs import Indices, Mask
from robust.problems.layout.model.outline import Outline, grow_outline
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array
from samplers.core.records import Record
from scenarios.plant.description import STANDING


@dataclass(frozen=True)
class Proof(Record):
    """How close to the optimum a search has proven its result to be, by its own risk measure.

    The values are those of the search's linear model of pipe cost and loss, before the pipes are
    rounded to catalogue sizes. The fields are also columns of the table `designs`.
    """

    linear_EUR: float  # the value of the best outline
    bound_EUR: float  # the value that no outline can exceed
    gap: float  # the bound less the value, as a share of the value


UNPROVEN = Proof(linear_EUR=math.nan, bound_EUR=math.nan, gap=math.nan)


@dataclass(frozen=True, eq=False)
class Design(Record):
    """Everything that gets built. The first four arrays have an entry for each built street."""

    streets: Indices  # indices into the town's streets
    tails: Indices  # the node at which heat enters each street
    through: Mask  # false for a stub, a pipe that ends just short of the street's far node
    pipe_sizes: Indices  # indices into the town's catalogue
    unit_sizes: Array  # for each of the town's units, in MW or MWh; 0 if it is not used
    proof: Proof
    plant: str = STANDING  # the option that the design takes, or else the plant as it stands

    @property
    def key(self) -> bytes:
        """Bytes that are equal for designs that build the same, whatever their proofs."""
        parts = (self.streets, self.tails, self.through, self.pipe_sizes, self.unit_sizes)
        return np.concatenate(parts, dtype=float).tobytes() + self.plant.encode()

    def _by_town_street(self, town: Town, values: NDArray[Any]) -> NDArray[Any]:
        """Return values of the design's streets at their places in the town, and 0 elsewhere."""
        by_street = np.zeros(len(town.streets), values.dtype)
        by_street[self.streets] = values
        return by_street

    def outline(self, town: Town, roots: Indices | None = None) -> Outline:
        """Return the design's outline, with trees that start at `roots`, by default the sites."""
        return grow_outline(
            town.streets.ends,
            built=self._by_town_street(town, np.ones(len(self.streets), bool)),
            through=self._by_town_street(town, self.through),
            tails=self._by_town_street(town, self.tails),
            roots=town.site_nodes if roots is None else roots,
        )

    def pipe_sizes_along(self, town: Town, outline: Outline) -> Indices:
        """Return the pipe sizes by position in an outline of this design."""
        return np.asarray(self._by_town_street(town, self.pipe_sizes)[outline.streets])


def empty_design(town: Town) -> Design:
    """Return the design that builds no network."""
    no_streets = np.zeros(0, np.intp)
    return Design(
        streets=no_streets,
        tails=no_streets,
        through=np.zeros(0, bool),
        pipe_sizes=no_streets,
        unit_sizes=np.zeros(len(town.supply.units)),
        proof=Proof(linear_EUR=0.0, bound_EUR=math.nan, gap=math.nan),
        plant=town.supply.plant,
    )
