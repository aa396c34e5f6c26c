"""What a study gives."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from robust.report.views import Plots, Stored
from robust.runs import store


class Results:
    """The tables of a study, and its figures under `plot`. Made by `run` and `open_results`."""

    def __init__(
        self, manifest: dict[str, Any], tables: Mapping[str, pd.DataFrame], folder: Path | None
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self.members = tables["members"]
        self.strategies = tables["strategies"]
        self.evaluations = tables["evaluations"]
        self.summary = tables["summary"]
        self.sensitivity = tables["sensitivity"]
        self.schedule = tables["schedule"]
        self._stored = Stored(manifest, tables)
        self.cases = self._stored.cases
        self.plot = Plots(self._stored)

    def __repr__(self) -> str:
        counts = f"{len(self.cases)} cases, {len(self.members)} members"
        return f"<Results of {self.manifest['name']!r}: {counts}>"


def open_results(folder: str | os.PathLike[str]) -> Results:
    """The results that `run` stored in a folder."""
    return Results(*store.read(Path(folder)), Path(folder))
