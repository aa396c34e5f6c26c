"""Heat loads in watts, from power, from energy for each interval, or from a meter's total."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from samplers.core.arrays import Array
from scenarios.core.errors import Findings, InputError, raise_first_few
from scenarios.readers.series.keys import LoadFile
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.units import JOULES, WATTS, load_unit, price_unit, temperature_unit
from scenarios.readers.stamps.intervals import Intervals
from scenarios.readers.stamps.timeline import MeterReadings, Timeline, side_by_side, span_in_words
from scenarios.readers.tables.cells import words
from scenarios.readers.tables.notation import Notation

# The assumed range of real peak loads, from one flat to a very large network. A peak outside it
# gets a warning about the unit.
_LOWEST_PEAK_W = 200
_HIGHEST_PEAK_W = 50e9
# Energies look like a meter's running total if there are at least _MIN_METER_STEPS steps between
# readings, and rises > _RISES_PER_FALL * falls + _RISES_BY_CHANCE. A few falls are allowed, since a
# total falls when a meter is changed. The three numbers are tuning choices.
_MIN_METER_STEPS = 12
_RISES_PER_FALL = 50
_RISES_BY_CHANCE = 3

# These patterns apply to the `words` of a header (the header in lower case, split by spaces).
# The quantities other than load that a heat meter records.
_OTHER_QUANTITY = re.compile(r"temp\b|temperat|\bflow\b|volum|pressure|qualit|status|\bm3\b|%")
# A last letter that may be a unit of temperature, or part of a name such as Block C.
_LAST_LETTER = re.compile(r" [cfk]$")
# The whole header of a sum of other columns, with or without its unit.
_TOTAL_HEADER = re.compile(r"(?:total|sum|summe|gesamt|i alt)(?: ?[(\[].*| [kmg]?wh?)?")


def _may_be_load(heading: str) -> bool:
    if load_unit(heading):
        return True
    is_temperature = temperature_unit(heading) and not _LAST_LETTER.search(words(heading))
    return not (price_unit(heading) or is_temperature or _OTHER_QUANTITY.search(words(heading)))


def load_columns(reader: SeriesReader) -> list[str]:
    """Return the columns that may hold loads, and not a meter's temperatures or flows."""
    # The column that tells several series apart may consist of numbers, but is no load.
    best_label = reader.series_label_columns()[:1]
    return [
        name
        for name in reader.value_columns()
        if name not in best_label and _may_be_load(reader.table.heading(name))
    ]


def is_total(header: str) -> bool:
    """Return whether a header is that of a sum, such as `Total (kW)`."""
    return bool(_TOTAL_HEADER.fullmatch(words(header)))


def choose_load_column(reader: SeriesReader, spec: LoadFile) -> str:
    """Return the one column that holds the load, or raise `InputError` if that is not clear."""
    loads = load_columns(reader)
    return reader.choose_column(
        spec.column,
        "the load",
        lambda name: name in loads,
        lambda name: load_unit(reader.table.heading(name)),
        lambda name: spec.unit and load_unit(reader.table.heading(name)) == spec.unit,
        is_total,
    )


def read_wide_loads(reader: SeriesReader, spec: LoadFile, headings: Mapping[str, str]) -> Reading:
    """Return the loads in W of a table in wide format, which has a column for each load.

    `headings` holds, for each column to read, the text that may name its unit.
    """
    columns = list(headings)
    units = _find_units(reader, spec, headings)
    timeline, intervals = reader.timeline(_read_values(reader, columns), columns)
    timeline_W = _to_watts(reader, spec, timeline, intervals, columns, units)
    notations = [
        _notation(reader, spec, column, unit, label=column)
        for column, unit in zip(columns, units, strict=True)
    ]
    timeline_W = timeline_W.written_as(*notations)
    reading = Reading(timeline_W, intervals, columns, ", ".join(dict.fromkeys(units)))
    _warn_of_unlikely_peak(reader, reading)
    return reading


def read_long_loads(
    reader: SeriesReader, spec: LoadFile, column: str, rows_by_name: Mapping[str, "np.ndarray"]
) -> Reading:
    """Return the loads in W of a table in long format, which has all loads in one column.

    `rows_by_name` holds a mask of each consumer's rows. The result has a column for each consumer.
    Its `intervals` are those of the last consumer only.
    """
    (unit,) = _find_units(reader, spec, {column: reader.heading(column)})
    values = _read_values(reader, [column])
    timelines_W = []
    for name, rows in rows_by_name.items():
        timeline, intervals = reader.timeline(values, [name], rows)
        timeline_W = _to_watts(reader, spec, timeline, intervals, [name], [unit])
        timelines_W.append(timeline_W.written_as(_notation(reader, spec, column, unit, label=name)))
    reading = Reading(side_by_side(timelines_W), intervals, [column], unit)
    _warn_of_unlikely_peak(reader, reading)
    return reading


