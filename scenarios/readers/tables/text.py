"""The splitting of a text file into a `Grid` of cells.

The file may be delimited (such as CSV), aligned with spaces, or a web page with a table.
"""

import csv
import io
import re
from collections import Counter
from html.parser import HTMLParser
from itertools import islice
from typing import NamedTuple

from scenarios.core.errors import InputError
from scenarios.readers.tables.cells import kind_of
from scenarios.readers.tables.files import (
    Grid,
    NumberedRows,
    check_cell_count,
    collect_cells,
    tidy,
)

_SEPARATORS = ";\t,|"  # on a tie the earlier wins, since commas may be decimal marks

# How much of a file is looked at to tell its format and its separator. All are tuning choices.
_FORMAT_CHARACTERS = 2000
_DWD_HEADER_CHARACTERS = 10_000
_SNIFFED_LINES = 120
_SNIFFED_LINE_CHARACTERS = 5000
_SNIFFED_CELLS = 40
_SNIFFED_QUOTED_LINES = 20

# How JSON and markup begin, in lower case.
_JSON_START = re.compile(r'\{\s*"|\[\s*[{\[]')
_MARKUP_START = re.compile(r"<(?:\?xml|!doctype|html|table|meta|head|body)")
# The header of a test reference year of the German weather service (DWD).
_DWD_HEADER = re.compile(r"(?m)^.* MM +DD +HH .*$")
# The place just before each header in a file from Open-Meteo.
_OPEN_METEO_BLOCK_START = re.compile(r"(?m)^(?=(?:location_id\W+)?\"?time\b)")
# Spaces between cells. Those before a bracket join a unit to its title, as in `load (kW)`.
_SPACES_BETWEEN_CELLS = re.compile(r"\s+(?![(\[\s])")
# A line from its first visible character on.
_FILLED_LINE = re.compile(r"\S.*")
# A line that is one quoted cell, within which quotes are doubled.
_QUOTED_LINE = re.compile(r'(?m)^"((?:[^"\n]|"")*)"$')
# Excel's hint on the first line, such as `sep=;`.
_SEPARATOR_HINT = re.compile(r'\A"?sep=.*')
# A comment, or the fence around a table that was copied from Markdown.
_IGNORED_LINE = re.compile(r"(?m)^(?:#.*|```\w*)$")


def text_grid(name: str, text: str) -> Grid:
    """Return the cells of a text file, split at the separator that suits it best.

    Lines that are skipped are emptied and not removed, so that rows keep their line numbers.
    """
    opening = text[:_FORMAT_CHARACTERS].lstrip().casefold()
    if _JSON_START.match(opening):
        raise InputError(f"{name}: is JSON, not a table. Download or save it as CSV.")
    if _MARKUP_START.match(opening):
        return _web_page_grid(name, text)
    if "utc_offset_seconds" in opening:
        text = _keep_longest_open_meteo_block(text)

    text = _SEPARATOR_HINT.sub("", _unquote_lines(text))
    first_lines = text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES]
    text = _IGNORED_LINE.sub("", text)
    separator = _detect_separator(text)
    if separator != " ":
        check_cell_count(name, text.count(separator))
    try:
        cells = collect_cells(name, _split_rows(text, separator))
    except csv.Error as error:
        cause = "is too long for a cell, or opens a quote that it does not close."
        raise InputError(f"{name}, line {error}: {cause}") from None
    return Grid(cells, separator, _split_comments(first_lines, separator))


def _keep_longest_open_meteo_block(text: str) -> str:
    """Return the text with the lines of all tables of values emptied, except for the longest.

    A file from the weather service Open-Meteo describes the location first. Then it has one table
    for each resolution in time, such as hourly and daily.
    """
    place, *blocks = _OPEN_METEO_BLOCK_START.split(text)
    longest = max(blocks, key=lambda block: block.count("\n"), default="")
    blocks = [block if block is longest else "\n" * block.count("\n") for block in blocks]
    return place + "".join(blocks)


def _unquote_lines(text: str) -> str:
    """Remove quotes that enclose every whole line.

    A spreadsheet saves such quotes if it has opened each line of a CSV file as a single cell.
    """
    first_lines = text.split("\n", _SNIFFED_QUOTED_LINES)[:_SNIFFED_QUOTED_LINES]
    if all(_QUOTED_LINE.fullmatch(line) for line in first_lines if line):
        return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), text)
    return text


