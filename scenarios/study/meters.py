"""A study's `[uncertainty.meters]`: its checks, its notes, and the samplers that it describes.

With that section, `series.demand` is a history of measured loads, from which each studied day is
forecast. The user may give an *own forecast* in place of the product's. A problem calls
`checked_history_W` and `read_own_forecast_W` while it reads its files. Once those have no mistakes,
it calls `build_meters`, `build_weather_ensemble` and `check_history_before_days`.
"""

import datetime
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.ensembles.load_forecast import LoadForecast
from samplers.ensembles.load_history import covered_steps, known_means
from samplers.ensembles.meters import Meters, ShortHistoryError
from samplers.ensembles.weather import WeatherEnsemble
from scenarios.readers.series import StudySeries, Weather
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.stamps.timeline import span_in_words
from scenarios.readers.study_file import StudyFile
from scenarios.study.public_holidays import country_of_timezone, public_holidays
from scenarios.study.uncertainty import MeterUncertainty, WeatherUncertainty

_OWN_FORECAST_KEY = "uncertainty.meters.forecast"

# All limits here are assumed.
LONGEST_INTERVAL_S = 3 * HOUR_S  # a series with longer intervals misses the swings within a day
# A load above `_SPIKE_OVER_USUAL_PEAK` times this quantile of the loads so far is a meter's fault.
_USUAL_PEAK_QUANTILE = 0.99
_SPIKE_OVER_USUAL_PEAK = 4.0
# The first days of a history share one usual peak. No day can be forecast from fewer.
_FIRST_PEAK_DAYS = 21
_FRESH_H = 3  # a history that ends longer than this before the planning gets a warning
# An own forecast that is usually this many times above or below the load is in a wrong unit.
_WRONG_UNIT_FACTOR = 1.8


def _check_resolution(file: StudyFile, key: str, name: str, load_W: Series) -> None:
    """Refuse a load whose median interval is longer than `LONGEST_INTERVAL_S`."""
    usual_s = np.median(np.diff(load_W.edges_s))
    if usual_s > LONGEST_INTERVAL_S:
        file.mistake(key, f"needs hourly loads, but {name} has one for {usual_s / HOUR_S:g} h.")


def _usual_peak_W(load_W: Series) -> Array:
    """Return the usual peak of the total load, as it was known in each interval.

    No later load counts, so a back-test sees the same spikes as a plan that was made at the time.
    """
    total_W = load_W.values.sum(axis=1)
    is_measured = covered_steps(load_W, load_W.edges_s) & (total_W != 0)
    measured_W = pd.Series(total_W).where(is_measured)
    peak_W = measured_W.expanding().quantile(_USUAL_PEAK_QUANTILE).to_numpy(copy=True)
    first_count = np.searchsorted(load_W.stamps_s, load_W.edges_s[0] + _FIRST_PEAK_DAYS * DAY_S)
    peak_W[:first_count] = peak_W[first_count - 1]
    return np.asarray(peak_W)


def checked_history_W(file: StudyFile, name: str, load_W: Series, timezone: str) -> Series:
    """Return the measured load of the file `name`, with its spikes and loads of 0 marked as gaps.

    A whole network's load is never really 0. The faulty values are replaced by the mean of the
    sound ones, with a warning. A history that is too coarse is noted as a mistake.
    """
    _check_resolution(file, "uncertainty.meters", name, load_W)
    total_W = load_W.values.sum(axis=1)
    is_faulty = (total_W == 0) | (total_W > _SPIKE_OVER_USUAL_PEAK * _usual_peak_W(load_W))
    if not is_faulty.any() or is_faulty.all():
        return load_W

    # With False added at both ends, the changes alternate between a fault's start and its end.
    starts_and_ends = np.flatnonzero(np.diff(np.r_[False, is_faulty, False]))
    faults_s = load_W.edges_s[starts_and_ends.reshape(-1, 2)]
    hours = np.diff(faults_s).sum() / HOUR_S
    file.findings.warnings.append(
        f"{name}: the load is 0, or far above its usual peak, for {hours:g} h in all, first from "
        f"{span_in_words(faults_s[0], timezone)}. That is taken as not measured."
    )
    sound_mean_W = load_W.values[~is_faulty].mean(axis=0)
    return replace(
        load_W,
        values=np.where(is_faulty[:, None], sound_mean_W, load_W.values),
        gaps_s=np.vstack([load_W.gaps_s, faults_s]),
    )


