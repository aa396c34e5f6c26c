"""Time series, what their values mean between the stamps, and how they are resampled.

Resampling is linear in the values, so it is built as a sparse matrix, which then serves any number
of columns. A *knot* is a time at which a piecewise linear function has a given value. Times are in
seconds since 1970 UTC.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array
from samplers.core.units import DAY_S


@dataclass(frozen=True)
class Series:
    """A time series with values by [interval, column]. A stamp is the start of its interval.

    The method that reads a series decides how it is interpolated. `demand_at` is linear between the
    intervals' middles, `held_means` keeps a value such as a price constant over its interval, and
    `temperature_at` is linear between the stamps.

    Attributes:
        edges_s: The start of each interval, and the end of the last.
        values: The values, by [interval, column].
        gaps_s: By [gap, 2], the start and end of each long gap in the source. The values within a
            gap are filled in only so that the series is continuous.
        short_gaps_s: Likewise each gap that is filled by a straight line, in any one column. Its
            values count as measured, but depend on the first value after it.
    """

    edges_s: Array
    values: Array
    gaps_s: Array = field(default_factory=lambda: np.empty((0, 2)))
    short_gaps_s: Array = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def stamps_s(self) -> Array:
        """The start of each interval."""
        return self.edges_s[:-1]

    @property
    def middles_s(self) -> Array:
        """The middle of each interval."""
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2

    def gaps_within(self, start_s: float, end_s: float) -> Array:
        """Return the rows of `gaps_s` that overlap a span."""
        return self.gaps_s[(self.gaps_s[:, 0] < end_s) & (self.gaps_s[:, 1] > start_s)]

    def covers(self, start_s: float, end_s: float) -> bool:
        """Return whether a span lies within the series and touches no gap."""
        is_inside = self.edges_s[0] <= start_s and end_s <= self.edges_s[-1]
        return bool(is_inside and not len(self.gaps_within(start_s, end_s)))

    def before(self, end_s: float) -> "Series":
        """Return the series without the intervals that start at or after `end_s`, but the first."""
        count = max(int(np.searchsorted(self.edges_s, end_s)), 1)
        return Series(self.edges_s[: count + 1], self.values[:count])

    def around(self, start_s: float, end_s: float) -> "Series":
        """Return the part that covers a span, with one more interval on each side.

        Before the series begins, its first day repeats, and after it ends, its last day.
        """
        edges_s = self.edges_s
        rows = np.arange(len(self.values))
        rows_in_first_day = max(np.searchsorted(edges_s, edges_s[0] + DAY_S, side="right") - 1, 1)
        rows_in_last_day = max(len(rows) - np.searchsorted(edges_s, edges_s[-1] - DAY_S), 1)

        # Prepend copies of the first day, then append copies of the last, until the span fits.
        while edges_s[1] > start_s:
            period_s = edges_s[rows_in_first_day] - edges_s[0]
            edges_s = np.r_[edges_s[:rows_in_first_day] - period_s, edges_s]
            rows = np.r_[rows[:rows_in_first_day], rows]
        while edges_s[-2] < end_s:
            period_s = edges_s[-1] - edges_s[-1 - rows_in_last_day]
            edges_s = np.r_[edges_s, edges_s[-rows_in_last_day:] + period_s]
            rows = np.r_[rows, rows[-rows_in_last_day:]]

        first = np.searchsorted(edges_s, start_s, side="right") - 2
        last = np.searchsorted(edges_s, end_s) + 1
        return Series(edges_s[first : last + 1], self.values[rows[first:last]], self.gaps_s)

    def demand_at(self, time_s: Array) -> Array:
        """Return the values at rising times, linear between the middles, by [time, column]."""
        part = self.around(time_s[0], time_s[-1])
        return np.asarray(interpolation_matrix(part.middles_s, time_s) @ part.values)

    def temperature_at(self, time_s: Array) -> Array:
        """Return the first column at rising times, linear between the stamps."""
        part = self.around(time_s[0], time_s[-1])
        return np.asarray(np.interp(time_s, part.stamps_s, part.values[:, 0]))

    def held_means(self, edges_s: Array) -> Array:
        """Return the mean over each step between `edges_s`, by [step, column].

        Each value of the series is taken to be constant over its own interval.
        """
        if np.array_equal(edges_s, self.edges_s):  # the steps are the series' own
            return np.array(self.values, float)
        part = self.around(edges_s[0], edges_s[-1])
        segments = _cut_steps(part.edges_s, edges_s)
        intervals = np.searchsorted(part.edges_s, segments.middles_s) - 1
        shape = (len(edges_s) - 1, len(part.values))
        matrix = sparse.csr_array((segments.shares, (segments.steps, intervals)), shape)
        return np.asarray(matrix @ part.values)


class _Segments(NamedTuple):
    """Parts of steps, each with its middle, the number of its step, and its share of that step."""

    middles_s: Array
    steps: NDArray[np.intp]
    shares: Array


def _cut_steps(knots_s: Array, edges_s: Array) -> _Segments:
    """Cut the steps between `edges_s` at each knot that falls within them."""
    inner_knots_s = knots_s[(knots_s > edges_s[0]) & (knots_s < edges_s[-1])]
    # Both parts are sorted, which makes this several times as quick as `np.union1d`.
    cuts_s = np.sort(np.concatenate([edges_s, inner_knots_s]), kind="stable")
    cuts_s = cuts_s[np.r_[True, np.diff(cuts_s) > 0]]
    steps = np.searchsorted(edges_s, cuts_s[:-1], side="right") - 1
    return _Segments(
        middles_s=(cuts_s[:-1] + cuts_s[1:]) / 2,
        steps=steps,
        shares=np.diff(cuts_s) / np.diff(edges_s)[steps],
    )


def _weighted_interpolation(
    knots_s: Array, time_s: Array, rows: NDArray[np.intp], shares: Array | float
) -> sparse.csr_array:
    """Return a [row, knot] matrix that sums weighted linear interpolations.

    The value interpolated at `time_s[i]` is multiplied by `shares[i]` and added to row `rows[i]`.
    """
    position = np.interp(time_s, knots_s, np.arange(len(knots_s)))
    before = position.astype(np.intp)
    after = np.minimum(before + 1, len(knots_s) - 1)
    fraction = position - before
    weights = np.concatenate([(1 - fraction) * shares, fraction * shares])
    indices = (np.concatenate([rows, rows]), np.concatenate([before, after]))
    return sparse.csr_array((weights, indices), (rows[-1] + 1, len(knots_s)))


def interpolation_matrix(knots_s: Array, time_s: Array) -> sparse.csr_array:
    """Return the [time, knot] matrix of linear interpolation, which is constant past the ends."""
    return _weighted_interpolation(knots_s, time_s, np.arange(len(time_s)), 1.0)


def step_means_matrix(knots_s: Array, edges_s: Array) -> sparse.csr_array:
    """Return the [step, knot] matrix that averages a piecewise linear function over each step.

    The means are exact: each step is cut at the knots, and the mean of a straight segment is its
    value at the middle.
    """
    segments = _cut_steps(knots_s, edges_s)
    return _weighted_interpolation(knots_s, segments.middles_s, segments.steps, segments.shares)


def apply_matrix(matrix: sparse.csr_array, values: Array) -> Array:
    """Return the product of a matrix and an array of any shape, along the array's first axis."""
    product = np.asarray(matrix @ values.reshape(len(values), -1))
    return product.reshape(-1, *values.shape[1:])


def time_grid(start_s: float, end_s: float, *, step_s: float, anchor_s: float) -> Array:
    """Return the fewest times `anchor_s + k * step_s`, for whole k, that enclose a span."""
    first = np.floor((start_s - anchor_s) / step_s)
    last = np.ceil((end_s - anchor_s) / step_s)
    return np.asarray(anchor_s + step_s * np.arange(first, last + 1))


def to_stamps(time_s: Array, timezone: str) -> pd.DatetimeIndex:
    """Convert seconds since 1970 UTC to stamps in a time zone."""
    microseconds = np.round(time_s * 1e6).astype("datetime64[us]")
    return pd.DatetimeIndex(microseconds, tz="UTC").tz_convert(timezone)


def to_seconds(stamps: pd.DatetimeIndex) -> Array:
    """Convert stamps that have a time zone to seconds since 1970 UTC."""
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")).total_seconds(), dtype=float)
