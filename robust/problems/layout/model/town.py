"""One case in numbers: the candidate streets, the time steps, and what can stand at the sites."""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust.periods.steps import Steps
from robust.problems.layout.model.graphs import Districts, Flags, Numbers, districts
from robust.problems.layout.model.pipes import Line, Sizes
from samplers.core.arrays import Array


class Unit(NamedTuple):
    """At one site. A size is in MW, or for a store in MWh."""

    name: str
    site: int
    is_store: bool
    is_new: bool
    most: float  # which is the size of one that exists
    investment_EUR: float  # for each unit of size
    area_m2: float  # likewise
    price_EUR_per_MWh: Array  # by step, as are the next two
    co2_kg_per_MWh: Array
    available: Array  # the share of its size; for a store, of its content that it keeps


@dataclass(frozen=True)
class Supply:
    steps: Steps
    units: tuple[Unit, ...]
    areas_m2: Array  # by site

    @cached_property
    def key(self) -> str:
        content = (
            self.steps.hours.tolist(),
            [[np.asarray(a).tolist() for a in u] for u in self.units],
        )
        return hashlib.sha256(pickle.dumps((content, self.areas_m2.tolist()))).hexdigest()


@dataclass(frozen=True)
class Streets:
    """Demand and substations are those of full connection."""

    rows: Numbers  # in the map's table
    ends: Numbers
    length_m: Array
    cost_factor: Array
    largest: Numbers  # of the sizes
    mandatory: Flags
    mean_MW: Array  # by [street, profile]
    substation_EUR: Array  # whoever connects
    connections_EUR: Array  # in step with the connection rate

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def wanted(self) -> Flags:
        """For their own sake, and not only as a way to others."""
        return np.asarray(self.mandatory | self.mean_MW.any(axis=1))


@dataclass(frozen=True)
class Town:
    streets: Streets
    sites: Numbers  # their nodes
    supply: Supply
    profiles: Array  # by [step, profile]
    peak_hours: Array  # likewise, for the hours of the year in which some mix of profiles peaks
    sizes: Sizes
    cost: Line  # in EUR
    loss: Line  # in MW
    substation_EUR_per_MW: float
    pumping_per_m: float  # electricity over the heat that is carried
    grid_EUR_per_MWh: Array
    grid_kg_per_MWh: Array

    @property
    def hours(self) -> Array:
        return self.supply.steps.hours

    @cached_property
    def demand_MW(self) -> Array:
        """By [street, step]."""
        return self.streets.mean_MW @ self.profiles.T

    @cached_property
    def peak_MW(self) -> Array:
        return np.asarray(self.demand_MW.max(axis=1))

    @cached_property
    def pumping_EUR_per_MW_m(self) -> Array:
        """By step, for a year. Nobody pumps in circles for a negative price."""
        return self.hours * self.pumping_per_m * np.maximum(self.grid_EUR_per_MWh, 0.01)

    @cached_property
    def districts(self) -> Districts:
        return districts(self.streets.ends, self.sites)

    def least_pipes(self, scale: float) -> tuple[Array, Array]:
        """The capacity and the heat loss of each street's pipe, if it serves no other."""
        fixed_MW, share = np.outer(self.loss, self.streets.length_m)
        capacity_MW = (scale * self.peak_MW + fixed_MW) / (1 - share)
        return capacity_MW, fixed_MW + share * capacity_MW

    def most_flow_MW(self, profiles: Array, scale: float) -> Array:
        """By [moment, street]: all the demand and heat loss that it could lead to.

        `profiles` are by [moment, profile], and `scale` is the highest demand's.
        """
        streets, sums = self.streets, self.districts.sums
        fixed_MW, share = np.outer(self.loss, sums(streets.length_m))
        peak_MW, limit_MW = scale * sums(self.peak_MW), self.sizes.capacity_MW[-1]
        largest_MW = np.minimum((peak_MW + fixed_MW) / np.maximum(1 - share, 1e-9), limit_MW)
        flow_MW = profiles @ sums(streets.mean_MW).T + fixed_MW + share * largest_MW
        return np.asarray(np.minimum(flow_MW, self.sizes.capacity_MW[streets.largest]))

    def limits_MW(self, scale: float) -> Array:
        """Of each pipe's capacity. None is larger than all that it could lead to would need."""
        return np.asarray(self.most_flow_MW(scale * self.profiles.max(axis=0)[None], scale)[0])
