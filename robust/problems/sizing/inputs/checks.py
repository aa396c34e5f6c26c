"""The checks that a sizing study's keys agree with each other, and with its plants."""

from collections.abc import Mapping

from robust.plant.planning.parts import sized_stores, standing_size
from robust.problems.common.plant_checks import series_needed
from robust.problems.sizing.schema import SizingStudy
from scenarios.core.errors import suggestion
from scenarios.plant.description import Plant
from scenarios.plant.planning import (
    AREA_KEYS,
    COLD_KEYS,
    PEAK_KEYS,
    refuse_keys,
    refuse_two_descriptions,
)
from scenarios.plant.sizing_keys import REFERENCE_UNIT, STORAGE, Boiler, Electric
from scenarios.plant.units import ControlledUnit
from scenarios.readers.study_file import StudyFile
from scenarios.study.planning import require_extra

# An asset's NAME_MW and NAME_MWh are columns of the results, and must not clash with the others.
_TAKEN_NAMES = {STORAGE, REFERENCE_UNIT, "demand", "annual_demand", "unmet", "spilled", "heat"}
_TAKEN_NAMES |= {"stored", "built"}
_TAKEN_ENDINGS = ("_per", "_used")

_ONE_SITE = "the sizing problem has one site"
_REFUSED = {
    "the sizing problem has no demand for cold": COLD_KEYS,
    "the sizing problem buys and sells for each unit alone": ["type.pv"],
    "the sizing problem knows no site's area": AREA_KEYS,
    _ONE_SITE: ["node"],
}


def uses_electricity(study: SizingStudy) -> bool:
    """Return whether any unit of `[units]` runs on electricity."""
    return not study.assets and any(isinstance(unit, Electric) for unit in study.units.values())


def _check_name(file: StudyFile, key: str, name: str, extended: list[str]) -> None:
    is_an_extension = name.endswith("-new") and name.removesuffix("-new") in extended
    if name in _TAKEN_NAMES or name.endswith(_TAKEN_ENDINGS) or is_an_extension:
        file.mistake(key, "names a column of the results. Rename it.")


def _check_units(file: StudyFile, study: SizingStudy) -> None:
    """Check each unit's name and price, and that the simulator's keys have an effect."""
    for name, unit in study.units.items():
        _check_name(file, f"units.{name}", name, list(study.units))

        price = unit.price_EUR_per_MWh if isinstance(unit, Boiler) else 0
        if abs(price) >= study.economics.unmet_price_EUR_per_MWh:
            cause = "is beyond economics.unmet_price_EUR_per_MWh, so that it would pay to fail."
            file.mistake(f"units.{name}.price_EUR_per_MWh", cause)
        if 0 < price < 1:  # so low a price was probably given per kWh
            file.findings.warnings.append(
                f"{file.name}, units.{name}.price_EUR_per_MWh: {price:g} looks like EUR/kWh."
            )

        for key in ("carnot_efficiency", "source_degC"):
            if key in unit.model_fields_set and not (study.operation and unit.type == "heat-pump"):
                cause = "is for a heat pump in the simulator of [operation]. Sizing goes by `cop`."
                file.mistake(f"units.{name}.{key}", cause)


def _check_series(file: StudyFile, study: SizingStudy) -> None:
    """Check that the demand is that of a whole plant, and that `operation` has its weather."""
    demand = study.series.demand
    if demand.share_by:
        file.mistake("series.demand.share_by", "has no effect, as a plant sees only the total.")
    if demand.per == "building" and not demand.annual_MWh:
        file.mistake("series.demand.annual_MWh", "is missing, and one building's load needs it.")
    if study.operation and not study.series.weather:
        file.mistake("series.weather", "is missing, and the heating curve of `operation` needs it.")
    if study.operation and study.sizing.model_fields_set:
        file.mistake("sizing", "has no effect beside [operation], which has its own temperatures.")


def _check_prices(file: StudyFile, study: SizingStudy) -> None:
    """Check that each grid has an electricity price if any unit of `[units]` needs one."""
    for name, grid in study.grids.items():
        has_price = study.series.prices or grid.prices or grid.price_EUR_per_MWh is not None
        if uses_electricity(study) and not has_price:
            cause = f"is missing. Give it, or a constant grids.{name}.price_EUR_per_MWh."
            file.mistake("series.prices", cause)


def _check_fronts(file: StudyFile, study: SizingStudy) -> None:
    """Check that each front's grids exist."""
    for name, front in study.fronts.items():
        for grid in front.grids or ():
            if grid not in study.grids:
                cause = f'"{grid}" is not a grid.{suggestion(grid, study.grids)}'
                file.mistake(f"fronts.{name}.grids", cause)


