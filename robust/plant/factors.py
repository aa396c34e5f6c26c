"""The factors by which the members' plants differ from the one that the study describes.

A *member* is one draw of the uncertain inputs. Most factors are drawn once, and hold in every step.
A unit that can fail has a factor on its capacity as well, which is 0 while it is being repaired.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from samplers.core.arrays import Array
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.members import UncertainInput
from samplers.draws.noise import NO_NOISE
from samplers.draws.seeds import random_stream
from scenarios.plant.description import Plant
from scenarios.plant.uncertainty import failure_name
from scenarios.plant.units import HeatUnit


def share_in_service(outages_s: Iterable[tuple[float, float]], edges_s: Array) -> Array:
    """Return the share of each step that lies in none of the outages, which may overlap."""
    out_s = np.zeros(len(edges_s) - 1)
    counted_until_s = -np.inf
    for start_s, end_s in sorted(outages_s):
        start_s = max(start_s, counted_until_s)
        counted_until_s = max(end_s, start_s)
        out_s += np.diff(np.clip(edges_s, start_s, counted_until_s))
    return np.asarray(1 - out_s / np.diff(edges_s))


def _failures_s(
    unit: HeatUnit, seed: int, start_s: float, end_s: float
) -> list[tuple[float, float]]:
    """Draw the starts and ends of a unit's failures. A later `end_s` only adds later ones."""
    if seed == NO_NOISE:
        return []
    stream = random_stream(seed, round(start_s), "failure")
    mean_time_to_failure_s = -DAY_S / math.log1p(-unit.failure_probability_per_day)
    failures_s = []
    fails_at_s = start_s + stream.exponential(mean_time_to_failure_s)
    while fails_at_s < end_s:
        repaired_at_s = fails_at_s + unit.repair_h * HOUR_S
        failures_s.append((fails_at_s, repaired_at_s))
        fails_at_s = repaired_at_s + stream.exponential(mean_time_to_failure_s)
    return failures_s


@dataclass(frozen=True)
class PlantFactors:
    """The uncertain inputs of one plant."""

    drawn: list[str]  # the names of the factors that are columns of the members' table
    failing: dict[str, HeatUnit]  # the units that can fail, by the name of their input

    @classmethod
    def of(cls, plant: Plant, inputs: Sequence[UncertainInput]) -> Self:
        """Return those of a study's uncertain inputs of plants that concern this plant."""
        names = [uncertain.name for uncertain in inputs]
        failing: dict[str, HeatUnit] = {
            failure_name(name): unit
            for name, unit in plant.units.items()
            if unit.failure_probability_per_day and failure_name(name) in names
        }
        return cls([uncertain.name for uncertain in inputs if uncertain.distribution], failing)

    @property
    def names(self) -> list[str]:
        """The name of each column of `by_step`."""
        return [*self.drawn, *self.failing]

    def by_step(self, members: pd.DataFrame, edges_s: Array, start_s: float) -> Array:
        """Return the factors by [step, column, member]. No unit fails before `start_s`."""
        factors = np.ones((len(edges_s) - 1, len(self.names), len(members)))
        for column, name in enumerate(self.drawn):
            factors[:, column] = members[name].to_numpy(float)
        for column, (name, unit) in enumerate(self.failing.items(), len(self.drawn)):
            for member, seed in enumerate(members[name]):
                failures_s = _failures_s(unit, int(seed), start_s, edges_s[-1])
                factors[:, column, member] = share_in_service(failures_s, edges_s)
        return factors
