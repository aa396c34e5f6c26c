"""Pyomo's linear expressions as arrays, in which the mutable parameters stay open."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from pyomo.core.expr import numeric_expr

from samplers.core.arrays import Array

CONSTANT = -1  # the column of a term without a variable
# A number, a column, and the positions of the parameters that multiply it.
Term: TypeAlias = tuple[float, int, tuple[int, ...]]


class Expander:
    """Multiplies expressions out. It knows variables and parameters by their positions."""

    def __init__(self, variables: Iterable[Any], parameters: Iterable[Any]) -> None:
        self.columns = {id(one): at for at, one in enumerate(variables)}
        self.positions = {id(one): at for at, one in enumerate(parameters)}

    def terms(self, node: Any) -> list[Term]:
        if (column := self.columns.get(id(node))) is not None:
            return [(1.0, column, ())]
        if (position := self.positions.get(id(node))) is not None:
            return [(1.0, CONSTANT, (position,))]
        if isinstance(node, numeric_expr.ProductExpression):
            return list(self._product(node))
        if isinstance(node, numeric_expr.SumExpression | numeric_expr.NPV_SumExpression):
            return [term for part in node.args for term in self.terms(part)]
        if not hasattr(node, "is_constant") or node.is_constant():
            return [(float(node), CONSTANT, ())]
        if isinstance(node, numeric_expr.NegationExpression):
            return self._scaled(node.args[0], -1)
        if isinstance(node, numeric_expr.DivisionExpression) and np.isscalar(by := node.args[1]):
            return self._scaled(node.args[0], 1 / float(by))  # type: ignore[arg-type]
        if node.is_named_expression_type():
            return self.terms(node.expr)
        raise ValueError(f"{node} is no sum of products. To divide by a parameter, set its inverse")

    def _scaled(self, node: Any, by: float) -> list[Term]:
        return [(by * number, column, factors) for number, column, factors in self.terms(node)]

    def _product(self, node: Any) -> Iterator[Term]:
        left, right = map(self.terms, node.args)
        for number, column, factors in left:
            for other, other_column, more in right:
                if column != CONSTANT and other_column != CONSTANT:
                    raise ValueError(f"{node} is not linear")
                yield number * other, max(column, other_column), factors + more


class Formulas:
    """A vector, each of whose entries is a sum of products of parameters."""

    def __init__(self, size: int, terms: list[tuple[int, float, tuple[int, ...]]]) -> None:
        """A term is its entry, its number and its parameters."""
        self._fixed = np.zeros(size)
        fixed, open_ = ([term for term in terms if bool(term[2]) is one] for one in (False, True))
        if fixed:
            np.add.at(self._fixed, [term[0] for term in fixed], [term[1] for term in fixed])
        degree = max((len(term[2]) for term in open_), default=0)
        self._entries = np.array([term[0] for term in open_], dtype=np.intp)
        self._numbers = np.array([term[1] for term in open_])
        # Padded with the last parameter, which is always 1.
        padded = [factors + (-1,) * (degree - len(factors)) for _, _, factors in open_]
        self._factors = np.array(padded, dtype=np.intp).reshape(len(open_), degree).T.copy()

    def at(self, parameters: Array) -> Array:
        if not len(self._numbers):
            return self._fixed
        products = self._numbers * parameters[self._factors].prod(axis=0)
        return self._fixed + np.bincount(self._entries, products, len(self._fixed))

    def slopes(self, parameters: Array, weights: Array) -> Array:
        """Of the weighted sum of the entries, by each parameter."""
        slopes, used = np.zeros(len(parameters)), weights[self._entries] != 0
        factors = self._factors[:, used]
        scale = self._numbers[used] * weights[self._entries[used]]
        for place, own in enumerate(factors):
            others = parameters[np.delete(factors, place, axis=0)].prod(axis=0)
            slopes += np.bincount(own % len(parameters), scale * others, len(parameters))
        return slopes


class Rows:
    """Linear expressions: a sparse matrix, and a constant for each row."""

    def __init__(self, expander: Expander, expressions: Iterable[Any]) -> None:
        places: dict[tuple[int, int], int] = {}
        entries, constants, self.count = [], [], 0
        for row, expression in enumerate(expressions):
            self.count += 1
            for number, column, factors in expander.terms(expression):
                if column == CONSTANT:
                    constants.append((row, number, factors))
                elif number:
                    entries.append((places.setdefault((row, column), len(places)), number, factors))
        self.rows, self.columns = np.array(list(places), dtype=np.int32).reshape(-1, 2).T.copy()
        self.entries = Formulas(len(places), entries)
        self.constants = Formulas(self.count, constants)

    def at(self, parameters: Array, variables: Array) -> Array:
        products = self.entries.at(parameters) * variables[self.columns]
        return self.constants.at(parameters) + np.bincount(self.rows, products, self.count)

    def slopes(self, parameters: Array, variables: Array, weights: Array) -> Array:
        """Of the weighted sum of the rows, by each parameter."""
        of_entries = self.entries.slopes(parameters, weights[self.rows] * variables[self.columns])
        return of_entries + self.constants.slopes(parameters, weights)
