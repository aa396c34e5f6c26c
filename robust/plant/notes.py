"""The notes on what has been assumed about a plant, which are shown with the results."""

from collections.abc import Iterable

from robust.plant.store_loss import loss_per_h
from samplers.core.units import DAY_H
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY, Fuel
from scenarios.plant.units import (
    Boiler,
    ControlledUnit,
    ElectricBoiler,
    ElectricUnit,
    Geothermal,
    Solar,
    Source,
)
from scenarios.plant.varying import LoadedColumn
from scenarios.readers.series import SeriesFile

_WELL_KEYS = ("well_degC", "injection_degC", "well_pump_share", "carnot_efficiency")


def origin_notes(files: Iterable[SeriesFile | LoadedColumn | None]) -> list[str]:
    """Return a note on each of these files that is made up."""
    return [f"{keys.file} is {keys.origin}." for keys in files if keys and keys.origin != "given"]


def file_notes(plant: Plant) -> list[str]:
    """Return a note on each of a plant's files that is made up."""
    return origin_notes(plant.columns())


def unit_notes(plant: Plant) -> list[str]:
    """Return a note on each default of a unit that moves a result."""
    notes = []
    for name, unit in plant.units.items():
        given = unit.model_fields_set
        if isinstance(unit, Boiler | ElectricBoiler) and "efficiency" not in given:
            notes.append(f"The efficiency of {name} is assumed to be {unit.efficiency:g}.")
        if isinstance(unit, Solar) and "optical_efficiency" not in given:
            notes.append(f"The collectors of {name} are assumed to be flat plates.")
        if isinstance(unit, Geothermal):
            assumed = [f"{key} = {getattr(unit, key):g}" for key in _WELL_KEYS if key not in given]
            if assumed:
                notes.append(f"The well {name} is assumed to have {', '.join(assumed)}.")
        if unit.failure_probability_per_day and "repair_h" not in given:
            notes.append(f"A repair of {name} is assumed to take {unit.repair_h:g} h.")
    return notes


def _store_notes(plant: Plant, *, is_cyclic: bool) -> list[str]:
    notes = []
    for name, store in plant.stores.items():
        assumptions = []
        if store.level_MWh is None:
            assumptions.append("to end as full as it starts" if is_cyclic else "to start half full")
        if store.rate_MW is None:
            free = "rate" if store.charge_MW is None else "discharging"
            assumptions.append(f"to have no limit on its {free}")
        if store.loss_per_h is None:
            daily_percent = 100 * (1 - (1 - loss_per_h(store)) ** DAY_H)
            assumptions.append(
                f"to lose {daily_percent:.2g} % of its heat a day, as its size of "
                f"{round(store.size_MWh, 1):,g} MWh gives"
            )
        if assumptions and store.size_MWh:
            notes.append(f"The store {name} is assumed {', and '.join(assumptions)}.")
    return notes


def _origins_of_heat(plant: Plant) -> dict[str, Fuel | Source]:
    """Return all that has CO2 and a renewable share of its own, by words for it."""
    origins: dict[str, Fuel | Source] = dict(plant.burnt_fuels)
    for name, unit in plant.units.items():
        if isinstance(unit, ElectricUnit):
            origins[ELECTRICITY] = plant.electricity
        if isinstance(unit, Source):
            origins[f"the heat of {name}"] = unit
    return origins


def _co2_notes(plant: Plant) -> list[str]:
    origins = _origins_of_heat(plant)
    unknown = [name for name, origin in origins.items() if origin.co2_kg_per_MWh is None]
    if not unknown:
        return []
    return [f"The study gives no CO2 for {', '.join(unknown)}, so none is counted there."]


def _renewable_notes(plant: Plant) -> list[str]:
    unknown = [
        name
        for name, origin in _origins_of_heat(plant).items()
        if "renewable_share" not in origin.model_fields_set
    ]
    if not unknown:
        return []
    return [
        f"The study gives no renewable share for {', '.join(unknown)}, so it is assumed to be 0."
    ]


def _peak_notes(plant: Plant) -> list[str]:
    if not plant.tariffs.peak_EUR_per_MW or plant.tariffs.peak_so_far_MW is not None:
        return []
    return [
        "The studied time is assumed to pay its share of the charge on the highest power, as "
        "tariffs.peak_so_far_MW is not given."
    ]


def assumption_notes(plant: Plant, *, is_cyclic: bool = False) -> list[str]:
    """Return a note on each default of a plant that moves a result, and on each made-up file.

    In a year that `is_cyclic`, a store without a given level starts at whichever is best.
    """
    return [
        *file_notes(plant),
        *unit_notes(plant),
        *_store_notes(plant, is_cyclic=is_cyclic),
        *_co2_notes(plant),
        *_renewable_notes(plant),
        *_peak_notes(plant),
    ]


def cyclic_day_notes(plant: Plant) -> list[str]:
    """Return the `assumption_notes` for cyclic days, on which no store starts at a set level."""
    return assumption_notes(plant.with_levels(0))  # Any level keeps away the note on it.


def primary_energy_notes(plant: Plant, problem: str) -> list[str]:
    """Return a note if a fuel has a factor of primary energy, for a problem that counts none."""
    has_factor = any(fuel.primary_energy_factor for fuel in plant.fuels.values())
    return [f"The {problem} problem counts no primary energy."] if has_factor else []


def has_present_state(plant: Plant) -> bool:
    """Return whether a store's present level or a unit's state is given."""
    has_state = any(
        isinstance(unit, ControlledUnit) and unit.state for unit in plant.assets.values()
    )
    return has_state or any(store.level_MWh is not None for store in plant.stores.values())
