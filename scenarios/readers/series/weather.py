"""Outdoor temperature and sunshine."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_S
from scenarios.core.errors import Findings, InputError
from scenarios.readers.series.keys import WeatherFile
from scenarios.readers.series.reader import Reader, Reading
from scenarios.readers.series.units import (
    DEGREES,
    J_PER_M2,
    irradiation_unit,
    load_unit,
    price_unit,
    temperature_unit,
)
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words

_OUTDOOR_RANGE_DEGC = (-70, 60)
_IRRADIANCE_RANGE_W_PER_M2 = (-20, 1500)  # pyranometers read a little below zero at night
# Warmer than this on average, a place has no use for district heating.
_WARMEST_MEAN_DEGC = 27
_NO_TEMPERATURE = (-9999, -999.9, -999, -99.9, 999.9, 9999, 9999.9)
_NO_SUN = (-9999, -999, -99, 9999)
_AIR = re.compile(
    r"^(?:outdoor|outside|ambient|au(?:ß|ss)en|t2m|tt tu|tt 10|tmk|tre200.0)|dry ?bulb"
    r"|temperature 2m|air temp|lufttemp|ilman lämpö|temp (?:air|dry|mean)"
)
_TEMPERATURE = re.compile(
    r"temp|lämpötila|^(?:t|ta|tl|tavg|tmp[cf]|t ?(?:amb|out|air|ext))(?: ?[(\[]|$)"
)
_OTHER_TEMPERATURE = re.compile(
    r"dew|taupunkt|soil|boden|ground|grass|apparent|feel|chill|wet|min\b|max|supply|return|water"
    r"|vorlauf|rücklauf|indoor|room|sea\b|humid|qualit|flag|wind|press"
)
_REMARK = re.compile("qualit|flag")
_SUN = re.compile(
    r"^(?:irradiance|ghi|g\(h\)|shortwave radiation|solar ?(?:ir)?radia\w+|radia glob)"
    r"|^gre000|^allsky sfc sw dwn|^global(?! tilted)"
)


@dataclass(frozen=True)
class Weather:
    outdoor_degC: Series
    irradiance_W_per_m2: Series | None
    typical: bool = False


def sun_columns(reader: Reader, spec: WeatherFile) -> list[str]:
    if spec.irradiance_column is not None:
        return list(filter(None, [spec.irradiance_column and reader.named(spec.irradiance_column)]))
    usual = [name for name in reader.value_columns() if _SUN.search(words(name))]
    return list(reader.source.sun) or usual[:1]


def _is_alone(reader: Reader, column: str) -> bool:
    return all(name == column or _REMARK.search(words(name)) for name in reader.value_columns())


def _temperature_column(reader: Reader, spec: WeatherFile) -> str:
    def is_temperature(name: str) -> bool:
        known = _AIR.search(words(name)) or _TEMPERATURE.search(words(name))
        return bool(known or temperature_unit(reader.table.heading(name)))

    column = reader.choose(
        spec.column or reader.source.temperature,
        "the outdoor temperature",
        lambda name: not _OTHER_TEMPERATURE.search(words(name)),
        is_temperature,
        lambda name: _AIR.search(words(name)),
    )
    heading = reader.table.heading(column)
    other = bool(price_unit(heading) or load_unit(heading) or _SUN.search(words(column)))
    # Being the one that is left of several is not enough.
    other = other or not (is_temperature(column) or _is_alone(reader, column))
    if spec.column is None and (
        other or _OTHER_TEMPERATURE.search(words(column)) or "%" in heading
    ):
        raise InputError(
            f'{reader.table.name}: "{column}" does not look like the outdoor temperature. '
            f"If it is, set {reader.settings.setting('column')}."
        )
    return column


def temperature_reading(reader: Reader, spec: WeatherFile) -> Reading:
    column = _temperature_column(reader, spec)
    unit = reader.unit(column, spec.unit, temperature_unit) or "°C"
    given, (zero, kelvins) = reader.table.readings(column), DEGREES[unit]
    absent = np.isin(given, _NO_TEMPERATURE) | ((given == 99.9) & (unit == "°C"))
    values = np.where(absent, np.nan, (given - zero) * kelvins)
    setting = reader.settings.setting("unit")
    reader.table.refuse(
        (values < _OUTDOOR_RANGE_DEGC[0]) | (values > _OUTDOOR_RANGE_DEGC[1]),
        column,
        f"which is no outdoor temperature in {unit}. For another unit, set {setting}.",
    )
    timeline, intervals = reader.timeline(values[:, None], [column])
    if timeline.mean > _WARMEST_MEAN_DEGC:
        reader.warn(f"a mean of {timeline.mean:.1f} °C is unlikely. If it is in °F, set {setting}.")
    return Reading(timeline, intervals, [column], unit)


def sun_timeline(reader: Reader, spec: WeatherFile, reading: Reading) -> Timeline | None:
    columns, found = sun_columns(reader, spec), reading.intervals
    parts = np.array([reader.table.readings(column) for column in columns])
    if (
        not columns
        or np.isnan(given := np.where(np.isin(parts, _NO_SUN), np.nan, parts).sum(0)).all()
    ):
        return None
    values = given[found.rows]
    if unit := irradiation_unit(reader.table.heading(columns[0])) or reader.source.units.get(
        columns[0]
    ):
        values = values * J_PER_M2[unit] / found.lengths_s
    wrong, (low, high) = np.zeros(len(given), bool), _IRRADIANCE_RANGE_W_PER_M2
    wrong[found.rows] = (values < low) | (values > high)
    way_out = reader.settings.choice("irradiance_column", '""')
    cause = f"which is no irradiance in {unit or 'W/m²'}. To do without, use {way_out}."
    reader.table.refuse(wrong, columns[0], cause)
    early = (
        reader.source.sun_precedes and found.lengths_s.max() < DAY_S and "instant" not in columns[0]
    )
    starts_s = found.starts_s - (found.lengths_s[0] if early else 0)
    name = f"{reader.table.name}, {columns[0]}"
    return Timeline.of_rows(name, starts_s, found.lengths_s, np.maximum(values, 0)[:, None])


def _at_starts(at_ends: Array, *, cyclic: bool) -> Array:
    """A temperature is that of its stamp, which is where the next interval starts."""
    return np.concatenate([at_ends[-1:] if cyclic else at_ends[:1], at_ends[:-1]])


def read_weather(
    table: Table,
    spec: WeatherFile,
    *,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
    key: str = "series.weather",
) -> Weather:
    """A typical year is laid on `years`, and on any in between."""
    warnings = findings.warnings
    reader = Reader(table, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    reading = temperature_reading(reader, spec)
    outdoor, sun = reading.timeline.filled(timezone, warnings), sun_timeline(reader, spec, reading)
    if reading.intervals.marks_end:
        cyclic = reading.intervals.typical and float(np.ptp(outdoor.edges_s)) >= 365 * DAY_S
        outdoor = replace(outdoor, values=_at_starts(outdoor.values, cyclic=cyclic))
    return Weather(
        outdoor, sun.filled(timezone, warnings) if sun else None, reading.intervals.typical
    )
