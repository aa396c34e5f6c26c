"""A quantity that is given as one number or as a column of a file, such as the grid's CO2."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Discriminator, Field, Tag

from samplers.core.series import Series
from scenarios.core.errors import InputError
from scenarios.core.schema import NotNegative, Positive
from scenarios.readers.series.keys import SeriesFile
from scenarios.readers.series.reader import Reader
from scenarios.readers.study_file import StudyFile


class ColumnFile(SeriesFile):
    column: str | None = Field(None, description="The column, if the file has several.")
    scale: Positive | None = Field(
        None, description="Turns the file's numbers into the key's unit; 0.01 for per cent."
    )


def _kind(value: Any) -> str:
    return "a file" if isinstance(value, dict | ColumnFile) else "a number"


NumberOrColumn = Annotated[
    Annotated[NotNegative, Tag("a number")] | Annotated[ColumnFile, Tag("a file")],
    Discriminator(_kind),
]


class Quantity(NamedTuple):
    name: str
    header: str  # a pattern for its usual columns
    most: float
    least_peak: float = 0.0  # a series that stays below this is in another unit


CO2 = Quantity("CO2 in kg/MWh", "co2|co₂|carbon|emission", 2000, least_peak=2)
RENEWABLE_SHARE = Quantity("a share from 0 to 1", "renew|erneuer|renouv", 1)
PRIMARY_ENERGY = Quantity("a primary energy factor", "primary|primär|pef", 10)


def read_quantity(
    file: StudyFile,
    key: str,
    spec: float | ColumnFile,
    quantity: Quantity,
    *,
    timezone: str,
    years: Iterable[int],
) -> float | Series:
    if not isinstance(spec, ColumnFile):
        if spec > quantity.most:
            raise InputError(f"{file.name}, {key}: {spec:g} is too much for {quantity.name}.")
        if 0 < spec < quantity.least_peak:
            raise InputError(f"{file.name}, {key}: {spec:g} is too little for {quantity.name}.")
        return spec
    warnings, table = file.findings.warnings, file.table(f"{key}.file", spec.file)
    reader = Reader(table, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    is_usual = re.compile(quantity.header, re.IGNORECASE).search
    column = reader.choose(spec.column, quantity.name, is_usual)
    if spec.column is None and not is_usual(column):
        cause = f'"{column}" does not look like {quantity.name}. If it is, set {key}.column.'
        raise InputError(f"{table.name}: {cause}")
    values = reader.table.readings(column) * (spec.scale or 1.0)
    way_out = f"For another unit, set {key}.scale."
    wrong = (values < 0) | (values > quantity.most * (1 + 1e-9))
    reader.table.refuse(wrong, column, f"which is not {quantity.name}. {way_out}")
    series = reader.timeline(values[:, None], [column])[0].filled(timezone, warnings)
    if spec.scale is None and 0 < (peak := np.nanmax(values)) < quantity.least_peak:
        raise InputError(
            f'{table.name}: "{column}" stays below {peak:g}, too little for {quantity.name}. '
            f"{way_out}"
        )
    return series
