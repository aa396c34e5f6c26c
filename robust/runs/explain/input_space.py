"""A problem's uncertain inputs, in the form and the groups that sensitivity methods take.

Each input is a *number*, a *category* (such as one day of a price history), or a *seed* of random
noise. An input that belongs to one consumer has that consumer's name as its `neighbourhood`.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from robust.analysis.sensitivity.space import Factor, FactorType, InputSpace
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput, members_at
from scenarios.study.sensitivity import Grouping


def _type_of(uncertain: UncertainInput) -> FactorType:
    if uncertain.is_smooth:
        return "number"
    return "category" if uncertain.is_category else "seed"


def _neighbourhood_groups(inputs: Sequence[UncertainInput]) -> list[str]:
    """Group a consumer's inputs under its name, and leave all others in their own groups."""
    other_groups = {uncertain.group for uncertain in inputs if uncertain.neighbourhood is None}
    groups = []
    for uncertain in inputs:
        # A consumer may have the name of another group, such as `noise`. A suffix keeps the two
        # groups apart.
        if uncertain.neighbourhood in other_groups:
            groups.append(f"{uncertain.neighbourhood} (neighbourhood)")
        else:
            groups.append(uncertain.neighbourhood or uncertain.group)
    return groups


def _groups(inputs: Sequence[UncertainInput], by: Grouping | None) -> list[str]:
    """Return the name of each input's group. A group gets one index for all its inputs."""
    if by == "input":
        return [uncertain.name for uncertain in inputs]
    if by == "kind":
        return [uncertain.kind for uncertain in inputs]
    all_are_parameters = all(uncertain.is_parameter for uncertain in inputs)
    if by == "parameter" or (by is None and all_are_parameters):
        return [uncertain.group for uncertain in inputs]
    return _neighbourhood_groups(inputs)


def _quantile(uncertain: UncertainInput, probability: Array) -> NDArray[Any]:
    """Return the input's value at each probability, by its inverse distribution function."""
    return members_at([uncertain], probability[:, None])[uncertain.name].to_numpy()


def input_space(
    inputs: Sequence[UncertainInput], correlation: Array | None, by: Grouping | None
) -> InputSpace:
    """Return the space that a sensitivity method samples, grouped as `sensitivity.by` asks."""
    factors = [
        Factor(uncertain.name, group, _type_of(uncertain), partial(_quantile, uncertain))
        for uncertain, group in zip(inputs, _groups(inputs, by), strict=True)
    ]
    return InputSpace(factors, correlation)


def input_types(inputs: Sequence[UncertainInput]) -> pd.DataFrame:
    """Return a table that tells of each input whether it is a number, a category or a seed.

    It is stored with the results, so that they can be explained later without the study.
    """
    rows = [(uncertain.name, _type_of(uncertain)) for uncertain in inputs]
    return pd.DataFrame(rows, columns=["input", "type"], dtype="str")
