"""Grids from text: delimited, set out with spaces, or a web page's table."""

import csv
import io
import re
from collections import Counter
from html.parser import HTMLParser

from scenarios.core.errors import InputError
from scenarios.readers.tables.cells import kind_of
from scenarios.readers.tables.files import Grid, Rows, check_cells, gather, tidy

_SEPARATORS = ";\t,|"  # in this order on a tie, since commas may be decimal marks
_SNIFFED_LINES = 120
_SNIFFED_CELLS = 40
_REFERENCE_YEAR_HEADER = re.compile(r"(?m)^.* MM +DD +HH .*$")
_SPACES = re.compile(r"\s+(?![(\[\s])")


def _split(text: str, separator: str) -> Rows:
    if separator == " ":
        for number, line in enumerate(io.StringIO(text), 1):
            yield number, _SPACES.split(line.strip())
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line_number, width = 1, 2
    try:
        for row in reader:
            # A cell may hold a line break, but not whole rows.
            if reader.line_num > line_number or (row and "\n" in row[-1]):
                inner = [line for cell in row for line in cell.split("\n")[1:]]
                if any(line.count(separator) >= width - 1 for line in inner):
                    raise csv.Error
                row = [cell.replace("\n", " ") for cell in row]
            yield line_number, tuple(map(str.strip, row))
            line_number, width = reader.line_num + 1, max(len(row), 2)
    except csv.Error:
        raise csv.Error(line_number) from None


def _evidence(lines: list[str], separator: str) -> tuple[int, int]:
    """The values, and the lines, of the most common width."""
    rows = [
        line.split() if separator == " " else next(csv.reader([line], delimiter=separator))
        for line in lines
    ]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    values: Counter[int] = Counter()
    for row in rows:
        kinds = (kind_of(cell.strip(' "')) for cell in row[:_SNIFFED_CELLS])
        values[len(row)] += sum(kind in ("date", "number") for kind in kinds)
    return max(((values[width], count) for width, count in widths.items()), default=(0, 0))


def _separator(text: str) -> str:
    if _REFERENCE_YEAR_HEADER.search(text[:10_000]):
        return " "
    found = re.finditer(r"\S.*", text)
    lines = [match[0][:5000] for match, _ in zip(found, range(_SNIFFED_LINES), strict=False)]
    best = max(_SEPARATORS, key=lambda separator: _evidence(lines, separator))
    values, count = _evidence(lines, best)
    spaced = _evidence(lines, " ")
    return " " if spaced[0] > 2 * values and spaced[1] > 2 * count else best


def _longest_block(text: str) -> str:
    """Open-Meteo writes its place, and then a table for each resolution."""
    place, *blocks = re.split(r"(?m)^(?=(?:location_id\W+)?\"?time\b)", text)
    longest = max(blocks, key=lambda block: block.count("\n"), default="")
    return place + "".join(b if b is longest else "\n" * b.count("\n") for b in blocks)


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each line for one cell saves it in quotes."""
    wrapped = r'(?m)^"((?:[^"\n]|"")*)"$'
    if all(re.fullmatch(wrapped, line) for line in text.split("\n", 20)[:20] if line):
        return re.sub(wrapped, lambda match: match[1].replace('""', '"'), text)
    return text


def text_grid(name: str, text: str) -> Grid:
    start = text[:2000].lstrip().casefold()
    if re.match(r'\{\s*"|\[\s*[{\[]', start):
        raise InputError(f"{name}: is JSON, not a table. Download or save it as CSV.")
    if re.match(r"<(?:\?xml|!doctype|html|table|meta|head|body)", start):
        return _web_grid(name, text)
    if "utc_offset_seconds" in start:
        text = _longest_block(text)
    text = re.sub(r'\A"?sep=.*', "", _unwrapped(text))
    remarks = {
        number: line[1:]
        for number, line in enumerate(text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES], 1)
        if line.startswith("#")
    }
    text = re.sub(r"(?m)^(?:#.*|```\w*)$", "", text)
    separator = _separator(text)
    if separator != " ":
        check_cells(name, text.count(separator))
    try:
        cells = gather(name, _split(text, separator))
    except csv.Error as error:
        cause = "is too long for a cell, or opens a quote that it does not close."
        raise InputError(f"{name}, line {error}: {cause}") from None
    comments = {
        number: [cell.strip(' "') for cell in line.split(separator.strip() or None)]
        for number, line in remarks.items()
    }
    return Grid(cells, separator, comments)


class _WebTable(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.in_cell = self.done = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr" and not self.done:
            self.rows.append([])
        elif tag in ("td", "th") and self.rows and not self.done:
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self.in_cell &= tag not in ("td", "th", "tr")
        self.done |= tag == "table"

    def handle_data(self, data: str) -> None:
        if self.in_cell and self.rows[-1]:
            self.rows[-1][-1] += data


def _web_grid(name: str, text: str) -> Grid:
    """Nord Pool's older `.xls` files are web pages."""
    page = _WebTable()
    page.feed(text)
    if not page.rows:
        raise InputError(f"{name}: is a web page or XML, not a table. Download it as CSV.")
    rows = ([tidy(cell).strip() for cell in row] for row in page.rows)
    return Grid(gather(name, enumerate(rows, 1)))
