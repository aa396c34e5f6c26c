"""A study's time series, read from their files and resampled to the hours of one year.

`reading` first calls `read_series`, which finds the mistakes in the files, and then
`hourly_series`. The argument `file` is the study's TOML file, which collects those mistakes.
"""

import datetime
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.plant.surroundings import Surroundings
from robust.problems.layout.schema import ELECTRICITY_EUR_PER_MWH, LayoutStudy
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, to_stamps
from samplers.core.units import DAY_H, HOUR_S, YEAR_H
from samplers.ensembles.past_year import PastYear
from scenarios.core.errors import InputError
from scenarios.plant.description import Plant
from scenarios.plant.markets import Fuel
from scenarios.plant.reading import read_electricity, read_plants
from scenarios.readers.series import StudySeries, Weather
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.streets.demand import standard_profile
from scenarios.readers.streets.keys import BuildingType
from scenarios.readers.study_file import StudyFile
from scenarios.study.year import calendar_years, step_means, year_edges_s

# An arbitrary calendar year, for a study in which no key and no file names one.
_DEFAULT_YEAR = 2025


class GivenSeries(NamedTuple):
    """A study's series with their own time stamps. A number stands for a constant series."""

    weather: Weather | None
    prices_EUR_per_MWh: Series | float
    loads_W: dict[str, Series]  # by building type
    plants: dict[str, Plant]  # those of `[assets]` and `[options]`, with their files read
    electricity: Fuel  # that of `[grid]`


class HourlySeries(NamedTuple):
    """A study's series with a value for each hour of its year."""

    edges_s: Array
    clock: pd.DatetimeIndex  # the local time, without daylight saving time
    outdoor_degC: Array
    irradiance_W_per_m2: Array | None
    market_EUR_per_MWh: Array
    demand_shapes: dict[str, Array]  # by building type, at any scale
    past_year: PastYear | None = None  # the real year that these series are of

    def surroundings(self, study: LayoutStudy) -> Surroundings:
        """Return the year as a plant meets it."""
        sun = self.irradiance_W_per_m2
        return Surroundings(
            self.edges_s,
            study.timezone,
            member_count=1,
            nominal_degC=study.pipes.supply_degC,
            return_degC=study.pipes.return_degC,
            market_EUR_per_MWh=self.market_EUR_per_MWh[:, None],
            outdoor_degC=self.outdoor_degC[:, None],
            irradiance_W_per_m2=None if sun is None else Series(self.edges_s, sun[:, None]),
            past_years=(self.past_year,) if self.past_year else (),
        )


def needs_sun(study: LayoutStudy, plants: Mapping[str, Plant]) -> bool:
    """Return whether one of the study's `[units]` or of its plants depends on the irradiance."""
    has_solar_unit = any(unit.type == "solar" for unit in study.units.values())
    return has_solar_unit or any(plant.needs_sun for plant in plants.values())


def read_series(file: StudyFile, study: LayoutStudy) -> GivenSeries | None:
    """Return the study's series, or None after noting their mistakes in `file.findings`."""
    years = [day.year for day in study.year.days] + calendar_years(study.year)
    reader = StudySeries(file, study.timezone, years or [_DEFAULT_YEAR])
    earlier_mistakes = len(file.findings.mistakes)

    def add_years_of(series: Series) -> None:
        """Add this series' calendar years to those for which the reader repeats a typical year.

        A typical year is a file that belongs to no particular year. The call affects only the files
        that are read after it.
        """
        years.extend(calendar_years(study.year, series))
        reader.years = list(years)

    prices: Series | float = ELECTRICITY_EUR_PER_MWH
    if study.series.prices:
        with file.findings.collect():
            prices = reader.prices_EUR_per_MWh("series.prices", study.series.prices)
            add_years_of(prices)

    loads_W = {}
    for name, building_type in study.building_types.items():
        if building_type.load:
            with file.findings.collect():
                loads_W[name] = reader.load_W(f"building_types.{name}.load", building_type.load)
                add_years_of(loads_W[name])

    plants: dict[str, Plant] = {}
    with file.findings.collect():
        plants = read_plants(file, study, reader)

    weather = None
    if study.series.weather:
        with file.findings.collect():
            # The file is opened first, so that a missing file is reported even if `units` is
            # faulty.
            reader.open("series.weather", study.series.weather)
            has_solar = needs_sun(study, plants)
            weather = reader.weather("series.weather", study.series.weather, with_sun=has_solar)
            add_years_of(weather.outdoor_degC)
            if has_solar and weather.irradiance_W_per_m2 is None:
                file.mistake("series.weather", "has no irradiance, which a solar unit needs.")

    electricity = read_electricity(file, reader, study.grid, "grid")
    if len(file.findings.mistakes) > earlier_mistakes:
        return None
    return GivenSeries(weather, prices, loads_W, plants, electricity)


