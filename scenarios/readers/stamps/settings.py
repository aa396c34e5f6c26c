"""The settings for reading a file's time stamps, which come from the study and the publisher."""

import datetime
from dataclasses import dataclass

# The year for a file that names none, if no study supplies one. It is arbitrary, but no leap year.
STAND_IN_YEAR = 2025
# The year that is used instead if the file may contain 29 February.
STAND_IN_LEAP_YEAR = 2024

# The settings that have their own option in `robust inspect`. The others are given with `--set`.
_OPTIONS = ("column", "unit", "timezone")


@dataclass(frozen=True, kw_only=True)
class TimeSettings:
    """What the study and the file's publisher say about a file's time.

    Attributes:
        study_zone: The study's time zone, which applies if nothing names the file's zone.
        key: The file's key in the study. It is empty for `robust inspect`, and None for a file
            that takes no settings.
        column: The time column, if the user names it.
        stated_zone: The file's zone, if the user names it.
        publisher_zone: The zone that the file's publisher always uses.
        stamps: "start" or "end", if the user says which edge of its interval a stamp marks.
        date_order: "day-first", "month-first" or "year-first", if it is known.
        start: The day from which elapsed time counts.
        typical: Whether the file is a typical year (weather that belongs to no calendar year), or
            None to tell by its dates.
        hours_count_from_one: Whether the hours of a day are known to run from 1 to 24.
        years: The study's years. A typical year is repeated in each, and elapsed time starts in the
            first by default.
        regular: Whether the rows are a series, and not just a few points in time.
    """

    study_zone: str
    key: str | None = None
    column: str | None = None
    stated_zone: str | None = None
    publisher_zone: datetime.tzinfo | None = None
    stamps: str | None = None
    date_order: str | None = None
    start: datetime.date | None = None
    typical: bool | None = None
    hours_count_from_one: bool = False
    years: tuple[int, ...] = ()
    regular: bool = True

    def setting(self, name: str) -> str:
        """Return a setting's name as the user would write it, for a message."""
        if self.key is None:
            return name
        if self.key:
            return f"{self.key}.{name}"
        return f"--{name}" if name in _OPTIONS else f"{name} (with --set)"

    def assignment(self, name: str, value: str) -> str:
        """Return what the user would write to give a setting a value, for a message."""
        if self.key == "":
            return f"--set {name}={value}"
        return f"{self.setting(name)} = {value}"
