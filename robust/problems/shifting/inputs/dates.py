"""The dates of the typical days, which the study names or which are found by clustering.

A typical day stands for several days of the year, and its *weight* is their number. It is the
*stand-in* of those days.
"""

import datetime

import numpy as np
import pandas as pd

from robust.plant.multi_energy.site import follows_sun
from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import TypicalDay, TypicalYear
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_H, DAY_S
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra
from scenarios.study.year import YearSection, year_edges_s

_YEAR_DAYS = 365


def _series_with_sources(inputs: Inputs) -> list[tuple[str, Series]]:
    """Return all series that were read, each with the words that name its source in a message."""
    specs = inputs.study.series
    sourced = [(getattr(specs, key).file, series) for key, series in inputs.series.items()]
    needs_sun = not specs.demand or any(map(follows_sun, inputs.plants.values()))
    if needs_sun and specs.weather and inputs.weather and inputs.weather.irradiance_W_per_m2:
        source = f"the irradiance of {specs.weather.file}"
        sourced.append((source, inputs.weather.irradiance_W_per_m2))
    columns = [column for plant in inputs.plants.values() for column in plant.columns()]
    return sourced + list({column.file: column.series for column in columns}.items())


def check_dates(file: StudyFile, inputs: Inputs) -> None:
    """Note a mistake for each series that does not cover one of the days that the study names."""
    timezone = inputs.study.timezone
    for name, day in inputs.study.days.items():
        start_s, end_s = day_bounds_s(day.date, timezone)
        for source, series in _series_with_sources(inputs):
            if series.covers(start_s, end_s):
                continue
            gaps_s = series.gaps_within(start_s, end_s)
            if len(gaps_s):
                extent = f"has a gap from {span_in_words(gaps_s[0], timezone)}"
            else:
                extent = f"runs from {span_in_words(series.edges_s[[0, -1]], timezone)}"
            cause = f"{day.date} is not wholly in {source}, which {extent}."
            file.mistake(f"days.{name}.date", cause)


def hourly_year(year: TypicalYear) -> YearSection:
    """Return the span of days that is clustered, in hourly steps."""
    return YearSection(first_day=year.first_day, last_day=year.last_day, step_h=1)


def _cluster_days(file: StudyFile, inputs: Inputs, year: TypicalYear) -> dict[str, TypicalDay]:
    """Return the days that represent the year's hourly series, each named by its date.

    The day of the highest demand is always among them. If the building model makes the loads, the
    coldest day takes its place.
    """
    require_extra(file, "shifting", "tsam")
    from robust.periods.representative_days import representative_days

    timezone = inputs.study.timezone
    edges_s = year_edges_s(file, hourly_year(year), dict(_series_with_sources(inputs)), timezone)
    hourly = {key: series.held_means(edges_s).sum(axis=1) for key, series in inputs.series.items()}
    clusters = representative_days(
        np.column_stack([*hourly.values(), inputs.irradiance_W_per_m2(edges_s)]),
        year.typical_days,
        per_day=DAY_H,
        peak_of=hourly["demand"] if "demand" in hourly else -hourly["weather"],
    )
    # A day's date is read at its noon, which a change of the clock cannot move to another date.
    noons = to_stamps(edges_s[0] + (clusters.chosen + 0.5) * DAY_S, timezone)
    return {
        str(date): TypicalDay(date=date, weight=weight)
        for date, weight in zip(noons.date, clusters.steps(DAY_H).weights, strict=True)
    }


def choose_dates(file: StudyFile, inputs: Inputs) -> None:
    """Set `inputs.typical_days` to the study's days, or else to days found by clustering."""
    study = inputs.study
    if study.year is None:
        inputs.typical_days = dict(study.days)
        return
    inputs.typical_days = _cluster_days(file, inputs, study.year)
    listed = ", ".join(f"{name} ({day.weight:.0f})" for name, day in inputs.typical_days.items())
    inputs.day_notes.append(f"The typical days, with their weights, are {listed}.")


def held_dates(inputs: Inputs) -> list[datetime.date]:
    """Return the dates that all series hold: at most a year of them, around the typical days."""
    timezone = inputs.study.timezone
    all_series = [series for _, series in _series_with_sources(inputs)]
    first, last = to_stamps(inputs.series["prices"].edges_s[[0, -1]], timezone).date
    if year := inputs.study.year:
        first = year.first_day or first
        last = year.last_day or last
    dates = []
    for date in pd.date_range(first, last).date:
        start_s, end_s = day_bounds_s(date, timezone)
        if all(series.covers(start_s, end_s) for series in all_series):
            dates.append(date)
    typical_dates = sorted(day.date for day in inputs.typical_days.values())
    middle = typical_dates[0] + (typical_dates[-1] - typical_dates[0]) / 2
    return sorted(sorted(dates, key=lambda date: abs(date - middle))[:_YEAR_DAYS])


def _warmth(inputs: Inputs, date: datetime.date) -> float:
    """Return a number that is higher on a day which needs less heat."""
    bounds_s = np.array(day_bounds_s(date, inputs.study.timezone))
    if "demand" in inputs.series:
        return -float(inputs.series["demand"].held_means(bounds_s).sum())
    return float(inputs.series["weather"].held_means(bounds_s).sum())


def stand_ins(inputs: Inputs, dates: list[datetime.date]) -> list[list[datetime.date]]:
    """Return the dates that each typical day stands for.

    Both are ranked by their need for heat. The coldest typical day takes the coldest dates, as many
    as its share of the weights, and so on. A day without space heating counts as the warmest.
    """
    days = list(inputs.typical_days.values())
    ranks = [(not day.space_heating, _warmth(inputs, day.date)) for day in days]
    coldest_first = sorted(range(len(days)), key=ranks.__getitem__)
    ranked_dates = sorted(dates, key=lambda date: _warmth(inputs, date))

    weights = np.array([0, *(days[position].weight for position in coldest_first)])
    edges = np.rint(len(dates) * weights.cumsum() / weights.sum()).astype(int)
    return [
        sorted(ranked_dates[edges[rank] : edges[rank + 1]]) for rank in np.argsort(coldest_first)
    ]
