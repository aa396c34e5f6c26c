"""A user's table of runs, and the values that go with its rows."""

from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.discovery.box import is_category
from scenarios.core.errors import InputError, raise_first_few


def checked_inputs(place: str, inputs: Any) -> pd.DataFrame:
    if not isinstance(inputs, pd.DataFrame) or inputs.empty:
        raise InputError(f"{place}: must be a DataFrame with a row for each run.")
    table = inputs.rename(columns=str).infer_objects()
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f'{place}: has two columns "{twice}". Rename or drop one.')
    mistakes = []
    for name, values in table.items():
        if values.dtype.kind in "mMc":
            mistakes.append(f'{place}: "{name}" is of type {values.dtype}. Make it a plain number.')
        elif (gaps := values.isna() | values.isin([np.inf, -np.inf])).any():
            mistakes.append(
                f'{place}: "{name}" is missing or not finite in {gaps.sum()} of the rows, first in '
                f"row {gaps.idxmax()}. Drop those rows, or the column."
            )
        elif (
            is_category(values)
            and values.dtype != "category"
            and values.nunique() > len(table) / 2 > 2
        ):
            mistakes.append(
                f'{place}: "{name}" is text that hardly repeats, such as "{values.iloc[0]}". Make '
                "it a number, or drop the column."
            )
    raise_first_few(place, mistakes)
    return table


def by_row(place: str, given: Any, rows: pd.Index) -> pd.DataFrame:
    """The values as floats, a column for each output. A table with an index is tied by its ids."""
    is_labelled = isinstance(given, pd.Series | pd.DataFrame)
    try:
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(float), np.nan)
        table = pd.DataFrame(given if is_labelled or isinstance(given, dict) else np.asarray(given))
        if any(dtype.kind in "mMc" for dtype in table.dtypes):
            raise TypeError
        values = table.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"{place}: needs a real number for each of the {len(rows):,} rows, but a "
            f"{type(given).__name__} of something else was returned or given."
        ) from None
    if len(table) != len(rows) or table.empty:
        raise InputError(
            f"{place}: {len(table) * (not table.empty):,} values were returned or given for "
            f"{len(rows):,} rows. Keep every row, with NaN where a run failed."
        )
    if isinstance(given, dict):
        is_labelled = any(isinstance(value, pd.Series) for value in given.values())
    if is_labelled and not table.index.equals(rows):
        if not (rows.is_unique and table.index.is_unique and rows.isin(table.index).all()):
            raise InputError(
                f"{place}: the index of the values is not that of the rows, so they cannot be "
                "matched. Keep the rows' index, or use a plain array in their order."
            )
        values = values[table.index.get_indexer(rows)]
    # Single precision rounds more coarsely than the test for a constant expects.
    for column in np.flatnonzero(table.dtypes == np.float32):
        sound = np.isfinite(values[:, column])
        if sound.any() and np.ptp(own := values[sound, column]) <= 5e-7 * np.abs(own).max():
            values[sound, column] = own[0]
    names = table.columns
    if names.nlevels > 1:
        names = pd.Index([", ".join(map(str, parts)) for parts in names])
    if names.has_duplicates:
        raise InputError(f'{place}: has two outputs "{names[names.duplicated()][0]}". Rename one.')
    return pd.DataFrame(values, index=rows, columns=names)
