"""A study to interrupt, and what its folder must hold in the end."""

import errno
import json
import os
import time

import pandas as pd

KEYS = {
    "strategies.use": ["nominal", "robust-mean", "perfect"],
    "sensitivity.samples": 32,
    "sensitivity.series": "load_MW",
}
SETTINGS = [f"--set={key}={json.dumps(value)}" for key, value in KEYS.items()]


def pieces_in(folder):
    return sorted(folder.glob(".unfinished/pieces-*/*.parquet"))


def assert_same_tables(found, expected):
    assert found.manifest["tables"] == expected.manifest["tables"]
    assert found.manifest["warnings"] == expected.manifest["warnings"]
    for name, table in expected._stored.tables.items():
        pd.testing.assert_frame_equal(found._stored.tables[name], table, check_exact=True, obj=name)


def fill_disk(monkeypatch, *, after):
    room = iter(range(after))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", fsync)


def wait_until(condition, most_s=240):
    end = time.monotonic() + most_s
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)
