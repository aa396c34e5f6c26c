"""The readers of Excel workbooks and Parquet files.

Their cells are turned into text, so that the same code parses the tables of all formats.
"""

import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.core.errors import InputError, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.tables.cells import kind_of
from scenarios.readers.tables.files import (
    MAX_BYTES,
    Grid,
    check_cell_count,
    collect_cells,
    read_bytes,
    tidy,
)

# A workbook is a zip archive, which may unpack to far more than its size. The factor is a choice.
_MAX_UNPACKED_BYTES = 4 * MAX_BYTES
# How much of a sheet is looked at to tell whether it is a table of numbers.
_SNIFFED_ROWS = 200
_SNIFFED_COLUMNS = 40
_HALF_SECOND = datetime.timedelta(seconds=0.5)
_WORKBOOK_EPOCH = datetime.datetime(1899, 12, 30)  # the day from which Excel counts


def _cell_text(value: Any) -> str:
    """Return the text of a workbook's cell, whatever its type."""
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        has_three_decimals = text[-4:-3] == "." and "e" not in text
        # The text 1.861 could later be read as 1861 with a thousands mark, but 1.8610 cannot.
        return f"{text}0" if has_three_decimals else text
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_WORKBOOK_EPOCH, value) - _WORKBOOK_EPOCH
    # A workbook holds a time as a fraction of a day, which may come out as 00:59:59.999.
    # So times are rounded to the nearest second.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    return tidy(str(value)).replace("\n", " ").strip()


def _holds_numbers(cells: pd.DataFrame) -> bool:
    """Return whether several of a sheet's first rows have a number beside another cell."""
    rows = cells.head(_SNIFFED_ROWS).to_numpy()[:, :_SNIFFED_COLUMNS]
    wide_rows = [row for row in rows if sum(row != "") > 1]
    return sum("number" in map(kind_of, row) for row in wide_rows) > 1


def _check_archive(name: str, raw: bytes) -> None:
    """Refuse a zip archive that is no workbook, or that is too large to unpack."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not any(part.startswith("xl/") for part in archive.namelist()):
            raise InputError(f"{name}: is an archive, not a table. Unpack it, or save it as xlsx.")
        if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
            limit = f"{_MAX_UNPACKED_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{name}: unpacks to more than the limit of {limit}. Save it as CSV.")


def _read_sheets(name: str, raw: bytes, sheet_name: str | None) -> dict[str, pd.DataFrame]:
    """Return the cells of the named sheet, or else of every visible one, by the sheet's title."""
    import openpyxl

    _check_archive(name, raw)
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    if sheet_name is None:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    else:
        wanted = normalised_name(sheet_name)
        sheets = [sheet for sheet in book.worksheets if normalised_name(sheet.title) == wanted]
        if not sheets:
            hint = suggestion(sheet_name, book.sheetnames)
            raise InputError(f"{name}: there is no such sheet.{hint}")

    cells_by_title = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs save a wrong size for the sheet
        rows = (list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True))
        cells_by_title[sheet.title] = collect_cells(name, enumerate(rows, 1))
    return cells_by_title


def sheet_names(path: Path) -> list[str]:
    """Return the titles of a workbook's visible sheets.

    The list is empty for a damaged workbook, which `workbook_grid` reports.
    """
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), read_only=True)
    except Exception:
        return []
    return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def workbook_grid(name: str, raw: bytes, sheet_name: str | None) -> Grid:
    """Return the cells of the named sheet, or else of the only sheet that holds a table."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            sheets = _read_sheets(name, raw, sheet_name)
    except InputError:
        raise
    except Exception:  # a damaged file fails in the zip, XML or workbook layer, in many ways
        raise InputError(f"{name}: is a damaged workbook. Save it again, as xlsx or CSV.") from None

    titles = [title for title, cells in sheets.items() if min(cells.shape) > 1]
    # If any sheet has numbers, sheets with only text are taken to be notes, and ignored.
    titles = [title for title in titles if _holds_numbers(sheets[title])] or titles
    if len(titles) > 1:
        raise InputError(
            f'{name}: has tables on several sheets. Name one, as in "{name}#{titles[0]}".'
            + suggestion("", titles)
        )
    return Grid(sheets[titles[0]] if titles else pd.DataFrame())


def parquet_cells(name: str, raw: bytes) -> pd.DataFrame:
    """Return a Parquet file's cells as text, under its own header and with rows counted from 1."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_cell_count(name, file.metadata.num_rows * file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError):
        raise InputError(f"{name}: is a damaged Parquet file. Save it again.") from None

    index_holds_data = isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names)
    if index_holds_data:
        frame = frame.reset_index(allow_duplicates=True)
    text_columns = [
        column.astype("str").where(column.notna(), "").str.strip() for _, column in frame.items()
    ]
    cells = pd.concat(text_columns, axis=1)
    return cells.set_axis(range(1, len(cells) + 1)).rename(columns=lambda title: str(title).strip())
