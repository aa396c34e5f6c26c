"""The heat of a square metre of collector, from the global horizontal irradiance of each step."""

import numpy as np
import pandas as pd

from robust.problems.common.planning import cached_in_process
from robust.problems.seasonal.model.physics import collected_W_per_m2
from robust.problems.seasonal.schema import Level
from robust.problems.seasonal.technologies import Solar
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import HOUR_S

_PART_S = HOUR_S / 2
_ALBEDO = 0.2
_TWILIGHT = 1e-6  # so that the light of a step without sun is spread evenly


def _positions(solar: Solar, start_s: float, end_s: float) -> pd.DataFrame:
    from pvlib import irradiance, solarposition

    time = to_stamps(np.arange(start_s + _PART_S / 2, end_s, _PART_S), "UTC")
    sun: pd.DataFrame = solarposition.ephemeris(time, solar.latitude_deg, solar.longitude_deg)
    return sun.assign(space=irradiance.get_extra_radiation(time), day=time.dayofyear)


def tilted_W_per_m2(solar: Solar, edges_s: Array, horizontal_W_per_m2: Array) -> Array:
    """By [step, half hour]. Within a step the sky is taken to stay as clear as it is.

    The light is split after Erbs, and turned to the plane after Hay and Davies.
    """
    from pvlib import irradiance

    span_s = (float(edges_s[0]), float(edges_s[-1]))
    key = ("sun", solar.latitude_deg, solar.longitude_deg, span_s)
    sun = cached_in_process(key, lambda: _positions(solar, *span_s))
    zenith, azimuth, space, day = (sun[n].to_numpy() for n in ("zenith", "azimuth", "space", "day"))
    height = np.maximum(np.cos(np.radians(zenith)), _TWILIGHT).reshape(len(edges_s) - 1, -1)
    light = (horizontal_W_per_m2[:, None] * height / height.mean(axis=1, keepdims=True)).ravel()
    parts = irradiance.erbs(light, zenith, day)
    plane = irradiance.get_total_irradiance(
        *(solar.tilt_deg, solar.azimuth_deg, zenith, azimuth, parts["dni"], light, parts["dhi"]),
        dni_extra=space,
        albedo=_ALBEDO,
        model="haydavies",
    )
    return np.asarray(plane["poa_global"]).reshape(height.shape)


def yield_W_per_m2(
    solar: Solar, level: Level, edges_s: Array, horizontal_W_per_m2: Array, air_degC: Array
) -> Array:
    tilted = tilted_W_per_m2(solar, edges_s, horizontal_W_per_m2)
    return np.asarray(collected_W_per_m2(solar, level, tilted, air_degC[:, None]).mean(axis=1))
