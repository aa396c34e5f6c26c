"""A value that may vary in time: one number, 24 for the hours of the clock, or a file's column."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Tag

from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import DAY_H, QUARTER_HOUR_S
from scenarios.core.schema import NotNegative, Number
from scenarios.readers.series.quantities import ColumnFile


class LoadedColumn(ColumnFile):
    """A file's column that has been read. In a `Plant`, it takes the place of each `ColumnFile`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    series: Series


def _form(value: Any) -> str:
    if isinstance(value, dict | ColumnFile):
        return "a file"
    return "by the hour" if isinstance(value, list) else "a number"


def _one_for_each_hour(values: list[float]) -> list[float]:
    if len(values) != DAY_H:
        raise ValueError(f"needs one number, or 24 for the hours of the clock, not {len(values)}.")
    return values


def _no_bare_file_name(value: Any) -> Any:
    if isinstance(value, str) and Path(value).suffix[1:2].isalpha():
        raise ValueError(f'must be a number. For a file, write {{ file = "{value}" }}.')
    return value


_NO_BARE_FILE_NAME = BeforeValidator(_no_bare_file_name)
_BY_THE_HOUR = AfterValidator(_one_for_each_hour)
_File = Annotated[ColumnFile, Tag("a file")]

# The discriminator keeps pydantic from reporting a mistake once for each of the three forms.
Varying: TypeAlias = Annotated[
    Annotated[Number, _NO_BARE_FILE_NAME, Tag("a number")]
    | Annotated[list[Number], _BY_THE_HOUR, Tag("by the hour")]
    | _File,
    Discriminator(_form),
]
VaryingNotNegative: TypeAlias = Annotated[
    Annotated[NotNegative, _NO_BARE_FILE_NAME, Tag("a number")]
    | Annotated[list[NotNegative], _BY_THE_HOUR, Tag("by the hour")]
    | _File,
    Discriminator(_form),
]


def is_unread(value: Varying) -> bool:
    """Return whether a value is a file that has not been read, as after a mistake in it."""
    return isinstance(value, ColumnFile) and not isinstance(value, LoadedColumn)


def all_values(value: Varying) -> Array:
    """Return every number that a value takes. A file must have been read."""
    return value.series.values.ravel() if isinstance(value, LoadedColumn) else np.ravel(value)  # type: ignore[arg-type]


def means_by_step(value: Varying, edges_s: Array, timezone: str) -> Array | float:
    """Return a value's mean in each step by [step, 1], or the number itself if it is constant."""
    if isinstance(value, ColumnFile):
        assert isinstance(value, LoadedColumn)
        return value.series.held_means(edges_s)
    if not isinstance(value, list):
        return value
    # Some clocks are a quarter of an hour off the whole hours of UTC.
    quarters_s = time_grid(
        edges_s[0] - QUARTER_HOUR_S, edges_s[-1] + QUARTER_HOUR_S, step_s=QUARTER_HOUR_S, anchor_s=0
    )
    by_quarter = np.array(value)[to_stamps(quarters_s[:-1], timezone).hour, None]
    return Series(quarters_s, by_quarter).held_means(edges_s)
