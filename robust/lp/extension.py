"""More columns and rows for a program's matrices, given as arrays and not through Pyomo.

A column is a variable, and a row is a constraint. This module is for the part of a model whose
shape changes from one solve to the next, such as a graph. There Pyomo would take longer to build
the model than HiGHS takes to solve it.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust.lp.matrices import Matrices

Places: TypeAlias = NDArray[np.intp]  # the indices of some columns or rows, in any shape
Term: TypeAlias = tuple[ArrayLike, ArrayLike]  # coefficients, and the columns that they multiply


class Extension:
    """A linear program that grows by whole arrays of columns and rows.

    All arguments of a call are broadcast against each other. This adds three flows, and for each a
    row that keeps it below twice its size:

        flows = extension.columns(3)
        extension.rows((1, flows), (-2, sizes), upper=0)
    """

    def __init__(self, base: Matrices) -> None:
        self._offset = base.offset
        # For each array of `Matrices`, the chunks that `matrices` will join.
        self._chunks: dict[str, list[Any]] = {
            field: [array] for field, array in base._asdict().items() if field != "offset"
        }
        self._column_count = len(base.costs)
        self._row_count = len(base.row_lower)

    def _append(self, **arrays: ArrayLike) -> None:
        """Broadcast these arrays, and append each to the field of `Matrices` that it names."""
        shape = np.broadcast(*arrays.values()).shape
        for field, array in arrays.items():
            chunks = self._chunks[field]
            chunks.append(np.full(shape, array, chunks[0].dtype).ravel())

    def columns(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: bool = False,
    ) -> Places:
        """Add an array of variables that cost nothing, and return their columns in that shape."""
        costs = np.zeros(shape)
        self._append(costs=costs, lower=lower, upper=upper, is_integer=integer)
        first = self._column_count
        self._column_count += costs.size
        return np.arange(first, self._column_count).reshape(shape)

    def rows(self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Places:
        """Add `lower <= sum of terms <= upper` for each element, and return those rows.

        To sum over an axis within a row, add that term afterwards with `put`.
        """
        term_shapes = [np.shape(array) for term in terms for array in term]
        shape = np.broadcast_shapes(*term_shapes, np.shape(lower), np.shape(upper))
        self._append(row_lower=np.full(shape, lower), row_upper=upper)
        first = self._row_count
        self._row_count += int(np.prod(shape))
        rows = np.arange(first, self._row_count).reshape(shape)
        for coefficients, columns in terms:
            self.put(rows, coefficients, columns)
        return rows

    def equal(self, *terms: Term, to: ArrayLike = 0.0) -> Places:
        """Add the equation `sum of terms == to` for each element, and return those rows."""
        return self.rows(*terms, lower=to, upper=to)

    def put(self, rows: ArrayLike, numbers: ArrayLike, columns: ArrayLike) -> None:
        """Add the terms `numbers * columns` to existing rows. Entries in the same place add up."""
        self._append(rows=rows, columns=columns, entries=numbers)

    def matrices(self) -> Matrices:
        """Return the program with all that has been added so far."""
        arrays = {field: np.concatenate(chunks) for field, chunks in self._chunks.items()}
        self._chunks = {field: [array] for field, array in arrays.items()}  # saves joining again
        return Matrices(offset=self._offset, **arrays)


def with_bounds(lp: Matrices, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Matrices:
    """Return a copy of the program with these columns' bounds tightened. No bound is loosened."""
    columns = np.asarray(columns)
    new_lower = lp.lower.copy()
    new_upper = lp.upper.copy()
    new_lower[columns] = np.maximum(new_lower[columns], lower)
    new_upper[columns] = np.minimum(new_upper[columns], upper)
    return lp._replace(lower=new_lower, upper=new_upper)


def linear_relaxation(lp: Matrices) -> Matrices:
    """Return the program's linear relaxation, in which no variable needs to be an integer."""
    return lp._replace(is_integer=np.zeros_like(lp.is_integer))