def read_own_forecast_W(
    file: StudyFile, section: MeterUncertainty, history_W: Series, timezone: str
) -> Series | None:
    """Return the user's own forecast, if the study has one, after comparing it with the history."""
    if section.forecast is None:
        return None
    name = section.forecast.file
    forecast_W = StudySeries(file, timezone).load_W(_OWN_FORECAST_KEY, section.forecast)
    _check_resolution(file, _OWN_FORECAST_KEY, name, forecast_W)

    first_s, last_s = forecast_W.edges_s[[0, -1]]
    edges_s = time_grid(first_s, last_s, step_s=HOUR_S, anchor_s=first_s)
    own_W = known_means(forecast_W, edges_s)
    measured_W = known_means(history_W, edges_s)
    has_both = (own_W > 0) & (measured_W > 0)
    ratios = own_W[has_both] / measured_W[has_both]
    if not len(ratios):
        cause = "has no hour that is also measured, so its errors are unknown. Add past forecasts."
    elif not 1 / _WRONG_UNIT_FACTOR < np.median(ratios) < _WRONG_UNIT_FACTOR:
        cause = (
            f"is usually {np.median(ratios):.3g} times the measured load. It must forecast the "
            f"total of series.demand. Check its column, or set {_OWN_FORECAST_KEY}.unit."
        )
    elif np.allclose(ratios, 1):
        cause = f"is read as the measured load itself. Set {_OWN_FORECAST_KEY}.column."
    else:
        return forecast_W
    file.mistake(_OWN_FORECAST_KEY, f"{name} {cause}")
    return None


def _country(section: MeterUncertainty, timezone: str) -> str | None:
    """Return the country whose holidays count: the study's, or else that of its time zone."""
    return country_of_timezone(timezone) if section.country is None else section.country or None


def build_meters(
    section: MeterUncertainty,
    history_W: Series,
    weather: Weather,
    timezone: str,
    own_forecast_W: Series | None = None,
) -> Meters:
    """Return the forecaster. `weather` comes from `StudySeries.forecast_weather`."""
    country = _country(section, timezone)
    return Meters(
        history_W,
        weather.outdoor_degC,
        timezone,
        lead_s=section.lead_h * HOUR_S,
        error_days=section.error_days,
        first_s=day_bounds_s(section.first_day, timezone)[0] if section.first_day else -np.inf,
        sun_W_per_m2=weather.irradiance_W_per_m2,
        wind_m_per_s=weather.wind_m_per_s,
        holidays=public_holidays(country, section.subdivision) if country else (),
        own_forecast_W=own_forecast_W,
    )


def _sun_and_wind(meters: Meters | None) -> list[str]:
    """Return those of "sun" and "wind" that the load's forecast has."""
    given = {"sun": meters.sun_W_per_m2, "wind": meters.wind_m_per_s} if meters else {}
    return [name for name, series in given.items() if series]


def _factor_sds(section: WeatherUncertainty, meters: Meters | None) -> dict[str, float]:
    """Return the error of the sun's and the wind's forecast, for those that are uncertain."""
    sds = {"sun": section.sun_sd, "wind": section.wind_sd}
    return {name: sds[name] for name in _sun_and_wind(meters) if sds[name]}


def build_weather_ensemble(
    section: WeatherUncertainty | None, weather: Weather, meters: Meters | None
) -> WeatherEnsemble:
    """Return the weather forecast with the errors of `[uncertainty.weather]`, if there are any."""
    if section is None:
        return WeatherEnsemble(weather.outdoor_degC)
    sds = _factor_sds(section, meters)
    return WeatherEnsemble(weather.outdoor_degC, section.process, section.heating_limit_degC, sds)


