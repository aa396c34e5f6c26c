"""The pipe sizes with their capacity, cost and heat loss, and linear fits of cost and loss.

The search for a network needs a linear model, so it uses the fits in place of the catalogue.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from robust.problems.layout.model.graphs import Indices
from robust.problems.layout.schema import PipesSection
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW
from scenarios.core.materials import STEEL_ROUGHNESS_M, WATER_J_PER_KG_K, water_density_kg_per_m3
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.pipe_sizing import capacity_kg_s

CAPACITY_TOLERANCE = 1e-7  # numerical: the share by which a load may exceed a capacity


class PipeCatalogue(NamedTuple):
    """The pipe sizes that a study allows, smallest first. A *size* is an index into these arrays.

    Costs and heat losses are those of a metre of street, with its supply and its return pipe.
    """

    dn: Indices  # the nominal diameter in mm
    capacity_MW: Array
    cost_EUR_per_m: Array
    loss_MW_per_m: Array

    def sizes_for(self, loads_MW: Array) -> Indices:
        """Return the smallest size that carries each load, or the largest size if none does."""
        sizes = np.searchsorted(self.capacity_MW, loads_MW * (1 - CAPACITY_TOLERANCE))
        return np.minimum(sizes, len(self.dn) - 1)


class LinearFit(NamedTuple):
    """The cost or the heat loss of a metre of pipe, as a straight line in its capacity."""

    fixed: float  # the intercept, which applies to any pipe that is built
    per_MW: float


def _heat_J_per_kg(section: PipesSection) -> float:
    """Return the heat that 1 kg of water gives off between the supply and return temperatures."""
    return WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)


def pipe_catalogue(section: PipesSection) -> PipeCatalogue:
    """Return the sizes that the study prices, with their capacity and loss at its temperatures."""
    dns = sorted(map(int, section.investment_EUR_per_m))
    pipes = [CATALOGUE[dn] for dn in dns]
    flows_kg_s = [
        capacity_kg_s(pipe, STEEL_ROUGHNESS_M, section.sizing_Pa_per_m, section.supply_degC)
        for pipe in pipes
    ]
    temperatures_degC = (section.supply_degC, section.return_degC, section.ground_degC)
    losses_W_per_m = [pipe.pair_loss_W_per_m(*temperatures_degC) for pipe in pipes]
    return PipeCatalogue(
        dn=np.array(dns),
        capacity_MW=np.array(flows_kg_s) * _heat_J_per_kg(section) / W_PER_MW,
        cost_EUR_per_m=np.array([section.investment_EUR_per_m[str(dn)] for dn in dns]),
        loss_MW_per_m=np.array(losses_W_per_m) / W_PER_MW,
    )


def pumping_per_m(section: PipesSection) -> float:
    """Return the pumps' electricity as a share of the heat that is carried, for each metre.

    This is equation 31 of Résimont et al. (2021), with a factor of 2 for the supply and the return
    pipe.
    """
    kg_per_m3 = water_density_kg_per_m3(section.return_degC)
    heat_J_per_kg = _heat_J_per_kg(section)
    return 2 * section.sizing_Pa_per_m / (kg_per_m3 * section.pump_efficiency * heat_J_per_kg)


def fit_cost_and_loss(
    catalogue: PipeCatalogue, loads_MW: Array, lengths_m: Array
) -> tuple[LinearFit, LinearFit]:
    """Return the linear fits of a pipe's cost in EUR/m and for its heat loss in MW/m.

    They are fitted by least squares over the metres of a likely network, whose pipes have these
    peak loads and lengths. For that network, the fits give the same totals as the catalogue, unless
    the floor on their intercept binds.
    """
    loads_MW = np.minimum(loads_MW, catalogue.capacity_MW[-1])
    sizes = catalogue.sizes_for(loads_MW)
    weights = np.sqrt(lengths_m)
    regressors = np.c_[weights, weights * loads_MW]

    def fit(by_size: Array) -> LinearFit:
        by_pipe = by_size[sizes]
        if np.ptp(by_pipe) == 0:
            return LinearFit(float(by_pipe[0]), 0.0)
        # Even a pipe without load must cost and lose something. So the intercept has a floor,
        # chosen as half the smallest value in the catalogue. The part above the floor is fitted in
        # multiples of the floor, by non-negative least squares.
        floor = by_size.min() / 2
        fixed, per_MW = optimize.nnls(regressors, weights * (by_pipe / floor - 1))[0]
        return LinearFit(float(floor * (1 + fixed)), float(floor * per_MW))

    return fit(catalogue.cost_EUR_per_m), fit(catalogue.loss_MW_per_m)
