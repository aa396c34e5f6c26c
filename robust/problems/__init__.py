"""The problems that a study can name.

A problem is a package with three modules, each imported only when needed:
`inputs` has `read_inputs(StudyFile)`, which gives a `base.Inputs`;
`problem` has `load_kernels()`, and `build(inputs)`, which gives a `base.Problem`;
`figures` has `VIEWS`, a list of `robust.report.views.View`.
"""

import importlib
from types import ModuleType
from typing import Literal

PROBLEMS = {
    "flexibility": "robust.problems.flexibility",
    "shifting": "robust.problems.shifting",
    "sizing": "robust.problems.sizing",
    "seasonal": "robust.problems.seasonal",
    "layout": "robust.problems.layout",
    "own": "robust.problems.own",
}


def part_of(problem: str, part: Literal["inputs", "problem", "figures"]) -> ModuleType:
    modules = {"inputs": "inputs.reading", "figures": "figures.views"}
    module = part if problem == "own" else modules.get(part, part)
    return importlib.import_module(f"{PROBLEMS[problem]}.{module}")
