"""The search for the header in a grid (a file's rows of text), among titles, units and legends.

Exports put all kinds of rows around their values, so the header is found from below. The rows of
values are easy to recognise, because most rows have the same kinds of cells in the same columns,
such as a date and two numbers. That is the `RowPattern`. Every other row is judged by what it
holds in those columns: a header has words where the values have numbers, a title fills few of the
columns, and a row of units has only units.
"""

import re
from collections import Counter
from dataclasses import dataclass

from scenarios.readers.tables.cells import Kind, kind_of, names_time

# A whole cell in a row of units.
_UNIT_CELL = re.compile(
    r"[(\[].*[)\]]|-|%|units?|einheit"  # anything in brackets, or the row's own title
    r"|utc|ce?s?t|[dmyhjts]{2,4}(?:[-./: ]+[dmyhjts]{2,4})+"  # a zone, or a format: dd.mm.yyyy
    r"|(?:in )?(?:[kmg]?(?:wh?|j)|[kmc]?m[23²³]?|s|h|min|°? ?[cfk]|deg ?[cf]|eur|€|ct|k?pa|bar|kg)"
    r"(?: ?[/*·].{1,12})?",  # the rest of a compound unit, such as /MWh
    re.IGNORECASE,
)
# The first cell of a row that sums up the table: a word such as Total, or any text with a colon.
_SUMMARY_CELL = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|i alt|average|avg|mean|mittel(?:wert)?"
    r"|min(?:imum)?|max(?:imum)?)\W*|.*:",
    re.IGNORECASE,
)
_RULE_CHARACTERS = "*-=_:"  # the characters with which a horizontal line is drawn
_MAX_UNIT_ROWS = 3  # the rows below the header that may be units or drawn lines; a tuning choice


@dataclass(frozen=True)
class RowPattern:
    """The kind of cell that a table's rows of values have in each column."""

    kinds: tuple[Kind, ...]

    @property
    def date_column(self) -> int | None:
        """The position of the first column of dates, if there is one."""
        return self.kinds.index("date") if "date" in self.kinds else None

    def cells_in(self, row: list[str], *kinds: Kind) -> list[str]:
        """Return a row's cells in those columns whose values are of the given kinds."""
        return [cell for cell, kind in zip(row, self.kinds, strict=True) if kind in kinds]

    def has_date(self, row: list[str]) -> bool:
        """Return whether a row has a date in a column of dates."""
        return "date" in map(kind_of, self.cells_in(row, "date"))

    def has_number(self, row: list[str]) -> bool:
        """Return whether a row has a number in a column of numbers."""
        return "number" in map(kind_of, self.cells_in(row, "number"))

    def is_wide(self, row: list[str]) -> bool:
        """Return whether a row fills more than half of the columns in use, unlike a title."""
        cells = self.cells_in(row, "date", "clock", "number", "text")
        return _count_filled(cells) > len(cells) / 2

    def labels_values(self, row: list[str]) -> bool:
        """Return whether a row has text in most columns of numbers, and no date of its own."""
        kinds = list(map(kind_of, self.cells_in(row, "number")))
        return kinds.count("text") > len(kinds) / 2 and not self.has_date(row)

    def labels_time(self, row: list[str]) -> bool:
        """Return whether a row has a word for time above the dates, and a cell beside it."""
        if self.date_column is None or _count_filled(row) < 2 or "date" in map(kind_of, row):
            return False
        title = row[self.date_column]
        return names_time(title) and not _UNIT_CELL.fullmatch(title)

    def gives_units(self, row: list[str]) -> bool:
        """Return whether a row could hold the units of the columns of numbers."""
        if any(kind_of(cell) not in ("", "text") for cell in row):
            return False
        # If rows of values have dates, a row of words without a date is not a mistyped one of them.
        if self.date_column is not None and self.labels_values(row):
            return True
        cells = [cell for cell in self.cells_in(row, "number") if kind_of(cell)]
        return bool(cells) and all(map(_UNIT_CELL.fullmatch, cells))

    def is_footer(self, row: list[str], *, after_empty_line: bool) -> bool:
        """Return whether a row at the end of a table is a legend or a row of sums.

        A row that may be a faulty row of values is no footer, so that its fault is reported.
        """
        first_cell, *other_cells = filter(None, row)
        if self.has_date(row):
            return False
        if _SUMMARY_CELL.fullmatch(first_cell) and (
            first_cell.endswith(":") or "text" not in map(kind_of, other_cells)
        ):
            return True
        if kind_of(first_cell) != "text" or self.has_number(row):
            return False
        if self.date_column is not None:
            return not first_cell[0].isdigit()  # with a digit it may be a mistyped date
        is_sentence = ":" in first_cell or first_cell.count(" ") > 1
        return not other_cells and (after_empty_line or is_sentence)


