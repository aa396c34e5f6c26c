"""The one reader under every input table, whatever its format and however it was saved."""

from scenarios.tables.cells import plain
from scenarios.tables.files import read_text, split_sheet
from scenarios.tables.layout import read_table
from scenarios.tables.table import Table

__all__ = ["Table", "plain", "read_table", "read_text", "split_sheet"]
