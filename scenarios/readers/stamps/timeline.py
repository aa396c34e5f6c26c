"""From rows to intervals that follow one another, and from those to a series without holes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from scenarios.core.errors import InputError

SHORT_GAP_S = 3 * HOUR_S
MOST_VALUES = 50_000_000
_LEAST_RUN = 3
# Room for a logger's jitter, for days of 23 and 25 hours, and for months.
_GAP_OVER_STEP = 1.5


def _steps_s(spacings_s: Array) -> Array:
    """Each row's resolution. It may change, but a spacing that comes once or twice is a gap."""
    starts = np.flatnonzero(np.r_[True, spacings_s[1:] != spacings_s[:-1]])
    runs = np.diff(np.r_[starts, len(spacings_s)])
    usual_s = np.quantile(spacings_s, 0.5, method="lower")
    customary = (HOUR_S % spacings_s == 0) | (spacings_s == DAY_S) | (spacings_s == usual_s)
    settled = pd.Series(spacings_s).where((np.repeat(runs, runs) >= _LEAST_RUN) & customary)
    coming_s = settled.bfill()
    steps_s = coming_s.where(coming_s == spacings_s).ffill().fillna(coming_s).fillna(usual_s)
    return np.asarray(steps_s, dtype=float)


def interval_lengths_s(starts_s: Array) -> Array:
    """Up to the next row, unless rows are missing in between."""
    spacings_s = np.diff(starts_s)
    steps_s = _steps_s(spacings_s)
    before_gap = spacings_s > _GAP_OVER_STEP * steps_s
    return np.append(np.where(before_gap, steps_s, spacings_s), steps_s[-1])


@dataclass(frozen=True)
class Timeline:
    """What a file holds, by [interval, column]. An absent row or an empty cell is NaN."""

    name: str
    edges_s: Array
    values: Array

    @classmethod
    def of_rows(cls, name: str, starts_s: Array, lengths_s: Array, values: Array) -> "Timeline":
        """Rows from oldest to newest. Absent rows get the resolution of the row before."""
        spans_s = np.r_[np.diff(starts_s), lengths_s[-1]]
        holes_s = spans_s - lengths_s
        absent = np.where(holes_s > 0, np.maximum(np.round(holes_s / lengths_s), 1), 0).astype(int)
        count = len(starts_s) + absent.sum()
        if count * values.shape[1] > MOST_VALUES:
            first, last = to_stamps(starts_s[[0, -1]], "UTC")
            raise InputError(
                f"{name}: from {first:%Y-%m-%d} to {last:%Y-%m-%d} it spans more than "
                f"{MOST_VALUES:,} values. Look for a mistyped year, or cut the file."
            )
        row = np.repeat(np.arange(len(starts_s)), absent + 1)
        nth = np.arange(count) - np.searchsorted(row, row)
        into_s = lengths_s[row] + (nth - 1) * holes_s[row] / np.maximum(absent[row], 1)
        edges_s = np.r_[starts_s[row] + (nth > 0) * into_s, starts_s[-1] + lengths_s[-1]]
        return cls(name, edges_s, np.where(nth[:, None] > 0, np.nan, values[row]))

    @property
    def lengths_s(self) -> Array:
        return np.diff(self.edges_s)

    @property
    def missing(self) -> "np.ndarray":
        return np.asarray(np.isnan(self.values).any(axis=1))

    @property
    def mean(self) -> float:
        """Weighted by time, over the values that are there, and summed over the columns."""
        held_s = self.lengths_s @ ~np.isnan(self.values)
        return float((self.lengths_s @ np.nan_to_num(self.values) / held_s).sum())

    def filled(self, timezone: str, warnings: list[str]) -> Series:
        """Empty ends are cut off, short gaps filled, and long ones bridged and marked."""
        held = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        first, last = held[0], held[-1] + 1
        edges_s, values = self.edges_s[first : last + 1], self.values[first:last].copy()
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        short, long = np.zeros((2, len(values)), dtype=bool)
        for column in values.T:
            if (absent := np.isnan(column)).any():
                spans = _runs(absent)
                sizes = np.diff(spans)[:, 0]
                is_long = np.diff(edges_s[spans])[:, 0] > SHORT_GAP_S
                far = absent.copy()
                far[absent] = np.repeat(is_long, sizes)
                _fill(column, middles_s, far)
                short, long = short | (absent & ~far), long | far
        for rows, fate in (
            (short, "filled by a straight line"),
            (long, "too long to fill for a day that is studied"),
        ):
            if rows.any():
                warnings.append(
                    f"{self.name}: {_gaps_in_words(edges_s[_runs(rows)], fate, timezone)}"
                )
        return Series(edges_s, values, edges_s[_runs(long)])


def side_by_side(lines: Sequence[Timeline]) -> Timeline:
    """Single columns on the edges of all of them. A value holds for its whole interval."""
    edges_s = np.unique(np.concatenate([line.edges_s for line in lines]))
    if len(edges_s) * len(lines) > MOST_VALUES:
        raise InputError(
            f"{lines[0].name}: its {len(lines):,} series have {len(edges_s):,} different times, "
            f"which makes more than the limit of {MOST_VALUES:,} values. Round the times."
        )
    columns = [
        np.r_[np.nan, line.values[:, 0], np.nan][
            np.searchsorted(line.edges_s, edges_s[:-1], "right")
        ]
        for line in lines
    ]
    return Timeline(lines[0].name, edges_s, np.column_stack(columns))


def _runs(marked: "np.ndarray") -> "np.ndarray":
    """The first row of each run, and the row after its last."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2)


def _fill(column: Array, middles_s: Array, far: "np.ndarray") -> None:
    known, clock_s = ~np.isnan(column), middles_s % DAY_S
    column[~known] = np.interp(middles_s[~known], middles_s[known], column[known])
    # A straight line from night to night would leave out the days' peaks.
    for time_of_day_s in np.intersect1d(clock_s[far], clock_s[known]):
        same = clock_s == time_of_day_s
        given, wanted = same & known, same & far
        column[wanted] = np.interp(middles_s[wanted], middles_s[given], column[given])


def span_in_words(span_s: Array, timezone: str) -> str:
    first, last = to_stamps(span_s, timezone)
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def gap_warnings(name: str, series: Series, span_s: tuple[float, float], zone: str) -> list[str]:
    """For a day with its run-in and run-out, which may reach where the day itself may not."""
    return [
        f"the run-in or run-out reaches the gap in {name} from {span_in_words(gap_s, zone)}, "
        "which is bridged from the days around it."
        for gap_s in series.gaps_within(*span_s)
    ]


def _gaps_in_words(spans_s: Array, fate: str, timezone: str) -> str:
    lengths_s = np.diff(spans_s)[:, 0]
    longest = span_in_words(spans_s[lengths_s.argmax()], timezone)
    if len(spans_s) == 1:
        return f"has a gap from {longest}, {fate}."
    hours = lengths_s.sum() / HOUR_S
    return f"has {len(spans_s)} gaps, {hours:g} h in all, {fate}. The longest is from {longest}."