def _reference_span(study: LayoutStudy) -> Series:
    """Return a series that only marks the year of a study that has no series of its own."""
    some_day = study.year.last_day or next(iter(study.year.days), None)
    new_year = datetime.date(some_day.year if some_day else _DEFAULT_YEAR, 1, 1)
    start_s, _ = day_bounds_s(study.year.first_day or new_year, study.timezone)
    # One day is added, so that the span covers a leap year too.
    edges_s = start_s + HOUR_S * np.array([0.0, YEAR_H + DAY_H])
    return Series(edges_s, np.zeros((1, 1)))


def _hour_edges_s(file: StudyFile, study: LayoutStudy, given: GivenSeries) -> Array:
    """Return the edges of the hours of the study's year, which all its series must cover."""
    weather = given.weather
    columns = [column for plant in given.plants.values() for column in plant.columns()]
    by_label = {
        "series.weather": weather.outdoor_degC if weather else None,
        "the sun of series.weather": weather.irradiance_W_per_m2 if weather else None,
        "series.prices": given.prices_EUR_per_MWh,
        **{column.file: column.series for column in columns},
        **{f"building_types.{name}.load": load for name, load in given.loads_W.items()},
    }
    series = {label: value for label, value in by_label.items() if isinstance(value, Series)}
    if not series:
        series["The reference year"] = _reference_span(study)
    hourly_year = study.year.model_copy(update={"step_h": 1})
    return year_edges_s(file, hourly_year, series, study.timezone)


def _hourly_weather(
    weather: Weather | None, edges_s: Array, clock: pd.DatetimeIndex
) -> tuple[Array, Array | None]:
    """Return the hourly temperature and irradiance, from `weather` or the reference year."""
    if weather is None:
        from scenarios.bundled.generated import reference_weather

        hour_of_year = ((clock.dayofyear - 1) * DAY_H + clock.hour) % YEAR_H
        outdoor_degC, irradiance_W_per_m2 = reference_weather().to_numpy()[hour_of_year].T
        return outdoor_degC, irradiance_W_per_m2

    temperatures = weather.outdoor_degC.around(edges_s[0], edges_s[-1])
    outdoor_degC = step_means_matrix(temperatures.stamps_s, edges_s) @ temperatures.values[:, 0]
    sun = weather.irradiance_W_per_m2
    return outdoor_degC, step_means(sun, edges_s) if sun else None


def hourly_series(
    file: StudyFile, study: LayoutStudy, given: GivenSeries, types: Mapping[str, BuildingType]
) -> HourlySeries:
    """Return the hourly series, with a demand profile for each of these building types."""
    edges_s = _hour_edges_s(file, study, given)
    first_midnight = to_stamps(edges_s[:1], study.timezone)[0].tz_localize(None).normalize()
    clock = pd.date_range(first_midnight, periods=len(edges_s) - 1, freq="h")
    outdoor_degC, irradiance_W_per_m2 = _hourly_weather(given.weather, edges_s, clock)

    demand_shapes = {}
    for name, building_type in types.items():
        if building_type.profile:
            demand_shapes[name] = standard_profile(building_type.profile, clock, outdoor_degC)
        else:
            demand_shapes[name] = step_means(given.loads_W[name], edges_s).clip(0)
    for name, shape in demand_shapes.items():
        if not shape.any():
            raise InputError(f"{file.name}, building_types.{name}.load: is zero all year.")

    return HourlySeries(
        edges_s=edges_s,
        clock=clock,
        outdoor_degC=outdoor_degC,
        irradiance_W_per_m2=irradiance_W_per_m2,
        market_EUR_per_MWh=step_means(given.prices_EUR_per_MWh, edges_s),
        demand_shapes=demand_shapes,
    )
