"""How a series' file is understood, without a study: for `robust inspect`."""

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
from scenarios.core.errors import Findings
from scenarios.core.validation import validate
from scenarios.readers.series.demand import all_loads_reading
from scenarios.readers.series.keys import DemandFile, PriceFile, SeriesFile, WeatherFile
from scenarios.readers.series.prices import price_reading
from scenarios.readers.series.reader import Reader, Reading
from scenarios.readers.series.weather import sun_columns, sun_timeline, temperature_reading
from scenarios.readers.tables import read_table

_SECTIONS: dict[str, type[SeriesFile]] = {
    "prices": PriceFile,
    "weather": WeatherFile,
    "demand": DemandFile,
}
_MEAN_UNITS = {"prices": ("EUR/MWh", 1.0), "weather": ("°C", 1.0), "demand": ("MW", W_PER_MW)}
_MOST_NAMES = 6
_TAKEN_AS = {
    "network": 'the total of all consumers. For one building\'s load, use per = "building"',
    "building": 'one building\'s load. For the total of all consumers, use per = "network"',
}


class Inspection(NamedTuple):
    facts: dict[str, object]
    lines: list[str]
    warnings: list[str]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return ", ".join(names[:_MOST_NAMES]) + more


def _duration(seconds: float) -> str:
    for unit, size_s in (("d", DAY_S), ("h", HOUR_S), ("min", 60)):
        if seconds % size_s == 0:
            return f"{seconds / size_s:g} {unit}"
    return f"{seconds:g} s"


def _resolution(reading: Reading) -> str:
    counts = pd.Series(reading.timeline.lengths_s).value_counts()
    parts = [f"{n:,} of {_duration(s)}" for s, n in zip(counts.index[:3], counts, strict=False)]
    return ", ".join(parts) + (f", and {counts.iloc[3:].sum():,} others" if len(counts) > 3 else "")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{k if re.fullmatch('[A-Za-z0-9_]+', k) else _toml(k)} = {_toml(v)}"
            for k, v in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False, default=str)


def _keys(path: Path, reader: Reader, spec: SeriesFile, reading: Reading) -> dict[str, Any]:
    """What a study needs to read the file in the same way."""
    keys: dict[str, Any] = {"file": os.fspath(path).replace("\\", "/")}
    keys |= spec.model_dump(exclude_unset=True, exclude={"file", "column", "where"})
    one = reading.timeline.values.shape[1] == 1
    if one and len(reader.value_columns()) > 1:
        keys["column"] = reader.short(reading.columns[0])
    if reader.where:
        keys["where"] = reader.where
    if isinstance(spec, DemandFile) and one and "per" not in keys:
        keys["per"] = "building" if "building" in reading.columns[0].lower() else "network"
    return keys


def _zone(reader: Reader, reading: Reading) -> str:
    if reader.clock.origin:
        return f"elapsed since {reader.clock.origin}"
    return f"in {reading.intervals.zone}" if reading.intervals.zone else "with their own zone"


def _span(reading: Reading) -> list[str]:
    return [f"{t:%Y-%m-%dT%H:%M:%SZ}" for t in to_stamps(reading.timeline.edges_s[[0, -1]], "UTC")]


def _in_words(reader: Reader, spec: SeriesFile, reading: Reading, kind: str) -> dict[str, str]:
    line, found, (mean_unit, scale) = reading.timeline, reading.intervals, _MEAN_UNITS[kind]
    start, end = _span(reading)
    totals = line.values.sum(axis=1)[~line.missing] / scale
    edge = "end" if found.marks_end else "start"
    rows = {
        "Layout": reader.source.name or "a plain table",
        "Time": f'"{reader.clock.column}", {_zone(reader, reading)}, at each interval\'s {edge}',
        "Span": f"{start} to {end}" + "; a typical year, to be laid on the study's" * found.typical,
        "Intervals": f"{_resolution(reading)}; {line.missing.sum():,} missing",
        "Values": f"{_some(reading.columns)}; in {reading.unit}",
        "Mean": f"{line.mean / scale:.6g} {mean_unit}"
        + (f", from {totals.min():.6g} to {totals.max():.6g}" if len(totals) else ""),
    }
    if isinstance(spec, WeatherFile):
        sun = sun_timeline(reader, spec, reading)
        named = " + ".join(sun_columns(reader, spec))
        rows["Sun"] = f"{named}; mean {sun.mean:.4g} W/m²" if sun else "none"
    if line.values.shape[1] > 1:
        rows["Consumers"] = f"{line.values.shape[1]:,}, summed above"
    used = {*reading.columns, *(sun_columns(reader, spec) if isinstance(spec, WeatherFile) else ())}
    if spare := [name for name in reader.columns_of("number") if name not in used]:
        rows["Not used"] = _some(list(map(reader.short, spare)))
    return rows


def inspect_series(path: Path, kind: str, keys: Mapping[str, Any]) -> Inspection:
    """`keys` are those of the file's entry in a study."""
    findings = Findings()
    where = {key[6:]: value for key, value in keys.items() if key.startswith("where.")}
    entry = {key: value for key, value in keys.items() if not key.startswith("where.")}
    entry |= {"file": path.name or "."} | ({"where": where} if where else {})
    spec = validate(_SECTIONS[kind], entry, "The options", findings)
    findings.raise_mistakes()
    reader = Reader(read_table(path), spec, key="", timezone="UTC", warnings=findings.warnings)
    if isinstance(spec, WeatherFile):
        reading = temperature_reading(reader, spec)
    elif isinstance(spec, PriceFile):
        reading = price_reading(reader, spec)
    else:
        assert isinstance(spec, DemandFile)
        reading = all_loads_reading(reader, spec)
    line, (mean_unit, scale) = reading.timeline, _MEAN_UNITS[kind]
    line.filled("UTC", findings.warnings)
    if reader.zone_is_assumed:
        reader.warn(
            "names no time zone. Here it is read in UTC, and a study reads it in its own zone. "
            "To settle it, set --timezone."
        )
    rows, entry = _in_words(reader, spec, reading, kind), _keys(path, reader, spec, reading)
    if "per" in entry and "per" not in keys:
        rows["Taken as"] = _TAKEN_AS[entry["per"]]
    (start, end), pasted = _span(reading), f"{kind} = {_toml(entry)}"
    facts: dict[str, object] = {
        "intervals": len(line.values),
        "missing": int(np.sum(line.missing)),
        "start": start,
        "end": end,
        "unit": reading.unit,
        "column": ", ".join(reading.columns),
        "mean": line.mean / scale,
        "mean_unit": mean_unit,
        "study": pasted,
    }
    lines = [f"{label:<10} {text}" for label, text in rows.items()]
    return Inspection(
        facts,
        [*lines, "", "In a study, under [series], with the path as seen from the study:", pasted],
        findings.warnings,
    )
