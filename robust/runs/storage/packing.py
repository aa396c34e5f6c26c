"""Plain data as rows of bytes, and back, bit for bit. Unpacking runs no code.

The first row is JSON, and has the structure. It names the other rows, each an array or a table.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa


def _table_bytes(frame: pd.DataFrame) -> bytes:
    # Arrow's own stream, as Parquet would turn seconds into milliseconds.
    table, sink = pa.Table.from_pandas(frame, nthreads=1), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def _table(row: bytes) -> pd.DataFrame:
    frame: pd.DataFrame = pa.ipc.open_stream(row).read_all().to_pandas(use_threads=False)
    return frame


def pack(data: Any) -> list[bytes]:
    rows = [b""]

    def row(content: bytes) -> int:
        rows.append(content)
        return len(rows) - 1

    def outline(item: Any) -> Any:
        match item:
            case np.ndarray() if not item.dtype.hasobject:
                order = "F" if np.isfortran(item) else "C"
                return ["array", row(item.tobytes("A")), item.dtype.str, item.shape, order]
            case np.generic():
                return ["scalar", outline(np.asarray(item))]
            case None | bool() | int() | float() | str():
                return item
            case pd.DataFrame():
                return ["table", row(_table_bytes(item))]
            case pd.DatetimeIndex():
                return ["times", outline(item.to_frame(index=False, name="time")), item.name]
            case dict():
                return ["dict", [[outline(key), outline(value)] for key, value in item.items()]]
            case list() | tuple() if type(item) in (list, tuple):
                return [type(item).__name__, [outline(value) for value in item]]
        raise TypeError(f"A task's result must be plain data, not {type(item).__name__}.")

    rows[0] = json.dumps(outline(data)).encode()
    return rows


def unpack(rows: Sequence[bytes]) -> Any:
    def built(outline: Any) -> Any:
        match outline:
            case None | bool() | int() | float() | str():
                return outline
            case ["array", row, dtype, shape, order]:
                return np.frombuffer(rows[row], dtype).reshape(shape, order=order).copy("K")
            case ["scalar", array]:
                return built(array)[()]
            case ["table", row]:
                return _table(rows[row])
            case ["times", table, name]:
                return pd.DatetimeIndex(built(table)["time"]).rename(name)
            case ["dict", pairs]:
                return {built(key): built(value) for key, value in pairs}
            case ["list", values]:
                return [built(value) for value in values]
            case ["tuple", values]:
                return tuple(built(value) for value in values)
        raise ValueError("This is not packed data.")

    return built(json.loads(rows[0]))
