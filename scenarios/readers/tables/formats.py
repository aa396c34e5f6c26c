"""Reading a table from a file, whose format is told by its first bytes."""

from pathlib import Path

from scenarios.core.errors import InputError
from scenarios.readers.tables.binary import parquet_cells, workbook_grid
from scenarios.readers.tables.files import (
    PARQUET_SIGNATURE,
    ZIP_SIGNATURE,
    Grid,
    decode,
    read_bytes,
    split_sheet,
)
from scenarios.readers.tables.layout import build_table, table_in_grid
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.text import text_grid

# Why a file is refused, by the bytes that it starts with.
_UNSUPPORTED_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or locked Excel workbook. Save it as xlsx or CSV.",
    b"\x1f\x8b": "is an archive, not a table. Unpack it.",
}


def read_table(path: Path) -> Table:
    """Return the table in a text file, a web page, a workbook or a Parquet file.

    Titles, legends, lines that begin with # and empty rows and columns are skipped. A path
    such as `book.xlsx#Prices` names a sheet.
    """
    name = path.name
    file, sheet = split_sheet(path)
    raw = read_bytes(file)
    for signature, cause in _UNSUPPORTED_FORMATS.items():
        if raw.startswith(signature):
            raise InputError(f"{name}: {cause}")
    # A text file may begin with the letters of Parquet's signature, but it has no zero bytes.
    if raw.startswith(PARQUET_SIGNATURE) and (b"\0" in raw or file.suffix == ".parquet"):
        cells = parquet_cells(name, raw)
        return build_table(name, Grid(cells), list(cells.columns), decimal=".")
    if raw.startswith(ZIP_SIGNATURE):
        return table_in_grid(name, workbook_grid(name, raw, sheet))
    return table_in_grid(name, text_grid(name, decode(name, raw)))
