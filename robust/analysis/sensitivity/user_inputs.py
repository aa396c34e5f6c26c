"""A user's distributions, groups and correlation, checked and put in the methods' terms."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import rv_discrete

from robust.analysis.sensitivity.space import Factor, Space, Type
from samplers.core.arrays import Array
from scenarios.core.errors import Findings, InputError, suggestion

Quantile = Callable[[Array], NDArray[Any]]
_ROUNDING = 1e-9
_MEASUREMENTS = 32  # a longer list of floats is a sample of a number, and no set of categories


def _numbers(name: str, distribution: Any) -> Quantile:
    invalid = (
        f'sensitivity, inputs: "{name}" is no valid distribution of one number. Check its '
        "parameters; for inputs that depend on each other, use `correlation`."
    )
    inverse = next(
        getattr(distribution, n) for n in ("inv", "ppf", "icdf") if n in dir(distribution)
    )

    def quantile(probability: Array) -> NDArray[Any]:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(inverse(probability), dtype=float)
        except (TypeError, ValueError, AssertionError, AttributeError) as error:
            raise InputError(f"{invalid} ({error})") from None
        if values.shape != probability.shape or not np.isfinite(values).all():
            raise InputError(invalid)
        # chaospy smears a whole number over the half on either side, and rounds only in `sample`.
        if getattr(distribution, "interpret_as_integer", False):
            return values.round().astype(np.int64)
        is_discrete = isinstance(getattr(distribution, "dist", distribution), rv_discrete)
        return values.astype(np.int64) if is_discrete and not (values % 1).any() else values

    if hasattr(distribution, "inv") and (isinstance(distribution, type) or len(distribution) != 1):
        raise InputError(invalid)
    if (np.diff(quantile(np.linspace(0.1, 0.9, 7))) < 0).any():
        raise InputError(invalid)
    return quantile


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _listed(name: str, given: Any) -> tuple[Type, Quantile]:
    place = f'sensitivity, inputs: "{name}"'
    values = sorted(given, key=repr) if isinstance(given, set | frozenset) else list(given)
    if not values or not all(np.isscalar(value) and pd.notna(value) for value in values):
        raise InputError(f"{place} needs categories that are texts, numbers or truth values.")
    type_: Type = "category"
    if isinstance(given, Mapping):
        weights = list(given.values())
        if not all(_is_number(w) and 0 <= w < np.inf for w in weights) or not sum(weights):
            raise InputError(f"{place} needs a weight of 0 or more for each category, not all 0.")
    elif len(values) == 2 and all(map(_is_number, values)):
        low, high = values
        raise InputError(
            f"{place} could be a range or two categories. Write chaospy.Uniform({low}, {high}) "
            f"for the range, or {{{low}: 0.5, {high}: 0.5}} for the categories."
        )
    else:
        weights = [1] * len(values)
        if len(values) > _MEASUREMENTS and all(isinstance(v, float | np.floating) for v in values):
            type_, values = "number", sorted(values)
    edges, levels = np.cumsum(weights)[:-1] / sum(weights), pd.Series(values).to_numpy()
    return type_, lambda probability: levels[np.searchsorted(edges, probability, side="right")]


def _read(name: Any, given: Any) -> tuple[Type, Quantile]:
    if not isinstance(name, str):
        raise InputError(f"sensitivity, inputs: a name must be text, not {name!r}.")
    if any(method in dir(given) for method in ("inv", "ppf", "icdf")):
        return "number", _numbers(name, given)
    if np.iterable(given) and not isinstance(given, str | bytes):
        return _listed(name, given)
    raise InputError(
        f'sensitivity, inputs: "{name}" is no chaospy or SciPy distribution, and no list of '
        "categories."
    )


def _group_of(names: list[str], groups: Any) -> dict[str, str]:
    if not isinstance(groups, Mapping):
        raise InputError('sensitivity, groups: must map names to inputs, as in {"g": ["x", "y"]}.')
    label: dict[str, str] = {}
    for group, members in groups.items():
        listed = list(members) if isinstance(members, Iterable) else []
        if not listed or isinstance(members, str):
            raise InputError(
                f'sensitivity, groups: "{group}" must be a list of one or more inputs.'
            )
        for name in listed:
            if name not in names:
                near = suggestion(str(name), map(str, names))
                raise InputError(f'sensitivity, groups: "{name}" is no input.{near}')
            if label.setdefault(name, str(group)) != str(group):
                raise InputError(f'sensitivity, groups: "{name}" is in two groups.')
    if clashes := [name for name in names if name in label.values() and name not in label]:
        raise InputError(f'sensitivity, groups: "{clashes[0]}" also names an input outside it.')
    return label


def _matrix(names: list[str], given: Any) -> Array:
    place, size = "sensitivity, correlation:", len(names)
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        if isinstance(given.index, pd.RangeIndex) and len(given) == len(given.columns):
            given = given.set_axis(given.columns)
        if not sorted(map(str, given.index)) == sorted(map(str, given.columns)) == sorted(names):
            raise InputError(f"{place} its rows and columns must be named {', '.join(names)}.")
        given = given.loc[names, names]
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(f"{place} must be {size} by {size} numbers, in the order of the inputs.")
    if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
        raise InputError(f"{place} must be symmetric, with ones on the diagonal.")
    if np.linalg.eigvalsh(matrix).min() <= _ROUNDING:
        raise InputError(
            f"{place} must be positive definite. Its entries contradict each other, or make one "
            "input a function of the others; compute such an input in the model."
        )
    return np.where(np.abs(matrix) < _ROUNDING, 0, (matrix + matrix.T) / 2)


def read_space(inputs: Any, groups: Any, correlation: Any) -> Space:
    if not isinstance(inputs, Mapping) or not inputs:
        raise InputError(
            'sensitivity, inputs: must map names to distributions, as in {"x": chaospy.Normal()}.'
        )
    findings, names = Findings(), [str(name) for name in inputs]
    label, matrix, factors = {}, None, []
    with findings.collect():
        label = _group_of(names, {} if groups is None else groups)
    with findings.collect():
        matrix = None if correlation is None else _matrix(names, correlation)
    for name, given in inputs.items():
        with findings.collect():
            factors.append(Factor(name, label.get(name, str(name)), *_read(name, given)))
    findings.raise_mistakes()
    return Space(factors, matrix)
