"""The entry point that reads a sizing study: it checks the keys and reads the series."""

from dataclasses import dataclass, field

import numpy as np

from robust.problems.common.planning_checks import check_planning
from robust.problems.sizing.inputs.checks import check_keys
from robust.problems.sizing.inputs.series import Conditions, SeriesReader
from robust.problems.sizing.schema import SizingStudy
from robust.problems.sizing.unit_keys import Boiler
from samplers.core.arrays import Array
from samplers.draws.members import UncertainInput
from scenarios.readers.study_file import StudyFile
from scenarios.study import year
from scenarios.study.factors import factor_inputs


@dataclass
class Inputs:
    """A sizing study and its series. The fields are complete only if there are no mistakes."""

    study: SizingStudy
    conditions: dict[str, Conditions] = field(default_factory=dict)  # the series of each grid
    # Each grid's series on the simulation's time steps, if the study has `[operation]`.
    operation_conditions: dict[str, Conditions] = field(default_factory=dict)
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    notes: list[str] = field(default_factory=list)


def _uncertain_costs(file: StudyFile, study: SizingStudy) -> list[UncertainInput]:
    """Return the uncertain factors on the boilers' fuel and on the investments."""
    section = study.uncertainty
    boilers = [name for name, unit in study.units.items() if isinstance(unit, Boiler)]
    return [
        *factor_inputs(file, "fuel", section.fuel, boilers),
        *factor_inputs(file, "investment", section.investment, [*study.units, "storage"]),
    ]


def _notes(inputs: Inputs, series_notes: list[str]) -> list[str]:
    """Return the notes of the study and of its series, each once, and then what is assumed."""
    notes = list(dict.fromkeys([*inputs.study.notes, *series_notes]))
    # A held-out input chooses among given data, such as weather years, and so is not assumed.
    if any(not uncertain.held_out for uncertain in inputs.uncertain):
        notes.append("The distributions of the uncertain inputs are assumed.")
    if "units" not in inputs.study.model_fields_set:
        notes.append("The units' costs are assumed: those of Lamaison et al. (2019).")
    return notes


def _complete(file: StudyFile, inputs: Inputs, series: SeriesReader) -> None:
    """Average the series over the year's time steps, and fill in the rest of the inputs."""
    study = inputs.study
    edges_s = year.year_edges_s(file, study.year, series.by_label, study.timezone)
    series.scale_demand(edges_s)
    inputs.conditions = series.conditions_on(edges_s)
    if study.operation:
        step_s = 60.0 * study.operation.step_min
        # The 1 s makes `arange` include the last edge.
        operation_edges_s = np.arange(edges_s[0], edges_s[-1] + 1, step_s)
        inputs.operation_conditions = series.conditions_on(operation_edges_s)

    years = next(iter(inputs.conditions.values())).years  # all grids have the same inputs
    inputs.uncertain = years.inputs + inputs.uncertain
    correlation = study.uncertainty.correlation
    inputs.correlation = year.correlation_among(file, correlation, inputs.uncertain)
    inputs.notes = _notes(inputs, series.notes)


def read_inputs(file: StudyFile) -> Inputs:
    """Read and check a sizing study, and note each mistake in `file.findings`."""
    study = file.validate(SizingStudy)
    check_planning(file, study, "robust-chance")
    series = SeriesReader(file, study)
    series.read_all()
    check_keys(file, study)

    inputs = Inputs(study)
    with file.findings.collect():
        inputs.uncertain = _uncertain_costs(file, study)
    if not file.findings.mistakes:
        with file.findings.collect():
            _complete(file, inputs, series)
    return inputs
