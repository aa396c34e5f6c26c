"""Heat loads in watts, from power, from energy for each interval, or from a meter's total."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from scenarios.core.errors import Findings, InputError, raise_first_few
from scenarios.readers.series.keys import LoadFile
from scenarios.readers.series.reader import Reader, Reading
from scenarios.readers.series.units import JOULES, WATTS, load_unit, price_unit, temperature_unit
from scenarios.readers.stamps.timeline import Timeline, side_by_side, span_in_words
from scenarios.readers.tables.cells import words

# From one flat to the largest network there is.
_PEAK_RANGE_W = (200, 50e9)
_LEAST_METER_READINGS = 12
_OTHER_QUANTITY = re.compile(r"temp\b|temperat|\bflow\b|volum|pressure|qualit|status|\bm3\b|%")
_TOTAL = re.compile(r"(?:total|sum|summe|gesamt|i alt)(?: ?[(\[].*| [kmg]?wh?)?")


def load_columns(reader: Reader) -> list[str]:
    """Without the temperatures and flows that a meter's export has too."""

    def is_other(name: str) -> bool:
        heading = reader.table.heading(name)
        degrees = temperature_unit(heading) and not re.search(r" [cfk]$", words(heading))
        return bool(price_unit(heading) or degrees or _OTHER_QUANTITY.search(words(heading)))

    labels = reader.splitting_columns()[:1]
    columns = [name for name in reader.value_columns() if name not in labels]
    return [n for n in columns if load_unit(reader.table.heading(n)) or not is_other(n)]


def is_total(header: str) -> bool:
    return bool(_TOTAL.fullmatch(words(header)))


def only_load_column(reader: Reader, spec: LoadFile) -> str:
    loads = load_columns(reader)
    return reader.choose(
        spec.column,
        "the load",
        lambda name: name in loads,
        lambda name: load_unit(reader.table.heading(name)),
        lambda name: spec.unit and load_unit(reader.table.heading(name)) == spec.unit,
        is_total,
    )


def _given(reader: Reader, columns: Sequence[str]) -> "np.ndarray":
    own, values = Findings(), []
    for column in columns:
        with own.collect():
            values.append(reader.table.readings(column))
            reader.table.refuse(values[-1] < 0, column, "but demand cannot be negative.")
    raise_first_few(reader.table.name, own.mistakes)
    return np.column_stack(values)


def _units(reader: Reader, spec: LoadFile, headings: Mapping[str, str]) -> list[str]:
    units = [reader.unit(column, spec.unit, load_unit, text) for column, text in headings.items()]
    for column, unit in zip(headings, units, strict=True):
        if unit is None:
            raise reader.no_unit(column, [*WATTS, *JOULES])
        if spec.cumulative and unit in WATTS:
            setting = reader.settings.setting("cumulative")
            raise InputError(
                f"{reader.table.name}: {setting} is for energies, and {unit} is a power."
            )
    return list(map(str, units))


def _only_rises(values: "np.ndarray") -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) >= _LEAST_METER_READINGS and (steps > 0).sum() > 50 * (steps < 0).sum() + 3


def _in_watts(
    reader: Reader, spec: LoadFile, line: Timeline, names: Sequence[str], units: Sequence[str]
) -> Timeline:
    if spec.cumulative:
        line = Timeline(line.name, line.edges_s[:-1], np.diff(line.values, axis=0))
    for name, unit, values in zip(names, units, line.values.T, strict=True):
        if spec.cumulative is None and unit in JOULES and _only_rises(values):
            raise InputError(
                f'{line.name}: "{name}" only rises, like a meter\'s running total. '
                f"Set {reader.settings.setting('cumulative')} to true, or to false if it is none."
            )
        if (values < 0).any() or np.isnan(values).all():
            when = span_in_words(
                line.edges_s[(values < 0).argmax() :][:2], reader.settings.study_zone
            )
            raise InputError(
                f'{line.name}: "{name}" gives no rising total from {when}. '
                "If the meter was changed there, empty that reading."
            )
    scale = np.array([WATTS.get(unit) or JOULES[unit] for unit in units])
    seconds = np.where([unit in JOULES for unit in units], line.lengths_s[:, None], 1)
    return replace(line, values=line.values * scale / seconds)


def _checked(reader: Reader, reading: Reading) -> Reading:
    peak_W = np.nansum(reading.timeline.values, axis=1).max()
    if peak_W > 0 and not _PEAK_RANGE_W[0] <= peak_W <= _PEAK_RANGE_W[1]:
        reader.warn(
            f"a peak of {peak_W:,.3g} W is unlikely. Check that the unit is {reading.unit}."
        )
    return reading


def wide_reading(reader: Reader, spec: LoadFile, headings: Mapping[str, str]) -> Reading:
    """`headings` has, for each column, the text that may name its unit."""
    columns, units = list(headings), _units(reader, spec, headings)
    line, intervals = reader.timeline(_given(reader, columns), columns)
    line = _in_watts(reader, spec, line, columns, units)
    return _checked(reader, Reading(line, intervals, columns, ", ".join(dict.fromkeys(units))))


def long_reading(
    reader: Reader, spec: LoadFile, column: str, groups: Mapping[str, "np.ndarray"]
) -> Reading:
    """One column of loads, with the rows of each consumer."""
    (unit,), given = (
        _units(reader, spec, {column: reader.heading(column)}),
        _given(reader, [column]),
    )
    lines = []
    for name, rows in groups.items():
        line, intervals = reader.timeline(given, [name], rows)
        lines.append(_in_watts(reader, spec, line, [name], [unit]))
    return _checked(reader, Reading(side_by_side(lines), intervals, [column], unit))
