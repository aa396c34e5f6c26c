"""An adapter for any solver that Pyomo knows, for studies that name a solver other than HiGHS.

The solver gets the whole program anew for each solve, without a warm start.
"""

import logging
import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from robust.lp.matrices import Answer, Matrices, Request, Status


class _OptionNames(NamedTuple):
    """A solver's own names for two options, for which Pyomo has no common names."""

    gap: str
    time_limit: str


# A key applies to every Pyomo solver name that contains it: "highs" also matches "appsi_highs".
_OPTION_NAMES = {
    "cbc": _OptionNames("ratioGap", "sec"),
    "cplex": _OptionNames("mip_tolerances_mipgap", "timelimit"),
    "glpk": _OptionNames("mipgap", "tmlim"),
    "gurobi": _OptionNames("MIPGap", "TimeLimit"),
    "highs": _OptionNames("mip_rel_gap", "time_limit"),
    "scip": _OptionNames("limits/gap", "limits/time"),
    "xpress": _OptionNames("miprelstop", "maxtime"),
}
_STATUS: dict[str, Status] = {  # by Pyomo's termination condition
    "optimal": "optimal",
    "feasible": "time-limit",
    "maxTimeLimit": "time-limit",
    "intermediateNonInteger": "time-limit",
    "infeasible": "infeasible",
}
# The gap that is assumed for a solver whose option for the gap is not listed above.
_USUAL_GAP = 1e-4


def is_available(name: str) -> bool:
    """Return whether Pyomo knows a solver of this name, and finds it installed."""
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))


def _pyomo_bound(bound: Any) -> float | None:
    return float(bound) if math.isfinite(bound) else None


def _pyomo_model(lp: Matrices) -> Any:
    """Return the program as a Pyomo model, without its offset and its empty or unbounded rows."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(
        range(len(lp.costs)),
        bounds=lambda _, column: (_pyomo_bound(lp.lower[column]), _pyomo_bound(lp.upper[column])),
        within=lambda _, column: pyo.Integers if lp.is_integer[column] else pyo.Reals,
    )

    matrix = lp.by_row()
    model.rows = pyo.Constraint(range(len(lp.row_lower)))
    for row, (start, stop) in enumerate(pairwise(matrix.indptr)):
        lower = _pyomo_bound(lp.row_lower[row])
        upper = _pyomo_bound(lp.row_upper[row])
        if stop > start and (lower, upper) != (None, None):
            terms = zip(matrix.data[start:stop], matrix.indices[start:stop], strict=True)
            body = sum(float(entry) * x[int(column)] for entry, column in terms)
            model.rows[row] = (lower, body, upper)

    total_cost = sum(float(cost) * x[column] for column, cost in enumerate(lp.costs))
    model.cost = pyo.Objective(expr=total_cost)
    if not lp.is_integer.any():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


class OtherSolver:
    """A solver that is reached through Pyomo by its name, with the same methods as `Highs`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def basis(self) -> None:
        """Return None: this solver keeps no basis."""

    def restart(self, basis: Any) -> None:
        """Do nothing: this solver starts from scratch every time."""

    def _options(self, request: Request, *, is_milp: bool) -> dict[str, float]:
        """Return the gap and the time limit under this solver's names, if those are known."""
        matches = [names for solver, names in _OPTION_NAMES.items() if solver in self._name]
        if not matches:
            return {}
        names = matches[-1]
        options = {names.gap: request.gap} if is_milp else {}
        if math.isfinite(request.time_limit_s):
            options[names.time_limit] = math.ceil(request.time_limit_s)
        return options

    def solve(self, lp: Matrices, request: Request) -> Answer:
        """Solve an LP or a MILP from scratch. The request's `start` and `options` are not used."""
        is_milp = bool(lp.is_integer.any())
        model = _pyomo_model(lp)
        options = self._options(request, is_milp=is_milp)
        result = pyo.SolverFactory(self._name).solve(model, options=options, load_solutions=False)

        termination = str(result.solver.termination_condition)
        status = _STATUS.get(termination, "failed")
        is_usable = status == "optimal" or (status == "time-limit" and is_milp)
        if not is_usable or termination == "intermediateNonInteger" or not len(result.solution):
            return Answer("failed" if status == "optimal" else status)

        with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
            model.solutions.load_from(result)
        # A variable that the solver never saw has no value.
        raw_values = [variable.value or 0.0 for variable in model.x.values()]
        values = np.clip(raw_values, lp.lower, lp.upper)
        objective = float(lp.costs @ values)
        if is_milp:
            # Not every Pyomo interface reports the solver's bound correctly. So the bound is
            # derived from the gap that was requested, which an optimal solve has reached.
            gap = request.gap if options else _USUAL_GAP
            bound = objective - gap * abs(objective) if status == "optimal" else -np.inf
            return Answer(status, values, bound + lp.offset)

        duals = np.zeros(len(lp.row_lower))
        for row, constraint in model.rows.items():
            duals[row] = model.dual[constraint]
        return Answer(status, values, objective + lp.offset, duals)
