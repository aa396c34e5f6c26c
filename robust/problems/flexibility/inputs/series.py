"""A flexibility study's demand, prices and weather: read, and checked against its days."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from samplers.core.series import Series
from samplers.core.units import HOUR_S
from scenarios.readers.series import StudySeries, Weather
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile

if TYPE_CHECKING:
    from robust.problems.flexibility.inputs.reading import Inputs

COARSEST_S = 3 * HOUR_S


@dataclass(kw_only=True)
class SeriesInputs:
    demand_W: dict[str, Series] = field(default_factory=dict)  # "demand", "hot_water"
    prices_EUR_per_MWh: Series | None = None
    weather: Weather | None = None

    @property
    def series(self) -> dict[str, Series]:
        """By key in the study."""
        outdoor = self.weather.outdoor_degC if self.weather else None
        others = {"prices": self.prices_EUR_per_MWh, "weather": outdoor}
        return self.demand_W | {key: series for key, series in others.items() if series}


def _read_series(file: StudyFile, inputs: "Inputs") -> None:
    section, findings = inputs.study.series, file.findings
    timezone = getattr(inputs.study, "timezone", "UTC")  # a faulty one is already reported
    years = [day.year for day in getattr(inputs.study, "days", {}).values()]
    reader = StudySeries(file, timezone, years)
    for name in ("demand", "hot_water"):
        with findings.collect():
            if spec := getattr(section, name):
                key = f"series.{name}"
                reader.open(key, spec)  # a missing file is reported even without consumers
                if inputs.consumers:
                    inputs.demand_W[name] = reader.demand_W(key, spec, inputs.consumers)
    with findings.collect():
        if prices := section.prices:
            inputs.prices_EUR_per_MWh = reader.prices_EUR_per_MWh("series.prices", prices)
    if weather := section.weather:
        # Only uncertain buildings see the sun.
        buildings = getattr(getattr(inputs.study, "uncertainty", None), "buildings", None)
        inputs.weather = reader.weather("series.weather", weather, with_sun=bool(buildings))


def needed_series(inputs: "Inputs") -> list[str]:
    forecast = ["demand"] if inputs.study.uncertainty.meters else []  # and so not needed
    return [
        key for key in (*inputs.demand_W, *inputs.study.other_series_needed) if key not in forecast
    ]


def uncovered(inputs: "Inputs", start_s: float, end_s: float) -> list[str]:
    """A sentence for each needed series that does not hold the span."""

    def extent(series: Series) -> str:
        for gap_s in series.gaps_within(start_s, end_s):
            return f"has a gap from {span_in_words(gap_s, inputs.study.timezone)}"
        return f"runs from {span_in_words(series.edges_s[[0, -1]], inputs.study.timezone)}"

    return [
        f"{getattr(inputs.study.series, key).file}, which {extent(series)}."
        for key, series in inputs.series.items()
        if key in needed_series(inputs) and not series.covers(start_s, end_s)
    ]


def _days_are_covered(file: StudyFile, inputs: "Inputs") -> None:
    for name, day in inputs.study.days.items():
        for cause in uncovered(inputs, *day_bounds_s(day, inputs.study.timezone)):
            file.mistake(f"days.{name}", f"{day} is not wholly in {cause}")


def _days_have_demand(file: StudyFile, inputs: "Inputs") -> None:
    for name, day in inputs.study.days.items() if "demand" in needed_series(inputs) else ():
        bounds_s = np.array(day_bounds_s(day, inputs.study.timezone))
        if not any(series.held_means(bounds_s).any() for series in inputs.demand_W.values()):
            file.findings.warnings.append(f"{file.name}, days.{name}: {day} has no demand at all.")


def _days_are_resolved(file: StudyFile, inputs: "Inputs") -> None:
    """A schedule lives on the swings within a day, which a daily value does not have."""
    for key, series in inputs.series.items():
        for day in inputs.study.days.values() if key in needed_series(inputs) else ():
            start_s, end_s = day_bounds_s(day, inputs.study.timezone)
            touched = (series.edges_s[1:] > start_s) & (series.stamps_s < end_s)
            if (longest_s := np.diff(series.edges_s)[touched].max(initial=0)) > COARSEST_S:
                file.findings.warnings.append(
                    f"{getattr(inputs.study.series, key).file}: has one value for "
                    f"{longest_s / HOUR_S:g} h on {day}, so the study misses the swings within "
                    "the day, on which savings depend. Use hourly values or finer."
                )
                break


def _days_have_sun(file: StudyFile, inputs: "Inputs") -> None:
    buildings, weather = inputs.study.uncertainty.buildings, inputs.weather
    if not (buildings and buildings.method == "direct" and weather and weather.irradiance_W_per_m2):
        return
    for name, day in inputs.study.days.items():
        bounds_s = day_bounds_s(day, inputs.study.timezone)
        for gap_s in weather.irradiance_W_per_m2.gaps_within(*bounds_s):
            file.mistake(
                f"days.{name}",
                f"`direct` members need the sun of {day}, which has a gap from "
                f"{span_in_words(gap_s, inputs.study.timezone)}. To do without, set "
                'series.weather.irradiance_column = "".',
            )


READ = (_read_series,)
CHECKS = (_days_are_covered, _days_have_demand, _days_are_resolved, _days_have_sun)
