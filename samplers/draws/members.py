"""Members: one row of a table for each draw of all that is uncertain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import Design, unit_points
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.noise import NO_NOISE
from samplers.draws.seeds import random_stream

_SEEDS = 2**52
HOT_WATER = "hot_water"


@dataclass(frozen=True)
class UncertainInput:
    """A column of the members' table. Without a distribution, it is the seed of a noise process."""

    name: str
    group: str  # in indices by parameter, and by neighbourhood where it has none
    neighbourhood: str | None
    distribution: Distribution | None
    is_parameter: bool = True  # and not a stand-in for several, such as a demand score
    is_category: bool = False  # its column holds a label, or a whole number, for a choice
    held_out: bool = False  # its choices are data, so training and test members get different ones

    @property
    def is_smooth(self) -> bool:
        """Whether near values make like members."""
        return self.distribution is not None and not self.is_category

    @property
    def kind(self) -> str:
        return self.group if self.neighbourhood is None or self.group == HOT_WATER else "buildings"

    @property
    def parameter(self) -> str:
        """Its name without its consumer's."""
        return self.name.removeprefix(f"{self.neighbourhood}.")


def in_batches(members: pd.DataFrame, size: int) -> list[pd.DataFrame]:
    return [members.iloc[first : first + size] for first in range(0, len(members), size)]


def members_at(inputs: Sequence[UncertainInput], points: Array) -> pd.DataFrame:
    """The members at points of the unit cube."""
    columns = {
        item.name: (
            item.distribution.quantile(column)
            if item.distribution
            else (column * _SEEDS).astype(np.int64)
        )
        for item, column in zip(inputs, points.T, strict=True)
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(len(points), name="member"))


def expected_member(inputs: Sequence[UncertainInput]) -> pd.DataFrame:
    """Every input at its mean, and no noise."""
    values = {i.name: i.distribution.mean if i.distribution else NO_NOISE for i in inputs}
    return pd.DataFrame(values, index=pd.RangeIndex(1, name="member"))


def held_out_choices(item: UncertainInput, *, training: int, test: int) -> list["np.ndarray"]:
    """Those of each set. They take turns, so that both span the same time."""
    assert isinstance(item.distribution, Choices)
    values = np.array(item.distribution.values)
    each_once = values.dtype.kind == "U" and training + test == len(
        values
    )  # numbers count days back
    share = test / (training + test) if each_once else 0.5 * (test > 0)
    for_test = np.diff(np.floor(share * np.arange(len(values) + 1) + 1e-9)) > 0
    return [values[~for_test], values[for_test]]


def draw_members(
    inputs: Sequence[UncertainInput],
    *,
    training: int,
    test: int,
    design: Design,
    seed: int,
    correlation: Array | None = None,
) -> pd.DataFrame:
    """Training members, and then test members from a design of their own."""
    if not inputs:
        return expected_member(inputs).assign(set="training")
    points = [
        unit_points(
            design, count=count, inputs=len(inputs), rng=random_stream(seed, "members", name)
        )
        for name, count in (("training", training), ("test", test))
    ]
    members = members_at(inputs, correlate(np.vstack(points), correlation))
    for column, item in enumerate(inputs):
        if item.held_out:  # by rank, so that each choice is used as often as any other
            choices = held_out_choices(item, training=training, test=test)
            ranks = (own[:, column].argsort().argsort() for own in points)
            members[item.name] = np.concatenate(
                [
                    own[rank * len(own) // max(len(rank), 1)]
                    for own, rank in zip(choices, ranks, strict=True)
                ]
            )
    return pd.concat(
        [pd.Series(["training"] * training + ["test"] * test, members.index, name="set"), members],
        axis=1,
    )
