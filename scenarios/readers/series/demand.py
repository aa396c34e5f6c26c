"""Demand for each consumer: from its own column or rows, or as a share of one load."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from samplers.core.arrays import Array
from samplers.core.series import Series
from scenarios.core.errors import Findings, InputError, first_few, raise_first_few, suggestion
from scenarios.core.names import normalised_name
from scenarios.network.description import Node
from scenarios.readers.series.keys import DemandFile, LoadFile
from scenarios.readers.series.loads import (
    is_total,
    load_columns,
    long_reading,
    only_load_column,
    wide_reading,
)
from scenarios.readers.series.reader import Reader, Reading
from scenarios.readers.series.units import load_unit
from scenarios.readers.tables import Table

_UNIT_AT_END = re.compile(r" ?[(\[][^(\[]*[)\]]$|[ _](?:in[ _])?[kmg]?(?:wh?|j)$", re.IGNORECASE)
_MOST_NAMES = 10


def total_reading(reader: Reader, spec: LoadFile) -> Reading:
    column = only_load_column(reader, spec)
    return wide_reading(reader, spec, {column: reader.heading(column)})


def read_total_W(
    table: Table,
    spec: LoadFile,
    *,
    key: str,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
) -> Series:
    """Watts, in one column. `key` is the study's key for the file."""
    reader = Reader(
        table, spec, key=key, timezone=timezone, years=years, warnings=findings.warnings
    )
    return total_reading(reader, spec).timeline.filled(timezone, findings.warnings)


def rows_by_name(table: Table, column: str) -> dict[str, "np.ndarray"]:
    codes, names = table.text(column).factorize()
    keys = np.array([normalised_name(name) for name in names])
    first = dict(zip(keys[::-1], names[::-1], strict=True))
    return {first[key]: (keys == key)[codes] for key in dict.fromkeys(keys)}


def all_loads_reading(reader: Reader, spec: DemandFile) -> Reading:
    """With no network to name the consumers, every load in the file is taken for one."""
    if spec.per == "consumer" and not spec.column and len(columns := load_columns(reader)) > 1:
        with_unit = [name for name in columns if load_unit(reader.table.heading(name))]
        loads = columns if spec.unit else with_unit or columns
        if bare := [name for name in columns if name not in loads and not is_total(name)]:
            reader.warn(
                f"left out for want of a unit: {first_few(bare, 6)}. "
                f"To count them, set {reader.settings.setting('unit')}."
            )
        columns = [name for name in loads if not is_total(name)] or columns
        units = {load_unit(reader.table.heading(name)) or spec.unit or "" for name in columns}
        # A power beside an energy is more likely one meter's than two consumers'.
        if len({unit[-1:] == "W" for unit in units}) == 1 and not reader.splitting_columns():
            return wide_reading(reader, spec, {name: reader.heading(name) for name in columns})
    column = only_load_column(reader, spec)
    if spec.per == "consumer" and (labels := reader.splitting_columns()):
        return long_reading(reader, spec, column, rows_by_name(reader.table, labels[0]))
    return total_reading(reader, spec)


def _left_out(reader: Reader, names: Sequence[str]) -> None:
    if names:
        more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
        reader.warn(
            f"left out, since no consumer has that name: {', '.join(names[:_MOST_NAMES])}{more}."
        )


def _from_rows(reader: Reader, spec: DemandFile, column: str, names: Sequence[str]) -> Reading:
    groups = rows_by_name(reader.table, column)
    spelt = {normalised_name(name): name for name in groups}
    own = [spelt.get(normalised_name(name)) for name in names]
    spare = [name for name in groups if name not in own]
    raise_first_few(
        reader.table.name,
        [
            f'{reader.table.name}: no row has "{name}" as its {column}.{suggestion(name, spare)}'
            for name, found in zip(names, own, strict=True)
            if found is None
        ],
    )
    _left_out(reader, spare)
    values = only_load_column(reader, spec)
    return long_reading(reader, spec, values, {str(name): groups[str(name)] for name in own})


def _own_column(table: Table, name: str, less_unit: dict[str, list[str]]) -> str | None:
    found = less_unit.get(normalised_name(name), [])
    return table.find(name) or (found[0] if len(found) == 1 else None)


def _consumers_reading(reader: Reader, spec: DemandFile, names: Sequence[str]) -> Reading:
    table, wanted = reader.table, {normalised_name(name) for name in names}
    less_unit: dict[str, list[str]] = {}
    for header in table.columns:
        if load_unit(header):
            less_unit.setdefault(normalised_name(_UNIT_AT_END.sub("", header)), []).append(header)
    columns = [_own_column(table, name, less_unit) for name in names]
    if not any(columns):
        labels = [*reader.columns_of("text"), *reader.splitting_columns()]
        for label in labels:
            if wanted & set(map(normalised_name, table.cells[label].unique())):
                return _from_rows(reader, spec, label, names)
        if labels := reader.splitting_columns():
            return _from_rows(reader, spec, labels[0], names)
        if spec.column or len(load_columns(reader)) == 1:
            if len(names) == 1:
                return total_reading(reader, spec)
            raise InputError(
                f"{table.name}: has one load, and no column for each consumer. Set "
                f'{reader.settings.setting("per")} to "network" if it is the total, or to '
                '"building" if it is one building\'s.'
            )
    table.require(*(column or name for column, name in zip(columns, names, strict=True)))
    if spec.column:
        raise InputError(
            f"{table.name}: has a column for each consumer, so {reader.settings.setting('column')} "
            f"has no effect without {reader.settings.setting('per')}."
        )
    _left_out(reader, [n for n in load_columns(reader) if n not in columns and not is_total(n)])
    # What looks like a unit within a consumer's name is none.
    headings = {
        str(c): reader.heading(str(c))[len(n) :] for c, n in zip(columns, names, strict=True)
    }
    return wide_reading(reader, spec, headings)


def _weights(reader: Reader, spec: DemandFile, consumers: Sequence[Node]) -> Array:
    buildings = np.array([node.buildings for node in consumers])
    if spec.per == "building":
        return buildings
    unknown = [node for node in consumers if not node.peak_W]
    if spec.share_by == "peak" and unknown:
        raise InputError(
            f'{unknown[0].place}: "{unknown[0].name}" has no peak load, which '
            f"{reader.settings.setting('share_by')} needs."
        )
    by_peak = not unknown and spec.share_by != "buildings"
    weights = np.array([node.peak_W for node in consumers]) if by_peak else buildings
    return np.asarray(weights / weights.sum())


def read_demand(
    table: Table,
    spec: DemandFile,
    *,
    key: str,
    consumers: Sequence[Node],
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
) -> Series:
    """Watts, with a column for each consumer in the given order."""
    reader = Reader(
        table, spec, key=key, timezone=timezone, years=years, warnings=findings.warnings
    )
    if spec.share_by and spec.per != "network":
        raise InputError(f'{key}.share_by: has no effect unless per = "network".')
    if spec.per == "consumer":
        reading = _consumers_reading(reader, spec, [node.name for node in consumers])
        return reading.timeline.filled(timezone, findings.warnings)
    one = total_reading(reader, spec).timeline.filled(timezone, findings.warnings)
    return replace(one, values=one.values * _weights(reader, spec, consumers))