def _notation(
    reader: SeriesReader, spec: LoadFile, column: str, unit: str, *, label: str
) -> Notation:
    """Return how a column's numbers relate to watts, or to joules if they are running totals."""
    is_per_interval = unit in JOULES and not spec.cumulative
    size = WATTS.get(unit) or JOULES[unit]
    return Notation(reader.table, column, unit, size, is_per_interval=is_per_interval, label=label)


def _read_values(reader: SeriesReader, columns: Sequence[str]) -> Array:
    """Return the numbers as [row, column], or raise the mistakes of all columns together."""
    findings = Findings()
    values = []
    for column in columns:
        with findings.collect():
            readings = reader.table.readings(column)
            reader.table.refuse(readings < 0, column, "but demand cannot be negative.")
            values.append(readings)
    raise_first_few(reader.table.name, findings.mistakes)
    return np.column_stack(values)


def _find_units(reader: SeriesReader, spec: LoadFile, headings: Mapping[str, str]) -> list[str]:
    """Return each column's unit. Refuse an unknown unit, and a running total of a power."""
    unit_by_column = {
        column: reader.unit(column, spec.unit, load_unit, heading)
        for column, heading in headings.items()
    }
    units = []
    for column, unit in unit_by_column.items():
        if unit is None:
            raise reader.unknown_unit_error(column, [*WATTS, *JOULES])
        if spec.cumulative and unit in WATTS:
            setting = reader.settings.setting("cumulative")
            raise InputError(
                f"{reader.table.name}: {setting} is for energies, and {unit} is a power."
            )
        units.append(unit)
    return units


def _looks_like_running_total(values: Array) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    nearly_only_rises = rises > _RISES_PER_FALL * falls + _RISES_BY_CHANCE
    return len(steps) >= _MIN_METER_STEPS and bool(nearly_only_rises)


def _to_watts(
    reader: SeriesReader,
    spec: LoadFile,
    timeline: Timeline,
    intervals: Intervals,
    names: Sequence[str],
    units: Sequence[str],
) -> Timeline:
    """Return a timeline of powers, energies or running totals as mean powers in W.

    An energy is divided by the length of its interval. A running total is the meter's reading at
    its stamp, so the difference of two readings is the energy between their stamps. A missing
    reading leaves the intervals on both of its sides without a value. A total that falls, as when
    a meter is changed, is refused.

    Totals and energies have the same units, and taking one for the other is wrong by orders of
    magnitude. So energies that almost always rise are refused until the user sets `cumulative`.
    """
    if spec.cumulative:
        stamps_s = timeline.edges_s[1:] if intervals.marks_end else timeline.edges_s[:-1]
        meters = tuple(
            MeterReadings(stamps_s, totals * JOULES[unit])
            for totals, unit in zip(timeline.values.T, units, strict=True)
        )
        timeline = Timeline(
            timeline.name, stamps_s, np.diff(timeline.values, axis=0), meters=meters
        )
    for name, unit, values in zip(names, units, timeline.values.T, strict=True):
        if spec.cumulative is None and unit in JOULES and _looks_like_running_total(values):
            raise InputError(
                f'{timeline.name}: "{name}" only rises, like a meter\'s running total. '
                f"Set {reader.settings.setting('cumulative')} to true, or to false if it is none."
            )
        # Negative cells were refused earlier, so a negative value here is a total that fell.
        falls = values < 0
        if falls.any() or np.isnan(values).all():
            first = falls.argmax()
            span = span_in_words(timeline.edges_s[first : first + 2], reader.settings.study_zone)
            raise InputError(
                f'{timeline.name}: "{name}" gives no rising total from {span}. '
                "If the meter was changed there, empty that reading."
            )

    to_si_unit = np.array([WATTS.get(unit) or JOULES[unit] for unit in units])
    is_energy = [unit in JOULES for unit in units]
    divisors_s = np.where(is_energy, timeline.lengths_s[:, None], 1)
    return replace(timeline, values=timeline.values * to_si_unit / divisors_s)


def _warn_of_unlikely_peak(reader: SeriesReader, reading: Reading) -> None:
    peak_W = np.nansum(reading.timeline.values, axis=1).max()
    if peak_W > 0 and not _LOWEST_PEAK_W <= peak_W <= _HIGHEST_PEAK_W:
        reader.warn(
            f"a peak of {peak_W:,.3g} W is unlikely. Check that the unit is {reading.unit}."
        )
