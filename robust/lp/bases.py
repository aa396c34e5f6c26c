"""A simplex basis of HiGHS as plain data, so that one task can hand a warm start to others.

A basis says of each column and row whether it is basic or rests on one of its bounds. A solve that
starts from the basis of a similar program is much quicker. Tasks run in separate processes, so the
basis travels between them as arrays.
"""

from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

PlainBasis = tuple[NDArray[np.int8], NDArray[np.int8]]  # the status codes of columns, and of rows


def _status_codes(statuses: Iterable[Any]) -> NDArray[np.int8]:
    return np.fromiter(map(int, statuses), np.int8)


def plain_basis(basis: Any) -> PlainBasis | None:
    """Return the result of `Program.basis` as arrays, or None if it is not a valid basis.

    Solvers other than HiGHS never have a basis.
    """
    if basis is None or not basis.valid:
        return None
    return _status_codes(basis.col_status), _status_codes(basis.row_status)


def basis_from(plain: PlainBasis | None) -> Any:
    """Return the result of `plain_basis` as a basis that `Program.restart` takes."""
    if plain is None:
        return None
    column_codes, row_codes = plain
    status_of = {int(status): status for status in highspy.HighsBasisStatus.__members__.values()}
    basis = highspy.HighsBasis()
    basis.col_status = [status_of[code] for code in column_codes.tolist()]
    basis.row_status = [status_of[code] for code in row_codes.tolist()]
    basis.valid = True
    basis.alien = False  # tells HiGHS that the basis is its own and needs no repair
    return basis
