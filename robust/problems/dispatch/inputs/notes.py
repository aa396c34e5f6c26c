"""The notes on what a dispatch study assumes, which are shown with its results."""

from robust.problems.common.plant_checks import operation_notes
from robust.problems.dispatch.inputs.study_inputs import Inputs
from scenarios.plant.units import ControlledUnit, Geothermal, Solar
from scenarios.study.meters import forecast_notes


def _plan_notes(inputs: Inputs) -> list[str]:
    study = inputs.study
    section = study.dispatch
    plants = inputs.plants.values()
    notes = []
    if any(plant.stores for plant in plants):
        notes.append(
            "Savings are against `reference`: the same plant without its stores, which meets each "
            "load at the least cost and pays no surcharge."
        )
        if section.store_end == "valued":
            notes.append(
                "A saving counts the change in the stored heat, at what that heat is expected to "
                f"save in the next {section.look_ahead_days} days. Recent prices stand for theirs."
            )
    if inputs.uncertain:
        origin = "" if "surcharge_EUR_per_MWh" in section.model_fields_set else "an assumed "
        notes.append(
            "The stores take up the load's error. Beyond that, units are turned up or down from "
            f"the plan, at {origin}{study.money.amount(section.surcharge_EUR_per_MWh)} a MWh on "
            f"top of their cost (dispatch.surcharge_{study.currency}_per_MWh)."
        )
        if "mpc" in study.strategy_names():
            notes.append("`mpc` is assumed to change its plan at the same prices, and for free.")
    return notes


def _temperature_notes(inputs: Inputs) -> list[str]:
    section = inputs.study.dispatch
    plants = inputs.plants.values()
    units = [unit for plant in plants for unit in plant.units.values()]
    needs_return = any(isinstance(unit, Solar | Geothermal) for unit in units)
    matters = {"supply": any(plant.follows_supply for plant in plants), "return": needs_return}
    return [
        f"The {name} temperature is assumed to be {getattr(section, f'{name}_degC'):g} °C "
        f"(dispatch.{name}_degC)."
        for name, does_matter in matters.items()
        if does_matter and f"{name}_degC" not in section.model_fields_set
    ]


def _state_notes(inputs: Inputs) -> list[str]:
    return [
        f"{name} has no `state`, so its first step is free of its rules and of a start's cost."
        for plant in inputs.plants.values()
        for name, unit in plant.units.items()
        if isinstance(unit, ControlledUnit) and unit.has_rules and unit.state is None
    ]


def study_notes(inputs: Inputs) -> list[str]:
    """Return all notes of a study whose ensembles have been built."""
    study = inputs.study
    assert inputs.ensembles is not None
    notes = [*study.notes, *inputs.notes]
    notes += [
        f"{spec.file} is {spec.origin}."
        for _, spec in study.series
        if spec and spec.origin != "given"
    ]
    if inputs.weather and inputs.weather.typical:
        notes.append("The weather is that of a typical year, and not of the days themselves.")
    # A held-out input is picked from given data, and so has no assumed distribution.
    if any(not uncertain.held_out for uncertain in inputs.uncertain):
        notes.append("The distributions of the uncertain inputs are assumed.")
    section = study.uncertainty
    if section.meters and inputs.ensembles.meters:
        notes += forecast_notes(section.meters, section.weather, inputs.ensembles.meters)
    notes += _plan_notes(inputs) + _temperature_notes(inputs) + _state_notes(inputs)
    notes += operation_notes(study, inputs.plants.values())
    return list(dict.fromkeys(notes))
