"""A dynamic building model with two heat capacities, an ideal heater and hourly steps.

It is a resistance-capacitance (RC) network of two nodes. The *air*, with the furniture, loses heat
through the envelope and by ventilation, and gets the internal gains and the heater's power. The
*mass* of the building exchanges heat with the air alone, and takes most of the sun:

    C_air  dT_air/dt  = loss (T_out - T_air) + coupling (T_mass - T_air) + gains + 0.3 sun + heater
    C_mass dT_mass/dt = coupling (T_air - T_mass) + 0.7 sun

Steps are implicit (backward Euler), so that any capacity is stable. Substituting the mass's
equation into the air's leaves one linear equation, `total * T_air = free heat + heater`. Here
`total` is a conductance, and the free heat is the sum of all terms that are known at the start of
the step. The heater gives the power that brings the air to its setpoint, between zero and the
design load, so a step needs no iteration.

The model tells how much the demand changes when a building's parameters change. It never replaces a
study's expected demand. The constants are assumptions; see docs/ensembles.md.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.compiled import compiled_on_use
from samplers.core.series import Series, to_stamps
from samplers.core.units import DAY_H, HOUR_S

RADIANT_SHARE = 0.7  # the share of the solar gain that goes to the mass
DESIGN_OUTDOOR_DEGC = -10.0  # the heater is sized for this, or for the coldest hour if colder
VENTING_DEGC = 25.0  # occupants open the windows to keep the air from getting warmer

_AIR_J_PER_M3_K = 1200.0
_FURNISHED_AIR_FACTOR = 5.0  # the heat capacity of air and furniture over that of the air
_SURFACE_W_PER_M2_K = 7.7  # between the air and the walls, roof and floor
_STOREY_M = 3.0  # a storey's height, which turns the volume into a floor area
_FLOOR_EXPOSURE = 0.5  # a factor on the floor's loss, as the ground is milder than the air
# The share of the horizontal irradiance that reaches the glass, averaged over all orientations and
# less frames and shade.
_WINDOW_SUN_SHARE = 0.3
_MAX_WINDOW_TO_WALL = 0.95  # a drawn share of windows is capped, so that some wall remains
_J_PER_MJ = 1e6


@dataclass(frozen=True)
class Usage:
    """How the occupants use a building. Outside the heating hours, the set-back applies."""

    setpoint_degC: float = 20.0
    setback_degC: float = 16.0
    heating_from_h: float = 6.0
    heating_until_h: float = 22.0
    internal_gains_W_per_m2: float = 3.0
    air_changes_per_h: float = 0.4


class Climate(NamedTuple):
    """The weather and the thermostat's setpoint, each by hour."""

    outdoor_degC: Array
    irradiance_W_per_m2: Array
    setpoint_degC: Array


class Buildings(NamedTuple):
    """The parameters of the model, each by building."""

    loss_W_per_K: Array  # from the air to outdoors
    coupling_W_per_K: Array  # between the air and the mass
    air_J_per_K: Array
    mass_J_per_K: Array
    gains_W: Array  # from occupants and appliances
    aperture_m2: Array  # the solar gain over the horizontal irradiance


def make_climate(
    outdoor: Series, irradiance: Series | None, usage: Usage, *, edges_s: Array, timezone: str
) -> Climate:
    """Return the climate of the hours between `edges_s`. Without `irradiance`, there is no sun."""
    middles_s = edges_s[:-1] + HOUR_S / 2
    clock = to_stamps(middles_s, timezone)
    clock_h = clock.hour.to_numpy() + clock.minute.to_numpy() / 60
    since_start_h = (clock_h - usage.heating_from_h) % DAY_H
    # Equal hours mean all day.
    heating_h = (usage.heating_until_h - usage.heating_from_h) % DAY_H or DAY_H
    is_heated = since_start_h < heating_h

    if irradiance:
        irradiance_W_per_m2 = irradiance.held_means(edges_s)[:, 0].copy()
    else:
        irradiance_W_per_m2 = np.zeros(len(middles_s))
    return Climate(
        outdoor_degC=outdoor.temperature_at(middles_s),
        irradiance_W_per_m2=irradiance_W_per_m2,
        setpoint_degC=np.where(is_heated, float(usage.setpoint_degC), float(usage.setback_degC)),
    )


def window_share(wall_m2: Array, window_m2: Array) -> Array:
    """Return the windows' share of the facade, which is the parameter `window_to_wall`."""
    return window_m2 / (wall_m2 + window_m2)


