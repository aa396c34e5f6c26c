"""The town: the candidate streets, time steps, plants and stores of one case, as arrays.

A case is one setting that is studied. `inputs.reduction` builds its town from the map, and the
search for a network runs on the town. A site is a place for plants and stores. A demand scale is a
factor on all demand.
"""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust.periods.steps import Steps
from robust.problems.layout.model.districts import Districts, find_districts
from robust.problems.layout.model.graphs import Indices, Mask
from robust.problems.layout.model.pipes import LinearFit, PipeCatalogue
from samplers.core.arrays import Array
from scenarios.plant.description import STANDING

# A small positive floor on the price of electricity for pumping. At a negative price, the optimiser
# would earn money by pumping heat in circles.
_MIN_PUMPING_EUR_PER_MWH = 0.01


class Unit(NamedTuple):
    """A plant or a store at one site. Its size is in MW, or for a store in MWh."""

    name: str
    site: int  # an index into the town's sites
    is_store: bool
    is_new: bool  # whether its size is chosen
    max_size: float  # for a unit that exists, its size
    investment_EUR: float  # for each MW or MWh of size
    area_m2: float  # for each MW or MWh of size
    price_EUR_per_MWh: Array  # by step
    co2_kg_per_MWh: Array  # by step
    # For each step, the share of its size that a plant can give, or the share of its content that a
    # store keeps.
    available: Array
    # For each factor on a single price, the part of the unit's price that it scales, by step.
    price_parts: tuple[Array, ...] = ()
    standing: float = 0.0  # the part of the size that exists, and so costs nothing
    financing: int = 0  # an index into the objective's financings
    # A store's fastest charging and discharging, indexed by [direction, step], if it has limits.
    rates_MW: Array | None = None
    MW_per_MWh: float = 0.0  # what each MWh that is added to a store adds to both rates


@dataclass(frozen=True)
class Supply:
    """The units of all sites, the time steps in which they run, and the sites' areas."""

    steps: Steps
    units: tuple[Unit, ...]
    areas_m2: Array  # by site
    plant: str = STANDING  # the option that has led to these units, or else the standing plant
    option_EUR: float = 0.0  # the investment in that option
    option_financing: int = 0

    @property
    def producers(self) -> list[Unit]:
        """The units that make heat, which are all but the stores."""
        return [unit for unit in self.units if not unit.is_store]

    @property
    def unit_sites(self) -> Indices:
        """The site of each unit."""
        return np.array([unit.site for unit in self.units])

    @property
    def standing_sizes(self) -> Array:
        """The part of each unit's size that costs nothing."""
        return np.array([unit.standing for unit in self.units])

    def price_range_EUR_per_MWh(self, price_changes: Array) -> tuple[float, float]:
        """Return the lowest and the highest price of heat, under changes by [member, factor]."""
        prices = [
            unit.price_EUR_per_MWh
            + price_changes @ np.reshape(unit.price_parts, (-1, len(self.steps)))
            for unit in self.producers
        ]
        return float(np.min(prices)), float(np.max(prices))

    @cached_property
    def key(self) -> str:
        """A hash of all these numbers, under which a program of the units is cached."""
        units = [[np.asarray(value).tolist() for value in unit] for unit in self.units]
        option = (self.option_EUR, self.option_financing)
        content = (self.steps.hours.tolist(), units, self.areas_m2.tolist(), option)
        return hashlib.sha256(pickle.dumps(content)).hexdigest()


@dataclass(frozen=True)
class Streets:
    """The candidate streets, with the demand and the costs at a connection rate of 1."""

    map_rows: Indices  # each street's row in the map's table of streets
    ends: Indices  # nodes, indexed by [end, street]
    length_m: Array
    cost_factor: Array  # a factor on the cost of the street's pipe
    largest_size: Indices  # the catalogue index of the largest pipe that fits in the street
    mandatory: Mask
    mean_MW: Array  # the year's mean demand, indexed by [street, profile]
    substation_EUR: Array  # paid however many buildings connect
    connections_EUR: Array  # paid in proportion to the connection rate
    # The sum of the buildings' own peaks, or None if each street has one substation for them all.
    building_peaks_MW: Array | None = None

    def __len__(self) -> int:
        return len(self.map_rows)

    @property
    def node_count(self) -> int:
        """The number of nodes, which are numbered from 0."""
        return int(self.ends.max()) + 1

    @cached_property
    def wanted(self) -> Mask:
        """The streets that are mandatory or have demand, and so do not merely lead to others."""
        return np.asarray(self.mandatory | self.mean_MW.any(axis=1))

    def all_mandatory_among(self, streets: Indices) -> bool:
        """Return whether these streets, which must be distinct, include every mandatory one."""
        return bool(self.mandatory[streets].sum() == self.mandatory.sum())


