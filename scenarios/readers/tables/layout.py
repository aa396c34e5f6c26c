"""From a file to a table: its header, its units, and what stands above and below it."""

import re
from collections import Counter
from pathlib import Path

import pandas as pd

from scenarios.core.errors import InputError, raise_first_few
from scenarios.core.names import normalised_name
from scenarios.readers.tables.binary import parquet_cells, workbook_grid
from scenarios.readers.tables.cells import DATE, kind_of
from scenarios.readers.tables.files import Grid, decode, read_bytes, split_sheet
from scenarios.readers.tables.header import Shape, count_unit_rows, find_header
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.text import text_grid

_HEAD_ROWS, _HEAD_CELLS = 300, 60_000
_FOOT_ROWS = 60
_REPEATED_ROWS = 8
_EPW_TITLES = {
    **dict(enumerate(("year", "month", "day", "hour", "minute"))),
    6: "dry bulb temperature (°C)",
    13: "global horizontal radiation (W/m²)",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or locked Excel workbook. Save it as xlsx or CSV.",
    b"\x1f\x8b": "is an archive, not a table. Unpack it.",
}


def read_table(path: Path) -> Table:
    """Titles, legends, lines that begin with # and empty rows and columns are passed over."""
    name, (file, sheet) = path.name, split_sheet(path)
    raw = read_bytes(file)
    for mark, cause in _OTHER_FORMATS.items():
        if raw.startswith(mark):
            raise InputError(f"{name}: {cause}")
    if raw.startswith(b"PAR1") and (b"\0" in raw or file.suffix == ".parquet"):
        cells = parquet_cells(name, raw)
        return _table(name, Grid(cells), list(cells.columns), decimal=".")
    if raw.startswith(b"PK\x03\x04"):
        return _laid_out(name, workbook_grid(name, raw, sheet))
    return _laid_out(name, text_grid(name, decode(name, raw)))


def _too_small(name: str) -> InputError:
    return InputError(f"{name}: needs a header and rows, with two or more columns.")


def _with_dates(cells: pd.DataFrame) -> pd.DataFrame:
    """ENTSO-E's older workbooks have each day's date on a row of its own, above its hours."""
    if cells.shape[1] < 2:
        return cells
    first = cells.iloc[:, 0]
    timed = first.str.match(r"\d\d:\d\d")
    if timed.mean() < 0.5:
        return cells
    heads = first.str.fullmatch(DATE) & (cells.iloc[:, 1:] == "").all(axis=1)
    dated = (first.where(heads).ffill() + " " + first).where(timed).fillna(first)
    return pd.concat([dated, cells.iloc[:, 1:]], axis=1)[~heads]


