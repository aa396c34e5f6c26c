"""What one case may build, and what that costs.

A *case* is one pair of network temperatures with one price of excess heat, given as a `Level`. All
investments here are the study's own values. A *member* (one draw of the uncertain inputs) may scale
them by a factor, which `accounts` applies.

A *site* is a unit or a store at one node (see `sites`). The *sources* are the units that give heat,
and the *plants* are those of them whose size is chosen.

A *design* is a flat array, which is the form that the searches work on. It holds the size that is
added to each plant and then to each store that may grow, and then for each pipe the number of one
of its `PipeOptions`. The methods of `System` pick these parts out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust.plant.planning.size import yearly_share
from robust.problems.seasonal.model.sites import Site
from robust.problems.seasonal.schema import Level, SeasonalStudy
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K, water_density_kg_per_m3
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.description import Branch, Tree
from scenarios.network.pipe_sizing import capacity_kg_s
from scenarios.plant.description import Plant
from scenarios.plant.extensions import Investment

# A loss that follows the flow equals that of a hot pipe at this share of the greatest flow. It is
# from equation A4 of van der Heijde et al. (2019).
_NOMINAL_FLOW_SHARE = 0.7233


class PipeOptions(NamedTuple):
    """The sizes that one route may get. Each array is indexed by option, from narrow to wide.

    Option 0 is no pipe, unless the pipe exists. That pipe is then the only option, and is free.
    """

    dn: Array  # the nominal diameter; NaN for an existing pipe whose DN is not known
    capacity_MW: Array
    hot_loss_MW: Array  # the loss of both pipes while they are at the network's temperatures
    investment_EUR: Array


class PipeLosses(NamedTuple):
    """The losses that operation counts, by pipe. One of the two kinds is 0."""

    standing_MW: Array  # whatever the flow; half of it is drawn at either end
    share: Array  # of the heat that is sent


@dataclass(frozen=True)
class System:
    """The sites and routes of a study, at the temperatures of one case."""

    study: SeasonalStudy
    tree: Tree  # pipe i joins node i + 1 to its parent
    level: Level
    plant: Plant
    all_sites: list[Site]
    completing: list[str]  # the parts that `reference` may build, because what stands is too little
    option: str = ""  # the name of the option under which the plant is, if any

    def _is_sized(self, site: Site) -> bool:
        return site.largest > 0 or site.part.name in self.completing

    @cached_property
    def sites(self) -> list[Site]:
        """The sites whose size is chosen: the plants, and then the stores."""
        return [site for site in self.all_sites if self._is_sized(site)]

    @cached_property
    def _all_in_order(self) -> list[Site]:
        fixed = [site for site in self.all_sites if site.standing and not self._is_sized(site)]
        return self.sites + fixed

    @cached_property
    def sources(self) -> list[Site]:
        """The sites that give heat: the plants, and then those that only stand."""
        return [site for site in self._all_in_order if not site.is_store]

    @cached_property
    def stores(self) -> list[Site]:
        """The stores: those that may grow, and then those that only stand."""
        return [site for site in self._all_in_order if site.is_store]

    @property
    def site_count(self) -> int:
        """The number of sites whose sizes are the first parts of a design."""
        return len(self.sites)

    @cached_property
    def plant_count(self) -> int:
        """The number of plants, which come first among both the sites and the sources."""
        return sum(not site.is_store for site in self.sites)

    @property
    def sized_stores(self) -> slice:
        """The positions among `stores` of those that may grow."""
        return slice(self.site_count - self.plant_count)

    @cached_property
    def MWh_per_size(self) -> Array:
        """The heat that each store holds in a unit of its size, which is a m³ or a MWh."""
        return np.array([site.part.MWh_per_size for site in self.stores])

    @cached_property
    def rate_growth(self) -> dict[int, Array]:
        """The MW of charging and of discharging that each added MWh brings to a store.

        It is keyed by the positions of the stores whose rate is limited at all.
        """
        growth = {}
        for position, site in enumerate(self.stores):
            store = site.part
            can_feed = store.can_feed(self.level.supply_degC)
            if store.rate.standing < np.inf or store.keys.charge_MW is not None or not can_feed:
                growth[position] = store.MW_per_MWh * np.array([1.0, can_feed])
        return growth

    @property
    def _mean_water_degC(self) -> float:
        return (self.level.supply_degC + self.level.return_degC) / 2

    @property
    def _carried_J_per_kg(self) -> float:
        return WATER_J_PER_KG_K * (self.level.supply_degC - self.level.return_degC)

    def _pipe_options(self, route: Branch) -> PipeOptions:
        """Return a route's options. A size's capacity is its flow at `pipes.max_Pa_per_m`."""
        pipes = self.study.pipes
        exists = route.fitting or (pipes.keep_existing and route.has_size)
        if route.fitting:  # a valve joins two nodes, and limits nothing
            sizes = [CATALOGUE[max(CATALOGUE)]]
        elif exists:
            sizes = [route.size]
        else:
            sizes = [CATALOGUE[dn] for dn in pipes.dn]

        water_degC = self._mean_water_degC
        flows_kg_s = [
            capacity_kg_s(size, route.roughness_m, pipes.max_Pa_per_m, water_degC, most_m_s=np.inf)
            for size in sizes
        ]
        capacity_MW = np.array(flows_kg_s) * self._carried_J_per_kg / W_PER_MW
        temperatures_degC = (*self.level[:2], self.study.network.ground_degC)
        loss_W_per_m = np.array([size.pair_loss_W_per_m(*temperatures_degC) for size in sizes])
        hot_loss_MW = route.length_m * loss_W_per_m.clip(0) / W_PER_MW

        if exists:
            existing_dn = np.array([route.dn or np.nan], float)
            return PipeOptions(existing_dn, capacity_MW, hot_loss_MW, investment_EUR=np.zeros(1))
        return PipeOptions(
            dn=np.r_[0.0, pipes.dn],
            capacity_MW=np.r_[0.0, capacity_MW],
            hot_loss_MW=np.r_[0.0, hot_loss_MW],
            investment_EUR=np.r_[0.0, np.multiply(pipes.prices_EUR_per_m, route.length_m)],
        )

    @cached_property
    def pipes(self) -> list[PipeOptions]:
        """The options of each pipe, in the order of the tree's feeds."""
        return [self._pipe_options(route) for _, route in self.tree.feeds]

    @cached_property
    def pumping(self) -> Array:
        """The pumps' electricity per unit of heat sent, by [pipe, segment].

        Pumping power is a cubic of the flow. A pipe's capacity is cut into equal segments, each
        with the slope of the cubic's chord. The slopes rise, so an LP fills the segments in order.
        All sizes have the same friction at their greatest flow, so the result does not depend on
        the size.
        """
        lengths_m = np.array([route.length_m for _, route in self.tree.feeds])
        drop_Pa = 2 * self.study.pipes.max_Pa_per_m * lengths_m  # over supply and return
        carried_J_per_m3 = water_density_kg_per_m3(self._mean_water_degC) * self._carried_J_per_kg
        at_full_flow = drop_Pa / carried_J_per_m3 / self.study.network.pump_efficiency
        edges = np.linspace(0, 1, self.study.numerics.pump_segments + 1)
        return np.outer(at_full_flow, np.diff(edges**3) / np.diff(edges))

    @cached_property
    def largest(self) -> Array:
        """The design with every site at its largest size, and every pipe at its widest option."""
        sizes = [site.largest for site in self.sites]
        last_options = [len(options.dn) - 1 for options in self.pipes]
        return np.array([*sizes, *last_options], float)

    @cached_property
    def columns(self) -> list[str]:
        """The name of each part of a design in the result tables, such as `Field.pits_m3`."""
        site_columns = [f"{self.label(site)}_{site.part.size.unit}" for site in self.sites]
        return site_columns + [f"{route.label}.dn" for _, route in self.tree.feeds]

    def label(self, site: Site) -> str:
        """Return the words for a site in a column's name, such as `Field.pits`."""
        return f"{self.tree.names[site.node]}.{site.part.asset}"

    def site_sizes(self, design: Array) -> Array:
        """Return the size that a design adds at each site, in the unit of the site's size."""
        return design[: self.site_count]

    def source_sizes(self, design: Array) -> Array:
        """Return the whole size of each source, from a design or from its site sizes alone."""
        sizes = np.array([site.standing for site in self.sources])
        sizes[: self.plant_count] += design[: self.plant_count]
        return sizes

    def store_sizes(self, design: Array) -> Array:
        """Return the whole size of each store, from a design or from its site sizes alone."""
        sizes = np.array([site.standing for site in self.stores])
        sizes[self.sized_stores] += design[self.plant_count : self.site_count]
        return sizes

    def energies_MWh(self, design: Array) -> Array:
        """Return the most heat that each store of a design holds."""
        return self.store_sizes(design) * self.MWh_per_size

    def pipe_option_numbers(self, design: Array) -> Array:
        """Return the number of the option that a design chooses for each pipe."""
        return design[self.site_count :]

    def _of_chosen_options(self, design: Array, field: str) -> Array:
        numbers = self.pipe_option_numbers(design).astype(int)
        pairs = zip(self.pipes, numbers, strict=True)
        return np.array([getattr(options, field)[number] for options, number in pairs])

    def pipe_dn(self, design: Array) -> Array:
        """Return the nominal diameter of each pipe of a design, which is 0 where it has none."""
        return self._of_chosen_options(design, "dn")

    def pipe_capacities_MW(self, design: Array) -> Array:
        """Return the most heat that can be sent into each pipe of a design."""
        return self._of_chosen_options(design, "capacity_MW")

    def hot_losses_MW(self, design: Array) -> Array:
        """Return the heat that each pipe of a design loses at the network's temperatures."""
        return self._of_chosen_options(design, "hot_loss_MW")

    def counted_losses(self, hot_loss_MW: Array, capacity_MW: Array) -> PipeLosses:
        """Return the losses of such pipes in the form that `pipes.loss_follows` asks for."""
        nothing = np.zeros_like(hot_loss_MW)
        if self.study.pipes.loss_follows == "temperature":
            return PipeLosses(hot_loss_MW, nothing)
        nominal_MW = _NOMINAL_FLOW_SHARE * np.where(capacity_MW > 0, capacity_MW, np.inf)
        return PipeLosses(nothing, np.minimum(hot_loss_MW / nominal_MW, 1.0))

    def pipe_losses(self, design: Array) -> PipeLosses:
        """Return the losses of each pipe of a design."""
        return self.counted_losses(self.hot_losses_MW(design), self.pipe_capacities_MW(design))

    def pipe_linking_values(self, design: Array) -> Array:
        """Return the capacities and the standing losses of a design's pipes, by [kind, pipe]."""
        return np.array([self.pipe_capacities_MW(design), self.pipe_losses(design).standing_MW])

    def pipe_investments_EUR(self, design: Array) -> Array:
        """Return the investment in each pipe of a design, before a member's factor on it."""
        return self._of_chosen_options(design, "investment_EUR")

    def kept_shares(self, store_sizes: Array) -> Array:
        """Return the share of its level that each store keeps over one step."""
        pairs = zip(self.stores, store_sizes, strict=True)
        return np.array([site.kept_share(size, self.study.year.step_h) for site, size in pairs])

    def standing_losses_MW(self, store_sizes: Array, air_degC: Array) -> Array:
        """Return the heat that the stores lose whatever their level, by [store, step]."""
        losses_MW = [
            site.standing_loss_MW(size, air_degC, self.study.network.ground_degC)
            for site, size in zip(self.stores, store_sizes, strict=True)
        ]
        return np.reshape(losses_MW, (len(self.stores), len(air_degC)))

    def marginal_investments_EUR(self, design: Array) -> Array:
        """Return the added investment if each site of a design grew by one unit of its size."""
        added_EUR = [
            site.investment_EUR(size + 1) - site.investment_EUR(size)
            for site, size in zip(self.sites, self.site_sizes(design), strict=True)
        ]
        return np.array(added_EUR)

    def yearly_share(self, keys: Investment) -> float:
        """Return the annuity plus the upkeep, as a share of an investment."""
        return yearly_share(keys, self.study.economics.discount_rate)
