"""The heat demand of each consumer, from its own column or rows, or as a share of one load.

The study's key `per` says what a file contains: a load for each "consumer", the total of the
"network", or the load of one "building", which is multiplied by each consumer's buildings.
"""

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
    choose_load_column,
    is_total,
    load_columns,
    read_long_loads,
    read_wide_loads,
)
from scenarios.readers.series.reader import Reading, SeriesReader
from scenarios.readers.series.several_files import SeriesFiles, Tables
from scenarios.readers.series.units import load_unit
from scenarios.readers.stamps.timeline import Timeline
from scenarios.readers.tables import Table

# The unit after a consumer's name, as in `Mill (kW)`, `Mill_kW` or `Mill in kWh`.
_UNIT_AT_END = re.compile(r" ?[(\[][^(\[]*[)\]]$|[ _](?:in[ _])?[kmg]?(?:wh?|j)$", re.IGNORECASE)
_MAX_UNKNOWN_NAMES_SHOWN = 10
_MAX_UNITLESS_NAMES_SHOWN = 6


def read_demand(
    tables: Tables,
    spec: DemandFile,
    *,
    key: str,
    consumers: Sequence[Node],
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
) -> Series:
    """Return the demand in W, with a column for each consumer in the given order.

    `SeriesReader` explains the other arguments.
    """
    warnings = findings.warnings
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    if spec.share_by and spec.per != "network":
        raise InputError(f'{key}.share_by: has no effect unless per = "network".')
    if spec.per == "consumer":
        names = [node.name for node in consumers]
        return files.series(lambda reader: _read_consumers(reader, spec, names).timeline)
    load_W = files.series(lambda reader: _read_single_load(reader, spec).timeline)
    factors = _consumer_factors(files.readers[0], spec, consumers)
    return replace(load_W, values=load_W.values * factors)


def read_load_W(
    tables: Tables,
    spec: LoadFile,
    *,
    key: str,
    timezone: str,
    findings: Findings,
    years: Iterable[int] = (),
) -> Series:
    """Return a file's one load in W, as a single column. `SeriesReader` explains the arguments."""
    warnings = findings.warnings
    files = SeriesFiles(tables, spec, key=key, timezone=timezone, years=years, warnings=warnings)
    return files.series(lambda reader: _read_single_load(reader, spec).timeline)


def read_all_loads(reader: SeriesReader, spec: DemandFile) -> Reading:
    """Return all loads in a file, a column for each. This needs no list of consumers' names."""
    if spec.per == "consumer" and not spec.column:
        columns = _guess_consumer_columns(reader, spec)
        if columns:
            return read_wide_loads(reader, spec, {name: reader.heading(name) for name in columns})
    column = choose_load_column(reader, spec)
    if spec.per == "consumer" and (label_columns := reader.series_label_columns()):
        return read_long_loads(reader, spec, column, _rows_by_name(reader.table, label_columns[0]))
    return _read_single_load(reader, spec)


def join_all_loads(files: SeriesFiles, readings: Sequence[Reading]) -> Timeline:
    """Return the results of `read_all_loads` as one timeline, with the loads matched by name."""
    timelines = [reading.timeline for reading in readings]
    if len(timelines) == 1 or all(len(timeline.notations) == 1 for timeline in timelines):
        return files.joined(timelines)
    first = timelines[0]
    wanted = _load_names(first)
    in_one_order = []
    for timeline in timelines:
        names = _load_names(timeline)
        if sorted(names) != sorted(wanted):
            odd = first_few(sorted(set(names) ^ set(wanted)))
            raise InputError(
                f"{files.name}: {first.name} and {timeline.name} do not hold the same loads, as "
                f"only one has {odd}. Give both the same consumers, or a column of their total."
            )
        order = np.argsort(names, kind="stable")
        notations = tuple(timeline.notations[column] for column in order)
        meters = tuple(timeline.meters[column] for column in order if timeline.meters)
        values = timeline.values[:, order]
        in_one_order.append(replace(timeline, values=values, notations=notations, meters=meters))
    return files.joined(in_one_order)


def _load_names(timeline: Timeline) -> list[str]:
    labels = [notation.label for notation in timeline.notations]
    return [normalised_name(_UNIT_AT_END.sub("", label)) for label in labels]


def _read_single_load(reader: SeriesReader, spec: LoadFile) -> Reading:
    column = choose_load_column(reader, spec)
    return read_wide_loads(reader, spec, {column: reader.heading(column)})


def _guess_consumer_columns(reader: SeriesReader, spec: DemandFile) -> list[str]:
    """Return the load columns if the table seems to have one for each consumer, or else []."""
    candidates = load_columns(reader)
    if len(candidates) < 2:
        return []
    header_units = {name: load_unit(reader.table.heading(name)) for name in candidates}
    with_unit = [name for name in candidates if header_units[name] or spec.unit]
    loads = with_unit or candidates
    left_out = [name for name in candidates if name not in loads and not is_total(name)]
    if left_out:
        reader.warn(
            f"left out for want of a unit: {first_few(left_out, _MAX_UNITLESS_NAMES_SHOWN)}. "
            f"To count them, set {reader.settings.setting('unit')}."
        )

    columns = [name for name in loads if not is_total(name)] or candidates
    is_power = [(header_units[name] or spec.unit or "").endswith("W") for name in columns]
    # A column of power beside one of energy more likely comes from one meter than two consumers.
    mixes_power_and_energy = any(is_power) and not all(is_power)
    if mixes_power_and_energy or reader.series_label_columns():
        return []
    return columns


