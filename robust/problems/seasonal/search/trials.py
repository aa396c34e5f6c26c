"""Designs operated on a few members, each design once."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from robust.lp.bases import PlainBasis, basis_from, plain_basis
from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.conditions import Conditions, supplies
from robust.problems.seasonal.model.operation import Operated, Operator
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array

_LIMITED = OBJECTIVES[1:]
_NEAR = 0.3  # in shares of the ranges; a member's own basis suits it better than an anchor's
_PROBE_SHARE = 0.02  # of the cost, for the levy that shows an objective's slopes


def breaches(limits: Limits | None, outcomes: dict[str, float]) -> list[float]:
    """The share by which the limits on primary energy and CO2 are passed; below 0 if kept."""
    return [outcomes[name] / (getattr(limits, name, None) or np.inf) - 1 for name in _LIMITED]


class Trial(NamedTuple):
    """By member."""

    design: Array
    outcomes: list[dict[str, float]]
    running_EUR: Array  # the LP's objective
    slopes: Array  # of that, by the design's `extents`
    breaches: Array

    @property
    def costs_EUR(self) -> Array:
        return np.array([one["cost_EUR"] for one in self.outcomes])

    @property
    def breach(self) -> float:
        return float(self.breaches.max())


class Anchor(NamedTuple):
    """A design with its optimal basis, from which the solve of a design like it starts."""

    design: Array
    basis: PlainBasis | None


class Trials:
    """What is found depends on the arguments and on the designs tried here, and on nothing else."""

    def __init__(
        self,
        system: System,
        members: Sequence[Conditions],
        anchors: Sequence[Anchor] = (),
        limits: Limits | None = None,
    ) -> None:
        self.system, self.members, self._limits = system, members, limits
        self._operator, self._anchors = Operator(system, len(members[0].repeats)), anchors
        self._last: dict[int, tuple[Array, Any]] = {}  # by member, a design and its basis
        self._known: dict[bytes, Trial | None] = {}

    def _nearest_basis(self, design: Array, member: int) -> Any:
        last = self._last.get(member) or self._last.get(member - 1)
        known = [one[0] for one in (*self._anchors, *filter(None, [last]))]
        if not known:
            return None
        distances = np.abs((np.array(known) - design) / self.system.largest.clip(1)).sum(axis=1)
        if last and distances[-1] <= distances.min() + _NEAR:
            return last[1]
        return basis_from(self._anchors[int(distances.argmin())].basis)

    def _operate(self, design: Array, member: int, days: Conditions) -> Operated:
        program = self._operator.program
        program.restart(self._nearest_basis(design, member))
        operated = self._operator.operate(design, days)
        self._last[member] = design, program.basis()
        return operated

    def anchor(self, design: Array) -> Anchor:
        """On the first member."""
        self._operate(design, 0, self.members[0])
        return Anchor(design, plain_basis(self._last[0][1]))

    def __len__(self) -> int:
        return len(self._known)

    def __iter__(self) -> Iterator[Trial]:
        return (trial for trial in list(self._known.values()) if trial)

    def has(self, design: Array) -> bool:
        return design.tobytes() in self._known

    def of(self, design: Array) -> Trial | None:
        """None where the solver fails."""
        if not self.has(design):
            self._known[design.tobytes()], parts = None, []
            for member, days in enumerate(self.members):
                solution, outcomes = self._operate(design, member, days)
                if not outcomes:
                    return None
                slopes = self._operator.slopes(solution)
                parts.append(
                    (outcomes, solution.objective, slopes, breaches(self._limits, outcomes))
                )
            each, *arrays = zip(*parts, strict=True)
            self._known[design.tobytes()] = Trial(design, list(each), *map(np.array, arrays))
        return self._known[design.tobytes()]

    def breach_slopes(self, trial: Trial) -> Array | None:
        """Of the worst breach. Operation goes by cost alone, so they are what a small levy adds
        to the slopes of the cost."""
        member, limited = divmod(int(trial.breaches.argmax()), len(_LIMITED))
        days, outcomes, name = self.members[member], trial.outcomes[member], _LIMITED[limited]
        allowed = getattr(self._limits, name) * outcomes["demand_MWh"]
        levy = _PROBE_SHARE * abs(outcomes["cost_EUR"]) / allowed
        levied = days.with_levy(*(levy * (one == name) for one in _LIMITED))
        levies_EUR = levied.profiles.price_EUR_per_MWh - days.profiles.price_EUR_per_MWh
        levied = levied._replace(unmet_EUR_per_MWh=days.unmet_EUR_per_MWh + levies_EUR.mean())
        solution, found = self._operate(trial.design, member, levied)
        if not found:
            return None
        slopes = self._operator.slopes(solution) - trial.slopes[member]
        added_EUR = days.hours * levies_EUR
        count = self.system.plant_count
        slopes[:count] += supplies(self.system, days.profiles).fixed_electricity[:count] @ added_EUR
        return np.asarray(slopes / levy / allowed)
