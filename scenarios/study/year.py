"""The year that a plan is made for: its days, and what is uncertain about it.

The problems that plan a whole year share these keys. The functions average the study's series over
the year's time steps, which gives the *given* year. They then build the ensemble, which varies the
given year for each *member* (one draw of the uncertain inputs).
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from samplers.core.arrays import Array
from samplers.core.series import Series, step_means_matrix, to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import UncertainInput
from samplers.draws.noise import Noise
from samplers.ensembles.prices import PriceEnsemble
from samplers.ensembles.years import RealYear, Year, YearEnsemble
from scenarios.core.errors import InputError
from scenarios.core.schema import Date, NotNegative, Number, Section
from scenarios.readers.series import StudySeries, Weather, WeatherFile
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.correlation import CorrelationSection
from scenarios.study.distributions import Factor, Shift
from scenarios.study.real_years import KEY, MovedYear, RealYearsSection, read_real_years

_YEAR_DAYS = 365
NEARLY_A_YEAR_DAYS = 358  # a span that is more than a week short of a year gets a warning
# A warning is given if degree days explain less than this share of the daily demand's variance. The
# threshold is a tuning choice.
_MIN_EXPLAINED_SHARE = 0.5
# A warning is given if a real year's demand is further than this share from what its weather
# explains. This too is a tuning choice.
_MAX_UNEXPLAINED_CHANGE = 0.1


class YearSection(Section):
    """A study's `[year]` section: the days that stand for a year, and their time step."""

    first_day: Date | None = Field(
        None,
        description="The first day of the year; by default the first whole day that all series "
        "cover. A span shorter than a year is scaled up to one.",
    )
    last_day: Date | None = Field(
        None,
        description="The last day of the year; by default the last that all series cover, up to a "
        "year from the first.",
    )
    step_h: Literal[1, 2, 3, 4, 6, 8, 12, 24] = Field(2, description="The time step.")


class YearWeather(Section):
    """The uncertainty of a year's weather: other years, a shift, and warm and cold spells."""

    years: list[WeatherFile] = Field(
        [],
        description="Weather files of one year each, with the keys of `series.weather`. Each "
        "member gets one of the years.",
    )
    shift_K: Shift | None = Field(
        None, description="An amount that is added to all temperatures of the year."
    )
    daily_sd_K: NotNegative = Field(
        0.0,
        le=10,
        description="The standard deviation of generated warm and cold spells, which are added to "
        "the temperatures.",
    )
    autocorrelation: Annotated[Number, Field(ge=0, lt=1)] = Field(
        0.8, description="The correlation of the spells from one day to the next."
    )
    heating_limit_degC: Number = Field(
        15.0,
        ge=0,
        le=30,
        description="Demand follows the degree days below this outdoor temperature.",
    )

    @property
    def spells(self) -> Noise | None:
        """The random process of warm and cold spells in K, or None if the study has none."""
        return Noise(self.daily_sd_K, self.autocorrelation, DAY_S) if self.daily_sd_K else None


class YearPrices(Section):
    """The uncertainty of a year's electricity prices: their level and their spread."""

    level_EUR_per_MWh: Shift | None = Field(
        None, description="An amount that is added to every electricity price."
    )
    spread: Factor | None = Field(
        None, description="A factor on each price's distance from the year's mean."
    )


class YearUncertainty(Section):
    """The `[uncertainty]` keys that the studies of a whole year share."""

    demand: Factor | None = Field(None, description="A factor on all demand.")
    weather: YearWeather | None = None
    prices: YearPrices | None = None
    years: RealYearsSection | None = None
    correlation: CorrelationSection | None = None


def calendar_years(section: YearSection, *series: Series) -> list[int]:
    """Return the calendar years that the section's days and the given series span.

    A weather file for a typical year has no year of its own, and is repeated in each of these.
    """
    years = [day.year for day in (section.first_day, section.last_day) if day]
    for dated in series:
        first_and_last = to_stamps(dated.middles_s[[0, -1]], "UTC")
        years += map(int, first_and_last.year)
    return list(range(min(years), max(years) + 1)) if years else []


def _first_whole_day(from_s: float, timezone: str) -> datetime.date:
    """Return the first day that begins at or after an instant."""
    day: datetime.date = to_stamps(np.array([from_s]), timezone)[0].date()
    start_s, _ = day_bounds_s(day, timezone)
    return day + datetime.timedelta(days=1) if start_s < from_s else day


def _coverage_mistakes(
    series: Mapping[str, Series], start_s: float, days: int, timezone: str
) -> list[str]:
    """Return a phrase for each series that does not span the days, or has a gap within them."""
    end_s = start_s + max(days, 1) * DAY_S
    mistakes = []
    for name, values in series.items():
        span_s = values.edges_s[[0, -1]]
        # Across a change of the clock, days of 24 hours end an hour after the series.
        if days < 1 or span_s[0] > start_s or span_s[1] < end_s - HOUR_S:
            mistakes.append(f"{name} runs from {span_in_words(span_s, timezone)}")
        gaps_s = values.gaps_within(start_s, end_s)
        if len(gaps_s):
            mistakes.append(f"{name} has a gap from {span_in_words(gaps_s[0], timezone)}")
    return mistakes


