"""`robust simulate`, which replays a schedule that the user gives and writes its tables.

The schedule gives the supply temperature over time.
"""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from robust.problems import PROBLEMS
from robust.problems.common.replay import Replay
from robust.report.csv_files import write_csv
from robust.runs.conversion import Conversion
from robust.runs.loading import load
from robust.runs.storage.files import make_folder, warnings_of_replacement, write_together
from scenarios.core.errors import InputError

_FILES = ("savings.csv", "simulation.csv")


def simulate_schedule(
    study: str, supply: Path, out: Path, step_s: int, overrides: Mapping[str, Any]
) -> tuple[Replay, list[str]]:
    """Replay the schedule in the file `supply`, and write its tables to the folder `out`.

    Return the replay in the study's currency and with all warnings, and the study's notes on what
    it has assumed.
    """
    loaded = load(study, overrides)
    if not loaded.package.has_replay:
        problems = " or ".join(name for name, entry in PROBLEMS.items() if entry.has_replay)
        raise InputError(f"{study}: only a {problems} study has a schedule to replay.")
    if supply.resolve() in [(out / name).resolve() for name in _FILES]:
        raise InputError(f"{supply}: would be overwritten. Choose another folder for --out.")
    replay = loaded.package.replay(loaded.inputs, supply, step_s)
    conversion = Conversion.to(loaded.inputs.study.money)
    replay = dataclasses.replace(
        replay,
        savings=conversion.columns(replay.savings),
        steps=conversion.columns(replay.steps),
        currency=conversion.new_code,
    )
    make_folder(out)
    warnings = [*loaded.warnings, *replay.warnings, *warnings_of_replacement(out, _FILES)]
    with write_together(out, _FILES) as drafts:
        for draft, table in zip(drafts, (replay.savings, replay.steps), strict=True):
            write_csv(table, draft, float_format="%.8g")
    return dataclasses.replace(replay, warnings=warnings), loaded.inputs.notes
