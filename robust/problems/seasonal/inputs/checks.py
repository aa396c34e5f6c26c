"""What a seasonal study's keys and series must agree on."""

import numpy as np

from robust.problems.seasonal.schema import SeasonalStudy
from robust.problems.seasonal.technologies import Solar
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_H, DAY_S, W_PER_KW, YEAR_H
from scenarios.readers.study_file import StudyFile

_MOST_OFF_NOON_H = 1.25
_USUAL_KWH_PER_M2 = (500, 2900)  # a year's, from the Arctic to the Atacama
_NEARLY_A_YEAR_S = 358 * DAY_S


def _unused_keys(file: StudyFile, study: SeasonalStudy) -> None:
    if "hot_water" in study.model_fields_set and not study.series.hot_water:
        file.mistake("hot_water", "has no effect without series.hot_water.")
    if study.series.irradiance and not study.solar:
        file.mistake("series.irradiance", "has no effect without [solar].")


def _cases_differ(file: StudyFile, study: SeasonalStudy) -> None:
    lists = {"network.temperatures_degC": list(map(str, study.network.temperatures_degC))}
    if study.excess_heat:
        lists["excess_heat.price_EUR_per_MWh"] = list(map(str, study.excess_heat.price_EUR_per_MWh))
    for key, values in lists.items():
        if twice := [one for one in values if values.count(one) > 1]:
            file.mistake(key, f"has {twice[0]} twice.")


def _search_has_room(file: StudyFile, study: SeasonalStudy) -> None:
    if study.search.relaxed_designs > study.search.population:
        file.mistake("search.relaxed_designs", "cannot be more than search.population.")


def _collectors_face_the_sun(file: StudyFile, study: SeasonalStudy) -> None:
    solar = study.solar
    if solar and solar.latitude_deg * np.cos(np.radians(solar.azimuth_deg)) * solar.tilt_deg > 1:
        file.findings.warnings.append(
            f"{file.name}, solar.azimuth_deg: at {solar.azimuth_deg:g} the collectors face away "
            "from the equator. North is 0, and south 180."
        )


def check_sun(file: StudyFile, solar: Solar, name: str, sun: Series, edges_s: Array) -> None:
    """A wrong zone or place moves the light against the sun, and so spoils the yield unseen."""
    near = sun.around(edges_s[0], edges_s[-1])
    light = near.values[:, 0] * np.diff(near.edges_s)
    angles = 2 * np.pi * (near.middles_s / DAY_S - 0.5) + np.radians(solar.longitude_deg)
    late_h = float(np.angle(light @ np.exp(1j * angles))) / (2 * np.pi) * DAY_H
    if abs(late_h) > _MOST_OFF_NOON_H:
        file.findings.warnings.append(
            f"{name}: its light peaks {abs(late_h):.1f} h {'after' if late_h > 0 else 'before'} "
            f"the sun at solar.longitude_deg = {solar.longitude_deg:g}, so the collectors' yield "
            "is off. Check the longitude, and the file's timezone."
        )
    kWh_per_m2 = light.sum() / np.ptp(near.edges_s) * YEAR_H / W_PER_KW
    least, most = _USUAL_KWH_PER_M2
    if np.ptp(edges_s) > _NEARLY_A_YEAR_S and not least < kWh_per_m2 < most:
        file.findings.warnings.append(
            f"{name}: has {kWh_per_m2:,.0f} kWh/m² of sun in a year, which no place has. It should "
            "be the global horizontal irradiance; check its irradiance_column and its unit."
        )


ALL = (_unused_keys, _cases_differ, _search_has_room, _collectors_face_the_sun)
