"""A study's year: hour by hour, and on the steps of its representative days."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.periods.monthly_days import monthly_days, named_days
from robust.periods.representative_days import Days
from robust.periods.steps import Steps
from robust.problems.layout.schema import ELECTRICITY_EUR_PER_MWH, LayoutStudy, LayoutYear
from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, to_stamps
from samplers.core.units import DAY_H, HOUR_S, YEAR_H
from scenarios.core.errors import InputError
from scenarios.readers.series import StudySeries, Weather
from scenarios.readers.series.numbers import CO2
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.streets.demand import standard_profile
from scenarios.readers.streets.keys import BuildingType
from scenarios.readers.study_file import StudyFile
from scenarios.study.year import on_steps, year_edges_s, years_of

_ANY_YEAR, _DAYS_PER_MONTH = 2025, 2


class Hours(NamedTuple):
    starts_s: Array
    clock: pd.DatetimeIndex  # which does not change for the summer
    outdoor_degC: Array
    irradiance_W_per_m2: Array | None
    grid_EUR_per_MWh: Array
    grid_kg_per_MWh: Array
    shapes: dict[str, Array]  # of the demand, by building type


class Given(NamedTuple):
    weather: Weather | None
    prices: Series | float
    co2: Series | float
    loads: dict[str, Series]  # by building type


def read_series(file: StudyFile, study: LayoutStudy) -> Given | None:
    """None if they have mistakes, which are then on the study's list."""
    named = [day.year for day in study.year.days] + years_of(study.year)
    reader = StudySeries(file, study.timezone, named or [_ANY_YEAR])

    def add_years_of(series: Series) -> None:
        """Lay the typical years that are read later on the years of this series too."""
        named.extend(years_of(study.year, series))
        reader.years = list(named)

    before, loads, weather = len(file.findings.mistakes), {}, None
    prices: Series | float = study.grid.price_EUR_per_MWh or 0.0
    if spec := study.series.prices:
        with file.findings.collect():
            prices = reader.prices_EUR_per_MWh("series.prices", spec)
            add_years_of(prices)
    elif study.grid.price_EUR_per_MWh is None:
        prices = ELECTRICITY_EUR_PER_MWH
    for name, load in ((name, one.load) for name, one in study.building_types.items()):
        with file.findings.collect():
            if load:
                loads[name] = reader.load_W(f"building_types.{name}.load", load)
                add_years_of(loads[name])
    if own := study.series.weather:
        with file.findings.collect():
            reader.open("series.weather", own)  # a missing file is reported even with faulty units
            has_solar = any(unit.type == "solar" for unit in study.units.values())
            weather = reader.weather("series.weather", own, with_sun=has_solar)
            add_years_of(weather.outdoor_degC)
    co2 = reader.quantity("grid.co2_kg_per_MWh", study.grid.co2_kg_per_MWh, CO2)
    return Given(weather, prices, co2, loads) if len(file.findings.mistakes) == before else None


def _edges_s(file: StudyFile, study: LayoutStudy, given: Given) -> Array:
    weather = given.weather
    named = {
        "series.weather": weather and weather.outdoor_degC,
        "the sun of series.weather": weather and weather.irradiance_W_per_m2,
        "series.prices": given.prices,
        "grid.co2_kg_per_MWh": given.co2,
        **{f"building_types.{name}.load": one for name, one in given.loads.items()},
    }
    series = {name: one for name, one in named.items() if isinstance(one, Series)}
    if not series:
        some_day = study.year.last_day or next(iter(study.year.days), None)
        first_day = datetime.date(some_day.year if some_day else _ANY_YEAR, 1, 1)
        start_s = day_bounds_s(study.year.first_day or first_day, study.timezone)[0]
        edges_s = start_s + HOUR_S * np.array([0.0, YEAR_H + DAY_H])
        series["The reference year"] = Series(edges_s, np.zeros((1, 1)))
    return year_edges_s(file, study.year.model_copy(update={"step_h": 1}), series, study.timezone)


