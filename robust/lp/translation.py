"""A linear Pyomo model as arrays: the part of a `Program` that no solve changes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from robust.lp.terms import Expander, LinearRows, Polynomials
from samplers.core.arrays import Array


def _elements(component: Any) -> list[Any]:
    """Return the scalar elements of a Pyomo component, whether it is indexed or not."""
    return list(component.values()) if component.is_indexed() else [component]


def _in_shape_of(component: Any, values: NDArray[Any]) -> NDArray[Any]:
    """Reshape a component's flat values to have one axis for each of its index sets.

    The values stay flat unless the component has an element for every combination of indices.
    """
    if not component.is_indexed():
        return values.reshape(())
    index_sets = list(component.index_set().subsets())
    if not all(index_set.isfinite() for index_set in index_sets):
        return values
    shape = [len(index_set) for index_set in index_sets]
    return values.reshape(shape) if shape and np.prod(shape) == values.size else values


def _mutable_parameters(model: Any) -> list[Any]:
    parameters = []
    for component in model.component_objects(pyo.Param):
        if component.mutable:
            parameters += _elements(component)
    return parameters


def _domain_bounds(variables: list[Any]) -> Array:
    """Return the bounds that the variables' domains set, indexed by [lower or upper, column]."""
    bounds = np.array([variable.domain.bounds() for variable in variables], float)
    bounds = bounds.reshape(-1, 2).T
    return np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)


class Translation:
    """The objective, rows and bounds of a Pyomo model, as polynomials in its mutable parameters.

    Columns, rows and parameters are numbered in the order in which Pyomo lists them.

    Attributes:
        initial_parameters: The parameters' values in the model, with NaN for a parameter that has
            none. A 1 is appended, which pads products of parameters (see `terms`).
        sign: 1 if the model minimises, and -1 if it maximises.
        objective: The objective, as a single row.
        constraints: The expressions of the active constraints, without their bounds.
        row_lower: The constraints' lower bounds, by row.
        row_upper: The constraints' upper bounds, by row.
        lower: The variables' lower bounds, by column. Both bounds of a fixed variable are its
            value.
        upper: The variables' upper bounds, by column.
        domain_lower: The lower bounds that the variables' domains set, such as 0 for a binary.
        domain_upper: The upper bounds that the domains set.
        is_integer: Whether each variable is an integer.
    """

    def __init__(self, model: Any) -> None:
        self._model = model  # keeps the elements alive, and so their ids unique
        variables = list(model.component_data_objects(pyo.Var))
        parameters = _mutable_parameters(model)
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        (objective,) = model.component_data_objects(pyo.Objective, active=True)

        self._expander = Expander(variables, parameters)
        self._row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
        # Both caches are keyed by a component's id. They also store the component, so that Python
        # cannot free it and give its id to another object.
        self._places_cache: dict[int, tuple[Any, NDArray[np.intp]]] = {}
        self._expression_cache: dict[int, tuple[Any, LinearRows]] = {}

        parameter_values = [parameter(exception=False) for parameter in parameters]
        self.initial_parameters = np.array([*parameter_values, 1], float)
        self.sign = 1.0 if objective.is_minimizing() else -1.0
        self.objective = LinearRows(self._expander, [objective.expr])

        ranges = [constraint.to_bounded_expression() for constraint in constraints]
        self.constraints = LinearRows(self._expander, (body for _, body, _ in ranges))
        self.row_lower = self._bounds((lower for lower, _, _ in ranges), missing=-np.inf)
        self.row_upper = self._bounds((upper for _, _, upper in ranges), missing=np.inf)

        # Pyomo's public bounds combine a variable's own bound and its domain's limit with max() or
        # min(), which is no polynomial. So the private `_lb` and `_ub` are read, and the domains'
        # limits are kept separately.
        lowers = [variable.value if variable.fixed else variable._lb for variable in variables]
        uppers = [variable.value if variable.fixed else variable._ub for variable in variables]
        self.lower = self._bounds(lowers, missing=-np.inf)
        self.upper = self._bounds(uppers, missing=np.inf)
        self.domain_lower, self.domain_upper = _domain_bounds(variables)
        self.is_integer = np.array([variable.is_integer() for variable in variables], bool)

    def _bounds(self, bounds: Iterable[Any], *, missing: float) -> Polynomials:
        """Translate bounds, each of which is a number, an expression in parameters, or None."""
        expressions = (missing if bound is None else bound for bound in bounds)
        return LinearRows(self._expander, expressions).constants

    def places(self, component: Any) -> NDArray[np.intp]:
        """Return a variable's columns, a constraint's rows, or a parameter's positions."""
        if id(component) not in self._places_cache:
            tables = {pyo.Var: self._expander.columns, pyo.Param: self._expander.positions}
            place_of = tables.get(component.ctype, self._row_of)
            places = np.array([place_of[id(element)] for element in _elements(component)], np.intp)
            self._places_cache[id(component)] = (component, _in_shape_of(component, places))
        _, places = self._places_cache[id(component)]
        return places

    def evaluate(self, expression: Any, parameters: Array, variables: Array) -> Array:
        """Return the values of a named Pyomo expression, which is translated on its first use."""
        if id(expression) not in self._expression_cache:
            rows = LinearRows(self._expander, _elements(expression))
            self._expression_cache[id(expression)] = (expression, rows)
        _, rows = self._expression_cache[id(expression)]
        return _in_shape_of(expression, rows.evaluate(parameters, variables))
