"""The plant of each case of a seasonal study: what it refuses, and what completes its reference.

A case is one pair of network temperatures with one price of excess heat. The strategy `reference`
is what stands. A study without `[assets]` has no boiler, and is completed by its heat pumps.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from robust.plant.notes import cyclic_day_notes, has_present_state
from robust.plant.planning.completion import completed, missing_MW
from robust.problems.seasonal.model.sites import sites_of
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.model.years import Years
from robust.problems.seasonal.schema import Level, SeasonalStudy
from samplers.core.units import YEAR_H
from scenarios.network.description import Tree
from scenarios.plant import seasonal_keys
from scenarios.plant.description import STANDING, Plant
from scenarios.plant.markets import Fuel
from scenarios.plant.planning import (
    AREA_KEYS,
    COLD_KEYS,
    PEAK_KEYS,
    SWITCHING_KEYS,
    refuse_keys,
)
from scenarios.readers.study_file import StudyFile

OLDER_SECTIONS = ("grid", *seasonal_keys.TECHNOLOGIES, seasonal_keys.EXCESS_HEAT)
_REFUSED = {
    "a seasonal study does not switch units on and off": SWITCHING_KEYS,
    "a seasonal study has no demand for cold": COLD_KEYS,
    "representative days do not keep the highest electric power": PEAK_KEYS,
    "a node has no area": AREA_KEYS,
    "a seasonal study buys and sells electricity for each unit alone": ["type.pv"],
    "representative days would average a failure away": ["failure_probability_per_day"],
    "a seasonal study limits only primary energy and CO2": ["fuels.max_MWh_per_year"],
}


def translated(study: SeasonalStudy, electricity: Fuel, level: Level) -> Plant:
    """Return the plant that a study without `[assets]` has in one case."""
    assert study.grid is not None
    sections = {name: getattr(study, name) for name in seasonal_keys.TECHNOLOGIES}
    return seasonal_keys.translate(
        {name: section for name, section in sections.items() if section},
        study.excess_heat,
        electricity,
        fee_EUR_per_MWh=study.grid.fee_EUR_per_MWh,
        **level._asdict(),
    )


def refuse_what_cannot_be_honoured(file: StudyFile, study: SeasonalStudy, plant: Plant) -> None:
    """Note a mistake for each key of a plant that a seasonal study cannot honour."""
    refuse_keys(file, plant, _REFUSED)
    for name, store in plant.stores.items():
        if store.extend and store.extend.investment_EUR_per_kW is not None:
            cause = "cannot be honoured, as a seasonal study sizes no rate. Give discharge_h."
            file.mistake(plant.key_of(name, "extend.investment_EUR_per_kW"), cause)
        if name in study.uncertainty.capacity:
            cause = "cannot be honoured, as a seasonal study's stores are alike in all members."
            file.mistake(f"uncertainty.capacity.{name}", cause)


def plant_notes(study: SeasonalStudy, plant: Plant) -> list[str]:
    """Return the notes on what a seasonal study assumes of a plant from `[assets]`."""
    notes = cyclic_day_notes(plant)
    if has_present_state(plant):
        notes.append(
            "The year is a cycle, so a store's present level and a unit's state do not concern it."
        )
    assets = plant.assets.values()
    if not all(asset.node or (asset.extend and asset.extend.places) for asset in assets):
        notes.append("An asset without a node stands at the network's plant.")
    fuels = plant.burnt_fuels | {"electricity": plant.electricity}
    if unknown := [name for name, fuel in fuels.items() if fuel.primary_energy_factor is None]:
        notes.append(f"No primary energy is given for {', '.join(unknown)}, so none is counted.")
    hottest_degC = max(level.supply_degC for level in study.levels.values())
    for name, store in plant.stores.items():
        if (store.hot_degC or hottest_degC) < hottest_degC:
            notes.append(f"The store {name} gives no heat to a supply above {store.hot_degC:g} °C.")
    return notes


def _with_completion(
    system: System, years: Years, member: pd.DataFrame
) -> tuple[Plant, list[str], list[str]]:
    """Return a plant that can meet a member's demand, the parts that complete it, and notes."""
    year = years.ensemble.year(member)
    around = years.surroundings(system.study, system.level, year, member)
    demand_MW = years.year_of(system, member).profiles.demand_MW.sum(axis=1)
    demand_MW += system.hot_losses_MW(system.largest).sum()
    lacking_MW = missing_MW(system.plant, around, demand_MW)
    plant, sizes, notes = completed(
        system.plant, lacking_MW, system.study.money, system.tree.names[0]
    )
    if sizes:
        notes[0] = (
            f"For the demand that no standing unit can meet, `{system.option or 'reference'}` "
            f"builds the boiler that is cheapest to build, {''.join(sizes)}."
        )
    return plant, list(sizes), notes


def systems_of(
    study: SeasonalStudy,
    tree: Tree,
    level: Level,
    plants: Mapping[str, Plant],
    years: Years,
    expected: pd.DataFrame,
) -> tuple[list[System], list[str]]:
    """Return one case's system for the plant that stands and for each option, with their notes."""
    load_MW = (years.ensemble.given.demand_MW + years.hot_water_MW).sum(axis=1)
    scales = (load_MW.max(), YEAR_H * load_MW.mean())
    systems = []
    all_notes = []
    for name, plant in plants.items():
        sites = sites_of(plant, tree, *scales)
        system = System(study, tree, level, plant, sites, [], "" if name == STANDING else name)
        if study.assets:
            plant, completing, notes = _with_completion(system, years, expected)
            sites = sites_of(plant, tree, *scales)
            all_notes += notes
        else:
            completing = [site.part.name for site in sites if site.technology == "heat_pumps"]
        if system.option:  # An option is judged as it is, without the extensions.
            sites = [
                site if site.part.name in completing else site._replace(largest=0.0)
                for site in sites
            ]
        systems.append(replace(system, plant=plant, all_sites=sites, completing=completing))
    return systems, all_notes
