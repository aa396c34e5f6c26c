"""The Pyomo model that a user's `pyomo.constraints` function gets, and the check of a schedule.

The function is called for one member (one draw of the uncertain inputs) at a time, and adds
constraints to the model. A schedule is the rise in supply temperature at each *knot* (quarter of an
hour). The names of the model's components are public: docs/pyomo.md lists them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.problems.flexibility.finite_volumes.time_stepping import SUPPLY, MeshedMember
from robust.problems.flexibility.inputs.constraint_code import ConstraintCode
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from scenarios.core.errors import InputError

_TOLERANCE = 1e-4  # a numerical tolerance, in the constraint's own unit
# If the user added any of these, only a solver could tell whether a schedule keeps the constraints.
_NOT_CHECKABLE = (pyo.Var, pyo.Objective, pyo.SOSConstraint, pyo.LogicalConstraint)


def _require_checkable_constraints(model: Any, code: ConstraintCode) -> None:
    """Raise an `InputError` unless the function added constraints, and nothing uncheckable."""
    refused = [component.local_name for component in model.component_objects(_NOT_CHECKABLE)]
    if refused:
        raise InputError(
            f"{code.file}: `{code.function}` adds {', '.join(refused)}. It can add Constraints, "
            "Expressions, Params and Sets, but no variable or objective."
        )
    if not any(model.component_objects(pyo.Constraint)):
        raise InputError(
            f"{code.file}: `{code.function}` adds no constraint to its model. Write "
            "model.NAME = pyomo.environ.Constraint(...)."
        )


class UserConstraints:
    """The constraints that a user's function adds for one member.

    Every quantity that the function sees is a named expression, whose content can be exchanged
    later. For a solve it holds the program's variables, and for a check it holds the numbers of a
    trajectory. So the same constraints serve both.

    Args:
        model: The empty Pyomo model or block that the function is to get.
        member: The member's mesh and reference.
        code: The user's function, which is run here.
        nominal_degC: The nominal supply at each knot.
        timezone: The study's time zone, for the times that the function sees.
    """

    def __init__(
        self,
        model: Any,
        member: MeshedMember,
        code: ConstraintCode,
        nominal_degC: Array,
        timezone: str,
    ) -> None:
        self._model = model
        self._member = member
        mesh = member.mesh
        model.knots = pyo.RangeSet(0, len(mesh.knots_s) - 1)
        model.steps = pyo.RangeSet(0, len(mesh.edges_s) - 2)  # includes its upper end
        model.nodes = pyo.Set(initialize=mesh.network.names)
        model.knot_time = to_stamps(mesh.knots_s, timezone)
        model.step_time = to_stamps(mesh.edges_s[:-1], timezone)
        model.step_s = mesh.step_s
        model.rise_K = pyo.Expression(model.knots, initialize=0.0)
        model.supply_degC = pyo.Expression(
            model.knots, rule=lambda _, knot: float(nominal_degC[knot]) + model.rise_K[knot]
        )
        model.load_MW = pyo.Expression(model.steps, initialize=0.0)
        for name in ("arriving_degC", "return_degC", "flow_kg_s"):
            model.add_component(name, pyo.Expression(model.nodes, model.steps, initialize=0.0))
        self.bind_to_schedule(np.zeros(len(mesh.knots_s)))

        code(model)
        _require_checkable_constraints(model, code)
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))

    def bind(
        self,
        rise_K: Sequence[Any],
        load_MW: Callable[[int], Any],
        *,
        arriving_degC: Callable[[int, int], Any],
        return_degC: Callable[[int, int], Any],
        moved_kg: Callable[[int, int], Any],
    ) -> None:
        """Fill the named expressions with numbers or with expressions in variables.

        `rise_K` has a value for each knot. The other arguments are functions: `load_MW(step)`, and
        `(node, step)` for the rest.
        """
        model = self._model
        for knot in model.knots:
            model.rise_K[knot].set_value(rise_K[knot])
        for step in model.steps:
            model.load_MW[step].set_value(load_MW(step))
            for node, name in enumerate(model.nodes):
                model.arriving_degC[name, step].set_value(arriving_degC(node, step))
                model.return_degC[name, step].set_value(return_degC(node, step))
                model.flow_kg_s[name, step].set_value(moved_kg(node, step) / model.step_s)

    def bind_to_schedule(self, rise_K: Array) -> None:
        """Simulate a schedule, and fill the named expressions with its numbers."""
        trajectory = self._member.trajectory(rise_K)
        paid = self._member.mesh.paid_steps  # leaves out the steps before the day
        # `bind` wants functions. An array's `item` method is one: `array.item(i, j)` returns
        # `array[i, j]` as a float. `.T` turns [step, node] into [node, step].
        self.bind(
            rise_K.tolist(),
            trajectory.load_MW.item,
            arriving_degC=trajectory.outlet_degC[paid, SUPPLY].T.item,
            return_degC=trajectory.mixed_degC[paid].T.item,
            moved_kg=trajectory.moved_kg[paid].T.item,
        )

    def violations(
        self, among: Sequence[Any] | None = None, allowed_share: float = 0.0
    ) -> dict[str, float]:
        """Return the name of each broken constraint, with the amount by which it is exceeded.

        The values are those that were last bound, such as by `bind_to_schedule`.

        Args:
            among: The constraints to check, if not all of them.
            allowed_share: The share of its limit by which a constraint may be exceeded.
        """
        constraints = self.constraints if among is None else among
        excesses = {}
        for constraint in constraints:
            try:
                excess = -min(constraint.lslack(), constraint.uslack())
            except (ArithmeticError, ValueError, TypeError):  # such as the root of a negative
                excess = np.inf
            limit = max(abs(constraint.lb or 0), abs(constraint.ub or 0))
            is_kept = excess <= _TOLERANCE + allowed_share * limit  # False for a NaN
            if not is_kept:
                excesses[constraint.local_name] = excess
        return excesses
