"""Velocities and pressure drops in a tree, whose flows the consumers set."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from samplers.core.arrays import Array
from scenarios.core.materials import water_density_kg_per_m3, water_viscosity_Pa_s
from scenarios.network.description import Branch, NetworkSection, Tree

PA_PER_BAR = 1e5
_LAMINAR_REYNOLDS, _TURBULENT_REYNOLDS = 2000.0, 4000.0
_NEWTON_STEPS = 3  # from Haaland's formula, to rounding error


def _colebrook(reynolds: Array, relative_roughness: float) -> Array:
    rough, viscous = relative_roughness / 3.7, 2.51 / reynolds
    root = -1.8 * np.log10(rough**1.11 + 6.9 / reynolds)  # 1 / sqrt(friction factor)
    for _ in range(_NEWTON_STEPS):
        inner = rough + viscous * root
        root -= (root + 2 * np.log10(inner)) / (1 + 2 / math.log(10) * viscous / inner)
    return np.asarray(root**-2.0)


def velocity_m_s(branch: Branch, flow_kg_s: ArrayLike, water_degC: float) -> Array:
    area_m2 = math.pi / 4 * branch.size.inner_diameter_m**2
    return np.asarray(np.divide(flow_kg_s, water_density_kg_per_m3(water_degC) * area_m2))


def pressure_drop_Pa(branch: Branch, flow_kg_s: ArrayLike, water_degC: float) -> Array:
    """Along one of the branch's two pipes, by Darcy and Weisbach.

    Friction is laminar or Colebrook's, blended in between so that the drop rises with the flow
    and has a continuous slope, as a search needs.
    """
    density, viscosity = water_density_kg_per_m3(water_degC), water_viscosity_Pa_s(water_degC)
    diameter_m, speed = branch.size.inner_diameter_m, velocity_m_s(branch, flow_kg_s, water_degC)
    reynolds = density * np.abs(speed) * diameter_m / viscosity
    dynamic_Pa = density / 2 * speed * np.abs(speed)
    friction = _colebrook(np.maximum(reynolds, _LAMINAR_REYNOLDS), branch.roughness_m / diameter_m)
    turbulent_Pa_per_m = friction * dynamic_Pa / diameter_m
    laminar_Pa_per_m = 32 * viscosity * speed / diameter_m**2
    across = np.interp(reynolds, (_LAMINAR_REYNOLDS, _TURBULENT_REYNOLDS), (0, 1))
    share = across**2 * (3 - 2 * across)
    Pa_per_m = share * turbulent_Pa_per_m + (1 - share) * laminar_Pa_per_m
    return np.asarray(Pa_per_m * branch.length_m + branch.loss_coefficient * dynamic_Pa)


@dataclass(frozen=True)
class Pumping:
    """What the plant's pump must do at one moment. Heights cancel in a closed circuit."""

    critical_consumer: str
    flow_kg_s: float
    head_Pa: float
    hydraulic_W: float


def pumping(tree: Tree, consumers: list[str], flow_kg_s: Array, section: NetworkSection) -> Pumping:
    """From the flow through each node. The pump stands in the return."""
    lost_Pa = np.zeros(len(tree.names))
    for node, (parent, branch) in enumerate(tree.feeds, 1):
        lost_Pa[node] = lost_Pa[parent] + sum(
            float(pressure_drop_Pa(branch, flow_kg_s[node], water_degC))
            for water_degC in (section.supply_degC, section.return_degC)
        )
    by_name = dict(zip(tree.names, lost_Pa.tolist(), strict=True))
    critical = max(consumers, key=by_name.__getitem__)
    head_Pa = by_name[critical] + section.substation_pressure_drop_bar * PA_PER_BAR
    flow_m3_s = float(flow_kg_s[0]) / water_density_kg_per_m3(section.return_degC)
    return Pumping(critical, float(flow_kg_s[0]), head_Pa, head_Pa * flow_m3_s)
