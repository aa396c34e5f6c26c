"""The layers of flow: the few averages over time for which the master follows heat through streets.

The master is the mixed-integer program that chooses the streets (see `master`). A flow for every
street in every time step would make it far too large. But the flow equations are linear. Flows that
balance in each step also balance on any weighted average of steps, within the same capacities, and
the averaged flow needs no more pumping than the steps do. So a program that asks for a balanced
flow on only a few averages, the *layers*, is a relaxation of the one with all steps: its optimum is
an upper bound on the value of any network.

A *moment* is one time step at one level of demand (one factor on all demand). There are two kinds
of layer:

- The average of a *group* of moments, weighted by the cost of pumping in each. Every moment is in
  exactly one group, so these layers account for the pumping.
- A single moment, at first only the town's peak. These layers set the pipes' capacities.

The initial layers can overrate a network in two ways. They miss the peak of a street that peaks at
another time than the town. And if plants stand at several sites, flows that reverse within a group
cancel out. `Layers.refine` adds layers against both errors.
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

# Two tuning choices: the initial number of groups if there are several sites, and the most peaks
# that one refinement adds.
_FIRST_GROUPS_WITH_SEVERAL_SITES = 2
_MAX_NEW_PEAKS = 2
_NEGLIGIBLE_MW_M = 1e-6  # a numerical tolerance on missed capacity times length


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
        """Return the first layers: the town's peak, and one group of all moments.

        With several sites there are two groups, for the lower and the higher half of the loads.
        """
        town_load_MW = np.outer(objective.levels, town.demand_MW.sum(axis=0)).ravel()
        group_count = _FIRST_GROUPS_WITH_SEVERAL_SITES if len(town.site_nodes) > 1 else 1
        # An argsort of an argsort gives each moment's rank, from 0 for the lowest load.
        ranks = town_load_MW.argsort(kind="stable").argsort()
        groups = _renumber(ranks * group_count // len(ranks))
        return cls(groups, peaks=(int(town_load_MW.argmax()),))

    @property
    def group_count(self) -> int:
        """The number of groups, which is also the index of the layer of the town's peak."""
        return int(self.groups.max()) + 1

    def weights_and_pumping(self, town: Town, objective: Objective) -> tuple[Array, Array]:
        """Return the weights by [layer, moment], and each layer's cost of pumping in kEUR/(MW m).

        A layer's weights add up to 1. A peak layer has no pumping cost, because its moment is
        already counted in a group.
        """
        cost_by_moment = pumping_kEUR_per_MW_m(town, objective).ravel()
        in_group = self.groups == np.arange(self.group_count)[:, None]
        cost_in_group = cost_by_moment * in_group
        group_costs = cost_in_group.sum(axis=1)
        group_weights = cost_in_group / group_costs[:, None]
        peak_weights = np.arange(len(cost_by_moment)) == np.array(self.peaks)[:, None]
        return np.r_[group_weights, peak_weights], np.r_[group_costs, np.zeros(len(self.peaks))]

    def _extend_peaks(self, pipe_loads_MW: Array, length_m: Array) -> tuple[int, ...]:
        """Return the present peak moments, followed by up to `_MAX_NEW_PEAKS` new ones.

        `pipe_loads_MW` is indexed by [pipe, moment]. A pipe's load may exceed its highest load in
        the present peaks, and the layers then miss that much capacity. The moment in which the
        missed capacity times the length, summed over the pipes, is largest is added next.
        """
        peaks = list(self.peaks)
        for _ in range(_MAX_NEW_PEAKS):
            missed_MW = (pipe_loads_MW - pipe_loads_MW[:, peaks].max(axis=1, keepdims=True)).clip(0)
            missed_MW_m = length_m @ missed_MW
            if missed_MW_m.max() > _NEGLIGIBLE_MW_M:
                peaks.append(int(missed_MW_m.argmax()))
        return tuple(peaks)

    def _halve_groups(self, feeds_MW: Array) -> Indices:
        """Return each moment's new group, after every group has been split in two.

        `feeds_MW` is the heat that the sites feed in, indexed by [site, moment]. A group is split
        at the median feed of the site whose feed varies most within the group.
        """
        groups = 2 * self.groups
        for group in range(self.group_count):
            moments = np.flatnonzero(self.groups == group)
            site = feeds_MW[:, moments].std(axis=1).argmax()
            by_feed = moments[feeds_MW[site, moments].argsort(kind="stable")]
            groups[by_feed[len(moments) // 2 :]] += 1
        return _renumber(groups)

    def refine(self, town: Town, outline: Outline, operation: Operation) -> Self | None:
        """Return finer layers, or None if no peak can be added and no group split.

        `operation` is the operation in all moments of `outline`, a network that the search has
        found.
        """
        moment_count = len(self.groups)
        pipe_loads_MW = operation.loads_MW.reshape(len(outline), moment_count)
        peaks = self._extend_peaks(pipe_loads_MW, town.streets.length_m[outline.streets])

        groups = self.groups
        if len(town.site_nodes) > 1:
            is_at_site = np.eye(len(town.site_nodes))[town.supply.unit_sites].T  # by [site, unit]
            feeds_MW = is_at_site @ operation.outputs_MW.reshape(-1, moment_count)
            groups = self._halve_groups(feeds_MW)

        if peaks == self.peaks and groups.max() == self.groups.max():
            return None
        return type(self)(groups, peaks)
