"""The heat demand of each member (one draw of the uncertain inputs).

`members` is always a table with a row for each member and a column for each uncertain input.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, apply_matrix, interpolation_matrix, time_grid
from samplers.core.units import DAY_S, HOUR_S, J_PER_MWH, QUARTER_HOUR_S, YEAR_S
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.members import HOT_WATER, UncertainInput, in_batches
from samplers.draws.noise import Noise

# Columns of the members' table.
_NOISE_SEED = "demand_noise_seed"
_HOT_WATER_SEED = "hot_water_noise_seed"
_SHIFT = "demand_shift_h"
_USER_MEMBER = "demand_member"

_VALUES_AT_ONCE = 2_000_000  # limits a batch in `annual_MWh` to about 16 MB for each array


class Scaling(Protocol):
    """A method by which uncertain buildings scale the expected space heating."""

    inputs: list[UncertainInput]

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        """Return the ratio of members' to expected space heating, by [time, consumer, member].

        `expected_W` is by [time, consumer].
        """


class ForecastError(Protocol):
    """The error of one day's forecast, which all consumers share."""

    def factor(self, members: pd.DataFrame, time_s: Array, anchor_s: float) -> Array:
        """Return the ratio of members' to expected space heating, by [time, member].

        `anchor_s` is the start of the day.
        """


class Demand(NamedTuple):
    """The members' demand, which is linear between the times.

    The columns are each consumer's space heating, and then each consumer's hot water, if any.
    """

    time_s: Array
    power_W: Array  # by [time, column, member]


@dataclass(frozen=True)
class HotWaterSpread:
    """The uncertainty of hot water: a constant factor for each consumer (`level`), and noise."""

    consumers: Sequence[str] = ()
    level: Distribution | None = None
    noise: Noise | None = None

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs of hot water."""
        inputs = []
        if self.level:
            inputs += [
                UncertainInput(f"{consumer}.hot_water_level", HOT_WATER, consumer, self.level)
                for consumer in self.consumers
            ]
        if self.noise:
            inputs.append(UncertainInput(_HOT_WATER_SEED, HOT_WATER, None, None))
        return inputs

    def factor(self, members: pd.DataFrame) -> Array:
        """Return the ratio of members' to expected hot water, by [consumer or 1, member]."""
        if self.level is None:
            return np.ones((1, len(members)))
        columns = [f"{consumer}.hot_water_level" for consumer in self.consumers]
        return members[columns].to_numpy(float).T


