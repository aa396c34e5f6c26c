"""The layers of flow: the few averages over time for which the master follows heat through streets.

A flow for every street in every step would make the master far too large. But the flow equations
are linear. Flows that balance in each step also balance on any weighted average of steps, within
the same capacities, and that average takes no more pumping. So a program that asks for a balanced
flow on only a few averages, the *layers*, is a relaxation of the one with all steps: its optimum is
an upper bound.

A *moment* is one step at one level of demand. There are two kinds of layer:

- The average of a *group* of moments, weighted by the cost of pumping in each. The groups share out
  all moments, so these layers account for the pumping.
- A single moment, at first only the town's peak. These layers set the pipes' capacities.

With one site, the first layers lack only the peaks of streets that peak at another time than the
town. With several, flows that reverse within a group cancel out. `Layers.refine` mends both.
"""

from typing import NamedTuple, Self

import numpy as np

from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.model.loads import pumping_kEUR_per_MW_m
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.operation import Operation
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.town import Town
from samplers.core.arrays import Array

_FIRST_GROUPS_WITH_SEVERAL_SITES = 2
_MAX_NEW_PEAKS = 2  # in one refinement
_NEGLIGIBLE_MW_M = 1e-6


def _renumber(groups: Indices) -> Indices:
    """Return the same groups, numbered from 0 without gaps."""
    return np.unique(groups, return_inverse=True)[1]


class Layers(NamedTuple):
    """The layers of a master: first one for each group, and then one for each peak.

    Moments are numbered through all steps of the lowest level, then of the next level, and so on.
    """

    groups: Indices  # the group of each moment
    peaks: tuple[int, ...]  # the moments that are layers by themselves; the town's peak is first

    @classmethod
    def initial(cls, town: Town, objective: Objective) -> Self:
        """Return the town's peak, and one group, or with several sites a low and a high one."""
        load_MW = np.outer(objective.levels, town.demand_MW.sum(axis=0)).ravel()
        group_count = _FIRST_GROUPS_WITH_SEVERAL_SITES if len(town.site_nodes) > 1 else 1
        ranks = load_MW.argsort(kind="stable").argsort()
        groups = _renumber(ranks * group_count // len(ranks))
        return cls(groups, peaks=(int(load_MW.argmax()),))

    @property
    def group_count(self) -> int:
        """The number of groups, which is also the index of the layer of the town's peak."""
        return int(self.groups.max()) + 1

    def weights_and_pumping(self, town: Town, objective: Objective) -> tuple[Array, Array]:
        """Return the weights by [layer, moment], and each layer's cost of pumping in kEUR/(MW m).

        A layer's weights add up to 1. The peaks cost nothing, as the groups hold those moments too.
        """
        cost_by_moment = pumping_kEUR_per_MW_m(town, objective).ravel()
        in_group = self.groups == np.arange(self.group_count)[:, None]
        cost_in_group = cost_by_moment * in_group
        group_costs = cost_in_group.sum(axis=1)
        group_weights = cost_in_group / group_costs[:, None]
        peak_weights = np.arange(len(cost_by_moment)) == np.array(self.peaks)[:, None]
        return np.r_[group_weights, peak_weights], np.r_[group_costs, np.zeros(len(self.peaks))]

    def _extend_peaks(self, loads_MW: Array, length_m: Array) -> tuple[int, ...]:
        """Return the peaks, and the moments that show most of the capacity that those miss."""
        peaks = list(self.peaks)
        for _ in range(_MAX_NEW_PEAKS):
            missed_MW = (loads_MW - loads_MW[:, peaks].max(axis=1, keepdims=True)).clip(0)
            missed_MW_m = length_m @ missed_MW
            if missed_MW_m.max() > _NEGLIGIBLE_MW_M:
                peaks.append(int(missed_MW_m.argmax()))
        return tuple(peaks)

    def _halve_groups(self, feeds_MW: Array) -> Indices:
        """Return the groups, each split at the median feed of the site that varies most in it."""
        groups = 2 * self.groups
        for group in range(self.group_count):
            moments = np.flatnonzero(self.groups == group)
            site = feeds_MW[:, moments].std(axis=1).argmax()
            by_feed = moments[feeds_MW[site, moments].argsort(kind="stable")]
            groups[by_feed[len(moments) // 2 :]] += 1
        return _renumber(groups)

    def refine(self, town: Town, outline: Outline, operation: Operation) -> Self | None:
        """Return layers that follow an outline's true operation better, or None if none would."""
        moment_count = len(self.groups)
        loads_MW = operation.loads_MW.reshape(len(outline), moment_count)
        peaks = self._extend_peaks(loads_MW, town.streets.length_m[outline.streets])

        groups = self.groups
        if len(town.site_nodes) > 1:
            is_at_site = np.eye(len(town.site_nodes))[town.supply.unit_sites].T  # by [site, unit]
            feeds_MW = is_at_site @ operation.outputs_MW.reshape(-1, moment_count)
            groups = self._halve_groups(feeds_MW)

        if peaks == self.peaks and groups.max() == self.groups.max():
            return None
        return type(self)(groups, peaks)
