"""The hourly heat demand of a map's buildings, each as a mix of a few shared profiles.

A profile is the shape of demand over a year. The standard profiles are those of the BDEW, the
German association of energy and water utilities, as the package demandlib has them. Their codes
include EFH (single-family houses) and MFH (blocks of flats). A building's *full-load hours* are its
annual demand divided by its peak load. Its *peak factor* is its peak load divided by its mean load.
"""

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
_NOT_WINDY = 0  # demandlib's wind class, assumed for all buildings
_KWH_PER_MWH = 1e3
# A profile is raised to this power to get one with a higher peak. The power is a tuning choice.
_SHARPENING_POWER = 3
# The assumed range of the median building's annual demand. Outside it, a wrong unit is suspected.
_MIN_USUAL_MWH = 0.5
_MAX_USUAL_MWH = 3000


class BuildingDemand(NamedTuple):
    """The demand of all buildings. A building's hourly load is `profiles @ mean_MW[building]`."""

    profiles: Array  # indexed by [hour, profile], each with a mean of 1
    mean_MW: Array  # indexed by [building, profile]
    notes: list[str]


def standard_profile(name: str, hours: pd.DatetimeIndex, outdoor_degC: Array) -> Array:
    """Return the hourly shape of one of the BDEW's standard load profiles, hot water included.

    `hours` must cover whole days, on a clock without summer time. The name `flat` gives a constant.
    """
    if name == "flat":
        return np.ones(len(hours))
    from demandlib import bdew

    building = bdew.HeatBuilding(
        hours,
        temperature=pd.Series(np.clip(outdoor_degC, *_PROFILE_RANGE_DEGC)),
        shlp_type=name,
        # Only homes have building classes. demandlib requires 0 for all other buildings.
        building_class=_HOMES_CLASS if name in ("EFH", "MFH") else 0,
        wind_class=_NOT_WINDY,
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
    """Warn of buildings without a demand or of an unlikely median, and refuse a total of zero."""
    is_unknown = annual_MWh.isna()
    if is_unknown.any():
        file.findings.warnings.append(
            f"Left out, as their demand is not given: {is_unknown.sum():,} buildings "
            f"({first_few(list(buildings['place'][is_unknown]))})."
        )
    if not (annual_MWh > 0).any():
        raise InputError(f"{file.name}, buildings: no building has any demand.")
    median_MWh = annual_MWh[annual_MWh > 0].median()
    if not _MIN_USUAL_MWH < median_MWh < _MAX_USUAL_MWH:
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

    The demand comes from the first of these that a building has: the demand itself, a peak with
    full-load hours, a floor area, or a peak alone. A building with none of them has no demand.
    `kWh_per_m2` and `profile_full_load_h` hold, for each building, the values of its type.
    """
    peak_MW = buildings["peak_kW"] / KW_PER_MW
    annual_MWh = buildings["demand_MWh"].fillna(peak_MW * buildings["full_load_h"])
    uses_floor_area = annual_MWh.isna() & buildings["floor_m2"].notna()
    annual_MWh = annual_MWh.fillna(buildings["floor_m2"] * kWh_per_m2 / _KWH_PER_MWH)
    peak_only = annual_MWh.isna() & peak_MW.notna()
    annual_MWh = annual_MWh.fillna(peak_MW * (section.full_load_h or profile_full_load_h))

    if (uses_floor_area & annual_MWh.isna()).any():
        cause = "is needed for buildings with only a floor area, here or in building_types."
        raise InputError(f"{file.name}, buildings.demand_kWh_per_m2: {cause}")
    for key, needs_key in (("demand_kWh_per_m2", uses_floor_area), ("full_load_h", peak_only)):
        if getattr(section, key) and not needs_key.any():
            file.mistake(f"buildings.{key}", "has no effect, as no building needs it.")
    notes = []
    if peak_only.any() and not section.full_load_h:
        notes.append(
            f"{peak_only.sum():,} buildings have only a peak. Their full-load hours are assumed: "
            f"{np.mean(profile_full_load_h[peak_only]):,.0f}, those of their profile."
        )
    _check_annual_demand(file, buildings, annual_MWh)
    return annual_MWh.fillna(0).to_numpy(float), notes


def _peak_factors(buildings: pd.DataFrame, mean_MW: Array, usual_factor: Array) -> Array:
    """Return each building's peak factor.

    The factor follows from the building's stated peak, or else from its full-load hours. A building
    with neither gets `usual_factor`, the peak factor of its type's profile.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        factor_from_peak = buildings["peak_kW"].to_numpy(float) / KW_PER_MW / mean_MW
        factor_from_hours = YEAR_H / buildings["full_load_h"].to_numpy(float)
    has_peak = np.isfinite(factor_from_peak) & (factor_from_peak > 0)
    factor = np.where(has_peak, factor_from_peak, factor_from_hours)
    return np.where(np.isfinite(factor) & (mean_MW > 0), factor, usual_factor)


def _blend_shares(factor: Array, usual_factor: Array, sharp_factor: Array) -> tuple[Array, Array]:
    """Return the shares of the constant and of the sharp profile that give a peak factor.

    The shares interpolate linearly between the peak factors 1 (the constant), `usual_factor` and
    `sharp_factor`. The usual profile makes up the rest.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        flat_share = (usual_factor - factor) / (usual_factor - 1)
        sharp_share = (factor - usual_factor) / (sharp_factor - usual_factor)
    # Rounding keeps a profile out of the mix if only rounding errors would use it.
    flat_share, sharp_share = np.nan_to_num([flat_share, sharp_share]).clip(0, 1).round(9)
    return flat_share, sharp_share


def _check_peak_factors(
    file: StudyFile, source: str, places: "pd.Series[str]", factor: Array, sharp_factor: Array
) -> None:
    """Refuse peaks below the mean load, and warn of peaks that no blend of profiles can reach.

    Both checks have a tolerance of 1 %.
    """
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
    """Return each building's demand as a mix of a few profiles.

    `shapes` holds the hourly demand of each building type, at any scale.

    A building that states its peak needs a profile with the matching peak factor. To lower the
    factor, the *usual* profile of the building's type is blended with a constant. To raise it, the
    usual profile is blended with the *sharp* profile, which is the usual one cubed. All three
    profiles have a mean of 1 and their maximum in the same hour. So a blend keeps the annual
    demand, and its peak factor is linear in the shares, which can thus be solved for directly.
    However many buildings there are, they share two profiles for each type, and the constant.
    """
    usual = np.column_stack([shape / shape.mean() for shape in shapes.values()])
    sharp = usual**_SHARPENING_POWER / (usual**_SHARPENING_POWER).mean(axis=0)
    type_numbers = pd.Index(shapes).get_indexer(pd.Index(buildings["type"]))
    usual_factor = usual.max(axis=0)[type_numbers]
    sharp_factor = sharp.max(axis=0)[type_numbers]

    type_kWh_per_m2 = [
        types[name].demand_kWh_per_m2 or section.demand_kWh_per_m2 for name in shapes
    ]
    kWh_per_m2 = np.array(type_kWh_per_m2, float)[type_numbers]
    annual_MWh, notes = _annual_demand_MWh(
        file, buildings, section, kWh_per_m2, YEAR_H / usual_factor
    )
    mean_MW = annual_MWh / YEAR_H

    peak_factor = _peak_factors(buildings, mean_MW, usual_factor)
    _check_peak_factors(file, str(section.file), buildings["place"], peak_factor, sharp_factor)
    flat_share, sharp_share = _blend_shares(peak_factor, usual_factor, sharp_factor)
    usual_share = 1 - flat_share - sharp_share

    has_type = np.eye(len(shapes))[type_numbers]  # 1 or 0, indexed by [building, type]
    # The columns of `shares` and `profiles` are each type's usual profile, then each type's sharp
    # profile, and last the constant. A building has shares only in its own type and the constant.
    shares = np.c_[has_type * usual_share[:, None], has_type * sharp_share[:, None], flat_share]
    profiles = np.c_[usual, sharp, np.ones(len(usual))]
    profile_mean_MW = shares * mean_MW[:, None]
    is_used = profile_mean_MW.any(axis=0)
    return BuildingDemand(profiles[:, is_used], profile_mean_MW[:, is_used], notes)
