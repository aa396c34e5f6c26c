"""From a file's bytes to its text, and from any format to a grid of cells."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from scenarios.core.errors import InputError

MOST_BYTES = 250_000_000
MOST_CELLS = 40_000_000
_CELLS_AT_ONCE = 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNSEEN = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_FIXED_SPACES = re.compile("[\xa0\u2009\u202f]")

Rows = Iterable[tuple[int, Sequence[str]]]


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, by line number, before any is known to be the header."""

    cells: pd.DataFrame
    separator: str = ""  # none in a workbook
    comments: dict[int, list[str]] = field(default_factory=dict)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """`book.xlsx#Prices` is a sheet of a workbook."""
    match = re.fullmatch(r"(.+\.xls[xm])#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(match[1]), match[2]) if match else (path, None)


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(
                f"{path.name}: has {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f} "
                "MB. Cut it to the period and the columns that the study needs."
            )
        with path.open("rb") as file:
            return file.read(MOST_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def check_cells(name: str, count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"{name}: has more than the limit of {MOST_CELLS:,} cells. "
            "Cut it to the period and the columns that the study needs."
        )


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by the zero beside each Latin letter.
    even, odd = raw[:400:2], raw[1:400:2]
    if odd.count(0) > 0.8 * len(odd):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.8 * len(even) else "utf-8"


def tidy(text: str) -> str:
    return _FIXED_SPACES.sub(" ", _UNSEEN.sub("", unicodedata.normalize("NFC", text)))


def is_unicode(raw: bytes) -> bool:
    try:
        raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        return False
    return True


def _from_windows(raw: bytes) -> str:
    """A file in UTF-8 that was edited on Windows may hold letters of both."""
    mixed = raw.decode(errors="surrogateescape")
    if len(_STRAY_BYTE.findall(mixed)) > len(raw) - len(mixed):
        return raw.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), mixed
    )


def decode(name: str, raw: bytes) -> str:
    """Unicode, or else the Western Windows code page."""
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = _from_windows(raw)
    if "\0" in text or raw.startswith((b"PK\x03\x04", b"PAR1", b"%PDF")):
        raise InputError(f"{name}: is not a text file. Save it as text, in UTF-8.")
    return tidy(text).replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(path.name, read_bytes(path))


def gather(name: str, rows: Rows) -> pd.DataFrame:
    """A part at a time, since a cell takes ten times the memory in a list."""
    filled = ((line, row) for line, row in rows if any(row))
    parts: list[pd.DataFrame] = []
    count, width = 0, 1
    while part := dict(islice(filled, _CELLS_AT_ONCE // width if parts else 1000)):
        count, width = count + len(part), max(width, *map(len, part.values()))
        check_cells(name, count * width)
        columns = dict(enumerate(zip_longest(*part.values(), fillvalue="")))
        parts.append(pd.DataFrame(columns, index=pd.Index(list(part)), dtype="str"))
    return pd.concat(parts).fillna("") if parts else pd.DataFrame()
