"""Delimited text tables, read with their line numbers so that a mistake can be pointed at."""

import codecs
import csv
import difflib
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from samplers.series import Array
from scenarios.errors import Findings, InputError, raise_some, suggestion

_SEPARATORS = ",;\t|"
_SNIFFED_LINES = 50
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"
_SURE_DECIMAL = r"(?!{grouped}$)[-+]?[\d{other}]*{mark}\d+(?:[eE][-+]?\d+)?"


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 with its mark, or else the Western Windows code page."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not utf16 and (b"\0" in raw or raw.startswith((b"PK\x03\x04", b"PAR1"))):
        raise InputError(f"{path.name}: is not a text file. Save it as text, in UTF-8.")
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def plain(name: str) -> str:
    """A name without the letter case and spacing that people vary."""
    return re.sub(r"[\s_]+", "_", name.strip()).casefold()


@dataclass(frozen=True)
class Table:
    name: str
    cells: pd.DataFrame  # stripped text, by line number
    separator: str

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.cells.index[row]}"

    def find(self, column: str) -> str | None:
        """The header as the file spells it."""
        return next((name for name in self.columns if plain(name) == plain(column)), None)

    def require(self, *columns: str) -> None:
        wanted = {plain(column) for column in columns}
        spare = [name for name in self.columns if plain(name) not in wanted]
        absent = [column for column in columns if self.find(column) is None]
        raise_some(
            self.name,
            [f'{self.name}: has no column "{name}".{suggestion(name, spare)}' for name in absent],
        )

    def text(self, column: str) -> "pd.Series[str]":
        self.require(column)
        return self.cells[self.find(column) or ""]

    def numbers(self, column: str, *, default: float | None = None) -> Array:
        """A `default` stands in for empty cells and for an absent column."""
        if default is not None and self.find(column) is None:
            # Passing over a misspelt header would put the default in place of the user's values.
            for near in difflib.get_close_matches(plain(column), map(plain, self.columns), 1, 0.9):
                raise InputError(f'{self.name}: "{near}" is not a column. Did you mean "{column}"?')
            return np.full(len(self.cells), default)
        text = self.text(column)
        values = pd.to_numeric(self._with_decimal_point(text), errors="coerce").to_numpy(float)
        empty = (text == "").to_numpy()
        wrong = ~np.isfinite(values) & (~empty if default is not None else True)
        raise_some(
            self.name,
            [
                f"{self.place(row)}: {text.name} "
                + ("is empty." if empty[row] else f'is "{text.iloc[row]}", which is not a number.')
                for row in map(int, np.flatnonzero(wrong))
            ],
        )
        return values if default is None else np.where(empty, default, values)

    def refuse(self, wrong: "np.ndarray", column: str, cause: str) -> None:
        """Raise for the rows where `wrong` holds, quoting their cells."""
        rows = map(int, np.flatnonzero(wrong))
        raise_some(
            self.name,
            [f"{self.place(r)}: {column} is {self.text(column).iloc[r]}, {cause}" for r in rows],
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """Settled from the whole table, since 1.860 alone could be either."""
        cells = pd.Series(self.cells.to_numpy().ravel(), dtype="str")
        for mark, other in ((r"\.", ","), (",", ".")):
            pattern = _SURE_DECIMAL.format(
                grouped=_GROUPED.format(mark=mark), mark=mark, other=other
            )
            if cells[cells.str.contains(mark)].str.fullmatch(pattern).any():
                return mark[-1]
        return None

    def _with_decimal_point(self, text: "pd.Series[str]") -> "pd.Series[str]":
        text = text.str.replace("\N{MINUS SIGN}", "-")
        marks = "," if self.separator == "," else "[.,]"
        marked = text.str.contains(marks).to_numpy()
        if not marked.any():
            return text
        if self._decimal_mark is None:
            unsure = text.str.fullmatch(_GROUPED.format(mark=marks)).to_numpy()
            cause = "which could have decimals or thousands. Save the file without thousands marks"
            self.refuse(unsure, str(text.name), f"{cause}, as comma-separated with decimal points.")
            return text
        decimal, thousands = (",", ".") if self._decimal_mark == "," else (".", ",")
        grouped = _GROUPED.format(mark=re.escape(thousands)) + rf"(?:{re.escape(decimal)}\d+)?"
        # A thousands mark out of place leaves its cell unreadable, and so reported.
        stray = text.str.contains(thousands, regex=False) & ~text.str.fullmatch(grouped)
        return text.str.replace(thousands, "").str.replace(decimal, ".").mask(stray, "?")


def _separator(lines: list[str]) -> str:
    def evidence(separator: str) -> tuple[int, bool]:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1)
        # On a tie the commas are decimal marks.
        return max(widths.values(), default=0), separator != ","

    return max(_SEPARATORS, key=evidence)


def read_table(path: Path) -> Table:
    """Title lines, lines that begin with # and empty rows and columns are passed over."""
    name, text = path.name, read_text(path)
    text = re.sub(r"(?m)^#.*$", "", text)
    try:
        separator = _separator([line for line in text.split("\n") if line][:_SNIFFED_LINES])
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = {}
        for row in reader:
            rows[reader.line_num] = [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"{name}: is not a table ({error}).") from None
    filled = {line: count for line, row in rows.items() if (count := sum(map(bool, row)))}
    widest = max(list(filled.values())[:_SNIFFED_LINES], default=0)
    header_line = next((line for line, count in filled.items() if count > widest / 2), 0)
    lines = [line for line in filled if line > header_line]
    if widest < 2 or not lines:
        raise InputError(f"{name}: needs a header and rows, with two or more columns.")

    header, findings = rows[header_line], Findings()
    with findings.collect():
        raise_some(
            name,
            [
                f"{name}, line {line}: has more cells than the header's {len(header)}."
                for line in lines
                if any(rows[line][len(header) :])
            ],
        )
    for title, count in Counter(plain(title) for title in header if title).items():
        if count > 1:
            findings.mistakes.append(f'{name}, line {header_line}: "{title}" heads two columns.')
    findings.raise_mistakes()
    titles = [title or f"column {number}" for number, title in enumerate(header, 1)]
    padded = [(rows[line] + [""] * len(header))[: len(header)] for line in lines]
    cells = pd.DataFrame(padded, index=lines, columns=titles, dtype="str")
    in_use = np.array(list(map(bool, header))) | (cells != "").any().to_numpy()
    return Table(name, cells.loc[:, in_use], separator)
