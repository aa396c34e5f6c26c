"""The master: a mixed-integer program over all candidate streets, on a few layers of flow.

The master chooses the outline (the streets that get a pipe), and its optimum is an upper bound on
the value of any outline. Units (plants and stores) stand at sites. A level is a factor on all
demand.

A street that is built is entered from one end, its *tail*, which gives it its *direction*. It
either goes through to a node that nothing else leads to, or is a stub that ends short of that node.
So the outline is made of trees, whose roots are sites. A tree may include further sites. The
streets between sites are *two-way*: heat can flow through them in either direction.

The units run in every step, against the demand of the whole town. In the streets, the heat is
followed only on the layers, which are a few averages over time (see `layers`). No integer variable
depends on the time step.

A street that is built has at least its *minimum pipe*, which carries its *own heat*: its demand
and that pipe's heat loss. Heat that *passes* through it to other streets needs *extra capacity*.
"""

from typing import NamedTuple

import numpy as np

from robust.lp.extension import Places, with_bounds
from robust.lp.matrices import Matrices
from robust.problems.layout.model.base_program import base_program
from robust.problems.layout.model.graphs import NONE, Indices, Mask
from robust.problems.layout.model.objective import Objective
from robust.problems.layout.model.outline import Outline
from robust.problems.layout.model.pipes import CAPACITY_TOLERANCE
from robust.problems.layout.model.totals import EUR_PER_KEUR, STREET_TOTALS, STREETS, street_totals
from robust.problems.layout.model.town import Town
from robust.problems.layout.search.layers import Layers
from samplers.core.arrays import Array

_TIE_BREAK_MW = 1e-6  # a negligible flow, which only breaks ties in `Master.passing_MW`


class PeakFlows(NamedTuple):
    """The layers in which all heat goes the way that it takes at the town's peak.

    With one site, that is true of all layers. With several sites, only the peak's layer is
    included.
    """

    passing: Places  # indexed by [layer, direction, street]
    own_MW: Array  # indexed by [layer, street]
    feeds: Places  # by site, at the peak


def _open_directions(town: Town) -> Mask:
    """Return in which directions each street may go through, indexed by [direction, street].

    A bridge is a street that is the only way into a part of the town, its district (see
    `model.districts`). The first site is always a root, and a district's first node is always
    entered by its bridge. So no other street may lead to those nodes, and a bridge may only lead
    into its district.
    """
    tree, entrances, is_bridge = town.districts
    heads = town.streets.ends[::-1]
    district_nodes = tree.heads[entrances[entrances != NONE]]
    is_open = ~np.isin(heads, [town.site_nodes[0], *district_nodes])
    is_open[:, is_bridge] = heads[:, is_bridge] == tree.heads[entrances[is_bridge]]
    return is_open