@dataclass(frozen=True)
class Town:
    """All that a search needs to know of a case, apart from the uncertain prices and rates.

    A street's demand is a mix of a few *profiles*, each of which has a mean of 1 over the year.
    """

    streets: Streets
    site_nodes: Indices
    supply: Supply
    profiles: Array  # indexed by [step, profile]
    # The profiles' values in the hours in which some mix of them can peak, indexed by [hour,
    # profile].
    peak_hour_profiles: Array
    catalogue: PipeCatalogue
    pipe_cost: LinearFit  # in EUR/m
    pipe_loss: LinearFit  # in MW/m
    substation_EUR_per_MW: float
    pumping_per_m: float  # the pumps' electricity, as a share of the heat that is carried
    grid_EUR_per_MWh: Array  # by step
    grid_kg_per_MWh: Array  # of CO2, by step

    @property
    def hours(self) -> Array:
        """The hours of the year that each step stands for."""
        return self.supply.steps.hours

    @cached_property
    def demand_MW(self) -> Array:
        """The demand at a connection rate of 1, indexed by [street, step]."""
        return self.streets.mean_MW @ self.profiles.T

    @cached_property
    def peak_MW(self) -> Array:
        """The highest demand of each street in any step."""
        return np.asarray(self.demand_MW.max(axis=1))

    @property
    def substations_MW(self) -> Array:
        """The capacity of each street's substations, at a demand scale of 1."""
        building_peaks_MW = self.streets.building_peaks_MW
        return self.peak_MW if building_peaks_MW is None else building_peaks_MW

    @cached_property
    def pumping_EUR_per_MW_m(self) -> Array:
        """The yearly cost of pumping 1 MW of heat through 1 m in each step."""
        price_EUR_per_MWh = np.maximum(self.grid_EUR_per_MWh, _MIN_PUMPING_EUR_PER_MWH)
        return self.hours * self.pumping_per_m * price_EUR_per_MWh

    @cached_property
    def districts(self) -> Districts:
        """The bridges (streets whose removal splits the graph), and the districts behind them."""
        return find_districts(self.streets.ends, self.site_nodes)

    def linear_cost_EUR_per_m(self, capacity_MW: Array) -> Array:
        """Return the cost of pipes of these capacities, by the linear fit."""
        return self.pipe_cost.fixed + self.pipe_cost.per_MW * capacity_MW

    def linear_loss_terms(self, length_m: Array) -> tuple[Array, Array]:
        """Return the pipes' fixed heat loss in MW, and the share of their capacity lost on top."""
        return self.pipe_loss.fixed * length_m, self.pipe_loss.per_MW * length_m

    def minimum_pipes(self, demand_scale: float) -> tuple[Array, Array]:
        """Return the capacity and heat loss in MW of each street's pipe, if it feeds no other."""
        fixed_loss_MW, loss_share = self.linear_loss_terms(self.streets.length_m)
        # This solves: capacity = peak demand + fixed loss + loss_share * capacity.
        capacity_MW = (demand_scale * self.peak_MW + fixed_loss_MW) / (1 - loss_share)
        return capacity_MW, fixed_loss_MW + loss_share * capacity_MW

    def max_flows_MW(self, profiles: Array, design_scale: float) -> Array:
        """Return an upper bound on the heat that enters each street, indexed by [moment, street].

        The bound is all the demand and heat loss that the street could supply, capped at the
        capacity of its largest pipe. A moment is a time step, or any other row of `profiles`.

        Args:
            profiles: The values of the profiles, scaled to the demand, by [moment, profile].
            design_scale: The scale of the highest demand, for which the pipes are sized.
        """
        streets = self.streets
        downstream = self.districts.downstream_sums
        fixed_loss_MW, loss_share = self.linear_loss_terms(downstream(streets.length_m))

        # The loss is highest if every pipe downstream is sized for the whole downstream demand. The
        # floor of 1e-9 keeps the divisor positive in a very long network.
        peak_MW = design_scale * downstream(self.peak_MW)
        capacity_MW = (peak_MW + fixed_loss_MW) / np.maximum(1 - loss_share, 1e-9)
        capacity_MW = np.minimum(capacity_MW, self.catalogue.capacity_MW[-1])

        demand_MW = profiles @ downstream(streets.mean_MW).T
        flows_MW = demand_MW + fixed_loss_MW + loss_share * capacity_MW
        return np.asarray(np.minimum(flows_MW, self.catalogue.capacity_MW[streets.largest_size]))

    def capacity_limits_MW(self, design_scale: float) -> Array:
        """Return the largest capacity that each street's pipe may have and could ever need."""
        peak_profiles = design_scale * self.profiles.max(axis=0)[None]
        return np.asarray(self.max_flows_MW(peak_profiles, design_scale)[0])
