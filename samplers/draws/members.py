"""The table of members, with a row for each draw and a column for each uncertain input.

A *member* is one draw of all uncertain inputs, and so one possible future. Strategies are made for
the *training* members, and judged on the *test* members.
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

HOT_WATER = "hot_water"  # the `group` of all inputs that concern hot water
_SEED_COUNT = 2**52  # a float holds every seed below this exactly
_ROUNDING = 1e-9  # keeps a product that should be whole from being floored to one less


@dataclass(frozen=True)
class UncertainInput:
    """A column of the members' table.

    Attributes:
        name: The column's name. An input that belongs to one consumer is named
            `consumer.parameter`.
        group: The name under which a sensitivity analysis by parameter pools this input with
            others, such as "u_wall" for the walls of all consumers.
        neighbourhood: The consumer that the input belongs to, if any. A sensitivity analysis by
            neighbourhood pools inputs under this name, or under `group` where this is None.
        distribution: The input's distribution, or None if the column holds the seed of a noise
            process.
        is_parameter: False if the input stands in for several physical parameters, as does the one
            normal score by which `cv_curve` moves a consumer's demand.
        is_category: Whether the column holds a label, or a whole number, that stands for a choice.
        held_out: Whether the input chooses among recorded data, such as past days of prices. The
            choices are then split, so that no test member has one that training has seen.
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
        """Whether close values give similar members. It is false for seeds and categories."""
        return self.distribution is not None and not self.is_category

    @property
    def kind(self) -> str:
        """The input's group, or "buildings" for any input of one consumer except hot water."""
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

    The choices are dealt alternately to the two sets, so that both sets cover the same period. Each
    set gets half of them, or training gets all if there are no test members. There is one
    exception: if the choices are labels and there are as many as members, each set gets one label
    for each of its members.

    Numeric choices count days back (see `ensembles.meters`). They are exempt from that exception,
    because the meters rely on even numbers going to training and odd numbers to the test.
    """
    values = np.array(choices.values)
    are_labels = values.dtype.kind == "U"
    if are_labels and training + test == len(values):
        test_share = test / (training + test)
    else:
        test_share = 0.5 if test > 0 else 0.0
    # A choice goes to the test whenever the test's running quota reaches the next whole number.
    tests_so_far = np.floor(test_share * np.arange(len(values) + 1) + _ROUNDING)
    is_for_test = np.diff(tests_so_far) > 0
    return values[~is_for_test], values[is_for_test]


def _choose_by_rank(choices: NDArray[Any], probabilities: Array) -> NDArray[Any]:
    """Return a choice for each probability, by the probability's rank.

    The numbers of times that any two choices are used differ by at most one.
    """
    ranks = probabilities.argsort().argsort()  # sorting the sort order gives each one's rank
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

    The first column, `set`, says which is which. `correlation` is indexed by [input, input]. It has
    no effect on `held_out` inputs, which are chosen from the uncorrelated points. Without any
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
