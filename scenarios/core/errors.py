"""Mistakes in a user's input, gathered so that all of them are reported at once."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

_MOST_OF_A_KIND = 5
_MOST_LISTED_CHOICES = 24
_LEAST_SIMILARITY = 0.7  # of a near miss, as difflib measures it
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(line: str) -> str:
    """Return the line with its control characters spelt out, as a terminal would obey them."""
    return _CONTROL_CHARACTERS.sub(lambda match: ascii(match[0]).strip("'"), line)


class InputError(ValueError):
    """The user's input is at fault. Each line of the message names a place and a cause."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(map(printable, self.mistakes))


class AlreadyReportedError(AttributeError):
    """A check has read a study key whose own mistake has been reported already.

    Only a partial section raises it. `scenarios.core.validation` explains how these come about.
    """


class Findings:
    """The mistakes, which stop a study, and the warnings, which go with its results."""

    def __init__(self) -> None:
        self.mistakes: list[str] = []
        self.warnings: list[str] = []

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Note the mistakes that a `with` block raises, and go on after the block.

        A block that reads a faulty key of a partial section ends there and adds no mistake.
        """
        try:
            yield
        except InputError as error:
            self.mistakes.extend(error.mistakes)
        except AlreadyReportedError:
            if not self.mistakes:  # The mistake is on another list, whose block must end.
                raise

    def raise_mistakes(self) -> None:
        """Raise an `InputError` that holds each mistake once, if there are any."""
        if self.mistakes:
            raise InputError(*dict.fromkeys(self.mistakes))


def raise_first_few(place: str, mistakes: list[str]) -> None:
    """Raise the first few mistakes of a kind that a file may make on every line, if any."""
    if len(mistakes) > _MOST_OF_A_KIND + 1:
        rest = f"{place}: and {len(mistakes) - _MOST_OF_A_KIND} more like these."
        mistakes = [*mistakes[:_MOST_OF_A_KIND], rest]
    if mistakes:
        raise InputError(*mistakes)


def raise_rows(place: str, wrong: "np.ndarray", mistake: Callable[[int], str]) -> None:
    """Raise the first few mistakes of the rows in which `wrong` is true, if any.

    `mistake(row)` words a mistake. It is called only for the rows that may be shown.
    """
    rows = wrong.nonzero()[0]
    worded = [mistake(int(row)) for row in rows[: _MOST_OF_A_KIND + 1]]
    only_counted = [""] * (len(rows) - len(worded))
    raise_first_few(place, worded + only_counted)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that helps with an unknown name, with a space in front, or nothing.

    It names the near miss among `known` if there is one, or else all choices if they are few.
    """
    choices = {choice.lower(): choice for choice in known}
    typed = name.lower()
    near_misses = difflib.get_close_matches(typed, choices, n=1, cutoff=_LEAST_SIMILARITY)
    if not near_misses:  # The unit may have been left off, as in `supply` for `supply_degC`.
        near_misses = [choice for choice in choices if choice.startswith(f"{typed}_")]
    if near_misses:
        return f' Did you mean "{choices[near_misses[0]]}"?'
    if 0 < len(choices) <= _MOST_LISTED_CHOICES:
        return f" Choose from: {', '.join(choices.values())}."
    return ""


def first_few(names: list[str], most: int = 3) -> str:
    """Return the first few names and a count of the rest, as in "a, b, c and 4 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
