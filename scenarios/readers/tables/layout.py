"""The conversion of a `Grid` (a file's rows of text cells) into a `Table`.

The rows are split into the header, the rows of units, the *body* (the rows of values) and the
*notes* (all else above and below the body). A *title* is one cell of the header.
"""

import re
from collections import Counter
from typing import NamedTuple

import pandas as pd

from scenarios.core.errors import InputError, raise_first_few
from scenarios.core.names import normalised_name
from scenarios.readers.tables.cells import DATE
from scenarios.readers.tables.files import Grid
from scenarios.readers.tables.header import (
    RowPattern,
    count_unit_rows,
    find_header,
    find_row_pattern,
    is_rule,
)
from scenarios.readers.tables.table import Table

# The limits here are tuning choices that bound the time for a large file. The header is sought in
# as many first rows as make up _HEAD_CELLS cells, within these two limits on the rows.
_MAX_HEAD_ROWS = 300
_MIN_HEAD_ROWS = 30
_HEAD_CELLS = 60_000
_MAX_FOOTER_ROWS = 60  # the last rows, which are checked for legends and sums
_MAX_REPEATED_ROWS = 8  # the rows just above the body, which are dropped if they recur in it

# An EnergyPlus weather file (EPW) has no header. These are the columns in use, by position.
_EPW_TITLES = {
    0: "year",
    1: "month",
    2: "day",
    3: "hour",
    4: "minute",
    6: "dry bulb temperature (°C)",
    13: "global horizontal radiation (W/m²)",
}
_EPW_FIRST_NOTE = "LOCATION"
_EPW_LAST_NOTE = "DATA PERIODS"
# The titles of month, day and hour in a test reference year of the German weather service (DWD).
_DWD_TITLES = {"MM", "DD", "HH"}

# The start of a cell such as `00:00 - 01:00`.
_TIME_OF_DAY = r"\d\d:\d\d"
# The start of a sentence: no digit first, and then two more words or a colon.
_SENTENCE = re.compile(r"\D\S*(?: \S+ |:)")


class _Header(NamedTuple):
    """Each column's title and unit, and the position of the first row below them."""

    titles: list[str]
    units: list[str]
    body_start: int


