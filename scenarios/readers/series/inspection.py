"""The report of `robust inspect` on how a file of prices, weather or demand is understood.

It needs no study. It ends with an *entry*: the line of TOML with which a study would read the file.
"""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from samplers.core.series import to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from scenarios.core.currency import EUR
from scenarios.core.errors import Findings, first_few
from scenarios.core.validation import validate
from scenarios.readers.series.demand import read_all_loads
from scenarios.readers.series.keys import DemandFile, PriceFile, SeriesFile, WeatherFile
from scenarios.readers.series.prices import read_price_column
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.weather import irradiance_columns, read_irradiance, read_temperature
from scenarios.readers.series.wind import read_wind, wind_column
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables import read_table


class _SeriesKind(NamedTuple):
    """The keys of a kind of series, and the unit in which its values are shown."""

    schema: type[SeriesFile]
    unit: str
    unit_size: float  # the size of `unit` in the unit of a `Reading`, such as 1e6 W for MW


_KINDS = {
    "prices": _SeriesKind(PriceFile, "EUR/MWh", 1.0),
    "weather": _SeriesKind(WeatherFile, "°C", 1.0),
    "demand": _SeriesKind(DemandFile, "MW", W_PER_MW),
}
# The report's text for each value that it may guess for the key `per` (whose load the file is).
_PER_IN_WORDS = {
    "network": 'the total of all consumers. For one building\'s load, use per = "building"',
    "building": 'one building\'s load. For the total of all consumers, use per = "network"',
}
_MAX_NAMES_SHOWN = 6
_MAX_LENGTHS_SHOWN = 3
# A key that TOML allows without quotes.
_BARE_KEY = re.compile("[A-Za-z0-9_]+")


class Inspection(NamedTuple):
    """The report on a file."""

    facts: dict[str, object]  # for `--json`
    lines: list[str]  # for the terminal
    warnings: list[str]


def inspect_series(path: Path, kind: str, keys: Mapping[str, Any]) -> Inspection:
    """Return how a file is read, and the entry with which a study would read it in the same way.

    Args:
        path: The file.
        kind: "prices", "weather" or "demand".
        keys: The keys that the file's entry in a study would have. A filter on rows is given as
            `where.COLUMN`.
    """
    series_kind = _KINDS[kind]
    findings = Findings()
    spec = validate(series_kind.schema, _entry_from_options(path, keys), "The options", findings)
    findings.raise_mistakes()

    table = read_table(path)
    reader = SeriesReader(table, spec, key="", timezone="UTC", warnings=findings.warnings)
    reading = _read(reader, spec)
    series_kind = series_kind._replace(unit=series_kind.unit.replace(EUR, reading.currency))
    timeline = reading.timeline
    timeline.to_series("UTC", findings.warnings)  # only for its warnings about gaps
    if reader.zone_is_assumed:
        reader.warn(
            "names no time zone. Here it is read in UTC, and a study reads it in its own zone. "
            "To settle it, set --timezone."
        )

    summary = _summary(reader, spec, reading, series_kind)
    entry = _entry_for_study(path, reader, spec, reading)
    if "per" in entry and "per" not in keys:
        summary["Taken as"] = _PER_IN_WORDS[entry["per"]]
    study_line = f"{kind} = {_to_toml(entry)}"
    lines = [f"{label:<10} {text}" for label, text in summary.items()]
    lines += ["", "In a study, under [series], with the path as seen from the study:", study_line]

    start, end = _span_in_utc(timeline)
    facts: dict[str, object] = {
        "intervals": len(timeline.values),
        "missing": int(np.sum(timeline.missing)),
        "start": start,
        "end": end,
        "unit": reading.unit,
        "column": ", ".join(reading.columns),
        "mean": timeline.mean / series_kind.unit_size,
        "mean_unit": series_kind.unit,
        "study": study_line,
    }
    return Inspection(facts, lines, findings.warnings)


