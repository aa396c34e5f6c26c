"""From the keys of a study's units to their numbers."""

import numpy as np
import pandas as pd

from robust.problems.layout.inputs.hourly import HourlySeries
from robust.problems.layout.inputs.periods import Periods
from robust.problems.layout.model.town import Supply, Unit
from robust.problems.layout.schema import LayoutStudy
from robust.problems.layout.unit_keys import AnyUnit, Boiler, HeatPump, Solar, Storage
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, ZERO_DEGC_K
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile

_FULL_SUN_W_PER_M2, _HIGHEST_COP = 1000.0, 10.0


def _area_m2(unit: AnyUnit) -> float:
    return (unit.area_m2_per_MWh if isinstance(unit, Storage) else unit.area_m2_per_MW) or 0.0


def _existing(unit: AnyUnit) -> float | None:
    return unit.capacity_MWh if isinstance(unit, Storage) else unit.capacity_MW


def check_units(file: StudyFile, study: LayoutStudy, sites: pd.DataFrame) -> None:
    """Check the units against the sites, and give the sites the areas that the study names."""
    names = list(sites["site"])
    keys = {f"units.{name}.sites": unit.sites or [] for name, unit in study.units.items()}
    for key, named in (keys | {"sites.area_m2": list(study.sites.area_m2)}).items():
        for site in (site for site in named if site not in names):
            file.mistake(key, f'"{site}" is no site.{suggestion(site, names)}')
    sites["area_m2"] = sites["site"].map(study.sites.area_m2).fillna(sites["area_m2"])
    for name, unit in study.units.items():
        if _existing(unit) and unit.sites is None and len(names) > 1:
            cause = f"is needed for a unit that exists.{suggestion('', names)}"
            file.mistake(f"units.{name}.sites", cause)
    takes_room = any(map(_area_m2, study.units.values()))
    if takes_room and np.isinf(sites["area_m2"]).all():
        file.mistake("sites.area_m2", "is missing, so the area that units take has no effect.")
    if study.sites.area_m2 and not takes_room:
        file.mistake("sites.area_m2", "has no effect, as no unit has an area_m2_per_MW.")
    if all(isinstance(unit, Storage) for unit in study.units.values()):
        file.mistake("units", "has only storage. Add a unit that makes heat.")


def _electricity_per_heat(unit: HeatPump, hours: HourlySeries, supply_degC: float) -> Array:
    source_degC = hours.outdoor_degC if unit.source_degC is None else unit.source_degC
    carnot = (supply_degC - source_degC) / (supply_degC + ZERO_DEGC_K)
    return np.clip(carnot / unit.carnot_efficiency, 1 / _HIGHEST_COP, np.ones(len(hours.clock)))


def deciding_series(file: StudyFile, study: LayoutStudy, hours: HourlySeries) -> list[Array]:
    """Return the hourly series, besides the demand, by which the days are to be chosen."""
    kinds, found = {unit.type for unit in study.units.values()}, []
    if "solar" in kinds and hours.irradiance_W_per_m2 is None:
        file.mistake("series.weather", "has no irradiance, which a solar unit needs.")
    elif "solar" in kinds and hours.irradiance_W_per_m2 is not None:
        found.append(hours.irradiance_W_per_m2)
    return found + [hours.grid_EUR_per_MWh] * ("heat-pump" in kinds)


def _by_step(
    unit: AnyUnit, study: LayoutStudy, hours: HourlySeries, periods: Periods
) -> list[Array]:
    """Return a unit's price, its CO2 and its availability, each by step."""
    ones = np.ones(len(periods.steps))
    match unit:
        case Boiler():
            return [unit.price_EUR_per_MWh * ones, unit.co2_kg_per_MWh * ones, ones]
        case HeatPump():
            share = _electricity_per_heat(unit, hours, study.pipes.supply_degC)
            grid = hours.grid_EUR_per_MWh, hours.grid_kg_per_MWh
            return [*(periods.with_yearly_mean(share * one) for one in grid), ones]
        case Solar():
            assert hours.irradiance_W_per_m2 is not None
            sun_W_per_m2 = periods.with_yearly_sum(hours.irradiance_W_per_m2, keep_peak=False)
            return [0 * ones, 0 * ones, sun_W_per_m2 / _FULL_SUN_W_PER_M2]
        case Storage():
            return [0 * ones, 0 * ones, (1 - unit.loss_per_day) ** (periods.step_h / DAY_H) * ones]


def supply_of(
    study: LayoutStudy, sites: pd.DataFrame, hours: HourlySeries, periods: Periods
) -> Supply:
    """Return the study's units in numbers, one for each site at which a unit may stand."""
    units = []
    for name, unit in study.units.items():
        if isinstance(unit, Storage):
            most, per_kilo_EUR = unit.max_MWh, unit.investment_EUR_per_kWh
        else:
            most, per_kilo_EUR = unit.max_MW, unit.investment_EUR_per_kW
        kind = isinstance(unit, Storage), _existing(unit) is None
        size = _existing(unit) or most or np.inf, 1e3 * (per_kilo_EUR or 0), _area_m2(unit)
        price, co2, available = _by_step(unit, study, hours, periods)
        units += [
            Unit(name, at, *kind, *size, price, co2, available)
            for at, site in enumerate(sites["site"])
            if unit.sites is None or site in unit.sites
        ]
    return Supply(periods.steps, tuple(units), sites["area_m2"].to_numpy(float))
