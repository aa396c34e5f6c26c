"""Series that are laid out for the eye, brought to a row for each interval and bare numbers."""

import re
from dataclasses import replace

import pandas as pd

from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import NO_VALUE, is_label, kind_of, names_things

_WITH_UNIT = r"^([€$£]?) ?([-+]?[\d.,]*\d) ?([^\d\s.,:-]\D{0,9})?$"
_NUMBERED_HOUR = re.compile(r"(?:hour|stunde|he?)[ _]?(\d\d?)[ab]?", re.IGNORECASE)
_LEAST_HOURS = 23


def reshaped(table: Table) -> Table:
    return _without_units_in_cells(_from_days(table))


def _from_days(table: Table) -> Table:
    """From a row for each day, with a column for each time of day."""
    clocks = {name: name for name in table.columns if kind_of(name) == "clock"}
    hours = {name: m[1] for name in table.columns if (m := _NUMBERED_HOUR.fullmatch(name))}
    title, across = ("time of day", clocks) if len(clocks) > len(hours) else ("hour", hours)
    if len(across) < _LEAST_HOURS or "date" not in table.kinds.values():
        return table
    # Other numbers in such a table are the day's sums and means.
    kept = [
        n for n in table.columns if n not in across and (table.kinds[n] != "number" or is_label(n))
    ]
    parts = [
        table.cells[kept].assign(**{title: time, "value": table.cells[name]})
        for name, time in across.items()
    ]
    cells = pd.concat(parts).sort_index(kind="stable")
    # The columns of a repeated hour are empty on all days but one.
    cells = cells[~cells["value"].str.lower().isin(NO_VALUE)]
    units = {"value": table.units[first]} if (first := next(iter(across))) in table.units else {}
    return replace(table, cells=cells, units=units) if len(cells) else table


def _without_units_in_cells(table: Table) -> Table:
    """`45.20 EUR` in every row is 45.20 under a header that says EUR."""
    cells, units = {}, dict(table.units)
    for name in table.columns:
        text = table.cells[name]
        if table.kinds[name] != "text" or names_things(name):
            continue
        given = text[~text.str.lower().isin(NO_VALUE)]
        if not re.match(_WITH_UNIT, given.iloc[0]):
            continue
        parts = given.str.extract(_WITH_UNIT)
        marks = (parts[0].fillna("") + parts[2].fillna("")).unique()
        if parts[1].notna().all() and len(marks) == 1:
            cells[name] = text.str.extract(_WITH_UNIT)[1].fillna("")
            units[name] = f"{units.get(name, '')} {marks[0]}".strip()
    return replace(table, cells=table.cells.assign(**cells), units=units) if cells else table
