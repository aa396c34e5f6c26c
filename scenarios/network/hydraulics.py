"""Velocities and pressure drops in a network without loops.

In such a tree, the flow in each pipe is the sum of the consumers' flows downstream. The pressure
drops follow from the flows directly, with no system of equations to solve.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from samplers.core.arrays import Array
from scenarios.core.materials import water_density_kg_per_m3, water_viscosity_Pa_s
from scenarios.network.description import Branch, NetworkSection, Tree

PA_PER_BAR = 1e5
# The flow is taken to be laminar below the first Reynolds number, and turbulent above the second.
_LAMINAR_REYNOLDS = 2000.0
_TURBULENT_REYNOLDS = 4000.0
_NEWTON_STEPS = 3  # enough to get from Haaland's formula to rounding error


def _colebrook_friction_factor(reynolds: Array, relative_roughness: float) -> Array:
    """Return Darcy's friction factor f of a turbulent flow, from Colebrook's equation.

    With x = 1 / sqrt(f), the equation is x + 2 log10(roughness_term + viscous_term * x) = 0.
    Newton's method solves it for x, starting from Haaland's explicit approximation. The numbers are
    the constants of those two formulas.
    """
    roughness_term = relative_roughness / 3.7
    viscous_term = 2.51 / reynolds
    x = -1.8 * np.log10(roughness_term**1.11 + 6.9 / reynolds)
    for _ in range(_NEWTON_STEPS):
        argument = roughness_term + viscous_term * x
        residual = x + 2 * np.log10(argument)
        slope = 1 + 2 / math.log(10) * viscous_term / argument
        x -= residual / slope
    return np.asarray(x**-2.0)


def velocity_m_s(branch: Branch, flow_kg_s: ArrayLike, water_degC: float) -> Array:
    """Return the water's mean velocity in a pipe, for each mass flow."""
    area_m2 = math.pi / 4 * branch.size.inner_diameter_m**2
    return np.asarray(np.divide(flow_kg_s, water_density_kg_per_m3(water_degC) * area_m2))


def pressure_drop_Pa(branch: Branch, flow_kg_s: ArrayLike, water_degC: float) -> Array:
    """Return the pressure drop along one of a branch's two pipes, by Darcy and Weisbach.

    Friction is laminar at low flows and Colebrook's at high ones. In between, the two are blended,
    so that the drop rises with the flow and has a continuous slope, which a gradient-based search
    needs.
    """
    density_kg_per_m3 = water_density_kg_per_m3(water_degC)
    viscosity_Pa_s = water_viscosity_Pa_s(water_degC)
    diameter_m = branch.size.inner_diameter_m
    speed_m_s = velocity_m_s(branch, flow_kg_s, water_degC)
    reynolds = density_kg_per_m3 * np.abs(speed_m_s) * diameter_m / viscosity_Pa_s
    dynamic_Pa = density_kg_per_m3 / 2 * speed_m_s * np.abs(speed_m_s)

    friction_factor = _colebrook_friction_factor(
        np.maximum(reynolds, _LAMINAR_REYNOLDS), branch.roughness_m / diameter_m
    )
    turbulent_Pa_per_m = friction_factor * dynamic_Pa / diameter_m
    laminar_Pa_per_m = 32 * viscosity_Pa_s * speed_m_s / diameter_m**2  # Hagen-Poiseuille

    transition = np.interp(reynolds, (_LAMINAR_REYNOLDS, _TURBULENT_REYNOLDS), (0, 1))
    turbulent_share = transition**2 * (3 - 2 * transition)  # the smoothstep function
    Pa_per_m = turbulent_share * turbulent_Pa_per_m + (1 - turbulent_share) * laminar_Pa_per_m
    return np.asarray(Pa_per_m * branch.length_m + branch.loss_coefficient * dynamic_Pa)


@dataclass(frozen=True)
class PumpDuty:
    """The flow, head (pressure rise) and power that the plant's pump must give at one moment."""

    critical_consumer: str  # the one with the largest pressure drop, there and back
    flow_kg_s: float
    head_Pa: float
    hydraulic_W: float


def pump_duty(
    tree: Tree, consumers: list[str], flow_kg_s: Array, section: NetworkSection
) -> PumpDuty:
    """Return what the pump must give for the flow through each node, at nominal temperatures.

    The pump is in the return pipe, so it moves water at the return temperature. Differences in
    height cancel, as the circuit is closed.
    """
    round_trip_Pa = np.zeros(len(tree.names))
    for node, (parent, branch) in enumerate(tree.feeds, 1):
        supply_Pa = float(pressure_drop_Pa(branch, flow_kg_s[node], section.supply_degC))
        return_Pa = float(pressure_drop_Pa(branch, flow_kg_s[node], section.return_degC))
        round_trip_Pa[node] = round_trip_Pa[parent] + (supply_Pa + return_Pa)

    drop_to_node_Pa = dict(zip(tree.names, round_trip_Pa.tolist(), strict=True))
    critical = max(consumers, key=lambda name: drop_to_node_Pa[name])
    head_Pa = drop_to_node_Pa[critical] + section.substation_pressure_drop_bar * PA_PER_BAR
    plant_flow_kg_s = float(flow_kg_s[0])
    flow_m3_s = plant_flow_kg_s / water_density_kg_per_m3(section.return_degC)
    return PumpDuty(critical, plant_flow_kg_s, head_Pa, hydraulic_W=head_Pa * flow_m3_s)
