"""A dynamic building model: two capacities, an ideal heater of limited size, hourly steps.

The air node loses heat through the envelope and by ventilation, and is coupled to the mass of the
building. Steps are implicit, so that any capacity is stable. Its constants are assumptions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from samplers.core.arrays import Array
from samplers.core.compiled import compiled_on_use
from samplers.core.series import Series, to_stamps
from samplers.core.units import HOUR_S

_AIR_J_PER_M3_K = 1200.0
_FURNISHED_AIR_FACTOR = 5.0
_SURFACE_W_PER_M2_K = 7.7
_STOREY_M = 3.0
_FLOOR_EXPOSURE = 0.5  # the ground is milder than the air
_WINDOW_SUN_SHARE = 0.3  # of horizontal irradiance: all orientations, less frames and shade
RADIANT_SHARE = 0.7  # of the sun, which warms the mass first
DESIGN_OUTDOOR_DEGC = -10.0
VENTING_DEGC = 25.0  # occupants open the windows
_MAX_WINDOW_TO_WALL = 0.95


@dataclass(frozen=True)
class Usage:
    setpoint_degC: float = 20.0
    setback_degC: float = 16.0
    heating_from_h: float = 6.0
    heating_until_h: float = 22.0
    internal_gains_W_per_m2: float = 3.0
    air_changes_per_h: float = 0.4


class Climate(NamedTuple):
    """By hour."""

    outdoor_degC: Array
    irradiance_W_per_m2: Array
    setpoint_degC: Array


class Buildings(NamedTuple):
    """By building."""

    loss_W_per_K: Array
    coupling_W_per_K: Array
    air_J_per_K: Array
    mass_J_per_K: Array
    gains_W: Array
    aperture_m2: Array


def make_climate(
    outdoor: Series, irradiance: Series | None, usage: Usage, *, edges_s: Array, timezone: str
) -> Climate:
    middles_s = edges_s[:-1] + HOUR_S / 2
    clock = to_stamps(middles_s, timezone)
    since_h = (clock.hour.to_numpy() + clock.minute.to_numpy() / 60 - usage.heating_from_h) % 24
    occupied = since_h < ((usage.heating_until_h - usage.heating_from_h) % 24 or 24)
    return Climate(
        outdoor.temperature_at(middles_s),
        irradiance.held_means(edges_s)[:, 0].copy() if irradiance else np.zeros(len(middles_s)),
        np.where(occupied, float(usage.setpoint_degC), float(usage.setback_degC)),
    )


def window_share(wall_m2: Array, window_m2: Array) -> Array:
    """`window_to_wall`: the windows' share of the facade."""
    return window_m2 / (wall_m2 + window_m2)


def make_buildings(parameters: Mapping[str, Array], usage: Usage) -> Buildings:
    """From the columns of an archetype table. Windows take their share from a fixed facade."""
    facade_m2 = parameters["wall_m2"] + parameters["window_m2"]
    window_m2 = facade_m2 * np.minimum(parameters["window_to_wall"], _MAX_WINDOW_TO_WALL)
    roof_m2, floor_m2 = parameters["roof_m2"], parameters["floor_m2"]
    volume_m3 = parameters["volume_m3"]
    fields = (
        parameters["u_wall"] * (facade_m2 - window_m2)
        + parameters["u_window"] * window_m2
        + parameters["u_roof"] * roof_m2
        + parameters["u_floor"] * floor_m2 * _FLOOR_EXPOSURE
        + usage.air_changes_per_h / HOUR_S * volume_m3 * _AIR_J_PER_M3_K,
        _SURFACE_W_PER_M2_K * (parameters["wall_m2"] + roof_m2 + floor_m2),
        _FURNISHED_AIR_FACTOR * _AIR_J_PER_M3_K * volume_m3,
        parameters["capacity_MJ_per_K"] * 1e6,
        usage.internal_gains_W_per_m2 * volume_m3 / _STOREY_M,
        _WINDOW_SUN_SHARE * parameters["g_window"] * window_m2,
    )
    return Buildings(*(field.astype(float).ravel() for field in np.broadcast_arrays(*fields)))


def _heating_W(
    buildings: Buildings, climate: Climate, hours_per_row: int, at_once: list[Any] | None
) -> Array:
    """Compiled, it takes one building after the other. As it stands, it takes slices at once."""
    loss, coupling, air_J_per_K, mass_J_per_K, gains_W, aperture_m2 = buildings
    count, hours = len(loss), len(climate.outdoor_degC)
    design_K = climate.setpoint_degC.max() - min(climate.outdoor_degC.min(), DESIGN_OUTDOOR_DEGC)
    air_W_per_K, mass_W_per_K = air_J_per_K / HOUR_S, mass_J_per_K / HOUR_S
    mass_K_per_W = 1 / (mass_W_per_K + coupling)
    total_W_per_K = air_W_per_K + loss + coupling * (1 - coupling * mass_K_per_W)
    air_degC = np.zeros(count) + climate.setpoint_degC.sum(axis=0) / hours
    mass_degC = air_degC.copy()
    heating_W = np.zeros((-(-hours // hours_per_row), count))
    for hour in range(hours):
        outdoor_degC, setpoint_degC = climate.outdoor_degC[hour], climate.setpoint_degC[hour]
        venting_degC = np.maximum(max(VENTING_DEGC, outdoor_degC), setpoint_degC)
        irradiance, row_W = climate.irradiance_W_per_m2[hour], heating_W[hour // hours_per_row]
        for i in range(count) if at_once is None else at_once:
            sun_W = aperture_m2[i] * irradiance
            mass_W = mass_W_per_K[i] * mass_degC[i] + RADIANT_SHARE * sun_W
            free_W = air_W_per_K[i] * air_degC[i] + loss[i] * outdoor_degC + gains_W[i]
            free_W += (1 - RADIANT_SHARE) * sun_W + coupling[i] * mass_K_per_W[i] * mass_W
            lack_W = np.maximum(total_W_per_K[i] * setpoint_degC - free_W, 0.0)
            heater_W = np.minimum(lack_W, loss[i] * design_K)
            air_degC[i] = np.minimum((free_W + heater_W) / total_W_per_K[i], venting_degC)
            mass_degC[i] = (mass_W + coupling[i] * air_degC[i]) * mass_K_per_W[i]
            row_W[i] += heater_W
    return heating_W / hours_per_row


_compiled_heating_W = compiled_on_use(_heating_W)


def space_heating_W(buildings: Buildings, climate: Climate, hours_per_row: int) -> Array:
    """Mean heating power by [row, building]."""
    return _compiled_heating_W(buildings, climate, hours_per_row, None)


def uncompiled_heating_W(buildings: Buildings, climate: Climate) -> Array:
    """The same by the hour, for a few buildings. The setpoints are by [hour, building]."""
    return _heating_W(buildings, climate, 1, [slice(None)])