def _laid_out(name: str, grid: Grid) -> Table:
    cells = _with_dates(grid.cells)
    if min(cells.shape) < 2 and not (grid.comments and len(cells)):
        raise _too_small(name)
    head = cells.head(min(_HEAD_ROWS, max(_HEAD_CELLS // cells.shape[1], 30)))
    rows, lines = head.to_numpy().tolist(), list(head.index)
    shape, first = Shape.of(rows)
    titles, units, start = _titles(grid, rows, lines, shape, first)
    end = _end(cells, shape, start)
    body = cells.iloc[start:end]
    # Exports that were pasted together repeat their titles and header.
    for row in rows[:start][-_REPEATED_ROWS:]:
        again = body[body.iloc[:, 0] == row[0]]
        body = body.drop(again.index[(again == row).all(axis=1)])
    if any(titles) and "DATA PERIODS" not in (row[0] for row in rows[:start]):
        _check_width(name, body, titles, units, grid.separator)
    around = [*grid.comments.values(), *rows[:start], *cells.iloc[end:].to_numpy().tolist()]
    notes = tuple(tuple(row) for row in around if row != titles and row != units)
    return _table(name, Grid(body, grid.separator), titles, units, notes)


def _titles(
    grid: Grid, rows: list[list[str]], lines: list[int], shape: Shape, first: int
) -> tuple[list[str], list[str], int]:
    """Each column's title and unit, and the first row of values."""
    width, firsts = len(rows[0]), [row[0].upper() for row in rows]
    blank = [""] * width
    if "LOCATION" in firsts and "DATA PERIODS" in firsts:
        return (
            [_EPW_TITLES.get(n, "") for n in range(width)],
            blank,
            firsts.index("DATA PERIODS") + 1,
        )
    spaced = (n for n, row in enumerate(rows) if {"MM", "DD", "HH"} <= set(row))
    header = next(spaced, None)
    header = find_header(rows, lines, shape, first) if header is None else header
    if header is None or "number" in map(kind_of, shape.under(rows[header], "number")):
        start = (
            header
            if header is not None
            else next(n for n, r in enumerate(rows) if shape.is_dated(r))
        )
        remarks = [row for line, row in grid.comments.items() if line < lines[start]]
        for row in reversed(remarks):
            if len(row) == width and shape.labels_values(row):
                return row, blank, start
        if header is None:
            return blank, blank, start
    count = count_unit_rows(rows[header + 1 :], shape)
    below = [row for row in rows[header + 1 : header + 1 + count] if "".join(row).strip("*-=_:")]
    units = [" ".join(row[n] for row in below).strip() for n in range(width)]
    return rows[header], units, header + 1 + count


def _end(cells: pd.DataFrame, shape: Shape, start: int) -> int:
    """The row after the last that holds values."""
    end, lines = len(cells), cells.index
    if shape.date_column is not None:
        # After an empty line, sentences are a legend, whatever numbers they hold.
        for row in range(end - 1, max(start, end - _FOOT_ROWS), -1):
            if not re.match(r"\D\S*(?: \S+ |:)", str(cells.iloc[row, 0])):
                break
            if shape.is_dated(list(cells.iloc[row])):
                break
            end = row if lines[row] - lines[row - 1] > 1 else end
    while end > max(start, len(cells) - _FOOT_ROWS):
        apart = end > 1 and lines[end - 1] - lines[end - 2] > 1
        if not shape.is_footer(list(cells.iloc[end - 1]), apart=apart):
            break
        end -= 1
    return end


def _check_width(
    name: str, body: pd.DataFrame, titles: list[str], units: list[str], separator: str
) -> None:
    """A cell too many, or between spaces one too few, shifts the others under wrong titles."""
    width = max(n for n, pair in enumerate(zip(titles, units, strict=True), 1) if any(pair))
    # In a workbook nothing can shift, and a remark beside the table does no harm.
    long = (body.iloc[:, width:] != "").any(axis=1) & bool(separator)
    short = (body.iloc[:, width - 1] == "") & (separator == " ")
    hint = " If its commas are decimal marks, save it with semicolons." * (separator == ",")
    mistakes = [
        f"{name}, line {line}: has {'more' if long[line] else 'fewer'} cells "
        f"than the header's {width}.{hint}"
        for line in body.index[long | short]
    ]
    raise_first_few(name, mistakes)


def _table(
    name: str,
    grid: Grid,
    titles: list[str],
    units: list[str] | None = None,
    notes: tuple[tuple[str, ...], ...] = (),
    decimal: str | None = None,
) -> Table:
    units = units or [""] * len(titles)
    in_use = [bool(title or (grid.cells.iloc[:, n] != "").any()) for n, title in enumerate(titles)]
    if sum(in_use) < 2 or grid.cells.empty:
        raise _too_small(name)
    counts = Counter(
        normalised_name(title) for title, used in zip(titles, in_use, strict=True) if used
    )
    if any(
        unit and (not t or counts[normalised_name(t)] > 1)
        for t, unit in zip(titles, units, strict=True)
    ):
        # A title that spans columns, with a second row to tell them apart.
        spanning = pd.Series(titles).mask(lambda t: t == "").ffill().fillna("")
        titles = [
            f"{a} {b}".strip() if b else t for a, b, t in zip(spanning, units, titles, strict=True)
        ]
        units = [""] * len(titles)
    seen: Counter[str] = Counter()
    names = []
    for number, title in enumerate(titles, 1):
        seen[normalised_name(title)] += 1
        again = f" ({seen[normalised_name(title)]})" * (seen[normalised_name(title)] > 1)
        names.append(title + again if title else f"column {number}")
    return Table(
        name,
        grid.cells.set_axis(names, axis=1).loc[:, in_use],
        grid.separator,
        units={title: unit for title, unit in zip(names, units, strict=True) if unit},
        notes=notes,
        doubled=frozenset(title for title, count in seen.items() if title and count > 1),
        decimal=decimal,
    )
