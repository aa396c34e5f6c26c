"""Finding a study and checking it, before any work."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robust.problems import PROBLEMS, part_of
from robust.problems.base import Inputs
from robust.runs.explain_checks import check_sensitivity
from scenarios import bundled
from scenarios.errors import InputError, suggestion
from scenarios.study import Study
from scenarios.study_file import StudyFile


@dataclass(frozen=True)
class Loaded:
    name: str
    inputs: Inputs
    hashes: dict[str, str]
    warnings: list[str]


def _load_file(path: Path, overrides: Mapping[str, Any] | None) -> Loaded:
    file = StudyFile(path, overrides)
    problem = str(file.document.get("problem", Study.model_fields["problem"].default))
    if problem not in PROBLEMS:
        cause = f'cannot be "{problem}".{suggestion(problem, PROBLEMS)}'
        raise InputError(f"{file.name}, problem: {cause}")
    inputs: Inputs = part_of(problem, "inputs").read_inputs(file)
    with file.findings.collect():
        check_sensitivity(file, inputs)
    file.findings.raise_mistakes()
    warnings = list(dict.fromkeys(file.findings.warnings))
    return Loaded(inputs.study.name or path.stem, inputs, file.hashes, warnings)


def load(study: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Loaded:
    """A study file, a bundled study's name, or a folder that holds a study.toml."""
    path = Path(study)
    # A folder that has a bundled study's name is most likely that study, written out and edited.
    if (path / bundled.STUDY_FILE).is_file():
        path /= bundled.STUDY_FILE
    if path.is_file():
        return _load_file(path, overrides)
    if str(study) not in bundled.NAMES:
        known = [*bundled.NAMES, *(str(item) for item in path.parent.glob("*.toml"))]
        cause = f"is neither a study file nor a bundled study.{suggestion(str(study), known)}"
        raise InputError(f"{study}: {cause}")
    with tempfile.TemporaryDirectory() as folder:
        return _load_file(bundled.write(str(study), Path(folder)), overrides)
