"""A problem's uncertain inputs, grouped as `[sensitivity]` asks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from robust.analysis.sensitivity.space import Factor, Space, Type
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput, members_at
from scenarios.study.sensitivity import By


def _type(item: UncertainInput) -> Type:
    return "number" if item.is_smooth else "category" if item.is_category else "seed"


def _groups(inputs: Sequence[UncertainInput], by: By | None) -> list[str]:
    if by == "input":
        return [item.name for item in inputs]
    if by == "kind":
        return [item.kind for item in inputs]
    if by == "parameter" or (by is None and all(item.is_parameter for item in inputs)):
        return [item.group for item in inputs]
    # A consumer may be called `noise`, and is not the noise for that.
    taken = {item.group for item in inputs if item.neighbourhood is None}
    return [
        f"{item.neighbourhood} (neighbourhood)"
        if item.neighbourhood in taken
        else item.neighbourhood or item.group
        for item in inputs
    ]


def _quantile(item: UncertainInput, probability: Array) -> NDArray[Any]:
    return members_at([item], probability[:, None])[item.name].to_numpy()


def space_of(inputs: Sequence[UncertainInput], correlation: Array | None, by: By | None) -> Space:
    factors = [
        Factor(item.name, group, _type(item), partial(_quantile, item))
        for item, group in zip(inputs, _groups(inputs, by), strict=True)
    ]
    return Space(factors, correlation)


def input_types(inputs: Sequence[UncertainInput]) -> pd.DataFrame:
    """What stored results must know of the members' columns to be explained later."""
    rows = [(item.name, _type(item)) for item in inputs]
    return pd.DataFrame(rows, columns=["input", "type"], dtype="str")
