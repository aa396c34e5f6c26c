"""The inputs of a sensitivity analysis, as every method sees them.

Methods work on points of the unit cube. Each input turns its coordinate, which is a probability,
into a value through its quantile function.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from scenarios.study.sensitivity import SensitivityOptions

# A "number" is a quantity, whose close values give similar outputs. A "category" has no order. A
# "seed" is the random seed of a whole noise process, and differs in every draw.
FactorType = Literal["number", "category", "seed"]
Quantile = Callable[[Array], NDArray[Any]]


@dataclass(frozen=True)
class Factor:
    """One uncertain input. The factors of one group share an index."""

    name: str
    group: str
    type: FactorType
    quantile: Quantile


@dataclass(frozen=True)
class InputSpace:
    """All uncertain inputs of an analysis, with their groups and their correlation."""

    factors: Sequence[Factor]
    correlation: Array | None = None  # a Gaussian copula's matrix, indexed by [factor, factor]

    @cached_property
    def groups(self) -> list[str]:
        """The names of the groups, in the order of their first factors."""
        return list(dict.fromkeys(factor.group for factor in self.factors))

    @cached_property
    def membership(self) -> NDArray[np.bool_]:
        """The mask of each group's factors, indexed by [group, factor]."""
        groups_of_factors = [factor.group for factor in self.factors]
        return np.array([[name == group for name in groups_of_factors] for group in self.groups])

    @cached_property
    def is_correlated(self) -> NDArray[np.bool_]:
        """The mask of the factors that are correlated with any other."""
        if self.correlation is None:
            return np.zeros(len(self.factors), dtype=bool)
        return np.asarray(np.count_nonzero(self.correlation, axis=0) > 1)

    def correlated_across_groups(self) -> tuple[str, str] | None:
        """Return the first two inputs that are correlated and in different groups, if any are."""
        if self.correlation is None:
            return None
        for row, column in np.argwhere(self.correlation):
            if self.factors[row].group != self.factors[column].group:
                return self.factors[row].name, self.factors[column].name
        return None

    def values_at(self, points: Array) -> pd.DataFrame:
        """Return the inputs' values at points of the unit cube, both indexed by [run, factor]."""
        columns = zip(self.factors, points.T, strict=True)
        return pd.DataFrame({factor.name: factor.quantile(column) for factor, column in columns})

    def values_without_seeds(self, points: Array) -> pd.DataFrame:
        """Return the values of the numbers and categories at points of the unit cube."""
        types = {factor.name: factor.type for factor in self.factors}
        return without_seeds(self.values_at(points), types)


def without_seeds(table: pd.DataFrame, types: dict[str, FactorType]) -> pd.DataFrame:
    """Return the inputs' columns without the seeds, since a seed's value explains nothing.

    Categories get the dtype `category`, so that whole numbers are not taken for quantities.
    """
    names = [name for name, input_type in types.items() if input_type != "seed"]
    return table[names].astype({name: "category" for name in names if types[name] == "category"})


@dataclass(frozen=True)
class SensitivityPlan:
    """The settings of an analysis, apart from the model: inputs, options and the seed."""

    space: InputSpace
    options: SensitivityOptions
    seed: int
