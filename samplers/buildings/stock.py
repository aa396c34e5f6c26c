"""The building stock: an archetype for each consumer, and how uncertain its envelope is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from samplers.buildings.model import Buildings, Climate, Usage, make_buildings
from samplers.core.arrays import Array
from samplers.draws.distributions import EXPECTED, Choices, Distribution
from samplers.draws.members import UncertainInput


@dataclass(frozen=True)
class Stock:
    archetypes: pd.DataFrame  # by consumer
    spreads: Mapping[
        str, Callable[[float], Distribution]
    ]  # by parameter, from the archetype's value
    usage: Usage
    climate: Climate
    start_s: float  # of the climate, which spans whole days
    states: pd.DataFrame | None = None  # by state: its `probability`, and factors by parameter

    def inputs(self, consumer: str) -> list[UncertainInput]:
        given = self.archetypes.loc[consumer].to_dict()
        inputs = [
            UncertainInput(f"{consumer}.{name}", name, consumer, law(given[name]))
            for name, law in self.spreads.items()
        ]
        if self.states is not None:
            states = Choices(tuple(self.states.index), tuple(self.states["probability"]))
            inputs.append(
                UncertainInput(f"{consumer}.state", "state", consumer, states, is_category=True)
            )
        return inputs

    def buildings(self, members: pd.DataFrame | None, consumers: list[str]) -> Buildings:
        """By consumer, then member. With no members, the archetypes themselves."""
        rows = self.archetypes.loc[consumers]
        parameters: dict[str, Array] = {
            name: rows[name].to_numpy(dtype=float)[:, None] for name in rows.columns
        }
        if members is not None:
            for name in self.spreads:
                parameters[name] = members[[f"{c}.{name}" for c in consumers]].to_numpy().T
        if members is not None and self.states is not None:
            drawn, shares = members[[f"{c}.state" for c in consumers]].T, self.states["probability"]
            for column, factors in self.states.drop(columns="probability").items():
                by_state = factors.to_dict() | {EXPECTED: factors @ shares / shares.sum()}
                parameters[str(column)] = parameters[str(column)] * drawn.map(
                    by_state.get
                ).to_numpy(float)
        return make_buildings(parameters, self.usage)
