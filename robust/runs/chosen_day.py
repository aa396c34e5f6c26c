"""The day that `--day` chooses, in place of a study's own `[days]`."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from robust.problems import PROBLEMS
from scenarios.core.errors import InputError
from scenarios.core.schema import written_as_date
from scenarios.readers.study_keys.rewording import OVERRIDE_REMARK
from scenarios.study.common import Study

Day: TypeAlias = str | datetime.date  # as the user gives it

_DAYS_FROM_TODAY = {"today": 0, "tomorrow": 1}
_YEARS = range(1900, 2200)  # any other is mistyped, and may be beyond the range of time stamps


def refuse_day_for(problem: str) -> None:
    """Raise `InputError` if a known problem has no days that a date could replace."""
    if problem in PROBLEMS and not PROBLEMS[problem].has_dated_days:
        served = [name for name, package in PROBLEMS.items() if package.has_dated_days]
        raise InputError(
            f'--day: the problem "{problem}" does not plan single dates. Leave --day out; it is '
            f"for {' and '.join(served)}."
        )


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


def _today(timezone: Any) -> datetime.date:
    """Return the date in a study's time zone, which has not been validated yet."""
    try:
        zone = zoneinfo.ZoneInfo(timezone or Study.model_fields["timezone"].default)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        return _now().date()  # The study's own checks will report the zone.
    return _now().astimezone(zone).date()


@dataclass(frozen=True)
class ChosenDay:
    """A date, and the text by which the user chose it."""

    date: datetime.date
    typed: str

    @classmethod
    def of(cls, day: Day, timezone: Any) -> "ChosenDay":
        """Return the day that a date or a word means in a time zone, or raise `InputError`."""
        typed = str(day).strip()
        if typed.lower() in _DAYS_FROM_TODAY:
            return cls(
                _today(timezone) + datetime.timedelta(_DAYS_FROM_TODAY[typed.lower()]), typed
            )
        try:
            date = written_as_date(typed if isinstance(day, str) else day)
        except ValueError:
            date = None
        if date is None or date.year not in _YEARS:
            raise InputError(
                f'--day: "{typed}" is not a day. Give a date as year-month-day, such as '
                "2025-11-25, or today or tomorrow."
            )
        return cls(date, typed)

    def in_place_of_days(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Return the overrides with this as the study's only day, named by its date."""
        others = {key: value for key, value in overrides.items() if key.split(".")[0] != "days"}
        return others | {"days": {self.date.isoformat(): self.date}}

    def reworded(self, message: str) -> str:
        """Return a message about the key `days` as one about `--day`, and any other as it is."""
        about_day = re.fullmatch(rf".*?, days(?:\.{self.date}[\w.]*)?: (.*)", message, re.DOTALL)
        if about_day is None:
            return message
        return f"--day {self.typed}: {about_day[1].removesuffix(OVERRIDE_REMARK)}"
