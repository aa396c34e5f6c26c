"""The one reader under every input table, whatever its format and however it was saved."""

from scenarios.readers.tables.files import read_text, split_sheet
from scenarios.readers.tables.layout import read_table
from scenarios.readers.tables.table import Table

__all__ = ["Table", "read_table", "read_text", "split_sheet"]
