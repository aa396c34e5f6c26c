"""Which row of a grid is the header, among titles, units and legends."""

import re
from collections import Counter
from dataclasses import dataclass

from scenarios.readers.tables.cells import Kind, kind_of, names_time

_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%|units?|einheit|utc|ce?s?t|[dmyhjts]{2,4}(?:[-./: ]+[dmyhjts]{2,4})+"
    r"|(?:in )?(?:[kmg]?(?:wh?|j)|[kmc]?m[23²³]?|s|h|min|°? ?[cfk]|deg ?[cf]|eur|€|ct|k?pa|bar|kg)"
    r"(?: ?[/*·].{1,12})?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(?:grand )?(?:totals?|sum|summe|gesamt|i alt|average|avg|mean|mittel(?:wert)?"
    r"|min(?:imum)?|max(?:imum)?)\W*|.*:",
    re.IGNORECASE,
)
_MOST_UNIT_ROWS = 3


@dataclass(frozen=True)
class Shape:
    """What most rows of a table hold in each column."""

    kinds: tuple[Kind, ...]

    @classmethod
    def of(cls, rows: list[list[str]]) -> tuple["Shape", int]:
        """And the first row of that shape. Rows with a date outvote a block of facts above them."""
        shapes = [tuple(map(kind_of, row)) for row in rows]
        counts = Counter(s for s in shapes if "number" in s and len(s) - s.count("") > 1)
        dated = Counter({s: n for s, n in counts.items() if "date" in s})
        counts = dated if dated.total() > 1 else counts
        # On a tie the later wins, since titles come first.
        best = max(reversed(counts), key=counts.__getitem__, default=shapes[-1])
        return cls(best), shapes.index(best)

    @property
    def date_column(self) -> int | None:
        return self.kinds.index("date") if "date" in self.kinds else None

    def under(self, row: list[str], *kinds: Kind) -> list[str]:
        return [cell for cell, kind in zip(row, self.kinds, strict=True) if kind in kinds]

    def is_dated(self, row: list[str]) -> bool:
        return "date" in map(kind_of, self.under(row, "date"))

    def is_wide(self, row: list[str]) -> bool:
        used = self.under(row, "date", "clock", "number", "text")
        return sum(map(bool, used)) > len(used) / 2

    def labels_values(self, row: list[str]) -> bool:
        kinds = list(map(kind_of, self.under(row, "number")))
        return kinds.count("text") > len(kinds) / 2 and not self.is_dated(row)

    def labels_time(self, row: list[str]) -> bool:
        if self.date_column is None or sum(map(bool, row)) < 2 or "date" in map(kind_of, row):
            return False
        return names_time(row[self.date_column]) and not _UNIT.fullmatch(row[self.date_column])

    def gives_units(self, row: list[str]) -> bool:
        if any(kind_of(cell) not in ("", "text") for cell in row):
            return False
        if self.date_column is not None and self.labels_values(row):
            return True
        cells = [cell for cell in self.under(row, "number") if kind_of(cell)]
        return bool(cells) and all(map(_UNIT.fullmatch, cells))

    def is_footer(self, row: list[str], *, apart: bool) -> bool:
        """A legend, or a row of sums. `apart` says that an empty line comes somewhere before."""
        first, *others = filter(None, row)
        if self.is_dated(row):
            return False
        if _SUMMARY.fullmatch(first) and (first[-1] == ":" or "text" not in map(kind_of, others)):
            return True
        if kind_of(first) != "text" or "number" in map(kind_of, self.under(row, "number")):
            return False
        if self.date_column is not None:
            return not first[0].isdigit()
        return not others and (apart or ":" in first or first.count(" ") > 1)


def find_header(rows: list[list[str]], lines: list[int], shape: Shape, first: int) -> int | None:
    """None if the values start without one. `first` is a row that surely holds values."""
    above = range(first - 1, -1, -1)
    for row in above:
        if shape.labels_time(rows[row]):
            return row
    labelled = [row for row in above if shape.is_wide(rows[row]) and shape.labels_values(rows[row])]
    if not labelled:
        row = next((row for row in range(first) if shape.is_wide(rows[row])), first)
        return None if shape.is_dated(rows[row]) else row
    # The nearest may be a row of units, or of mistyped values, with the header further up.
    header = labelled[0]
    for row in range(header - 1, -1, -1):
        apart = lines[row + 1] - lines[row] > 1 and not shape.gives_units(rows[row + 1])
        if apart or not shape.is_wide(rows[row]) or rows[row][0].endswith(":"):
            break
        fuller = sum(map(bool, rows[row])) >= sum(map(bool, rows[header]))
        if row in labelled and (fuller or shape.gives_units(rows[header])):
            header = row
    return header


def count_unit_rows(below: list[list[str]], shape: Shape) -> int:
    count = 0
    for row in below[:_MOST_UNIT_ROWS]:
        is_rule = not "".join(row).strip("*-=_:")
        if not is_rule and not shape.gives_units(row):
            break
        count += 1
    return count