@dataclass(frozen=True)
class DemandEnsemble:
    """The expected demand, and the ways in which a member's demand differs from it.

        space heating = base(time - shift) * max(scaling * error + noise, 0)

    The base is the expected demand, or one of the series in `user_members_W`. `scaling` stands for
    uncertain buildings, and `error` for the error of a forecast. Hot water has the same shift in
    time, but its own factor and noise.
    """

    space_heating_W: Series
    hot_water_W: Series | None = None
    scaling: Scaling | None = None
    noise: Noise | None = None  # as a share of the expected space heating
    error: ForecastError | None = None
    shift_h: Distribution | None = None  # a positive shift delays the demand
    hot_water: HotWaterSpread = field(default_factory=HotWaterSpread)
    # Alternative series of space heating that the user supplied, keyed by their labels.
    user_members_W: Mapping[str, Series] = field(default_factory=dict)

    @property
    def inputs(self) -> list[UncertainInput]:
        """The uncertain inputs of the demand, except for those of `error`."""
        inputs = list(self.scaling.inputs) if self.scaling else []
        if self.noise:
            inputs.append(UncertainInput(_NOISE_SEED, "noise", None, None))
        if self.shift_h:
            inputs.append(UncertainInput(_SHIFT, "timing", None, self.shift_h))
        if self.user_members_W:
            labels = Choices(tuple(self.user_members_W))
            inputs.append(
                UncertainInput(
                    _USER_MEMBER, _USER_MEMBER, None, labels, is_category=True, held_out=True
                )
            )
        return inputs + self.hot_water.inputs

    @property
    def without_uncertainty(self) -> "DemandEnsemble":
        """The same expected demand without any uncertainty."""
        return DemandEnsemble(self.space_heating_W, self.hot_water_W)

    def _scaling_factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        if self.scaling:
            return self.scaling.factor(members, time_s, expected_W)
        return np.ones((*expected_W.shape, len(members)))

    def _bases(self, members: pd.DataFrame) -> list[Series]:
        """Return each member's space heating before it is scaled, or one series for all."""
        if not self.user_members_W:
            return [self.space_heating_W]
        return [
            self.user_members_W.get(label, self.space_heating_W) for label in members[_USER_MEMBER]
        ]

    def _knots_s(self, bases: list[Series], start_s: float, end_s: float, anchor_s: float) -> Array:
        """Return the times between which the members' demand is taken to be linear."""
        all_series = [*bases, self.hot_water_W] if self.hot_water_W else bases
        knots_s = [series.around(start_s, end_s).middles_s for series in all_series]
        if self.noise or self.hot_water.noise or self.shift_h:
            first_s = min(start_s, anchor_s)
            last_s = max(end_s, anchor_s)
            knots_s.append(time_grid(first_s, last_s, step_s=QUARTER_HOUR_S, anchor_s=anchor_s))
        return np.unique(np.concatenate(knots_s))

    def between(
        self, members: pd.DataFrame, start_s: float, end_s: float, *, anchor_s: float
    ) -> Demand:
        """Return the members' demand over a span.

        A member's noise is fixed by its seed and by `anchor_s`, which is the start of its day.
        """
        bases = self._bases(members)
        time_s = self._knots_s(bases, start_s, end_s, anchor_s)
        shifts_s = members[_SHIFT].to_numpy() * HOUR_S if self.shift_h else np.zeros(1)

        def add_noise(factor: Array, noise: Noise | None, seed_column: str) -> Array:
            """Return a factor with the members' noise added, and cut at zero."""
            if noise is not None:
                noise_s, paths = noise.paths(
                    members[seed_column],
                    columns=self.space_heating_W.values.shape[1],
                    start_s=start_s,
                    end_s=end_s,
                    anchor_s=anchor_s,
                )
                factor = factor + apply_matrix(interpolation_matrix(noise_s, time_s), paths)
            return np.maximum(factor, 0)

        factor = self._scaling_factor(members, time_s, self.space_heating_W.demand_at(time_s))
        if self.error:
            factor = factor * self.error.factor(members, time_s, anchor_s)[:, None]
        heating_W = _shifted_W(bases, time_s, shifts_s) * add_noise(factor, self.noise, _NOISE_SEED)
        if self.hot_water_W is None:
            return Demand(time_s, heating_W)

        factor = add_noise(self.hot_water.factor(members), self.hot_water.noise, _HOT_WATER_SEED)
        hot_water_W = _shifted_W([self.hot_water_W], time_s, shifts_s) * factor
        return Demand(time_s, np.concatenate([heating_W, hot_water_W], axis=1))

    def annual_MWh(self, members: pd.DataFrame) -> Array:
        """Return each member's yearly demand, without noise and forecast errors.

        A series that is not a year long is scaled to 365 days.
        """
        # The user's members each have their own base series, so they are taken one at a time.
        batch_size = (
            1
            if self.user_members_W
            else max(_VALUES_AT_ONCE // self.space_heating_W.values.size, 1)
        )
        heating_J = []
        for batch in in_batches(members, batch_size):
            (base,) = self._bases(batch)
            base_J = base.values * _seconds_per_year(base)[:, None]
            factor = np.maximum(self._scaling_factor(batch, base.middles_s, base.values), 0)
            heating_J += [np.sum(base_J * factor[:, :, member]) for member in range(len(batch))]

        annual_J = np.array(heating_J)
        if hot_water := self.hot_water_W:
            by_consumer_J = (hot_water.values * _seconds_per_year(hot_water)[:, None]).sum(axis=0)
            annual_J += (by_consumer_J[:, None] * self.hot_water.factor(members)).sum(axis=0)
        return annual_J / J_PER_MWH


def _shifted_W(bases: Sequence[Series], time_s: Array, shifts_s: Array) -> Array:
    """Return each member's series, delayed by its shift, by [time, consumer, member or 1].

    A single series or a single shift serves all members.
    """
    by_member_W = []
    for member in range(max(len(bases), len(shifts_s))):
        base = bases[member % len(bases)]
        shift_s = shifts_s[member % len(shifts_s)]
        by_member_W.append(base.demand_at(time_s - shift_s))
    return np.stack(by_member_W, axis=-1)


def _seconds_per_year(series: Series) -> Array:
    """Return how many seconds of a year each interval of a series stands for."""
    seconds = np.diff(series.edges_s)
    is_one_year = YEAR_S <= seconds.sum() <= YEAR_S + DAY_S  # a leap year counts too
    return seconds if is_one_year else seconds * (YEAR_S / seconds.sum())
