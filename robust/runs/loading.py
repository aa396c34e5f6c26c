"""The finding, reading and checking of a study, before any work is done.

Each problem reads its own keys and files. This module picks that reader, and adds the checks that
all problems share, such as whether the members (the draws of the uncertain inputs) fit in memory.
"""

import datetime
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from robust.problems import OWN_PROBLEM, PROBLEMS, ProblemPackage
from robust.problems.base import Inputs
from robust.problems.own.interface import Problem
from robust.runs.chosen_day import ChosenDay, Day, refuse_day_for
from robust.runs.explain.checks import check_sensitivity
from robust.runs.storage.fingerprint import study_fingerprint
from samplers.draws.designs import MAX_SOBOL_INPUTS
from scenarios import bundled
from scenarios.core.errors import InputError, suggestion
from scenarios.core.memory import require_memory
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study
from scenarios.study.own_members import read_members
from scenarios.study.sensitivity import GIVEN_DATA_METHODS

# Estimates of memory in bytes. The first is for a row of the table `evaluations`, with the copies
# that are made of it when the strategies are judged.
_EVALUATION_B = 600
_INPUT_VALUE_B = 4 * 8  # one input of one member: a float, in four copies


@dataclass(frozen=True)
class LoadedStudy:
    """A study that is free of mistakes, with all its files read."""

    name: str
    inputs: Inputs
    hashes: dict[str, str]  # of each input file, by its name
    file_currencies: dict[str, str]  # see `StudyFile.file_currencies`
    warnings: list[str]
    own_members: pd.DataFrame | None  # the user's table, in place of drawn members
    runs_user_code: bool  # true for a user's own `robust.Problem`
    day: datetime.date | None = None  # the one that `--day` has chosen

    @property
    def package(self) -> ProblemPackage:
        """The package of the problem that the study names."""
        return PROBLEMS[self.inputs.study.problem]

    def fingerprint(self, *more: Any) -> str | None:
        """Return a hash of all that the results depend on, and of `more`.

        A user's own problem has none, since its code and data may have changed unseen.
        """
        if self.runs_user_code:
            return None
        study = self.inputs.study
        return study_fingerprint(self.name, study, self.hashes, self.file_currencies, *more)


def _read_own_members(file: StudyFile, inputs: Inputs) -> pd.DataFrame | None:
    """Read `ensemble.table`, if the study has one, and set the study's member counts from it."""
    study = inputs.study
    if study.ensemble.table is None:
        return None
    table = file.table("ensemble.table", study.ensemble.table)
    members = read_members(table, inputs.uncertain, study, file.findings.warnings)
    test_count = int((members["set"] == "test").sum())
    inputs.study = study.with_members(training=len(members) - test_count, test=test_count)
    if study.sensitivity and study.sensitivity.method not in GIVEN_DATA_METHODS:
        file.findings.warnings.append(
            f"`{study.sensitivity.method}` draws from the study's distributions, and not from "
            f'{study.ensemble.table}. For indices of that table, use sensitivity.method = "delta".'
        )
    return members


def _check_size(file: StudyFile, inputs: Inputs) -> None:
    """Refuse an ensemble that is too large for its sampling design or for the machine's memory."""
    study = inputs.study
    input_count = len(inputs.uncertain)
    if study.ensemble.design == "sobol" and input_count > MAX_SOBOL_INPUTS:
        file.mistake(
            "ensemble.design",
            f"`sobol` has at most {MAX_SOBOL_INPUTS} inputs, not {input_count}. "
            'Use "latin-hypercube".',
        )
    member_count = study.ensemble.members + study.ensemble.test_members if input_count else 1
    evaluation_count = max(len(study.case_names), 1) * len(study.strategy_names())
    require_memory(
        member_count * (evaluation_count * _EVALUATION_B + input_count * _INPUT_VALUE_B),
        what=(
            f"{file.name}, ensemble: {member_count:,} members "
            f"with {evaluation_count:,} evaluations each"
        ),
        way_out="Use fewer members, cases or strategies.",
    )


