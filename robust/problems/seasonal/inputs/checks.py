"""The checks that a seasonal study's keys agree with each other and with its series."""

import numpy as np

from robust.problems.seasonal.schema import SeasonalStudy
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.core.units import DAY_H, DAY_S, W_PER_KW, YEAR_H
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import Solar
from scenarios.readers.study_file import StudyFile

# The light may peak this far from mean solar noon without a warning. It is a chosen threshold.
_MAX_OFF_NOON_H = 1.25
# The plausible range of a year's irradiation, from that of the Arctic to that of the Atacama.
_MIN_KWH_PER_M2 = 500
_MAX_KWH_PER_M2 = 2900
_NEARLY_A_YEAR_S = 358 * DAY_S  # a shorter period is not compared with that range


def _check_unused_keys(file: StudyFile, study: SeasonalStudy) -> None:
    if "hot_water" in study.model_fields_set and not study.series.hot_water:
        file.mistake("hot_water", "has no effect without series.hot_water.")


def _check_hot_water_counts_once(file: StudyFile, study: SeasonalStudy) -> None:
    if study.series.hot_water and study.series.demand.measured_at == "plant":
        file.mistake("series.hot_water", "would count twice, as a load at the plant holds it.")


def _check_market_prices_count(file: StudyFile, study: SeasonalStudy) -> None:
    electricity = study.fuels.get(ELECTRICITY)
    if electricity is None or electricity.price_EUR_per_MWh is None:
        if not study.series.prices:
            file.mistake("series.prices", "is missing. The pumps at least need electricity.")
        return
    cause = "has no effect beside the price in fuels.electricity."
    if study.series.prices:
        file.findings.warnings.append(f"{file.name}, series.prices: {cause}")
    if study.uncertainty.prices:
        file.mistake("uncertainty.prices", cause)
    if study.uncertainty.years and study.uncertainty.years.prices:
        file.mistake("uncertainty.years.prices", cause)


def _check_cases_differ(file: StudyFile, study: SeasonalStudy) -> None:
    texts_by_key = {"network.temperatures_degC": list(map(str, study.network.temperatures_degC))}
    if study.excess_heat:
        prices = study.excess_heat.price_EUR_per_MWh
        texts_by_key["excess_heat.price_EUR_per_MWh"] = list(map(str, prices))
    for key, texts in texts_by_key.items():
        repeated = [text for text in texts if texts.count(text) > 1]
        if repeated:
            file.mistake(key, f"has {repeated[0]} twice.")


def _check_seeds_fit_population(file: StudyFile, study: SeasonalStudy) -> None:
    if study.search.relaxed_designs > study.search.population:
        file.mistake("search.relaxed_designs", "cannot be more than search.population.")


def _check_plant_is_given(file: StudyFile, study: SeasonalStudy) -> None:
    for key in ("grid", "heat_pumps"):
        if key not in file.document and "assets" not in file.document:
            file.mistake(key, "is missing. Give it, or describe the plant by [assets].")


def _check_option_names(file: StudyFile, study: SeasonalStudy) -> None:
    for name in study.options:
        if name.startswith("front-"):
            file.mistake(f"options.{name}", "is named like a design of the front. Choose another.")


# Each of these needs the study's keys alone, and notes what it finds on the study file.
KEY_CHECKS = (
    _check_unused_keys,
    _check_hot_water_counts_once,
    _check_market_prices_count,
    _check_cases_differ,
    _check_seeds_fit_population,
    _check_plant_is_given,
    _check_option_names,
)


def _hours_after_noon(light: Array, middles_s: Array, longitude_deg: float) -> float:
    """Return how long after mean solar noon the light peaks, as a circular mean over the day."""
    hour_angles = 2 * np.pi * (middles_s / DAY_S - 0.5) + np.radians(longitude_deg)
    mean_angle = float(np.angle(light @ np.exp(1j * hour_angles)))
    return mean_angle / (2 * np.pi) * DAY_H


def check_collectors(
    file: StudyFile, plant: Plant, name: str, file_name: str, irradiance: Series, edges_s: Array
) -> None:
    """Warn of collectors that face the pole, and of light that is off noon or that no place has.

    A wrong time zone or longitude shifts the measured light against the computed position of the
    sun. The collectors' yield would then be wrong without any error.
    """
    solar = plant.assets[name]
    assert isinstance(solar, Solar)
    # This is positive for collectors that face the nearer pole. It is near 0 for those that lie
    # flat, face east or west, or stand on the equator.
    poleward = solar.latitude_deg * np.cos(np.radians(solar.azimuth_deg)) * solar.tilt_deg
    if poleward > 1:
        file.findings.warnings.append(
            f"{file.name}, {plant.key_of(name, 'azimuth_deg')}: at {solar.azimuth_deg:g} the "
            "collectors face away from the equator. North is 0, and south 180."
        )

    in_year = irradiance.around(edges_s[0], edges_s[-1])
    light_J_per_m2 = in_year.values[:, 0] * np.diff(in_year.edges_s)
    late_h = _hours_after_noon(light_J_per_m2, in_year.middles_s, solar.longitude_deg)
    if abs(late_h) > _MAX_OFF_NOON_H:
        side = "after" if late_h > 0 else "before"
        file.findings.warnings.append(
            f"{file_name}: its light peaks {abs(late_h):.1f} h {side} the sun at "
            f"{plant.key_of(name, 'longitude_deg')} = {solar.longitude_deg:g}, so the collectors' "
            "yield is off. Check the longitude, and the file's timezone."
        )

    kWh_per_m2 = light_J_per_m2.sum() / np.ptp(in_year.edges_s) * YEAR_H / W_PER_KW
    if np.ptp(edges_s) > _NEARLY_A_YEAR_S and not _MIN_KWH_PER_M2 < kWh_per_m2 < _MAX_KWH_PER_M2:
        file.findings.warnings.append(
            f"{file_name}: has {kWh_per_m2:,.0f} kWh/m² of sun in a year, which no place has. It "
            "should be the global horizontal irradiance; check its irradiance_column and its unit."
        )
