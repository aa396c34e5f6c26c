"""A file's bytes, their decoding into text, and the grid of cells that every format becomes."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from scenarios.core.errors import InputError

# Limits on a file, chosen to bound the memory that reading it takes.
MAX_BYTES = 250_000_000
MAX_CELLS = 40_000_000
ZIP_SIGNATURE = b"PK\x03\x04"  # an xlsx workbook is a zip archive
PARQUET_SIGNATURE = b"PAR1"
_PDF_SIGNATURE = b"%PDF"

# The sizes of the chunks in `collect_cells`. The first is in rows, as the width is not yet known.
_FIRST_CHUNK_ROWS = 1000
_CHUNK_CELLS = 1_000_000
# UTF-32 comes first, since its little-endian byte order mark begins with the UTF-16 mark.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A file without a byte order mark is taken for UTF-16 if, in this many of its first bytes, more
# than this share of the odd or of the even bytes are zero. Both numbers are tuning choices.
_SNIFFED_BYTES = 400
_UTF16_ZERO_SHARE = 0.8

# A workbook's name, and after the # the name of a sheet.
_WORKBOOK_AND_SHEET = re.compile(r"(.+\.xls[xm])#(.+)", re.IGNORECASE)
# The byte order mark, characters without width, and the end-of-file mark of DOS.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
# No-break and thin spaces, which often stand between thousands.
_SPECIAL_SPACES = re.compile("[\xa0\u2009\u202f]")
# What `errors="surrogateescape"` makes of a byte that is not valid UTF-8.
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")

NumberedRows = Iterable[tuple[int, Sequence[str]]]  # each row's line number, and its cells


@dataclass(frozen=True)
class Grid:
    """A file's rows as text cells, before any of them is known to be the header."""

    cells: pd.DataFrame  # the rows that hold anything, indexed by line number
    separator: str = ""  # empty unless the file is delimited text
    comments: dict[int, list[str]] = field(default_factory=dict)  # lines with #, by line number


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """Return the file and the sheet that a path such as `book.xlsx#Prices` names.

    The sheet is None if the path names none.
    """
    if match := _WORKBOOK_AND_SHEET.fullmatch(path.name):
        return path.with_name(match[1]), match[2]
    return path, None


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, or raise `InputError` if it is unreadable or too large."""
    try:
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise InputError(
                f"{path.name}: has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} "
                "MB. Cut it to the period and the columns that the study needs."
            )
        with path.open("rb") as file:
            return file.read(MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def check_cell_count(name: str, count: int) -> None:
    """Raise `InputError` if the file called `name` has more cells than the limit."""
    if count > MAX_CELLS:
        raise InputError(
            f"{name}: has more than the limit of {MAX_CELLS:,} cells. "
            "Cut it to the period and the columns that the study needs."
        )


def _unicode_encoding(raw: bytes) -> str:
    """Return the Unicode encoding that the bytes most likely have. They may not be valid in it."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, each Latin letter has a zero as one of its two bytes.
    odd_bytes = raw[1:_SNIFFED_BYTES:2]
    if odd_bytes.count(0) > _UTF16_ZERO_SHARE * len(odd_bytes):
        return "utf-16-le"
    even_bytes = raw[:_SNIFFED_BYTES:2]
    if even_bytes.count(0) > _UTF16_ZERO_SHARE * len(even_bytes):
        return "utf-16-be"
    return "utf-8"


def tidy(text: str) -> str:
    """Return the text with composed accents, plain spaces and no invisible characters."""
    composed = unicodedata.normalize("NFC", text)
    return _SPECIAL_SPACES.sub(" ", _INVISIBLE.sub("", composed))


def is_unicode(raw: bytes) -> bool:
    """Return whether the bytes are valid UTF-8, UTF-16 or UTF-32."""
    try:
        raw.decode(_unicode_encoding(raw))
    except UnicodeDecodeError:
        return False
    return True


def _decode_windows(raw: bytes) -> str:
    """Return the text of bytes that are not valid Unicode, using the Western Windows code page.

    A file in UTF-8 that was edited on Windows may hold letters of both encodings. A *stray* byte
    is one that is not valid UTF-8. If stray bytes outnumber the continuation bytes of valid UTF-8
    letters, the whole file is decoded with the code page. Otherwise only the stray bytes are.
    """

    def as_windows_letter(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    mixed = raw.decode(errors="surrogateescape")
    continuation_bytes = len(raw) - len(mixed)  # of the letters that are valid UTF-8
    if len(_STRAY_BYTE.findall(mixed)) > continuation_bytes:
        return raw.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(as_windows_letter, mixed)


def decode(name: str, raw: bytes) -> str:
    """Return a file's tidied text, read as Unicode or else in the Western Windows code page."""
    try:
        text = raw.decode(_unicode_encoding(raw))
    except UnicodeDecodeError:
        text = _decode_windows(raw)
    if "\0" in text or raw.startswith((ZIP_SIGNATURE, PARQUET_SIGNATURE, _PDF_SIGNATURE)):
        raise InputError(f"{name}: is not a text file. Save it as text, in UTF-8.")
    return tidy(text).replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """Return the text of a file in any usual encoding, with Unix line ends."""
    return decode(path.name, read_bytes(path))


def collect_cells(name: str, rows: NumberedRows) -> pd.DataFrame:
    """Return the rows that hold anything, indexed by line number and padded to one width.

    The rows are converted a chunk at a time, since a cell takes about ten times as much memory in
    a Python list as in a DataFrame.
    """
    filled_rows = ((line, row) for line, row in rows if any(row))
    chunks: list[pd.DataFrame] = []
    row_count = 0
    width = 1
    chunk_rows = _FIRST_CHUNK_ROWS
    while row_by_line := dict(islice(filled_rows, chunk_rows)):
        row_count += len(row_by_line)
        width = max(width, *map(len, row_by_line.values()))
        check_cell_count(name, row_count * width)
        columns = dict(enumerate(zip_longest(*row_by_line.values(), fillvalue="")))
        chunks.append(pd.DataFrame(columns, index=pd.Index(list(row_by_line)), dtype="str"))
        chunk_rows = _CHUNK_CELLS // width
    return pd.concat(chunks).fillna("") if chunks else pd.DataFrame()
