"""The reader that every input table goes through, whatever its format and however it was saved.

A file is read in three steps:

1. `formats` tells the format from the bytes, and `text` or `binary` turns them into a `Grid` of
   text cells.
2. `layout`, with the help of `header`, finds the header, the units and the rows of values.
3. The resulting `Table` still holds text. It parses a column when asked for it, so that a mistake
   can be quoted with its line.
"""

from scenarios.readers.tables.files import read_text, split_sheet
from scenarios.readers.tables.formats import read_table
from scenarios.readers.tables.table import Table

__all__ = ["Table", "read_table", "read_text", "split_sheet"]
