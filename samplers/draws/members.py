"""The table of members, with a row for each draw and a column for each uncertain input.

Strategies are made for the *training* members, and judged on the *test* members.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.draws.correlation import correlate
from samplers.draws.designs import Design, unit_points
from samplers.draws.distributions import Choices, Distribution
from samplers.draws.noise import NO_NOISE
from samplers.draws.seeds import random_stream

HOT_WATER = "hot_water"  # the group of the inputs on hot water
_SEED_COUNT = 2**52  # a float holds every seed below this exactly
_ROUNDING = 1e-9  # keeps a product that should be whole from being floored to one less


@dataclass(frozen=True)
class UncertainInput:
    """A column of the members' table.

    Attributes:
        name: The column's name. That of one consumer's input is `consumer.parameter`.
        group: Its group in sensitivity indices by parameter. Without a neighbourhood, it is its
            group in those by neighbourhood too.
        neighbourhood: The consumer that it belongs to, if any.
        distribution: Its distribution. Without one, the column holds the seed of a noise process.
        is_parameter: False for a stand-in for several parameters, such as a demand score.
        is_category: Whether the column holds a label, or a whole number, that stands for a choice.
        held_out: Whether its choices are data, so that training and test members get different
            ones.
    """

    name: str
    group: str
    neighbourhood: str | None
    distribution: Distribution | None
    is_parameter: bool = True
    is_category: bool = False
    held_out: bool = False

    @property
    def is_smooth(self) -> bool:
        """Whether near values give similar members, which seeds and categories do not."""
        return self.distribution is not None and not self.is_category

    @property
    def kind(self) -> str:
        """The input's group, with all inputs on consumers' space heating joined as "buildings"."""
        if self.neighbourhood is None or self.group == HOT_WATER:
            return self.group
        return "buildings"

    @property
    def parameter(self) -> str:
        """The input's name without that of its consumer."""
        return self.name.removeprefix(f"{self.neighbourhood}.")


def in_batches(members: pd.DataFrame, size: int) -> list[pd.DataFrame]:
    """Split a table into consecutive parts of at most `size` rows."""
    return [members.iloc[first : first + size] for first in range(0, len(members), size)]


def members_at(inputs: Sequence[UncertainInput], points: Array) -> pd.DataFrame:
    """Return the members at points of the unit cube, which are by [member, input]."""
    columns: dict[str, NDArray[Any]] = {}
    for uncertain, probabilities in zip(inputs, points.T, strict=True):
        if uncertain.distribution:
            columns[uncertain.name] = uncertain.distribution.quantile(probabilities)
        else:
            columns[uncertain.name] = (probabilities * _SEED_COUNT).astype(np.int64)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(points), name="member"))


def expected_member(inputs: Sequence[UncertainInput]) -> pd.DataFrame:
    """Return a table of one member that has every input at its mean, and no noise."""
    values = {
        uncertain.name: uncertain.distribution.mean if uncertain.distribution else NO_NOISE
        for uncertain in inputs
    }
    return pd.DataFrame(values, index=pd.RangeIndex(1, name="member"))


def _split_choices(choices: Choices, *, training: int, test: int) -> tuple[NDArray[Any], ...]:
    """Return the choices for the training members, and those for the test members.

    The sets take turns, so that both span the same time. They get half each, unless there is one
    label for each member. Numbers are always halved, as they count days back.
    """
    values = np.array(choices.values)
    are_labels = values.dtype.kind == "U"
    if are_labels and training + test == len(values):
        test_share = test / (training + test)
    else:
        test_share = 0.5 if test > 0 else 0.0
    tests_so_far = np.floor(test_share * np.arange(len(values) + 1) + _ROUNDING)
    is_for_test = np.diff(tests_so_far) > 0
    return values[~is_for_test], values[is_for_test]


def _choose_by_rank(choices: NDArray[Any], probabilities: Array) -> NDArray[Any]:
    """Return a choice for each probability by its rank, so that all are used equally often."""
    ranks = probabilities.argsort().argsort()
    return choices[ranks * len(choices) // max(len(ranks), 1)]


def draw_members(
    inputs: Sequence[UncertainInput],
    *,
    training: int,
    test: int,
    design: Design,
    seed: int,
    correlation: Array | None = None,
) -> pd.DataFrame:
    """Return the training members, and then test members from a design of their own.

    The first column, `set`, says which is which. `correlation` is by [input, input]. Without any
    inputs, the result is the expected member alone.
    """
    if not inputs:
        return expected_member(inputs).assign(set="training")

    def draw_points(set_name: str, count: int) -> Array:
        rng = random_stream(seed, "members", set_name)
        return unit_points(design, count=count, inputs=len(inputs), rng=rng)

    training_points = draw_points("training", training)
    test_points = draw_points("test", test)
    members = members_at(inputs, correlate(np.vstack([training_points, test_points]), correlation))

    for column, uncertain in enumerate(inputs):
        if not uncertain.held_out:
            continue
        assert isinstance(uncertain.distribution, Choices)
        for_training, for_test = _split_choices(
            uncertain.distribution, training=training, test=test
        )
        training_values = _choose_by_rank(for_training, training_points[:, column])
        test_values = _choose_by_rank(for_test, test_points[:, column])
        members[uncertain.name] = np.concatenate([training_values, test_values])

    sets = pd.Series(["training"] * training + ["test"] * test, members.index, name="set")
    return pd.concat([sets, members], axis=1)
