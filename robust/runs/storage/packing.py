"""The packing of a task's result into rows of bytes for a checkpoint, and its exact unpacking.

Pickle would be simpler, but a results folder may come from anyone, and unpickling runs code. The
first row is a JSON outline of the structure. It refers by number to the other rows, each of which
holds one array or table.
"""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from samplers.core.records import RECORD_TYPES, Record, record_name


def _table_to_bytes(frame: pd.DataFrame) -> bytes:
    # Arrow's stream format is used, because Parquet would store time stamps in seconds as
    # milliseconds, and so change their type.
    table = pa.Table.from_pandas(frame, nthreads=1)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def _table_from_bytes(row: bytes) -> pd.DataFrame:
    frame: pd.DataFrame = pa.ipc.open_stream(row).read_all().to_pandas(use_threads=False)
    return frame


def _restore_record(type_name: str, values: dict[str, Any]) -> Record:
    record = object.__new__(RECORD_TYPES[type_name])
    vars(record).update(values)  # a frozen dataclass would refuse `setattr`
    return record


def pack(data: Any) -> list[bytes]:
    """Return plain data as rows of bytes. Raise `TypeError` for any other object.

    Plain data is None, numbers, texts, NumPy arrays, DataFrames and DatetimeIndexes, and any dicts,
    lists, tuples and `Record` dataclasses of these.
    """
    rows = [b""]  # row 0 is reserved for the outline

    def add_row(content: bytes) -> int:
        rows.append(content)
        return len(rows) - 1

    def outline(item: Any) -> Any:
        match item:
            case np.ndarray() if not item.dtype.hasobject:
                order = "F" if np.isfortran(item) else "C"
                return ["array", add_row(item.tobytes("A")), item.dtype.str, item.shape, order]
            case np.generic():
                return ["scalar", outline(np.asarray(item))]
            case None | bool() | int() | float() | str():
                return item
            case pd.DataFrame():
                return ["table", add_row(_table_to_bytes(item))]
            case pd.DatetimeIndex():
                return ["times", outline(item.to_frame(index=False, name="time")), item.name]
            case dict():
                return ["dict", [[outline(key), outline(value)] for key, value in item.items()]]
            case list() | tuple() if type(item) in (list, tuple):
                return [type(item).__name__, [outline(value) for value in item]]
            case Record() if dataclasses.is_dataclass(item):
                names = [field.name for field in dataclasses.fields(item)]
                values = {name: getattr(item, name) for name in names}
                return ["record", record_name(type(item)), outline(values)]
        raise TypeError(f"A task's result must be plain data, not {type(item).__name__}.")

    rows[0] = json.dumps(outline(data)).encode()
    return rows


def unpack(rows: Sequence[bytes]) -> Any:
    """Return the data that `pack` was given. Raise `ValueError` for rows that it did not make."""

    def restore(outline: Any) -> Any:
        match outline:
            case None | bool() | int() | float() | str():
                return outline
            case ["array", row, dtype, shape, order]:
                return np.frombuffer(rows[row], dtype).reshape(shape, order=order).copy("K")
            case ["scalar", array]:
                return restore(array)[()]
            case ["table", row]:
                return _table_from_bytes(rows[row])
            case ["times", table, name]:
                return pd.DatetimeIndex(restore(table)["time"]).rename(name)
            case ["dict", pairs]:
                return {restore(key): restore(value) for key, value in pairs}
            case ["list", values]:
                return [restore(value) for value in values]
            case ["tuple", values]:
                return tuple(restore(value) for value in values)
            case ["record", type_name, values] if type_name in RECORD_TYPES:
                return _restore_record(type_name, restore(values))
        raise ValueError("This is not packed data.")

    return restore(json.loads(rows[0]))
