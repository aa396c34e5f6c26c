"""The conversion of a file's rows into consecutive intervals, and then into a gapless series.

A *gap* is a span of time for which the file has no rows, or only empty cells. Times are in seconds
since 1970 UTC.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError
from scenarios.readers.tables.notation import Notation

LONG_GAP_WORDS = "too long to fill for a day that is studied"  # in the warning on long gaps
# The four numbers here are tuning choices.
SHORT_GAP_S = 3 * HOUR_S  # the longest gap that is filled by a straight line
MAX_VALUES = 50_000_000  # bounds the memory that one series takes
_MIN_EQUAL_SPACINGS = 3  # so many equal spacings in a row set a file's resolution
# Two rows have a gap between them if they are more than this many steps apart. The margin above 1
# allows for a logger's jitter, for days of 23 and 25 hours, and for months of unequal length.
GAP_OVER_STEP = 1.5


def _resolutions_s(spacings_s: Array) -> Array:
    """Return the resolution in force at each spacing between rows.

    A file's resolution may change, as from hours to quarter-hours, and such a change must not be
    mistaken for missing rows. A spacing sets the resolution if it comes three times in a row and is
    customary: it divides an hour, is one day, or is the file's median spacing. Any other spacing
    keeps the previous resolution. Spacings at the file's start take the first resolution that is
    set. If none is ever set, the resolution is the median spacing.
    """
    run_starts = np.flatnonzero(np.r_[True, spacings_s[1:] != spacings_s[:-1]])
    run_lengths = np.diff(np.r_[run_starts, len(spacings_s)])
    is_steady = np.repeat(run_lengths, run_lengths) >= _MIN_EQUAL_SPACINGS
    median_s = np.quantile(spacings_s, 0.5, method="lower")
    is_customary = (HOUR_S % spacings_s == 0) | (spacings_s == DAY_S) | (spacings_s == median_s)

    next_resolution_s = pd.Series(spacings_s).where(is_steady & is_customary).bfill()
    # A spacing that equals the next resolution begins it, even if a gap cuts its run short.
    resolutions_s = next_resolution_s.where(next_resolution_s == spacings_s).ffill()
    return np.asarray(resolutions_s.fillna(next_resolution_s).fillna(median_s), dtype=float)


def interval_lengths_s(starts_s: Array) -> Array:
    """Return each row's length: up to the next row, or one step if rows are missing between."""
    spacings_s = np.diff(starts_s)
    resolutions_s = _resolutions_s(spacings_s)
    precedes_gap = spacings_s > GAP_OVER_STEP * resolutions_s
    return np.append(np.where(precedes_gap, resolutions_s, spacings_s), resolutions_s[-1])


class MeterReadings(NamedTuple):
    """A meter's running total at each of its stamps, with NaN where a reading is missing."""

    stamps_s: Array
    totals_J: Array


@dataclass(frozen=True)
class Timeline:
    """A file's values on intervals that follow one another, before its gaps are filled."""

    name: str  # of the file, for messages
    edges_s: Array  # the intervals' boundaries, so one more than there are intervals
    values: Array  # [interval, column]; NaN for an absent row or an empty cell
    # These have an entry for each column, and serve to join the file with others.
    notations: tuple[Notation, ...] = ()
    meters: tuple[MeterReadings, ...] = ()  # only if the values come from running totals

    @classmethod
    def of_rows(cls, name: str, starts_s: Array, lengths_s: Array, values: Array) -> "Timeline":
        """Return the timeline of rows that run from oldest to newest.

        A gap after a row is split evenly into absent intervals of about that row's length.
        """
        holes_s = np.r_[np.diff(starts_s), lengths_s[-1]] - lengths_s
        steps_in_hole = np.maximum(np.round(holes_s / lengths_s), 1)
        absent_counts = np.where(holes_s > 0, steps_in_hole, 0).astype(int)
        interval_count = len(starts_s) + absent_counts.sum()
        if interval_count * values.shape[1] > MAX_VALUES:
            first, last = to_stamps(starts_s[[0, -1]], "UTC")
            raise InputError(
                f"{name}: from {first:%Y-%m-%d} to {last:%Y-%m-%d} it spans more than "
                f"{MAX_VALUES:,} values. Look for a mistyped year, or cut the file."
            )

        # Each interval belongs to a row: rank 0 is the row itself, and higher ranks fill its gap.
        row = np.repeat(np.arange(len(starts_s)), absent_counts + 1)
        rank = np.arange(interval_count) - np.searchsorted(row, row)
        is_absent = rank > 0
        into_hole_s = (rank - 1) * holes_s[row] / np.maximum(absent_counts[row], 1)
        after_row_start_s = np.where(is_absent, lengths_s[row] + into_hole_s, 0)
        edges_s = np.r_[starts_s[row] + after_row_start_s, starts_s[-1] + lengths_s[-1]]
        return cls(name, edges_s, np.where(is_absent[:, None], np.nan, values[row]))

    def written_as(self, *notations: Notation) -> "Timeline":
        """Return the timeline with a record of how the file writes each of its columns."""
        return replace(self, notations=notations)

    @property
    def lengths_s(self) -> Array:
        """The length of each interval."""
        return np.diff(self.edges_s)

    @property
    def missing(self) -> "np.ndarray":
        """A mask of the intervals in which any column lacks its value."""
        return np.asarray(np.isnan(self.values).any(axis=1))

    @property
    def mean(self) -> float:
        """The sum of the columns' time-weighted means. Each mean leaves out absent values."""
        covered_s = self.lengths_s @ ~np.isnan(self.values)
        return float((self.lengths_s @ np.nan_to_num(self.values) / covered_s).sum())

    def to_series(self, timezone: str, warnings: list[str]) -> Series:
        """Return the values as a series without gaps, and add a warning for each kind of gap.

        Empty ends are cut off. Short gaps are filled by a straight line. Long gaps are interpolated
        from the days around them, and are marked in the series so that a study can check for them.
        """
        with_values = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        start = with_values[0]
        stop = with_values[-1] + 1
        edges_s = self.edges_s[start : stop + 1]
        values = self.values[start:stop].copy()
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2

        in_short_gap = np.zeros(len(values), dtype=bool)
        in_long_gap = np.zeros(len(values), dtype=bool)
        short_runs = [np.empty((0, 2), dtype=int)]  # those of different columns may overlap
        for column in values.T:
            is_absent = np.isnan(column)
            if is_absent.any():
                is_long = _in_long_gaps(is_absent, edges_s)
                _fill_gaps(column, middles_s, is_long)
                in_short_gap |= is_absent & ~is_long
                in_long_gap |= is_long
                short_runs.append(_runs(is_absent & ~is_long))

        short_gaps_s = edges_s[_runs(in_short_gap)]
        long_gaps_s = edges_s[_runs(in_long_gap)]
        for gaps_s, treatment in (
            (short_gaps_s, "filled by a straight line"),
            (long_gaps_s, LONG_GAP_WORDS),
        ):
            if len(gaps_s):
                warnings.append(f"{self.name}: {_gaps_in_words(gaps_s, treatment, timezone)}")
        return Series(edges_s, values, long_gaps_s, edges_s[np.vstack(short_runs)])


