"""More columns and rows for a program's matrices, given as arrays.

It is for the part of a model whose very shape changes from one solve to the next, such as a graph:
there Pyomo would take longer to build the model than HiGHS takes to solve it.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust.lp.matrices import Matrices

Places: TypeAlias = NDArray[np.intp]
Term: TypeAlias = tuple[ArrayLike, ArrayLike]  # numbers, and the columns that they multiply


class Extension:
    """All arguments of a call are broadcast against each other."""

    def __init__(self, base: Matrices) -> None:
        self._offset = base.offset
        self._parts: dict[str, list[Any]] = {
            name: [part] for name, part in base._asdict().items() if name != "offset"
        }
        self._columns, self._rows = len(base.costs), len(base.row_lower)

    def _add(self, **parts: ArrayLike) -> None:
        shape = np.broadcast(*parts.values()).shape
        for name, part in parts.items():
            self._parts[name].append(np.full(shape, part, self._parts[name][0].dtype).ravel())

    def columns(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: bool = False,
    ) -> Places:
        costs, first = np.zeros(shape), self._columns
        self._add(costs=costs, lower=lower, upper=upper, is_integer=integer)
        self._columns += costs.size
        return np.arange(first, self._columns).reshape(shape)

    def rows(self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Places:
        """One for each element. Sums over an axis are added to them by `put`."""
        shapes = [np.shape(part) for term in (*terms, (lower, upper)) for part in term]
        shape, first = np.broadcast_shapes(*shapes), self._rows
        self._add(row_lower=np.full(shape, lower), row_upper=upper)
        self._rows += int(np.prod(shape))
        rows = np.arange(first, self._rows).reshape(shape)
        for term in terms:
            self.put(rows, *term)
        return rows

    def equal(self, *terms: Term, to: ArrayLike = 0.0) -> Places:
        return self.rows(*terms, lower=to, upper=to)

    def put(self, rows: ArrayLike, numbers: ArrayLike, columns: ArrayLike) -> None:
        """Entries in the same place add up."""
        self._add(rows=rows, columns=columns, entries=numbers)

    def matrices(self) -> Matrices:
        self._parts = {name: [np.concatenate(parts)] for name, parts in self._parts.items()}
        return Matrices(offset=self._offset, **{name: one for name, (one,) in self._parts.items()})


def narrowed(lp: Matrices, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Matrices:
    at, lows, highs = np.asarray(columns), lp.lower.copy(), lp.upper.copy()
    lows[at], highs[at] = np.maximum(lows[at], lower), np.minimum(highs[at], upper)
    return lp._replace(lower=lows, upper=highs)


def relaxed(lp: Matrices) -> Matrices:
    return lp._replace(is_integer=np.zeros_like(lp.is_integer))
