"""Mistakes in a user's input, gathered so that all are told at once."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

_MOST_OF_A_KIND = 5
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(line: str) -> str:
    """With control characters spelt out, which a terminal would otherwise obey."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], line)


class InputError(ValueError):
    """The user's input is at fault. Each line of the message names a place and a cause."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(map(printable, self.mistakes))


class AlreadyReportedError(AttributeError):
    """A check needs a value whose own mistake is on the list."""


class Findings:
    """Mistakes, which stop a study, and warnings, which go with its results."""

    def __init__(self) -> None:
        self.mistakes: list[str] = []
        self.warnings: list[str] = []

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Note the block's mistakes, and go on after it."""
        try:
            yield
        except InputError as error:
            self.mistakes.extend(error.mistakes)
        except AlreadyReportedError:
            if not self.mistakes:
                raise

    def raise_mistakes(self) -> None:
        if self.mistakes:
            raise InputError(*dict.fromkeys(self.mistakes))


def raise_first_few(place: str, mistakes: list[str]) -> None:
    """Raise the first few of a kind of mistake that a file may make on every line."""
    if len(mistakes) > _MOST_OF_A_KIND + 1:
        rest = f"{place}: and {len(mistakes) - _MOST_OF_A_KIND} more like these."
        mistakes = [*mistakes[:_MOST_OF_A_KIND], rest]
    if mistakes:
        raise InputError(*mistakes)


def raise_rows(place: str, wrong: "np.ndarray", mistake: Callable[[int], str]) -> None:
    """As `raise_first_few`, wording only the mistakes that are shown."""
    rows = wrong.nonzero()[0]
    shown = [mistake(int(row)) for row in rows[: _MOST_OF_A_KIND + 1]]
    raise_first_few(place, shown + [""] * (len(rows) - len(shown)))


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to append: the near miss if there is one, or else the choices if they are few."""
    by_lower = {item.lower(): item for item in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    close = close or [item for item in by_lower if item.startswith(f"{name.lower()}_")]
    if close:
        return f' Did you mean "{by_lower[close[0]]}"?'
    return f" Choose from: {', '.join(by_lower.values())}." if 0 < len(by_lower) <= 24 else ""


def first_few(names: list[str], most: int = 3) -> str:
    """The first few, and a count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
