"""The outdoor temperature, the irradiance and the wind, read from a weather file.

A *typical year* is a year of weather that belongs to no calendar year, such as a test reference
year. It is repeated in each year of the study.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from samplers.core.series import Series
from samplers.core.units import DAY_S, HOUR_S, YEAR_S
from scenarios.core.errors import Findings, InputError
from scenarios.readers.series.keys import WeatherFile
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.several_files import SeriesFiles, Tables
from scenarios.readers.series.units import (
    J_PER_M2,
    TEMPERATURE_SCALES,
    irradiation_unit,
    load_unit,
    price_unit,
    temperature_unit,
)
from scenarios.readers.series.wind import read_wind, wind_column
from scenarios.readers.stamps.intervals import Intervals
from scenarios.readers.stamps.joining import join
from scenarios.readers.stamps.timeline import Timeline, span_in_words
from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import words
from scenarios.readers.tables.notation import Notation

# The limits of plausible weather are assumed. They catch wrong units and faulty cells.
_COLDEST_DEGC = -70
_HOTTEST_DEGC = 60
# A place with a higher mean has no use for district heating, so the file is probably in °F.
_WARMEST_MEAN_DEGC = 27
_LOWEST_IRRADIANCE_W_PER_M2 = -20  # pyranometers read a little below zero at night
_HIGHEST_IRRADIANCE_W_PER_M2 = 1500
_MAX_FAULTY_SHARE = 0.02  # more values beyond those limits point to a wrong unit

# The numbers that weather services write where they have no value.
_MISSING_TEMPERATURE_CODES = (-9999, -999.9, -999, -99.9, 999.9, 9999, 9999.9)
_MISSING_DEGC_CODE = 99.9  # in °F this is a real temperature
_MISSING_IRRADIANCE_CODES = (-9999, -999, -99, 9999)

# These patterns apply to the `words` of a header, and include the codes of weather services.
# The temperature of the outdoor air.
_AIR_TEMPERATURE = re.compile(
    r"^(?:outdoor|outside|ambient|au(?:ß|ss)en|t2m|tt tu|tt 10|tmk|tre200.0)|dry ?bulb"
    r"|temperature 2m|air temp|lufttemp|ilman lämpö|temp (?:air|dry|mean)"
)
# Any temperature.
_TEMPERATURE = re.compile(
    r"temp|lämpötila|^(?:t|ta|tl|tavg|tmp[cf]|t ?(?:amb|out|air|ext))(?: ?[(\[]|$)"
)
# Another temperature than the air's mean, or another quantity altogether.
_NOT_AIR_TEMPERATURE = re.compile(
    r"dew|taupunkt|soil|boden|ground|grass|apparent|feel|chill|wet|min\b|max|supply|return|water"
    r"|vorlauf|rücklauf|indoor|room|sea\b|humid|qualit|flag|wind|press"
)
# A column that only rates the values of another.
_QUALITY_FLAG = re.compile("qualit|flag")
# The global irradiance on a horizontal plane.
_GLOBAL_IRRADIANCE = re.compile(
    r"^(?:irradiance|ghi|g\(h\)|shortwave radiation|solar ?(?:ir)?radia\w+|radia glob)"
    r"|^gre000|^allsky sfc sw dwn|^global(?! tilted)"
)


@dataclass(frozen=True)
class Weather:
    """The weather of a place, as series of one column each."""

    outdoor_degC: Series  # at the start of each interval
    irradiance_W_per_m2: Series | None  # global horizontal, as the mean of each interval
    typical: bool = False  # whether the file is a typical year
    wind_m_per_s: Series | None = None  # read only for a forecast of the load


def read_weather(
    tables: Tables,
    spec: WeatherFile,
    *,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
    key: str = "series.weather",
    for_forecast: bool = False,
) -> Weather:
    """Return the weather in one table or several.

    A typical year is repeated in each year from the first to the last of `years`. `SeriesReader`
    explains the other arguments.

    With `for_forecast` the wind is read too. A forecast of the load can do without sun and wind, so
    a fault in their columns then gives a warning, and no error.
    """
    warnings = findings.warnings
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    temperatures = files.each(lambda reader: read_temperature(reader, spec))
    intervals = {
        reader: temperature.intervals
        for reader, temperature in zip(files.readers, temperatures, strict=True)
    }
    typical = any(of_file.typical for of_file in intervals.values())
    outdoor_degC = join_temperatures(files, temperatures).to_series(timezone, warnings)
    if len(temperatures) == 1 and temperatures[0].intervals.marks_end:
        outdoor_degC = _move_to_next_interval(outdoor_degC, typical=typical)
    if for_forecast:
        sun_W_per_m2, wind_m_per_s = _read_sun_and_wind(files, spec, intervals)
        return Weather(outdoor_degC, sun_W_per_m2, typical, wind_m_per_s)
    if spec.wind_column:
        files.readers[0].warn(
            f"{key}.wind_column has no effect, as only uncertainty.meters uses the wind."
        )
    irradiance = join_optional(
        files, "sun", lambda reader: read_irradiance(reader, spec, intervals[reader])
    )
    irradiance_W_per_m2 = irradiance.to_series(timezone, warnings) if irradiance else None
    return Weather(outdoor_degC, irradiance_W_per_m2, typical)


def join_temperatures(files: SeriesFiles, temperatures: Sequence[Reading]) -> Timeline:
    """Return the temperatures of all files on one timeline. That of a single file stays as it is.

    The stamps of one file may be starts and those of another ends. So each temperature is first
    moved to the interval that starts at its stamp, as `_move_to_next_interval` does for one file.
    """
    if len(temperatures) == 1:
        return temperatures[0].timeline
    timelines = []
    for temperature in temperatures:
        timeline = temperature.timeline
        if temperature.intervals.marks_end:
            last_end_s = timeline.edges_s[-1] + timeline.lengths_s[-1]
            timeline = replace(timeline, edges_s=np.r_[timeline.edges_s[1:], last_end_s])
        timelines.append(timeline)
    joined = join(files.name, timelines, files.timezone, at_stamps=True)

    # The result is given the span of the files again.
    end_s = max(temperature.timeline.edges_s[-1] for temperature in temperatures)
    count = int((joined.edges_s[:-1] < end_s).sum())
    edges_s = joined.edges_s[: count + 1]
    values = joined.values[:count]
    earliest = min(temperatures, key=lambda temperature: temperature.timeline.edges_s[0])
    if earliest.intervals.marks_end and earliest.timeline.edges_s[1] == edges_s[0]:
        edges_s = np.r_[earliest.timeline.edges_s[0], edges_s]
        values = np.concatenate([values[:1], values])
    return Timeline(files.name, edges_s, values)


def join_optional(
    files: SeriesFiles, quantity: str, read: Callable[[SeriesReader], Timeline | None]
) -> Timeline | None:
    """Return the sun or the wind of the files that have it, and warn of those that have not."""
    timelines = files.each(read)
    present = [timeline for timeline in timelines if timeline]
    if not present:
        return None
    for reader, timeline in zip(files.readers, timelines, strict=True):
        if timeline is None:
            reader.warn(f"has no {quantity}, unlike other files of {files.name}.")
    return join(f"{files.name}, {quantity}", present, files.timezone, at_stamps=quantity == "wind")


def _read_sun_and_wind(
    files: SeriesFiles, spec: WeatherFile, intervals: dict[SeriesReader, Intervals]
) -> tuple[Series | None, Series | None]:
    """Return the irradiance and the wind speed, each as None if it is absent or cannot be read."""
    timezone = files.timezone
    warnings = files.warnings

    def if_readable(name: str, read: Callable[[SeriesReader], Timeline | None]) -> Series | None:
        try:
            timeline = join_optional(files, name, read)
        except InputError as error:
            warnings.append(f"{error.mistakes[0]} The load is forecast without the {name}.")
            return None
        if timeline is None:
            return None
        # The usual warnings say that a long gap cannot be studied, which does not hold here.
        series = timeline.to_series(timezone, warnings=[])
        if len(series.gaps_s):
            hours = np.diff(series.gaps_s).sum() / HOUR_S
            warnings.append(
                f"{timeline.name}: is missing or faulty for {hours:g} h in all, first from "
                f"{span_in_words(series.gaps_s[0], timezone)}. The load's forecast fills that from "
                f"the day before, or does without the {name}."
            )
        return series

    wind_columns = {reader: wind_column(reader, spec) for reader in files.readers}

    def sun_of(reader: SeriesReader) -> Timeline | None:
        return read_irradiance(reader, spec, intervals[reader], skip_faults=True)

    def wind_of(reader: SeriesReader) -> Timeline | None:
        column = wind_columns[reader]
        return read_wind(reader, column, intervals[reader]) if column else None

    return if_readable("sun", sun_of), if_readable("wind", wind_of)


def _move_to_next_interval(outdoor_degC: Series, *, typical: bool) -> Series:
    """Convert temperatures at the ends of their intervals to temperatures at the starts.

    The end of one interval is the start of the next, so each value moves on by one interval. The
    first interval has no predecessor, and keeps its own value. A whole typical year is cyclic, so
    there the first interval takes the value of the last.
    """
    at_ends = outdoor_degC.values
    is_cyclic = typical and float(np.ptp(outdoor_degC.edges_s)) >= YEAR_S
    first = at_ends[-1:] if is_cyclic else at_ends[:1]
    return replace(outdoor_degC, values=np.concatenate([first, at_ends[:-1]]))


def read_temperature(reader: SeriesReader, spec: WeatherFile) -> Reading:
    """Return the outdoor temperature in °C, with its gaps unfilled."""
    column = _choose_temperature_column(reader, spec)
    unit = reader.unit(column, spec.unit, temperature_unit) or "°C"
    readings = reader.table.readings(column)
    is_missing = np.isin(readings, _MISSING_TEMPERATURE_CODES)
    if unit == "°C":
        is_missing |= readings == _MISSING_DEGC_CODE
    scale = TEMPERATURE_SCALES[unit]
    converted_degC = (readings - scale.reading_at_0_degC) * scale.kelvins_per_unit
    outdoor_degC = np.where(is_missing, np.nan, converted_degC)

    setting = reader.settings.setting("unit")
    reader.table.refuse(
        (outdoor_degC < _COLDEST_DEGC) | (outdoor_degC > _HOTTEST_DEGC),
        column,
        f"which is no outdoor temperature in {unit}. For another unit, set {setting}.",
    )
    timeline, intervals = reader.timeline(outdoor_degC[:, None], [column])
    if timeline.mean > _WARMEST_MEAN_DEGC:
        reader.warn(f"a mean of {timeline.mean:.1f} °C is unlikely. If it is in °F, set {setting}.")
    notation = Notation(reader.table, column, unit, scale.kelvins_per_unit, scale.reading_at_0_degC)
    return Reading(timeline.written_as(notation), intervals, [column], unit)


def _choose_temperature_column(reader: SeriesReader, spec: WeatherFile) -> str:
    """Return the column of the outdoor temperature, and refuse a doubtful guess at it."""

    def is_temperature(name: str) -> bool:
        by_name = _AIR_TEMPERATURE.search(words(name)) or _TEMPERATURE.search(words(name))
        return bool(by_name or temperature_unit(reader.table.heading(name)))

    column = reader.choose_column(
        spec.column or reader.publisher.temperature_column,
        "the outdoor temperature",
        lambda name: not _NOT_AIR_TEMPERATURE.search(words(name)),
        is_temperature,
        lambda name: _AIR_TEMPERATURE.search(words(name)),
    )
    if spec.column is not None:
        return column

    is_only_quantity = all(
        name == column or _QUALITY_FLAG.search(words(name)) for name in reader.value_columns()
    )
    # A column that was chosen only by ruling out the other columns is not trusted.
    is_plausible = is_temperature(column) or is_only_quantity
    if not is_plausible or _names_other_quantity(reader.table, column):
        raise InputError(
            f'{reader.table.name}: "{column}" does not look like the outdoor temperature. '
            f"If it is, set {reader.settings.setting('column')}."
        )
    return column


def _names_other_quantity(table: Table, column: str) -> bool:
    heading = table.heading(column)
    by_unit = price_unit(heading) or load_unit(heading) or "%" in heading
    by_name = _GLOBAL_IRRADIANCE.search(words(column)) or _NOT_AIR_TEMPERATURE.search(words(column))
    return bool(by_unit or by_name)


def irradiance_columns(reader: SeriesReader, spec: WeatherFile) -> list[str]:
    """Return the columns that add up to the global irradiance, of which there may be none."""
    if spec.irradiance_column == "":
        return []
    if spec.irradiance_column is not None:
        column = reader.resolve_column(spec.irradiance_column)
        return [column] if column else []
    usual = [name for name in reader.value_columns() if _GLOBAL_IRRADIANCE.search(words(name))]
    return list(reader.publisher.irradiance_columns) or usual[:1]


def read_irradiance(
    reader: SeriesReader, spec: WeatherFile, intervals: Intervals, *, skip_faults: bool = False
) -> Timeline | None:
    """Return the irradiance in W/m² on the temperature's `intervals`, or None if there is none.

    A value that no sun gives is refused. With `skip_faults`, a few such values count as missing.
    """
    columns = irradiance_columns(reader, spec)
    if not columns:
        return None
    components = np.array([reader.table.readings(column) for column in columns])
    readings = np.where(np.isin(components, _MISSING_IRRADIANCE_CODES), np.nan, components).sum(0)
    if np.isnan(readings).all():
        return None

    column = columns[0]
    irradiance_W_per_m2 = readings[intervals.rows]
    unit = irradiation_unit(reader.table.heading(column)) or reader.publisher.units.get(column)
    if unit:  # an energy for each interval
        irradiance_W_per_m2 = irradiance_W_per_m2 * J_PER_M2[unit] / intervals.lengths_s

    too_low = irradiance_W_per_m2 < _LOWEST_IRRADIANCE_W_PER_M2
    too_high = irradiance_W_per_m2 > _HIGHEST_IRRADIANCE_W_PER_M2
    is_faulty = too_low | too_high
    out_of_range = np.zeros(len(readings), bool)
    if skip_faults and is_faulty.mean() <= _MAX_FAULTY_SHARE:
        irradiance_W_per_m2 = np.where(is_faulty, np.nan, irradiance_W_per_m2)
    else:
        out_of_range[intervals.rows] = is_faulty
    if np.isnan(irradiance_W_per_m2).all():
        return None
    way_out = reader.settings.assignment("irradiance_column", '""')
    cause = f"which is no irradiance in {unit or 'W/m²'}. To do without, use {way_out}."
    reader.table.refuse(out_of_range, column, cause)

    starts_s = intervals.starts_s
    # Some publishers stamp the mean irradiance at the end of its interval, so it is moved back by
    # one step. That does not apply to daily sums or to instantaneous values.
    is_mean_within_day = intervals.lengths_s.max() < DAY_S and "instant" not in column
    if reader.publisher.irradiance_precedes_stamp and is_mean_within_day:
        starts_s = starts_s - intervals.lengths_s[0]
    values = np.maximum(irradiance_W_per_m2, 0)[:, None]
    name = f"{reader.table.name}, {column}"
    unit_size = J_PER_M2[unit] if unit else 1.0
    notation = Notation(reader.table, column, unit or "W/m²", unit_size, is_per_interval=bool(unit))
    return Timeline.of_rows(name, starts_s, intervals.lengths_s, values).written_as(notation)