def _short_span_warning(first_day: datetime.date, days: int) -> str:
    """Return the warning that a span is scaled up to a year, with the season that it lacks."""
    lacking = [first_day + datetime.timedelta(days=day) for day in (days, -1)]
    first, last = (f"{day.day} {day:%B}" for day in lacking)
    return (
        f"The {days} days from {first_day} are taken to repeat all year, so their amounts are "
        f"multiplied by {_YEAR_DAYS / days:.3g}. They lack the season from {first} to {last}. "
        "Unless its demand and prices are like theirs, yearly figures and sizes are off."
    )


def year_edges_s(
    file: StudyFile, section: YearSection, series: Mapping[str, Series], timezone: str
) -> Array:
    """Return the edges of the year's time steps, which divide days of 24 hours evenly.

    Every one of `series`, which is keyed by the names of the files, must cover these days. By
    default they are the whole days that all series share, up to a year.
    """
    shared_from_s = max(values.edges_s[0] for values in series.values())
    shared_until_s = min(values.edges_s[-1] for values in series.values())
    first_day = section.first_day or _first_whole_day(shared_from_s, timezone)
    if (
        section.last_day
        and not section.first_day
        and (section.last_day - first_day).days > _YEAR_DAYS
    ):
        first_day = section.last_day - datetime.timedelta(days=_YEAR_DAYS - 1)
    start_s, _ = day_bounds_s(first_day, timezone)
    if section.last_day:
        days = (section.last_day - first_day).days + 1
        if not 0 < days <= _YEAR_DAYS + 1:
            cause = f"must lie within the year from {first_day}."
            raise InputError(f"{file.name}, year.last_day: {cause}")
    else:
        days = min(int((shared_until_s - start_s) // DAY_S), _YEAR_DAYS)

    if mistakes := _coverage_mistakes(series, start_s, days, timezone):
        way_out = "Set year.first_day and year.last_day to days that all series hold."
        raise InputError(f"{file.name}, year: {'; '.join(mistakes)}. {way_out}")
    if days < NEARLY_A_YEAR_DAYS:
        file.findings.warnings.append(_short_span_warning(first_day, days))
    end_s = start_s + days * DAY_S
    return np.arange(start_s, end_s + 1, section.step_h * HOUR_S, dtype=float)


def step_means(given: float | Series, edges_s: Array) -> Array:
    """Return a series' mean over each step, or a constant repeated for each step."""
    if isinstance(given, Series):
        return given.held_means(edges_s)[:, 0]
    return np.full(len(edges_s) - 1, float(given))


def _weather_on_steps(weather: Weather, edges_s: Array) -> tuple[Array, Array | None]:
    """Return each step's mean outdoor temperature, and its mean irradiance if there is any."""
    readings = weather.outdoor_degC.around(edges_s[0], edges_s[-1])
    outdoor_degC = step_means_matrix(readings.stamps_s, edges_s) @ readings.values[:, 0]
    irradiance = weather.irradiance_W_per_m2
    return outdoor_degC, step_means(irradiance, edges_s) if irradiance else None


def given_year(
    edges_s: Array, demand_W: Series, weather: Weather | None, prices: Series | None
) -> Year:
    """Return the study's own series as means over the year's steps, before anything is drawn."""
    outdoor_degC, irradiance = _weather_on_steps(weather, edges_s) if weather else (None, None)
    return Year(
        demand_MW=demand_W.held_means(edges_s) / W_PER_MW,
        outdoor_degC=outdoor_degC,
        irradiance_W_per_m2=irradiance,
        prices_EUR_per_MWh=step_means(prices, edges_s) if prices else None,
    )


def _weather_years(
    file: StudyFile, specs: Sequence[WeatherFile], edges_s: Array, given: Year, timezone: str
) -> dict[str, tuple[Array, Array | None]]:
    """Return the temperature and irradiance of each weather year, laid on the study's steps."""
    key = "uncertainty.weather.years"
    needs_sun = given.irradiance_W_per_m2 is not None
    first_year, last_year = to_stamps(edges_s[[0, -1]], timezone).year
    reader = StudySeries(file, timezone, range(first_year, last_year + 1))
    years = {}
    for spec in specs:
        reader.open(key, spec, file_key=key)
        as_typical = spec.model_copy(update={"typical_year": True})
        weather = reader.weather(key, as_typical, with_sun=needs_sun)
        if needs_sun and weather.irradiance_W_per_m2 is None:
            raise InputError(f"{file.name}, {key}: {spec.file} has no irradiance.")
        for series in (weather.outdoor_degC, weather.irradiance_W_per_m2):
            # The year's first and last day need not be covered in full.
            if series and not series.covers(edges_s[0] + DAY_S, edges_s[-1] - DAY_S):
                raise InputError(f"{file.name}, {key}: {spec.file} lacks some of the year's days.")
        label = " ".join([spec.file, *spec.where.values()])
        years[label] = _weather_on_steps(weather, edges_s)
    if len(years) == 1:
        raise InputError(f"{file.name}, {key}: needs two or more years that differ.")
    return years


def _price_ensemble(
    section: YearPrices | None, edges_s: Array, given: Year
) -> PriceEnsemble | None:
    if section is None or given.prices_EUR_per_MWh is None:
        return None
    return PriceEnsemble(
        Series(edges_s, given.prices_EUR_per_MWh[:, None]),
        section.level_EUR_per_MWh.to_distribution() if section.level_EUR_per_MWh else None,
        section.spread.to_distribution() if section.spread else None,
    )


def _real_year_on_steps(year: MovedYear, edges_s: Array, demand_scale: float) -> RealYear:
    demand_W = year.demand_W
    prices = year.prices_EUR_per_MWh
    return RealYear(
        year.calendar,
        demand_MW=demand_scale * step_means(demand_W, edges_s) / W_PER_MW if demand_W else None,
        weather=_weather_on_steps(year.weather, edges_s) if year.weather else None,
        prices_EUR_per_MWh=step_means(prices, edges_s) if prices else None,
    )


def _check_needed_series(file: StudyFile, section: YearUncertainty, given: Year) -> None:
    """Raise a mistake if the study varies a series that it lacks, or has two kinds of year."""
    for name, series in (("weather", given.outdoor_degC), ("prices", given.prices_EUR_per_MWh)):
        for key, owner in (("uncertainty", section), (KEY, section.years)):
            if getattr(owner, name, None) and series is None:
                cause = f"is missing or unused, and {key}.{name} needs it."
                raise InputError(f"{file.name}, series.{name}: {cause}")
    if section.years and section.weather and section.weather.years:
        cause = f"cannot stand beside {KEY}. List its files under {KEY}.weather."
        raise InputError(f"{file.name}, uncertainty.weather.years: {cause}")


def _measured_demand_warnings(ensemble: YearEnsemble) -> list[str]:
    """Return warnings about real years whose demand is lacking, or is another network's."""
    years = ensemble.real_years
    unmeasured = [label for label, year in years.items() if year.demand_MW is None]
    warnings = []
    if 0 < len(unmeasured) < len(years):
        warnings.append(
            f"lacks all or part of {', '.join(unmeasured)}. There, the study's demand is moved "
            "with the year's weather."
        )
    changes = []
    for label, year in years.items():
        if year.demand_MW is None or year.weather is None:
            continue
        explained_MW = ensemble.demand_in_weather_MW(ensemble.given, year.weather[0])
        change = year.demand_MW.sum() / explained_MW.sum() - 1
        if abs(change) > _MAX_UNEXPLAINED_CHANGE:
            changes.append(f"{100 * change:+.0f} % in {label}")
    if changes:
        warnings.append(
            f"differs from the study's demand in the same weather by {', '.join(changes)}. It is "
            "used as measured. If the network has changed since, leave the key out."
        )
    return warnings


def year_ensemble(
    file: StudyFile,
    section: YearUncertainty,
    edges_s: Array,
    given: Year,
    timezone: str,
    *,
    demand_scale: float = 1.0,
) -> YearEnsemble:
    """Return the ensemble that draws each member's year around the `given` one.

    `demand_scale` is the factor between the given demand and its file. The measured demand of real
    years is multiplied by it too.
    """
    _check_needed_series(file, section, given)
    real_years = {}
    if section.years:
        with_sun = given.irradiance_W_per_m2 is not None
        for year in read_real_years(file, section.years, edges_s, timezone, with_sun=with_sun):
            real_years[year.calendar.label] = _real_year_on_steps(year, edges_s, demand_scale)

    weather = section.weather or YearWeather()
    ensemble = YearEnsemble(
        edges_s,
        given,
        demand_factor=section.demand.to_distribution() if section.demand else None,
        weather_years=_weather_years(file, weather.years, edges_s, given, timezone),
        shift_K=weather.shift_K.to_distribution() if weather.shift_K else None,
        noise_K=weather.spells,
        heating_limit_degC=weather.heating_limit_degC,
        prices=_price_ensemble(section.prices, edges_s, given),
        real_years=real_years,
    )
    warnings = file.findings.warnings
    warnings += [
        f"{file.name}, {KEY}.demand: {text}" for text in _measured_demand_warnings(ensemble)
    ]
    follows_weather = section.weather or any(
        year.weather and year.demand_MW is None for year in real_years.values()
    )
    if follows_weather and ensemble.fit.r_squared < _MIN_EXPLAINED_SHARE:
        warnings.append(
            f"Degree days explain only {100 * ensemble.fit.r_squared:.0f} % of the daily demand, "
            "so the weather moves it too little. Is series.weather that of the demand's own days?"
        )
    return ensemble


def correlation_among(
    file: StudyFile, section: CorrelationSection | None, inputs: Sequence[UncertainInput]
) -> Array | None:
    """Return the inputs' correlation matrix, or None if they are independent."""
    if section is None:
        return None
    # Seeds and categories cannot be correlated.
    known = dict.fromkeys(uncertain.parameter for uncertain in inputs if uncertain.is_smooth)
    section.check_names(list(known), f"{file.name}, uncertainty.correlation")
    return section.matrix_for(inputs)
