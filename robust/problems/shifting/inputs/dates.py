"""The dates of the typical days, which the study names or which are found by clustering.

A typical day stands for several days of the year, and its *weight* is their number.
"""

import numpy as np

from robust.problems.shifting.inputs.study_inputs import Inputs
from robust.problems.shifting.schema import TypicalDay, TypicalYear
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_H, DAY_S
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra
from scenarios.study.year import YearSection, year_edges_s


def _series_with_sources(inputs: Inputs) -> list[tuple[str, Series]]:
    """Return all series that were read, each with the words that name its source in a message."""
    specs = inputs.study.series
    sourced = [(getattr(specs, key).file, series) for key, series in inputs.series.items()]
    if specs.weather and inputs.weather and inputs.weather.irradiance_W_per_m2:
        source = f"the irradiance of {specs.weather.file}"
        sourced.append((source, inputs.weather.irradiance_W_per_m2))
    return sourced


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
