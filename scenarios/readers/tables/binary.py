"""Workbooks and Parquet files, whose cells are turned into text that cannot be misread."""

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
from scenarios.readers.tables.files import MOST_BYTES, Grid, check_cells, gather, read_bytes, tidy

_MOST_UNPACKED_BYTES = 4 * MOST_BYTES
_HALF_SECOND = datetime.timedelta(seconds=0.5)
_DAY_ZERO = datetime.datetime(1899, 12, 30)


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal tells 1.861 from a thousand and more.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
    # A workbook holds a time as a fraction of a day, which may fall just short of the hour.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        return (value + _HALF_SECOND).isoformat(" ", "seconds")
    return tidy(str(value)).replace("\n", " ").strip()


def _holds_values(cells: pd.DataFrame) -> bool:
    rows = cells.head(200).to_numpy()[:, :40]
    valued = [any(kind_of(cell) == "number" for cell in row) for row in rows if sum(row != "") > 1]
    return sum(valued) > 1


def _sheets(name: str, raw: bytes, sheet: str | None) -> dict[str, pd.DataFrame]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not any(part.startswith("xl/") for part in archive.namelist()):
            raise InputError(f"{name}: is an archive, not a table. Unpack it, or save it as xlsx.")
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED_BYTES:
            limit = f"{_MOST_UNPACKED_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{name}: unpacks to more than the limit of {limit}. Save it as CSV.")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    if sheet is not None:
        pages = [
            page
            for page in book.worksheets
            if normalised_name(page.title) == normalised_name(sheet)
        ]
        if not pages:
            raise InputError(f"{name}: there is no such sheet.{suggestion(sheet, book.sheetnames)}")
    found = {}
    for page in pages:
        page.reset_dimensions()  # some programs state them wrongly
        rows = (list(map(_as_text, row)) for row in page.iter_rows(values_only=True))
        found[page.title] = gather(name, enumerate(rows, 1))
    return found


def sheet_names(path: Path) -> list[str]:
    """None of a damaged workbook, which `workbook_grid` reports."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), read_only=True)
    except Exception:
        return []
    return [page.title for page in book.worksheets if page.sheet_state == "visible"]


def workbook_grid(name: str, raw: bytes, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles
            sheets = _sheets(name, raw, sheet)
    except InputError:
        raise
    except Exception:  # a damaged file fails in the zip, XML or workbook layer, in many ways
        raise InputError(f"{name}: is a damaged workbook. Save it again, as xlsx or CSV.") from None
    titles = [title for title, cells in sheets.items() if min(cells.shape) > 1]
    titles = [title for title in titles if _holds_values(sheets[title])] or titles
    if len(titles) > 1:
        raise InputError(
            f'{name}: has tables on several sheets. Name one, as in "{name}#{titles[0]}".'
            + suggestion("", titles)
        )
    return Grid(sheets[titles[0]] if titles else pd.DataFrame())


def parquet_cells(name: str, raw: bytes) -> pd.DataFrame:
    """With the header as its columns, and rows counted from 1."""
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_cells(name, file.metadata.num_rows * file.metadata.num_columns)
        frame: pd.DataFrame = file.read().to_pandas()
    except (pa.ArrowException, OSError):
        raise InputError(f"{name}: is a damaged Parquet file. Save it again.") from None
    if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = pd.concat(
        [column.astype("str").where(column.notna(), "").str.strip() for _, column in frame.items()],
        axis=1,
    )
    return cells.set_axis(range(1, len(cells) + 1)).rename(columns=lambda title: str(title).strip())
