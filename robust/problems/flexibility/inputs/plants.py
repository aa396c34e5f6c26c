"""The plants of a flexibility study: read, and checked for what the problem cannot honour.

A study describes its plant by `[assets]`, with a further plant for each of `[options]`, or in short
by `[plants]`, each of which is a *pair* of at most two units.
"""

from robust.plant.factors import PlantFactors
from robust.problems.common.plant_checks import (
    check_peak_so_far,
    check_the_sun,
    refuse_what_operation_cannot_honour,
    warn_of_oversized_units,
)
from robust.problems.flexibility.inputs.study_inputs import Inputs, StudiedPlant
from samplers.core.units import W_PER_MW
from scenarios.core.names import normalised_name
from scenarios.plant.cop import CopTable
from scenarios.plant.description import Plant
from scenarios.plant.flexibility_keys import translate
from scenarios.plant.reading import read_plants
from scenarios.plant.uncertainty import plant_inputs
from scenarios.plant.units import HeatPump
from scenarios.readers.series import StudySeries
from scenarios.readers.study_file import StudyFile


def _read_pairs(file: StudyFile, inputs: Inputs) -> None:
    for name, keys in inputs.study.plants.items():
        inputs.plants[name] = StudiedPlant(translate(keys), PlantFactors([], {}), keys)


def _read_assets(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    # A key that failed validation is missing from `study`, and has already been reported.
    years = [day.year for day in getattr(study, "days", {}).values()]
    plants = read_plants(file, study, StudySeries(file, getattr(study, "timezone", "UTC"), years))
    for name in plants.keys() & inputs.plants.keys():
        file.mistake(f"plants.{name}", "is also the name of a case of [assets]. Choose another.")
    with file.findings.collect():
        inputs.plant_inputs = plant_inputs(file, study.uncertainty, plants.values())
    studied = {
        name: StudiedPlant(plant, PlantFactors.of(plant, inputs.plant_inputs))
        for name, plant in plants.items()
    }
    inputs.plants = studied | inputs.plants


def _check_there_is_a_plant(file: StudyFile, inputs: Inputs) -> None:
    if not (inputs.study.plants or inputs.study.assets):
        cause = "is empty." if "plants" in file.document else "is missing."
        file.mistake("plants", f"{cause} Describe the plant by [assets], or in short by [plants].")


def _check_nodes(file: StudyFile, inputs: Inputs, plant: Plant) -> None:
    if inputs.tree is None:
        return
    plant_node = inputs.tree.names[0]
    for name, asset in plant.assets.items():
        if asset.node and normalised_name(asset.node) != normalised_name(plant_node):
            cause = f'is "{asset.node}", but all heat is fed in at the plant, "{plant_node}".'
            file.mistake(plant.key_of(name, "node"), cause)


def _warn_of_flat_cops(file: StudyFile, inputs: Inputs, plant: Plant) -> None:
    """Warn of a heat pump to which a hotter supply is free."""
    for name, unit in plant.units.items():
        if not isinstance(unit, HeatPump) or unit.cop is None:
            continue
        place = f"{file.name}, {plant.key_of(name, 'cop')}"
        supplies_degC = unit.cop.supply_degC if isinstance(unit.cop, CopTable) else []
        if not supplies_degC:
            file.findings.warnings.append(
                f"{place}: does not fall as the supply gets hotter, which overstates the savings. "
                "Give it by supply_degC as well, or give carnot_efficiency."
            )
            continue
        lowest_degC, _ = inputs.study.nominal_range_degC
        highest_degC = inputs.study.hottest_degC
        if supplies_degC[0] > lowest_degC or supplies_degC[-1] < highest_degC:
            file.findings.warnings.append(
                f"{place}: is constant beyond its supply_degC, which overstates the savings. "
                f"Extend the table to cover {lowest_degC:g} to {highest_degC:g} °C."
            )


def _warn_of_cold_stores(file: StudyFile, inputs: Inputs, plant: Plant) -> None:
    lowest_degC, _ = inputs.study.nominal_range_degC
    for name, store in plant.stores.items():
        if store.hot_degC is not None and store.hot_degC < lowest_degC:
            file.findings.warnings.append(
                f"{file.name}, {plant.key_of(name, 'hot_degC')}: is below the nominal supply of "
                f"{lowest_degC:g} °C, so the store never gives any heat."
            )


def _check_assets(file: StudyFile, inputs: Inputs) -> None:
    for plant in inputs.described_plants:
        refuse_what_operation_cannot_honour(file, plant, "flexibility")
        check_the_sun(file, plant, inputs.weather)
        _check_nodes(file, inputs, plant)
        _warn_of_flat_cops(file, inputs, plant)
        _warn_of_cold_stores(file, inputs, plant)


def _warn_of_oversized_units(file: StudyFile, inputs: Inputs) -> None:
    if not inputs.described_plants:
        return
    peak_W = sum(series.values.sum(axis=1).max() for series in inputs.demand_W.values())
    for plant in inputs.described_plants:
        warn_of_oversized_units(file, plant, peak_W / W_PER_MW)
    check_peak_so_far(file, inputs.study, inputs.study.days.values())


READ = (_read_pairs, _read_assets)
CHECKS = (_check_there_is_a_plant, _check_assets, _warn_of_oversized_units)
