"""The mixed-integer program over all candidate streets, on a few layers of flow.

A street that is built is entered from one end, its direction. It either goes `through` to a node
that nothing else leads to, or is a stub that ends short of it. So the outline is made of trees,
whose roots are sites. A tree may hold further sites, and between those heat can flow either way.
"""

from typing import NamedTuple

import numpy as np

from robust.lp.extension import Places, narrowed
from robust.lp.matrices import Matrices
from robust.problems.layout.model.graphs import NONE, Flags, Outline
from robust.problems.layout.model.objective import KILO, Objective
from robust.problems.layout.model.plants import begin, by_street, sites_of
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.layers import Layers
from samplers.core.arrays import Array


class Flows(NamedTuple):
    """Of the layers in which all heat goes the way that it takes at the town's peak."""

    passing: Places  # by [layer, direction, street]
    own_MW: Array  # by [layer, street]
    feeds: Places  # by site, at the peak


def _open_directions(town: Town) -> Flags:
    """By [direction, street]. A district is entered by its bridge, and the first site is a root."""
    tree, is_bridge = town.districts.tree, town.districts.is_bridge
    heads, entrances = town.streets.ends[::-1], town.districts.entrances
    is_open = ~np.isin(heads, [town.sites[0], *tree.heads[entrances[entrances != NONE]]])
    is_open[:, is_bridge] = heads[:, is_bridge] == tree.heads[entrances[is_bridge]]
    return is_open


