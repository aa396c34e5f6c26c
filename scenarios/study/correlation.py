"""How a study describes correlation, and the matrix over its inputs that follows."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from scenarios.core.errors import InputError, suggestion
from scenarios.core.schema import Number, Section

_ROUNDING = 1e-9


def matrix_mistake(rows: list[list[float]], names: Sequence[str]) -> str | None:
    if len(rows) != len(names) or any(len(row) != len(names) for row in rows):
        return f"matrix needs {len(names)} rows of {len(names)} numbers, one for each of `inputs`."
    matrix = np.array(rows).reshape(len(names), len(names))
    tests = {
        "is not between -1 and 1": np.abs(matrix) > 1 + _ROUNDING,
        "must be 1": np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING),
        "differs from its mirror image": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    for cause, wrong in tests.items():
        for row, column in np.argwhere(wrong):
            pair = f"{names[row]} and {names[column]}"
            return f"in matrix, the {matrix[row, column]:g} of {pair} {cause}."
    if len(names) and (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        return (
            "matrix is not a correlation matrix: its entries contradict each other (it is not "
            f"positive semi-definite; its least eigenvalue is {least:.3g}). Move them towards 0."
        )
    return None


class CorrelationSection(Section):
    neighbourhoods: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="Between the same input of any two consumers."
    )
    inputs: list[str] = Field([], description="Such as `u_wall` or `price_spread`.")
    matrix: list[list[Number]] = Field([], description="Between `inputs`, in their order.")

    @model_validator(mode="after")
    def _is_a_matrix(self) -> Self:
        if len(set(self.inputs)) < len(self.inputs):
            raise ValueError("inputs names one input twice.")
        if cause := matrix_mistake(self.matrix, self.inputs):
            raise ValueError(cause)
        return self

    def check_names(self, known: Sequence[str], place: str) -> None:
        if unknown := [name for name in self.inputs if name not in known]:
            raise InputError(
                *(
                    f'{place}.inputs: "{name}" is not an uncertain input.{suggestion(name, known)}'
                    for name in unknown
                )
            )

    def among(self, inputs: Sequence[UncertainInput]) -> Array | None:
        """An input that all consumers share has its correlation with the consumers' mean.

        So the whole is a correlation matrix whenever `matrix` is one.
        """
        names = np.array([item.parameter for item in inputs])
        between = (names[:, None] == names).astype(float)
        for first, row in zip(self.inputs, self.matrix, strict=True):
            for second, value in zip(self.inputs, row, strict=True):
                between[np.ix_(names == first, names == second)] = value
        places = np.array([item.neighbourhood or "" for item in inputs])
        own, count = places != "", max(len(set(places) - {""}), 1)
        where = np.where(places[:, None] == places, 1.0, self.neighbourhoods)
        where[own[:, None] != own] = np.sqrt((1 + (count - 1) * self.neighbourhoods) / count)
        matrix = between * where
        return matrix if np.count_nonzero(matrix) > len(inputs) else None
