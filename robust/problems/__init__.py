"""The problems that a study can name.

A problem is a package with three modules, each imported only when needed:
`inputs` has `read_inputs(StudyFile)`, whose result holds the validated `study`;
`problem` has `build(inputs)`, which gives a `base.Problem`;
`figures` has `STUDY_FIGURES` and `CASE_FIGURES`, lists of `robust.report.views.View`.
"""

import importlib
from types import ModuleType
from typing import Literal

PROBLEMS = {"flexibility": "robust.problems.flexibility"}


def part_of(problem: str, part: Literal["inputs", "problem", "figures"]) -> ModuleType:
    return importlib.import_module(f"{PROBLEMS[problem]}.{part}")