def _rows_by_name(table: Table, column: str) -> dict[str, "np.ndarray"]:
    """Return a mask of the rows for each name in a column, under the name's first spelling."""
    spelling_of_row, spellings = table.text(column).factorize()
    names = np.array([normalised_name(spelling) for spelling in spellings])
    first_spellings: dict[str, str] = {}
    for name, spelling in zip(names, spellings, strict=True):
        first_spellings.setdefault(name, spelling)
    return {
        spelling: (names == name)[spelling_of_row] for name, spelling in first_spellings.items()
    }


def _read_consumers(reader: SeriesReader, spec: DemandFile, names: Sequence[str]) -> Reading:
    """Return the load of each named consumer, from its own column or else from its own rows."""
    columns = _find_consumer_columns(reader.table, names)
    if any(columns):
        return _read_consumer_columns(reader, spec, names, columns)

    name_column = _find_name_column(reader, names)
    if name_column is not None:
        return _read_consumer_rows(reader, spec, names, name_column)
    if spec.column or len(load_columns(reader)) == 1:
        if len(names) == 1:
            return _read_single_load(reader, spec)
        raise InputError(
            f"{reader.table.name}: has one load, and no column for each consumer. Set "
            f'{reader.settings.setting("per")} to "network" if it is the total, or to '
            '"building" if it is one building\'s.'
        )
    return _read_consumer_columns(reader, spec, names, columns)  # raises: the columns are absent


def _find_consumer_columns(table: Table, names: Sequence[str]) -> list[str | None]:
    """Return each consumer's column, whose header is its name with or without a unit, or None."""
    headers_by_name: dict[str, list[str]] = {}
    for header in table.columns:
        if load_unit(header):
            name_without_unit = normalised_name(_UNIT_AT_END.sub("", header))
            headers_by_name.setdefault(name_without_unit, []).append(header)

    columns = []
    for name in names:
        headers = headers_by_name.get(normalised_name(name), [])
        columns.append(table.find(name) or (headers[0] if len(headers) == 1 else None))
    return columns


def _find_name_column(reader: SeriesReader, names: Sequence[str]) -> str | None:
    """Return the column with consumers' names, or else one that tells series apart, or None."""
    wanted = {normalised_name(name) for name in names}
    label_columns = reader.series_label_columns()
    for column in (*reader.columns_of("text"), *label_columns):
        if wanted & set(map(normalised_name, reader.table.cells[column].unique())):
            return column
    return label_columns[0] if label_columns else None


def _read_consumer_columns(
    reader: SeriesReader, spec: DemandFile, names: Sequence[str], columns: Sequence[str | None]
) -> Reading:
    """Return the loads from a column for each consumer. A consumer without one is refused."""
    headers = [column or name for column, name in zip(columns, names, strict=True)]
    reader.table.require(*headers)
    if spec.column:
        raise InputError(
            f"{reader.table.name}: has a column for each consumer, so "
            f"{reader.settings.setting('column')} has no effect without "
            f"{reader.settings.setting('per')}."
        )
    unused = [name for name in load_columns(reader) if name not in headers and not is_total(name)]
    _warn_of_unknown_names(reader, unused)
    # The unit is sought only after the consumer's name, since a name may contain "MW" or the like.
    after_names = {
        header: reader.heading(header)[len(name) :]
        for header, name in zip(headers, names, strict=True)
    }
    return read_wide_loads(reader, spec, after_names)


def _read_consumer_rows(
    reader: SeriesReader, spec: DemandFile, names: Sequence[str], name_column: str
) -> Reading:
    """Return the loads from the rows of each consumer. A consumer without rows is refused."""
    table = reader.table
    rows_by_label = _rows_by_name(table, name_column)
    label_by_name = {normalised_name(label): label for label in rows_by_label}
    labels = [label_by_name.get(normalised_name(name)) for name in names]
    unused = [label for label in rows_by_label if label not in labels]
    mistakes = [
        f'{table.name}: no row has "{name}" as its {name_column}.{suggestion(name, unused)}'
        for name, label in zip(names, labels, strict=True)
        if label is None
    ]
    raise_first_few(table.name, mistakes)
    _warn_of_unknown_names(reader, unused)

    consumer_rows = {label: rows_by_label[label] for label in labels if label is not None}
    return read_long_loads(reader, spec, choose_load_column(reader, spec), consumer_rows)


def _warn_of_unknown_names(reader: SeriesReader, names: list[str]) -> None:
    if names:
        listed = first_few(names, _MAX_UNKNOWN_NAMES_SHOWN)
        reader.warn(f"left out, since no consumer has that name: {listed}.")


def _consumer_factors(reader: SeriesReader, spec: DemandFile, consumers: Sequence[Node]) -> Array:
    """Return for each consumer the factor that turns the file's single load into its demand."""
    buildings = np.array([node.buildings for node in consumers])
    if spec.per == "building":
        return buildings
    without_peak = [node for node in consumers if not node.peak_W]
    if spec.share_by == "peak" and without_peak:
        node = without_peak[0]
        raise InputError(
            f'{node.place}: "{node.name}" has no peak load, which '
            f"{reader.settings.setting('share_by')} needs."
        )
    shares_by_peak = not without_peak and spec.share_by != "buildings"
    weights = np.array([node.peak_W for node in consumers]) if shares_by_peak else buildings
    return np.asarray(weights / weights.sum())
