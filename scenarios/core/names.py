"""Names are compared here as people type them."""

import re


def normalised_name(name: str) -> str:
    """A name without the letter case and spacing that people vary."""
    return re.sub(r"[\s_]+", "_", name.strip()).casefold()
