"""What the sections of a study file are made of. A key's meaning is declared here, once."""

import datetime
import zoneinfo
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from scenarios.core.errors import AlreadyReportedError, suggestion


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        near = suggestion(name, zoneinfo.available_timezones())
        raise ValueError(f'"{name}" is not a time zone such as "Europe/Brussels".{near}') from None
    return name


def _written_as_date(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            pass
    if type(value) is not datetime.date:
        raise ValueError(f"must be a date such as 2014-01-31, not {value}.")
    return value


def _without_slash(name: str) -> str:
    if not name or "/" in name:
        raise ValueError('a name cannot be empty or hold "/", which joins the parts of a case.')
    return name


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
InputFile = Annotated[str, Field(min_length=1)]
Timezone = Annotated[str, AfterValidator(_known_zone)]
Date = Annotated[datetime.date, BeforeValidator(_written_as_date)]
CaseName = Annotated[str, AfterValidator(_without_slash)]
Origin = Literal["given", "assumed", "generated"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # Only a section that was salvaged from a faulty study lacks a field.
            if name in type(self).model_fields:
                raise AlreadyReportedError(name)
            return super().__getattr__(name)
