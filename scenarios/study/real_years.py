"""The section `[uncertainty.years]`, and the reading of the real years that its files hold.

Each member (one draw of the uncertain inputs) gets one real year, with all the series that the
history has of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from samplers.core.arrays import Array
from samplers.core.series import Series, to_stamps
from samplers.core.units import YEAR_H
from samplers.ensembles.past_year import PastYear
from scenarios.core.errors import InputError
from scenarios.core.schema import Count, Section
from scenarios.readers.series import DemandFile, PriceFile, StudySeries, Weather, WeatherFile
from scenarios.readers.stamps.timeline import LONG_GAP_WORDS
from scenarios.readers.study_file import StudyFile

KEY = "uncertainty.years"
# A file that holds less of a year than this only reaches into it, which is not worth a warning.
_NOTICEABLE_SHARE = 0.05
_UNNOTICEABLE_GAP_SHARE = 3 / YEAR_H  # as of a file whose year begins in a nearby time zone


class RealYearsSection(Section):
    """The history files, from which each member takes all the series of one real year."""

    weather: WeatherFile | None = Field(
        None, description="The weather of past years, with the keys of `series.weather`."
    )
    prices: PriceFile | None = Field(
        None, description="The electricity prices of past years, with the keys of `series.prices`."
    )
    demand: DemandFile | None = Field(
        None,
        description="The total demand of past years, measured where `series.demand` is. In a year "
        "that it lacks, the study's demand moves with that year's weather.",
    )
    use: list[Count] | None = Field(
        None,
        description="The calendar years to use; by default all that the files hold. A span across "
        "New Year goes by its first day.",
    )

    @model_validator(mode="after")
    def _names_a_file(self) -> Self:
        if not (self.weather or self.prices or self.demand):
            raise ValueError("needs a file under weather, prices or demand.")
        if self.demand and (self.demand.per == "building" or self.demand.share_by):
            raise ValueError(
                "shares its demand among the consumers as series.demand is shared. Give the total, "
                'without share_by or per = "building".'
            )
        return self


class MovedYear(NamedTuple):
    """A real year's series on the study's days. What the history lacks of it is None."""

    calendar: PastYear
    weather: Weather | None
    prices_EUR_per_MWh: Series | None
    demand_W: Series | None


@dataclass(frozen=True)
class _History:
    """The series of the history files, on their own dates."""

    weather: Weather | None
    prices_EUR_per_MWh: Series | None
    demand_W: Series | None

    @property
    def needed(self) -> dict[str, Series]:
        """The series that must hold a year for it to be used, by the words that name them."""
        series = {"prices": self.prices_EUR_per_MWh}
        if self.weather:
            series["weather"] = self.weather.outdoor_degC
            series["sun"] = self.weather.irradiance_W_per_m2
        else:  # Without weather, nothing can stand in for a year's demand.
            series["demand"] = self.demand_W
        return {name: values for name, values in series.items() if values}

    def moved(self, year: PastYear) -> MovedYear:
        """Return a year that all the needed series hold."""

        def move(series: Series | None) -> Series | None:
            return year.moved(series) if series and year.is_in(series) else None

        weather = None
        if self.weather:
            outdoor_degC = year.moved(self.weather.outdoor_degC)
            weather = Weather(outdoor_degC, move(self.weather.irradiance_W_per_m2))
        return MovedYear(year, weather, move(self.prices_EUR_per_MWh), move(self.demand_W))


def _read_weather(
    file: StudyFile, reader: StudySeries, spec: WeatherFile, *, with_sun: bool
) -> Weather:
    place = f"{file.name}, {KEY}.weather: {spec.file}"
    weather = reader.weather(f"{KEY}.weather", spec, with_sun=with_sun)
    if weather.typical:
        raise InputError(f"{place} is a typical year, and no real one. Give measured weather.")
    if with_sun and weather.irradiance_W_per_m2 is None:
        way_out = f"Set {KEY}.weather.irradiance_column."
        raise InputError(f"{place} has no irradiance, which the study needs. {way_out}")
    return weather


def _read_history(
    file: StudyFile, section: RealYearsSection, reader: StudySeries, *, with_sun: bool
) -> _History:
    weather = prices = demand_W = None
    if section.weather:
        weather = _read_weather(file, reader, section.weather, with_sun=with_sun)
    if section.prices:
        prices = reader.prices_EUR_per_MWh(f"{KEY}.prices", section.prices)
    if section.demand:
        demand_W, _ = reader.summed_demand_W(f"{KEY}.demand", section.demand)
    return _History(weather, prices, demand_W)


def _years_touched(series: Mapping[str, Series], timezone: str) -> range:
    """Return each calendar year in which a span could begin that one of the series reaches."""
    ends_s = np.hstack([values.edges_s[[0, -1]] for values in series.values()])
    years = to_stamps(ends_s, timezone).year
    return range(years.min() - 1, years.max() + 1)


def _what_is_missing(year: PastYear, series: Mapping[str, Series]) -> str:
    """Return words such as "2019 (lacks 40 % of its prices)"."""
    parts = [
        f"{100 * year.missing_share(values):.0f} % of its {name}"
        for name, values in series.items()
        if not year.is_in(values)
    ]
    return f"{year.label} (lacks {' and '.join(parts)})"


def _whole_years(
    file: StudyFile,
    section: RealYearsSection,
    series: Mapping[str, Series],
    edges_s: Array,
    timezone: str,
) -> list[PastYear]:
    """Return the years that all the series hold, and warn of those that are left out."""
    place = f"{file.name}, {KEY}"
    touched = _years_touched(series, timezone)
    numbers = touched if section.use is None else sorted(set(section.use))
    whole = []
    left_out = []
    for number in numbers:
        if number not in touched:
            raise InputError(f"{place}.use: the files hold nothing of {number}. Leave it out.")
        year = PastYear.of(number, edges_s[0], edges_s[-1], timezone)
        if all(map(year.is_in, series.values())):
            whole.append(year)
        elif section.use or min(map(year.missing_share, series.values())) < 1 - _NOTICEABLE_SHARE:
            left_out.append(_what_is_missing(year, series))

    incomplete = ", ".join(left_out)
    if left_out and section.use:
        raise InputError(f"{place}.use: names incomplete years: {incomplete}. Leave them out.")
    if len(whole) < 2:
        held = f"only {whole[0].label}" if whole else "none"
        others = f" Incomplete: {incomplete}." if left_out else ""
        raise InputError(
            f"{place}: needs two or more whole years, and has {held}.{others} Add years to the "
            "history, or shorten the span of [year]."
        )
    if left_out:
        file.findings.warnings.append(
            f"{place}: incomplete years are left out: {incomplete}. Set {KEY}.use to the years "
            "that you mean."
        )
    return whole


def _filled_years(history: _History, years: list[PastYear]) -> str:
    """Return words such as "2019 (prices)" for the years that are used in spite of long gaps."""
    series = history.needed | ({"demand": history.demand_W} if history.demand_W else {})
    return ", ".join(
        f"{year.label} ({name})"
        for year in years
        for name, values in series.items()
        if year.is_in(values) and year.missing_share(values) > _UNNOTICEABLE_GAP_SHARE
    )


def read_real_years(
    file: StudyFile, section: RealYearsSection, edges_s: Array, timezone: str, *, with_sun: bool
) -> list[MovedYear]:
    """Return each whole year of the history, moved to the days between the first and last edge."""
    # A file without dates of its own is placed in the study's year, and is then refused.
    reader = StudySeries(file, timezone, to_stamps(edges_s[:1], timezone).year)
    warnings = file.findings.warnings
    earlier = len(warnings)
    history = _read_history(file, section, reader, with_sun=with_sun)
    # A long gap in a history is either filled, or costs its year. Each has its own warning.
    warnings[earlier:] = [text for text in warnings[earlier:] if LONG_GAP_WORDS not in text]
    calendars = _whole_years(file, section, history.needed, edges_s, timezone)
    if filled := _filled_years(history, calendars):
        warnings.append(f"{file.name}, {KEY}: gaps are filled from the days nearby in {filled}.")
    years = [history.moved(calendar) for calendar in calendars]
    if section.demand and not any(year.demand_W for year in years):
        labels = ", ".join(calendar.label for calendar in calendars)
        raise InputError(
            f"{file.name}, {KEY}.demand: {section.demand.file} holds none of the years {labels} "
            "in full. Leave the key out, and the demand follows the weather."
        )
    return years
