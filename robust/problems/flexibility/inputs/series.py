"""A flexibility study's demand, prices and weather: read, and checked against its days.

`reading.py` runs the functions in `READ` and `CHECKS`. They note mistakes and warnings on the study
file.
"""

import numpy as np

from robust.problems.common.coverage import coarse_series_warnings, series_faults
from robust.problems.common.plant_checks import plant_series
from robust.problems.flexibility.inputs.study_inputs import Inputs
from samplers.core.series import Series
from scenarios.readers.series import StudySeries
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile


def _read_series(file: StudyFile, inputs: Inputs) -> None:
    """Read each file of `[series]`. A faulty one does not keep the others from being read."""
    study = inputs.study
    section = study.series
    # A key that failed validation is missing from `study`, and has already been reported. A default
    # in its place lets the files be checked all the same.
    timezone = getattr(study, "timezone", "UTC")
    days = getattr(study, "days", {})
    uncertainty = getattr(study, "uncertainty", None)
    reader = StudySeries(file, timezone, [day.year for day in days.values()])

    for name in ("demand", "hot_water"):
        with file.findings.collect():
            if spec := getattr(section, name):
                key = f"series.{name}"
                reader.open(key, spec)  # a missing file is reported even without consumers
                if inputs.consumers:
                    inputs.demand_W[name] = reader.demand_W(key, spec, inputs.consumers)
    with file.findings.collect():
        if section.prices:
            inputs.prices_EUR_per_MWh = reader.prices_EUR_per_MWh("series.prices", section.prices)
    if section.weather and getattr(uncertainty, "meters", None):
        inputs.weather = reader.weather("series.weather", section.weather, for_forecast=True)
    elif section.weather:
        has_solar = any(plant.needs_sun for plant in inputs.described_plants)
        with_sun = has_solar or bool(getattr(uncertainty, "buildings", None))
        inputs.weather = reader.weather("series.weather", section.weather, with_sun=with_sun)


def _needed_keys(inputs: Inputs) -> list[str]:
    """Return the keys of the series that must cover the studied days."""
    demand_is_forecast = inputs.study.uncertainty.meters is not None
    keys = [*inputs.demand_W, *inputs.other_series_needed]
    return [key for key in keys if not (demand_is_forecast and key == "demand")]


def _needed_series(inputs: Inputs) -> list[tuple[str, Series]]:
    """Return the series of those keys, each with its file's name."""
    return [
        (getattr(inputs.study.series, key).file, series)
        for key, series in inputs.series.items()
        if key in _needed_keys(inputs)
    ]


def coverage_faults(inputs: Inputs, start_s: float, end_s: float) -> list[str]:
    """Return a text for each needed series that does not cover a span.

    Each text names the file and what it covers. The caller puts "is not wholly in" before it.
    """
    needed = _needed_series(inputs) + plant_series(inputs.described_plants, inputs.weather)
    return series_faults(needed, (start_s, end_s), inputs.study.timezone)


def _check_days_are_covered(file: StudyFile, inputs: Inputs) -> None:
    for name, day in inputs.study.days.items():
        start_s, end_s = day_bounds_s(day, inputs.study.timezone)
        for fault in coverage_faults(inputs, start_s, end_s):
            file.mistake(f"days.{name}", f"{day} is not wholly in {fault}")


def _warn_of_days_without_demand(file: StudyFile, inputs: Inputs) -> None:
    if "demand" not in _needed_keys(inputs):
        return
    for name, day in inputs.study.days.items():
        bounds_s = np.array(day_bounds_s(day, inputs.study.timezone))
        if not any(series.held_means(bounds_s).any() for series in inputs.demand_W.values()):
            file.findings.warnings.append(f"{file.name}, days.{name}: {day} has no demand at all.")


def _warn_of_coarse_series(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    spans_s = {str(day): day_bounds_s(day, study.timezone) for day in study.days.values()}
    file.findings.warnings += coarse_series_warnings(_needed_series(inputs), spans_s)


def _check_days_have_sun(file: StudyFile, inputs: Inputs) -> None:
    """Refuse gaps in the irradiance if the method `direct` simulates the buildings on each day."""
    buildings = inputs.study.uncertainty.buildings
    irradiance = inputs.weather.irradiance_W_per_m2 if inputs.weather else None
    if not (buildings and buildings.method == "direct" and irradiance):
        return
    for name, day in inputs.study.days.items():
        start_s, end_s = day_bounds_s(day, inputs.study.timezone)
        for gap_s in irradiance.gaps_within(start_s, end_s):
            file.mistake(
                f"days.{name}",
                f"`direct` members need the sun of {day}, which has a gap from "
                f"{span_in_words(gap_s, inputs.study.timezone)}. To do without, set "
                'series.weather.irradiance_column = "".',
            )


READ = (_read_series,)
CHECKS = (
    _check_days_are_covered,
    _warn_of_days_without_demand,
    _warn_of_coarse_series,
    _check_days_have_sun,
)
