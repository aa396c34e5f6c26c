"""The hourly demand of buildings, each a mix of a few profiles."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import W_PER_KW, YEAR_H
from scenarios.core.errors import InputError, first_few, raise_first_few, raise_rows, suggestion
from scenarios.core.names import normalised_name
from scenarios.readers.streets.keys import PROFILES, BuildingsSection, BuildingType
from scenarios.readers.study_file import StudyFile

_HOMES_CLASS = 11  # the BDEW's for Germany as a whole
_PROFILED_DEGC = (-20, 39)
_SHARPNESS = 3
_USUAL_MWH = (0.5, 3000)  # of the median building


class Demand(NamedTuple):
    profiles: Array  # by [hour, profile], each with a mean of 1
    mean_MW: Array  # by [building, profile]
    notes: list[str]


def standard_profile(name: str, hours: pd.DatetimeIndex, outdoor_degC: Array) -> Array:
    """With hot water. The hours are those of whole days, on a clock that does not change."""
    if name == "flat":
        return np.ones(len(hours))
    from demandlib import bdew

    building = bdew.HeatBuilding(
        hours,
        temperature=pd.Series(np.clip(outdoor_degC, *_PROFILED_DEGC)),
        shlp_type=name,
        building_class=_HOMES_CLASS if name in ("EFH", "MFH") else 0,
        wind_class=0,
    )
    return np.asarray(building.get_normalized_bdew_profile(), float)


def types_of(
    file: StudyFile, buildings: pd.DataFrame, default: str, own: Mapping[str, BuildingType]
) -> tuple["pd.Series[str]", dict[str, BuildingType]]:
    """Each building's type as the study spells it, and those types, each with a shape."""
    standard = {normalised_name(name): name for name in PROFILES}
    spelt: dict[str, str] = {**standard, **{normalised_name(name): name for name in own}}
    given = buildings["type"].mask(buildings["type"] == "", default)
    mistakes = []
    for row in given.drop_duplicates().index:
        if normalised_name(name := given[row]) not in spelt:
            place = buildings["place"][row] if buildings["type"][row] else "buildings.type"
            mistakes.append(
                f'{place}: "{name}" is no building type.{suggestion(name, spelt.values())} Or add '
                f'it: building_types."{name}" = {{ profile = "MFH" }}.'
            )
    raise_first_few(f"{file.name}, building_types", mistakes)
    names, types = given.map(lambda name: spelt[normalised_name(name)]), {}
    for name in sorted(own.keys() - set(names)):
        file.mistake(f"building_types.{name}", "has no effect, as no building has this type.")
    for name in sorted(set(names)):
        types[name] = one = own.get(name, BuildingType())
        if not (one.profile or one.load):
            if normalised_name(name) not in standard:
                raise InputError(f"{file.name}, building_types.{name}: needs a profile or a load.")
            types[name] = one.model_copy(update={"profile": standard[normalised_name(name)]})
    return names, types


def _annual_MWh(
    file: StudyFile,
    buildings: pd.DataFrame,
    section: BuildingsSection,
    kWh_per_m2: Array,
    profile_h: Array,
) -> tuple[Array, list[str]]:
    """The first that there is: the demand, the peak for its hours, the floor area, the peak."""
    peak_MW, notes = buildings["peak_kW"] / W_PER_KW, []
    annual = buildings["demand_MWh"].fillna(peak_MW * buildings["full_load_h"])
    by_area = annual.isna() & buildings["floor_m2"].notna()
    annual = annual.fillna(buildings["floor_m2"] * kWh_per_m2 / 1e3)
    by_peak = annual.isna() & peak_MW.notna()
    annual = annual.fillna(peak_MW * (section.full_load_h or profile_h))
    if (by_area & annual.isna()).any():
        cause = "is needed for buildings with only a floor area, here or in building_types."
        raise InputError(f"{file.name}, buildings.demand_kWh_per_m2: {cause}")
    for key, used in (("demand_kWh_per_m2", by_area), ("full_load_h", by_peak)):
        if getattr(section, key) and not used.any():
            file.mistake(f"buildings.{key}", "has no effect, as no building needs it.")
    if by_peak.any() and not section.full_load_h:
        notes.append(
            f"{by_peak.sum():,} buildings have only a peak. Their full-load hours are assumed: "
            f"{np.mean(profile_h[by_peak]):,.0f}, those of their profile."
        )
    if (lacking := annual.isna()).any():
        file.findings.warnings.append(
            f"Left out, as their demand is not given: {lacking.sum():,} buildings "
            f"({first_few(list(buildings['place'][lacking]))})."
        )
    if not (annual > 0).any():
        raise InputError(f"{file.name}, buildings: no building has any demand.")
    if not _USUAL_MWH[0] < (median_MWh := annual[annual > 0].median()) < _USUAL_MWH[1]:
        file.findings.warnings.append(
            f"The median building needs {median_MWh:,.4g} MWh a year. Is its unit right?"
        )
    return annual.fillna(0).to_numpy(float), notes


def mixed_demand(
    file: StudyFile,
    buildings: pd.DataFrame,
    section: BuildingsSection,
    types: Mapping[str, BuildingType],
    shapes: Mapping[str, Array],
) -> Demand:
    """`shapes` are by type. Where a building has a peak of its own, its type's profile is blended
    with a constant or with its own cube until the peak is met."""
    usual = np.column_stack([one / one.mean() for one in shapes.values()])
    sharp = usual**_SHARPNESS / (usual**_SHARPNESS).mean(axis=0)
    kind = pd.Index(shapes).get_indexer(pd.Index(buildings["type"]))
    specific = [types[name].demand_kWh_per_m2 or section.demand_kWh_per_m2 for name in shapes]
    usual_top, sharp_top = usual.max(axis=0)[kind], sharp.max(axis=0)[kind]
    annual_MWh, notes = _annual_MWh(
        file, buildings, section, np.array(specific, float)[kind], YEAR_H / usual_top
    )
    mean_MW, hours = annual_MWh / YEAR_H, buildings["full_load_h"].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        top = buildings["peak_kW"].to_numpy(float) / W_PER_KW / mean_MW
        top = np.where(np.isfinite(top) & (top > 0), top, YEAR_H / hours)
        top = np.where(np.isfinite(top) & (mean_MW > 0), top, usual_top)
        flatter = np.nan_to_num((usual_top - top) / (usual_top - 1)).clip(0, 1).round(9)
        sharper = np.nan_to_num((top - usual_top) / (sharp_top - usual_top)).clip(0, 1).round(9)
    raise_rows(
        str(section.file),
        top < 0.99,
        lambda row: f"{buildings['place'][row]}: its peak is below its mean load. Check the units.",
    )
    if (beyond := top > 1.01 * sharp_top).any():
        file.findings.warnings.append(
            f"The peaks of {beyond.sum():,} buildings are too high for their profiles, and are "
            f"lowered ({first_few(list(buildings['place'][beyond]))})."
        )
    own = np.eye(len(shapes))[kind]
    shares = np.c_[own * (1 - flatter - sharper)[:, None], own * sharper[:, None], flatter]
    profiles, by_profile_MW = np.c_[usual, sharp, np.ones(len(usual))], shares * mean_MW[:, None]
    used = by_profile_MW.any(axis=0)
    return Demand(profiles[:, used], by_profile_MW[:, used], notes)
