"""The reading and checking of a layout study and its files. Nothing here imports a solver.

Start at `read_inputs`. The argument `file` is the study's TOML file, whose `findings` collect the
mistakes, so that the user sees many at once. The map comes from GIS files or from a DHNx folder,
which is a network in the CSV format of the Python package DHNx.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from robust.plant.notes import origin_notes
from robust.plant.planning.year import performances
from robust.problems.common.planning_checks import check_planning
from robust.problems.common.plant_checks import warn_of_oversized_units
from robust.problems.layout.inputs.hourly import (
    GivenSeries,
    HourlySeries,
    hourly_series,
    read_series,
)
from robust.problems.layout.inputs.periods import Periods, choose_periods
from robust.problems.layout.inputs.plants import (
    apply_areas,
    asset_notes,
    check_assets,
    parts_of,
    translated_plant,
)
from robust.problems.layout.inputs.reach import usable_streets_and_sites
from robust.problems.layout.inputs.real_years import demand_in_weather, hourly_by_year
from robust.problems.layout.inputs.units import HourlyPlant, Plants, deciding_series, supplies_of
from robust.problems.layout.model.graphs import Mask
from robust.problems.layout.model.pipes import PipeCatalogue, pipe_catalogue
from robust.problems.layout.model.town import Supply
from robust.problems.layout.schema import ELECTRICITY_EUR_PER_MWH, UNMET_EUR_PER_MWH, LayoutStudy
from samplers.core.arrays import Array
from samplers.core.units import YEAR_H
from samplers.draws.members import UncertainInput
from samplers.ensembles.years import REAL_YEAR, year_input
from scenarios.core.errors import suggestion
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.planning import refuse_two_descriptions
from scenarios.plant.uncertainty import plant_inputs
from scenarios.readers.streets.demand import BuildingDemand, building_types, mixed_demand
from scenarios.readers.streets.street_map import NO_STREET, StreetMap, apply_rules
from scenarios.readers.study_file import StudyFile
from scenarios.study.distributions import Factor
from scenarios.study.planning import require_extra
from scenarios.study.year import correlation_among

# An uncertain factor whose mean lies outside these assumed limits is refused. The user has most
# likely given the quantity itself, such as a price, in place of a factor on it.
_MIN_MEAN_FACTOR = 0.2
_MAX_MEAN_FACTOR = 5
# The keys of each section that apply only to a map from GIS files.
_GIS_KEYS = {
    "streets": ("layer", "columns", "gap_m", "longest_m"),
    "buildings": ("file", "layer", "crs", "columns", "farthest_m"),
    "sites": ("file", "layer", "crs", "columns"),
}
# If the study leaves one of these keys at its default, the results' notes say so in these words.
_DEFAULT_ASSUMPTIONS = {
    "pipes.investment_EUR_per_m": "the pipe costs of van der Heijde et al. (2019) for inner cities",
    "pipes.supply_degC": "a supply at 90 °C (pipes.supply_degC)",
    "pipes.return_degC": "a return at 60 °C (pipes.return_degC)",
    "economics.discount_rate": "a discount rate of 4 %",
    "individual_boilers.co2_kg_per_MWh": "220 kg for a MWh from individual boilers",
}
_CONNECTION_PRICES = {
    "investment_EUR_per_building": "each building's substation",
    "service_pipe_EUR_per_m": "a metre of service pipe",
}


@dataclass(frozen=True, eq=False)
class SharedData:
    """The map, the demand, the year and the pipe catalogue that all cases share."""

    street_map: StreetMap
    usable: Mask  # by street of the map: whether it could be built
    sites: pd.DataFrame  # the map's sites that have a unit and can reach some demand
    demand: BuildingDemand
    hourly: HourlySeries
    periods: Periods
    catalogue: PipeCatalogue
    plants: Plants
    supplies: dict[str, Supply]  # the units of each of the plants
    years: dict[str, "SharedData"] = field(default_factory=dict)  # the same in each real year


@dataclass
class Inputs:
    """A layout study with its files read. It is complete only if the study has no mistakes."""

    study: LayoutStudy
    shared: SharedData | None = None
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


def _is_set(study: LayoutStudy, key: str) -> bool:
    """Return whether the study gives the key `section.name` a value of its own."""
    section, name = key.split(".")
    return name in getattr(study, section).model_fields_set


def _assumptions(study: LayoutStudy, plant: Plant, is_uncertain: bool) -> list[str]:
    """Return a phrase for each assumption that the results' notes should name."""
    money = study.money
    assumptions = [text for key, text in _DEFAULT_ASSUMPTIONS.items() if not _is_set(study, key)]
    costs = study.substations.with_defaults(study.pipes)
    for key, what in _CONNECTION_PRICES.items():
        if getattr(study.substations, key) is None and getattr(costs, key):
            assumptions.append(f"{money.amount(getattr(costs, key), ',.0f')} for {what}")
    if study.units and not _is_set(study, "grid.co2_kg_per_MWh"):
        assumptions.append("250 kg of CO2 for a MWh of electricity")
    own_price = study.grid.price_EUR_per_MWh if study.units else plant.electricity.price_EUR_per_MWh
    if not study.series.prices and own_price is None:
        assumptions.append(f"electricity at {money.amount(ELECTRICITY_EUR_PER_MWH, 'g')}/MWh")
    if study.demand_is_uncertain and study.economics.unmet_price_EUR_per_MWh is None:
        unmet_price = money.amount(UNMET_EUR_PER_MWH, ",.0f")
        assumptions.append(f"{unmet_price} for a MWh that is not delivered")
    if is_uncertain:
        assumptions.append("the distributions of the uncertain inputs")
    return assumptions