def check_weather_errors(
    file: StudyFile, section: WeatherUncertainty | None, meters: Meters | None
) -> None:
    """Refuse an error of the sun or the wind that the study states, but that would move nothing."""
    for name in ("sun", "wind"):
        is_stated = section and f"{name}_sd" in section.model_fields_set
        if is_stated and name not in _sun_and_wind(meters):
            file.mistake(
                f"uncertainty.weather.{name}_sd",
                f"has no effect without uncertainty.meters and the {name} in series.weather. "
                "Leave it out.",
            )


def _forecast_warnings(meters: Meters, forecast: LoadForecast, day: datetime.date) -> list[str]:
    """Return a warning for each thing that a day's forecast had to do without."""
    warnings = []
    if forecast.error_days < meters.error_days - 1:
        warnings.append(
            f"Before {day} the errors of only {forecast.error_days} days are known. Members "
            "repeat them, so the intervals are too narrow. Set uncertainty.meters.error_days "
            "to that."
        )
    if forecast.unused_weather:
        warnings.append(
            f"The load of {day} is forecast without {' and '.join(forecast.unused_weather)}, "
            "which series.weather lacks in too many hours of that day or of the history."
        )
    stale_h = (forecast.edges_s[0] - forecast.measured_until_s) / HOUR_S
    if stale_h > _FRESH_H:
        (end,) = to_stamps(np.array([forecast.measured_until_s]), meters.timezone)
        warnings.append(
            f"The history of load and weather ends at {end:%Y-%m-%d %H:%M}, which is {stale_h:g} h "
            f"before {day} is planned. The forecast may miss by more than its members show. Add "
            "the later hours, or raise uncertainty.meters.lead_h."
        )
    return warnings


def check_history_before_days(
    file: StudyFile, meters: Meters, weather: WeatherEnsemble, days: Mapping[str, datetime.date]
) -> None:
    """Check that each of the days, by its name in `[days]`, can be forecast with enough errors."""
    for name, day in days.items():
        try:
            forecast = meters.forecast(day_bounds_s(day, meters.timezone)[0], weather)
        except ShortHistoryError as error:
            file.mistake(f"days.{name}", f"{day} {error}")
            continue
        file.findings.warnings += _forecast_warnings(meters, forecast, day)


def forecast_notes(
    section: MeterUncertainty, errors: WeatherUncertainty | None, meters: Meters
) -> list[str]:
    """Return the notes on what the load's forecast assumes, to be shown with the results."""
    notes = []
    if own := section.forecast:
        notes.append(
            f"The expected load is that of {own.file} up to the end of each studied day, and after "
            "that the product's own forecast. Members take the past errors of both."
        )
        if own.origin != "given":
            notes.append(f"{own.file} is {own.origin}.")
    if section.country is None and (country := country_of_timezone(meters.timezone)):
        notes.append(
            f"The load's forecast assumes the public holidays of {country}, from the time zone. "
            "For others, set uncertainty.meters.country."
        )
    sds = _factor_sds(errors, meters) if errors else {}
    if sds:
        shares = " and ".join(f"{100 * sd:g} % for the {name}" for name, sd in sds.items())
        notes.append(
            f"The weather forecast has an assumed error of {shares}, which is one factor for all "
            "hours of a plan."
        )
    if certain := [name for name in _sun_and_wind(meters) if name not in sds]:
        notes.append(f"The load's forecast takes the {' and '.join(certain)} as known exactly.")
    return notes


def backtest_weather_remarks(errors: WeatherUncertainty | None) -> tuple[list[str], list[str]]:
    """Return the notes and the warnings on the weather that a back-test's planner knows."""
    if errors is None:
        warning = "Without [uncertainty.weather] the planner knows the weather, which flatters it."
        return [], [warning]
    note = (
        "The weather forecasts are generated: measured weather, with an assumed "
        f"error of {errors.sd_K:g} K."
    )
    return [note], []
