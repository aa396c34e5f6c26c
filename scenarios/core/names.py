"""The form in which names are compared, so that it does not matter how people type them."""

import re


def normalised_name(name: str) -> str:
    """Return a name in lower case, with one underscore for each run of spaces and underscores."""
    return re.sub(r"[\s_]+", "_", name.strip()).casefold()