def _connection_notes(study: LayoutStudy, buildings: pd.DataFrame) -> list[str]:
    """Return the notes on substations that are priced by street, and on the service pipes."""
    costs = study.substations.with_defaults(study.pipes)
    notes = []
    if costs.investment_EUR_per_street:
        notes.append(
            "Each stretch of street with demand pays for a substation, so a map that is cut more "
            "finely costs more. To pay by building, leave substations.investment_EUR_per_street "
            "out."
        )
    can_connect = (buildings["street"] != NO_STREET) & (buildings["demand_MWh"] > 0)
    if length_m := buildings.loc[can_connect, "distance_m"].sum():
        left_out = "heat loss is" if costs.service_pipe_EUR_per_m else "cost and heat loss are"
        notes.append(
            f"Service pipes to all buildings would be {length_m:,.0f} m long. Their {left_out} "
            "left out."
        )
    return notes


def _notes(study: LayoutStudy, shared: SharedData, is_uncertain: bool) -> list[str]:
    """Return the notes that the results show: what is assumed, and what is generated."""
    loads = [building_type.load for building_type in study.building_types.values()]
    notes = [*study.notes, *origin_notes([study.series.weather, study.series.prices, *loads])]
    if assumptions := _assumptions(study, shared.plants[STANDING].plant, is_uncertain):
        notes.append(f"Assumed: {'; '.join(assumptions)}.")
    notes += _connection_notes(study, shared.street_map.buildings)
    if study.assets:
        plants = [hourly.plant for hourly in shared.plants.values()]
        notes += asset_notes(study, plants, list(shared.street_map.sites["site"]))

    types_with_load = {name for name, keys in study.building_types.items() if keys.load}
    if any(name not in types_with_load for name in shared.hourly.demand_shapes):
        weather = "the reference year of Essen (DWD)"
        if study.series.weather:
            weather = "the study's weather"
        notes.append(f"Hourly demand is generated, from the BDEW's load profiles and {weather}.")
    return list(dict.fromkeys([*notes, *shared.street_map.notes, *shared.demand.notes]))


def _streets_path(file: StudyFile, study: LayoutStudy) -> Path:
    """Return the path of the streets, which is a GIS file or a DHNx folder."""
    return file.find("streets.file", study.streets.file, or_folder=True)


def _refuse_gis_keys(file: StudyFile) -> None:
    for section, names in _GIS_KEYS.items():
        for name in set(names) & set(file.document.get(section, ())):
            file.mistake(f"{section}.{name}", "has no effect with a DHNx folder.")


def _check_swept_buildings(file: StudyFile, study: LayoutStudy, street_map: StreetMap) -> None:
    known = set(street_map.buildings["building"]) - {""}
    for name in study.sweeps.without:
        if name not in known:
            file.mistake("sweeps.without", f'"{name}" is no building.{suggestion(name, known)}')


def _read_map(file: StudyFile, study: LayoutStudy) -> StreetMap | None:
    """Read the map, and apply and check the keys that name its streets, sites and buildings."""
    # The readers are imported late, as they need the optional extra.
    require_extra(file, "layout", "geopandas")
    path = _streets_path(file, study)
    if path.is_dir():
        from scenarios.readers.streets.from_dhnx import read_dhnx_map

        _refuse_gis_keys(file)
        street_map: StreetMap | None = read_dhnx_map(file, study.streets, path)
    else:
        from scenarios.readers.streets.from_gis import read_gis

        street_map = read_gis(file, study.streets, study.buildings, study.sites)
    if street_map is None:
        return None

    with file.findings.collect():
        apply_rules(file, study.streets, street_map.streets)
    with file.findings.collect():
        _check_swept_buildings(file, study, street_map)
    return street_map


def _check_sections(file: StudyFile, study: LayoutStudy) -> None:
    """Check that the study describes its plant in one way, and tell of the keys that go unread."""
    refuse_two_descriptions(file, "units", "grid")
    if not (study.units or study.assets):
        file.mistake("assets", "is missing. A layout study needs units that stand or may be built.")
    if study.series.prices and study.grid.price_EUR_per_MWh is not None:
        file.mistake("grid.price_EUR_per_MWh", "has no effect beside series.prices.")
    if study.series.demand:
        file.findings.warnings.append(
            f"{file.name}, series.demand: is not read, since the buildings give the demand. All "
            "that stands is taken to be free for the new network, so give only spare capacities."
        )


