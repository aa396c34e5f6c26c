"""The year that a plan is made for: its days, and what is uncertain about it."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.prices import PriceEnsemble
from samplers.ensembles.years import Year, YearEnsemble
from scenarios.core.errors import InputError, suggestion
from scenarios.core.schema import Date, NotNegative, Number, Section
from scenarios.readers.series import StudySeries, Weather, WeatherFile
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor, Shift

_YEAR_DAYS, _NEARLY_A_YEAR_DAYS = 365, 358
_LEAST_EXPLAINED = 0.5


class YearSection(Section):
    first_day: Date | None = Field(None, description="By default the first that all series hold.")
    last_day: Date | None = Field(None, description="By default as far as they go, up to a year.")
    step_h: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(2, description="The time step.")


class YearWeather(Section):
    years: list[WeatherFile] = Field(
        [], description="Files of one year each; a member has one. Keys as `series.weather`."
    )
    shift_K: Shift | None = Field(None, description="Added to a whole year's temperatures.")
    daily_sd_K: NotNegative = Field(0.0, le=10, description="Of generated warm and cold spells.")
    autocorrelation: Annotated[Number, Field(ge=0, lt=1)] = Field(
        0.8, description="Of those spells, over one day."
    )
    heating_limit_degC: Number = Field(
        15.0, ge=0, le=30, description="Demand follows the degree days below it."
    )


class YearPrices(Section):
    level_EUR_per_MWh: Shift | None = Field(None, description="Added to every electricity price.")
    spread: Factor | None = Field(
        None, description="A factor on each price's distance from the year's mean."
    )


class YearUncertainty(Section):
    demand: Factor | None = Field(None, description="A factor on all demand.")
    weather: YearWeather | None = None
    prices: YearPrices | None = None
    correlation: CorrelationSection | None = None


def years_of(section: YearSection, *series: Series) -> list[int]:
    """On which a typical year is to be laid."""
    named = [day.year for day in (section.first_day, section.last_day) if day]
    named += [int(year) for one in series for year in to_stamps(one.middles_s[[0, -1]], "UTC").year]
    return list(range(min(named), max(named) + 1)) if named else []


def year_edges_s(
    file: StudyFile, section: YearSection, series: Mapping[str, Series], timezone: str
) -> Array:
    """Even steps over days of 24 hours, which all the series hold. They go by their files."""
    latest_s = max(one.edges_s[0] for one in series.values())
    earliest_s = min(one.edges_s[-1] for one in series.values())
    first_day = section.first_day or to_stamps(np.array([latest_s]), timezone)[0].date()
    start_s = day_bounds_s(first_day, timezone)[0]
    if section.first_day is None and start_s < latest_s:
        first_day += datetime.timedelta(days=1)
        start_s = day_bounds_s(first_day, timezone)[0]
    days = min(int((earliest_s - start_s) // DAY_S), _YEAR_DAYS)
    if section.last_day:
        days = (section.last_day - first_day).days + 1
        if not 0 < days <= _YEAR_DAYS + 1:
            cause = f"must lie within the year from {first_day}."
            raise InputError(f"{file.name}, year.last_day: {cause}")
    end_s, mistakes = start_s + max(days, 1) * DAY_S, []
    for name, one in series.items():
        # Across a change of the clock, days of 24 hours end an hour after the series.
        if days < 1 or one.edges_s[0] > start_s or one.edges_s[-1] < end_s - HOUR_S:
            mistakes.append(f"{name} runs from {span_in_words(one.edges_s[[0, -1]], timezone)}")
        for gap_s in one.gaps_within(start_s, end_s)[:1]:
            mistakes.append(f"{name} has a gap from {span_in_words(gap_s, timezone)}")
    if mistakes:
        way_out = "Set year.first_day and year.last_day to days that all series hold."
        raise InputError(f"{file.name}, year: {'; '.join(mistakes)}. {way_out}")
    if days < _NEARLY_A_YEAR_DAYS:
        file.findings.warnings.append(
            f"The {days} days from {first_day} are taken to repeat all year. Unless they are like "
            "the whole year, yearly figures and sizes are off."
        )
    return np.arange(start_s, end_s + 1, section.step_h * HOUR_S, dtype=float)


def on_steps(given: float | Series, edges_s: Array) -> Array:
    if isinstance(given, Series):
        return given.held_means(edges_s)[:, 0]
    return np.full(len(edges_s) - 1, float(given))


def _weather_on_steps(weather: Weather, edges_s: Array) -> tuple[Array, Array | None]:
    near, sun = weather.outdoor_degC.around(edges_s[0], edges_s[-1]), weather.irradiance_W_per_m2
    outdoor_degC = step_means_matrix(near.stamps_s, edges_s) @ near.values[:, 0]
    return outdoor_degC, on_steps(sun, edges_s) if sun else None


def given_year(
    edges_s: Array, demand_W: Series, weather: Weather | None, prices: Series | None
) -> Year:
    outdoor_degC, sun = _weather_on_steps(weather, edges_s) if weather else (None, None)
    demand_MW = demand_W.held_means(edges_s) / W_PER_MW
    return Year(demand_MW, outdoor_degC, sun, on_steps(prices, edges_s) if prices else None)


def _weather_years(
    file: StudyFile, specs: Sequence[WeatherFile], edges_s: Array, given: Year, timezone: str
) -> dict[str, tuple[Array, Array | None]]:
    key, found = "uncertainty.weather.years", {}
    first, last = to_stamps(edges_s[[0, -1]], timezone).year
    reader = StudySeries(file, timezone, range(first, last + 1))
    for spec in specs:
        reader.open(key, spec, file_key=key)
        as_typical = spec.model_copy(update={"typical_year": True})
        weather = reader.weather(key, as_typical, with_sun=given.irradiance_W_per_m2 is not None)
        if given.irradiance_W_per_m2 is not None and weather.irradiance_W_per_m2 is None:
            raise InputError(f"{file.name}, {key}: {spec.file} has no irradiance.")
        for one in filter(None, (weather.outdoor_degC, weather.irradiance_W_per_m2)):
            if not one.covers(edges_s[0] + DAY_S, edges_s[-1] - DAY_S):
                raise InputError(f"{file.name}, {key}: {spec.file} lacks some of the year's days.")
        found[" ".join([spec.file, *spec.where.values()])] = _weather_on_steps(weather, edges_s)
    if len(found) == 1:
        raise InputError(f"{file.name}, {key}: needs two or more years that differ.")
    return found


def year_ensemble(
    file: StudyFile, section: YearUncertainty, edges_s: Array, given: Year, timezone: str
) -> YearEnsemble:
    for key, series in (("weather", given.outdoor_degC), ("prices", given.prices_EUR_per_MWh)):
        if getattr(section, key) and series is None:
            cause = f"is missing or unused, and uncertainty.{key} needs it."
            raise InputError(f"{file.name}, series.{key}: {cause}")
    weather, prices = section.weather or YearWeather(), None
    if section.prices and given.prices_EUR_per_MWh is not None:
        level, spread = section.prices.level_EUR_per_MWh, section.prices.spread
        prices = PriceEnsemble(
            Series(edges_s, given.prices_EUR_per_MWh[:, None]),
            level.law() if level else None,
            spread.law() if spread else None,
        )
    ensemble = YearEnsemble(
        edges_s,
        given,
        section.demand.law() if section.demand else None,
        _weather_years(file, weather.years, edges_s, given, timezone),
        weather.shift_K.law() if weather.shift_K else None,
        Noise(weather.daily_sd_K, weather.autocorrelation, DAY_S) if weather.daily_sd_K else None,
        weather.heating_limit_degC,
        prices,
    )
    if section.weather and ensemble.fit.explained < _LEAST_EXPLAINED:
        file.findings.warnings.append(
            f"Degree days explain only {100 * ensemble.fit.explained:.0f} % of the daily demand, "
            "so the weather moves it too little. Is series.weather that of the demand's own days?"
        )
    return ensemble


def factor_inputs(
    file: StudyFile, key: str, factors: Mapping[str, Factor], known: Iterable[str]
) -> list[UncertainInput]:
    """For `uncertainty.KEY.NAME`, the inputs `NAME_KEY_factor`, in the group KEY."""
    names = list(known)
    for name in factors:
        if name not in names:
            file.mistake(f"uncertainty.{key}.{name}", f"has no such cost.{suggestion(name, names)}")
    return [
        UncertainInput(f"{name}_{key}_factor", key, None, one.law())
        for name, one in factors.items()
    ]


def correlation_among(
    file: StudyFile, section: CorrelationSection | None, inputs: Sequence[UncertainInput]
) -> Array | None:
    if section is None:
        return None
    known = dict.fromkeys(item.parameter for item in inputs if item.is_smooth)
    section.check_names(list(known), f"{file.name}, uncertainty.correlation")
    return section.among(inputs)
