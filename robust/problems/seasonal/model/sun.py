"""The heat of a square metre of collector, from the global horizontal irradiance of each step."""

from typing import NamedTuple

import numpy as np

from robust.problems.common.planning import cached_in_process
from robust.problems.seasonal.model.physics import collected_W_per_m2
from robust.problems.seasonal.schema import Level
from robust.problems.seasonal.technologies import Solar
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import HOUR_S

_SUBSTEP_S = HOUR_S / 2
_ALBEDO = 0.2  # the share of the light that the ground reflects; assumed
_MIN_COS_ZENITH = 1e-6  # so that the light of a step without sun is spread evenly


class _SunPath(NamedTuple):
    """The sun in the middle of each half hour."""

    zenith_deg: Array
    azimuth_deg: Array
    extraterrestrial_W_per_m2: Array
    day_of_year: Array


def _sun_path(solar: Solar, start_s: float, end_s: float) -> _SunPath:
    from pvlib import irradiance, solarposition

    times = to_stamps(np.arange(start_s + _SUBSTEP_S / 2, end_s, _SUBSTEP_S), "UTC")
    positions = solarposition.ephemeris(times, solar.latitude_deg, solar.longitude_deg)
    return _SunPath(
        zenith_deg=positions["zenith"].to_numpy(),
        azimuth_deg=positions["azimuth"].to_numpy(),
        extraterrestrial_W_per_m2=irradiance.get_extra_radiation(times).to_numpy(),
        day_of_year=times.dayofyear.to_numpy(),
    )


def tilted_W_per_m2(solar: Solar, edges_s: Array, horizontal_W_per_m2: Array) -> Array:
    """Return the irradiance on the collectors' plane, by [step, half hour].

    The sun moves far within a step, so the step's light is first shared among its half hours, as if
    the sky stayed equally clear. It is then split into beam and diffuse light by the Erbs model,
    and projected onto the plane by the Hay-Davies model, both from pvlib.
    """
    from pvlib import irradiance

    start_s = float(edges_s[0])
    end_s = float(edges_s[-1])
    key = ("sun", solar.latitude_deg, solar.longitude_deg, start_s, end_s)
    sun = cached_in_process(key, lambda: _sun_path(solar, start_s, end_s))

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


def yield_W_per_m2(
    solar: Solar, level: Level, edges_s: Array, horizontal_W_per_m2: Array, air_degC: Array
) -> Array:
    """Return the collectors' heat in each step, as the mean over its half hours.

    `level` gives the network's temperatures, and `edges_s` the times at which steps begin and end.
    """
    tilted = tilted_W_per_m2(solar, edges_s, horizontal_W_per_m2)
    return np.asarray(collected_W_per_m2(solar, level, tilted, air_degC[:, None]).mean(axis=1))
