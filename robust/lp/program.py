"""A linear Pyomo model that is translated once, and then solved for many values of its parameters.

Pyomo's own persistent interfaces walk the expression of every number that may have changed, which
takes longer than a warm solve. Here all of them follow from the parameters in a few array steps.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from robust.lp.highs import Highs
from robust.lp.matrices import Answer, Matrices, Request, Status
from robust.lp.other_solvers import OtherSolver
from robust.lp.terms import Expander, Rows
from samplers.core.arrays import Array
from scenarios.study.planning import HIGHS


def relative_gap(objective: float, bound: float) -> float:
    """As solvers have it: over the objective, or over 1 if that is smaller."""
    return abs(objective - bound) / max(abs(objective), 1.0)


def _parts(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]


def _shaped(component: Any, values: NDArray[Any]) -> NDArray[Any]:
    """By the component's index sets, if it has all their combinations."""
    if not component.is_indexed():
        return values.reshape(())
    sets = list(component.index_set().subsets())
    shape = [len(one) for one in sets] if all(one.isfinite() for one in sets) else []
    return values.reshape(shape) if shape and np.prod(shape) == values.size else values


class Program:
    """Arrays have the shape and order of a component's index sets. The model itself is not changed,
    and changes to it are not seen."""

    def __init__(self, model: Any, solver: str = HIGHS) -> None:
        self.model = model
        variables = list(model.component_data_objects(pyo.Var))
        mutable = [one for one in model.component_objects(pyo.Param) if one.mutable]
        parameters = [part for one in mutable for part in _parts(one)]
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        self._expander = expander = Expander(variables, parameters)
        self._row_of = {id(one): at for at, one in enumerate(constraints)}
        self._parameters = np.array([*(one(exception=False) for one in parameters), 1], float)
        self._sign = 1.0 if objective.is_minimizing() else -1.0
        self._objective = Rows(expander, [objective.expr])

        def sides(items: list[Any], missing: float) -> Rows:
            return Rows(expander, (missing if item is None else item for item in items))

        parts = [one.to_bounded_expression() for one in constraints]
        self._rows = Rows(expander, (part[1] for part in parts))
        self._row_lower = sides([part[0] for part in parts], -np.inf).constants
        self._row_upper = sides([part[2] for part in parts], np.inf).constants
        # A domain's own limit is kept apart, as Pyomo would join it to a parameter with a max().
        self._lower = sides([v.value if v.fixed else v._lb for v in variables], -np.inf).constants
        self._upper = sides([v.value if v.fixed else v._ub for v in variables], np.inf).constants
        domains = np.array([one.domain.bounds() for one in variables], float).reshape(-1, 2).T
        self._domains = np.where(np.isnan(domains), [[-np.inf], [np.inf]], domains)
        self._narrowed = self._domains.copy()
        self._is_integer = np.array([one.is_integer() for one in variables], bool)
        self._added: list[tuple[sparse.coo_array, Array, Array]] = []
        self._known: dict[int, tuple[Any, Any]] = {}
        self._solver = Highs() if solver == HIGHS else OtherSolver(solver)

    def places(self, component: Any) -> NDArray[np.intp]:
        """A variable's columns, a constraint's rows, or a parameter's positions."""
        if id(component) not in self._known:
            expander = self._expander
            by_type = {pyo.Var: expander.columns, pyo.Param: expander.positions}
            table = by_type.get(component.ctype, self._row_of)
            found = np.array([table[id(one)] for one in _parts(component)], np.intp)
            self._known[id(component)] = (component, _shaped(component, found))
        return self._known[id(component)][1]  # type: ignore[no-any-return]

    def set(self, parameter: Any, values: ArrayLike) -> None:
        self._parameters[self.places(parameter)] = values

    def narrow(self, variable: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        """Bounds besides the model's, in place of earlier ones. Without any, those are lifted."""
        at = self.places(variable)
        self._narrowed[0, at] = np.maximum(self._domains[0, at], lower)
        self._narrowed[1, at] = np.minimum(self._domains[1, at], upper)

    def add_rows(self, matrix: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        """Cuts, as a matrix over the columns that `places` gives. They stay."""
        rows = sparse.csr_array(matrix).tocoo()
        self._added.append((rows, np.full(rows.shape[0], lower), np.full(rows.shape[0], upper)))

    @property
    def column_count(self) -> int:
        return len(self._is_integer)

    def basis(self) -> Any:
        return self._solver.basis()

    def restart(self, basis: Any = None) -> None:
        """Forget earlier solves, on which the choice among equally good solutions depends."""
        self._solver.restart(basis)

    def matrices(self, *, relaxed: bool = False) -> Matrices:
        """The program in numbers, for the parameters as they are set."""
        given, body, objective = self._parameters, self._rows, self._objective
        if np.isnan(given).any():
            raise ValueError("a parameter of the model has no value")
        costs = np.bincount(objective.columns, objective.entries.at(given), self.column_count)
        constants = body.constants.at(given)
        sides = (self._row_lower.at(given) - constants, self._row_upper.at(given) - constants)
        parts, count = [(body.rows, body.columns, body.entries.at(given), *sides)], body.count
        for added, lower, upper in self._added:
            parts.append((added.row + count, added.col, added.data, lower, upper))
            count += len(lower)
        rows, columns, entries, row_lower, row_upper = map(np.concatenate, zip(*parts, strict=True))
        return Matrices(
            np.asarray(self._sign * costs, float),
            self._sign * objective.constants.at(given)[0],
            np.maximum(self._lower.at(given), self._narrowed[0]),
            np.minimum(self._upper.at(given), self._narrowed[1]),
            *(rows, columns, entries, row_lower, row_upper),
            self._is_integer & (not relaxed),
        )

    def solve(
        self,
        *,
        relaxed: bool = False,
        gap: float = 1e-6,
        time_limit_s: float = np.inf,
        start: list[tuple[Any, ArrayLike]] | None = None,
        **highs_options: Any,
    ) -> "Solution":
        """`start` pairs variables with values, for a MILP; HiGHS works out the rest."""
        known = np.full(self.column_count, np.nan)
        for variable, values in start or ():
            known[self.places(variable)] = values
        lp = self.matrices(relaxed=relaxed)
        request = Request(gap, max(time_limit_s, 0.0), known if start else None, highs_options)
        return Solution(self, lp, self._parameters.copy(), self._solver.solve(lp, request))

    def _expressions(self, component: Any) -> Rows:
        if id(component) not in self._known:
            self._known[id(component)] = (component, Rows(self._expander, _parts(component)))
        return self._known[id(component)][1]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Solution:
    """It stays valid when its program is changed or solved again."""

    _program: Program
    _lp: Matrices
    _parameters: Array
    _answer: Answer

    @property
    def status(self) -> Status:
        return self._answer.status

    @property
    def found(self) -> bool:
        return self._answer.values is not None

    @property
    def _values(self) -> Array:
        if self._answer.values is None:
            raise ValueError(f"there is no solution: {self.status}")
        return self._answer.values

    @property
    def objective(self) -> float:
        return self._program._sign * float(self._lp.costs @ self._values + self._lp.offset)

    @property
    def bound(self) -> float:
        """No solution is better."""
        return self._program._sign * self._answer.bound

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def __getitem__(self, component: Any) -> Array:
        """The values of a variable or of a named expression."""
        if component.ctype is pyo.Var:
            return np.asarray(self._values[self._program.places(component)])
        rows = self._program._expressions(component)
        return _shaped(component, rows.at(self._parameters, self._values))

    @property
    def _duals(self) -> Array:
        if self._answer.duals is None:
            raise ValueError("only a solved LP has duals")
        return self._answer.duals

    def dual(self, constraint: Any) -> Array:
        """The objective's slope by the right-hand side."""
        return np.asarray(self._program._sign * self._duals[self._program.places(constraint)])

    @cached_property
    def _reduced_costs(self) -> Array:
        lp = self._lp
        paid = np.bincount(lp.columns, lp.entries * self._duals[lp.rows], len(lp.costs))
        return np.asarray(lp.costs - paid)

    def reduced_cost(self, variable: Any) -> Array:
        return np.asarray(self._program._sign * self._reduced_costs[self._program.places(variable)])

    @cached_property
    def _slopes(self) -> Array:
        program, given, lp = self._program, self._parameters, self._lp
        duals, reduced = self._duals[: program._rows.count], self._reduced_costs
        at_lower = np.maximum(reduced, 0) * (program._lower.at(given) == lp.lower)
        at_upper = np.minimum(reduced, 0) * (program._upper.at(given) == lp.upper)
        of_constraints = (
            program._row_lower.slopes(given, np.maximum(duals, 0))
            + program._row_upper.slopes(given, np.minimum(duals, 0))
            - program._rows.slopes(given, self._values, duals)
            + program._lower.slopes(given, at_lower)
            + program._upper.slopes(given, at_upper)
        )
        direct = program._objective.slopes(given, self._values, np.ones(1))
        return direct + program._sign * of_constraints

    def slope(self, parameter: Any) -> Array:
        """Of an LP's objective by a parameter. Where that is only in bounds and right-hand sides,
        the tangent is a valid Benders cut."""
        return np.asarray(self._slopes[self._program.places(parameter)])
