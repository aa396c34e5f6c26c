"""The hourly demand of buildings, each a mix of a few profiles."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import KW_PER_MW, YEAR_H
from scenarios.core.errors import InputError, first_few, raise_first_few, raise_rows, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.streets.keys import PROFILES, BuildingsSection, BuildingType
from scenarios.readers.study_file import StudyFile

_HOMES_CLASS = 11  # the BDEW's building class for Germany as a whole
_PROFILE_RANGE_DEGC = (-20, 39)  # the temperatures that the profiles cover
_SHARPENING_POWER = 3
# The median building usually needs between these amounts in a year.
_LEAST_USUAL_MWH = 0.5
_MOST_USUAL_MWH = 3000


class BuildingDemand(NamedTuple):
    """The demand of all buildings. A building's hourly load is `profiles @ mean_MW[building]`."""

    profiles: Array  # by [hour, profile], each with a mean of 1
    mean_MW: Array  # by [building, profile]
    notes: list[str]


def standard_profile(name: str, hours: pd.DatetimeIndex, outdoor_degC: Array) -> Array:
    """Return the hourly shape of one of the BDEW's standard load profiles, hot water included.

    The hours must be those of whole days, on a clock that does not change. `flat` is a constant.
    """
    if name == "flat":
        return np.ones(len(hours))
    from demandlib import bdew

    building = bdew.HeatBuilding(
        hours,
        temperature=pd.Series(np.clip(outdoor_degC, *_PROFILE_RANGE_DEGC)),
        shlp_type=name,
        building_class=_HOMES_CLASS if name in ("EFH", "MFH") else 0,
        wind_class=0,
    )
    return np.asarray(building.get_normalized_bdew_profile(), float)


def _type_names(
    file: StudyFile, buildings: pd.DataFrame, default: str, known: Iterable[str]
) -> "pd.Series[str]":
    """Return each building's type as `known` spells it, and refuse types that are not known."""
    spellings = {normalised_name(name): name for name in known}
    given = buildings["type"].mask(buildings["type"] == "", default)
    mistakes = []
    for row in given.drop_duplicates().index:
        name = given[row]
        if normalised_name(name) not in spellings:
            place = buildings["place"][row] if buildings["type"][row] else "buildings.type"
            hint = suggestion(name, spellings.values())
            mistakes.append(
                f'{place}: "{name}" is no building type.{hint} Or add it: '
                f'building_types."{name}" = {{ profile = "MFH" }}.'
            )
    raise_first_few(f"{file.name}, building_types", mistakes)
    return given.map(lambda name: spellings[normalised_name(name)])


def building_types(
    file: StudyFile, buildings: pd.DataFrame, default: str, study_types: Mapping[str, BuildingType]
) -> tuple["pd.Series[str]", dict[str, BuildingType]]:
    """Return each building's type, and the types in use, each with a profile or a load.

    A type is one of `study_types`, or the name of a standard profile. A building without a type has
    the `default`.
    """
    names = _type_names(file, buildings, default, [*PROFILES, *study_types])
    for name in sorted(study_types.keys() - set(names)):
        file.mistake(f"building_types.{name}", "has no effect, as no building has this type.")

    standard_profiles = {normalised_name(profile): profile for profile in PROFILES}
    types = {}
    for name in sorted(set(names)):
        building_type = study_types.get(name, BuildingType())
        if not (building_type.profile or building_type.load):
            profile = standard_profiles.get(normalised_name(name))
            if profile is None:
                raise InputError(f"{file.name}, building_types.{name}: needs a profile or a load.")
            building_type = building_type.model_copy(update={"profile": profile})
        types[name] = building_type
    return names, types


def _check_annual_demand(
    file: StudyFile, buildings: pd.DataFrame, annual_MWh: "pd.Series[float]"
) -> None:
    is_unknown = annual_MWh.isna()
    if is_unknown.any():
        file.findings.warnings.append(
            f"Left out, as their demand is not given: {is_unknown.sum():,} buildings "
            f"({first_few(list(buildings['place'][is_unknown]))})."
        )
    if not (annual_MWh > 0).any():
        raise InputError(f"{file.name}, buildings: no building has any demand.")
    median_MWh = annual_MWh[annual_MWh > 0].median()
    if not _LEAST_USUAL_MWH < median_MWh < _MOST_USUAL_MWH:
        file.findings.warnings.append(
            f"The median building needs {median_MWh:,.4g} MWh a year. Is its unit right?"
        )


