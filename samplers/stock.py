"""The building stock: an archetype for each consumer, and how uncertain its envelope is."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from samplers.buildings import Buildings, Climate, Usage, make_buildings
from samplers.distributions import Distribution, Shape
from samplers.members import UncertainInput
from samplers.series import Array


@dataclass(frozen=True)
class Stock:
    archetypes: pd.DataFrame  # by consumer
    spreads: Mapping[str, tuple[Shape, float]]  # by parameter: shape and coefficient of variation
    usage: Usage
    climate: Climate
    start_s: float  # of the climate, which spans whole days

    def inputs(self, consumer: str) -> list[UncertainInput]:
        means = self.archetypes.loc[consumer].to_dict()
        return [
            UncertainInput(
                f"{consumer}.{name}",
                name,
                consumer,
                Distribution(shape, means[name], cv * means[name], positive=True),
            )
            for name, (shape, cv) in self.spreads.items()
        ]

    def buildings(self, members: pd.DataFrame | None, consumers: list[str]) -> Buildings:
        """By consumer, then member. With no members, the archetypes themselves."""
        rows = self.archetypes.loc[consumers]
        parameters: dict[str, Array] = {
            name: rows[name].to_numpy(dtype=float)[:, None] for name in rows.columns
        }
        if members is not None:
            for name in self.spreads:
                parameters[name] = members[[f"{c}.{name}" for c in consumers]].to_numpy().T
        return make_buildings(parameters, self.usage)