def make_buildings(parameters: Mapping[str, Array], usage: Usage) -> Buildings:
    """Return the buildings that the columns of an archetype table describe.

    The columns are broadcast against each other and flattened. The facade's area is fixed, so a
    greater `window_to_wall` takes area from the walls.
    """
    facade_m2 = parameters["wall_m2"] + parameters["window_m2"]
    window_m2 = facade_m2 * np.minimum(parameters["window_to_wall"], _MAX_WINDOW_TO_WALL)
    roof_m2 = parameters["roof_m2"]
    floor_m2 = parameters["floor_m2"]
    volume_m3 = parameters["volume_m3"]
    envelope_W_per_K = (
        parameters["u_wall"] * (facade_m2 - window_m2)
        + parameters["u_window"] * window_m2
        + parameters["u_roof"] * roof_m2
        + parameters["u_floor"] * floor_m2 * _FLOOR_EXPOSURE
    )
    ventilation_W_per_K = usage.air_changes_per_h / HOUR_S * volume_m3 * _AIR_J_PER_M3_K
    buildings = Buildings(
        loss_W_per_K=envelope_W_per_K + ventilation_W_per_K,
        coupling_W_per_K=_SURFACE_W_PER_M2_K * (parameters["wall_m2"] + roof_m2 + floor_m2),
        air_J_per_K=_FURNISHED_AIR_FACTOR * _AIR_J_PER_M3_K * volume_m3,
        mass_J_per_K=parameters["capacity_MJ_per_K"] * _J_PER_MJ,
        gains_W=usage.internal_gains_W_per_m2 * volume_m3 / _STOREY_M,
        aperture_m2=_WINDOW_SUN_SHARE * parameters["g_window"] * window_m2,
    )
    return Buildings._make(field.astype(float).ravel() for field in np.broadcast_arrays(*buildings))


def _heating_W(
    buildings: Buildings, climate: Climate, hours_per_row: int, slices: list[Any] | None
) -> Array:
    """Simulate the buildings, and return their mean heating power by [row, building].

    The function runs in two ways. When Numba has compiled it, `slices` is None and the inner loop
    takes one building at a time. As plain Python, the inner loop takes each of `slices` at once
    with NumPy. A row is the mean over `hours_per_row` hours.
    """
    loss = buildings.loss_W_per_K
    coupling = buildings.coupling_W_per_K
    gains_W = buildings.gains_W
    aperture_m2 = buildings.aperture_m2
    air_W_per_K = buildings.air_J_per_K / HOUR_S
    mass_W_per_K = buildings.mass_J_per_K / HOUR_S
    mass_K_per_W = 1 / (mass_W_per_K + coupling)
    # The factor on T_air, after the mass's equation has been substituted into the air's.
    total_W_per_K = air_W_per_K + loss + coupling * (1 - coupling * mass_K_per_W)
    design_K = climate.setpoint_degC.max() - min(climate.outdoor_degC.min(), DESIGN_OUTDOOR_DEGC)

    count = len(loss)
    hours = len(climate.outdoor_degC)
    # Air and mass start at the mean setpoint.
    air_degC = np.zeros(count) + climate.setpoint_degC.sum(axis=0) / hours
    mass_degC = air_degC.copy()
    heating_W = np.zeros((math.ceil(hours / hours_per_row), count))
    for hour in range(hours):
        outdoor_degC = climate.outdoor_degC[hour]
        setpoint_degC = climate.setpoint_degC[hour]
        irradiance_W_per_m2 = climate.irradiance_W_per_m2[hour]
        venting_degC = np.maximum(max(VENTING_DEGC, outdoor_degC), setpoint_degC)
        row_W = heating_W[hour // hours_per_row]
        for i in range(count) if slices is None else slices:
            sun_W = aperture_m2[i] * irradiance_W_per_m2
            mass_W = mass_W_per_K[i] * mass_degC[i] + RADIANT_SHARE * sun_W
            free_W = air_W_per_K[i] * air_degC[i] + loss[i] * outdoor_degC + gains_W[i]
            free_W += (1 - RADIANT_SHARE) * sun_W + coupling[i] * mass_K_per_W[i] * mass_W
            needed_W = np.maximum(total_W_per_K[i] * setpoint_degC - free_W, 0.0)
            heater_W = np.minimum(needed_W, loss[i] * design_K)
            air_degC[i] = np.minimum((free_W + heater_W) / total_W_per_K[i], venting_degC)
            mass_degC[i] = (mass_W + coupling[i] * air_degC[i]) * mass_K_per_W[i]
            row_W[i] += heater_W
    return heating_W / hours_per_row


_compiled_heating_W = compiled_on_use(_heating_W)


def space_heating_W(buildings: Buildings, climate: Climate, hours_per_row: int) -> Array:
    """Return the heating power by [row, building], as means over `hours_per_row` hours."""
    return _compiled_heating_W(buildings, climate, hours_per_row, None)


def uncompiled_heating_W(buildings: Buildings, climate: Climate) -> Array:
    """Return the heating power of a few buildings by [hour, building], without loading Numba.

    The climate's setpoints are by [hour, building] here.
    """
    return _heating_W(buildings, climate, 1, [slice(None)])
