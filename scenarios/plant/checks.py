"""The checks that the keys of a plant agree with each other. They note mistakes on the file."""

from scenarios.core.errors import suggestion
from scenarios.plant.description import STANDING, Plant, PlantStudy
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import Boiler, Chp, ControlledUnit
from scenarios.plant.varying import all_values, is_unread
from scenarios.readers.study_file import StudyFile

UNMET = "unmet"
DUMPED = "dumped"
# The results have rows or columns of these names beside those of the assets.
_RESERVED_NAMES = (UNMET, DUMPED, "load", "demand", "bought", "sold")


def check_sections(file: StudyFile, study: PlantStudy) -> None:
    """Check what concerns the sections as a whole, whichever option is taken."""
    for key in ("fuels", "tariffs", "options"):
        if key in file.document and not study.assets:
            file.mistake(key, "has no effect without [assets].")
    if STANDING in study.options:
        file.mistake(
            f"options.{STANDING}", "is the name of the plant as it stands. Choose another."
        )
    for name, fuel in study.fuels.items():
        if name != ELECTRICITY and fuel.price_EUR_per_MWh is None:
            is_misspelt = name.casefold() == ELECTRICITY
            hint = f' For the grid, write "{ELECTRICITY}".' if is_misspelt else ""
            file.mistake(f"fuels.{name}.price_EUR_per_MWh", f"is missing.{hint}")


def _check_fuel(file: StudyFile, plant: Plant, name: str, unit: Boiler | Chp) -> None:
    key = plant.key_of(name, "fuel")
    if unit.fuel == ELECTRICITY:
        file.mistake(key, 'cannot be electricity. Use type = "electric-boiler".')
    elif unit.fuel not in plant.fuels:
        file.mistake(key, f'"{unit.fuel}" is not in [fuels].{suggestion(unit.fuel, plant.fuels)}')


def _note_conflict(file: StudyFile, plant: Plant, name: str, cause: str, *keys: str) -> None:
    """Note a conflict between keys of an asset. The cause is worded to follow the first key.

    If an option has changed one of the keys, the mistake is there, as the standing plant has none.
    """
    changed = [key for key in keys if (name, key) in plant.option_keys]
    key = (changed or keys)[0]
    file.mistake(plant.key_of(name, key), cause if key == keys[0] else f"{keys[0]} {cause}")


def _check_rules(file: StudyFile, plant: Plant, name: str, unit: ControlledUnit) -> None:
    if not unit.min_MW:
        for key in ("min_on_h", "min_off_h", "start_EUR"):
            if getattr(unit, key):
                cause = "needs min_MW, or the unit could stay on without giving any heat."
                _note_conflict(file, plant, name, cause, key, "min_MW")
    if unit.state and 0 < unit.state.output_MW < unit.min_MW:
        cause = f"needs an output_MW of 0, or of at least min_MW, which is {unit.min_MW:g}."
        _note_conflict(file, plant, name, cause, "state", "min_MW")

    if is_unread(unit.capacity_MW):
        return  # the file's own mistake has been noted
    greatest_MW = all_values(unit.capacity_MW).max()
    above = f"is above capacity_MW, which is {greatest_MW:g}"
    if 0 < greatest_MW < unit.min_MW:
        cause = f"{above}, so the unit could never run."
        _note_conflict(file, plant, name, cause, "min_MW", "capacity_MW")
    if unit.state and unit.state.output_MW > greatest_MW > 0:
        cause = f"has an output_MW that {above}."
        _note_conflict(file, plant, name, cause, "state", "capacity_MW")


def check_plant(file: StudyFile, plant: Plant, key: str) -> None:
    """Check the assets of the plant as it stands, or under the option at `key`."""
    if not plant.units:
        file.mistake(key, "leaves the plant with no unit that makes heat.")
    for name in plant.assets:
        if name in _RESERVED_NAMES or not name.strip():
            cause = "is a name that the results use themselves. Choose another."
            file.mistake(plant.key_of(name, "type").removesuffix(".type"), cause)
    for name, unit in plant.units.items():
        if isinstance(unit, Boiler | Chp):
            _check_fuel(file, plant, name, unit)
        if isinstance(unit, ControlledUnit):
            _check_rules(file, plant, name, unit)
    for name, store in plant.stores.items():
        if store.is_overfull:
            cause = (
                f"is {store.level_MWh:g}, which is more than the {store.size_MWh:g} MWh that the "
                "store holds. Give a level that fits."
            )
            file.mistake(plant.key_of(name, "level_MWh"), cause)
