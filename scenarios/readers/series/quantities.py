"""A quantity that is given as one number or as a column of a file, such as the grid's CO2."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Discriminator, Field, Tag

from samplers.core.series import Series
from samplers.core.units import W_PER_MW
from scenarios.core.errors import InputError
from scenarios.core.schema import NotNegative, Positive
from scenarios.readers.series.keys import SeriesFile
from scenarios.readers.series.reader import SeriesReader
from scenarios.readers.series.several_files import SeriesFiles
from scenarios.readers.series.units import TEMPERATURE_SCALES, WATTS, load_unit, temperature_unit
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.study_file import StudyFile
from scenarios.readers.tables.notation import Notation

_ROUNDING_TOLERANCE = 1e-9  # scaling may lift a value just past its limit


class ColumnFile(SeriesFile):
    """The keys of a file that holds a quantity in one of its columns."""

    column: str | None = Field(None, description="The column to read, if the file has several.")
    scale: Positive | None = Field(
        None,
        description="The factor that converts the file's numbers to the key's unit, such as"
        " 0.01 for a share in per cent.",
    )


def _number_or_file(value: Any) -> str:
    return "a file" if isinstance(value, dict | ColumnFile) else "a number"


# The discriminator keeps pydantic from reporting a mistake once for each of the two types.
NumberOrColumn = Annotated[
    Annotated[NotNegative, Tag("a number")] | Annotated[ColumnFile, Tag("a file")],
    Discriminator(_number_or_file),
]


class Quantity(NamedTuple):
    """How the column of a quantity is recognised, and which values are plausible for it."""

    name: str  # in words, for messages
    header_pattern: str  # a regular expression that its usual headers match, ignoring case
    maximum: float
    min_peak: float = 0.0  # a series that stays below this is taken to be in a wrong unit
    minimum: float = 0.0
    is_power: bool = False  # whether it is in MW, to which a header's kW is then converted
    is_degC: bool = False  # whether it is in °C, to which a header's °F or K is then converted


# The limits are assumed, and serve to catch wrong units, such as CO2 in kg/kWh.
CO2 = Quantity("CO2 in kg/MWh", "co2|co₂|carbon|emission", maximum=2000, min_peak=2)
RENEWABLE_SHARE = Quantity("a share from 0 to 1", "renew|erneuer|renouv", maximum=1)
PRIMARY_ENERGY = Quantity("a primary energy factor", "primary|primär|pef", maximum=10)


def _scale(reader: SeriesReader, column: str, quantity: Quantity, key: str) -> float:
    """Return the factor from the unit that a column's header names to the quantity's own."""
    heading = reader.heading(column)
    unit = None
    if quantity.is_power:
        unit = load_unit(heading) or ("%" if "%" in heading else None)
    if unit is not None and unit not in WATTS:
        cause = f'"{column}" is in {unit}, which is no power. To convert it to MW, set {key}.scale.'
        raise InputError(f"{reader.table.name}: {cause}")
    return WATTS[unit] / W_PER_MW if unit else 1.0


def _notation(
    reader: SeriesReader, column: str, spec: ColumnFile, quantity: Quantity, key: str
) -> Notation:
    """Return how a column's numbers relate to the quantity's own unit."""
    unit = temperature_unit(reader.heading(column)) if quantity.is_degC else None
    if unit and spec.scale is None:
        scale = TEMPERATURE_SCALES[unit]
        return Notation(reader.table, column, unit, scale.kelvins_per_unit, scale.reading_at_0_degC)
    unit_size = spec.scale or _scale(reader, column, quantity, key)
    return Notation(reader.table, column, unit_size=unit_size)


def read_quantity(
    file: StudyFile,
    key: str,
    spec: float | ColumnFile,
    quantity: Quantity,
    *,
    timezone: str,
    years: Iterable[int],
) -> float | Series:
    """Return the number, or the series of one column, that a study gives for a quantity.

    Values that are not plausible raise `InputError`. `SeriesReader` explains the other arguments.
    """
    if not isinstance(spec, ColumnFile):
        if spec > quantity.maximum:
            raise InputError(f"{file.name}, {key}: {spec:g} is too much for {quantity.name}.")
        if 0 < spec < quantity.min_peak:
            raise InputError(f"{file.name}, {key}: {spec:g} is too little for {quantity.name}.")
        return spec

    tables = file.tables(f"{key}.file", spec.file)
    warnings = file.findings.warnings
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    timelines = files.each(lambda reader: _read_column(reader, spec, quantity, key))
    series = files.joined(timelines).to_series(timezone, warnings)
    for timeline in timelines:
        peak = np.nanmax(timeline.values)
        if spec.scale is None and 0 < peak < quantity.min_peak:
            raise InputError(
                f'{timeline.name}: "{timeline.notations[0].column}" stays below {peak:g}, too '
                f"little for {quantity.name}. For another unit, set {key}.scale."
            )
    return series


def _read_column(reader: SeriesReader, spec: ColumnFile, quantity: Quantity, key: str) -> Timeline:
    is_usual_header = re.compile(quantity.header_pattern, re.IGNORECASE).search
    column = reader.choose_column(spec.column, quantity.name, is_usual_header)
    if spec.column is None and not is_usual_header(column):
        cause = f'"{column}" does not look like {quantity.name}. If it is, set {key}.column.'
        raise InputError(f"{reader.table.name}: {cause}")

    notation = _notation(reader, column, spec, quantity, key)
    values = (reader.table.readings(column) - notation.zero) * notation.unit_size
    way_out = f"For another unit, set {key}.scale."
    out_of_range = (values < quantity.minimum) | (
        values > quantity.maximum * (1 + _ROUNDING_TOLERANCE)
    )
    reader.table.refuse(out_of_range, column, f"which is not {quantity.name}. {way_out}")
    timeline, _ = reader.timeline(values[:, None], [column])
    return timeline.written_as(notation)
