"""The record of a shifting study's inputs, which `reading.py` fills in step by step."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robust.plant.notes import origin_notes
from robust.problems.common.network_inputs import NetworkInputs
from robust.problems.shifting.inputs.days import Day
from robust.problems.shifting.schema import ShiftingStudy, TypicalDay
from samplers.core.arrays import Array
from samplers.core.series import Series
from samplers.draws.members import UncertainInput
from scenarios.plant.description import Plant
from scenarios.readers.series import Weather


@dataclass
class Inputs(NetworkInputs):
    """A shifting study with its files read.

    A field stays empty if its file could not be read. The mistake is then in the study file's
    findings.

    Attributes:
        study: The study's keys.
        plants: The plant as it stands and under each option, by name.
        series: The series by their key in `[series]`. Loads are in W, and the weather is in °C.
        weather: The outdoor temperature together with the irradiance.
        archetypes: The building of each consumer, if the study gives them.
        typical_days: The date and the weight of each typical day, by its name.
        days: The typical days with their loads and prices.
        uncertain: The uncertain inputs.
        correlation: The correlation matrix of the uncertain inputs, or None if they are
            independent.
        day_notes: The notes on how the days were made, and on what is assumed of the plant.
    """

    study: ShiftingStudy
    plants: dict[str, Plant] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    weather: Weather | None = None
    archetypes: pd.DataFrame | None = None
    typical_days: dict[str, TypicalDay] = field(default_factory=dict)
    days: list[Day] = field(default_factory=list)
    uncertain: list[UncertainInput] = field(default_factory=list)
    correlation: Array | None = None
    day_notes: list[str] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """The notes that are shown with the results, such as what is assumed, each only once."""
        notes = [*self.study.notes, *origin_notes(spec for _, spec in self.study.series)]
        if self.uncertain:
            notes.append("The distributions of the uncertain inputs are assumed.")
        return list(dict.fromkeys(notes + self.day_notes + self.network_notes))

    def irradiance_W_per_m2(self, edges_s: Array) -> Array:
        """Return the mean irradiance in each step, or zeros if the study has none."""
        irradiance = self.weather.irradiance_W_per_m2 if self.weather else None
        return irradiance.held_means(edges_s)[:, 0] if irradiance else np.zeros(len(edges_s) - 1)