def _entry_from_options(path: Path, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of the command line as a study's entry for the file."""
    entry = {}
    where = {}
    for key, value in keys.items():
        if key.startswith("where."):
            where[key.removeprefix("where.")] = value
        else:
            entry[key] = value
    entry["file"] = path.name or "."
    if where:
        entry["where"] = where
    return entry


def _read(reader: SeriesReader, spec: SeriesFile) -> Reading:
    if isinstance(spec, WeatherFile):
        return read_temperature(reader, spec)
    if isinstance(spec, PriceFile):
        return read_price_column(reader, spec, currency=None)
    assert isinstance(spec, DemandFile)
    return read_all_loads(reader, spec)


def _entry_for_study(
    path: Path, reader: SeriesReader, spec: SeriesFile, reading: Reading
) -> dict[str, Any]:
    """Return the keys that a study needs to read the file in the same way."""
    entry: dict[str, Any] = {"file": os.fspath(path).replace("\\", "/")}
    entry |= spec.model_dump(exclude_unset=True, exclude={"file", "column", "where"})
    is_single_series = reading.timeline.values.shape[1] == 1
    if is_single_series and len(reader.value_columns()) > 1:
        entry["column"] = reader.short_name(reading.columns[0])
    if reader.where:
        entry["where"] = reader.where
    if isinstance(spec, DemandFile) and is_single_series and "per" not in entry:
        entry["per"] = "building" if "building" in reading.columns[0].lower() else "network"
    return entry


def _to_toml(value: Any) -> str:
    """Return a value as TOML on one line. Text, numbers and booleans are as JSON writes them."""
    if not isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False, default=str)
    pairs = []
    for key, inner_value in value.items():
        written_key = key if _BARE_KEY.fullmatch(key) else _to_toml(key)
        pairs.append(f"{written_key} = {_to_toml(inner_value)}")
    return f"{{ {', '.join(pairs)} }}"


def _summary(
    reader: SeriesReader, spec: SeriesFile, reading: Reading, kind: _SeriesKind
) -> dict[str, str]:
    """Return the lines of the report, by their labels."""
    timeline = reading.timeline
    start, end = _span_in_utc(timeline)
    summary = {
        "Layout": reader.publisher.name or "a plain table",
        "Time": _time_in_words(reader, reading),
        "Span": f"{start} to {end}",
        "Intervals": f"{_lengths_in_words(timeline)}; {timeline.missing.sum():,} missing",
        "Values": f"{first_few(reading.columns, _MAX_NAMES_SHOWN)}; in {reading.unit}",
        "Mean": _mean_in_words(timeline, kind),
    }
    if reading.intervals.typical:
        summary["Span"] += "; a typical year, to be laid on the study's"

    used_columns = set(reading.columns)
    if isinstance(spec, WeatherFile):
        irradiance = read_irradiance(reader, spec, reading.intervals)
        sun_columns = irradiance_columns(reader, spec)
        used_columns.update(sun_columns)
        if irradiance:
            summary["Sun"] = f"{' + '.join(sun_columns)}; mean {irradiance.mean:.4g} W/m²"
        else:
            summary["Sun"] = "none"
        summary["Wind"] = "none"
        column = wind_column(reader, spec)
        if column and (wind := read_wind(reader, column, reading.intervals)):
            used_columns.add(column)
            summary["Wind"] = f"{column}; mean {wind.mean:.3g} m/s"
    consumer_count = timeline.values.shape[1]
    if consumer_count > 1:
        summary["Consumers"] = f"{consumer_count:,}, summed above"
    unused = [name for name in reader.columns_of("number") if name not in used_columns]
    if unused:
        summary["Not used"] = first_few(list(map(reader.short_name, unused)), _MAX_NAMES_SHOWN)
    return summary


def _span_in_utc(timeline: Timeline) -> list[str]:
    """Return a timeline's start and end, written as in ISO 8601."""
    return [f"{edge:%Y-%m-%dT%H:%M:%SZ}" for edge in to_stamps(timeline.edges_s[[0, -1]], "UTC")]


def _time_in_words(reader: SeriesReader, reading: Reading) -> str:
    if reader.clock.origin:
        zone = f"elapsed since {reader.clock.origin}"
    elif reading.intervals.zone:
        zone = f"in {reading.intervals.zone}"
    else:
        zone = "with their own zone"
    edge = "end" if reading.intervals.marks_end else "start"
    return f'"{reader.clock.column}", {zone}, at each interval\'s {edge}'


def _duration_in_words(duration_s: float) -> str:
    for unit, unit_s in (("d", DAY_S), ("h", HOUR_S), ("min", 60)):
        if duration_s % unit_s == 0:
            return f"{duration_s / unit_s:g} {unit}"
    return f"{duration_s:g} s"


def _lengths_in_words(timeline: Timeline) -> str:
    """Return how many intervals have each of the most common lengths."""
    counts = pd.Series(timeline.lengths_s).value_counts()
    shown = counts.iloc[:_MAX_LENGTHS_SHOWN]
    parts = [
        f"{count:,} of {_duration_in_words(length_s)}"
        for length_s, count in zip(shown.index, shown, strict=True)
    ]
    if len(counts) > len(shown):
        parts.append(f"and {counts.iloc[_MAX_LENGTHS_SHOWN:].sum():,} others")
    return ", ".join(parts)


def _mean_in_words(timeline: Timeline, kind: _SeriesKind) -> str:
    """Return the mean of the columns' sum, and its range over the intervals that are complete."""
    text = f"{timeline.mean / kind.unit_size:.6g} {kind.unit}"
    totals = timeline.values.sum(axis=1)[~timeline.missing] / kind.unit_size
    if len(totals):
        text += f", from {totals.min():.6g} to {totals.max():.6g}"
    return text
