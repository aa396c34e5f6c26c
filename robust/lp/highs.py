"""HiGHS, which is told only what has changed and so goes on from its last basis."""

from typing import Any

import highspy
import numpy as np

from robust.lp.matrices import Answer, Matrices, Request, Status

_STATUS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time-limit",
    highspy.HighsModelStatus.kSolutionLimit: "time-limit",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}
_MOST_SINGLE_CHANGES = 200  # of entries; more are quicker to pass as a new model
_BY_ROW, _MINIMISE = 2, 1


def _loaded(lp: Matrices) -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")  # the cores go to tasks
    matrix = lp.by_row()
    status = highs.passModel(
        *(len(lp.costs), len(lp.row_lower), matrix.nnz, _BY_ROW, _MINIMISE, lp.offset),
        *(lp.costs, lp.lower, lp.upper, lp.row_lower, lp.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, lp.is_integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model, as it does for numbers beyond 1e15")
    return highs


def _run(highs: Any, request: Request) -> Status:
    for name, value in request.options.items():
        highs.setOptionValue(name, value)
    # Its clock runs on from one solve to the next.
    highs.setOptionValue("time_limit", highs.getRunTime() + request.time_limit_s)
    highs.run()
    return _STATUS.get(highs.getModelStatus(), "failed")


def _solve_integer(lp: Matrices, request: Request) -> Answer:
    highs = _loaded(lp)
    highs.setOptionValue("mip_rel_gap", request.gap)
    if request.start is not None:
        known = np.flatnonzero(~np.isnan(request.start)).astype(np.int32)
        highs.setSolution(len(known), known, request.start[known])
    status, info = _run(highs, request), highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    return Answer(status, values, info.mip_dual_bound)


class Highs:
    def __init__(self) -> None:
        self._highs: Any = None
        self._last: Matrices | None = None
        self._basis: Any = None

    def basis(self) -> Any:
        return self._highs.getBasis()

    def restart(self, basis: Any) -> None:
        self._last, self._basis = None, basis

    def _update(self, lp: Matrices) -> None:
        highs, last, self._last = self._highs, self._last, lp
        kept = 0 if last is None else len(last.entries)
        changed = np.flatnonzero(lp.entries[:kept] != last.entries) if last else np.empty(0, int)
        if last is None or len(changed) > _MOST_SINGLE_CHANGES:
            basis = self._basis if last is None else highs.getBasis()
            self._highs = _loaded(lp)
            if basis is not None and basis.valid:
                self._highs.setBasis(basis)  # refused, and so left out, if rows were added since
            return
        for at in changed:
            highs.changeCoeff(lp.rows[at], lp.columns[at], lp.entries[at])
        highs.changeObjectiveOffset(lp.offset)
        if len(at := np.flatnonzero(lp.costs != last.costs)):
            highs.changeColsCost(len(at), at, lp.costs[at])
        if len(at := np.flatnonzero((lp.lower != last.lower) | (lp.upper != last.upper))):
            highs.changeColsBounds(len(at), at, lp.lower[at], lp.upper[at])
        old, lower, upper = len(last.row_lower), lp.row_lower, lp.row_upper
        at = np.flatnonzero((lower[:old] != last.row_lower) | (upper[:old] != last.row_upper))
        if len(at):
            highs.changeRowsBounds(len(at), at, lower[at], upper[at])
        if len(lower) > old:
            new = lp.by_row()[old:]
            sides = (len(lower) - old, lower[old:], upper[old:])
            highs.addRows(*sides, new.nnz, new.indptr[:-1], new.indices, new.data)

    def solve(self, lp: Matrices, request: Request) -> Answer:
        if lp.is_integer.any():
            return _solve_integer(lp, request)
        self._update(lp)
        if (status := _run(self._highs, request)) in ("failed", "infeasible"):
            self._highs = _loaded(lp)  # an old basis can be numerically bad for new data
            status = _run(self._highs, request)
        if status != "optimal":
            return Answer(status)
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Answer(status, np.array(found.col_value), objective, np.array(found.row_dual))
