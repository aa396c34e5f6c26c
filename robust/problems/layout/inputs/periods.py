"""The representative days of a study's year, and how an hourly series is put on their steps.

A representative day stands for several days of the year, so that the optimisation has few time
steps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.periods.monthly_days import monthly_days, named_days
from robust.periods.representative_days import Days
from robust.periods.steps import Steps
from robust.problems.layout.schema import LayoutYear
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, YEAR_H
from scenarios.core.errors import InputError
from scenarios.readers.study_file import StudyFile

# The default number of representative days in a month, besides its peak day. A tuning choice.
_DAYS_PER_MONTH = 2


@dataclass(frozen=True)
class Periods:
    """The representative days, cut into steps.

    On these days alone, a series would not have its true yearly mean. So a price gets a constant
    added that restores the mean. A quantity such as demand must not turn negative, so it is
    multiplied by a factor instead.
    """

    days: Days
    step_h: int
    peak_hour: int  # the index of the hour of the year in which the total demand is highest

    @property
    def steps(self) -> Steps:
        """The steps of all representative days, with their weights."""
        return self.days.steps(DAY_H // self.step_h)

    def step_means(self, hourly: Array) -> Array:
        """Return an hourly series' mean in each step."""
        return self.days.select(hourly.reshape(-1, self.step_h).mean(axis=1))

    def with_yearly_mean(self, hourly: Array) -> Array:
        """Return an hourly series by step, shifted so that it keeps the year's mean."""
        means = self.step_means(hourly)
        return np.asarray(means + hourly.mean() - means @ self.steps.hours / YEAR_H)

    def with_yearly_sum(self, hourly: Array, *, keep_peak: bool = True) -> Array:
        """Return an hourly series by step, scaled so that it keeps the year's sum.

        With `keep_peak`, the step that contains `peak_hour` gets the value of that hour, since
        the step's mean would make pipes and plants too small. Only the other steps are then scaled.
        """
        values = self.step_means(hourly)
        hours = self.steps.hours
        yearly_sum = YEAR_H * hourly.mean()

        is_peak = np.zeros(len(values), bool)
        if keep_peak and len(values) > 1:
            steps_in_year = self.days.select(np.arange(len(hourly) / self.step_h))
            is_peak = steps_in_year == self.peak_hour // self.step_h
        # The peak step alone must not exceed the year's sum.
        values[is_peak] = np.minimum(hourly[self.peak_hour], yearly_sum / hours[is_peak])

        others = ~is_peak
        if not values[others].any():  # zeros cannot be scaled, so the rest is spread evenly
            values[others] = 1
        remaining_sum = yearly_sum - values[is_peak] @ hours[is_peak]
        values[others] *= remaining_sum / (values[others] @ hours[others])
        return values


def choose_periods(
    file: StudyFile,
    section: LayoutYear,
    clock: pd.DatetimeIndex,
    load_MW: Array,
    plant_series: list[Array],
) -> Periods:
    """Return the days that the study names, or else a few for each month, with the peak days.

    Similar days are grouped by the total hourly demand `load_MW`, and by `plant_series`, the hourly
    series that affect the plants, such as the irradiance.
    """
    series = np.column_stack([load_MW, *plant_series])
    dates = clock[::DAY_H]
    if section.days:
        day_numbers = dates.get_indexer(pd.DatetimeIndex(section.days))
        if (day_numbers < 0).any():
            outside = section.days[day_numbers.argmin()]
            raise InputError(
                f"{file.name}, year.days: {outside} is not between {dates[0]:%Y-%m-%d} and "
                f"{dates[-1]:%Y-%m-%d}."
            )
        days = named_days(series, day_numbers, per_day=DAY_H, peak_of=load_MW)
    else:
        count = section.days_per_month or _DAYS_PER_MONTH
        days = monthly_days(series, dates.month.to_numpy(), count, per_day=DAY_H, peak_of=load_MW)
    return Periods(days, section.step_h, peak_hour=int(load_MW.argmax()))
