"""The cuts of Benders decomposition, and the unit of money in which a master problem counts.

Benders decomposition (Benders 1962) splits a choice from its consequences. A small *master problem*
holds the decision x, such as a plant's sizes, and one variable for the running cost of each member
(one draw of the uncertain inputs). A *subproblem* is the linear program that operates one member
under a given x.

Where x enters a subproblem only through bounds and right-hand sides, the least running cost is a
convex function of x, and the duals of one solve give its slopes there (`Solution.slope`). A convex
function lies above each of its tangents. So the tangent, called a *cut*, becomes a row of the
master that is valid for every x:

    running cost >= intercept + slopes @ x

The master thus never overstates a cost, and its optimum is a bound on the true optimum. The
master's decision is tried in the subproblems. That gives the decision's true value, and new cuts
that are exact at that decision. The rounds end when the bound and the best decision tried are close
enough. Members are solved one at a time, so a round's work grows only in proportion to their
number.

Without damping, the master's decision jumps to regions that have no cuts yet. Each planning problem
damps these jumps in a way that suits its decision, and therefore has its own loop. The problem
`sizing` uses a level method, `seasonal` uses a trust region, and `shifting` takes its cuts halfway
between the master's decision and the best decision so far.
"""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from samplers.core.arrays import Array

if TYPE_CHECKING:  # A cut alone needs no Pyomo, which takes long to import.
    from robust.lp.program import Program


class Cut(NamedTuple):
    """A plane `intercept + slopes @ x` that lies below a convex cost of the decision x."""

    intercept: float  # the plane's height at x = 0, in the unit of the cost
    slopes: Array  # by entry of x, in the unit of the cost per unit of that entry

    @classmethod
    def tangent(cls, point: Array, cost: float, slopes: Array) -> Self:
        """Return the cut that has this cost and these slopes at the decision `point`."""
        return cls(cost - float(slopes @ point), slopes)

    def in_units_of(self, scale: float) -> "Cut":
        """Return the same cut for a cost that is counted in multiples of `scale`."""
        return Cut(self.intercept / scale, self.slopes / scale)


def money_scale_EUR(costs_EUR: ArrayLike) -> float:
    """Return a unit of money in which these costs are about 1. It is at least 1 EUR.

    A solver's tolerances are absolute, about 1e-7. A row of some 1e8 EUR cannot be met that closely
    in double precision, and its slopes dwarf the 1 of the cost variable. If money is counted in
    multiples of a typical cost, the rows are near 1 and the tolerances become shares of that cost,
    whatever the plant's size.
    """
    return max(float(np.abs(costs_EUR).mean()), 1.0)


def add_cuts(
    master: "Program",
    *,
    cost_columns: ArrayLike,
    decision_columns: ArrayLike,
    intercepts: ArrayLike,
    slopes: ArrayLike,
) -> None:
    """Add the row `cost >= intercept + slopes @ x` to a master problem for each cut, in order.

    Args:
        master: The master problem, whose `places` gives the columns of its variables.
        cost_columns: The column of the cost variable that each cut bounds, indexed by [cut].
        decision_columns: The columns of the decision x, indexed by [entry of x].
        intercepts: The height of each cut at x = 0, indexed by [cut].
        slopes: The slopes, indexed by [cut, entry of x].
    """
    cost_columns = np.asarray(cost_columns)
    cut_count = len(cost_columns)
    if cut_count == 0:
        return

    # With all variables on the left, a row reads: cost - slopes @ x >= intercept.
    nonzero_slopes = sparse.coo_array(np.asarray(slopes))
    rows = np.r_[np.arange(cut_count), nonzero_slopes.row]
    columns = np.r_[cost_columns, np.asarray(decision_columns)[nonzero_slopes.col]]
    entries = np.r_[np.ones(cut_count), -nonzero_slopes.data]
    matrix = sparse.coo_array(
        (entries, (rows.astype(np.int32), columns.astype(np.int32))),  # as HiGHS takes them
        shape=(cut_count, master.column_count),
    )
    master.add_rows(matrix, lower=intercepts)
