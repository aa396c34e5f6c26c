"""The catalogue's sizes as heat carriers, and the straight lines that a search has for them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from robust.problems.layout.schema import PipesSection
from samplers.core.arrays import Array
from samplers.core.units import W_PER_MW
from scenarios.core.materials import STEEL_ROUGHNESS_M, WATER_J_PER_KG_K, water_density_kg_per_m3
from scenarios.network.catalogue import CATALOGUE
from scenarios.network.pipe_sizing import capacity_kg_s


class Sizes(NamedTuple):
    dn: NDArray[np.intp]  # rising
    capacity_MW: Array
    cost_EUR_per_m: Array
    loss_MW_per_m: Array

    def fitting(self, load_MW: Array) -> NDArray[np.intp]:
        """The smallest for each load, or else the largest."""
        found = np.searchsorted(self.capacity_MW, load_MW * (1 - 1e-7))
        return np.minimum(found, len(self.dn) - 1)


class Line(NamedTuple):
    """For a metre: `fixed` if it is built, and `per_MW` of its capacity."""

    fixed: float
    per_MW: float


def _J_per_kg(section: PipesSection) -> float:
    return WATER_J_PER_KG_K * (section.supply_degC - section.return_degC)


def sizes_of(section: PipesSection) -> Sizes:
    dns = sorted(map(int, section.investment_EUR_per_m))
    flows_kg_s = [
        capacity_kg_s(
            CATALOGUE[dn], STEEL_ROUGHNESS_M, section.sizing_Pa_per_m, section.supply_degC
        )
        for dn in dns
    ]
    both_pipes_K = section.supply_degC + section.return_degC - 2 * section.ground_degC
    return Sizes(
        np.array(dns),
        np.array(flows_kg_s) * _J_per_kg(section) / W_PER_MW,
        np.array([section.investment_EUR_per_m[str(dn)] for dn in dns]),
        np.array([both_pipes_K / CATALOGUE[dn].resistance_K_m_per_W for dn in dns]) / W_PER_MW,
    )


def pumping_per_m(section: PipesSection) -> float:
    """Electricity over the heat that is carried: the paper's equation 31, there and back."""
    kg_per_m3 = water_density_kg_per_m3(section.return_degC)
    return 2 * section.sizing_Pa_per_m / (kg_per_m3 * section.pump_efficiency * _J_per_kg(section))


def fitted_lines(sizes: Sizes, loads_MW: Array, lengths_m: Array) -> tuple[Line, Line]:
    """Cost and heat loss, by least squares over the metres of a likely network.

    For that network, the lines thus give the same totals as the sizes do.
    """
    loads_MW = np.minimum(loads_MW, sizes.capacity_MW[-1])
    chosen, weights = sizes.fitting(loads_MW), np.sqrt(lengths_m)
    design = np.c_[weights, weights * loads_MW]

    def line(values: Array) -> Line:
        if np.ptp(own := values[chosen]) == 0:
            return Line(float(own[0]), 0.0)
        # Each metre costs and loses something, as the smallest size does.
        least = values.min() / 2
        fixed, per_MW = optimize.nnls(design, weights * (own / least - 1))[0]
        return Line(float(least * (1 + fixed)), float(least * per_MW))

    return line(sizes.cost_EUR_per_m), line(sizes.loss_MW_per_m)
