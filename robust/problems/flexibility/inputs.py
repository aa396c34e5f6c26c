"""A flexibility study with its files read. Nothing here imports a compiler."""

from dataclasses import dataclass, field

import pandas as pd

from robust.problems.flexibility import checks, network_inputs, series_inputs
from robust.problems.flexibility.schema import FlexibilityStudy
from scenarios.study_file import StudyFile
from scenarios.substations import read_return_table
from scenarios.uncertainty import read_archetypes
from scenarios.validation import validate


@dataclass
class Inputs(network_inputs.NetworkInputs, series_inputs.SeriesInputs):
    """What could not be read stays empty, and has its mistake on the study file's list."""

    study: FlexibilityStudy
    archetypes: pd.DataFrame | None = None
    return_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file

    @property
    def notes(self) -> list[str]:
        """What is assumed or generated, for every place where results show."""
        specs = [spec for _, spec in self.study.series if spec and spec.origin != "given"]
        notes = [*self.study.notes, *(f"{spec.file} is {spec.origin}." for spec in specs)]
        if self.weather and self.weather.typical:
            notes.append("The weather is that of a typical year, and not of the days themselves.")
        if self.study.uncertainty.model_dump(exclude_none=True):
            notes.append("The distributions of the uncertain inputs are assumed.")
        return notes + self.network_notes


def _read_archetypes(file: StudyFile, inputs: Inputs) -> None:
    if buildings := inputs.study.uncertainty.buildings:
        table = file.table("uncertainty.buildings.archetypes", buildings.archetypes)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names)


def _read_return_tables(file: StudyFile, inputs: Inputs) -> None:
    for consumer in inputs.consumer_names:
        name = inputs.study.substations.of(consumer).table
        if name and name not in inputs.return_tables:
            inputs.return_tables[name] = read_return_table(file.table("substations.table", name))


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(validate(FlexibilityStudy, file.document, file.name, file.findings))
    readers = (*network_inputs.READ, *series_inputs.READ, _read_archetypes, _read_return_tables)
    for step in (*readers, *series_inputs.CHECKS, *checks.ALL, *network_inputs.CHECKS):
        with file.findings.collect():
            step(file, inputs)
    return inputs
