"""The conversion of tables that are laid out for people into the form that `SeriesReader` needs.

That form has one row for each interval, and cells that are numbers without units.
"""

import re
from dataclasses import replace

import pandas as pd

from scenarios.readers.tables import Table
from scenarios.readers.tables.cells import NO_VALUE, is_label, kind_of, may_hold_names

# A cell such as `€ 45.20` or `45.20 EUR`.
_NUMBER_WITH_UNIT = re.compile(
    r"^(?P<before>[€$£]?) ?(?P<number>[-+]?[\d.,]*\d) ?(?P<after>[^\d\s.,:-]\D{0,9})?$"
)
# A header such as `Hour 3` or `HE03`. The hour that repeats in autumn comes as 3A and 3B.
_NUMBERED_HOUR = re.compile(r"(?:hour|stunde|he?)[ _]?(?P<hour>\d\d?)[ab]?", re.IGNORECASE)
# A cell such as `2025-01`, `2025M01` or `01/2025`.
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_MONTH_FORMS = (f"{_YEAR}[-/M]{_MONTH}", f"{_MONTH}[-/]{_YEAR}")
_SHORTEST_DAY_H = 23  # on the day when the clocks go forward


def reshape(table: Table) -> Table:
    """Return the table with a row for each interval, and with its units out of the cells."""
    return _move_units_to_header(_unpivot_days(_months_as_dates(table)))


def _months_as_dates(table: Table) -> Table:
    """Write a column of months such as 2025-01 as their first days, if the table has no dates."""
    if "date" in table.kinds.values():
        return table
    for name in table.columns:
        for form in _MONTH_FORMS:
            if table.kinds[name] == "text" and table.cells[name].str.fullmatch(form).all():
                days = table.cells[name].str.replace(
                    re.compile(form), r"\g<year>-\g<month>-01", regex=True
                )
                return replace(table, cells=table.cells.assign(**{name: days}))
    return table


def _unpivot_days(table: Table) -> Table:
    """Make a row of each value, if the table has a row for each day and a column for each time."""
    clock_columns = {name: name for name in table.columns if kind_of(name) == "clock"}
    hour_columns = {}
    for name in table.columns:
        if match := _NUMBERED_HOUR.fullmatch(name):
            hour_columns[name] = match["hour"]
    has_clocks = len(clock_columns) > len(hour_columns)
    time_by_column = clock_columns if has_clocks else hour_columns
    time_title = "time of day" if has_clocks else "hour"
    if len(time_by_column) < _SHORTEST_DAY_H or "date" not in table.kinds.values():
        return table

    # Other columns of numbers in such a table are daily sums and means, and are dropped.
    day_columns = [
        name
        for name in table.columns
        if name not in time_by_column and (table.kinds[name] != "number" or is_label(name))
    ]
    rows_by_time = [
        table.cells[day_columns].assign(**{time_title: time, "value": table.cells[name]})
        for name, time in time_by_column.items()
    ]
    cells = pd.concat(rows_by_time).sort_index(kind="stable")
    # The columns of a repeated hour are empty on all days but one.
    cells = cells[~cells["value"].str.lower().isin(NO_VALUE)]
    if cells.empty:
        return table
    first_column = next(iter(time_by_column))
    units = {"value": table.units[first_column]} if first_column in table.units else {}
    return replace(table, cells=cells, units=units)


def _move_units_to_header(table: Table) -> Table:
    """Turn `45.20 EUR` into 45.20 under a header that says EUR, if every row has that unit."""
    bare_columns = {}
    units = dict(table.units)
    for name in table.columns:
        if table.kinds[name] != "text" or may_hold_names(name):
            continue
        text = table.cells[name]
        given = text[~text.str.lower().isin(NO_VALUE)]
        if not _NUMBER_WITH_UNIT.match(given.iloc[0]):
            continue
        pieces = given.str.extract(_NUMBER_WITH_UNIT.pattern)
        cell_units = (pieces["before"].fillna("") + pieces["after"].fillna("")).unique()
        if pieces["number"].notna().all() and len(cell_units) == 1:
            bare_columns[name] = text.str.extract(_NUMBER_WITH_UNIT.pattern)["number"].fillna("")
            units[name] = f"{units.get(name, '')} {cell_units[0]}".strip()
    if not bare_columns:
        return table
    return replace(table, cells=table.cells.assign(**bare_columns), units=units)