def hours_of(
    file: StudyFile, study: LayoutStudy, given: Given, types: Mapping[str, BuildingType]
) -> Hours:
    edges_s = _edges_s(file, study, given)
    first = to_stamps(edges_s[:1], study.timezone)[0].tz_localize(None).normalize()
    clock = pd.date_range(first, periods=len(edges_s) - 1, freq="h")
    if weather := given.weather:
        near, sun = weather.outdoor_degC.around(*edges_s[[0, -1]]), weather.irradiance_W_per_m2
        outdoor_degC = step_means_matrix(near.stamps_s, edges_s) @ near.values[:, 0]
        irradiance = on_steps(sun, edges_s) if sun else None
    else:
        from scenarios.bundled.generated import reference_weather

        in_year = ((clock.dayofyear - 1) * DAY_H + clock.hour) % YEAR_H
        outdoor_degC, irradiance = reference_weather().to_numpy()[in_year].T
    shapes = {
        name: standard_profile(one.profile, clock, outdoor_degC)
        if one.profile
        else on_steps(given.loads[name], edges_s).clip(0)
        for name, one in types.items()
    }
    for name in (name for name, shape in shapes.items() if not shape.any()):
        raise InputError(f"{file.name}, building_types.{name}.load: is zero all year.")
    prices = on_steps(given.prices, edges_s) + study.grid.fee_EUR_per_MWh
    co2 = on_steps(given.co2, edges_s)
    return Hours(edges_s[:-1], clock, outdoor_degC, irradiance, prices, co2, shapes)


@dataclass(frozen=True)
class Periods:
    days: Days
    step_h: int
    peak_hour: int

    @property
    def steps(self) -> Steps:
        return self.days.steps(DAY_H // self.step_h)

    def _means(self, hourly: Array) -> Array:
        return self.days.of(hourly.reshape(-1, self.step_h).mean(axis=1))

    def shifted(self, hourly: Array) -> Array:
        """On the steps, with the year's mean."""
        means = self._means(hourly)
        return np.asarray(means + hourly.mean() - means @ self.steps.hours / YEAR_H)

    def scaled(self, hourly: Array, *, at_peak: bool = True) -> Array:
        """On the steps, with the year's sum. `at_peak`, the step in which the town peaks has the
        value of that very hour, since the step's mean would make pipes and plants too small."""
        values, hours = self._means(hourly), self.steps.hours
        numbers = self.days.of(np.arange(len(hourly) / self.step_h))
        total = YEAR_H * hourly.mean()
        free = (numbers != self.peak_hour // self.step_h) | (not at_peak) | (len(values) == 1)
        values[~free] = np.minimum(hourly[self.peak_hour], total / hours[~free])
        if not values[free].any():
            values[free] = 1
        values[free] *= (total - values[~free] @ hours[~free]) / (values[free] @ hours[free])
        return values


def choose_periods(
    file: StudyFile, section: LayoutYear, clock: pd.DatetimeIndex, load: Array, others: list[Array]
) -> Periods:
    """By the town's load, and by the other hourly series that matter to the plants."""
    series, dates = np.column_stack([load, *others]), clock[::DAY_H]
    if section.days:
        numbers = dates.get_indexer(pd.DatetimeIndex(section.days))
        if (numbers < 0).any():
            cause = f"is not between {dates[0]:%Y-%m-%d} and {dates[-1]:%Y-%m-%d}."
            raise InputError(f"{file.name}, year.days: {section.days[numbers.argmin()]} {cause}")
        days = named_days(series, numbers, per_day=DAY_H, peak_of=load)
    else:
        count = section.days_per_month or _DAYS_PER_MONTH
        days = monthly_days(series, dates.month.to_numpy(), count, per_day=DAY_H, peak_of=load)
    return Periods(days, section.step_h, int(load.argmax()))
