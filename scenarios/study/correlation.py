"""A study's correlation section, and the check of every correlation matrix that a user gives.

An uncertain *input* is one *parameter*, such as `u_wall`, either of one consumer or shared by all.
The keys call a consumer a neighbourhood. The inputs are joined by a Gaussian copula: correlated
normal numbers are drawn, and each is mapped to its input's own distribution.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from scenarios.core.errors import InputError, suggestion
from scenarios.core.schema import ColumnName, Number, Section

# This tolerance accepts a matrix that was computed in single precision, or rounded to five
# decimals.
_ENTRY_TOLERANCE = 3e-5
_EIGENVALUE_TOLERANCE = 1e-9  # an eigenvalue this close to 0 counts as 0


def matrix_mistake(rows: Any, names: Sequence[str], *, allow_singular: bool) -> str | None:
    """Return why `rows` is no correlation matrix of the named inputs, or None if it is one.

    Args:
        rows: The matrix as the user gave it, in any form.
        names: The inputs, one or more, in the order of the rows.
        allow_singular: Whether an input may be fully determined by the others, as it is at a
            correlation of 1.
    """
    size = len(names)
    try:
        matrix = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        return f"matrix must be {size} by {size} numbers, in the order of `inputs`."
    return _entry_mistake(matrix, names) or _eigenvalue_mistake(matrix, allow_singular)


def _entry_mistake(matrix: Array, names: Sequence[str]) -> str | None:
    """Return what is wrong with the first entry that no correlation matrix could have."""
    excess_by_cause = {
        "must be 1: a correlation matrix has ones on the diagonal": np.diag(
            np.abs(np.diag(matrix) - 1)
        ),
        "is not between -1 and 1": np.abs(matrix) - 1,
        "differs from its mirror image": np.abs(matrix - matrix.T),
    }
    for cause, excess in excess_by_cause.items():
        wrong_entries = np.argwhere(excess > _ENTRY_TOLERANCE)
        if len(wrong_entries):
            row, column = wrong_entries[0]
            pair = f"{names[row]} and {names[column]}"
            return f"in matrix, the {matrix[row, column]:g} of {pair} {cause}."
    return None


def _eigenvalue_mistake(matrix: Array, allow_singular: bool) -> str | None:
    """Return a mistake if the entries contradict each other, or if the matrix is singular.

    A singular matrix is no mistake with `allow_singular`.
    """
    least_eigenvalue = np.linalg.eigvalsh(matrix)[0]
    if least_eigenvalue < -_EIGENVALUE_TOLERANCE:
        return (
            "matrix is not a correlation matrix: its entries contradict each other (it is not "
            f"positive semi-definite; its least eigenvalue is {least_eigenvalue:.3g}). Move them "
            "towards 0."
        )
    if least_eigenvalue <= _EIGENVALUE_TOLERANCE and not allow_singular:
        return (
            "matrix must be positive definite. Its entries make one input a function of the "
            "others; compute such an input in the model."
        )
    return None


class CorrelationSection(Section):
    """The correlations of a Gaussian copula: between parameters, and between consumers."""

    neighbourhoods: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="The correlation between any two consumers' values of the same parameter."
    )
    inputs: list[ColumnName] = Field(
        [],
        description="The names of the correlated parameters, such as `u_wall` or `price_spread`.",
    )
    matrix: list[list[Number]] = Field(
        [], description="The correlation matrix of `inputs`, in their order."
    )

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        if len(set(self.inputs)) < len(self.inputs):
            raise ValueError("inputs names one input twice.")
        if self.inputs or self.matrix:
            # A correlation of 1 is allowed, as a study file has no other way to tie one input to
            # another.
            cause = matrix_mistake(self.matrix, self.inputs, allow_singular=True)
            if cause:
                raise ValueError(cause)
        return self

    def check_names(self, known: Sequence[str], place: str) -> None:
        """Raise an `InputError` at `place` for each of `inputs` that is not a known parameter."""
        mistakes = [
            f'{place}.inputs: "{name}" is not an uncertain input.{suggestion(name, known)}'
            for name in self.inputs
            if name not in known
        ]
        if mistakes:
            raise InputError(*mistakes)

    def matrix_for(self, inputs: Sequence[UncertainInput]) -> Array | None:
        """Return the correlation matrix of all uncertain inputs, or None if they are independent.

        An entry is the correlation of the two parameters times that of their two consumers. Both
        factors are correlation matrices, and so their product, entry by entry, is one too.
        """
        matrix = self._between_parameters(inputs) * self._between_consumers(inputs)
        return matrix if np.count_nonzero(matrix) > len(inputs) else None

    def _between_parameters(self, inputs: Sequence[UncertainInput]) -> Array:
        """Return the correlation of the inputs' parameters, by [input, input]."""
        parameters = np.array([uncertain.parameter for uncertain in inputs])
        correlation: Array = (parameters[:, None] == parameters).astype(float)
        for first, row in zip(self.inputs, self.matrix, strict=True):
            for second, value in zip(self.inputs, row, strict=True):
                correlation[np.ix_(parameters == first, parameters == second)] = value
        return correlation

    def _between_consumers(self, inputs: Sequence[UncertainInput]) -> Array:
        """Return the correlation of the inputs' consumers, by [input, input].

        An input that all consumers share, such as a price, is treated like the mean of all
        consumers. For n consumers with the correlation r between any two, the correlation of one
        consumer with that mean is sqrt((1 + (n - 1) r) / n).
        """
        consumers = np.array([uncertain.neighbourhood or "" for uncertain in inputs])
        has_consumer = consumers != ""
        count = max(len(set(consumers) - {""}), 1)
        with_mean = np.sqrt((1 + (count - 1) * self.neighbourhoods) / count)

        correlation = np.where(consumers[:, None] == consumers, 1.0, self.neighbourhoods)
        correlation[has_consumer[:, None] != has_consumer] = with_mean
        return correlation
