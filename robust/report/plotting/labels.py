"""Text for figures. Every function here returns text that is safe to hand to Plotly."""

import html
import textwrap
from collections.abc import Container


def escape(name: object) -> str:
    """Return a user's name as plain text, in which Plotly reads no markup and no `%{fields}`."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def wrap(sentence: str, width: int) -> str:
    """Return a sentence broken into lines of at most `width` characters."""
    return "<br>".join(escape(line) for line in textwrap.wrap(sentence, width))


def shorten(name: str, width: int) -> str:
    """Return at most `width` characters of a name, keeping its ends, where names differ most."""
    if len(name) <= width:
        return escape(name)
    half = width // 2
    return escape(f"{name[:half]}…{name[1 - half :]}")


def unique_heading(name: str, width: int, taken: Container[str]) -> str:
    """Return the shortened name, or the whole name if the short one is `taken` already."""
    heading = shorten(name, width)
    return escape(name) if heading in taken else heading


def strategy_label(strategy: str, recommended: str) -> str:
    """Return a strategy's name, in bold and with a star if it is the recommended one."""
    if strategy == recommended:
        return f"<b>{escape(strategy)} ★</b>"
    return escape(strategy)
