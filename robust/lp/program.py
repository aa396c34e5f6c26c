"""A linear Pyomo model that is translated once, and then solved for many values of its parameters.

Pyomo's own persistent interfaces walk the expression of every number that may have changed, which
takes longer than a warm solve. Here all those numbers follow from the parameters in a few array
steps (see `terms`), and the solver goes on from its last basis (see `highs`):

    program = Program(model)
    for prices in price_scenarios:
        program.set(model.price_EUR_per_MWh, prices)
        output_MW = program.solve()[model.output_MW]
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from robust.lp.highs import Highs
from robust.lp.matrices import Answer, Matrices, Request, Status
from robust.lp.other_solvers import OtherSolver
from robust.lp.translation import Translation
from samplers.core.arrays import Array
from scenarios.study.planning import HIGHS


def relative_gap(objective: float, bound: float) -> float:
    """Return the optimality gap as |objective - bound| / max(|objective|, 1)."""
    return abs(objective - bound) / max(abs(objective), 1.0)


class _RowBlock(NamedTuple):
    """Some consecutive rows of a program: their entries and their bounds, as in `Matrices`."""

    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    entries: Array
    lower: Array
    upper: Array


class Program:
    """A linear or mixed-integer Pyomo model, ready to be solved again and again.

    Methods take the model's components. Their arrays have the shape and order of that component's
    index sets. The model itself is not changed, and later changes to it are not seen.

    Args:
        model: A Pyomo model with one active objective. Its mutable parameters can be `set`.
        solver: HiGHS, or the name of any other solver that Pyomo knows.
    """

    def __init__(self, model: Any, solver: str = HIGHS) -> None:
        self.model = model
        self._translation = translation = Translation(model)
        self._parameters = translation.initial_parameters.copy()
        self._narrowed_lower = translation.domain_lower.copy()
        self._narrowed_upper = translation.domain_upper.copy()
        self._added_rows: list[_RowBlock] = []
        self._row_count = translation.constraints.count
        self._solver = Highs() if solver == HIGHS else OtherSolver(solver)

    @property
    def column_count(self) -> int:
        """The number of scalar variables."""
        return len(self._translation.is_integer)

    def places(self, component: Any) -> NDArray[np.intp]:
        """Return a variable's columns, a constraint's rows, or a parameter's positions."""
        return self._translation.places(component)

    def set(self, parameter: Any, values: ArrayLike) -> None:
        """Give a mutable parameter these values, broadcast to its shape, for all later solves."""
        self._parameters[self.places(parameter)] = values

    def narrow(self, variable: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        """Keep a variable within these bounds as well as within the model's own.

        The bounds replace those of an earlier call, so a call without bounds undoes the narrowing.
        """
        columns = self.places(variable)
        self._narrowed_lower[columns] = np.maximum(self._translation.domain_lower[columns], lower)
        self._narrowed_upper[columns] = np.minimum(self._translation.domain_upper[columns], upper)

    def add_rows(self, matrix: Any, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        """Add the rows `lower <= matrix @ x <= upper`, such as cuts, for all later solves.

        The matrix is dense or sparse, over the columns that `places` gives.
        """
        entries = sparse.csr_array(matrix).tocoo()  # by way of CSR, which sorts them by row
        count = entries.shape[0]
        block = _RowBlock(
            rows=entries.row + self._row_count,
            columns=entries.col,
            entries=entries.data,
            lower=np.full(count, lower),
            upper=np.full(count, upper),
        )
        self._added_rows.append(block)
        self._row_count += count

    def basis(self) -> Any:
        """Return the basis at which the last LP ended, or None if the solver is not HiGHS."""
        return self._solver.basis()

    def restart(self, basis: Any = None) -> None:
        """Forget the earlier solves, and start the next from this basis or else from scratch.

        The choice among equally good solutions depends on the earlier solves. A result that must
        not depend on them needs a restart first.
        """
        self._solver.restart(basis)

    def duals_at_last_basis(self, constraint: Any) -> Array:
        """Return a constraint's duals at the last LP's basis, under the objective as it is set now.

        They are the derivatives of that objective along the way in which the last solution would
        follow the constraint's bound. This takes a penalty out of the duals without another solve.
        """
        if not isinstance(self._solver, Highs):
            raise ValueError("only HiGHS keeps a basis")
        duals = self._solver.duals_for(self._costs())
        return np.asarray(self._translation.sign * duals[self.places(constraint)])

    def _costs(self) -> Array:
        """Return each column's cost in the objective that is minimised."""
        objective = self._translation.objective
        entries = objective.entries.evaluate(self._parameters)
        costs = np.bincount(objective.columns, entries, self.column_count)
        return np.asarray(self._translation.sign * costs, float)

    def _model_rows(self) -> _RowBlock:
        """Return the model's own rows, with each row's constant term moved into its bounds."""
        translation = self._translation
        constraints = translation.constraints
        constants = constraints.constants.evaluate(self._parameters)
        return _RowBlock(
            rows=constraints.rows,
            columns=constraints.columns,
            entries=constraints.entries.evaluate(self._parameters),
            lower=translation.row_lower.evaluate(self._parameters) - constants,
            upper=translation.row_upper.evaluate(self._parameters) - constants,
        )

    def matrices(self, *, relaxed: bool = False) -> Matrices:
        """Return the program in numbers, for the parameters as they are set.

        An objective that is to be maximised is negated. If `relaxed`, no variable is an integer.
        """
        translation = self._translation
        parameters = self._parameters
        if np.isnan(parameters).any():
            raise ValueError("a parameter of the model has no value")

        blocks = [self._model_rows(), *self._added_rows]
        return Matrices(
            costs=self._costs(),
            offset=translation.sign * translation.objective.constants.evaluate(parameters)[0],
            lower=np.maximum(translation.lower.evaluate(parameters), self._narrowed_lower),
            upper=np.minimum(translation.upper.evaluate(parameters), self._narrowed_upper),
            rows=np.concatenate([block.rows for block in blocks]),
            columns=np.concatenate([block.columns for block in blocks]),
            entries=np.concatenate([block.entries for block in blocks]),
            row_lower=np.concatenate([block.lower for block in blocks]),
            row_upper=np.concatenate([block.upper for block in blocks]),
            is_integer=translation.is_integer & (not relaxed),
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
        """Solve the program for the parameters as they are set.

        Args:
            relaxed: Whether integer variables may take any value within their bounds.
            gap: The relative optimality gap at which a MILP counts as solved.
            time_limit_s: The longest that the solver may take.
            start: Variables with values for a MILP to start from. HiGHS works out the rest.
            **highs_options: Options of HiGHS, under its own names.
        """
        start_values = None
        if start:
            start_values = np.full(self.column_count, np.nan)
            for variable, values in start:
                start_values[self.places(variable)] = values
        lp = self.matrices(relaxed=relaxed)
        request = Request(gap, max(time_limit_s, 0.0), start_values, highs_options)
        answer = self._solver.solve(lp, request)
        return Solution(self._translation, lp, self._parameters.copy(), answer)


@dataclass(frozen=True)
class Solution:
    """The result of one solve, which is read by the model's components: `solution[model.x]`.

    It stays valid when its program is changed or solved again. The objective, its bound and all
    derivatives have the model's own sign, also where the model maximises.
    """

    _translation: Translation
    _lp: Matrices
    _parameters: Array
    _answer: Answer

    @property
    def status(self) -> Status:
        """The way in which the solve ended."""
        return self._answer.status

    @property
    def is_feasible(self) -> bool:
        """Whether there is a feasible solution to read. It need not be optimal."""
        return self._answer.values is not None

    @property
    def _values(self) -> Array:
        if self._answer.values is None:
            raise ValueError(f"there is no solution: {self.status}")
        return self._answer.values

    @property
    def objective(self) -> float:
        """The value of the objective at this solution."""
        return self._translation.sign * float(self._lp.costs @ self._values + self._lp.offset)

    @property
    def bound(self) -> float:
        """The value of the objective that no solution can beat, as the solver has proven."""
        return self._translation.sign * self._answer.bound

    @property
    def gap(self) -> float:
        """The relative optimality gap between the objective and its bound."""
        return relative_gap(self.objective, self.bound)

    def __getitem__(self, component: Any) -> Array:
        """Return the values of a variable or of a named expression."""
        if component.ctype is pyo.Var:
            return np.asarray(self._values[self._translation.places(component)])
        return self._translation.evaluate(component, self._parameters, self._values)

    @property
    def _duals(self) -> Array:
        if self._answer.duals is None:
            raise ValueError("only a solved LP has duals")
        return self._answer.duals

    def dual(self, constraint: Any) -> Array:
        """Return the derivative of an LP's optimum with respect to a constraint's bound."""
        rows = self._translation.places(constraint)
        return np.asarray(self._translation.sign * self._duals[rows])

    @cached_property
    def _reduced_costs(self) -> Array:
        """Each column's cost less the duals' price of its entries: `costs - Aᵀ @ duals`."""
        lp = self._lp
        paid_by_rows = np.bincount(lp.columns, lp.entries * self._duals[lp.rows], len(lp.costs))
        return np.asarray(lp.costs - paid_by_rows)

    def reduced_cost(self, variable: Any) -> Array:
        """Return the derivative of an LP's optimum with respect to a variable's active bound."""
        columns = self._translation.places(variable)
        return np.asarray(self._translation.sign * self._reduced_costs[columns])

    @cached_property
    def _slopes(self) -> Array:
        """The derivative of the optimum with respect to every parameter (see `slope`)."""
        translation = self._translation
        parameters = self._parameters
        duals = self._duals[: translation.constraints.count]  # added rows have no parameters

        # A positive multiplier belongs to a lower bound, and a negative one to an upper bound. A
        # variable's bound counts only where neither `narrow` nor its domain has overruled it.
        lower_applies = translation.lower.evaluate(parameters) == self._lp.lower
        upper_applies = translation.upper.evaluate(parameters) == self._lp.upper
        lower_duals = np.maximum(self._reduced_costs, 0) * lower_applies
        upper_duals = np.minimum(self._reduced_costs, 0) * upper_applies
        through_constraints = (
            translation.row_lower.slopes(parameters, np.maximum(duals, 0))
            + translation.row_upper.slopes(parameters, np.minimum(duals, 0))
            - translation.constraints.slopes(parameters, self._values, duals)
            + translation.lower.slopes(parameters, lower_duals)
            + translation.upper.slopes(parameters, upper_duals)
        )
        through_objective = translation.objective.slopes(parameters, self._values, np.ones(1))
        return through_objective + translation.sign * through_constraints

    def slope(self, parameter: Any) -> Array:
        """Return the derivative of an LP's optimum with respect to a parameter.

        By the envelope theorem, it is the derivative of the Lagrangian with the variables and the
        duals held fixed, so it takes no further solve. Where the parameter stands only in bounds
        and right-hand sides, the tangent with this slope is a valid Benders cut (see `cuts`).
        """
        return np.asarray(self._slopes[self._translation.places(parameter)])
