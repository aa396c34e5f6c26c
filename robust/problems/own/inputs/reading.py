"""The checks of a user's problem and of the study keys that go with it.

The problem's distributions are converted here into the inputs from which the *members* (the draws
of all uncertain inputs) are sampled.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.sensitivity.space import Factor
from robust.analysis.sensitivity.user_inputs import read_space
from robust.problems.own.interface import Problem
from samplers.core.arrays import Array
from samplers.draws.distributions import MIDPOINT_PROBABILITIES
from samplers.draws.members import UncertainInput
from scenarios.core.currency import EUR
from scenarios.core.errors import InputError
from scenarios.readers.study_file import StudyFile
from scenarios.study.common import Study

_RESERVED_NAMES = ("member", "set")  # the table of members has these columns already


@dataclass(frozen=True)
class _UserDistribution:
    """A distribution that the user gave, in the form that the members are drawn from."""

    factor: Factor

    def quantile(self, probability: Array) -> Array:
        return self.factor.quantile(probability)

    @cached_property
    def mean(self) -> Any:
        """The input's expected value, or for categories the most likely category.

        Both are taken from the quantiles at evenly spaced probabilities, so the mean is
        approximate.
        """
        values = pd.Series(self.quantile(MIDPOINT_PROBABILITIES))
        return values.mode()[0] if self.factor.type == "category" else float(values.mean())


@dataclass
class Inputs:
    """A user's problem, with its study keys and its uncertain inputs checked."""

    study: Study
    problem: Problem
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


def read_inputs(file: StudyFile, problem: Problem | None = None) -> Inputs:
    """Check a user's problem, and note each mistake in `file.findings`.

    No study file exists on disk. `file` is a stand-in whose document holds the `overrides` that
    were given to `robust.run`.
    """
    if problem is None:  # a study file has said problem = "own"
        raise InputError(f"{file.name}, problem: one's own is handed to robust.run in Python.")
    name = file.name
    inputs = Inputs(file.validate(Study), problem)
    for attribute in ("inputs", "reference"):
        if not hasattr(problem, attribute):
            raise InputError(f"{name}: needs the attribute `{attribute}`; see robust.Problem.")
    with file.findings.collect():
        if "mpc" in (inputs.study.strategies.use or ()):
            file.mistake("strategies.use", "`mpc` is for the flexibility problem.")
    with file.findings.collect():
        if inputs.study.currency != EUR:
            rate = inputs.study.money.per_EUR
            note = f"The amounts of {name} are taken as euros, and multiplied by {rate:g}."
            inputs.notes.append(note)
    try:
        space = read_space(problem.inputs, groups=None, correlation=problem.correlation)
    except InputError as error:
        # `read_space` was written for `robust.sensitivity`, so its messages begin with
        # "sensitivity". Put the problem's name there instead.
        file.findings.mistakes += [text.replace("sensitivity", name, 1) for text in error.mistakes]
        return inputs
    for factor in space.factors:
        if factor.name in _RESERVED_NAMES:
            file.mistake("inputs", f'"{factor.name}" names a column of the results. Rename it.')
        is_category = factor.type == "category"
        inputs.uncertain.append(
            UncertainInput(
                name=factor.name,
                group=factor.name,
                neighbourhood=None,
                distribution=_UserDistribution(factor),
                is_category=is_category,
            )
        )
    inputs.correlation = None if problem.correlation is None else np.asarray(space.correlation)
    return inputs
