"""A past year, laid on the days of the year that a study plans.

Demand and prices have weekly patterns, so a past year is moved by whole weeks: a Sunday stays a
Sunday, and no date moves by more than three days. The few days that would then come from a
neighbouring year are taken from the year itself. So no two past years share a day, and a file of
one calendar year is enough. All series move alike, and so stay together as they happened.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_S

_WEEK_DAYS = 7
_WHOLE_WEEKS_DAYS = 364  # the 52 whole weeks of a year
# A series may lack this share of a year, which is filled from the days nearby. It is a choice that
# lets a file pass whose year begins in another time zone, or that has a gap of up to three days.
_MAX_MISSING_SHARE = 0.01


class _Stretch(NamedTuple):
    """A run of the study's days that all move by the same time."""

    start_s: float
    end_s: float
    offset_s: float  # the past time less the study's time


@dataclass(frozen=True)
class PastYear:
    """The days of a past year that stand for the days of a study.

    Attributes:
        label: The calendar year, as "2019", or both years of a span across New Year, as "2019/20".
        stretches: The study's days, in their order and without a gap.
    """

    label: str
    stretches: tuple[_Stretch, ...]

    @classmethod
    def of(cls, year: int, start_s: float, end_s: float, timezone: str) -> Self:
        """Return the past year that begins in a calendar year, for a span of days of 24 hours."""
        # A day's date is read at its noon, which a change of the clock cannot move to another date.
        noons_s = np.array([start_s + DAY_S / 2, end_s - DAY_S / 2])
        dates = to_stamps(noons_s, timezone).tz_localize(None).normalize()
        past_dates = dates + pd.DateOffset(years=year - dates[0].year)
        first, last = (past_dates - dates[0]).days  # in days from the study's first

        days = np.arange(round((end_s - start_s) / DAY_S))
        past_days = days + _WEEK_DAYS * round(first / _WEEK_DAYS)
        if last - first + 1 >= _WEEK_DAYS:
            # The two ends of a whole year are of one season, and so can stand for each other.
            fold = _WHOLE_WEEKS_DAYS if last - first + 1 >= _WHOLE_WEEKS_DAYS else _WEEK_DAYS
            past_days[past_days < first] += fold
            past_days[past_days > last] -= fold

        offsets_s = (past_days - days) * float(DAY_S)
        cuts = [0, *np.flatnonzero(np.diff(offsets_s)) + 1, len(days)]
        stretches = tuple(
            _Stretch(start_s + begin * DAY_S, start_s + end * DAY_S, offsets_s[begin])
            for begin, end in itertools.pairwise(cuts)
        )
        last_year = past_dates[1].year
        return cls(str(year) if last_year == year else f"{year}/{last_year % 100:02}", stretches)

    def missing_share(self, series: Series) -> float:
        """Return the share of this year that lies outside a series or in its long gaps."""
        missing_s = 0.0
        for start_s, end_s, offset_s in self.stretches:
            past_s = (start_s + offset_s, end_s + offset_s)
            held_s = np.ptp(series.edges_s[[0, -1]].clip(*past_s))
            gaps_s = np.diff(series.gaps_s.clip(*past_s)).sum()
            missing_s += end_s - start_s - held_s + gaps_s
        return float(missing_s / (self.stretches[-1].end_s - self.stretches[0].start_s))

    def is_in(self, series: Series) -> bool:
        """Return whether a series holds this year, apart from a few days at most."""
        return self.missing_share(series) <= _MAX_MISSING_SHARE

    def moved(self, series: Series) -> Series:
        """Return this year's part of a series on the study's days, with its own time steps."""
        stamps_s = []
        values = []
        for start_s, end_s, offset_s in self.stretches:
            part = series.around(start_s + offset_s, end_s + offset_s)
            edges_s = (part.edges_s - offset_s).clip(start_s, end_s)
            is_inside = np.diff(edges_s) > 0
            stamps_s.append(edges_s[:-1][is_inside])
            values.append(part.values[is_inside])
        return Series(np.r_[np.hstack(stamps_s), self.stretches[-1].end_s], np.vstack(values))

    def followed_by(self, series: Series) -> Series:
        """Return a series as it was in this year if it holds the year, and else as it is."""
        return self.moved(series) if self.is_in(series) else series