class Master:
    """Columns by [direction, street] belong to the direction that starts at `ends[direction]`."""

    def __init__(self, town: Town, goal: Objective, layers: Layers) -> None:
        self.town, self._goal = town, goal
        self.lp, self._plants, self._totals = begin(town, goal)
        self._least_MW, self._least_loss_MW = town.least_pipes(goal.top)
        self._limits_MW = town.limits_MW(goal.top)
        self._add_trees()
        self._extra = self.lp.columns(len(town.streets))  # capacity beyond a street's own need
        self._add_flows(layers, self._add_sites())
        cost_EUR_per_m = town.cost.fixed + town.cost.per_MW * self._least_MW
        sums = self.lp.equal((-1, np.array(self._totals[:4])))
        self.lp.put(sums[:, None], by_street(town, cost_EUR_per_m, slice(None)), self.built)
        by_length = town.streets.length_m * town.streets.cost_factor
        self.lp.put(sums[1], town.cost.per_MW * by_length / KILO, self._extra)

    def _add_trees(self) -> None:
        lp, town, streets = self.lp, self.town, self.town.streets
        tails, heads = streets.ends, streets.ends[::-1]
        fits = self._least_MW <= self._limits_MW * (1 + 1e-7)
        self.built = lp.columns(len(streets), streets.mandatory, 1, integer=True)
        self.through = lp.columns(tails.shape, 0, fits & _open_directions(town), integer=True)
        may_stop = fits & streets.wanted & ~town.districts.is_bridge
        self.stub = lp.columns(tails.shape, 0, may_stop, integer=True)
        self.roots = lp.columns(len(town.sites), 0, 1, integer=True)
        self.reached = lp.columns(int(tails.max()) + 1, 0, 1)
        lp.equal((-1, self.built), *((1, one) for one in (*self.through, *self.stub)))
        entered = lp.equal((-1, self.reached))
        lp.put(entered[heads], 1, self.through)
        lp.put(entered[town.sites], 1, self.roots)
        # Of a stub's head too: were that not reached, the stub could as well go through.
        lp.rows((1, self.built), (-1, self.reached[tails]), upper=0)
        # A street without demand leads on to another, or to a site.
        is_site = np.isin(np.arange(len(self.reached)), town.sites)
        onward = lp.rows(lower=np.where(is_site, -np.inf, 0))
        lp.put(onward[heads[:, ~streets.wanted]], -1, self.through[:, ~streets.wanted])
        lp.put(onward[tails], 1, [self.through, self.stub])

    def _add_sites(self) -> Places:
        """Gives what the sites feed in, by [site, level, step]."""
        lp, town, goal, plants = self.lp, self.town, self._goal, self._plants
        shape = (len(town.sites), *plants.outputs.shape[1:])
        feeds = lp.columns(shape, -np.inf)
        unmet = lp.columns(shape, 0, np.inf if goal.may_fall_short else 0)
        lp.put(lp.equal((-1, feeds), (1, unmet))[sites_of(town)], 1, plants.outputs)
        lp.put(lp.equal((-1, self._totals.unmet_MWh))[:, None], town.hours, unmet)

        connected, lost = lp.columns(town.profiles.shape[1]), lp.columns(())
        lp.put(lp.equal((-1, connected)), town.streets.mean_MW, self.built[:, None])
        row = lp.equal((-1, lost))
        lp.put(row, self._least_loss_MW, self.built)
        lp.put(row, town.loss.per_MW * town.streets.length_m, self._extra)
        balances = lp.equal((1, lost), to=np.zeros(shape[1:]))
        lp.put(balances[..., None], goal.levels[:, None, None] * town.profiles, connected)
        lp.put(balances, -1, feeds)
        if len(town.sites) > 1:  # in no step does a site feed or take more than its pipes carry
            pipes = lp.columns(len(town.sites))
            rows = lp.equal((-1, pipes))
            site, _, street = np.nonzero(town.streets.ends == town.sites[:, None, None])
            lp.put(rows[site], self._least_MW[street], self.built[street])
            lp.put(rows[site], 1, self._extra[street])
            stores = np.unique([unit.site for unit in town.supply.units if unit.is_store]).astype(
                int
            )
            lp.rows((1, feeds), (-1, pipes[:, None, None]), upper=0)
            lp.rows((1, feeds[stores]), (1, pipes[stores, None, None]), lower=0)
        return feeds

    def _add_flows(self, layers: Layers, feeds: Places) -> None:
        lp, town, goal, streets = self.lp, self.town, self._goal, self.town.streets
        weights, pumping = layers.weights(town, goal)
        profiles = weights @ np.kron(goal.levels[:, None], town.profiles)
        own_MW = profiles @ streets.mean_MW.T + self._least_loss_MW  # by [layer, street]
        half_share = town.loss.per_MW * streets.length_m / 2
        two_way = town.districts.entrances == NONE
        most_MW = town.most_flow_MW(profiles, goal.top)
        if any(unit.is_store for unit in town.supply.units):  # which another site may charge
            most_MW[:, two_way] = self._limits_MW[two_way]
        most_MW = (most_MW - own_MW).clip(0)[:, None]

        shape = (len(weights), *streets.ends.shape)
        self._passing = passing = lp.columns(shape)
        alike = slice(None) if len(town.sites) == 1 else [int(layers.groups.max()) + 1]
        at_peak = feeds.reshape(len(feeds), -1)[:, layers.moments[0]]
        self.as_at_peak = Flows(passing[alike], own_MW[alike], at_peak)
        # The end at which a street that goes through draws its own heat.
        drawing = np.broadcast_to(self.through, shape).copy()
        drawing[..., two_way] = lp.columns(drawing[..., two_way].shape)
        self._drawing, either = drawing, [(-1, one) for one in self.through[:, two_way]]
        lp.equal((1, drawing[:, 0, two_way]), (1, drawing[:, 1, two_way]), *either)
        one_way = ~two_way
        lp.rows(
            (1, passing[..., one_way]), (-most_MW[..., one_way], self.through[:, one_way]), upper=0
        )
        lp.rows(
            *((1, passing[:, end, two_way]) for end in (0, 1)),
            *((-most_MW[:, 0, two_way], self.through[end, two_way]) for end in (0, 1)),
            upper=0,
        )
        room_MW = (self._limits_MW - self._least_MW).clip(0)
        tight = two_way | (self._limits_MW >= town.sizes.capacity_MW[streets.largest])
        lp.rows(
            (1, self._extra[tight]),
            *((-room_MW[tight], one) for one in self.through[:, tight]),
            upper=0,
        )
        layer, street = np.nonzero(two_way | (pumping == 0)[:, None])
        lp.rows(
            *((1, passing[layer, end, street]) for end in (0, 1)),
            ((own_MW - self._least_MW)[layer, street], self.built[street]),
            (half_share[street] - 1, self._extra[street]),
            upper=0,
        )

        # The first site's balance follows from the others and from that of the whole town.
        follows = np.where(np.arange(len(self.reached)) == town.sites[0], np.inf, 0)
        balances = lp.rows(lower=np.tile(-follows, (len(weights), 1)), upper=follows)
        at_tails = balances[:, streets.ends]
        lp.put(at_tails, -1, passing)
        lp.put(at_tails[:, ::-1], 1, passing)
        lp.put(at_tails, -own_MW[:, None], drawing)
        lp.put(at_tails, -own_MW[:, None], self.stub)
        lp.put(at_tails, -half_share, self._extra)
        layer, moment = np.nonzero(weights)
        fed = feeds.reshape(len(feeds), -1)[1:, moment]
        lp.put(balances[layer, town.sites[1:, None]], weights[layer, moment], fed)

        by_metre, row = (
            np.outer(pumping, streets.length_m),
            lp.equal((-1, self._totals.pumping_kEUR)),
        )
        lp.put(row, by_metre[:, None], passing)
        lp.put(row, (by_metre * own_MW).sum(axis=0), self.built)
        lp.put(row, by_metre.sum(axis=0) * half_share, self._extra)

    def fixed_to(self, lp: Matrices, outline: Outline) -> Matrices:
        ends = self.town.streets.ends
        chosen = np.zeros((2, *ends.shape))
        direction = (outline.tails != ends[0, outline.streets]).astype(int)
        chosen[(~outline.through).astype(int), direction, outline.streets] = 1
        return narrowed(lp, [self.through, self.stub], chosen, chosen)

    def flows(self, values: Array) -> tuple[Array, Places]:
        """How much each street is used to pass heat on, and the end at which it draws its own."""
        drawn = values[self._drawing].mean(axis=0) + values[self.stub]
        tails = np.take_along_axis(self.town.streets.ends, drawn.argmax(axis=0)[None], axis=0)[0]
        return values[self._passing].sum(axis=(0, 1)) + 1e-6 * values[self.through].sum(
            axis=0
        ), tails
