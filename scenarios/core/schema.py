"""The base class of a study file's sections, and the types of their keys.

A key's type, default and meaning are declared once, as a field of a section. Validation and the
lists of keys in the manual both follow from that.
"""

import datetime
import zoneinfo
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WrapValidator,
)

from scenarios.core.errors import AlreadyReportedError, suggestion


@dataclass(frozen=True)
class NamesPath:
    """An `Annotated` marker for a text that begins with a path, relative to the file it is in."""

    is_program: bool = False  # A program's name without a folder is looked for on the PATH.


@dataclass(frozen=True)
class NamesColumn:
    """An `Annotated` marker for a text such as "saving_EUR" that may have the study's currency."""


@dataclass(frozen=True, eq=False)
class KeysOf:
    """An `Annotated` marker for a table that is validated later, and has keys of the type `guide`.

    The paths and the currencies in `Annotated[dict[str, Any], KeysOf(Boiler)]` are read as in a
    `Boiler`.
    """

    guide: Any


class FileList(str):
    """Several files as one text for messages, such as "a.csv + b.csv". `names` holds each."""

    names: tuple[str, ...]

    @classmethod
    def of(cls, names: Sequence[str]) -> "FileList":
        """Return the list of these files or patterns."""
        files = cls(" + ".join(names))
        files.names = tuple(names)
        return files


def file_names(files: str) -> tuple[str, ...]:
    """Return each file or pattern of a key of the type `InputFiles`."""
    return files.names if isinstance(files, FileList) else (files,)


def without_folders(files: str) -> str:
    """Return a key of the type `InputFiles` as a shorter text, without the files' folders."""
    return FileList.of([PurePath(name).name for name in file_names(files)])


def _one_or_several_files(value: Any, validate_text: Callable[[Any], str]) -> str:
    if isinstance(value, FileList):
        return value
    if not isinstance(value, list | tuple):
        return validate_text(value)
    if not value or not all(isinstance(name, str) and name for name in value):
        raise ValueError('must be a file, a pattern or a list such as ["2024.csv", "2025.csv"].')
    return FileList.of(value) if len(value) > 1 else validate_text(value[0])


def _files_as_typed(files: str) -> Any:
    return list(files.names) if isinstance(files, FileList) else files


def _known_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggestion(name, zoneinfo.available_timezones())
        raise ValueError(f'"{name}" is not a time zone such as "Europe/Brussels".{hint}') from None
    return name


def written_as_date(value: Any) -> Any:
    """Return a TOML date or ISO text as a date. Pydantic alone would take numbers too."""
    if isinstance(value, str):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            pass
    if type(value) is not datetime.date:  # `isinstance` would also accept a date with a time.
        raise ValueError(f"must be a date such as 2014-01-31, not {value}.")
    return value


def _without_slash(name: str) -> str:
    if not name or "/" in name:
        raise ValueError('a name cannot be empty or hold "/", which joins the parts of a case.')
    return name


# The types are strict, so that neither `true` nor "3" is accepted as a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
InputFile = Annotated[str, Field(min_length=1), NamesPath()]
# A file, a pattern such as "prices-*.csv", or a list of these, which becomes a `FileList`.
InputFiles = Annotated[
    InputFile, WrapValidator(_one_or_several_files), PlainSerializer(_files_as_typed)
]
ColumnName = Annotated[str, NamesColumn()]  # of a result or an uncertain input
Timezone = Annotated[str, AfterValidator(_known_zone)]
Date = Annotated[datetime.date, BeforeValidator(written_as_date)]
# A case is one setting that is studied. Its name joins those of its parts, as in "winter/chp".
CaseName = Annotated[str, AfterValidator(_without_slash)]
Origin = Literal["given", "assumed", "generated"]  # where a series comes from


class Section(BaseModel):
    """A table of a study file. It refuses unknown keys, and cannot be changed."""

    model_config = ConfigDict(extra="forbid", frozen=True)
    # For a section that stands under a key such as `level_EUR_per_MWh`: those of its own keys whose
    # numbers are in that key's currency.
    AMOUNT_KEYS: ClassVar[tuple[str, ...]] = ()

    if not TYPE_CHECKING:  # A type checker that saw this would accept any attribute.

        def __getattr__(self, name):
            # A field is missing only if its key was faulty and has been left out of the section.
            # `scenarios.core.validation` explains this.
            if name in type(self).model_fields:
                raise AlreadyReportedError(name)
            return super().__getattr__(name)
