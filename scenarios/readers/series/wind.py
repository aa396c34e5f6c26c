"""The wind speed, read from a weather file."""

import re

import numpy as np

from scenarios.readers.series.keys import WeatherFile
from scenarios.readers.series.reader import SeriesReader
from scenarios.readers.stamps.intervals import Intervals
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables.cells import words
from scenarios.readers.tables.notation import Notation

# This limit is assumed. It also catches the codes that stand for a missing value, such as 999.
_HIGHEST_M_PER_S = 75

# The patterns apply to the `words` of a header, and include the codes of weather services.
_WIND_SPEED = re.compile(
    r"wind ?(?:speed|spd|geschw|snelheid|hastig|vel)|tuulen nopeus|^fkl010|^sknt$"
    r"|^(?:wind|wspd|ws ?(?:\d+ ?m)?|ff(?: 10)?)(?: ?[(\[]| m\b| km| kn| mph|$)"
)
_NOT_MEAN_SPEED = re.compile(r"gust|max|min\b|dir|böe|qualit|flag|power|°|deg|\b[km] ?wh?\b")
# The size in m/s of each unit that a header may name. Without one, the unit is m/s.
_UNITS = (
    (re.compile(r"\bkm ?(?:/|per|p)? ?h|\bkph\b|\bkm/t\b"), 1 / 3.6),
    (re.compile(r"\b(?:kn|kts?|knots?|knoten|knopen|knob|sknt)\b"), 1852 / 3600),
    (re.compile(r"\bmp/?h\b|\bmi(?:les)? ?(?:/|per) ?h"), 0.44704),
    (re.compile(r"0[.,]1 ?m"), 0.1),
)
# By publisher, the column that has no telling name, and the size of its unit in m/s.
_PUBLISHERS_COLUMNS = {
    "DWD reference year": ("WG", 1.0),
    "DWD station": ("F", 1.0),
    "KNMI": ("FH", 0.1),
}


def wind_column(reader: SeriesReader, spec: WeatherFile) -> str | None:
    """Return the column of the wind speed, or None if there is none."""
    if spec.wind_column is not None:
        return reader.resolve_column(spec.wind_column) if spec.wind_column else None
    code, _ = _PUBLISHERS_COLUMNS.get(reader.publisher.name, ("", 1.0))
    if code and (column := reader.table.find(code)):
        return column
    for name in reader.value_columns():
        heading = words(reader.table.heading(name))
        if _WIND_SPEED.search(words(name)) and not _NOT_MEAN_SPEED.search(heading):
            return name
    return None


def _unit_m_per_s(reader: SeriesReader, column: str) -> float:
    code, size_m_per_s = _PUBLISHERS_COLUMNS.get(reader.publisher.name, ("", 1.0))
    if code and column == reader.table.find(code):
        return size_m_per_s
    heading = words(reader.table.heading(column))
    return next((size_m_per_s for unit, size_m_per_s in _UNITS if unit.search(heading)), 1.0)


def read_wind(reader: SeriesReader, column: str, intervals: Intervals) -> Timeline | None:
    """Return the wind speed in m/s on the temperature's `intervals`, or None if it has no values.

    A speed that no wind has counts as missing.
    """
    unit_m_per_s = _unit_m_per_s(reader, column)
    speed_m_per_s = reader.table.readings(column)[intervals.rows] * unit_m_per_s
    is_sound = (speed_m_per_s >= 0) & (speed_m_per_s <= _HIGHEST_M_PER_S)
    if not is_sound.any():
        return None
    values = np.where(is_sound, speed_m_per_s, np.nan)[:, None]
    name = f"{reader.table.name}, {column}"
    timeline = Timeline.of_rows(name, intervals.starts_s, intervals.lengths_s, values)
    return timeline.written_as(Notation(reader.table, column, unit_size=unit_m_per_s))