def _annual_demand_MWh(
    file: StudyFile,
    buildings: pd.DataFrame,
    section: BuildingsSection,
    kWh_per_m2: Array,
    profile_full_load_h: Array,
) -> tuple[Array, list[str]]:
    """Return each building's annual demand, and notes on what was assumed for it.

    It comes from the first of these that a building has: the demand itself, a peak with full-load
    hours, a floor area, or a peak alone. A building with none of them has no demand.
    """
    peak_MW = buildings["peak_kW"] / KW_PER_MW
    annual_MWh = buildings["demand_MWh"].fillna(peak_MW * buildings["full_load_h"])
    by_area = annual_MWh.isna() & buildings["floor_m2"].notna()
    annual_MWh = annual_MWh.fillna(buildings["floor_m2"] * kWh_per_m2 / KW_PER_MW)
    by_peak = annual_MWh.isna() & peak_MW.notna()
    annual_MWh = annual_MWh.fillna(peak_MW * (section.full_load_h or profile_full_load_h))

    if (by_area & annual_MWh.isna()).any():
        cause = "is needed for buildings with only a floor area, here or in building_types."
        raise InputError(f"{file.name}, buildings.demand_kWh_per_m2: {cause}")
    for key, needs_key in (("demand_kWh_per_m2", by_area), ("full_load_h", by_peak)):
        if getattr(section, key) and not needs_key.any():
            file.mistake(f"buildings.{key}", "has no effect, as no building needs it.")
    notes = []
    if by_peak.any() and not section.full_load_h:
        notes.append(
            f"{by_peak.sum():,} buildings have only a peak. Their full-load hours are assumed: "
            f"{np.mean(profile_full_load_h[by_peak]):,.0f}, those of their profile."
        )
    _check_annual_demand(file, buildings, annual_MWh)
    return annual_MWh.fillna(0).to_numpy(float), notes


def _peak_factors(buildings: pd.DataFrame, mean_MW: Array, usual_factor: Array) -> Array:
    """Return each building's peak over its mean: by its peak, its full-load hours or its type."""
    with np.errstate(divide="ignore", invalid="ignore"):
        by_peak = buildings["peak_kW"].to_numpy(float) / KW_PER_MW / mean_MW
        by_hours = YEAR_H / buildings["full_load_h"].to_numpy(float)
    factor = np.where(np.isfinite(by_peak) & (by_peak > 0), by_peak, by_hours)
    return np.where(np.isfinite(factor) & (mean_MW > 0), factor, usual_factor)


def _blend_shares(factor: Array, usual_factor: Array, sharp_factor: Array) -> tuple[Array, Array]:
    """Return the shares of the constant and of the sharp profile that give a peak factor."""
    with np.errstate(divide="ignore", invalid="ignore"):
        flat_share = (usual_factor - factor) / (usual_factor - 1)
        sharp_share = (factor - usual_factor) / (sharp_factor - usual_factor)
    # Rounding keeps a profile out of the mix if only rounding errors would use it.
    flat_share, sharp_share = np.nan_to_num([flat_share, sharp_share]).clip(0, 1).round(9)
    return flat_share, sharp_share


def _check_peak_factors(
    file: StudyFile, source: str, places: "pd.Series[str]", factor: Array, sharp_factor: Array
) -> None:
    """Refuse peaks below the mean, and warn of those above any blend's. Both get 1 % of slack."""
    raise_rows(
        source,
        factor < 0.99,
        lambda row: f"{places[row]}: its peak is below its mean load. Check the units.",
    )
    is_too_high = factor > 1.01 * sharp_factor
    if is_too_high.any():
        file.findings.warnings.append(
            f"The peaks of {is_too_high.sum():,} buildings are too high for their profiles, and "
            f"are lowered ({first_few(list(places[is_too_high]))})."
        )


def mixed_demand(
    file: StudyFile,
    buildings: pd.DataFrame,
    section: BuildingsSection,
    types: Mapping[str, BuildingType],
    shapes: Mapping[str, Array],
) -> BuildingDemand:
    """Return each building's demand as a mix of a few profiles. `shapes` holds each type's hours.

    A building that states its own peak needs a profile with its own *peak factor*, the peak over
    the mean. Its type's usual profile is blended with a constant to lower that factor, or with its
    own cube to raise it. All three have a mean of 1 and their maximum in the same hour. So a blend
    keeps the annual demand, and its peak factor is linear in the shares, which gives them directly.
    However many buildings there are, they share two profiles for each type, and the constant.
    """
    usual = np.column_stack([shape / shape.mean() for shape in shapes.values()])
    sharp = usual**_SHARPENING_POWER / (usual**_SHARPENING_POWER).mean(axis=0)
    type_numbers = pd.Index(shapes).get_indexer(pd.Index(buildings["type"]))
    usual_factor = usual.max(axis=0)[type_numbers]
    sharp_factor = sharp.max(axis=0)[type_numbers]

    by_type = [types[name].demand_kWh_per_m2 or section.demand_kWh_per_m2 for name in shapes]
    kWh_per_m2 = np.array(by_type, float)[type_numbers]
    annual_MWh, notes = _annual_demand_MWh(
        file, buildings, section, kWh_per_m2, YEAR_H / usual_factor
    )
    mean_MW = annual_MWh / YEAR_H

    peak_factor = _peak_factors(buildings, mean_MW, usual_factor)
    _check_peak_factors(file, str(section.file), buildings["place"], peak_factor, sharp_factor)
    flat_share, sharp_share = _blend_shares(peak_factor, usual_factor, sharp_factor)
    usual_share = 1 - flat_share - sharp_share

    has_type = np.eye(len(shapes))[type_numbers]  # by [building, type]
    shares = np.c_[has_type * usual_share[:, None], has_type * sharp_share[:, None], flat_share]
    profiles = np.c_[usual, sharp, np.ones(len(usual))]
    by_profile_MW = shares * mean_MW[:, None]
    is_used = by_profile_MW.any(axis=0)
    return BuildingDemand(profiles[:, is_used], by_profile_MW[:, is_used], notes)
