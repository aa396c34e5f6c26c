"""`robust simulate`: a schedule replayed, and its two tables written."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from robust.problems.flexibility.inputs.reading import Inputs
from robust.problems.flexibility.replay import Replay, replay
from robust.report.csv_files import write_csv
from robust.runs.loading import load
from robust.runs.storage.files import make_folder, write_together
from scenarios.core.errors import InputError


def simulate_schedule(
    study: str, supply: Path, out: Path, step_s: int, overrides: Mapping[str, Any]
) -> tuple[Replay, list[str]]:
    """The replay, and the study's notes."""
    loaded = load(study, overrides)
    inputs: object = loaded.inputs
    if not isinstance(inputs, Inputs):
        raise InputError(f"{study}: only a flexibility study has a schedule to replay.")
    files = (out / "savings.csv", out / "simulation.csv")
    if supply.resolve() in (file.resolve() for file in files):
        raise InputError(f"{supply}: would be overwritten. Choose another folder for --out.")
    done = replay(inputs, supply, step_s=step_s)
    make_folder(out)
    replaced = [f"{file} is replaced." for file in files if file.exists()]
    with write_together(out, [file.name for file in files]) as drafts:
        for draft, table in zip(drafts, (done.savings, done.steps), strict=True):
            write_csv(table, draft, float_format="%.8g")
    warnings = [*loaded.warnings, *done.warnings, *replaced]
    return dataclasses.replace(done, warnings=warnings), inputs.notes
