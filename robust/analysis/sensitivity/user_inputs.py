"""The reading of `robust.sensitivity`'s distributions, groups and correlation.

They are checked and made into an `InputSpace`, in which each input is a quantile function: a
function from a cumulative probability to the input's value.
"""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rv_discrete

from robust.analysis.sensitivity.space import Factor, FactorType, InputSpace, Quantile
from samplers.core.arrays import Array
from scenarios.core.errors import Findings, InputError, suggestion
from scenarios.study.correlation import matrix_mistake

# What chaospy, SciPy's frozen distributions and SciPy's newer ones call the quantile function.
_QUANTILE_METHODS = ("inv", "ppf", "icdf")
# A longer list of floats is taken for measurements of a number. The limit is a tuning choice.
_MAX_FLOAT_CATEGORIES = 32
_NO_CORRELATION = 1e-9  # less than this is rounding, and would only mark inputs as correlated


def _distribution_quantile(name: str, distribution: Any, inverse_cdf: Any) -> Quantile:
    """Return the quantile function of a chaospy or SciPy distribution.

    The returned function raises an `InputError` if the distribution gives invalid values.
    """
    invalid = (
        f'sensitivity, inputs: "{name}" is no valid distribution of one number. Check its '
        "parameters; for inputs that depend on each other, use `correlation`."
    )

    def quantile(probability: Array) -> NDArray[Any]:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(inverse_cdf(probability), dtype=float)
        except (TypeError, ValueError, AssertionError, AttributeError) as error:
            raise InputError(f"{invalid} ({error})") from None
        if values.shape != probability.shape or not np.isfinite(values).all():
            raise InputError(invalid)
        # chaospy spreads a whole number n from n - 0.5 to n + 0.5, and rounds only in `sample`.
        if getattr(distribution, "interpret_as_integer", False):
            return values.round().astype(np.int64)
        is_discrete = isinstance(getattr(distribution, "dist", distribution), rv_discrete)
        return values.astype(np.int64) if is_discrete and not (values % 1).any() else values

    is_chaospy = hasattr(distribution, "inv")
    if is_chaospy and (isinstance(distribution, type) or len(distribution) != 1):
        raise InputError(invalid)
    # Try a few arbitrary probabilities, so that a wrong distribution fails before the model runs.
    trial_values = quantile(np.linspace(0.1, 0.9, 7))
    if (np.diff(trial_values) < 0).any():
        raise InputError(invalid)
    return quantile


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _step_quantile(values: list[Any], weights: list[Any]) -> Quantile:
    """Return the quantile function that picks among the values in proportion to their weights."""
    edges = np.cumsum(weights)[:-1] / sum(weights)
    choices = pd.Series(values).to_numpy()
    return lambda probability: choices[np.searchsorted(edges, probability, side="right")]


def _read_listed(name: str, given: Any) -> tuple[FactorType, Quantile]:
    """Return the type and the quantile function of a list of values, or of a dict with weights."""
    place = f'sensitivity, inputs: "{name}"'
    values = sorted(given, key=repr) if isinstance(given, set | frozenset) else list(given)
    if not values or not all(np.isscalar(value) and pd.notna(value) for value in values):
        raise InputError(f"{place} needs categories that are texts, numbers or truth values.")

    if isinstance(given, Mapping):
        weights = list(given.values())
        are_valid = all(_is_number(weight) and 0 <= weight < np.inf for weight in weights)
        if not are_valid or not sum(weights):
            raise InputError(f"{place} needs a weight of 0 or more for each category, not all 0.")
        return "category", _step_quantile(values, weights)

    if len(values) == 2 and all(map(_is_number, values)):
        low, high = values
        raise InputError(
            f"{place} could be a range or two categories. Write chaospy.Uniform({low}, {high}) "
            f"for the range, or {{{low}: 0.5, {high}: 0.5}} for the categories."
        )
    equal_weights = [1] * len(values)
    are_floats = all(isinstance(value, float | np.floating) for value in values)
    if are_floats and len(values) > _MAX_FLOAT_CATEGORIES:
        return "number", _step_quantile(sorted(values), equal_weights)
    return "category", _step_quantile(values, equal_weights)


def _read_input(name: Any, given: Any) -> tuple[FactorType, Quantile]:
    """Return the type and the quantile function of one input, in whichever form it was given."""
    if not isinstance(name, str):
        raise InputError(f"sensitivity, inputs: a name must be text, not {name!r}.")
    for method in _QUANTILE_METHODS:
        if method in dir(given):
            return "number", _distribution_quantile(name, given, getattr(given, method))
    if np.iterable(given) and not isinstance(given, str | bytes):
        return _read_listed(name, given)
    raise InputError(
        f'sensitivity, inputs: "{name}" is no chaospy or SciPy distribution, and no list of '
        "categories."
    )


def _read_groups(names: list[str], groups: Any) -> dict[str, str]:
    """Return the group of each input that the user has put in one."""
    place = "sensitivity, groups:"
    if not isinstance(groups, Mapping):
        raise InputError(f'{place} must map names to inputs, as in {{"g": ["x", "y"]}}.')
    group_of_input: dict[str, str] = {}
    for group, given in groups.items():
        grouped_names = list(given) if isinstance(given, Iterable) else []
        if not grouped_names or isinstance(given, str):
            raise InputError(f'{place} "{group}" must be a list of one or more inputs.')
        for name in grouped_names:
            if name not in names:
                raise InputError(f'{place} "{name}" is no input.{suggestion(str(name), names)}')
            if group_of_input.setdefault(name, str(group)) != str(group):
                raise InputError(f'{place} "{name}" is in two groups.')
    for name in names:
        if name in group_of_input.values() and name not in group_of_input:
            raise InputError(f'{place} "{name}" also names an input outside it.')
    return group_of_input


def _read_correlation(names: list[str], given: Any) -> Array:
    """Return the correlation matrix in the order of `names`, and exactly symmetric."""
    place = "sensitivity, correlation:"
    has_names = isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex)
    if has_names:
        if isinstance(given.index, pd.RangeIndex) and len(given) == len(given.columns):
            given = given.set_axis(given.columns)
        if not sorted(map(str, given.index)) == sorted(map(str, given.columns)) == sorted(names):
            raise InputError(f"{place} its rows and columns must be named {', '.join(names)}.")
        given = given.loc[names, names]
    if cause := matrix_mistake(given, names, allow_singular=False):
        raise InputError(f"{place} {cause}")
    matrix = np.array(given, dtype=float)
    return np.where(np.abs(matrix) < _NO_CORRELATION, 0, (matrix + matrix.T) / 2)


def read_space(inputs: Any, groups: Any, correlation: Any) -> InputSpace:
    """Return the space that these arguments of `robust.sensitivity` describe.

    The mistakes in all three are raised together, as one `InputError`.
    """
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError(
            'sensitivity, inputs: must map names to distributions, as in {"x": chaospy.Normal()}.'
        )
    names = [str(name) for name in inputs]
    findings = Findings()

    group_of_input = {}
    if groups is not None:
        with findings.collect():
            group_of_input = _read_groups(names, groups)
    matrix = None
    if correlation is not None:
        with findings.collect():
            matrix = _read_correlation(names, correlation)
    factors = []
    for name, given in inputs.items():
        with findings.collect():
            input_type, quantile = _read_input(name, given)
            group = group_of_input.get(name, str(name))
            factors.append(Factor(name, group, input_type, quantile))
    findings.raise_mistakes()
    return InputSpace(factors, matrix)