def side_by_side(timelines: Sequence[Timeline]) -> Timeline:
    """Return timelines of one column each as one timeline, on the edges of all of them.

    A value applies to its whole interval, and a column is NaN outside its own span.
    """
    name = timelines[0].name
    edges_s = np.unique(np.concatenate([timeline.edges_s for timeline in timelines]))
    if len(edges_s) * len(timelines) > MAX_VALUES:
        raise InputError(
            f"{name}: its {len(timelines):,} series have {len(edges_s):,} different times, "
            f"which makes more than the limit of {MAX_VALUES:,} values. Round the times."
        )
    columns = []
    for timeline in timelines:
        padded = np.r_[np.nan, timeline.values[:, 0], np.nan]
        columns.append(padded[np.searchsorted(timeline.edges_s, edges_s[:-1], "right")])
    notations = tuple(notation for timeline in timelines for notation in timeline.notations)
    meters = tuple(meter for timeline in timelines for meter in timeline.meters)
    return Timeline(name, edges_s, np.column_stack(columns), notations, meters)


def _runs(mask: "np.ndarray") -> "np.ndarray":
    """Return the start and the exclusive stop of each run of true values, with shape [run, 2]."""
    return np.flatnonzero(np.diff(np.r_[False, mask, False])).reshape(-1, 2)


def _in_long_gaps(is_absent: "np.ndarray", edges_s: Array) -> "np.ndarray":
    """Return a mask of the absent intervals that lie in a gap of more than `SHORT_GAP_S`."""
    gaps = _runs(is_absent)
    interval_counts = np.diff(gaps)[:, 0]
    gap_is_long = np.diff(edges_s[gaps])[:, 0] > SHORT_GAP_S
    in_long_gap = is_absent.copy()
    in_long_gap[is_absent] = np.repeat(gap_is_long, interval_counts)
    return in_long_gap


def _fill_gaps(column: Array, middles_s: Array, in_long_gap: "np.ndarray") -> None:
    """Fill a column's NaN in place, by linear interpolation.

    In a long gap a straight line from night to night would leave out the days' peaks. So there
    each time of day is interpolated between the days that have a value at that time.
    """
    is_known = ~np.isnan(column)
    column[~is_known] = np.interp(middles_s[~is_known], middles_s[is_known], column[is_known])
    times_of_day_s = middles_s % DAY_S
    for time_of_day_s in np.intersect1d(times_of_day_s[in_long_gap], times_of_day_s[is_known]):
        at_this_time = times_of_day_s == time_of_day_s
        given = at_this_time & is_known
        wanted = at_this_time & in_long_gap
        column[wanted] = np.interp(middles_s[wanted], middles_s[given], column[given])


def span_in_words(span_s: Array, timezone: str) -> str:
    """Return two instants as text such as `2024-01-31 23:00 to 2024-02-01 02:00`."""
    first, last = to_stamps(span_s, timezone)
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def gap_warnings(name: str, series: Series, span_s: tuple[float, float], zone: str) -> list[str]:
    """Return a warning for each long gap within the span of a day with its run-in and run-out.

    The run-in and run-out are the hours that are simulated before and after the studied day. A gap
    in them gets only this warning. A gap in the day itself is refused elsewhere.
    """
    return [
        f"the run-in or run-out reaches the gap in {name} from {span_in_words(gap_s, zone)}, "
        "which is bridged from the days around it."
        for gap_s in series.gaps_within(*span_s)
    ]


def _gaps_in_words(gaps_s: Array, treatment: str, timezone: str) -> str:
    lengths_s = np.diff(gaps_s)[:, 0]
    longest = span_in_words(gaps_s[lengths_s.argmax()], timezone)
    if len(gaps_s) == 1:
        return f"has a gap from {longest}, {treatment}."
    hours = lengths_s.sum() / HOUR_S
    return (
        f"has {len(gaps_s)} gaps, {hours:g} h in all, {treatment}. The longest is from {longest}."
    )
