"""A basis of HiGHS as plain data, so that a task can hand it to others."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

PlainBasis = tuple[NDArray[np.int8], NDArray[np.int8]]  # of the columns and the rows


def plain_basis(basis: Any) -> PlainBasis | None:
    """From `Program.basis`, which with another solver is None."""
    if basis is None or not basis.valid:
        return None
    columns, rows = (
        np.fromiter(map(int, one), np.int8) for one in (basis.col_status, basis.row_status)
    )
    return columns, rows


def basis_from(plain: PlainBasis | None) -> Any:
    """For `Program.restart`."""
    if plain is None:
        return None
    statuses = {int(one): one for one in highspy.HighsBasisStatus.__members__.values()}
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = ([statuses[n] for n in one.tolist()] for one in plain)
    basis.valid, basis.alien = True, False
    return basis
