"""The heat demand of each member."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, interpolation_matrix, time_grid
from samplers.core.units import DAY_S, HOUR_S, J_PER_MWH, QUARTER_HOUR_S, YEAR_S
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import HOT_WATER, UncertainInput, in_batches
from samplers.draws.noise import Noise

_NOISE_SEED, _WATER_SEED = "demand_noise_seed", "hot_water_noise_seed"
_SHIFT, _OWN = "demand_shift_h", "demand_member"
_VALUES_AT_ONCE = 2_000_000


class Scaling(Protocol):
    inputs: list[UncertainInput]

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        """Members' space heating over the expected, by [time, consumer, member]."""


class Demand(NamedTuple):
    """Linear between the times. Columns are each consumer's space heating, then its hot water."""

    time_s: Array
    power_W: Array  # [time, column, member]


class Error(Protocol):
    """Of a forecast for one day, which is known by its start."""

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Members' space heating over the expected, by [time, member]."""


@dataclass(frozen=True)
class HotWaterSpread:
    consumers: Sequence[str] = ()
    level: Distribution | None = None
    noise: Noise | None = None

    @property
    def inputs(self) -> list[UncertainInput]:
        consumers = self.consumers if self.level else ()
        levels = [
            UncertainInput(f"{c}.hot_water_level", HOT_WATER, c, self.level) for c in consumers
        ]
        return levels + ([UncertainInput(_WATER_SEED, HOT_WATER, None, None)] if self.noise else [])

    def factor(self, members: pd.DataFrame) -> Array:
        """By [consumer, member]."""
        if self.level is None:
            return np.ones((1, len(members)))
        return members[[f"{c}.hot_water_level" for c in self.consumers]].to_numpy(float).T


@dataclass(frozen=True)
class DemandEnsemble:
    """The expected demand, or the user's own members: scaled, shifted, and never below zero."""

    space_heating_W: Series
    hot_water_W: Series | None = None
    scaling: Scaling | None = None
    noise: Noise | None = None  # as a share of the expected space heating
    error: Error | None = None
    shift_h: Distribution | None = None  # later, if above 0
    hot_water: HotWaterSpread = field(default_factory=HotWaterSpread)
    own_W: Mapping[str, Series] = field(default_factory=dict)  # space heating, by label

    @property
    def inputs(self) -> list[UncertainInput]:
        """Those of `error` apart."""
        inputs = [*(self.scaling.inputs if self.scaling else [])]
        if self.noise:
            inputs.append(UncertainInput(_NOISE_SEED, "noise", None, None))
        if self.shift_h:
            inputs.append(UncertainInput(_SHIFT, "timing", None, self.shift_h))
        if self.own_W:
            labels = Choices(tuple(self.own_W))
            inputs.append(UncertainInput(_OWN, _OWN, None, labels, is_category=True, held_out=True))
        return inputs + self.hot_water.inputs

    @property
    def certain(self) -> "DemandEnsemble":
        return DemandEnsemble(self.space_heating_W, self.hot_water_W)

    def _factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        if self.scaling:
            return self.scaling.factor(members, time_s, expected_W)
        return np.ones((*expected_W.shape, len(members)))

    def _sources(self, members: pd.DataFrame) -> list[Series]:
        """Each member's space heating before it is scaled, or one for all."""
        if not self.own_W:
            return [self.space_heating_W]
        return [self.own_W.get(label, self.space_heating_W) for label in members[_OWN]]

    def between(
        self, members: pd.DataFrame, start_s: float, end_s: float, *, anchor_s: float
    ) -> Demand:
        """A member's noise is fixed by its seed and the anchor, which is the start of its day."""
        sources = self._sources(members)
        series = [*sources, *([self.hot_water_W] if self.hot_water_W else [])]
        knots = [item.around(start_s, end_s).middles_s for item in series]
        if self.noise or self.hot_water.noise or self.shift_h:
            span_s = min(start_s, anchor_s), max(end_s, anchor_s)
            knots.append(time_grid(*span_s, step_s=QUARTER_HOUR_S, anchor_s=anchor_s))
        time_s = np.unique(np.concatenate(knots))
        shifts_s = members[_SHIFT].to_numpy() * HOUR_S if self.shift_h else np.zeros(1)

        def given_W(own: Sequence[Series]) -> Array:
            pairs = islice(zip(cycle(own), cycle(shifts_s)), max(len(own), len(shifts_s)))
            return np.stack([one.demand_at(time_s - shift_s) for one, shift_s in pairs], axis=-1)

        def noisy(factor: Array, noise: Noise | None, column: str) -> Array:
            if noise is None:
                return np.maximum(factor, 0)
            noise_s, paths = noise.paths(
                members[column],
                columns=self.space_heating_W.values.shape[1],
                start_s=start_s,
                end_s=end_s,
                anchor_s=anchor_s,
            )
            return np.asarray(
                np.maximum(factor + apply_matrix(interpolation_matrix(noise_s, time_s), paths), 0)
            )

        factor = self._factor(members, time_s, self.space_heating_W.demand_at(time_s))
        if self.error:
            factor = factor * self.error.factor(members, time_s, anchor_s)[:, None]
        heating_W = given_W(sources) * noisy(factor, self.noise, _NOISE_SEED)
        if self.hot_water_W is None:
            return Demand(time_s, heating_W)
        factor = noisy(self.hot_water.factor(members), self.hot_water.noise, _WATER_SEED)
        return Demand(
            time_s, np.concatenate([heating_W, given_W([self.hot_water_W]) * factor], axis=1)
        )

    def annual_MWh(self, members: pd.DataFrame) -> Array:
        """Without noise and forecast errors. A series that is not a year is scaled to 365 days."""
        at_once = 1 if self.own_W else max(_VALUES_AT_ONCE // self.space_heating_W.values.size, 1)
        sums_J = []
        for part in in_batches(members, at_once):
            (heating,) = self._sources(part)
            expected_J = heating.values * _seconds_a_year(heating)[:, None]
            factor = np.maximum(self._factor(part, heating.middles_s, heating.values), 0)
            sums_J += [np.sum(expected_J * factor[:, :, i]) for i in range(len(part))]
        annual_J = np.array(sums_J)
        if water := self.hot_water_W:
            water_J = (water.values * _seconds_a_year(water)[:, None]).sum(axis=0)
            annual_J += (water_J[:, None] * self.hot_water.factor(members)).sum(axis=0)
        return annual_J / J_PER_MWH


def _seconds_a_year(series: Series) -> Array:
    seconds = np.diff(series.edges_s)
    is_one_year = YEAR_S <= seconds.sum() <= YEAR_S + DAY_S
    return seconds if is_one_year else seconds * (YEAR_S / seconds.sum())
