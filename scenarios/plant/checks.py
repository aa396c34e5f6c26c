"""The checks that the keys of a plant agree with each other. They note mistakes on the file."""

from scenarios.core.errors import suggestion
from scenarios.plant.description import STANDING, Plant, PlantStudy
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import Boiler, Chp, ControlledUnit
from scenarios.plant.varying import LoadedColumn, all_values
from scenarios.readers.series.quantities import ColumnFile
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
            file.mistake(f"fuels.{name}.price_EUR_per_MWh", "is missing.")


def _check_fuel(file: StudyFile, plant: Plant, name: str, unit: Boiler | Chp) -> None:
    key = plant.key_of(name, "fuel")
    if unit.fuel == ELECTRICITY:
        file.mistake(key, 'cannot be electricity. Use type = "electric-boiler".')
    elif unit.fuel not in plant.fuels:
        file.mistake(key, f'"{unit.fuel}" is not in [fuels].{suggestion(unit.fuel, plant.fuels)}')
    elif plant.fuels[unit.fuel].co2_kg_per_MWh is None and plant.tariffs.co2_EUR_per_t != 0:
        file.findings.warnings.append(
            f"{file.name}, fuels.{unit.fuel}: has no co2_kg_per_MWh, so it pays no charge on CO2."
        )


def _check_rules(file: StudyFile, plant: Plant, name: str, unit: ControlledUnit) -> None:
    if not unit.min_MW:
        for key in ("min_on_h", "min_off_h", "start_EUR"):
            if getattr(unit, key):
                cause = "needs min_MW, or the unit could stay on without giving any heat."
                file.mistake(plant.key_of(name, key), cause)
    if unit.state and 0 < unit.state.output_MW < unit.min_MW:
        cause = f"output_MW must be 0, or at least min_MW, which is {unit.min_MW:g}."
        file.mistake(plant.key_of(name, "state"), cause)

    capacity = unit.capacity_MW
    if isinstance(capacity, ColumnFile) and not isinstance(capacity, LoadedColumn):
        return  # the file's own mistake has been noted
    greatest_MW = all_values(capacity).max()
    if 0 < greatest_MW < unit.min_MW:
        cause = f"is above capacity_MW, which is {greatest_MW:g}, so the unit could never run."
        file.mistake(plant.key_of(name, "min_MW"), cause)
    if unit.state and unit.state.output_MW > greatest_MW > 0:
        cause = f"output_MW is above capacity_MW, which is {greatest_MW:g}."
        file.mistake(plant.key_of(name, "state"), cause)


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
            sizes = [
                key for key in ("capacity_MWh", "volume_m3") if (name, key) in plant.option_keys
            ]
            file.mistake(
                plant.key_of(name, sizes[0] if sizes else "level_MWh"),
                f"level_MWh, {store.level_MWh:g}, is more than the {store.size_MWh:g} MWh that the "
                "store holds.",
            )