def check_keys(file: StudyFile, study: SizingStudy) -> None:
    """Make the checks that need no plant, and note each mistake in `file.findings`."""
    older_keys = ("units", "storage", "grids", "economics.lifetime_years")
    refuse_two_descriptions(file, *older_keys, "operation.tank_W_per_m2_K")
    for check in (_check_units, _check_series, _check_prices, _check_fronts):
        with file.findings.collect():
            check(file, study)


def is_of_kind(study: SizingStudy, plant: Plant, asset: str, kind: str) -> bool:
    """Return whether a unit is "gas" or "biomass": by its type in `[units]`, or by its fuel."""
    if asset == REFERENCE_UNIT:
        return kind == "gas"
    if study.assets:
        return dict(plant.assets[asset]).get("fuel") == kind
    return study.units[asset].type == kind


def _check_stores(file: StudyFile, study: SizingStudy, plant: Plant) -> None:
    operation = study.operation
    supply_key = "operation.heating_curve" if operation else "sizing.supply_degC"
    supply_degC = (
        max(operation.heating_curve.supply_degC) if operation else study.sizing.supply_degC
    )
    for store in sized_stores(plant):
        if not store.can_feed(supply_degC):
            cause = f"is below the {supply_degC:g} °C of {supply_key}. Set your supply there."
            file.mistake(plant.key_of(store.asset, "hot_degC"), cause)
    for name in list(plant.stores)[1:] if operation else ():
        cause = "cannot be a further store, as the simulator of [operation] has one. Join the two."
        file.mistake(plant.key_of(name, "type"), cause)
    by_brackets = [store.asset for store in sized_stores(plant) if store.size.up_to]
    for name in by_brackets[1:]:
        cause = f"can have several prices for one store only, and {by_brackets[0]} has them too."
        file.mistake(plant.key_of(name, "extend"), cause)


def _check_assets(file: StudyFile, study: SizingStudy, plant: Plant) -> None:
    """Refuse by name what the sizing problem cannot honour of a plant."""
    refuse_keys(file, plant, _REFUSED)
    if study.operation:
        refuse_keys(file, plant, {"the control of [operation] sees only its horizon": PEAK_KEYS})
    else:
        refuse_keys(file, plant, {"units lag only in the simulator of [operation]": ["response_h"]})
    if plant.electricity.max_MWh_per_year is not None:
        cause = "cannot be honoured, as the sizing problem limits only fuels that are burnt."
        file.mistake("fuels.electricity.max_MWh_per_year", cause)
    if "solar" in plant.asset_types.values():
        require_extra(file, "seasonal", "pvlib")

    step_h = study.operation.step_min / 60 if study.operation else study.year.step_h
    extended = [name for name, asset in plant.assets.items() if asset.extend]
    for name, asset in plant.assets.items():
        if list(plant.stores) != [name] or name != STORAGE:
            _check_name(file, plant.key_of(name, "type").removesuffix(".type"), name, extended)
        if asset.extend and asset.extend.places:
            file.mistake(plant.key_of(name, "extend"), f"cannot name nodes, as {_ONE_SITE}.")
        if not (isinstance(asset, ControlledUnit) and asset.ramp_MW_per_h):
            continue
        if asset.ramp_MW_per_h * step_h < standing_size(asset):
            cause = (
                f"cannot be honoured, as a unit may take any output in each step of {step_h:g} h."
            )
            file.mistake(plant.key_of(name, "ramp_MW_per_h"), cause)
    _check_stores(file, study, plant)


def check_plants(file: StudyFile, study: SizingStudy, plants: Mapping[str, Plant]) -> None:
    """Check the plant that stands and each option against the study's other keys."""
    if study.assets:
        for plant in plants.values():
            _check_assets(file, study, plant)
        for key, user in series_needed(plants.values()).items():
            if getattr(study.series, key) is None:
                file.mistake(f"series.{key}", f"is missing, and {user} needs it.")
    if study.uncertainty.prices and not any(plant.needs_market_prices for plant in plants.values()):
        file.mistake("uncertainty.prices", "has no effect, as no unit uses electricity.")
    years = study.uncertainty.years
    has_own_price = all(
        plant.electricity.price_EUR_per_MWh is not None for plant in plants.values()
    )
    if study.assets and has_own_price and years and years.prices:
        cause = "has no effect beside the price in fuels.electricity."
        file.mistake("uncertainty.years.prices", cause)

    units = [(plant, name) for plant in plants.values() for name in plant.units]
    if not any(is_of_kind(study, plant, name, "biomass") for plant, name in units):
        keys = [] if study.limits.biomass_MWh is None else ["limits"]
        keys += [f"fronts.{name}" for name, front in study.fronts.items() if front.biomass_MWh]
        needed = 'a fuel named "biomass"' if study.assets else 'a unit of type "biomass"'
        for key in keys:
            file.mistake(f"{key}.biomass_MWh", f"has no effect without {needed}.")
