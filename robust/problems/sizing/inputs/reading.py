"""The entry point that reads a sizing study: it checks the keys and reads the series."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robust.plant.notes import assumption_notes, primary_energy_notes
from robust.problems.common.planning_checks import check_planning
from robust.problems.common.plant_checks import warn_of_oversized_units
from robust.problems.sizing.inputs.checks import check_keys, check_plants
from robust.problems.sizing.inputs.plants import GivenPlant, carnot_pumps, complete
from robust.problems.sizing.inputs.series import SeriesReader
from robust.problems.sizing.schema import SizingStudy
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput, expected_member
from samplers.ensembles.years import YearEnsemble
from scenarios.plant.description import Plant
from scenarios.plant.planning import planning_inputs
from scenarios.readers.study_file import StudyFile
from scenarios.study import year


class Conditions(NamedTuple):
    """The series and the plants of one grid's case."""

    years: YearEnsemble  # each member's demand, weather and prices, on the sizing model's steps
    operation_years: YearEnsemble | None  # the same on the simulator's steps, with `[operation]`
    plants: dict[str, GivenPlant]  # what stands, and then each option


@dataclass
class Inputs:
    """A sizing study and its series. The fields are complete only if there are no mistakes."""

    study: SizingStudy
    conditions: dict[str, Conditions] = field(default_factory=dict)  # by grid
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


def _temperature_notes(study: SizingStudy, plant: Plant) -> list[str]:
    """Return a note on each assumed temperature of the network that a unit depends on."""
    if study.operation:
        return []
    has_return = not {"solar", "geothermal"}.isdisjoint(plant.asset_types.values())
    matters = {"supply_degC": plant.follows_supply, "return_degC": has_return}
    return [
        f"sizing.{key} is assumed to be {getattr(study.sizing, key):g}."
        for key, does_matter in matters.items()
        if does_matter and key not in study.sizing.model_fields_set
    ]


def _asset_notes(study: SizingStudy, plant: Plant) -> list[str]:
    """Return the notes on what is assumed of a plant, and on keys that do not concern a year."""
    notes = assumption_notes(plant, is_cyclic=True)
    notes += _temperature_notes(study, plant)
    if any(dict(unit).get("state") for unit in plant.units.values()):
        notes.append("The year repeats, so a unit's present `state` does not concern it.")
    if plant.tariffs.peak_so_far_MW is not None:
        notes.append("The year repeats, so tariffs.peak_so_far_MW does not concern it.")
    return notes + primary_energy_notes(plant, "sizing")


def _unit_notes(file: StudyFile, study: SizingStudy) -> list[str]:
    notes = [
        "With [units], annuities and savings fall due at each year's start. That raises the net "
        "present value a little, and a high rate of return by much."
    ]
    if "units" not in study.model_fields_set:
        notes.append("The units' costs are assumed: those of Lamaison et al. (2019).")
    for name in carnot_pumps(file, study) if study.operation else ():
        notes.append(f"In [operation], {name} has a share of Carnot's COP, and not its `cop`.")
    return notes


def _notes(file: StudyFile, inputs: Inputs, plants: dict[str, Plant]) -> list[str]:
    """Return the notes on what is assumed."""
    study = inputs.study
    notes = []
    # A held-out input chooses among given data, such as weather years, and so is not assumed.
    if any(not uncertain.held_out for uncertain in inputs.uncertain):
        notes.append("The distributions of the uncertain inputs are assumed.")
    if study.operation and "heating_curve" not in study.operation.model_fields_set:
        lowest_degC, highest_degC = sorted(study.operation.heating_curve.supply_degC)
        notes.append(
            f"The supply is assumed to be at {lowest_degC:g} to {highest_degC:g} °C "
            "(operation.heating_curve)."
        )
    if not study.assets:
        return notes + _unit_notes(file, study)
    return notes + [note for plant in plants.values() for note in _asset_notes(study, plant)]


def _complete_plants(inputs: Inputs) -> None:
    """Give each plant the boiler that it lacks, and add a note on that."""
    expected = expected_member(inputs.uncertain)
    for grid, conditions in inputs.conditions.items():
        plants = {}
        for name, given in conditions.plants.items():
            plants[name], notes = complete(inputs.study, given, conditions.years, expected, name)
            inputs.notes += notes
        inputs.conditions[grid] = conditions._replace(plants=plants)


def _fill(file: StudyFile, inputs: Inputs, series: SeriesReader, plants: dict[str, Plant]) -> None:
    """Average the series over the year's time steps, and fill in the rest of the inputs."""
    study = inputs.study
    edges_s = year.year_edges_s(file, study.year, series.by_label, study.timezone)
    series.scale_demand(edges_s)
    operation_years = {}
    if study.operation:
        step_s = 60.0 * study.operation.step_min
        # The 1 s makes `arange` include the last edge.
        operation_years = series.years_on(np.arange(edges_s[0], edges_s[-1] + 1, step_s))
    for grid, years in series.years_on(edges_s).items():
        inputs.conditions[grid] = Conditions(years, operation_years.get(grid), series.plants[grid])

    inputs.uncertain = years.inputs + inputs.uncertain  # all grids have the same inputs
    correlation = study.uncertainty.correlation
    inputs.correlation = year.correlation_among(file, correlation, inputs.uncertain)
    for plant in plants.values() if study.assets else ():
        warn_of_oversized_units(file, plant, years.given.demand_MW.max())
    inputs.notes = [*study.notes, *series.notes, *_notes(file, inputs, plants)]
    _complete_plants(inputs)
    inputs.notes = list(dict.fromkeys(inputs.notes))


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a sizing study, and note each mistake in `file.findings`."""
    study = file.validate(SizingStudy)
    check_planning(file, study, "robust-chance")
    series = SeriesReader(file, study)
    series.read_all()
    check_keys(file, study)

    inputs = Inputs(study)
    on_first_grid = next(iter(series.plants.values()), {})
    plants = {name: given.planned for name, given in on_first_grid.items()}
    if plants:
        with file.findings.collect():
            check_plants(file, study, plants)
        with file.findings.collect():
            inputs.uncertain = planning_inputs(file, study, study.uncertainty, plants.values())
    if not file.findings.mistakes:
        with file.findings.collect():
            _fill(file, inputs, series, plants)
    return inputs
