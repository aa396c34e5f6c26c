"""The few averages over time for which a search follows the heat through every street.

A flow that balances in each step also does so on any average of steps, within the same capacity,
and takes no more pumping. So a program with a few such layers bounds the one with all steps. With
one site it lacks only the peaks of streets that peak at another time than the town.
"""

from typing import NamedTuple, Self

import numpy as np

from robust.problems.layout.model.graphs import Numbers, Outline
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.operation import Operation
from robust.problems.layout.model.plants import sites_of
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

_FIRST_GROUPS = 2  # with several sites
_MOST_NEW_MOMENTS = 2


class Layers(NamedTuple):
    """A moment is a step at a level, numbered on through the levels."""

    groups: Numbers  # of each moment; each group's average is a layer
    moments: tuple[int, ...]  # each of which is a layer by itself

    @classmethod
    def first(cls, town: Town, goal: Objective) -> Self:
        load_MW = np.outer(goal.levels, town.demand_MW.sum(axis=0)).ravel()
        count = _FIRST_GROUPS if len(town.sites) > 1 else 1
        ranks = load_MW.argsort(kind="stable").argsort()
        return cls(
            np.unique(ranks * count // len(ranks), return_inverse=True)[1], (int(load_MW.argmax()),)
        )

    def weights(self, town: Town, goal: Objective) -> tuple[Array, Array]:
        """By [layer, moment], and what it costs to pump a layer's MW for a metre, in kEUR."""
        by_moment = np.outer(goal.blend.mean(axis=0), town.pumping_EUR_per_MW_m).ravel() / KILO
        grouped = by_moment * (self.groups == np.arange(self.groups.max() + 1)[:, None])
        single = np.arange(len(by_moment)) == np.array(self.moments)[:, None]
        costs = grouped.sum(axis=1)
        return np.r_[grouped / costs[:, None], single], np.r_[costs, np.zeros(len(single))]

    def _with_peaks(self, loads_MW: Array, length_m: Array) -> tuple[int, ...]:
        """The moments that show most of the capacity that the present ones miss."""
        moments = list(self.moments)
        for _ in range(_MOST_NEW_MOMENTS):
            missed_MW = (loads_MW - loads_MW[:, moments].max(axis=1, keepdims=True)).clip(0)
            if (shown := length_m @ missed_MW).max() > 1e-6:
                moments.append(int(shown.argmax()))
        return tuple(moments)

    def _halved(self, feeds_MW: Array) -> Numbers:
        """Each group, by the site whose feed varies most in it."""
        groups = 2 * self.groups
        for group in range(self.groups.max() + 1):
            own = np.flatnonzero(self.groups == group)
            feed_MW = feeds_MW[feeds_MW[:, own].std(axis=1).argmax(), own]
            groups[own[feed_MW.argsort(kind="stable")[len(own) // 2 :]]] += 1
        return np.unique(groups, return_inverse=True)[1]

    def finer(self, town: Town, outline: Outline, operation: Operation) -> Self | None:
        """In the light of an outline's true operation. None if nothing is left to add."""
        count, groups = len(self.groups), self.groups
        loads_MW = operation.loads_MW.reshape(len(outline), count)
        moments = self._with_peaks(loads_MW, town.streets.length_m[outline.streets])
        if len(town.sites) > 1:
            at_site = np.eye(len(town.sites))[sites_of(town)].T
            groups = self._halved(at_site @ operation.outputs_MW.reshape(-1, count))
        is_same = moments == self.moments and groups.max() == self.groups.max()
        return None if is_same else type(self)(groups, moments)
