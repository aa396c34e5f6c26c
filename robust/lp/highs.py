"""The solver HiGHS, with warm starts for linear programs.

The simplex method ends at a basis, the choice of the bounds and rows that are binding. After a
small change of the data, the new optimum is as a rule only a few pivots from that basis, while a
cold start takes about as many pivots as there are rows. So one instance of HiGHS is kept, and is
told only which numbers have changed since the last solve. HiGHS then continues from its last basis.

The drawback is that, among equally good solutions, the one returned depends on the earlier solves.
`restart` removes that dependence. A mixed-integer program (MILP) is always solved by a new
instance.
"""

from typing import Any

import highspy
import numpy as np

from robust.lp.matrices import Answer, Matrices, Request, Status
from samplers.core.arrays import Array

_STATUS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time-limit",
    highspy.HighsModelStatus.kSolutionLimit: "time-limit",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}
# Each changed matrix entry takes one call to HiGHS. If more entries than this have changed, passing
# the whole model again is quicker. The threshold is a tuning choice.
_MAX_SINGLE_CHANGES = 200
# HiGHS's codes for the format of the matrix and for the sense of the objective.
_BY_ROW = 2
_MINIMISE = 1


def _new_instance(lp: Matrices) -> Any:
    """Return a silent instance of HiGHS that holds this program."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")  # the cores are used for parallel tasks instead
    matrix = lp.by_row()
    status = highs.passModel(
        len(lp.costs),
        len(lp.row_lower),
        matrix.nnz,
        _BY_ROW,
        _MINIMISE,
        lp.offset,
        lp.costs,
        lp.lower,
        lp.upper,
        lp.row_lower,
        lp.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        lp.is_integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model, as it does for numbers beyond 1e15")
    return highs


def _run(highs: Any, request: Request) -> Status:
    for name, value in request.options.items():
        highs.setOptionValue(name, value)
    # HiGHS counts its time limit over all solves of an instance, so the time used so far is added.
    highs.setOptionValue("time_limit", highs.getRunTime() + request.time_limit_s)
    highs.run()
    return _STATUS.get(highs.getModelStatus(), "failed")


def _solve_integer(lp: Matrices, request: Request) -> Answer:
    """Solve a MILP with a new instance, from the entries of `request.start` that are not NaN."""
    highs = _new_instance(lp)
    highs.setOptionValue("mip_rel_gap", request.gap)
    if request.start is not None:
        known_columns = np.flatnonzero(~np.isnan(request.start)).astype(np.int32)
        highs.setSolution(len(known_columns), known_columns, request.start[known_columns])
    status = _run(highs, request)
    info = highs.getInfo()
    is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if is_feasible else None
    return Answer(status, values, info.mip_dual_bound)


def _update_columns(highs: Any, old: Matrices, new: Matrices) -> None:
    """Pass on the objective's offset, and the costs and bounds that have changed."""
    highs.changeObjectiveOffset(new.offset)
    columns = np.flatnonzero(new.costs != old.costs)
    if len(columns):
        highs.changeColsCost(len(columns), columns, new.costs[columns])
    columns = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
    if len(columns):
        highs.changeColsBounds(len(columns), columns, new.lower[columns], new.upper[columns])


def _update_rows(highs: Any, old: Matrices, new: Matrices) -> None:
    """Pass on the bounds of rows that have changed, and the rows that were appended."""
    old_count = len(old.row_lower)
    lower = new.row_lower
    upper = new.row_upper
    has_changed = (lower[:old_count] != old.row_lower) | (upper[:old_count] != old.row_upper)
    rows = np.flatnonzero(has_changed)
    if len(rows):
        highs.changeRowsBounds(len(rows), rows, lower[rows], upper[rows])
    if len(lower) > old_count:
        appended = new.by_row()[old_count:]
        highs.addRows(
            len(lower) - old_count,
            lower[old_count:],
            upper[old_count:],
            appended.nnz,
            appended.indptr[:-1],
            appended.indices,
            appended.data,
        )


class Highs:
    """A solver for a series of programs of one shape, each of which starts where the last ended.

    From one LP to the next any number may change, and rows may be appended. The number of columns,
    and the row and column of each earlier matrix entry, must stay the same, unless `restart` is
    called in between.
    """

    def __init__(self) -> None:
        self._highs: Any = None
        self._last_lp: Matrices | None = None  # the one that `_highs` holds
        self._start_basis: Any = None

    def basis(self) -> Any:
        """Return the basis at which the last LP ended, for a later `restart`."""
        return self._highs.getBasis()

    def restart(self, basis: Any) -> None:
        """Forget the earlier solves. The next starts from this basis, or from scratch if None."""
        self._last_lp = None
        self._start_basis = basis

    def duals_for(self, costs: Array) -> Array:
        """Return the rows' duals that the last LP's basis has under other costs of the columns."""
        _, basic = self._highs.getBasicVariables()  # a row's own slack has a negative number
        basic_costs = np.where(basic >= 0, costs[np.maximum(basic, 0)], 0.0)
        status, duals = self._highs.getBasisTransposeSolve(basic_costs)
        if status == highspy.HighsStatus.kError:
            raise ValueError("only a solved LP has duals")
        return np.asarray(duals)

    def _reload(self, lp: Matrices, basis: Any) -> None:
        self._highs = _new_instance(lp)
        if basis is not None and basis.valid:
            # If rows were added since the basis was taken, HiGHS refuses it and starts from
            # scratch.
            self._highs.setBasis(basis)

    def _update(self, lp: Matrices) -> None:
        """Make HiGHS hold this program, with as few changes as it takes."""
        last_lp = self._last_lp
        self._last_lp = lp
        if last_lp is None:
            self._reload(lp, self._start_basis)
            return
        changed_entries = np.flatnonzero(lp.entries[: len(last_lp.entries)] != last_lp.entries)
        if len(changed_entries) > _MAX_SINGLE_CHANGES:
            self._reload(lp, self._highs.getBasis())
            return
        for entry in changed_entries:
            self._highs.changeCoeff(lp.rows[entry], lp.columns[entry], lp.entries[entry])
        _update_columns(self._highs, last_lp, lp)
        _update_rows(self._highs, last_lp, lp)

    def solve(self, lp: Matrices, request: Request) -> Answer:
        """Solve an LP from the last basis, or a MILP from scratch.

        An LP that fails or seems infeasible is solved once more from scratch.
        """
        if lp.is_integer.any():
            return _solve_integer(lp, request)
        self._update(lp)
        status = _run(self._highs, request)
        if status in ("failed", "infeasible"):
            self._highs = _new_instance(lp)  # an old basis can be numerically bad for new data
            status = _run(self._highs, request)
        if status != "optimal":
            return Answer(status)
        solution = self._highs.getSolution()
        return Answer(
            status,
            values=np.array(solution.col_value),
            bound=self._highs.getObjectiveValue(),
            duals=np.array(solution.row_dual),
        )