def _count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def is_rule(row: list[str]) -> bool:
    """Return whether a row is only a drawn line, such as `-----`."""
    return not "".join(row).strip(_RULE_CHARACTERS)


def find_row_pattern(rows: list[list[str]]) -> tuple[RowPattern, int]:
    """Return the most common pattern of the rows of values, and the first row that has it.

    A row votes for its pattern if it has a number and at least one more filled cell. If two or
    more such rows have a date, only the rows with a date count, so that a long block of metadata
    above a series cannot win. If no row has a vote, the last row gives the pattern.
    """
    patterns = [tuple(map(kind_of, row)) for row in rows]
    votes = Counter(
        kinds for kinds in patterns if "number" in kinds and len(kinds) - kinds.count("") > 1
    )
    dated_votes = Counter({kinds: count for kinds, count in votes.items() if "date" in kinds})
    if dated_votes.total() > 1:
        votes = dated_votes
    # On a tie the pattern that appears later wins, since titles stand above the values.
    winner = max(reversed(votes), key=lambda kinds: votes[kinds], default=patterns[-1])
    return RowPattern(winner), patterns.index(winner)


def find_header(
    rows: list[list[str]], line_numbers: list[int], pattern: RowPattern, value_row: int
) -> int | None:
    """Return the position of the header among `rows`, or None if the values start without one.

    The search goes upwards from `value_row`, a row that surely holds values:

    1. The nearest row with a word for time above the dates is the header.
    2. Otherwise the header is a wide row (one that fills most columns) with words above the
       numbers. The nearest such row may be units, or mistyped values, so the search goes on to the
       top of its block of rows. A higher row becomes the header if it fills as many cells, or if
       the lower row has only units.
    3. If no row has words above the numbers, the titles may be numbers themselves, as the names of
       nodes often are. The first wide row is then the header, unless it has a date.
    """
    upwards = range(value_row - 1, -1, -1)
    for row in upwards:
        if pattern.labels_time(rows[row]):
            return row

    candidates = [
        row for row in upwards if pattern.is_wide(rows[row]) and pattern.labels_values(rows[row])
    ]
    if not candidates:
        wide_rows = (row for row in range(value_row) if pattern.is_wide(rows[row]))
        first_wide = next(wide_rows, value_row)
        return None if pattern.has_date(rows[first_wide]) else first_wide

    header = candidates[0]
    for row in range(header - 1, -1, -1):
        empty_line_below = line_numbers[row + 1] - line_numbers[row] > 1
        is_set_apart = empty_line_below and not pattern.gives_units(rows[row + 1])
        is_metadata = rows[row][0].endswith(":")
        if is_set_apart or is_metadata or not pattern.is_wide(rows[row]):
            break
        is_as_full = _count_filled(rows[row]) >= _count_filled(rows[header])
        if row in candidates and (is_as_full or pattern.gives_units(rows[header])):
            header = row
    return header


def count_unit_rows(below_header: list[list[str]], pattern: RowPattern) -> int:
    """Return how many rows of units, and drawn lines, stand between the header and the values."""
    count = 0
    for row in below_header[:_MAX_UNIT_ROWS]:
        if not is_rule(row) and not pattern.gives_units(row):
            break
        count += 1
    return count
