"""Pyomo's linear expressions as arrays, in which the mutable parameters stay symbolic.

Multiplied out, a linear expression is a sum of terms. Each is a number, times some parameters,
times at most one variable. With the parameters p and q, `2 * p * (x + q)` has the two terms `2·p·x`
and `2·p·q`. So every coefficient and constant of a program is a polynomial in the parameters.

The expression trees are walked once, and the terms are kept in flat arrays. From then on, all the
polynomials are evaluated by one look-up, one product and one sum, and their derivatives take little
more. `Program` relies on this to re-solve a model quickly.

Throughout, `parameters` is the vector of all the parameters' values with a 1 appended. That last
entry pads the terms that have fewer factors than others.
"""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from pyomo.core.expr import numeric_expr

from samplers.core.arrays import Array

_NO_COLUMN = -1  # stands for the column in a term without a variable
_PADDING = -1  # the position of the 1 at the end of `parameters`

# These are plain tuples, because a model of a whole year has very many terms, and named tuples are
# slower to create.
Factors: TypeAlias = tuple[int, ...]  # the positions of the parameters in a product
Term: TypeAlias = tuple[float, int, Factors]  # a number, a variable's column, and factors
Monomial: TypeAlias = tuple[int, float, Factors]  # its polynomial's index, a number, and factors


class Expander:
    """The numbering of a model's variables and parameters, by which expressions are multiplied out.

    `columns` and `positions` are keyed by `id`, since Pyomo's `==` builds an equation.
    """

    def __init__(self, variables: Iterable[Any], parameters: Iterable[Any]) -> None:
        self.columns = {id(variable): column for column, variable in enumerate(variables)}
        self.positions = {id(parameter): position for position, parameter in enumerate(parameters)}

    def terms(self, node: Any) -> list[Term]:
        """Return the terms of an expression. Raise `ValueError` if it is not a linear one."""
        column = self.columns.get(id(node))
        if column is not None:
            return [(1.0, column, ())]
        position = self.positions.get(id(node))
        if position is not None:
            return [(1.0, _NO_COLUMN, (position,))]
        if isinstance(node, numeric_expr.ProductExpression):
            return list(self._product_terms(node))
        if isinstance(node, numeric_expr.SumExpression | numeric_expr.NPV_SumExpression):
            return [term for summand in node.args for term in self.terms(summand)]
        if not hasattr(node, "is_constant") or node.is_constant():
            return [(float(node), _NO_COLUMN, ())]
        if isinstance(node, numeric_expr.NegationExpression):
            return self._scaled_terms(node.args[0], -1)
        if isinstance(node, numeric_expr.DivisionExpression) and np.isscalar(node.args[1]):
            numerator, denominator = node.args
            return self._scaled_terms(numerator, 1 / float(denominator))
        if node.is_named_expression_type():
            return self.terms(node.expr)
        raise ValueError(f"{node} is no sum of products. To divide by a parameter, set its inverse")

    def _scaled_terms(self, node: Any, scale: float) -> list[Term]:
        return [(scale * number, column, factors) for number, column, factors in self.terms(node)]

    def _product_terms(self, node: Any) -> Iterator[Term]:
        left_terms, right_terms = map(self.terms, node.args)
        for left_number, left_column, left_factors in left_terms:
            for right_number, right_column, right_factors in right_terms:
                if left_column != _NO_COLUMN and right_column != _NO_COLUMN:
                    raise ValueError(f"{node} is not linear")
                column = max(left_column, right_column)  # any real column exceeds _NO_COLUMN
                yield left_number * right_number, column, left_factors + right_factors


class Polynomials:
    """A vector of `size` polynomials in the parameters, each the sum of its monomials."""

    def __init__(self, size: int, monomials: list[Monomial]) -> None:
        # Monomials without parameters are summed once and for all.
        self._constants = np.zeros(size)
        constant_indices = [index for index, _, factors in monomials if not factors]
        constant_numbers = [number for _, number, factors in monomials if not factors]
        if constant_indices:
            np.add.at(self._constants, constant_indices, constant_numbers)

        self._indices = np.array([index for index, _, factors in monomials if factors], np.intp)
        self._numbers = np.array([number for _, number, factors in monomials if factors])
        products = [factors for _, _, factors in monomials if factors]
        degree = max(map(len, products), default=0)
        padded = [factors + (_PADDING,) * (degree - len(factors)) for factors in products]
        by_monomial = np.array(padded, np.intp).reshape(len(products), degree)
        self._factors = by_monomial.T.copy()  # indexed by [factor, monomial]

    def evaluate(self, parameters: Array) -> Array:
        """Return the value of each polynomial. The caller must not change the array."""
        if not len(self._numbers):
            return self._constants
        products = self._numbers * parameters[self._factors].prod(axis=0)
        return self._constants + np.bincount(self._indices, products, len(self._constants))

    def slopes(self, parameters: Array, weights: Array) -> Array:
        """Return the gradient of the polynomials' weighted sum with respect to the parameters."""
        has_weight = weights[self._indices] != 0
        factors = self._factors[:, has_weight]
        weighted_numbers = self._numbers[has_weight] * weights[self._indices[has_weight]]

        # The product rule: each factor in turn gets the product of the others.
        slopes = np.zeros(len(parameters))
        for factor, positions in enumerate(factors):
            other_factors = parameters[np.delete(factors, factor, axis=0)].prod(axis=0)
            bins = positions % len(parameters)  # `bincount` does not take the padding's -1
            slopes += np.bincount(bins, weighted_numbers * other_factors, len(parameters))
        return slopes


class LinearRows:
    """Linear expressions as a sparse matrix and a constant for each row, with symbolic parameters.

    Attributes:
        count: The number of expressions.
        rows: The row of each entry of the matrix, rising.
        columns: The column of each entry.
        entries: The coefficient of each entry.
        constants: The part of each row that has no variable.
    """

    def __init__(self, expander: Expander, expressions: Iterable[Any]) -> None:
        entry_at: dict[tuple[int, int], int] = {}  # by row and column
        entry_monomials: list[Monomial] = []
        constant_monomials: list[Monomial] = []
        self.count = 0
        for row, expression in enumerate(expressions):
            self.count += 1
            for number, column, factors in expander.terms(expression):
                if column == _NO_COLUMN:
                    constant_monomials.append((row, number, factors))
                elif number:
                    entry = entry_at.setdefault((row, column), len(entry_at))
                    entry_monomials.append((entry, number, factors))

        places = np.array(list(entry_at), dtype=np.int32).reshape(-1, 2)
        self.rows, self.columns = places.T.copy()
        self.entries = Polynomials(len(entry_at), entry_monomials)
        self.constants = Polynomials(self.count, constant_monomials)

    def evaluate(self, parameters: Array, variables: Array) -> Array:
        """Return the value of each expression, for the variables' values by column."""
        products = self.entries.evaluate(parameters) * variables[self.columns]
        return self.constants.evaluate(parameters) + np.bincount(self.rows, products, self.count)

    def slopes(self, parameters: Array, variables: Array, weights: Array) -> Array:
        """Return the gradient of the rows' weighted sum with respect to the parameters.

        The variables are held at the given values.
        """
        entry_weights = weights[self.rows] * variables[self.columns]
        through_entries = self.entries.slopes(parameters, entry_weights)
        return through_entries + self.constants.slopes(parameters, weights)
