"""The checks on a study's units (its plants and heat stores), and their conversion to numbers."""

import numpy as np
import pandas as pd

from robust.problems.layout.inputs.hourly import HourlySeries
from robust.problems.layout.inputs.periods import Periods
from robust.problems.layout.model.town import Supply, Unit
from robust.problems.layout.schema import LayoutStudy
from robust.problems.layout.unit_keys import AnyUnit, Boiler, HeatPump, Solar, Storage
from samplers.core.arrays import Array
from samplers.core.units import DAY_H, KW_PER_MW, ZERO_DEGC_K
from scenarios.core.errors import suggestion
from scenarios.readers.study_file import StudyFile

_FULL_SUN_W_PER_M2 = 1000.0  # the irradiance at which a solar field gives its capacity
_MAX_COP = 10.0  # an assumed cap on a heat pump's coefficient of performance


def _area_m2_per_size(unit: AnyUnit) -> float:
    """Return the area that a unit takes for each MW, or for a store each MWh, of its size."""
    return (unit.area_m2_per_MWh if isinstance(unit, Storage) else unit.area_m2_per_MW) or 0.0


def _existing_size(unit: AnyUnit) -> float | None:
    """Return the size in MW or MWh of a unit that exists, or None for a new unit."""
    return unit.capacity_MWh if isinstance(unit, Storage) else unit.capacity_MW


def check_units(file: StudyFile, study: LayoutStudy, sites: pd.DataFrame) -> None:
    """Check the units against the sites, and write the study's areas into `sites` in place."""
    names = list(sites["site"])
    keys = {f"units.{name}.sites": unit.sites or [] for name, unit in study.units.items()}
    for key, named in (keys | {"sites.area_m2": list(study.sites.area_m2)}).items():
        for site in (site for site in named if site not in names):
            file.mistake(key, f'"{site}" is no site.{suggestion(site, names)}')
    sites["area_m2"] = sites["site"].map(study.sites.area_m2).fillna(sites["area_m2"])
    for name, unit in study.units.items():
        if _existing_size(unit) and unit.sites is None and len(names) > 1:
            cause = f"is needed for a unit that exists.{suggestion('', names)}"
            file.mistake(f"units.{name}.sites", cause)
    takes_room = any(map(_area_m2_per_size, study.units.values()))
    if takes_room and np.isinf(sites["area_m2"]).all():
        file.mistake("sites.area_m2", "is missing, so the area that units take has no effect.")
    if study.sites.area_m2 and not takes_room:
        file.mistake("sites.area_m2", "has no effect, as no unit has an area_m2_per_MW.")
    if all(isinstance(unit, Storage) for unit in study.units.values()):
        file.mistake("units", "has only storage. Add a unit that makes heat.")


def _electricity_per_heat(unit: HeatPump, hours: HourlySeries, supply_degC: float) -> Array:
    """Return 1 / COP for each hour, with the COP kept between 1 and `_MAX_COP`."""
    source_degC = hours.outdoor_degC if unit.source_degC is None else unit.source_degC
    inverse_carnot_cop = (supply_degC - source_degC) / (supply_degC + ZERO_DEGC_K)
    return np.clip(
        inverse_carnot_cop / unit.carnot_efficiency, 1 / _MAX_COP, np.ones(len(hours.clock))
    )


def deciding_series(file: StudyFile, study: LayoutStudy, hours: HourlySeries) -> list[Array]:
    """Return the hourly series, besides the demand, by which representative days are chosen."""
    kinds = {unit.type for unit in study.units.values()}
    series = []
    if "solar" in kinds and hours.irradiance_W_per_m2 is None:
        file.mistake("series.weather", "has no irradiance, which a solar unit needs.")
    elif "solar" in kinds and hours.irradiance_W_per_m2 is not None:
        series.append(hours.irradiance_W_per_m2)
    if "heat-pump" in kinds:
        series.append(hours.grid_EUR_per_MWh)
    return series


def _by_step(
    unit: AnyUnit, study: LayoutStudy, hours: HourlySeries, periods: Periods
) -> list[Array]:
    """Return a unit's price in EUR/MWh, its CO2 in kg/MWh and its availability, each by step.

    A plant's availability is the share of its size that it can give. A store's is
    the share of its content that it keeps over one step.
    """
    ones = np.ones(len(periods.steps))
    match unit:
        case Boiler():
            return [unit.price_EUR_per_MWh * ones, unit.co2_kg_per_MWh * ones, ones]
        case HeatPump():
            electricity_per_heat = _electricity_per_heat(unit, hours, study.pipes.supply_degC)
            grid = hours.grid_EUR_per_MWh, hours.grid_kg_per_MWh
            return [
                *(periods.with_yearly_mean(electricity_per_heat * series) for series in grid),
                ones,
            ]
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
            max_size, EUR_per_kW_or_kWh = unit.max_MWh, unit.investment_EUR_per_kWh
        else:
            max_size, EUR_per_kW_or_kWh = unit.max_MW, unit.investment_EUR_per_kW
        max_size = _existing_size(unit) or max_size or np.inf
        price, co2, available = _by_step(unit, study, hours, periods)
        units += [
            Unit(
                name=name,
                site=site_index,
                is_store=isinstance(unit, Storage),
                is_new=_existing_size(unit) is None,
                max_size=max_size,
                investment_EUR=KW_PER_MW * (EUR_per_kW_or_kWh or 0),
                area_m2=_area_m2_per_size(unit),
                price_EUR_per_MWh=price,
                co2_kg_per_MWh=co2,
                available=available,
            )
            for site_index, site in enumerate(sites["site"])
            if unit.sites is None or site in unit.sites
        ]
    return Supply(periods.steps, tuple(units), sites["area_m2"].to_numpy(float))
