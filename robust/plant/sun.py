"""The heat of solar collectors, from the global horizontal irradiance."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from robust.plant.performance import Sloped, Values
from robust.plant.surroundings import Surroundings
from samplers.core.arrays import Array
from samplers.core.series import Series, time_grid, to_stamps
from samplers.core.units import HOUR_S, W_PER_MW
from scenarios.plant.units import Collector

_SUBSTEP_S = HOUR_S / 2
_ALBEDO = 0.2  # the share of the light that the ground reflects; assumed
_MIN_COS_ZENITH = 1e-6  # so that the light of a step without sun is spread evenly
_RATED_W_PER_M2 = 1000.0


def share_of_full_sun(around: Surroundings) -> Array:
    """Return each step's horizontal irradiance as a share of 1,000 W/m², by [step, 1]."""
    assert around.irradiance_W_per_m2 is not None
    return around.irradiance_W_per_m2.held_means(around.edges_s) / _RATED_W_PER_M2


class _SunPath(NamedTuple):
    """The sun in the middle of each half hour."""

    zenith_deg: Array
    azimuth_deg: Array
    extraterrestrial_W_per_m2: Array
    day_of_year: Array


@lru_cache(maxsize=4)
def _sun_path(latitude_deg: float, longitude_deg: float, start_s: float, end_s: float) -> _SunPath:
    from pvlib import irradiance, solarposition

    times = to_stamps(np.arange(start_s + _SUBSTEP_S / 2, end_s, _SUBSTEP_S), "UTC")
    positions = solarposition.ephemeris(times, latitude_deg, longitude_deg)
    return _SunPath(
        zenith_deg=positions["zenith"].to_numpy(),
        azimuth_deg=positions["azimuth"].to_numpy(),
        extraterrestrial_W_per_m2=irradiance.get_extra_radiation(times).to_numpy(),
        day_of_year=times.dayofyear.to_numpy(),
    )


def tilted_W_per_m2(solar: Collector, edges_s: Array, horizontal_W_per_m2: Array) -> Array:
    """Return the irradiance on the collectors' plane, by [step, half hour].

    The sun moves far within a step, so the step's light is first shared among its half hours, as if
    the sky stayed equally clear. It is then split into beam and diffuse light by the Erbs model,
    and projected onto the plane by the Hay-Davies model, both from pvlib.
    """
    from pvlib import irradiance

    sun = _sun_path(solar.latitude_deg, solar.longitude_deg, float(edges_s[0]), float(edges_s[-1]))

    cos_zenith = np.maximum(np.cos(np.radians(sun.zenith_deg)), _MIN_COS_ZENITH)
    cos_zenith = cos_zenith.reshape(len(edges_s) - 1, -1)
    step_means = cos_zenith.mean(axis=1, keepdims=True)
    global_W_per_m2 = (horizontal_W_per_m2[:, None] * cos_zenith / step_means).ravel()

    components = irradiance.erbs(global_W_per_m2, sun.zenith_deg, sun.day_of_year)
    on_plane = irradiance.get_total_irradiance(
        surface_tilt=solar.tilt_deg,
        surface_azimuth=solar.azimuth_deg,
        solar_zenith=sun.zenith_deg,
        solar_azimuth=sun.azimuth_deg,
        dni=components["dni"],
        ghi=global_W_per_m2,
        dhi=components["dhi"],
        dni_extra=sun.extraterrestrial_W_per_m2,
        albedo=_ALBEDO,
        model="haydavies",
    )
    return np.asarray(on_plane["poa_global"]).reshape(cos_zenith.shape)


def collected_W_per_m2(
    solar: Collector, water_degC: Values, tilted_W_per_m2: Array, air_degC: Array
) -> Sloped:
    """Return the heat of a square metre of collector, and its slope by the mean water temperature.

    The loss grows with the water's temperature above the air's, as in EN 12975. Air that is warmer
    than the water adds no heat, so a collector gives nothing in the dark.
    """
    above_K = np.maximum(water_degC - air_degC, 0)
    linear = solar.linear_loss_W_per_m2_K
    quadratic = solar.quadratic_loss_W_per_m2_K2
    lost_W_per_m2 = linear * above_K + quadratic * above_K**2
    heat_W_per_m2 = np.maximum(solar.optical_efficiency * tilted_W_per_m2 - lost_W_per_m2, 0)
    is_losing = (heat_W_per_m2 > 0) & (above_K > 0)
    return Sloped(heat_W_per_m2, np.where(is_losing, -linear - 2 * quadratic * above_K, 0))


@dataclass(frozen=True, eq=False)
class CollectorYield:
    """The heat that a field of collectors can give, by [step, member], at a supply temperature."""

    solar: Collector
    area_m2: Values
    tilted_W_per_m2: Array  # by [part of a step, step, 1]
    air_degC: Array
    return_degC: float

    @classmethod
    def of(cls, solar: Collector, area_m2: Values, around: Surroundings) -> Self:
        """Return a field's yield in its surroundings, whose steps may have any length."""
        irradiance = around.irradiance_W_per_m2
        assert irradiance is not None
        assert around.outdoor_degC is not None
        if around.step_h.is_integer() and np.array_equal(irradiance.edges_s, around.edges_s):
            # Only each step's mean is known. Held for hours, it would shine at night too.
            parts = tilted_W_per_m2(solar, around.edges_s, irradiance.values[:, 0]).T[:, :, None]
            return cls(solar, area_m2, parts, around.outdoor_degC, around.return_degC)

        first_s, last_s = around.edges_s[[0, -1]]
        hours_s = time_grid(first_s - HOUR_S, last_s + HOUR_S, step_s=HOUR_S, anchor_s=0)
        horizontal_W_per_m2 = irradiance.held_means(hours_s)[:, 0]
        by_half_hour = tilted_W_per_m2(solar, hours_s, horizontal_W_per_m2).reshape(-1, 1)
        half_hours_s = hours_s[0] + _SUBSTEP_S * np.arange(len(by_half_hour) + 1)
        tilted = Series(half_hours_s, by_half_hour).held_means(around.edges_s)
        return cls(solar, area_m2, tilted[None], around.outdoor_degC, around.return_degC)

    def __call__(self, supply_degC: Values) -> Sloped:
        """Return the field's heat in MW, and its slope by the supply temperature."""
        water_degC = (supply_degC + self.return_degC) / 2
        collected = collected_W_per_m2(self.solar, water_degC, self.tilted_W_per_m2, self.air_degC)
        scale = self.area_m2 / W_PER_MW
        return Sloped(
            scale * np.mean(collected.value, axis=0), scale * np.mean(collected.per_K, axis=0) / 2
        )
