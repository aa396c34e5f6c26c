"""Any solver that Pyomo knows. It gets the whole program anew each time, and no start."""

import logging
import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from robust.lp.matrices import Answer, Matrices, Request, Status

# Pyomo has no common name for the gap and the time limit.
_OPTIONS = {
    "cbc": ("ratioGap", "sec"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}
_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "feasible": "time-limit",
    "maxTimeLimit": "time-limit",
    "intermediateNonInteger": "time-limit",
    "infeasible": "infeasible",
}


def is_available(name: str) -> bool:
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))


def _side(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _model(lp: Matrices) -> Any:
    model, matrix = pyo.ConcreteModel(), lp.by_row()
    model.x = x = pyo.Var(
        range(len(lp.costs)),
        bounds=lambda _, at: (_side(lp.lower[at]), _side(lp.upper[at])),
        within=lambda _, at: pyo.Integers if lp.is_integer[at] else pyo.Reals,
    )
    model.rows = pyo.Constraint(range(len(lp.row_lower)))
    for row, (first, after) in enumerate(pairwise(matrix.indptr)):
        lower, upper = _side(lp.row_lower[row]), _side(lp.row_upper[row])
        if after > first and (lower, upper) != (None, None):
            pairs = zip(matrix.data[first:after], matrix.indices[first:after], strict=True)
            model.rows[row] = (lower, sum(float(a) * x[int(at)] for a, at in pairs), upper)
    model.cost = pyo.Objective(expr=sum(float(c) * x[at] for at, c in enumerate(lp.costs)))
    if not lp.is_integer.any():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


class OtherSolver:
    def __init__(self, name: str) -> None:
        self._name = name

    def basis(self) -> None:
        """It keeps none."""

    def restart(self, basis: Any) -> None:
        """It always does."""

    def solve(self, lp: Matrices, request: Request) -> Answer:
        model, options = _model(lp), {}
        for gap, time_limit in (names for key, names in _OPTIONS.items() if key in self._name):
            options = {gap: request.gap} if lp.is_integer.any() else {}
            if math.isfinite(request.time_limit_s):
                options[time_limit] = math.ceil(request.time_limit_s)
        result = pyo.SolverFactory(self._name).solve(model, options=options, load_solutions=False)
        ending = str(result.solver.termination_condition)
        status = _STATUS.get(ending, "failed")
        usable = status == "optimal" or (status == "time-limit" and lp.is_integer.any())
        if not usable or ending == "intermediateNonInteger" or not len(result.solution):
            return Answer("failed" if status == "optimal" else status)
        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            model.solutions.load_from(result)
        values = np.clip([one.value or 0.0 for one in model.x.values()], lp.lower, lp.upper)
        objective = float(lp.costs @ values)
        if lp.is_integer.any():
            # Not every interface passes the bound on truly, so no more is claimed than was asked.
            asked = request.gap if options else 1e-4
            bound = objective - asked * abs(objective) if status == "optimal" else -np.inf
            return Answer(status, values, bound + lp.offset)
        duals = np.zeros(len(lp.row_lower))
        for row, constraint in model.rows.items():
            duals[row] = model.dual[constraint]
        return Answer(status, values, objective + lp.offset, duals)
