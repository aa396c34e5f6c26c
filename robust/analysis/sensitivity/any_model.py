"""`robust.sensitivity`: the indices of a user's own model, or of runs that they already have."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robust.analysis.runs_table import read_run_inputs, read_run_outputs
from robust.analysis.sensitivity.experiment import (
    Experiment,
    index_warnings,
    indices_from_runs,
    plan_mistakes,
)
from robust.analysis.sensitivity.indices import REFUSED, Indices, ranking_verdict
from robust.analysis.sensitivity.space import SensitivityPlan
from robust.analysis.sensitivity.user_inputs import read_space
from scenarios.core.errors import Findings, InputError
from scenarios.core.schema import Count
from scenarios.core.validation import validate
from scenarios.study.sensitivity import GIVEN_DATA_METHODS, MIN_RUNS, SensitivityOptions


class _Arguments(SensitivityOptions):
    """The options of a study's `[sensitivity]` section that apply to any model, and a seed."""

    seed: Count


@dataclass(frozen=True, eq=False)
class _Analysis:
    """The indices of each of a model's outputs, and the number of runs behind them."""

    output_names: pd.Index
    indices: list[Indices]
    runs: int

    def labels(self) -> list[str]:
        """Return the name that warnings use for each output."""
        if len(self.output_names) == 1:
            return ["the model's output"]
        return [f"output {name}" for name in self.output_names]

    def table(self) -> pd.DataFrame:
        """Return the table that `sensitivity` returns."""
        tables = [indices.table for indices in self.indices]
        verdicts = [ranking_verdict(table) for table in tables]
        if len(tables) == 1:
            table = tables[0]
            table.attrs = {"runs": self.runs, "verdict": verdicts[0]}
        else:
            table = pd.concat(tables, keys=list(self.output_names), names=["output"])
            by_output = dict(zip(self.output_names, verdicts, strict=True))
            table.attrs = {"runs": self.runs, "verdict": by_output}
        return table


def _raise_mistakes(mistakes: Sequence[tuple[str, str]]) -> None:
    """Raise an `InputError` if there are mistakes. Each is a pair of an argument and a cause."""
    if mistakes:
        raise InputError(*(f"sensitivity, {key}: {cause}" for key, cause in mistakes))


def _read_arguments(arguments: dict[str, Any], groups: Any) -> _Arguments:
    """Return the options, checked as a study's are. NumPy's scalars count as Python's."""
    plain = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in arguments.items()
    }
    findings = Findings()
    options = validate(_Arguments, plain, "sensitivity", findings)
    findings.raise_mistakes()

    mistakes = list(options.mistakes())
    has_groups = bool(groups) if isinstance(groups, Mapping) else groups is not None
    if has_groups and options.method in GIVEN_DATA_METHODS:
        cause = f'`{options.method}` takes one input at a time. Use "sobol", "pce" or "shapley".'
        mistakes.append(("groups", cause))
    _raise_mistakes(mistakes)
    return options


def _run_model(model: Any, samples: pd.DataFrame) -> pd.DataFrame:
    """Return the model's outputs, indexed by [run, output]."""
    rows = samples.index
    returned = model(samples)
    # A model can change its table in place, and only an index then ties the outputs to the runs.
    if not samples.index.equals(rows) and not isinstance(returned, pd.Series | pd.DataFrame):
        _raise_mistakes([("model", "reordered or dropped rows. Return a Series with their index.")])
    return read_run_outputs("sensitivity, model", returned, rows)


def _analyse_model(model: Any, plan: SensitivityPlan) -> _Analysis:
    """Run the model on the method's design, in as many rounds as the experiment asks for."""
    _raise_mistakes(plan_mistakes(plan, regroup="Put them in one group"))
    experiment = Experiment(plan)
    output_names = None
    while experiment.pending_points is not None:
        outputs = _run_model(model, plan.space.values_at(experiment.pending_points))
        if output_names is not None and not output_names.equals(outputs.columns):
            _raise_mistakes([("model", "returned other columns than in its first call.")])
        output_names = outputs.columns
        experiment.tell(outputs.to_numpy())
    assert output_names is not None
    return _Analysis(output_names, experiment.indices, experiment.runs)