class Master:
    """The master program of a town, with the columns that cuts and heuristics need.

    In an array by [direction, street], a direction starts at the node `ends[direction, street]`.

    Attributes:
        town: The town that is laid out.
        lp: The program. It minimises the negative of the objective, in kEUR.
        built: Whether each street gets a pipe.
        through: Whether a street goes through, indexed by [direction, street].
        stub: Whether a street is a stub, indexed by [direction, street].
        roots: Whether a tree starts at each site.
        reached: Whether each node is part of a tree.
        peak_flows: The flows to which the path cuts apply.
    """

    def __init__(self, town: Town, objective: Objective, layers: Layers) -> None:
        self.town = town
        self._objective = objective
        self.lp, self._plants, self._totals = base_program(town, objective)
        self._min_capacity_MW, self._min_loss_MW = town.minimum_pipes(objective.design_scale)
        self._limits_MW = town.capacity_limits_MW(objective.design_scale)
        # Half of the heat that extra capacity loses is drawn at each end of its street.
        self._half_loss_share = town.pipe_loss.per_MW * town.streets.length_m / 2

        self._add_tree_columns()
        self._add_tree_rows()
        self._extra_capacity = self.lp.columns(len(town.streets))
        feeds = self._add_feeds()
        self._add_town_balance(feeds)
        if len(town.site_nodes) > 1:
            self._limit_feeds(feeds)
        self._add_layers(layers, feeds.reshape(len(feeds), -1))
        self._add_street_totals()

    def _add_tree_columns(self) -> None:
        lp = self.lp
        town = self.town
        streets = town.streets
        fits = self._min_capacity_MW <= self._limits_MW * (1 + CAPACITY_TOLERANCE)
        may_go_through = fits & _open_directions(town)
        may_be_stub = fits & streets.wanted & ~town.districts.is_bridge

        self.built = lp.columns(len(streets), streets.mandatory, 1, integer=True)
        self.through = lp.columns(streets.ends.shape, 0, may_go_through, integer=True)
        self.stub = lp.columns(streets.ends.shape, 0, may_be_stub, integer=True)
        self.roots = lp.columns(len(town.site_nodes), 0, 1, integer=True)
        self.reached = lp.columns(streets.node_count, 0, 1)

    def _add_tree_rows(self) -> None:
        """Give every node one way in at most. Rings remain possible, and are left to the cuts."""
        lp = self.lp
        streets = self.town.streets
        site_nodes = self.town.site_nodes
        tails = streets.ends
        heads = streets.ends[::-1]

        # A built street goes through or is a stub, in one of two directions: one of four choices.
        alternatives = [(1, columns) for columns in (*self.through, *self.stub)]
        lp.equal((-1, self.built), *alternatives)

        # A node is reached by just one street, or is a root.
        entry_rows = lp.equal((-1, self.reached))
        lp.put(entry_rows[heads], 1, self.through)
        lp.put(entry_rows[site_nodes], 1, self.roots)

        # Both ends of a built street are reached. This may be required of a stub's far end too,
        # because a stub whose far end is not reached could just as well go through.
        lp.rows((1, self.built), (-1, self.reached[tails]), upper=0)

        # A street that has no demand and is not mandatory must lead on to another street or a site.
        is_site = np.isin(np.arange(streets.node_count), site_nodes)
        onward_rows = lp.rows(lower=np.where(is_site, -np.inf, 0))
        lp.put(onward_rows[heads[:, ~streets.wanted]], -1, self.through[:, ~streets.wanted])
        lp.put(onward_rows[tails], 1, [self.through, self.stub])

    def _add_feeds(self) -> Places:
        """Add and return the heat that the sites feed in, indexed by [site, level, step].

        Heat that goes unmet counts as fed in, at its price.
        """
        lp = self.lp
        town = self.town
        outputs = self._plants.outputs
        shape = (len(town.site_nodes), *outputs.shape[1:])
        feeds = lp.columns(shape, -np.inf)
        unmet = lp.columns(shape, 0, np.inf if self._objective.may_fall_short else 0)

        site_rows = lp.equal((-1, feeds), (1, unmet))
        lp.put(site_rows[town.supply.unit_sites], 1, outputs)
        unmet_rows = lp.equal((-1, self._totals.unmet_MWh))
        lp.put(unmet_rows[:, None], town.hours, unmet)
        return feeds

    def _add_town_balance(self, feeds: Places) -> None:
        """Make the feeds meet the built streets' demand and heat loss, in every step."""
        lp = self.lp
        town = self.town
        connected = lp.columns(town.profiles.shape[1])  # the mean demand, by profile
        loss = lp.columns(())

        connected_rows = lp.equal((-1, connected))
        lp.put(connected_rows, town.streets.mean_MW, self.built[:, None])
        loss_row = lp.equal((-1, loss))
        lp.put(loss_row, self._min_loss_MW, self.built)
        lp.put(loss_row, town.pipe_loss.per_MW * town.streets.length_m, self._extra_capacity)

        balances = lp.equal((1, loss), to=np.zeros(feeds.shape[1:]))
        profiles = self._objective.levels[:, None, None] * town.profiles
        lp.put(balances[..., None], profiles, connected)
        lp.put(balances, -1, feeds)

    def _limit_feeds(self, feeds: Places) -> None:
        """Limit the heat that a site feeds in, or takes for its store, to its pipes' capacity."""
        lp = self.lp
        town = self.town
        capacity = lp.columns(len(town.site_nodes))
        capacity_rows = lp.equal((-1, capacity))
        site, _, street = np.nonzero(town.streets.ends == town.site_nodes[:, None, None])
        lp.put(capacity_rows[site], self._min_capacity_MW[street], self.built[street])
        lp.put(capacity_rows[site], 1, self._extra_capacity[street])

        lp.rows((1, feeds), (-1, capacity[:, None, None]), upper=0)
        with_store = np.unique([unit.site for unit in town.supply.units if unit.is_store])
        with_store = with_store.astype(int)
        lp.rows((1, feeds[with_store]), (1, capacity[with_store, None, None]), lower=0)

    def _add_layers(self, layers: Layers, feeds: Places) -> None:
        """Add a flow through the streets for each layer. `feeds` is by [site, moment]."""
        town = self.town
        weights, pumping_kEUR_per_MW_m = layers.weights_and_pumping(town, self._objective)
        profiles_by_moment = np.kron(self._objective.levels[:, None], town.profiles)
        profiles = weights @ profiles_by_moment  # indexed by [layer, profile]
        own_MW = profiles @ town.streets.mean_MW.T + self._min_loss_MW  # indexed by [layer, street]

        # Indexed by [layer, direction, street].
        self._passing = self.lp.columns((len(weights), *town.streets.ends.shape))
        self._drawing = self._add_drawing_ends()
        self._limit_passing(profiles, own_MW)
        self._limit_extra_capacity()
        self._add_capacity_rows(own_MW, is_peak=pumping_kEUR_per_MW_m == 0)
        self._add_node_balances(own_MW, weights, feeds)
        self._add_pumping(own_MW, pumping_kEUR_per_MW_m)

        like_peak = slice(None) if len(town.site_nodes) == 1 else [layers.group_count]
        self.peak_flows = PeakFlows(
            self._passing[like_peak], own_MW[like_peak], feeds[:, layers.peaks[0]]
        )

    def _add_drawing_ends(self) -> Places:
        """Return the columns for the share of its own heat that a through street draws at each end.

        They are indexed by [layer, end, street]. A one-way street draws all its own heat at its
        tail, so its columns are those of `through`. A two-way street gets new columns, and may draw
        at either end.
        """
        two_way = self.town.districts.is_two_way
        drawing = np.broadcast_to(self.through, self._passing.shape).copy()
        drawing[..., two_way] = self.lp.columns(drawing[..., two_way].shape)
        self.lp.equal(
            (1, drawing[:, 0, two_way]),
            (1, drawing[:, 1, two_way]),
            (-1, self.through[0, two_way]),
            (-1, self.through[1, two_way]),
        )
        return drawing

    def _limit_passing(self, profiles: Array, own_MW: Array) -> None:
        """Let heat pass only where a street goes through, and in a one-way street only that way."""
        town = self.town
        two_way = town.districts.is_two_way
        one_way = ~two_way
        max_flow_MW = town.max_flows_MW(profiles, self._objective.design_scale)
        # One site may charge another site's store, so the flow between sites can exceed the demand.
        if any(unit.is_store for unit in town.supply.units):
            max_flow_MW[:, two_way] = self._limits_MW[two_way]
        max_passing_MW = (max_flow_MW - own_MW).clip(0)

        self.lp.rows(
            (1, self._passing[..., one_way]),
            (-max_passing_MW[:, None, one_way], self.through[:, one_way]),
            upper=0,
        )
        self.lp.rows(
            (1, self._passing[:, 0, two_way]),
            (1, self._passing[:, 1, two_way]),
            (-max_passing_MW[:, two_way], self.through[0, two_way]),
            (-max_passing_MW[:, two_way], self.through[1, two_way]),
            upper=0,
        )

    def _limit_extra_capacity(self) -> None:
        """Keep each pipe within its largest capacity.

        A one-way street needs no row if all the demand behind it fits through its largest pipe.
        """
        town = self.town
        room_MW = (self._limits_MW - self._min_capacity_MW).clip(0)
        largest_MW = town.catalogue.capacity_MW[town.streets.largest_size]
        may_bind = town.districts.is_two_way | (self._limits_MW >= largest_MW)
        self.lp.rows(
            (1, self._extra_capacity[may_bind]),
            (-room_MW[may_bind], self.through[0, may_bind]),
            (-room_MW[may_bind], self.through[1, may_bind]),
            upper=0,
        )

    def _add_capacity_rows(self, own_MW: Array, is_peak: Mask) -> None:
        """Keep the flows within the capacities: at the peaks, and in two-way streets always."""
        # Each row reads: passing + own heat + half the extra loss <= minimum capacity + extra
        # capacity.
        layer, street = np.nonzero(self.town.districts.is_two_way | is_peak[:, None])
        self.lp.rows(
            (1, self._passing[layer, 0, street]),
            (1, self._passing[layer, 1, street]),
            ((own_MW - self._min_capacity_MW)[layer, street], self.built[street]),
            (self._half_loss_share[street] - 1, self._extra_capacity[street]),
            upper=0,
        )

    def _add_node_balances(self, own_MW: Array, weights: Array, feeds: Places) -> None:
        """Balance the heat at every node in every layer."""
        lp = self.lp
        streets = self.town.streets
        site_nodes = self.town.site_nodes
        # The first site's balance follows from the others and from that of the whole town.
        slack = np.where(np.arange(streets.node_count) == site_nodes[0], np.inf, 0)
        balances = lp.rows(lower=np.tile(-slack, (len(weights), 1)), upper=slack)

        at_tails = balances[:, streets.ends]
        at_heads = at_tails[:, ::-1]
        lp.put(at_tails, -1, self._passing)
        lp.put(at_heads, 1, self._passing)
        lp.put(at_tails, -own_MW[:, None], self._drawing)
        lp.put(at_tails, -own_MW[:, None], self.stub)
        lp.put(at_tails, -self._half_loss_share, self._extra_capacity)

        layer, moment = np.nonzero(weights)
        lp.put(balances[layer, site_nodes[1:, None]], weights[layer, moment], feeds[1:, moment])

    def _add_pumping(self, own_MW: Array, pumping_kEUR_per_MW_m: Array) -> None:
        """Add the row that sums the pumping cost of passing heat, own heat and extra heat loss."""
        lp = self.lp
        cost_kEUR_per_MW = np.outer(pumping_kEUR_per_MW_m, self.town.streets.length_m)
        row = lp.equal((-1, self._totals.pumping_kEUR))
        lp.put(row, cost_kEUR_per_MW[:, None], self._passing)
        lp.put(row, (cost_kEUR_per_MW * own_MW).sum(axis=0), self.built)
        lp.put(row, cost_kEUR_per_MW.sum(axis=0) * self._half_loss_share, self._extra_capacity)

    def _add_street_totals(self) -> None:
        """Add the rows that sum the heat sold and the investments over the built streets."""
        lp = self.lp
        town = self.town
        rows = lp.equal((-1, np.array(self._totals[STREET_TOTALS])))
        with_minimum_pipes = street_totals(town, town.linear_cost_EUR_per_m(self._min_capacity_MW))
        lp.put(rows[:, None], with_minimum_pipes, self.built)

        weighted_length_m = town.streets.length_m * town.streets.cost_factor
        cost_kEUR_per_MW = town.pipe_cost.per_MW * weighted_length_m / EUR_PER_KEUR
        lp.put(rows[STREETS], cost_kEUR_per_MW, self._extra_capacity)

    def matrices_fixed_to(self, outline: Outline) -> Matrices:
        """Return the program with its streets and their directions fixed to those of an outline."""
        ends = self.town.streets.ends
        direction = (outline.tails != ends[0, outline.streets]).astype(int)
        is_stub = (~outline.through).astype(int)
        chosen = np.zeros((2, *ends.shape))
        chosen[is_stub, direction, outline.streets] = 1
        return with_bounds(self.lp.matrices(), [self.through, self.stub], chosen, chosen)

    def passing_MW(self, values: Array) -> Array:
        """Return how much heat each street passes on in a solution, summed over the layers.

        A street that goes through gets `_TIE_BREAK_MW` added. So it ranks above a stub even if
        neither passes any heat.
        """
        passing_MW = values[self._passing].sum(axis=(0, 1))
        return np.asarray(passing_MW + _TIE_BREAK_MW * values[self.through].sum(axis=0))

    def tails(self, values: Array) -> Indices:
        """Return the node at which each street draws most of its own heat in a solution."""
        shares = values[self._drawing].mean(axis=0) + values[self.stub]
        end = shares.argmax(axis=0)
        return np.asarray(np.take_along_axis(self.town.streets.ends, end[None], axis=0)[0])
