"""Finding a study and checking it, before any work."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from robust.problems import PROBLEMS, part_of
from robust.problems.base import Inputs
from robust.problems.own.interface import Problem
from robust.runs.explain.checks import check_sensitivity
from samplers.draws.designs import MAX_SOBOL_INPUTS
from scenarios import bundled
from scenarios.core.errors import InputError, suggestion
from scenarios.core.memory import require_memory
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study
from scenarios.study.own_members import read_members
from scenarios.study.sensitivity import GIVEN_DATA

_EVALUATION_B = 600  # a row of `evaluations`, with the copies that judging it takes


@dataclass(frozen=True)
class LoadedStudy:
    name: str
    inputs: Inputs
    hashes: dict[str, str]
    warnings: list[str]
    own_members: pd.DataFrame | None


def _own_members(file: StudyFile, inputs: Inputs) -> pd.DataFrame | None:
    study = inputs.study
    if study.ensemble.table is None:
        return None
    members = read_members(
        file.table("ensemble.table", study.ensemble.table),
        inputs.uncertain,
        study,
        file.findings.warnings,
    )
    test = int((members["set"] == "test").sum())
    inputs.study = study.with_members(training=len(members) - test, test=test)
    if study.sensitivity and study.sensitivity.method not in GIVEN_DATA:
        file.findings.warnings.append(
            f"`{study.sensitivity.method}` draws from the study's distributions, and not from "
            f'{study.ensemble.table}. For indices of that table, use sensitivity.method = "delta".'
        )
    return members


def _check_size(file: StudyFile, inputs: Inputs) -> None:
    study, count = inputs.study, len(inputs.uncertain)
    if study.ensemble.design == "sobol" and count > MAX_SOBOL_INPUTS:
        cause = (
            f'`sobol` has at most {MAX_SOBOL_INPUTS} inputs, not {count}. Use "latin-hypercube".'
        )
        file.mistake("ensemble.design", cause)
    members = study.ensemble.members + study.ensemble.test_members if count else 1
    rows = max(len(study.case_names), 1) * len(study.strategy_names())
    require_memory(
        members * (rows * _EVALUATION_B + 4 * 8 * count),
        what=f"{file.name}, ensemble: {members:,} members with {rows:,} evaluations each",
        way_out="Use fewer members, cases or strategies.",
    )


def _checked(file: StudyFile, inputs: Inputs) -> LoadedStudy:
    own_members = None
    if not file.findings.mistakes:
        with file.findings.collect():
            own_members = _own_members(file, inputs)
            _check_size(file, inputs)
    with file.findings.collect():
        check_sensitivity(file, inputs)
    file.findings.raise_mistakes()
    warnings = list(dict.fromkeys(file.findings.warnings))
    return LoadedStudy(
        inputs.study.name or file.path.stem, inputs, file.hashes, warnings, own_members
    )


def _load_file(path: Path, overrides: Mapping[str, Any] | None) -> LoadedStudy:
    file = StudyFile(path, overrides)
    problem = str(file.document.get("problem", Study.model_fields["problem"].default))
    if problem not in PROBLEMS:
        cause = f'cannot be "{problem}".{suggestion(problem, PROBLEMS.keys() - {"own"})}'
        raise InputError(f"{file.name}, problem: {cause}")
    return _checked(file, part_of(problem, "inputs").read_inputs(file))


def load(
    study: str | os.PathLike[str] | Problem, overrides: Mapping[str, Any] | None = None
) -> LoadedStudy:
    """A study file, a bundled study's name, a folder that holds a study.toml, or a problem."""
    if isinstance(study, Problem):
        name = type(study).__name__
        file = StudyFile(Path(name), {"name": name, **(overrides or {}), "problem": "own"}, text="")
        return _checked(file, part_of("own", "inputs").read_inputs(file, study))
    if not isinstance(study, str | os.PathLike):
        raise InputError(
            f"study: must be a path, a name or an instance of robust.Problem, not {study!r}."
        )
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
