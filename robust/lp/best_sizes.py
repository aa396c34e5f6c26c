"""The sizes that are best by a fixed number of cuts, whose numbers change from solve to solve.

A *cut* is a plane below the running cost of one member (a draw of the uncertain inputs) in one
period, as a function of the sizes; see `cuts`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.lp.program import Program
from samplers.core.arrays import Array


class BestSizes:
    """A linear program that maximises a measure of the members' savings over the sizes.

    Args:
        shape: The numbers of members, of periods, of cuts for each of these, and of sizes.
        savings: A linear function from arrays of the running costs by member, and of the sizes, to
            the savings by member. It is called with Pyomo's expressions.
        add_objective: A function that makes a model maximise the measure of those savings.
        largest: The upper limit on each size. The lower limit is 0.
        solver: The solver's name.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        savings: Callable[[Any, Any], Any],
        add_objective: Callable[[Any, list[Any]], None],
        largest: Array,
        solver: str,
    ) -> None:
        members, periods, cuts, sizes = map(range, shape)
        self._largest = largest
        self._model = model = pyo.ConcreteModel()
        model.size = pyo.Var(sizes, bounds=lambda _, at: (0, float(largest[at])))
        model.running = pyo.Var(members, periods)
        model.intercept = pyo.Param(members, periods, cuts, mutable=True, initialize=0.0)
        model.slope = pyo.Param(members, periods, cuts, sizes, mutable=True, initialize=0.0)

        def above_cut(_: Any, member: int, period: int, cut: int) -> Any:
            rise = sum(model.slope[member, period, cut, at] * model.size[at] for at in sizes)
            return model.running[member, period] - rise >= model.intercept[member, period, cut]

        model.cuts = pyo.Constraint(members, periods, cuts, rule=above_cut)
        running = [sum(model.running[member, period] for period in periods) for member in members]
        all_sizes = np.array(list(model.size.values()), object)
        add_objective(model, list(savings(np.array(running, object), all_sizes)))
        self._program = Program(model, solver)

    def best(self, intercepts: Array, slopes: Array) -> Array:
        """Return the best sizes. An intercept of minus infinity marks a slot without a cut."""
        highest = intercepts.argmax(axis=2)[..., None]
        slots = np.where(np.isfinite(intercepts), np.arange(intercepts.shape[2]), highest)
        self._program.set(self._model.intercept, np.take_along_axis(intercepts, slots, axis=2))
        self._program.set(self._model.slope, np.take_along_axis(slopes, slots[..., None], axis=2))
        return np.asarray(np.clip(self._program.solve()[self._model.size], 0, self._largest))
