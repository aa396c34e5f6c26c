"""Sensitivity of a user's own model."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from robust.analysis import sobol
from samplers.series import Array
from scenarios.errors import InputError, suggestion


def _quantiles(name: str, distribution: Any, probability: Array) -> Array:
    if hasattr(distribution, "inv"):
        values = distribution.inv(probability) if len(distribution) == 1 else np.nan
    elif hasattr(distribution, "ppf") or hasattr(distribution, "icdf"):
        values = (getattr(distribution, "ppf", None) or distribution.icdf)(probability)
    else:
        raise InputError(f'sensitivity, inputs: "{name}" is no chaospy or SciPy distribution.')
    if np.shape(values) != probability.shape or not np.isfinite(values).all():
        raise InputError(f'sensitivity, inputs: "{name}" is no valid distribution of one number.')
    return np.asarray(values)


def _group_labels(names: list[str], groups: Mapping[str, Sequence[str]]) -> list[str]:
    label: dict[str, str] = {}
    for group, members in groups.items():
        for name in members:
            if name not in names:
                raise InputError(
                    f'sensitivity, groups: "{name}" is no input.{suggestion(name, names)}'
                )
            if label.setdefault(name, group) != group:
                raise InputError(f'sensitivity, groups: "{name}" is in two groups.')
    if clashes := [name for name in names if name in groups and name not in label]:
        raise InputError(f'sensitivity, groups: "{clashes[0]}" also names an input outside it.')
    return [label.get(name, name) for name in names]


def _correlate(points: Array, correlation: ArrayLike, names: list[str], labels: list[str]) -> Array:
    """A Gaussian copula."""
    if isinstance(correlation, pd.DataFrame) and set(correlation.columns) == set(names):
        correlation = correlation.loc[names, names]
    matrix = np.asarray(correlation, dtype=float)
    if (
        matrix.shape != (len(names), len(names))
        or not np.allclose(matrix, matrix.T)
        or not np.allclose(np.diag(matrix), 1)
        or np.linalg.eigvalsh(matrix).min() <= 0
    ):
        raise InputError(
            f"sensitivity, correlation: must be {len(names)} by {len(names)}, symmetric and "
            "positive definite, with ones on the diagonal."
        )
    for row, column in np.argwhere(matrix != 0):
        if labels[row] != labels[column]:
            raise InputError(
                f'sensitivity, correlation: "{names[row]}" and "{names[column]}" are correlated, '
                "so they have no Sobol indices of their own. Put them in one group."
            )
    return np.asarray(ndtr(ndtri(points) @ np.linalg.cholesky(matrix).T))


def _outputs(returned: Any, samples: pd.DataFrame) -> Array:
    if isinstance(returned, pd.Series) and returned.index.sort_values().equals(samples.index):
        returned = returned.sort_index()
    outputs = np.asarray(returned, dtype=float)
    if outputs.shape not in ((len(samples),), (len(samples), 1)):
        raise InputError(f"sensitivity, model: returned {outputs.shape} for {len(samples)} rows.")
    if len(failed := np.flatnonzero(~np.isfinite(outputs))):
        raise InputError(
            f"sensitivity, model: {len(failed)} of {len(samples)} values are not finite, the first "
            f"for {samples.iloc[failed[0]].to_dict()}."
        )
    return outputs.ravel()


def sensitivity(
    model: Callable[[pd.DataFrame], Any],
    inputs: Mapping[str, Any],
    *,
    method: str = "sobol",
    samples: int = 1024,
    seed: int = 0,
    groups: Mapping[str, Sequence[str]] | None = None,
    correlation: ArrayLike | None = None,
) -> pd.DataFrame:
    """First-order and total Sobol indices with 95 % intervals, indexed by `input`.

    `model` takes a table with a column for each input and returns a value for each row; it gets
    `samples` * (groups + 2) rows. `inputs` are chaospy or SciPy distributions. An input in no group
    is a group of its own. `correlation` is that of a Gaussian copula, in the order of `inputs`, and
    may only join inputs of one group.
    """
    if method != "sobol":
        raise InputError(f'sensitivity, method: cannot be "{method}". Choose from: sobol.')
    if cause := sobol.samples_mistake(samples):
        raise InputError(f"sensitivity, samples: {cause}")
    if not inputs:
        raise InputError("sensitivity, inputs: is empty.")
    names = list(inputs)
    labels = _group_labels(names, groups or {})
    points = sobol.sample(labels, samples=samples, seed=seed)
    if correlation is not None:
        points = _correlate(points, correlation, names, labels)
    table = pd.DataFrame(
        {name: _quantiles(name, inputs[name], points[:, i]) for i, name in enumerate(names)}
    )
    indices = sobol.analyse(labels, _outputs(model(table.copy()), table), seed=seed)
    if indices.isna().all(axis=None):
        warnings.warn("The model's output is constant, so it has no indices.", stacklevel=2)
    return indices
