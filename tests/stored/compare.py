"""Compare two runs of the pinned studies bit for bit: `python -m tests.stored.compare A B`.

Only the studies in B are compared. The exit status is 1 if anything differs, or if B has no study.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from robust.runs.storage.backtest_folder import RECORD
from tests.stored import pins

# These keys of a manifest hold timings, versions, and hashes that depend on the code. The hashes in
# `files` are left out too, as the files themselves are compared. No table holds a timing.
_CHANGING_KEYS = ("seconds", "cpu_seconds", "versions", "source", "fingerprint")
_ABSENT = "<absent>"


def _differing_rows(first, second):
    """Return the positions at which two columns of one dtype differ. NaN equals NaN."""
    both_missing = first.isna().to_numpy() & second.isna().to_numpy()
    if isinstance(first.dtype, np.dtype) and first.dtype.kind == "f":
        bits = f"u{first.dtype.itemsize}"
        differs = first.to_numpy().view(bits) != second.to_numpy().view(bits)
    else:
        differs = np.array(_as_texts(first)) != np.array(_as_texts(second))
    return np.flatnonzero(differs & ~both_missing)


def _as_texts(column):
    return [repr(cell.tolist() if isinstance(cell, np.ndarray) else cell) for cell in column]


def table_differences(first, second):
    """Yield a line for each difference in the columns, their order, dtypes and values."""
    if list(first) != list(second):
        yield f"the columns {list(first)} became {list(second)}"
    if len(first) != len(second):
        yield f"{len(first)} rows became {len(second)}"
        return
    for name in first.columns.intersection(second.columns):
        before = first[name]
        after = second[name]
        if before.dtype != after.dtype:
            yield f"{name}: the dtype {before.dtype!r} became {after.dtype!r}"
        elif len(rows := _differing_rows(before, after)):
            change = f"{before.iloc[rows[0]]} became {after.iloc[rows[0]]}"
            line = f"{name}: {len(rows)} of {len(before)} rows differ; in row {rows[0]}, {change}"
            if pd.api.types.is_float_dtype(before):
                line += f"; the largest change is {(after - before).abs().max():.3g}"
            yield line


def _json_differences(first, second, key=""):
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            before = first.get(name, _ABSENT)
            after = second.get(name, _ABSENT)
            yield from _json_differences(before, after, f"{key}.{name}" if key else name)
    elif repr(first) != repr(second):
        yield f"{key}: {first!r} became {second!r}"


def _lasting_part(manifest):
    kept = {key: value for key, value in manifest.items() if key not in _CHANGING_KEYS}
    return kept | {"files": list(manifest["files"])}


def _file_differences(first, second):
    if first.name == pins.MANIFEST:
        manifests = [_lasting_part(pins.read_json(path)) for path in (first, second)]
        return list(_json_differences(*manifests))
    if first.name == RECORD:
        records = [pins.read_json(path) | {"versions": None} for path in (first, second)]
        return list(_json_differences(*records))
    if first.read_bytes() == second.read_bytes():
        return []
    if first.suffix == ".parquet":
        return list(table_differences(pins.read_table(first), pins.read_table(second)))
    lines = []
    if first.suffix == ".csv":
        lines = list(table_differences(pins.read_table(first), pins.read_table(second)))
    elif first.suffix == ".json":
        lines = list(_json_differences(pins.read_json(first), pins.read_json(second)))
    return lines or ["the bytes differ"]


def differences(first, second):
    """Yield a line for each difference between two results folders of one study."""
    first_files = pins.files_in(first)
    second_files = pins.files_in(second)
    if not second_files:
        yield f"{second}: holds no results"
        return
    for name in sorted({*first_files, *second_files}):
        place = f"{second.name}/{name}"
        if name not in first_files:
            yield f"{place}: is missing in {first}"
        elif name not in second_files:
            yield f"{place}: is missing in {second}"
        else:
            for line in _file_differences(first / name, second / name):
                yield f"{place}: {line}"


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.stored.compare", description=__doc__)
    parser.add_argument("first", type=Path, metavar="A", help="The run to compare with.")
    parser.add_argument("second", type=Path, metavar="B", help="The run that is checked.")
    options = parser.parse_args(arguments)
    names = [name for name in pins.studies() if (options.second / name).is_dir()]
    if not names:
        print(f"{options.second}: holds no pinned study. Write some with tests.stored.rerun.")
        return 1

    status = 0
    for name in names:
        lines = list(differences(options.first / name, options.second / name))
        print("\n".join(lines) or f"{name}: identical")
        if lines:
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
