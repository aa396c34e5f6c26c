"""The master problem: the choice of sizes, given cuts of each member's running cost.

It is the small linear program of a Benders decomposition (Benders 1962), which the module `benders`
explains. A *member* is one draw of the uncertain inputs. A *cut* is a linear lower bound on a
member's running cost as a function of the sizes. The store's cost is piecewise linear, and each of
its *segments* has a master problem of its own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.analysis.risk import Risk
from robust.lp.cuts import Cut, add_cuts
from robust.lp.program import Program, Solution
from robust.plant.blocks.units import open_parameter
from robust.problems.common.scaled_risk import risk_in_units_of
from robust.problems.sizing.model.dispatch import NotSolvedError
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.sizes import Sizes
from samplers.core.arrays import Array

# The distance from 0 to the upper bound of a size that costs nothing; a tuning choice.
_MIN_RANGE_DISTANCE = 1e-4
_MAX_WEIGHT = 1e3  # caps the weight of a size whose upper bound is nearly 0
_BOX_MARGIN = 1e-6  # widens `bounding_box` by the solver's tolerance, in MW or MWh
_SOLVER_TOLERANCE = 1e-9


def _distance_weights(prices_EUR: Sequence[Array], largest: Sizes, scale_EUR: float) -> list[float]:
    """Return the weight of one MW or MWh of each size in the distance between two designs.

    The weight is the size's mean price over the members, which makes MW and MWh comparable.
    """
    min_price_EUR = _MIN_RANGE_DISTANCE * scale_EUR / np.maximum(largest.vector, 1e-9)
    weights = np.maximum(np.mean(prices_EUR, 0), min_price_EUR) / scale_EUR
    return list(np.minimum(weights, _MAX_WEIGHT).tolist())


def _add_queries(model: Any, measure: Any, weights: list[float]) -> None:
    """Add the rows and the one objective with which the model answers all of `Master`'s queries.

    The risk measure has to reach `level`. The objective is a weighted sum of the measure, of the
    distance from `centre`, and of the sizes along `direction`. Each query weights one of them.
    """
    indices = range(len(weights))
    model.centre = open_parameter(indices)
    model.direction = open_parameter(indices)
    model.level = open_parameter()
    model.measure_weight = open_parameter()
    model.distance_weight = open_parameter()

    model.deviation = pyo.Var(indices)
    model.largest_deviation = pyo.Var()
    model.rows = pyo.ConstraintList()
    for index, weight in enumerate(weights):
        model.rows.add(model.deviation[index] >= weight * (model.size[index] - model.centre[index]))
        model.rows.add(model.deviation[index] >= weight * (model.centre[index] - model.size[index]))
        model.rows.add(model.largest_deviation >= model.deviation[index])
    model.rows.add(measure >= model.level)

    # The largest deviation plus the mean one: a distance that keeps the program linear.
    distance = model.largest_deviation + sum(model.deviation.values()) * (1 / len(indices))
    along_direction = sum(model.direction[index] * model.size[index] for index in indices)
    objective = model.measure_weight * measure - model.distance_weight * distance + along_direction
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)


class Master:
    """The master problem for one segment of the store's cost, within which all is linear.

    A member's saving is the cost of `reference`, less the investment and a variable for the running
    cost, which only the cuts bound from below. The *value* of some sizes is the risk measure of the
    savings.

    Args:
        members: The data of each member.
        references_EUR: Each member's cost of `reference`.
        risk: The measure to maximise.
        segment: The index of the segment of the store's cost.
        scale_EUR: The unit in which money is counted inside. All methods take and return EUR.
    """

    def __init__(
        self,
        members: Sequence[MemberData],
        references_EUR: Array,
        risk: Risk,
        segment: int,
        scale_EUR: float,
    ) -> None:
        self._smallest, self._largest = members[0].size_bounds(segment)
        self._scale_EUR = scale_EUR
        self._cut_counts = [0] * len(members)  # how many of each member's cuts are rows

        indices = range(len(self._smallest.vector))
        model = pyo.ConcreteModel()
        model.size = pyo.Var(indices)
        model.running = pyo.Var(range(len(members)))
        savings = []
        prices_EUR = []
        for member, member_data in enumerate(members):
            fixed_EUR, per_size_EUR = member_data.investment.linear_terms(segment)
            investment = sum(
                float(per_size_EUR[index]) / scale_EUR * model.size[index] for index in indices
            )
            constant = float(references_EUR[member] - fixed_EUR) / scale_EUR
            savings.append(constant - investment - model.running[member])
            prices_EUR.append(per_size_EUR)

        risk_in_units_of(risk, scale_EUR).add_objective(model, savings)
        measure = model.risk.objective.expr
        model.risk.objective.deactivate()
        _add_queries(model, measure, _distance_weights(prices_EUR, self._largest, scale_EUR))

        self._model = model
        self._program = Program(model, members[0].plant.study.solver)
        self._program.narrow(model.size, self._smallest.vector, self._largest.vector)

    def add_new_cuts(self, cuts: Sequence[Sequence[Cut]]) -> None:
        """Add the cuts that are new since the last call. Each member's list may only grow."""
        members = []
        new_cuts = []
        for member, member_cuts in enumerate(cuts):
            for cut in member_cuts[self._cut_counts[member] :]:
                members.append(member)
                new_cuts.append(cut.in_units_of(self._scale_EUR))
        add_cuts(
            self._program,
            cost_columns=self._program.places(self._model.running)[members],
            decision_columns=self._program.places(self._model.size),
            intercepts=[cut.intercept for cut in new_cuts],
            slopes=[cut.slopes for cut in new_cuts],
        )
        self._cut_counts = [len(member_cuts) for member_cuts in cuts]

    def _solve(
        self, *, level_EUR: float, measure_weight: float = 0, distance_weight: float = 0
    ) -> Solution:
        self._program.set(self._model.level, level_EUR / self._scale_EUR)
        self._program.set(self._model.measure_weight, measure_weight)
        self._program.set(self._model.distance_weight, distance_weight)
        return self._program.solve(
            primal_feasibility_tolerance=_SOLVER_TOLERANCE,
            dual_feasibility_tolerance=_SOLVER_TOLERANCE,
        )

    def _read_sizes(self, solution: Solution) -> Sizes:
        sizes = self._smallest.with_vector(solution[self._model.size])
        return sizes.clip(self._smallest, self._largest)

    def maximise(self) -> tuple[float, Sizes]:
        """Return an upper bound in EUR on the segment's value, and the sizes at that bound."""
        solution = self._solve(level_EUR=-np.inf, measure_weight=1)
        if not solution.is_feasible:
            raise NotSolvedError(f"the choice of sizes ended as {solution.status}")
        return solution.objective * self._scale_EUR, self._read_sizes(solution)

    def nearest_at_level(self, centre: Sizes, level_EUR: float) -> Sizes | None:
        """Return the sizes nearest to `centre` whose value by the cuts reaches `level_EUR`.

        Return None if there are none. This is the step of the level method (Lemaréchal et al.
        1995).
        """
        self._program.set(self._model.centre, centre.vector)
        solution = self._solve(level_EUR=level_EUR, distance_weight=1)
        return self._read_sizes(solution) if solution.is_feasible else None

    def _extreme_sizes(self, level_EUR: float, sign: int, bound: Sizes) -> Sizes:
        """Return how far down (`sign` -1) or up (1) each size can go, and still reach the value."""
        extremes = bound.vector.copy()
        for index, direction in enumerate(sign * np.eye(len(extremes))):
            self._program.set(self._model.direction, direction)
            solution = self._solve(level_EUR=level_EUR)
            if solution.is_feasible:
                extremes[index] = self._read_sizes(solution).vector[index] + sign * _BOX_MARGIN
        self._program.set(self._model.direction, 0)
        return bound.with_vector(extremes).clip(self._smallest, self._largest)

    def bounding_box(self, level_EUR: float) -> tuple[Sizes, Sizes]:
        """Return the smallest and the largest sizes outside which no design reaches this value."""
        smallest = self._extreme_sizes(level_EUR, -1, self._smallest)
        largest = self._extreme_sizes(level_EUR, 1, self._largest)
        return smallest, largest