def _plants_at_sites(
    file: StudyFile, study: LayoutStudy, series: GivenSeries, sites: pd.DataFrame
) -> dict[str, Plant]:
    """Return the plant as it stands and under each option, checked against the sites."""
    names = list(sites["site"])
    for plant in series.plants.values():
        check_assets(file, study, plant, names)
    plants = series.plants or {STANDING: translated_plant(file, study, names, series.electricity)}
    apply_areas(file, study, plants, sites)
    return plants


def _read_shared_data(file: StudyFile, study: LayoutStudy) -> SharedData | None:
    """Read the map and the series, or return None after noting as many mistakes as can be found."""
    street_map = None
    with file.findings.collect():
        street_map = _read_map(file, study)
    series = None
    with file.findings.collect():
        _check_sections(file, study)
    with file.findings.collect():
        series = read_series(file, study)
    if street_map is None:
        return None

    buildings = street_map.buildings
    buildings["type"], types = building_types(
        file, buildings, study.buildings.type, study.building_types
    )
    if series is None or not (study.units or study.assets):
        return None

    described = _plants_at_sites(file, study, series, street_map.sites)
    series = series._replace(plants=described)
    hourly = hourly_series(file, study, series, types)
    demand = mixed_demand(file, buildings, study.buildings, types, hourly.demand_shapes)
    annual_MWh = YEAR_H * demand.mean_MW.sum(axis=1)
    buildings["demand_MWh"] = annual_MWh
    catalogue = pipe_catalogue(study.pipes)
    if file.findings.mistakes:
        return None

    peak_MW = (demand.profiles @ demand.mean_MW.sum(axis=0)).max()
    for plant in described.values() if study.assets else ():
        warn_of_oversized_units(file, plant, peak_MW)

    first_site = street_map.sites["site"].iloc[0]
    parts = {name: parts_of(plant, first_site) for name, plant in described.items()}
    usable, sites = usable_streets_and_sites(file, parts, street_map, annual_MWh, catalogue.dn[0])
    street_of = buildings["street"].to_numpy()
    can_connect = usable[street_of] & (street_of != NO_STREET)

    def in_year(hourly: HourlySeries, demand: BuildingDemand) -> SharedData:
        around = hourly.surroundings(study)
        plants = {
            name: HourlyPlant(plant, parts[name], performances(plant, around), around)
            for name, plant in described.items()
        }
        load_MW = demand.profiles @ demand.mean_MW[can_connect].sum(axis=0)
        plant_series = deciding_series(list(plants.values()))
        periods = choose_periods(file, study.year, hourly.clock, load_MW, plant_series)
        supplies = supplies_of(study, plants, sites, periods, load_MW.max())
        return SharedData(
            street_map, usable, sites, demand, hourly, periods, catalogue, plants, supplies
        )

    years = {
        label: in_year(of_year, demand_in_weather(demand, hourly, of_year.outdoor_degC))
        for label, of_year in hourly_by_year(file, study, series, hourly, types)
    }
    return replace(in_year(hourly, demand), years=years)


def _read_uncertainty(file: StudyFile, inputs: Inputs) -> None:
    """Add the study's uncertain factors and their correlation to the inputs."""
    section = inputs.study.uncertainty
    for key, factor in section:
        if not isinstance(factor, Factor):
            continue
        distribution = factor.to_distribution()
        mean = float(distribution.mean)
        if not _MIN_MEAN_FACTOR <= mean <= _MAX_MEAN_FACTOR:
            cause = f"is a factor, near 1 as a rule, but its mean is {mean:g}."
            file.mistake(f"uncertainty.{key}", cause)
        group = key.removesuffix("_factor")
        inputs.uncertain.append(UncertainInput(f"{group}_factor", group, None, distribution))
    for key in ("capacity", "cop"):
        if getattr(section, key):
            cause = "cannot be honoured, as a layout study's members have the same units."
            file.mistake(f"uncertainty.{key}", cause)
    if inputs.shared:
        plants = [hourly.plant for hourly in inputs.shared.plants.values()]
        of_plants = plant_inputs(file, section, plants)
        if of_plants and not inputs.study.assets:
            cause = "has factors on single prices, which need [assets]. Use energy_cost_factor."
            file.mistake("uncertainty", cause)
        inputs.uncertain += of_plants
    if inputs.shared and inputs.shared.years:
        inputs.uncertain.append(year_input(REAL_YEAR, REAL_YEAR, inputs.shared.years))
    inputs.correlation = correlation_among(file, section.correlation, inputs.uncertain)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a layout study and its files, and note each mistake in `file.findings`."""
    study = file.validate(LayoutStudy)
    inputs = Inputs(study)
    with file.findings.collect():
        inputs.shared = _read_shared_data(file, study)
    with file.findings.collect():
        _read_uncertainty(file, inputs)
    check_planning(file, study)
    if inputs.shared and not file.findings.mistakes:
        inputs.notes = _notes(study, inputs.shared, is_uncertain=bool(inputs.uncertain))
    return inputs
