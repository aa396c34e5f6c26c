"""The building stock: an archetype for each consumer, and how uncertain its envelope is.

An archetype is a consumer's typical building. Each member (one draw of the uncertain inputs) has
its own variant of that building, which `Stock.buildings` returns.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from samplers.buildings.model import Buildings, Climate, Usage, make_buildings
from samplers.core.arrays import Array
from samplers.draws.distributions import EXPECTED_LABEL, Choices, Distribution
from samplers.draws.members import UncertainInput


@dataclass(frozen=True)
class Stock:
    """The consumers' archetypes, their uncertainty, and the climate that they stand in.

    Attributes:
        archetypes: The parameters of a typical building, with a row for each consumer.
        spreads: For each uncertain parameter, a function that takes the archetype's value and
            returns the parameter's distribution.
        usage: How all buildings are used.
        climate: The hourly climate, which spans whole days.
        start_s: The time at which the climate starts.
        states: A row for each state of renovation, with its `probability` and a column of factors
            for each parameter that it changes.
    """

    archetypes: pd.DataFrame
    spreads: Mapping[str, Callable[[float], Distribution]]
    usage: Usage
    climate: Climate
    start_s: float
    states: pd.DataFrame | None = None

    def inputs(self, consumer: str) -> list[UncertainInput]:
        """Return the uncertain inputs of one consumer's building."""
        archetype = self.archetypes.loc[consumer].to_dict()
        inputs = [
            UncertainInput(f"{consumer}.{name}", name, consumer, spread(archetype[name]))
            for name, spread in self.spreads.items()
        ]
        if self.states is not None:
            states = Choices(tuple(self.states.index), tuple(self.states["probability"]))
            inputs.append(
                UncertainInput(f"{consumer}.state", "state", consumer, states, is_category=True)
            )
        return inputs

    def buildings(self, members: pd.DataFrame | None, consumers: list[str]) -> Buildings:
        """Return the members' buildings, ordered by consumer and then by member.

        Without members, return the archetypes themselves.
        """
        archetypes = self.archetypes.loc[consumers]
        parameters: dict[str, Array] = {
            name: archetypes[name].to_numpy(dtype=float)[:, None] for name in archetypes.columns
        }
        if members is None:
            return make_buildings(parameters, self.usage)

        for name in self.spreads:
            columns = [f"{consumer}.{name}" for consumer in consumers]
            parameters[name] = members[columns].to_numpy().T
        for name, factors in self._state_factors(members, consumers).items():
            parameters[name] = parameters[name] * factors
        return make_buildings(parameters, self.usage)

    def _state_factors(self, members: pd.DataFrame, consumers: list[str]) -> dict[str, Array]:
        """Return the drawn states' factors on each parameter, by [consumer, member]."""
        if self.states is None:
            return {}
        drawn_states = members[[f"{consumer}.state" for consumer in consumers]].T
        probabilities = self.states["probability"]
        drawn_factors = {}
        for name, factors in self.states.drop(columns="probability").items():
            # The expected member has no state of its own, and gets the mean factor of all states.
            mean_factor = factors @ probabilities / probabilities.sum()
            factor_of_state = factors.to_dict() | {EXPECTED_LABEL: mean_factor}
            drawn_factors[str(name)] = drawn_states.map(factor_of_state.get).to_numpy(float)
        return drawn_factors