def _finish_checks(file: StudyFile, inputs: Inputs, *, runs_user_code: bool) -> LoadedStudy:
    """Make the checks that all problems share, and raise every mistake that has been found."""
    own_members = None
    if not file.findings.mistakes:
        with file.findings.collect():
            own_members = _read_own_members(file, inputs)
            _check_size(file, inputs)
    with file.findings.collect():
        check_sensitivity(file, inputs)
    file.findings.raise_mistakes()
    return LoadedStudy(
        name=inputs.study.name or file.path.stem,
        inputs=inputs,
        hashes=file.hashes,
        file_currencies=file.file_currencies,
        warnings=list(dict.fromkeys(map(file.as_typed, file.findings.warnings))),
        own_members=own_members,
        runs_user_code=runs_user_code,
    )


def _problem_of(file: StudyFile) -> str:
    return str(file.document.get("problem", Study.model_fields["problem"].default))


def _load_file(path: Path, overrides: Mapping[str, Any] | None, day: Day | None) -> LoadedStudy:
    file = StudyFile(path, overrides)
    if day is None:
        return _load_keys(file)
    refuse_day_for(_problem_of(file))
    chosen = ChosenDay.of(day, file.document.get("timezone"))
    try:
        loaded = _load_keys(StudyFile(path, chosen.in_place_of_days(overrides or {})))
    except InputError as error:
        raise InputError(*map(chosen.reworded, error.mistakes)) from None
    return replace(loaded, warnings=list(map(chosen.reworded, loaded.warnings)), day=chosen.date)


def _load_keys(file: StudyFile) -> LoadedStudy:
    problem = _problem_of(file)
    with file.mistakes_as_typed():
        if problem not in PROBLEMS:
            hint = suggestion(problem, [name for name in PROBLEMS if name != OWN_PROBLEM])
            raise InputError(f'{file.name}, problem: cannot be "{problem}".{hint}')
        return _finish_checks(file, PROBLEMS[problem].read_inputs(file), runs_user_code=False)


def _load_own_problem(problem: Problem, overrides: Mapping[str, Any] | None) -> LoadedStudy:
    from robust.problems.own.inputs.reading import read_inputs  # late, as it is slow to import

    name = type(problem).__name__
    keys = {"name": name, **(overrides or {}), "problem": OWN_PROBLEM}
    file = StudyFile(Path(name), keys, text="")
    with file.mistakes_as_typed():
        return _finish_checks(file, read_inputs(file, problem), runs_user_code=True)


def load(
    study: str | os.PathLike[str] | Problem,
    overrides: Mapping[str, Any] | None = None,
    day: Day | None = None,
) -> LoadedStudy:
    """Read and check a study, or raise an `InputError` with all its mistakes.

    The study is a file, a folder that holds `study.toml`, a bundled study's name, or a problem.
    A `day` takes the place of the study's own days.
    """
    if isinstance(study, Problem):
        if day is not None:
            refuse_day_for(OWN_PROBLEM)
        return _load_own_problem(study, overrides)
    if not isinstance(study, str | os.PathLike):
        raise InputError(
            f"study: must be a path, a name or an instance of robust.Problem, not {study!r}."
        )
    path = Path(study)
    # A folder that has a bundled study's name is most likely that study, written out and edited.
    if (path / bundled.STUDY_FILE).is_file():
        path /= bundled.STUDY_FILE
    if path.is_file():
        return _load_file(path, overrides, day)
    if str(study) not in bundled.NAMES:
        known = [*bundled.NAMES, *(str(neighbour) for neighbour in path.parent.glob("*.toml"))]
        hint = suggestion(str(study), known)
        raise InputError(f"{study}: is neither a study file nor a bundled study.{hint}")
    with tempfile.TemporaryDirectory() as folder:
        return _load_file(bundled.write(str(study), Path(folder)), overrides, day)
