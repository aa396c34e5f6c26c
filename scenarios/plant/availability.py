"""The keys that say when a unit is out of service, and what it does as a study begins."""

import datetime
import math
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from scenarios.core.schema import NotNegative, Section
from scenarios.readers.stamps import day_bounds_s

# A date beyond these years, such as 9999-12-31, leaves an outage open at that end.
_FIRST_YEAR = 1900
_LAST_YEAR = 2200


def _date_or_time(value: Any) -> Any:
    """Return a TOML date or time, or its ISO text, as such. Pydantic would take numbers too."""
    if isinstance(value, datetime.date):
        return value
    for form in (datetime.date, datetime.datetime):
        try:
            return form.fromisoformat(value)
        except (TypeError, ValueError):
            continue
    raise ValueError(f"must be a date such as 2025-07-01, or 2025-07-01T06:00:00, not {value}.")


_Moment = Annotated[datetime.datetime | datetime.date, BeforeValidator(_date_or_time)]


def _span_s(moment: datetime.date, timezone: str) -> tuple[float, float]:
    """Return the start and the end of a day, or twice the instant of a time."""
    if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
        instant_s = math.inf if moment.year > _LAST_YEAR else -math.inf
        return instant_s, instant_s
    if not isinstance(moment, datetime.datetime):
        return day_bounds_s(moment, timezone)
    stamp = pd.Timestamp(moment)
    if stamp.tz is None:
        stamp = stamp.tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")
    return stamp.timestamp(), stamp.timestamp()


class Outage(Section):
    """A planned stretch of time in which a unit gives no heat."""

    first: _Moment = Field(description="The outage's first day, or the time at which it begins.")
    last: _Moment = Field(description="The outage's last day, or the time at which it ends.")

    def span_s(self, timezone: str) -> tuple[float, float]:
        """Return the instants at which the outage begins and ends."""
        start_s, _ = _span_s(self.first, timezone)
        _, end_s = _span_s(self.last, timezone)
        return start_s, end_s

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        start_s, end_s = self.span_s("UTC")
        if end_s <= start_s:
            raise ValueError(f"last, {self.last}, is not after first, {self.first}.")
        return self


class PresentState(Section):
    """What a unit does just before the first studied step."""

    output_MW: NotNegative = Field(description="The unit's present heat; 0 if it is off.")
    held_h: NotNegative | None = Field(
        None,
        description="For how long the unit has been on, or off. By default it is long enough for "
        "the unit to be switched.",
    )
