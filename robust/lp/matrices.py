"""A linear program in plain numbers, and what a solver answers. The objective is minimised."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array

# After `time-limit` there may be a solution; after the last two there is none.
Status: TypeAlias = Literal["optimal", "time-limit", "infeasible", "failed"]


class Matrices(NamedTuple):
    costs: Array
    offset: float
    lower: Array
    upper: Array
    rows: NDArray[np.int32]  # of each entry, rising
    columns: NDArray[np.int32]
    entries: Array
    row_lower: Array
    row_upper: Array
    is_integer: NDArray[np.bool_]

    def by_row(self) -> sparse.csr_array:
        shape = (len(self.row_lower), len(self.costs))
        return sparse.csr_array((self.entries, (self.rows, self.columns)), shape)


class Request(NamedTuple):
    gap: float
    time_limit_s: float
    start: Array | None  # values of the variables; NaN where unknown
    options: dict[str, Any]  # for HiGHS


class Answer(NamedTuple):
    status: Status
    values: Array | None = None
    bound: float = -np.inf
    duals: Array | None = None  # of an LP's rows
