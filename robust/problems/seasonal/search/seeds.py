"""The `reference`, and the designs that the search starts from."""

from dataclasses import replace
from typing import Any

import numpy as np

from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.model.days import representative
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.search.descent import descend
from robust.problems.seasonal.search.relaxed import RelaxedDesigns
from robust.problems.seasonal.search.trials import Anchor, Trials
from samplers.core.arrays import Array

_LEAST_UNMET_EUR_PER_MWH = 5000.0  # so that a design meets the demand, whatever the study's price
_UNMET_AT_THE_PEAK_EUR_PER_MWH = 1e5  # without a store, a shortfall lasts a mere hour or two
_ROOM_FOR_LOSSES = 1.05
_HIGHEST_WEIGHT = 20.0  # of primary energy and CO2 against cost


class Seeds:
    """For one member. `operated` counts the solves of the operating LP."""

    def __init__(self, system: System, year: Conditions) -> None:
        self._system, self._relaxed = system, RelaxedDesigns(system, year)
        self._days = representative(system, year)
        self._unmet_EUR = max(year.unmet_EUR_per_MWh, _LEAST_UNMET_EUR_PER_MWH)
        self._anchors: list[Anchor] = []
        self.operated = 0

    def best(self, weight: float, per_weight: Array, upper: Array) -> tuple[Array, Array]:
        """With its objectives, which under a levy are those of an operation that minds it."""
        levies, unmet_EUR = tuple(weight * per_weight), self._unmet_EUR * (1 + weight)
        start = self._relaxed.design(upper, levies=levies, unmet_EUR=unmet_EUR)
        days = self._days.with_levy(*levies)._replace(unmet_EUR_per_MWh=unmet_EUR)
        trials = Trials(self._system, [days], self._anchors)
        design = descend(trials, [start], upper=upper).design
        self._anchors.append(trials.anchor(design))
        self.operated += len(trials)
        if (trial := trials.of(design)) is None:
            return design, np.ones(len(OBJECTIVES))
        objectives = np.array([trial.outcomes[0][name] for name in OBJECTIVES])
        objectives[0] -= objectives[1:] @ levies
        return design, objectives

    def sweep(self, count: int) -> list[Array]:
        """From the cheapest design to the cleanest. Each further one is sought across the widest
        gap, at the weight of that gap's chord (Cohon et al. 1979)."""
        if count == 0:
            return []
        upper = self._system.largest
        found = {0.0: self.best(0.0, np.zeros(2), upper)}
        cheapest = np.abs(found[0.0][1])
        per_weight = np.divide(
            cheapest[0] / 2, cheapest[1:], out=np.zeros(2), where=cheapest[1:] > 0
        )
        weight = _HIGHEST_WEIGHT
        for _ in range(count - 1):
            found[weight] = self.best(weight, per_weight, upper)
            weights = sorted(found)
            points = np.array([[found[w][1][0], found[w][1][1:] @ per_weight] for w in weights])
            steps = np.diff(points, axis=0)
            widest = int(np.hypot(*(steps / (np.ptp(points, axis=0) + 1e-12)).T).argmax())
            (low, high), (dearer, dirtier) = weights[widest : widest + 2], steps[widest]
            is_between = 1.05 * low * -dirtier < dearer < 0.95 * high * -dirtier
            weight = float(dearer / -dirtier) if is_between else (low + high) / 2
        return [found[weight][0] for weight in sorted(found)]


def reference(system: System, year: Conditions) -> Array:
    """Heat pumps alone, beyond the study's largest if those cannot meet the peak."""
    study, enough_MW = system.study, 2 * year.profiles.demand_MW.sum(axis=1).max()
    allowed_MW = study.heat_pumps.max_MW
    changed: dict[str, Any] = {}
    if sum(allowed_MW.values()) < _ROOM_FOR_LOSSES * enough_MW / 2:
        larger = dict.fromkeys(allowed_MW, enough_MW)
        changed["heat_pumps"] = study.heat_pumps.model_copy(update={"max_MW": larger})
    if excess := study.excess_heat:
        none = dict.fromkeys(excess.available_MW, 0.0)
        changed["excess_heat"] = excess.model_copy(update={"available_MW": none})
    system = replace(system, study=study.model_copy(update=changed))
    upper = system.largest.copy()
    upper[len(allowed_MW) : len(system.sites)] = 0
    year = year._replace(unmet_EUR_per_MWh=_UNMET_AT_THE_PEAK_EUR_PER_MWH)
    return Seeds(system, year).best(0.0, np.zeros(2), upper)[0]
