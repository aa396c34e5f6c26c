"""The heat demand of each member."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from samplers.members import UncertainInput, in_parts
from samplers.noise import Noise
from samplers.series import Array, Series, apply, interpolation
from samplers.units import DAY_S, J_PER_MWH, YEAR_S

_NOISE_SEED = "demand_noise_seed"
_VALUES_AT_ONCE = 2_000_000


class Scaling(Protocol):
    inputs: list[UncertainInput]

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        """Members' space heating over the expected, by [time, consumer, member]."""


class Demand(NamedTuple):
    """Linear between the times. Columns are each consumer's space heating, then its hot water."""

    time_s: Array
    power_W: Array  # [time, column, member]


@dataclass(frozen=True)
class DemandEnsemble:
    """Space heating is scaled and noisy, and never below zero. Hot water is certain."""

    space_heating_W: Series
    hot_water_W: Series | None = None
    scaling: Scaling | None = None
    noise: Noise | None = None  # as a share of the expected space heating

    @property
    def inputs(self) -> list[UncertainInput]:
        noise = [UncertainInput(_NOISE_SEED, "noise", None, None)] if self.noise else []
        return [*(self.scaling.inputs if self.scaling else []), *noise]

    def _factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        if self.scaling:
            return self.scaling.factor(members, time_s, expected_W)
        return np.ones((*expected_W.shape, len(members)))

    def between(
        self, members: pd.DataFrame, start_s: float, end_s: float, *, anchor_s: float
    ) -> Demand:
        """A member's noise is fixed by its seed and the anchor, which is the start of its day."""
        series = [item for item in (self.space_heating_W, self.hot_water_W) if item]
        knots = [item.around(start_s, end_s).middles_s for item in series]
        if self.noise:
            noise_s, noise = self.noise.paths(
                members[_NOISE_SEED],
                columns=self.space_heating_W.values.shape[1],
                start_s=start_s,
                end_s=end_s,
                anchor_s=anchor_s,
            )
            knots.append(noise_s)
        time_s = np.unique(np.concatenate(knots))
        expected_W = self.space_heating_W.demand_at(time_s)
        factor = self._factor(members, time_s, expected_W)
        if self.noise:
            factor += apply(interpolation(noise_s, time_s), noise)
        heating_W = expected_W[:, :, None] * np.maximum(factor, 0)
        if self.hot_water_W is None:
            return Demand(time_s, heating_W)
        water_W = np.broadcast_to(self.hot_water_W.demand_at(time_s)[:, :, None], heating_W.shape)
        return Demand(time_s, np.concatenate([heating_W, water_W], axis=1))

    def annual_MWh(self, members: pd.DataFrame) -> Array:
        """Without noise. A series of another length than a year is scaled to 365 days."""
        heating = self.space_heating_W
        expected_J = heating.values * _seconds_a_year(heating)[:, None]
        at_once = max(_VALUES_AT_ONCE // expected_J.size, 1)
        sums_J = []
        for part in in_parts(members, at_once):
            factor = np.maximum(self._factor(part, heating.middles_s, heating.values), 0)
            sums_J += [np.sum(expected_J * factor[:, :, i]) for i in range(len(part))]
        annual_J = np.array(sums_J)
        if self.hot_water_W:
            annual_J += np.sum(self.hot_water_W.values.sum(1) * _seconds_a_year(self.hot_water_W))
        return annual_J / J_PER_MWH


def _seconds_a_year(series: Series) -> Array:
    seconds = np.diff(series.edges_s)
    is_one_year = YEAR_S <= seconds.sum() <= YEAR_S + DAY_S
    return seconds if is_one_year else seconds * (YEAR_S / seconds.sum())
