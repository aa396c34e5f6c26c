"""The report of `robust inspect` on how a file of prices, weather or demand is understood.

It needs no study. It ends with an *entry*: the line of TOML with which a study would read the file.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from samplers.core.series import to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from scenarios.core.currency import EUR
from scenarios.core.errors import Findings, InputError, first_few
from scenarios.core.toml_text import toml_value
from scenarios.core.validation import validate
from scenarios.readers.file_patterns import is_pattern, matching_files
from scenarios.readers.series.demand import join_all_loads, read_all_loads
from scenarios.readers.series.keys import DemandFile, PriceFile, SeriesFile, WeatherFile
from scenarios.readers.series.prices import read_price_column
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.several_files import SeriesFiles
from scenarios.readers.series.weather import (
    irradiance_columns,
    join_optional,
    join_temperatures,
    read_irradiance,
    read_temperature,
)
from scenarios.readers.series.wind import read_wind, wind_column
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables import Table, read_table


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


class Inspection(NamedTuple):
    """The report on a file."""

    facts: dict[str, object]  # for `--json`
    lines: list[str]  # for the terminal
    warnings: list[str]


def inspect_series(paths: Path | Sequence[Path], kind: str, keys: Mapping[str, Any]) -> Inspection:
    """Return how a file is read, and the entry with which a study would read it in the same way.

    Args:
        paths: The file, or several files. Each may be a pattern.
        kind: "prices", "weather" or "demand".
        keys: The keys that the file's entry in a study would have. A filter on rows is given as
            `where.COLUMN`.
    """
    series_kind = _KINDS[kind]
    findings = Findings()
    paths = [paths] if isinstance(paths, Path) else paths
    names = [os.fspath(path).replace("\\", "/") for path in paths]
    spec = validate(series_kind.schema, _entry_from_options(names, keys), "The options", findings)
    findings.raise_mistakes()

    tables = _read_tables(names)
    files = SeriesFiles(tables, spec, key="", timezone="UTC", warnings=findings.warnings)
    readings = files.each(lambda reader: _read(reader, spec))
    timeline = _joined(files, spec, readings)
    timeline.to_series("UTC", findings.warnings)  # only for its warnings about gaps
    series_kind = series_kind._replace(unit=series_kind.unit.replace(EUR, readings[0].currency))
    summaries = []
    entries = []
    for reader, reading in zip(files.readers, readings, strict=True):
        if reader.zone_is_assumed:
            reader.warn(
                "names no time zone. Here it is read in UTC, and a study reads it in its own zone. "
                "To settle it, set --timezone."
            )
        summaries.append(_summary(reader, spec, reading, series_kind))
        entries.append(_entry_for_study(reader, spec, reading))

    # A study's keys hold for all files, so it gets only those that suit each of them.
    entry = {
        key: value
        for key, value in entries[0].items()
        if all(other.get(key) == value for other in entries)
    }
    summary = summaries[0]
    lines = []
    if len(tables) > 1:
        for table, of_file in zip(tables, summaries, strict=True):
            lines += [*_labelled({"File": table.name} | of_file), ""]
        summary = {"Joined": f"{len(tables)} files"} | _extent(timeline)
        summary["Mean"] = _mean_in_words(timeline, series_kind)
    if "per" in entry and "per" not in keys:
        summary["Taken as"] = _PER_IN_WORDS[entry["per"]]
    study_line = f"{kind} = {toml_value(entry)}"
    lines += _labelled(summary)
    lines += ["", "In a study, under [series], with the path as seen from the study:", study_line]

    start, end = _span_in_utc(timeline)
    facts: dict[str, object] = {
        "intervals": len(timeline.values),
        "missing": int(np.sum(timeline.missing)),
        "start": start,
        "end": end,
        "unit": ", ".join(dict.fromkeys(reading.unit for reading in readings)),
        "column": ", ".join(dict.fromkeys(", ".join(reading.columns) for reading in readings)),
        "mean": timeline.mean / series_kind.unit_size,
        "mean_unit": series_kind.unit,
        "study": study_line,
    }
    return Inspection(facts, lines, findings.warnings)


def _labelled(summary: Mapping[str, str]) -> list[str]:
    return [f"{label:<10} {text}" for label, text in summary.items()]


def _read_tables(names: Sequence[str]) -> list[Table]:
    """Return the table of each file that is named, or that a pattern matches."""
    files: list[str] = []
    for name in names:
        matches = matching_files(Path(), name) if is_pattern(name) else [name]
        if not matches:
            raise InputError(f"{name}: no file matches this pattern.")
        files += matches
    if len(files) == 1:
        return [read_table(Path(files[0]))]
    return [replace(read_table(Path(file)), name=file) for file in sorted(set(files))]


def _joined(files: SeriesFiles, spec: SeriesFile, readings: Sequence[Reading]) -> Timeline:
    """Return the values of all files on one timeline, after the checks that a study makes."""
    if isinstance(spec, DemandFile):
        return join_all_loads(files, readings)
    if isinstance(spec, WeatherFile):
        intervals = {
            reader: reading.intervals
            for reader, reading in zip(files.readers, readings, strict=True)
        }
        join_optional(files, "sun", lambda reader: read_irradiance(reader, spec, intervals[reader]))
        return join_temperatures(files, readings)
    currencies = sorted({reading.currency for reading in readings})
    if len(currencies) > 1:
        raise InputError(
            f"{files.name}: has prices in {' and '.join(currencies)}, which only a study's rates "
            "can join. Inspect the files one by one, and then use robust check on the study."
        )
    return files.joined([reading.timeline for reading in readings])


def _entry_from_options(names: Sequence[str], keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of the command line as a study's entry for the file."""
    entry: dict[str, Any] = {}
    where = {}
    for key, value in keys.items():
        if key.startswith("where."):
            where[key.removeprefix("where.")] = value
        else:
            entry[key] = value
    entry["file"] = list(names)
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


def _entry_for_study(reader: SeriesReader, spec: SeriesFile, reading: Reading) -> dict[str, Any]:
    """Return the keys that a study needs to read the file in the same way."""
    entry = spec.model_dump(exclude_unset=True, exclude={"column", "where"})
    is_single_series = reading.timeline.values.shape[1] == 1
    if is_single_series and len(reader.value_columns()) > 1:
        entry["column"] = reader.short_name(reading.columns[0])
    if reader.where:
        entry["where"] = reader.where
    if isinstance(spec, DemandFile) and is_single_series and "per" not in entry:
        entry["per"] = "building" if "building" in reading.columns[0].lower() else "network"
    return entry


def _summary(
    reader: SeriesReader, spec: SeriesFile, reading: Reading, kind: _SeriesKind
) -> dict[str, str]:
    """Return the lines of the report, by their labels."""
    timeline = reading.timeline
    summary = {
        "Layout": reader.publisher.name or "a plain table",
        "Time": _time_in_words(reader, reading),
        **_extent(timeline),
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


def _extent(timeline: Timeline) -> dict[str, str]:
    """Return the lines of the report on a timeline's span and its intervals."""
    start, end = _span_in_utc(timeline)
    return {
        "Span": f"{start} to {end}",
        "Intervals": f"{_lengths_in_words(timeline)}; {timeline.missing.sum():,} missing",
    }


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