def table_in_grid(name: str, grid: Grid) -> Table:
    """Return the table that a grid holds. The rows above and below it become its notes."""
    cells = _join_dates_to_times(grid.cells)
    header_may_be_a_comment = bool(grid.comments) and len(cells) > 0
    if min(cells.shape) < 2 and not header_may_be_a_comment:
        raise _too_small_error(name)

    head = cells.head(min(_MAX_HEAD_ROWS, max(_HEAD_CELLS // cells.shape[1], _MIN_HEAD_ROWS)))
    head_rows = head.to_numpy().tolist()
    pattern, value_row = find_row_pattern(head_rows)
    header = _read_header(grid, head_rows, list(head.index), pattern, value_row)
    rows_above = head_rows[: header.body_start]
    body_end = _find_body_end(cells, pattern, header.body_start)
    rows_below = cells.iloc[body_end:].to_numpy().tolist()

    body = _drop_repeated_headers(cells.iloc[header.body_start : body_end], rows_above)
    is_epw = any(row[0] == _EPW_LAST_NOTE for row in rows_above)
    if any(header.titles) and not is_epw:
        _check_row_widths(name, body, header, grid.separator)

    other_rows = [*grid.comments.values(), *rows_above, *rows_below]
    notes = tuple(tuple(row) for row in other_rows if row not in (header.titles, header.units))
    return build_table(name, Grid(body, grid.separator), header.titles, header.units, notes)


def _too_small_error(name: str) -> InputError:
    return InputError(f"{name}: needs a header and rows, with two or more columns.")


def _join_dates_to_times(cells: pd.DataFrame) -> pd.DataFrame:
    """Put the date before each time of day, where each day's date has a row of its own.

    ENTSO-E's older workbooks are laid out like this.
    """
    if cells.shape[1] < 2:
        return cells
    first_column = cells.iloc[:, 0]
    other_columns = cells.iloc[:, 1:]
    is_time = first_column.str.match(_TIME_OF_DAY)
    if is_time.mean() < 0.5:  # in this layout, most rows begin with a time of day
        return cells
    is_date_row = first_column.str.fullmatch(DATE) & (other_columns == "").all(axis=1)
    dates = first_column.where(is_date_row).ffill()
    stamps = (dates + " " + first_column).where(is_time).fillna(first_column)
    return pd.concat([stamps, other_columns], axis=1)[~is_date_row]


def _read_header(
    grid: Grid, rows: list[list[str]], line_numbers: list[int], pattern: RowPattern, value_row: int
) -> _Header:
    """Return the header of a grid whose first rows are `rows`. Absent titles are empty."""
    width = len(rows[0])
    blank = [""] * width
    first_cells = [row[0].upper() for row in rows]
    if _EPW_FIRST_NOTE in first_cells and _EPW_LAST_NOTE in first_cells:
        titles = [_EPW_TITLES.get(column, "") for column in range(width)]
        return _Header(titles, blank, first_cells.index(_EPW_LAST_NOTE) + 1)

    def titles_in_comment(body_start: int) -> list[str] | None:
        """Return the last comment above the values that looks like a header."""
        for line_number, comment in reversed(grid.comments.items()):
            is_above = line_number < line_numbers[body_start]
            if is_above and len(comment) == width and pattern.labels_values(comment):
                return comment
        return None

    dwd_headers = (position for position, row in enumerate(rows) if _DWD_TITLES.issubset(row))
    header_row = next(dwd_headers, None)
    if header_row is None:
        header_row = find_header(rows, line_numbers, pattern, value_row)
    if header_row is None:
        body_start = next(position for position, row in enumerate(rows) if pattern.has_date(row))
        return _Header(titles_in_comment(body_start) or blank, blank, body_start)
    # A header with numbers in it may well be the first row of values.
    if pattern.has_number(rows[header_row]) and (comment := titles_in_comment(header_row)):
        return _Header(comment, blank, header_row)

    below_header = rows[header_row + 1 :]
    unit_row_count = count_unit_rows(below_header, pattern)
    unit_rows = [row for row in below_header[:unit_row_count] if not is_rule(row)]
    units = [" ".join(row[column] for row in unit_rows).strip() for column in range(width)]
    return _Header(rows[header_row], units, header_row + 1 + unit_row_count)


def _find_body_end(cells: pd.DataFrame, pattern: RowPattern, body_start: int) -> int:
    """Return the position after the last row that holds values."""

    def follows_empty_line(row: int) -> bool:
        return row > 0 and bool(cells.index[row] - cells.index[row - 1] > 1)

    end = len(cells)
    earliest_end = max(body_start, len(cells) - _MAX_FOOTER_ROWS)
    if pattern.date_column is not None:
        # After an empty line, sentences are a legend, whatever numbers they hold.
        for row in range(len(cells) - 1, earliest_end, -1):
            is_sentence = _SENTENCE.match(str(cells.iloc[row, 0]))
            if not is_sentence or pattern.has_date(list(cells.iloc[row])):
                break
            if follows_empty_line(row):
                end = row
    while end > earliest_end:
        last_row = list(cells.iloc[end - 1])
        if not pattern.is_footer(last_row, after_empty_line=follows_empty_line(end - 1)):
            break
        end -= 1
    return end


def _drop_repeated_headers(body: pd.DataFrame, rows_above: list[list[str]]) -> pd.DataFrame:
    """Drop the titles and headers that recur where several exports were pasted together."""
    for row in rows_above[-_MAX_REPEATED_ROWS:]:
        same_start = body[body.iloc[:, 0] == row[0]]
        body = body.drop(same_start.index[(same_start == row).all(axis=1)])
    return body


def _check_row_widths(name: str, body: pd.DataFrame, header: _Header, separator: str) -> None:
    """Refuse rows whose cells may have shifted under the wrong titles.

    A row with too many cells is always refused. A row with too few is refused if spaces separate
    the cells, since nothing then shows which cell is missing.
    """
    if not separator:
        return  # in a workbook nothing can shift, and a remark beside the table does no harm
    headings = zip(header.titles, header.units, strict=True)
    width = max(number for number, (title, unit) in enumerate(headings, 1) if title or unit)
    too_long = (body.iloc[:, width:] != "").any(axis=1)
    too_short = (body.iloc[:, width - 1] == "") & (separator == " ")
    hint = " If its commas are decimal marks, save it with semicolons." if separator == "," else ""
    mistakes = [
        f"{name}, line {line}: has {'more' if too_long[line] else 'fewer'} cells "
        f"than the header's {width}.{hint}"
        for line in body.index[too_long | too_short]
    ]
    raise_first_few(name, mistakes)


def build_table(
    name: str,
    body: Grid,
    titles: list[str],
    units: list[str] | None = None,
    notes: tuple[tuple[str, ...], ...] = (),
    decimal: str | None = None,
) -> Table:
    """Return a table of the rows in `body`, with a unique name for each column in use."""
    units = units or [""] * len(titles)
    in_use = [
        bool(title or (body.cells.iloc[:, column] != "").any())
        for column, title in enumerate(titles)
    ]
    if sum(in_use) < 2 or body.cells.empty:
        raise _too_small_error(name)
    if _has_spanning_titles(titles, units):
        titles = _join_spanning_titles(titles, subtitles=units)
        units = [""] * len(titles)

    names = _unique_names(titles)
    title_counts = Counter(map(normalised_name, titles))
    return Table(
        name,
        body.cells.set_axis(names, axis=1).loc[:, in_use],
        body.separator,
        units={column: unit for column, unit in zip(names, units, strict=True) if unit},
        notes=notes,
        repeated_titles=frozenset(
            title for title, count in title_counts.items() if title and count > 1
        ),
        decimal=decimal,
    )


def _has_spanning_titles(titles: list[str], units: list[str]) -> bool:
    """Return whether one title stands above several columns, as with merged cells.

    The row that was taken for units then consists of subtitles, which tell those columns apart.
    """
    title_counts = Counter(map(normalised_name, titles))
    return any(
        unit and (not title or title_counts[normalised_name(title)] > 1)
        for title, unit in zip(titles, units, strict=True)
    )


def _join_spanning_titles(titles: list[str], subtitles: list[str]) -> list[str]:
    """Return titles in which each subtitle follows the nearest title at or before its column."""
    joined = []
    spanning_title = ""
    for title, subtitle in zip(titles, subtitles, strict=True):
        spanning_title = title or spanning_title
        joined.append(f"{spanning_title} {subtitle}".strip() if subtitle else title)
    return joined


def _unique_names(titles: list[str]) -> list[str]:
    """Return the titles, with a count after a repeated one and `column N` for an empty one."""
    occurrences: Counter[str] = Counter()
    names = []
    for number, title in enumerate(titles, 1):
        occurrences[normalised_name(title)] += 1
        occurrence = occurrences[normalised_name(title)]
        if not title:
            names.append(f"column {number}")
        elif occurrence > 1:
            names.append(f"{title} ({occurrence})")
        else:
            names.append(title)
    return names
