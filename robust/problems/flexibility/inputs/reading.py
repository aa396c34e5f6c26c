"""A flexibility study with its files read. Nothing here imports a compiler."""

from dataclasses import dataclass

from robust.problems.common import network_inputs
from robust.problems.flexibility.finite_volumes import checks as solver_checks
from robust.problems.flexibility.finite_volumes.own_code import OwnCode
from robust.problems.flexibility.inputs import (
    checks,
    memory_estimate,
    meter_checks,
    plant_meter,
    series,
)
from robust.problems.flexibility.inputs import uncertainty as uncertainty_inputs
from robust.problems.flexibility.schema import FlexibilityStudy
from scenarios.core.validation import validate
from scenarios.readers.study_file import StudyFile


@dataclass
class Inputs(
    network_inputs.NetworkInputs,
    series.SeriesInputs,
    uncertainty_inputs.UncertaintyInputs,
    plant_meter.PlantMeterInputs,
):
    """What could not be read stays empty, and has its mistake on the study file's list."""

    study: FlexibilityStudy
    own_code: OwnCode | None = None
    ipopt: str | None = None  # the program's path

    @property
    def notes(self) -> list[str]:
        """What is assumed or generated, for every place where results show."""
        uncertainty, prices = self.study.uncertainty, self.study.uncertainty.prices
        files = [spec for _, spec in (*self.study.series, *self.study.run_in)]
        files += [uncertainty.demand_members, prices and prices.history]
        specs = [spec for spec in files if spec and spec.origin != "given"]
        notes = [*self.study.notes, *(f"{spec.file} is {spec.origin}." for spec in specs)]
        if self.weather and self.weather.typical:
            notes.append("The weather is that of a typical year, and not of the days themselves.")
        if any(not item.held_out for item in self.uncertain):
            notes.append("The distributions of the uncertain inputs are assumed.")
        if code := self.own_code:
            notes.append(f"A run executes {code.file}, for the constraints of `{code.function}`.")
        return notes + self.network_notes + ([self.loss_note] if self.loss_note else [])


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(validate(FlexibilityStudy, file.document, file.name, file.findings))
    parts = (network_inputs, series, uncertainty_inputs, plant_meter)
    readers = (*(step for part in parts for step in part.READ), network_inputs.read_return_tables)
    first_checks = (
        *meter_checks.CHECKS,
        *series.CHECKS,
        *checks.ALL,
        *uncertainty_inputs.CHECKS,
    )
    # Pipes are sized from the load, and their losses are then taken out of it.
    for step in (
        *readers,
        *first_checks,
        *network_inputs.CHECKS,
        *plant_meter.CHECKS,
        *memory_estimate.CHECKS,
    ):
        with file.findings.collect():
            step(file, inputs)
    if not file.findings.mistakes:
        with file.findings.collect():
            uncertainty_inputs.assemble(file, inputs)
    with file.findings.collect():
        solver_checks.check(file, inputs)
    return inputs
