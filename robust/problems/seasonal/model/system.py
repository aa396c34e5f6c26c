"""What one case may build, and what that costs.

A design is an array: the size at each site, and then for each pipe the number of its option.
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

EXCESS = "excess_heat"


class Site(NamedTuple):
    technology: str
    node: int
    largest: float


class PipeOptions(NamedTuple):
    """Rising. The first is no pipe, unless the pipe exists and is the only one."""

    dn: Array  # NaN for an existing pipe that has none
    capacity_MW: Array
    loss_share: Array
    investment_EUR: Array


@dataclass(frozen=True)
class System:
    study: SeasonalStudy
    tree: Tree  # pipe i joins node i + 1 to its parent
    level: Level

    def _sites(self, technology: str, largest: dict[str, float]) -> list[Site]:
        nodes = sorted(map(self.tree.names.index, largest))
        return [Site(technology, node, largest[self.tree.names[node]]) for node in nodes]

    @cached_property
    def sites(self) -> list[Site]:
        """The plants, and then the stores."""
        names = self.study.technologies
        return [site for name in names for site in self._sites(name, self.section(name).largest)]

    @cached_property
    def stores(self) -> list[Site]:
        return [site for site in self.sites if site.technology in STORES]

    @property
    def plant_count(self) -> int:
        return len(self.sites) - len(self.stores)

    @cached_property
    def sources(self) -> list[Site]:
        """The plants, and then the excess heat, whose size is given."""
        excess = self.study.excess_heat
        return self.sites[: self.plant_count] + self._sites(
            EXCESS, excess.available_MW if excess else {}
        )

    def section(self, name: str) -> Any:
        return getattr(self.study, name)

    @property
    def water_MWh_per_m3(self) -> float:
        return physics.water_MWh_per_m3(self.level)

    @property
    def _water_degC(self) -> float:
        return (self.level.supply_degC + self.level.return_degC) / 2

    @property
    def _J_per_kg(self) -> float:
        return WATER_J_PER_KG_K * (self.level.supply_degC - self.level.return_degC)

    def _options(self, route: Branch) -> PipeOptions:
        pipes = self.study.pipes
        exists = route.fitting or (pipes.keep_existing and route.has_size)
        dn = np.array([route.dn or np.nan] if exists else pipes.dn, float)
        sizes = [route.size] if exists else [CATALOGUE[one] for one in pipes.dn]
        if route.fitting:  # a valve joins two nodes, and limits nothing
            sizes = [CATALOGUE[max(CATALOGUE)]]
        friction = (route.roughness_m, pipes.max_Pa_per_m, self._water_degC)
        flows_kg_s = [capacity_kg_s(size, *friction, most_m_s=np.inf) for size in sizes]
        capacity_MW = np.array(flows_kg_s) * self._J_per_kg / W_PER_MW
        W_per_K = np.array([route.length_m / size.resistance_K_m_per_W for size in sizes])
        ground_degC = self.study.network.ground_degC
        loss = physics.pipe_loss_share(self.level, ground_degC, W_per_K, capacity_MW)
        if exists:
            return PipeOptions(dn, capacity_MW, loss, np.zeros(1))
        columns = (dn, capacity_MW, loss, np.multiply(pipes.prices_EUR_per_m, route.length_m))
        return PipeOptions(*(np.r_[0.0, column] for column in columns))

    @cached_property
    def pipes(self) -> list[PipeOptions]:
        return [self._options(route) for _, route in self.tree.feeds]

    @cached_property
    def pumping(self) -> Array:
        """Electricity over the heat sent, by [pipe, segment]: chords of a cubic.

        All sizes have the same friction at their greatest flow, so this holds for all of them.
        """
        lengths_m = np.array([route.length_m for _, route in self.tree.feeds])
        drop_Pa = 2 * self.study.pipes.max_Pa_per_m * lengths_m
        J_per_m3 = water_density_kg_per_m3(self._water_degC) * self._J_per_kg
        edges = np.linspace(0, 1, self.study.numerics.pump_segments + 1)
        at_most = drop_Pa / J_per_m3 / self.study.network.pump_efficiency
        return np.outer(at_most, np.diff(edges**3) / np.diff(edges))

    @cached_property
    def largest(self) -> Array:
        """The design with the most of everything."""
        options = [len(one.dn) - 1 for one in self.pipes]
        return np.array([*(site.largest for site in self.sites), *options], float)

    @cached_property
    def columns(self) -> list[str]:
        """A name for each part of a design."""
        names = self.tree.names
        sites = [f"{names[node]}.{kind}_{UNITS[kind]}" for kind, node, _ in self.sites]
        return sites + [f"{route.label}.dn" for _, route in self.tree.feeds]

    def chosen(self, design: Array, column: str) -> Array:
        """A column of `PipeOptions`, by pipe."""
        numbers = design[len(self.sites) :].astype(int)
        return np.array([getattr(o, column)[n] for o, n in zip(self.pipes, numbers, strict=True)])

    def source_sizes(self, design: Array) -> Array:
        given = [site.largest for site in self.sources[self.plant_count :]]
        return np.array([*design[: self.plant_count], *given])

    def volumes_m3(self, design: Array) -> Array:
        return design[self.plant_count : len(self.sites)]

    def kept_shares(self, volumes_m3: Array) -> Array:
        """Over one step, by store."""
        length_s = self.study.year.step_h * HOUR_S
        pairs = zip(self.stores, volumes_m3, strict=True)
        return np.array([physics.kept_share(self.section(s[0]), v, length_s) for s, v in pairs])

    def standing_MW(self, volumes_m3: Array, air_degC: Array) -> Array:
        """By [store, step]."""
        around = (self.level, air_degC, self.study.network.ground_degC)
        pairs = zip(self.stores, volumes_m3, strict=True)
        rows = [physics.standing_loss_MW(self.section(s[0]), v, *around) for s, v in pairs]
        return np.reshape(rows, (len(rows), len(air_degC)))

    def investment_EUR(self, site: Site, size: float) -> float:
        section = self.section(site.technology)
        if isinstance(section, Store):
            volumes_m3, prices_EUR = np.array(section.volumes_m3), section.investment_EUR_per_m3
            if size > volumes_m3[-1]:  # several of the largest known
                return prices_EUR[-1] * size
            return float(np.interp(size, np.r_[0, volumes_m3], np.r_[0, volumes_m3 * prices_EUR]))
        if isinstance(section, Solar):
            return section.investment_EUR_per_m2 * size
        return float(section.investment_EUR_per_kW * KW_PER_MW * size)

    def marginal_EUR(self, site: Site, size: float) -> float:
        """The investment in one unit more."""
        return self.investment_EUR(site, size + 1) - self.investment_EUR(site, size)

    def yearly_share(self, name: str) -> float:
        """Of the investment in a technology, the pipes or the boosters: annuity and upkeep."""
        section, rate = self.section(name), self.study.economics.discount_rate
        return float(annuity(rate, section.lifetime_years) + section.upkeep_share)