class _Evidence(NamedTuple):
    """How well a separator splits some lines, counted over the rows of one width."""

    value_count: int  # cells that are dates or numbers
    row_count: int


def _evidence_for(separator: str, lines: list[str]) -> _Evidence:
    """Return how well a separator splits the lines.

    The split rows are grouped by their number of cells, and the group with the most values counts.
    """
    if separator == " ":
        rows = [line.split() for line in lines]
    else:
        rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    values_by_width: Counter[int] = Counter()
    for row in rows:
        kinds = (kind_of(cell.strip(' "')) for cell in row[:_SNIFFED_CELLS])
        values_by_width[len(row)] += sum(kind in ("date", "number") for kind in kinds)
    candidates = [
        _Evidence(values_by_width[width], row_count) for width, row_count in rows_by_width.items()
    ]
    return max(candidates, default=_Evidence(0, 0))


def _detect_separator(text: str) -> str:
    """Return the separator that splits the first lines into the most dates and numbers.

    A wrong separator leaves cells such as `1;2`, which are neither dates nor numbers. Spaces also
    occur within time stamps and titles. So the space is chosen only if it yields more than twice
    the values and rows of the best other separator. The factor is a tuning choice.
    """
    if _DWD_HEADER.search(text[:_DWD_HEADER_CHARACTERS]):
        return " "
    matches = islice(_FILLED_LINE.finditer(text), _SNIFFED_LINES)
    lines = [match[0][:_SNIFFED_LINE_CHARACTERS] for match in matches]
    separator = max(_SEPARATORS, key=lambda candidate: _evidence_for(candidate, lines))
    delimited = _evidence_for(separator, lines)
    spaced = _evidence_for(" ", lines)
    spaces_win = (
        spaced.value_count > 2 * delimited.value_count
        and spaced.row_count > 2 * delimited.row_count
    )
    return " " if spaces_win else separator


def _split_rows(text: str, separator: str) -> NumberedRows:
    """Yield each row's line number and cells. A faulty row raises `csv.Error` with its line."""
    if separator == " ":
        for line_number, line in enumerate(io.StringIO(text), 1):
            yield line_number, _SPACES_BETWEEN_CELLS.split(line.strip())
        return

    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line_number = 1
    previous_width = 2
    try:
        for row in reader:
            has_line_break = reader.line_num > line_number or (row and "\n" in row[-1])
            if has_line_break:
                # A quoted cell may contain a line break. But if one of its lines has as many
                # separators as the previous row, a quote was left open and has swallowed rows.
                inner_lines = [line for cell in row for line in cell.split("\n")[1:]]
                if any(line.count(separator) >= previous_width - 1 for line in inner_lines):
                    raise csv.Error
                row = [cell.replace("\n", " ") for cell in row]
            yield line_number, tuple(map(str.strip, row))
            line_number = reader.line_num + 1
            previous_width = max(len(row), 2)
    except csv.Error:
        raise csv.Error(line_number) from None


def _split_comments(lines: list[str], separator: str) -> dict[int, list[str]]:
    """Return the cells of the lines that begin with #, by line number. One may be the header."""
    comments = {}
    for line_number, line in enumerate(lines, 1):
        if line.startswith("#"):
            cells = line[1:].split() if separator.isspace() else line[1:].split(separator)
            comments[line_number] = [cell.strip(' "') for cell in cells]
    return comments


class _FirstTableParser(HTMLParser):
    """A parser that collects the cells of a web page's first table in `rows`."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._in_cell = False
        self._table_ended = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self._table_ended:
            return
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr"):
            self._in_cell = False
        elif tag == "table":
            self._table_ended = True

    def handle_data(self, data: str) -> None:
        if self._in_cell and self.rows[-1]:
            self.rows[-1][-1] += data


def _web_page_grid(name: str, text: str) -> Grid:
    """Return the cells of a web page's first table, as in Nord Pool's older `.xls` files."""
    parser = _FirstTableParser()
    parser.feed(text)
    if not parser.rows:
        raise InputError(f"{name}: is a web page or XML, not a table. Download it as CSV.")
    rows = ([tidy(cell).strip() for cell in row] for row in parser.rows)
    return Grid(collect_cells(name, enumerate(rows, 1)))
