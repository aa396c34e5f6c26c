"""Mistakes in a user's input, gathered so that all of them are reported at once."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

# These limits keep messages short. All three are tuning choices.
_MAX_OF_A_KIND = 5  # like mistakes that are shown before the rest are only counted
_MAX_LISTED_CHOICES = 24  # valid names that a hint may list
_MIN_SIMILARITY = 0.7  # difflib's ratio from which a name counts as a misspelling of another
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(line: str) -> str:
    """Return the line with its control characters escaped, so that no terminal acts on them."""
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

    Only a partial section raises it, which is a section of the study from which the faulty keys
    have been left out. `scenarios.core.validation` explains why partial sections exist.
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
            # Without a mistake here, an outer `Findings` has it, and the outer block must end too.
            if not self.mistakes:
                raise

    def raise_mistakes(self) -> None:
        """Raise an `InputError` that holds each mistake once, if there are any."""
        if self.mistakes:
            raise InputError(*dict.fromkeys(self.mistakes))


def raise_first_few(place: str, mistakes: list[str]) -> None:
    """Raise an `InputError` with the first few mistakes and a count of the rest, if there are any.

    It is for mistakes that a file may repeat on every line. The count begins with `place`.
    """
    if len(mistakes) > _MAX_OF_A_KIND + 1:
        rest = f"{place}: and {len(mistakes) - _MAX_OF_A_KIND} more like these."
        mistakes = [*mistakes[:_MAX_OF_A_KIND], rest]
    if mistakes:
        raise InputError(*mistakes)


def raise_rows(place: str, wrong: "np.ndarray", mistake: Callable[[int], str]) -> None:
    """Raise the first few mistakes of the rows in which `wrong` is true, if any.

    `mistake(row)` returns the message for a row. It is called only for the rows that may be shown.
    """
    rows = wrong.nonzero()[0]
    worded = [mistake(int(row)) for row in rows[: _MAX_OF_A_KIND + 1]]
    only_counted = [""] * (len(rows) - len(worded))
    raise_first_few(place, worded + only_counted)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that helps with an unknown name, with a space in front, or nothing.

    The sentence suggests the most similar of the `known` names. If none is similar, it lists all
    known names, provided that they are few.
    """
    choices = {choice.lower(): choice for choice in known}
    typed = name.lower()
    near_misses = difflib.get_close_matches(typed, choices, n=1, cutoff=_MIN_SIMILARITY)
    if not near_misses:  # The unit may have been left off, as in `supply` for `supply_degC`.
        near_misses = [choice for choice in choices if choice.startswith(f"{typed}_")]
    if near_misses:
        return f' Did you mean "{choices[near_misses[0]]}"?'
    if 0 < len(choices) <= _MAX_LISTED_CHOICES:
        return f" Choose from: {', '.join(choices.values())}."
    return ""


def first_few(names: list[str], most: int = 3) -> str:
    """Return the first few names and a count of the rest, as in "a, b, c and 4 more"."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
