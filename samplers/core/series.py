"""Time series, and what their values mean between the stamps."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array
from samplers.core.units import DAY_S


@dataclass(frozen=True)
class Series:
    """Values by [interval, column]. A stamp is the start of its interval.

    Demand is linear between the middles, a price holds for its interval, and a temperature is
    linear between the stamps. `gaps_s` has the start and end of each long gap in the source,
    whose values are made up only so that the series is continuous.
    """

    edges_s: Array
    values: Array
    gaps_s: Array = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def stamps_s(self) -> Array:
        return self.edges_s[:-1]

    @property
    def middles_s(self) -> Array:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2

    def gaps_within(self, start_s: float, end_s: float) -> Array:
        return self.gaps_s[(self.gaps_s[:, 0] < end_s) & (self.gaps_s[:, 1] > start_s)]

    def covers(self, start_s: float, end_s: float) -> bool:
        inside = self.edges_s[0] <= start_s and end_s <= self.edges_s[-1]
        return bool(inside and not len(self.gaps_within(start_s, end_s)))

    def around(self, start_s: float, end_s: float) -> "Series":
        """The span and an interval on each side. Past the series' ends, its nearest day repeats."""
        edges_s, rows = self.edges_s, np.arange(len(self.values))
        first_day = max(np.searchsorted(edges_s, edges_s[0] + DAY_S, side="right") - 1, 1)
        last_day = max(len(rows) - np.searchsorted(edges_s, edges_s[-1] - DAY_S), 1)
        while edges_s[1] > start_s:
            period_s = edges_s[first_day] - edges_s[0]
            edges_s = np.r_[edges_s[:first_day] - period_s, edges_s]
            rows = np.r_[rows[:first_day], rows]
        while edges_s[-2] < end_s:
            period_s = edges_s[-1] - edges_s[-1 - last_day]
            edges_s = np.r_[edges_s, edges_s[-last_day:] + period_s]
            rows = np.r_[rows, rows[-last_day:]]
        first = np.searchsorted(edges_s, start_s, side="right") - 2
        last = np.searchsorted(edges_s, end_s) + 1
        return Series(edges_s[first : last + 1], self.values[rows[first:last]], self.gaps_s)

    def demand_at(self, time_s: Array) -> Array:
        near = self.around(time_s[0], time_s[-1])
        return np.asarray(interpolation_matrix(near.middles_s, time_s) @ near.values)

    def temperature_at(self, time_s: Array) -> Array:
        near = self.around(time_s[0], time_s[-1])
        return np.asarray(np.interp(time_s, near.stamps_s, near.values[:, 0]))

    def held_means(self, edges_s: Array) -> Array:
        """Means between other edges, of values that hold for their intervals."""
        near = self.around(edges_s[0], edges_s[-1])
        middles_s, steps, shares = _pieces(near.edges_s, edges_s)
        intervals = np.searchsorted(near.edges_s, middles_s) - 1
        shape = (len(edges_s) - 1, len(near.values))
        return np.asarray(sparse.csr_array((shares, (steps, intervals)), shape) @ near.values)


def _pieces(knots_s: Array, edges_s: Array) -> tuple[Array, NDArray[np.intp], Array]:
    """Steps cut at the knots: each piece's middle, its step, and its share of that step."""
    cuts_s = np.union1d(edges_s, knots_s[(knots_s > edges_s[0]) & (knots_s < edges_s[-1])])
    steps = np.searchsorted(edges_s, cuts_s[:-1], side="right") - 1
    return (cuts_s[:-1] + cuts_s[1:]) / 2, steps, np.diff(cuts_s) / np.diff(edges_s)[steps]


def _blend(
    knots_s: Array, time_s: Array, rows: NDArray[np.intp], shares: Array | float
) -> sparse.csr_array:
    position = np.interp(time_s, knots_s, np.arange(len(knots_s)))
    before = position.astype(np.intp)
    after = np.minimum(before + 1, len(knots_s) - 1)
    weights = np.concatenate([(1 - (position - before)) * shares, (position - before) * shares])
    places = (np.concatenate([rows, rows]), np.concatenate([before, after]))
    return sparse.csr_array((weights, places), (rows[-1] + 1, len(knots_s)))


def interpolation_matrix(knots_s: Array, time_s: Array) -> sparse.csr_array:
    """The matrix from values at knots to values at times: linear, and constant past the ends."""
    return _blend(knots_s, time_s, np.arange(len(time_s)), 1.0)


def step_means_matrix(knots_s: Array, edges_s: Array) -> sparse.csr_array:
    """The matrix from values at knots to the exact means between edges of the same line."""
    return _blend(knots_s, *_pieces(knots_s, edges_s))


def apply_matrix(matrix: sparse.csr_array, values: Array) -> Array:
    """A matrix along the first axis of an array of any shape."""
    return np.asarray(matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def time_grid(start_s: float, end_s: float, *, step_s: float, anchor_s: float) -> Array:
    """Regular times through `anchor_s`, from at or before the start to at or after the end."""
    first, last = np.floor((start_s - anchor_s) / step_s), np.ceil((end_s - anchor_s) / step_s)
    return np.asarray(anchor_s + step_s * np.arange(first, last + 1))


def to_stamps(time_s: Array, timezone: str) -> pd.DatetimeIndex:
    microseconds = np.round(time_s * 1e6).astype("datetime64[us]")
    return pd.DatetimeIndex(microseconds, tz="UTC").tz_convert(timezone)


def to_seconds(stamps: pd.DatetimeIndex) -> Array:
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=float)
