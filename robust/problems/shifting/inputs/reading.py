"""A shifting study with its files read. Nothing here imports a solver or a compiler."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robust.problems.common import network_inputs
from robust.problems.shifting.inputs import checks, days, heating
from robust.problems.shifting.inputs.days import Day
from robust.problems.shifting.inputs.members import uncertain_inputs
from robust.problems.shifting.schema import ShiftingStudy, TypicalDay
from samplers.buildings.warm_up import STEP_S
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.members import UncertainInput
from scenarios.core.memory import require_memory
from scenarios.core.validation import validate
from scenarios.readers.series import (
    DemandFile,
    LoadFile,
    PriceFile,
    SeriesFile,
    StudySeries,
    Weather,
    WeatherFile,
)
from scenarios.readers.study_file import StudyFile
from scenarios.study.uncertainty import read_archetypes
from scenarios.study.year import correlation_among, years_of

_RESPONSE_B = 96 * 4 * 2  # one shift of one building on one day, with a working copy


@dataclass
class Inputs(network_inputs.NetworkInputs):
    """What could not be read stays empty, and has its mistake on the study file's list."""

    study: ShiftingStudy
    series: dict[str, Series] = field(default_factory=dict)  # by key; for the weather, in °C
    weather: Weather | None = None
    archetypes: pd.DataFrame | None = None
    dates: dict[str, TypicalDay] = field(default_factory=dict)
    days: list[Day] = field(default_factory=list)
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    own_notes: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        specs = [spec for _, spec in self.study.series if spec and spec.origin != "given"]
        notes = [*self.study.notes, *(f"{spec.file} is {spec.origin}." for spec in specs)]
        if self.uncertain:
            notes.append("The distributions of the uncertain inputs are assumed.")
        return list(dict.fromkeys(notes + self.own_notes + self.network_notes))


def _read_one(reader: StudySeries, inputs: Inputs, name: str) -> None:
    spec: SeriesFile | None = getattr(inputs.study.series, name)
    if spec is None:
        return
    key = f"series.{name}"
    reader.open(key, spec)  # a missing file is reported even without consumers
    match spec:
        case DemandFile() if inputs.consumers:
            inputs.series[name] = reader.demand_W(key, spec, inputs.consumers)
        case DemandFile():
            pass  # the network has its mistake
        case LoadFile():
            inputs.series[name] = reader.load_W(key, spec)
        case PriceFile():
            inputs.series[name] = reader.prices_EUR_per_MWh(key, spec)
        case WeatherFile():
            inputs.weather = reader.weather(key, spec)
            inputs.series[name] = inputs.weather.outdoor_degC


def _read_series(file: StudyFile, inputs: Inputs) -> None:
    """The prices come first, as they tell on which year a file without dates is to be laid."""
    years = [day.date.year for day in getattr(inputs.study, "days", {}).values()]
    timezone = getattr(inputs.study, "timezone", "UTC")  # a faulty one is already reported
    reader = StudySeries(file, timezone, years)
    for name in (
        "prices",
        "sale_prices",
        "demand",
        "hot_water",
        "cooling",
        "electricity",
        "weather",
    ):
        with file.findings.collect():
            _read_one(reader, inputs, name)
            if name == "prices" and inputs.study.year:
                reader.years = years_of(days.hourly(inputs.study.year), inputs.series[name])


def _read_archetypes(file: StudyFile, inputs: Inputs) -> None:
    if (name := inputs.study.buildings.archetypes) and inputs.consumers:
        table = file.table("buildings.archetypes", name)
        inputs.archetypes = read_archetypes(table, inputs.consumer_names, hours=True)


def _size_network(file: StudyFile, inputs: Inputs) -> None:
    """For the typical days, laid end to end."""
    kinds = {"demand": [day.starts.power_W[:, 0] for day in inputs.days]}
    if inputs.study.series.hot_water:
        kinds["hot_water"] = [day.hot_water_W for day in inputs.days]
    for key, parts in kinds.items():
        values_W = np.hstack(parts).T.astype(float)
        inputs.demand_W[key] = Series(STEP_S * np.arange(len(values_W) + 1.0), values_W)
    check_hot_water = (checks.check_network,) * ("hot_water" in kinds)
    for step in (*check_hot_water, *network_inputs.CHECKS):
        step(file, inputs)


def _assemble_uncertainty(file: StudyFile, inputs: Inputs) -> None:
    study = inputs.study
    inputs.uncertain = uncertain_inputs(study.uncertainty, inputs.consumer_names, inputs.days[0])
    inputs.correlation = correlation_among(file, study.uncertainty.correlation, inputs.uncertain)
    choices = sum(day.starts.least_change_K.size for day in inputs.days if day.most.any())
    require_memory(
        (study.ensemble.members if inputs.uncertain else 1) * choices * _RESPONSE_B,
        what=f"{file.name}, ensemble.members: a search among {choices:,} shifts",
        way_out="Use fewer members or days, or a longer shifting.step_min.",
    )


def read_inputs(file: StudyFile) -> Inputs:
    inputs = Inputs(validate(ShiftingStudy, file.document, file.name, file.findings))
    readers = (*network_inputs.READ, network_inputs.read_return_tables, _read_series)
    for step in (*readers, _read_archetypes, *checks.ALL, days.check_dates):
        with file.findings.collect():
            step(file, inputs)
    for step in (days.choose, heating.make_days, _size_network, _assemble_uncertainty):
        if not file.findings.mistakes:
            with file.findings.collect():
                step(file, inputs)
    return inputs
