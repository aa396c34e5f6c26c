"""The choice of sizes, given tangents of each member's running cost (Benders, 1962)."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, add_cuts
from robust.lp.program import Program, Solution
from robust.plant.units import open_parameter
from robust.problems.common.scaled_risk import risk_in_units_of
from robust.problems.sizing.model.dispatcher import NotSolvedError
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import ENERGY
from samplers.core.arrays import Array

_LEAST_WEIGHT = 1e-4  # of a size that costs nothing, over its whole range


def size_bounds(setting: MemberData, segment: int) -> tuple[Array, Array]:
    smallest, largest = setting.plant.smallest.copy(), setting.plant.largest.copy()
    smallest[ENERGY], largest[ENERGY] = setting.investment.store[segment][:2]
    if setting.correction and (backup := setting.plant.backup) is not None:
        smallest[backup] = np.clip(setting.correction.backup_MW, smallest[backup], largest[backup])
    return smallest, largest


def linear_investment(setting: MemberData, segment: int) -> tuple[float, Array]:
    """Within one segment of the store's cost: the fixed part, and that of each size."""
    investment = setting.investment
    piece, unit_EUR = investment.store[segment], investment.unit_EUR.copy()
    unit_EUR[ENERGY] = piece.unit_EUR
    return piece.fixed_EUR - float(investment.sunk_EUR.sum()), unit_EUR


class Master:
    """For one segment of the store's cost, within which all is linear. It maximises the risk
    measure of the savings. Inside, money is counted in `scale_EUR`."""

    def __init__(
        self,
        settings: Sequence[MemberData],
        references_EUR: Array,
        risk: Risk,
        segment: int,
        scale_EUR: float,
    ) -> None:
        self.smallest, self.largest = size_bounds(settings[0], segment)
        self._scale_EUR, sizes = scale_EUR, range(len(self.smallest))
        model = pyo.ConcreteModel()
        model.size, model.running = pyo.Var(sizes), pyo.Var(range(len(settings)))
        costs = [linear_investment(setting, segment) for setting in settings]
        savings = []
        for member, (fixed_EUR, unit_EUR) in enumerate(costs):
            built = sum(float(unit_EUR[at]) / scale_EUR * model.size[at] for at in sizes)
            left = float(references_EUR[member] - fixed_EUR) / scale_EUR
            savings.append(left - built - model.running[member])
        risk_in_units_of(risk, scale_EUR).add_objective(model, savings)
        measure = model.risk.objective.expr
        model.risk.objective.deactivate()
        # Sizes are as far apart as their costs are.
        least_EUR = _LEAST_WEIGHT * scale_EUR / np.maximum(self.largest, 1e-9)
        weights = np.maximum(np.mean([unit_EUR for _, unit_EUR in costs], 0), least_EUR) / scale_EUR
        model.centre, model.pull = open_parameter(sizes), open_parameter(sizes)
        model.level, model.of_measure, model.of_distance = (open_parameter() for _ in range(3))
        model.apart, model.farthest, model.rules = pyo.Var(sizes), pyo.Var(), pyo.ConstraintList()
        for at, weight in enumerate(np.minimum(weights, 1e3).tolist()):
            model.rules.add(model.apart[at] >= weight * (model.size[at] - model.centre[at]))
            model.rules.add(model.apart[at] >= weight * (model.centre[at] - model.size[at]))
            model.rules.add(model.farthest >= model.apart[at])
        model.rules.add(measure >= model.level)
        distance = model.farthest + sum(model.apart.values()) * (1 / len(sizes))
        pull = sum(model.pull[at] * model.size[at] for at in sizes)
        aim = model.of_measure * measure - model.of_distance * distance + pull
        model.aim = pyo.Objective(expr=aim, sense=pyo.maximize)
        self._model, self._program = model, Program(model, settings[0].plant.study.solver)
        self._program.narrow(model.size, self.smallest, self.largest)
        self._known = [0] * len(settings)

    def learn(self, cuts: Sequence[Sequence[Cut]]) -> None:
        """Each member's list of cuts, which only grows."""
        members, new_cuts = [], []
        for member, member_cuts in enumerate(cuts):
            for cut in member_cuts[self._known[member] :]:
                members.append(member)
                new_cuts.append(cut.in_units_of(self._scale_EUR))
        add_cuts(
            self._program,
            cost_columns=self._program.places(self._model.running)[members],
            decision_columns=self._program.places(self._model.size),
            intercepts=[cut.intercept for cut in new_cuts],
            slopes=[cut.slopes for cut in new_cuts],
        )
        self._known = [len(own) for own in cuts]

    def _solve(self, *, level_EUR: float, measure: float = 0, distance: float = 0) -> Solution:
        program, model = self._program, self._model
        program.set(model.level, level_EUR / self._scale_EUR)
        program.set(model.of_measure, measure)
        program.set(model.of_distance, distance)
        return program.solve(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)

    def _sizes(self, solution: Solution) -> Array:
        return np.clip(solution[self._model.size], self.smallest, self.largest)

    def best(self) -> tuple[float, Array]:
        """No sizes in the segment do better than this; and those that seem to."""
        if not (found := self._solve(level_EUR=-np.inf, measure=1)).found:
            raise NotSolvedError(f"the choice of sizes ended as {found.status}")
        return found.objective * self._scale_EUR, self._sizes(found)

    def nearest(self, centre: Array, level_EUR: float) -> Array | None:
        """The sizes that seem to reach the level with the least change (Lemaréchal et al. 1995)."""
        self._program.set(self._model.centre, centre)
        found = self._solve(level_EUR=level_EUR, distance=1)
        return self._sizes(found) if found.found else None

    def box(self, level_EUR: float) -> tuple[Array, Array]:
        """The bounds outside which no sizes reach the level."""
        ends = np.array([self.smallest, self.largest])
        for side, sign in enumerate((-1, 1)):
            for at, pull in enumerate(sign * np.eye(len(self.smallest))):
                self._program.set(self._model.pull, pull)
                if (found := self._solve(level_EUR=level_EUR)).found:
                    ends[side, at] = self._sizes(found)[at] + sign * 1e-6
        self._program.set(self._model.pull, 0)
        smallest, largest = np.clip(ends, self.smallest, self.largest)
        return smallest, largest
