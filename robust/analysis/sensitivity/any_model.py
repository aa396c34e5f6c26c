"""Sensitivity of a user's own model, or of runs that they already have."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robust.analysis.runs_table import by_row, checked_inputs
from robust.analysis.sensitivity.experiment import (
    Experiment,
    from_runs,
    index_warnings,
    plan_mistakes,
)
from robust.analysis.sensitivity.indices import Indices, verdict
from robust.analysis.sensitivity.space import Plan
from robust.analysis.sensitivity.user_inputs import read_space
from scenarios.core.errors import Findings, InputError
from scenarios.core.schema import Count
from scenarios.core.validation import validate
from scenarios.study.sensitivity import FEWEST_RUNS, GIVEN_DATA, Options


class _Arguments(Options):
    seed: Count


def _refuse(mistakes: Sequence[tuple[str, str]]) -> None:
    if mistakes:
        raise InputError(*(f"sensitivity, {key}: {cause}" for key, cause in mistakes))


def _checked(arguments: dict[str, Any], groups: Any) -> _Arguments:
    findings = Findings()
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in arguments.items()}
    options = validate(_Arguments, plain, "sensitivity", findings)
    findings.raise_mistakes()
    mistakes = list(options.mistakes())
    if (
        groups if isinstance(groups, Mapping) else groups is not None
    ) and options.method in GIVEN_DATA:
        cause = f'`{options.method}` takes one input at a time. Use "sobol", "pce" or "shapley".'
        mistakes.append(("groups", cause))
    _refuse(mistakes)
    return options


def _of_model(model: Any, plan: Plan) -> tuple[pd.Index, list[Indices], int]:
    _refuse(plan_mistakes(plan, regroup="Put them in one group"))
    experiment, names = Experiment(plan), None
    while experiment.pending is not None:
        samples = plan.space.table(experiment.pending)
        rows = samples.index
        returned = model(samples)
        if not samples.index.equals(rows) and not isinstance(returned, pd.Series | pd.DataFrame):
            _refuse([("model", "reordered or dropped rows. Return a Series with their index.")])
        outputs = by_row("sensitivity, model", returned, rows)
        if names is not None and not names.equals(outputs.columns):
            _refuse([("model", "returned other columns than in its first call.")])
        names = outputs.columns
        experiment.tell(outputs.to_numpy())
    assert names is not None
    return names, experiment.indices, experiment.runs


def _of_runs(values: Any, inputs: Any, options: _Arguments) -> tuple[pd.Index, list[Indices], int]:
    if options.method not in GIVEN_DATA:
        cause = f'`{options.method}` makes its own runs. For given runs, use "delta" or "pawn".'
        _refuse([("method", cause)])
    table = checked_inputs("sensitivity, inputs", inputs)
    if len(table) < FEWEST_RUNS:
        _refuse([("inputs", f"has {len(table)} runs, and {FEWEST_RUNS} or more are needed.")])
    outputs = by_row(
        "sensitivity, model", values(table.copy()) if callable(values) else values, table.index
    )
    found = [from_runs(table, column, options, options.seed) for column in outputs.to_numpy().T]
    return outputs.columns, found, len(table)


def sensitivity(
    model: Callable[[pd.DataFrame], Any] | ArrayLike,
    inputs: Mapping[str, Any] | pd.DataFrame,
    *,
    method: str = "sobol",
    samples: int = 1024,
    seed: int = 0,
    groups: Mapping[str, Sequence[str]] | None = None,
    correlation: ArrayLike | None = None,
    second_order: bool = False,
    width: float | None = None,
    max_runs: int | None = None,
    allow_failures: bool = False,
) -> pd.DataFrame:
    """Sensitivity indices with 95 % intervals and a ranking, indexed by `input`.

    `model` takes a table with a column for each input, and returns a value for each row. With
    several columns, such as hours, the result is indexed by `output` and `input`. An input is a
    chaospy or SciPy distribution, a list of categories, or a dict of categories and their weights.
    For runs that you already have, pass their outputs and the DataFrame of their inputs.

    `method` is "sobol", "pce" (few runs of a smooth model), "morris" (screening), "shapley"
    (correlated inputs), or "delta" or "pawn" (given runs). An input in no group is a group of its
    own. `correlation` is the matrix of a Gaussian copula, in the order of `inputs`. With `width`,
    the samples double until no interval is wider, or `max_runs` would be passed. Runs that return
    NaN raise `InputError`, unless `allow_failures`. `attrs` of the result has `runs` and `verdict`.
    """
    arguments = {"method": method, "samples": samples, "seed": seed, "second_order": second_order}
    arguments |= {"width": width, "max_runs": max_runs, "allow_failures": allow_failures}
    options = _checked(arguments, groups)
    if isinstance(inputs, pd.DataFrame):
        unused = {"correlation": correlation, "width": width, "max_runs": max_runs}
        cause = "has no use where the runs are given. Leave it out."
        _refuse([(key, cause) for key, value in unused.items() if value is not None])
        names, found, runs = _of_runs(model, inputs, options)
    elif callable(model):
        plan = Plan(read_space(inputs, groups, correlation), options, options.seed)
        names, found, runs = _of_model(model, plan)
    else:
        raise InputError(
            "sensitivity, model: must be a function of a DataFrame. Outputs that you already have "
            "need a DataFrame of their inputs."
        )

    labels = [f"output {name}" for name in names] if len(names) > 1 else ["the model's output"]
    texts = index_warnings(labels, found)
    if "refused" in texts:
        raise InputError(f"sensitivity, {texts['refused']}")
    for text in texts.values():
        warnings.warn(f"sensitivity, {text}", UserWarning, stacklevel=2)
    table, verdicts = found[0].table, [verdict(one.table) for one in found]
    if len(names) > 1:
        table = pd.concat([one.table for one in found], keys=list(names), names=["output"])
    table.attrs["runs"] = runs
    table.attrs["verdict"] = (
        dict(zip(names, verdicts, strict=True)) if names[1:].size else verdicts[0]
    )
    return table
