"""A linear program in plain numbers, what a solver is asked, and what it answers."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from samplers.core.arrays import Array

# How a solve ended. With `time-limit` there may be a solution. With `infeasible` or `failed` there
# is none.
Status: TypeAlias = Literal["optimal", "time-limit", "infeasible", "failed"]


class Matrices(NamedTuple):
    """A linear or mixed-integer program in the variables x, whose objective is always minimised.

    It reads: minimise `costs @ x + offset` such that `lower <= x <= upper` and
    `row_lower <= A @ x <= row_upper`. A bound that does not apply is infinite. The sparse matrix A
    is given entry by entry, in `rows`, `columns` and `entries`.
    """

    costs: Array  # by column
    offset: float
    lower: Array  # by column
    upper: Array
    rows: NDArray[np.int32]  # the row of each entry; `Program` gives them in rising order
    columns: NDArray[np.int32]  # the column of each entry
    entries: Array  # the value of each entry
    row_lower: Array  # by row
    row_upper: Array
    is_integer: NDArray[np.bool_]  # by column

    def by_row(self) -> sparse.csr_array:
        """Return the matrix A in compressed rows. Entries in the same place add up."""
        shape = (len(self.row_lower), len(self.costs))
        return sparse.csr_array((self.entries, (self.rows, self.columns)), shape)


class Request(NamedTuple):
    """The settings of one solve."""

    gap: float  # the relative optimality gap at which a MILP counts as solved
    time_limit_s: float
    start: Array | None  # values for a MILP to start from, by column; NaN where unknown
    options: dict[str, Any]  # for HiGHS, under its own names


class Answer(NamedTuple):
    """The result of one solve."""

    status: Status
    values: Array | None = None  # by column, if a solution was found
    bound: float = -np.inf  # no solution has a lower objective
    duals: Array | None = None  # by row; a MILP has none
