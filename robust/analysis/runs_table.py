"""The checks on a user's table of runs, and on the values that go with its rows.

`robust.sensitivity` and `robust.discover` read their arguments with these functions. A run is one
evaluation of a model. In each function, `place` names the user's argument at the start of an error
message.
"""

from typing import Any

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from scenarios.core.errors import InputError, raise_first_few

_TIME_OR_COMPLEX = "mMc"  # NumPy's `dtype.kind` of durations, dates and complex numbers
_SINGLE_PRECISION_ROUNDING = 5e-7  # a relative tolerance of about four times float32's epsilon


def is_category(values: pd.Series) -> bool:
    """Return whether a column holds labels or truth values, as opposed to numbers."""
    return values.dtype.kind not in "iuf"


def read_run_inputs(place: str, inputs: Any) -> pd.DataFrame:
    """Return the inputs, indexed by [run, input], checked to be finite numbers or categories."""
    if not isinstance(inputs, pd.DataFrame) or inputs.empty:
        raise InputError(f"{place}: must be a DataFrame with a row for each run.")
    table = inputs.rename(columns=str).infer_objects()
    if table.columns.has_duplicates:
        duplicate = table.columns[table.columns.duplicated()][0]
        raise InputError(f'{place}: has two columns "{duplicate}". Rename or drop one.')

    mistakes = []
    for name, values in table.items():
        if cause := _column_mistake(values):
            mistakes.append(f'{place}: "{name}" {cause}')
    raise_first_few(place, mistakes)
    return table


def _column_mistake(values: pd.Series) -> str | None:
    """Return why a column cannot be an input, as the rest of a sentence about it."""
    if values.dtype.kind in _TIME_OR_COMPLEX:
        return f"is of type {values.dtype}. Make it a plain number."
    is_missing = values.isna() | values.isin([np.inf, -np.inf])
    if is_missing.any():
        return (
            f"is missing or not finite in {is_missing.sum()} of the rows, first in "
            f"row {is_missing.idxmax()}. Drop those rows, or the column."
        )
    is_text = is_category(values) and values.dtype != "category"
    # Text with a new value in most rows is an identifier or a misread number, and no category. A
    # table of four rows or fewer is too short to tell.
    if is_text and values.nunique() > len(values) / 2 > 2:
        return (
            f'is text that hardly repeats, such as "{values.iloc[0]}". Make it a number, or drop '
            "the column."
        )
    return None


def read_run_outputs(place: str, given: Any, rows: pd.Index) -> pd.DataFrame:
    """Return a user's or a model's outputs as a table of floats, with `rows` as its index.

    Values with a pandas index are matched to the rows by that index, and others by their order.
    """
    try:
        table = _as_table(given)
        values = table.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{place}: needs a real number for each of the {len(rows):,} rows, but a "
            f"{type(given).__name__} of something else was returned or given."
        ) from None
    if len(table) != len(rows) or table.empty:
        count = 0 if table.empty else len(table)
        raise InputError(
            f"{place}: {count:,} values were returned or given for {len(rows):,} rows. Keep every "
            "row, with NaN where a run failed."
        )

    if _has_index(given) and not table.index.equals(rows):
        if not (rows.is_unique and table.index.is_unique and rows.isin(table.index).all()):
            raise InputError(
                f"{place}: the index of the values is not that of the rows, so they cannot be "
                "matched. Keep the rows' index, or use a plain array in their order."
            )
        values = values[table.index.get_indexer(rows)]
    for column in np.flatnonzero(table.dtypes == np.float32):
        _remove_rounding_noise(values[:, column])
    return pd.DataFrame(values, index=rows, columns=_output_names(place, table.columns))


def _as_table(given: Any) -> pd.DataFrame:
    """Return the values as a table. Raise `TypeError` for times and complex numbers."""
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(float), np.nan)
    if not isinstance(given, pd.Series | pd.DataFrame | dict):
        given = np.asarray(given)
    table = pd.DataFrame(given)
    if any(dtype.kind in _TIME_OR_COMPLEX for dtype in table.dtypes):
        raise TypeError
    return table


def _has_index(given: Any) -> bool:
    if isinstance(given, dict):
        return any(isinstance(column, pd.Series) for column in given.values())
    return isinstance(given, pd.Series | pd.DataFrame)


def _remove_rounding_noise(column: Array) -> None:
    """Make a column exactly constant, in place, if it varies only by single-precision rounding.

    The sensitivity analysis later tests for a constant output with a tolerance for double
    precision, and would take this rounding for real variation.
    """
    is_finite = np.isfinite(column)
    finite = column[is_finite]
    if finite.size and np.ptp(finite) <= _SINGLE_PRECISION_ROUNDING * np.abs(finite).max():
        column[is_finite] = finite[0]


def _output_names(place: str, names: pd.Index) -> pd.Index:
    """Return the columns' names, with a MultiIndex flattened, checked to be unique."""
    if names.nlevels > 1:
        names = pd.Index([", ".join(map(str, parts)) for parts in names])
    if names.has_duplicates:
        raise InputError(f'{place}: has two outputs "{names[names.duplicated()][0]}". Rename one.')
    return names
