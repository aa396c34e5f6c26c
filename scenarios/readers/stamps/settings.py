"""What is known of a file's time apart from its cells."""

import datetime
from dataclasses import dataclass

# For a file without a year, when there is no study to lend it one.
STAND_IN_YEAR = 2025


@dataclass(frozen=True, kw_only=True)
class TimeSettings:
    study_zone: str
    key: str | None = None  # of the file in the study; empty on the command line
    column: str | None = None
    stated_zone: str | None = None
    source_zone: datetime.tzinfo | None = None  # what the file's publisher always uses
    stamps: str | None = None
    date_order: str | None = None
    start: datetime.date | None = None
    typical: bool | None = None
    counted_hours: bool = False  # known to run from 1 to 24
    years: tuple[int, ...] = ()
    regular: bool = True  # a series, and not a few points in time

    def setting(self, name: str) -> str:
        """As the user would write it."""
        if self.key is None:
            return name
        if self.key:
            return f"{self.key}.{name}"
        return f"--{name}" if name in ("column", "unit", "timezone") else f"{name} (with --set)"

    def choice(self, name: str, value: str) -> str:
        return f"--set {name}={value}" if self.key == "" else f"{self.setting(name)} = {value}"
