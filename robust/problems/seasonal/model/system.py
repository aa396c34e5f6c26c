"""What one case may build, and what that costs.

A *case* is one pair of network temperatures with one price of excess heat, given as a `Level`. All
investments here are the study's own values. A *member* (one draw of the uncertain inputs) may scale
them by a factor, which `accounts` applies.

A *site* is one technology at one node. Sites are *plants* (heat pumps, wells and collector fields)
or *stores*. The *sources* of heat are the plants and the excess heat, whose size is given.

A *design* is a flat array, which is the form that the searches work on. It holds the size of each
plant, the volume of each store, and then for each pipe the number of one of its `PipeOptions`. The
methods of `System` pick these parts out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from robust.plant.economics import annuity
from robust.problems.seasonal.model import physics
from robust.problems.seasonal.schema import Level, SeasonalStudy
from robust.problems.seasonal.technologies import STORES, UNITS, Solar, Store
from samplers.core.arrays import Array
from samplers.core.units import HOUR_S, KW_PER_MW, W_PER_MW
from scenarios.core.materials import WATER_J_PER_KG_K, water_density_kg_per_m3
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.description import Branch, Tree
from scenarios.network.pipe_sizing import capacity_kg_s
from scenarios.plant.stores import water_MWh_per_m3

EXCESS_HEAT = "excess_heat"
# A loss that follows the flow equals that of a hot pipe at this share of the greatest flow. It is
# from equation A4 of van der Heijde et al. (2019).
_NOMINAL_FLOW_SHARE = 0.7233


class Site(NamedTuple):
    """One technology at one node."""

    technology: str  # the name of its section in the study
    node: int  # the position in the tree's names
    largest: float  # the size that may be built at most, in the technology's unit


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

    def section(self, name: str) -> Any:
        """Return the study's section of this name, such as `pits` or `pipes`."""
        return getattr(self.study, name)

    def _sites_of(self, technology: str, largest_by_node: dict[str, float]) -> list[Site]:
        names = self.tree.names
        nodes = sorted(names.index(name) for name in largest_by_node)
        return [Site(technology, node, largest_by_node[names[node]]) for node in nodes]

    @cached_property
    def sites(self) -> list[Site]:
        """All sites whose size is chosen: the plants, heat pumps first, and then the stores."""
        sites = []
        for technology in self.study.technologies:
            sites += self._sites_of(technology, self.section(technology).largest)
        return sites

    @cached_property
    def stores(self) -> list[Site]:
        """The sites of pits and tanks."""
        return [site for site in self.sites if site.technology in STORES]

    @property
    def site_count(self) -> int:
        """The number of sites, whose sizes are the first parts of a design."""
        return len(self.sites)

    @property
    def plant_count(self) -> int:
        """The number of plants, which come first among both the sites and the sources."""
        return len(self.sites) - len(self.stores)

    @cached_property
    def sources(self) -> list[Site]:
        """All sites that give heat: the plants, and then the excess heat."""
        excess = self.study.excess_heat
        excess_sites = self._sites_of(EXCESS_HEAT, excess.available_MW) if excess else []
        return self.sites[: self.plant_count] + excess_sites

    @property
    def water_MWh_per_m3(self) -> float:
        """The heat that a cubic metre of store takes up from return to supply temperature."""
        return water_MWh_per_m3(self.level.supply_degC, self.level.return_degC)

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
        site_columns = [
            f"{self.tree.names[site.node]}.{site.technology}_{UNITS[site.technology]}"
            for site in self.sites
        ]
        return site_columns + [f"{route.label}.dn" for _, route in self.tree.feeds]

    def site_sizes(self, design: Array) -> Array:
        """Return a design's size at each site, in the unit of the site's technology."""
        return design[: self.site_count]

    def source_sizes(self, design: Array) -> Array:
        """Return the size of each source: the design's plants, and the excess heat in MW."""
        excess_MW = [site.largest for site in self.sources[self.plant_count :]]
        return np.array([*design[: self.plant_count], *excess_MW])

    def volumes_m3(self, design: Array) -> Array:
        """Return the volume of each store, from a design or from its site sizes alone."""
        return design[self.plant_count : self.site_count]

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

    def kept_shares(self, volumes_m3: Array) -> Array:
        """Return the share of its charge that each store keeps over one step."""
        step_s = self.study.year.step_h * HOUR_S
        shares = [
            physics.kept_share(self.section(site.technology), volume_m3, step_s)
            for site, volume_m3 in zip(self.stores, volumes_m3, strict=True)
        ]
        return np.array(shares)

    def standing_losses_MW(self, volumes_m3: Array, air_degC: Array) -> Array:
        """Return the heat that the stores lose whatever their charge, by [store, step]."""
        ground_degC = self.study.network.ground_degC
        losses_MW = []
        for site, volume_m3 in zip(self.stores, volumes_m3, strict=True):
            store = self.section(site.technology)
            losses_MW.append(
                physics.standing_loss_MW(store, volume_m3, self.level, air_degC, ground_degC)
            )
        return np.reshape(losses_MW, (len(self.stores), len(air_degC)))

    def investment_EUR(self, site: Site, size: float) -> float:
        """Return the investment in a site of this size, before a member's factor on it."""
        section = self.section(site.technology)
        if isinstance(section, Store):
            volumes_m3 = np.array(section.volumes_m3)
            prices_EUR_per_m3 = section.investment_EUR_per_m3
            if size > volumes_m3[-1]:  # priced as several stores of the largest known volume
                return prices_EUR_per_m3[-1] * size
            return float(
                np.interp(size, np.r_[0, volumes_m3], np.r_[0, volumes_m3 * prices_EUR_per_m3])
            )
        if isinstance(section, Solar):
            return section.investment_EUR_per_m2 * size
        return float(section.investment_EUR_per_kW * KW_PER_MW * size)

    def marginal_investments_EUR(self, design: Array) -> Array:
        """Return the added investment if each site of a design grew by 1 MW, m² or m³."""
        added_EUR = [
            self.investment_EUR(site, size + 1) - self.investment_EUR(site, size)
            for site, size in zip(self.sites, self.site_sizes(design), strict=True)
        ]
        return np.array(added_EUR)

    def yearly_share(self, name: str) -> float:
        """Return annuity plus upkeep, as a share of the investment in the section of this name."""
        section = self.section(name)
        rate = self.study.economics.discount_rate
        return float(annuity(rate, section.lifetime_years) + section.upkeep_share)
