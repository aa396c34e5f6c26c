"""The inputs of an analysis, as every method sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from scenarios.study.sensitivity import Options

# Near numbers make like outputs. Categories have no order, and no seed comes up twice.
Type = Literal["number", "category", "seed"]


@dataclass(frozen=True)
class Factor:
    name: str
    group: str
    type: Type
    quantile: Callable[[Array], NDArray[Any]]


@dataclass(frozen=True)
class Space:
    factors: Sequence[Factor]
    correlation: Array | None = None  # of a Gaussian copula

    @cached_property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(factor.group for factor in self.factors))

    @cached_property
    def membership(self) -> NDArray[np.bool_]:
        """By [group, factor]."""
        return np.array([[f.group == group for f in self.factors] for group in self.groups])

    @cached_property
    def is_correlated(self) -> NDArray[np.bool_]:
        if self.correlation is None:
            return np.zeros(len(self.factors), dtype=bool)
        return np.asarray(np.count_nonzero(self.correlation, axis=0) > 1)

    def correlated_across_groups(self) -> tuple[str, str] | None:
        """The first two inputs that are correlated and in different groups."""
        for row, column in () if self.correlation is None else np.argwhere(self.correlation):
            if self.factors[row].group != self.factors[column].group:
                return self.factors[row].name, self.factors[column].name
        return None

    def table(self, points: Array) -> pd.DataFrame:
        """The inputs at points of the unit cube."""
        columns = zip(self.factors, points.T, strict=True)
        return pd.DataFrame({factor.name: factor.quantile(column) for factor, column in columns})

    def visible(self, points: Array) -> pd.DataFrame:
        return visible(self.table(points), {factor.name: factor.type for factor in self.factors})


def visible(table: pd.DataFrame, types: dict[str, Type]) -> pd.DataFrame:
    """The columns in which a pattern can be seen, with categories marked as such."""
    kept = table[[name for name, type_ in types.items() if type_ != "seed"]]
    return kept.astype({name: "category" for name in kept if types[str(name)] == "category"})


@dataclass(frozen=True)
class Plan:
    space: Space
    options: Options
    seed: int
