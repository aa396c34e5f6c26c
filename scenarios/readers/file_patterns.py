"""The files that a pattern such as `prices-*.csv` stands for.

`*` is any text, `?` any one character, and `[45]` one of the characters in the brackets. A name
that exists as it is written is never taken for a pattern.
"""

from fnmatch import fnmatchcase
from pathlib import Path

from scenarios.readers.tables import split_sheet

# Hidden files, and the lock file that Excel keeps beside an open workbook.
_SKIPPED_STARTS = (".", "~$")


def is_pattern(name: str) -> bool:
    """Return whether a name has a character that can stand for others."""
    return any(character in name for character in "*?[")


def _matching_names(folder: Path, pattern: str) -> list[str]:
    """Return the names in a folder that one part of a path stands for."""
    try:
        if not is_pattern(pattern):
            return [pattern]
        names = sorted(path.name for path in folder.iterdir())
    except OSError:
        return []
    if pattern in names:
        return [pattern]
    if not pattern.startswith(_SKIPPED_STARTS):
        names = [name for name in names if not name.startswith(_SKIPPED_STARTS)]
    # Brackets are first taken as they stand, as in `prices [DK1] *.csv`.
    with_plain_brackets = pattern.replace("[", "[[]")
    matches = [name for name in names if fnmatchcase(name, with_plain_brackets)]
    return matches or [name for name in names if fnmatchcase(name, pattern)]


def matching_files(folder: Path, pattern: str) -> list[str]:
    """Return the files that a pattern matches, in the order of their names.

    The pattern and the results are relative to `folder`, unless the pattern is absolute. A sheet,
    as in `prices-*.xlsx#DK1`, is that of each workbook.
    """
    whole, sheet = split_sheet(Path(pattern.replace("\\", "/")).expanduser())
    paths = [Path()]
    for part in whole.parts:
        paths = [path / name for path in paths for name in _matching_names(folder / path, part)]
    ending = f"#{sheet}" if sheet else ""
    return [path.as_posix() + ending for path in paths if (folder / path).is_file()]
