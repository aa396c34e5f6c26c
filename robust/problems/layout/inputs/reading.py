"""A layout study with its files read. Nothing here imports a solver."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from robust.problems.common.planning_checks import check_planning
from robust.problems.layout.inputs.periods import (
    Hours,
    Periods,
    choose_periods,
    hours_of,
    read_series,
)
from robust.problems.layout.inputs.reach import within_reach
from robust.problems.layout.inputs.units import check_units, deciding_series
from robust.problems.layout.model.graphs import Flags
from robust.problems.layout.model.pipes import Sizes, sizes_of
from robust.problems.layout.schema import ELECTRICITY_EUR_PER_MWH, UNMET_EUR_PER_MWH, LayoutStudy
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H
from samplers.draws.members import UncertainInput
from scenarios.core.errors import suggestion
from scenarios.core.schema import Section
from scenarios.core.validation import validate
from scenarios.readers.streets.demand import Demand, mixed_demand, types_of
from scenarios.readers.streets.street_map import NO_STREET, StreetMap, apply_rules
from scenarios.readers.study_file import StudyFile
from scenarios.study.distributions import Factor
from scenarios.study.planning import require_extra
from scenarios.study.year import correlation_among

_USUAL_FACTOR = (0.2, 5)  # of its mean
_OF_GIS_FILES = {
    "streets": ("layer", "columns", "gap_m", "longest_m"),
    "buildings": ("file", "layer", "crs", "columns", "farthest_m"),
    "sites": ("file", "layer", "crs", "columns"),
}
_ASSUMED = {
    "pipes.investment_EUR_per_m": "the pipe costs of van der Heijde et al. (2019) for inner cities",
    "substations.investment_EUR_per_street": (
        "Résimont et al.'s substation of 24,588 EUR for every stretch of street with demand, so "
        "that a map which is cut more finely costs more"
    ),
    "economics.discount_rate": "a discount rate of 4 %",
    "grid.co2_kg_per_MWh": "250 kg of CO2 for a MWh of electricity",
    "individual_boilers.co2_kg_per_MWh": "220 kg for a MWh from individual boilers",
}


class Ground(NamedTuple):
    """What all cases stand on."""

    map: StreetMap
    usable: Flags  # by street
    sites: pd.DataFrame  # those of the map that can be used
    demand: Demand
    hours: Hours
    periods: Periods
    sizes: Sizes


def _is_set(study: LayoutStudy, key: str) -> bool:
    section, name = key.split(".")
    return name in getattr(study, section).model_fields_set


@dataclass
class Inputs:
    study: LayoutStudy
    ground: Ground | None = None
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


def demand_is_uncertain(study: LayoutStudy) -> bool:
    return bool(study.uncertainty.demand or study.uncertainty.connection_rate_factor)


def _notes(study: LayoutStudy, ground: Ground, uncertain: bool) -> list[str]:
    series: list[Section | None] = [*dict(study.series).values()]
    series += [one.load for one in study.building_types.values()]
    files = [dict(spec) for spec in series if spec]
    notes = [f"{one['file']} is {one['origin']}." for one in files if one["origin"] != "given"]
    assumed = [text for key, text in _ASSUMED.items() if not _is_set(study, key)]
    if not study.series.prices and study.grid.price_EUR_per_MWh is None:
        assumed.append(f"electricity at {ELECTRICITY_EUR_PER_MWH:g} EUR/MWh")
    if demand_is_uncertain(study) and study.economics.unmet_price_EUR_per_MWh is None:
        assumed.append(f"{UNMET_EUR_PER_MWH:,.0f} EUR for a MWh that is not delivered")
    assumed += ["the distributions of the uncertain inputs"] * uncertain
    notes += [f"Assumed: {'; '.join(assumed)}."] * bool(assumed)
    weather = "the study's weather" if study.series.weather else "the reference year of Essen (DWD)"
    if any(
        name not in study.building_types or not study.building_types[name].load
        for name in ground.hours.shapes
    ):
        notes.append(f"Hourly demand is generated, from the BDEW's load profiles and {weather}.")
    return [*study.notes, *notes, *ground.map.notes, *ground.demand.notes]


def _read_map(file: StudyFile, study: LayoutStudy) -> StreetMap | None:
    require_extra(file, "layout", "geopandas")
    path = file.find("streets.file", study.streets.file, or_folder=True)
    if path.is_dir():
        from scenarios.readers.streets.from_dhnx import read_dhnx_map

        for section, names in _OF_GIS_FILES.items():
            for name in set(names) & set(file.document.get(section, ())):
                file.mistake(f"{section}.{name}", "has no effect with a DHNx folder.")
        street_map: StreetMap | None = read_dhnx_map(file, study.streets, path)
    else:
        from scenarios.readers.streets.from_gis import read_gis

        street_map = read_gis(file, study.streets, study.buildings, study.sites)
    if street_map:
        with file.findings.collect():
            apply_rules(file, study.streets, street_map.streets)
        with file.findings.collect():
            check_units(file, study, street_map.sites)
        with file.findings.collect():
            known = set(street_map.buildings["building"]) - {""}
            for name in (name for name in study.sweeps.without if name not in known):
                file.mistake("sweeps.without", f'"{name}" is no building.{suggestion(name, known)}')
    return street_map


def _read_ground(file: StudyFile, study: LayoutStudy) -> Ground | None:
    street_map = given = None
    with file.findings.collect():
        street_map = _read_map(file, study)
    with file.findings.collect():
        if study.series.prices and study.grid.price_EUR_per_MWh is not None:
            file.mistake("grid.price_EUR_per_MWh", "has no effect beside series.prices.")
        given = read_series(file, study)
    if street_map is None:
        return None
    buildings = street_map.buildings
    buildings["type"], types = types_of(file, buildings, study.buildings.type, study.building_types)
    if given is None:
        return None
    hours = hours_of(file, study, given, types)
    demand = mixed_demand(file, buildings, study.buildings, types, hours.shapes)
    buildings["demand_MWh"] = annual_MWh = YEAR_H * demand.mean_MW.sum(axis=1)
    others, sizes = deciding_series(file, study, hours), sizes_of(study.pipes)
    if file.findings.mistakes:
        return None
    usable, sites = within_reach(file, study, street_map, annual_MWh, sizes.dn[0])
    street = buildings["street"].to_numpy()
    load_MW = demand.profiles @ demand.mean_MW[usable[street] & (street != NO_STREET)].sum(axis=0)
    periods = choose_periods(file, study.year, hours.clock, load_MW, others)
    return Ground(street_map, usable, sites, demand, hours, periods, sizes)


def _read_uncertainty(file: StudyFile, inputs: Inputs) -> None:
    section = inputs.study.uncertainty
    for key, factor in section:
        if isinstance(factor, Factor):
            law, group = factor.law(), key.removesuffix("_factor")
            if not _USUAL_FACTOR[0] <= float(law.mean) <= _USUAL_FACTOR[1]:
                cause = f"is a factor, near 1 as a rule, but its mean is {float(law.mean):g}."
                file.mistake(f"uncertainty.{key}", cause)
            inputs.uncertain.append(UncertainInput(f"{group}_factor", group, None, law))
    inputs.correlation = correlation_among(file, section.correlation, inputs.uncertain)


def _without_street_substations_for_dhnx(file: StudyFile, study: LayoutStudy) -> LayoutStudy:
    """There each house has a pipe of its own, and would pay for a whole street's substation."""
    is_dhnx = file.find("streets.file", study.streets.file, or_folder=True).is_dir()
    if not is_dhnx or _is_set(study, "substations.investment_EUR_per_street"):
        return study
    substations = study.substations.model_copy(update={"investment_EUR_per_street": 0.0})
    return study.model_copy(update={"substations": substations})


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(study := validate(LayoutStudy, file.document, file.name, file.findings))
    with file.findings.collect():
        inputs.ground = _read_ground(file, study)
    with file.findings.collect():
        _read_uncertainty(file, inputs)
    check_planning(file, study)
    if inputs.ground and not file.findings.mistakes:
        inputs.study = study = _without_street_substations_for_dhnx(file, study)
        inputs.notes = _notes(study, inputs.ground, bool(inputs.uncertain))
    return inputs