def _analyse_given_runs(model: Any, inputs: pd.DataFrame, options: _Arguments) -> _Analysis:
    """Analyse a table of runs. `model` is their outputs, or a function that gives them."""
    if options.method not in GIVEN_DATA_METHODS:
        cause = f'`{options.method}` makes its own runs. For given runs, use "delta" or "pawn".'
        _raise_mistakes([("method", cause)])
    table = read_run_inputs("sensitivity, inputs", inputs)
    if len(table) < MIN_RUNS:
        cause = f"has {len(table)} runs, and {MIN_RUNS} or more are needed."
        _raise_mistakes([("inputs", cause)])

    given = model(table.copy()) if callable(model) else model
    outputs = read_run_outputs("sensitivity, model", given, table.index)
    indices = [
        indices_from_runs(table, output, options, options.seed) for output in outputs.to_numpy().T
    ]
    return _Analysis(outputs.columns, indices, len(table))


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
    """Return global sensitivity indices of a model's inputs, with 95 % intervals and a ranking.

    | `method` | For | Indices | Source |
    |---|---|---|---|
    | "sobol" | Cheap runs | `first_order`, `total` | Saltelli et al. 2010 |
    | "pce" | Few runs of a smooth model | `first_order`, `total` | Blatman and Sudret 2011 |
    | "morris" | Screening | `mu_star`, `mu`, `sigma`, `total` | Morris 1991 |
    | "shapley" | Correlated inputs | `shapley` | Owen 2014; Song et al. 2016 |
    | "delta" | Given runs | `delta`, `first_order` | Borgonovo 2007 |
    | "pawn" | Given runs | `pawn`, `first_order` | Pianosi and Wagener 2018 |

    Args:
        model: A function that takes a DataFrame with a column for each input, and returns a value
            for each row, or several columns of them, such as hours. NaN marks a failed run. For
            runs that you already have, pass their outputs instead.
        inputs: By name, a chaospy or SciPy distribution, a list of equally likely categories, or a
            dict of categories and their weights. A list of more than 32 floats is taken for
            measurements of a number. For runs that you already have, the DataFrame of their inputs.
        method: One of the table above.
        samples: The number of base samples, which for "sobol" is a power of two. A base sample is
            one run for "pce", "delta" and "pawn", and several runs for the other methods. It is
            ignored for runs that you already have.
        seed: The seed of all random draws.
        groups: By name, lists of inputs that share an index. An input in no group is a group of its
            own. "delta" and "pawn" take no groups.
        correlation: The matrix of a Gaussian copula, in the order of `inputs`, or a DataFrame with
            their names. It must be positive definite. "sobol", "pce" and "morris" allow correlation
            only within a group.
        second_order: Whether "sobol" or "pce" adds a row for each pair of groups, such as "a & b".
        width: If given, the number of samples doubles until no 95 % interval is wider than this, or
            until `max_runs` would be exceeded. It does not apply to `mu_star`, which has a unit.
        max_runs: The largest number of runs. By default it is 64 times the runs of the first round.
        allow_failures: Whether to give indices, with a warning, although some runs failed.

    Returns:
        A table indexed by `input`, or by `output` and `input` if the model returns several columns.
        Each index but `mu` and `sigma` has its interval in two columns that end in `_low` and
        `_high`. `rank` is 1 plus the number of inputs that are clearly above this one. `settled`
        tells whether every other input is clearly above, clearly below or tied. "pce" adds its
        `order` and `fit_error`. The table's `attrs` hold the number of `runs`, and a `verdict` on
        the ranking, which for several outputs is a dict.

    Raises:
        InputError: An argument is wrong, or runs failed and `allow_failures` is not set.

    Warns:
        UserWarning: An output is constant, or there is a reason not to trust its indices.

    Example:
        >>> inputs = {"a": scipy.stats.norm(), "b": scipy.stats.norm()}
        >>> indices = robust.sensitivity(lambda runs: runs.a + 2 * runs.b, inputs)
        >>> indices["total"].round(1).to_dict()
        {'a': 0.2, 'b': 0.8}
    """
    arguments = {
        "method": method,
        "samples": samples,
        "seed": seed,
        "second_order": second_order,
        "width": width,
        "max_runs": max_runs,
        "allow_failures": allow_failures,
    }
    options = _read_arguments(arguments, groups)
    if isinstance(inputs, pd.DataFrame):
        unused = {"correlation": correlation, "width": width, "max_runs": max_runs}
        cause = "has no use where the runs are given. Leave it out."
        _raise_mistakes([(key, cause) for key, value in unused.items() if value is not None])
        analysis = _analyse_given_runs(model, inputs, options)
    elif callable(model):
        plan = SensitivityPlan(read_space(inputs, groups, correlation), options, options.seed)
        analysis = _analyse_model(model, plan)
    else:
        raise InputError(
            "sensitivity, model: must be a function of a DataFrame. Outputs that you already have "
            "need a DataFrame of their inputs."
        )

    warning_by_kind = index_warnings(analysis.labels(), analysis.indices)
    if REFUSED in warning_by_kind:
        raise InputError(f"sensitivity, {warning_by_kind[REFUSED]}")
    for text in warning_by_kind.values():
        warnings.warn(f"sensitivity, {text}", UserWarning, stacklevel=2)
    return analysis.table()
