"""The notes on what has been assumed about a plant, which are shown with the results."""

from robust.plant.store_loss import loss_per_h
from samplers.core.units import DAY_H
from scenarios.plant.description import Plant
from scenarios.plant.markets import ELECTRICITY
from scenarios.plant.units import Boiler, ElectricBoiler, HeatPump, Solar, Source


def _unit_notes(plant: Plant) -> list[str]:
    notes = []
    for name, unit in plant.units.items():
        given = unit.model_fields_set
        if isinstance(unit, Boiler | ElectricBoiler) and "efficiency" not in given:
            notes.append(f"The efficiency of {name} is assumed to be {unit.efficiency:g}.")
        if isinstance(unit, Solar) and "optical_efficiency" not in given:
            notes.append(f"The collectors of {name} are assumed to be flat plates.")
        if unit.failure_probability_per_day and "repair_h" not in given:
            notes.append(f"A repair of {name} is assumed to take {unit.repair_h:g} h.")
    return notes


def _store_notes(plant: Plant) -> list[str]:
    notes = []
    for name, store in plant.stores.items():
        assumptions = []
        if store.level_MWh is None:
            assumptions.append("to start half full")
        if store.rate_MW is None:
            assumptions.append("to have no limit on its rate")
        if store.loss_per_h is None:
            daily_percent = 100 * (1 - (1 - loss_per_h(store)) ** DAY_H)
            assumptions.append(
                f"to lose {daily_percent:.2g} % of its heat a day, as its size gives"
            )
        if assumptions and store.size_MWh:
            notes.append(f"The store {name} is assumed {', and '.join(assumptions)}.")
    return notes


def _co2_notes(plant: Plant) -> list[str]:
    given = {name: fuel.co2_kg_per_MWh for name, fuel in plant.burnt_fuels.items()}
    for name, unit in plant.units.items():
        if isinstance(unit, ElectricBoiler | HeatPump):
            given[ELECTRICITY] = plant.electricity.co2_kg_per_MWh
        if isinstance(unit, Source):
            given[f"the heat of {name}"] = unit.co2_kg_per_MWh
    unknown = [name for name, co2_kg_per_MWh in given.items() if co2_kg_per_MWh is None]
    if not unknown:
        return []
    return [f"The study gives no CO2 for {', '.join(unknown)}, so none is counted there."]


def _peak_notes(plant: Plant) -> list[str]:
    if not plant.tariffs.peak_EUR_per_MW or plant.tariffs.peak_so_far_MW is not None:
        return []
    return [
        "The studied time is assumed to pay its share of the charge on the highest power, as "
        "tariffs.peak_so_far_MW is not given."
    ]


def assumption_notes(plant: Plant) -> list[str]:
    """Return a note on each default of a plant that moves a result, and on each made-up file."""
    origins = [
        f"{column.file} is {column.origin}."
        for column in plant.columns()
        if column.origin != "given"
    ]
    return [
        *origins,
        *_unit_notes(plant),
        *_store_notes(plant),
        *_co2_notes(plant),
        *_peak_notes(plant),
    ]
