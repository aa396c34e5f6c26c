"""The model that a user's function gets, and whether a schedule keeps what it has added."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from robust.problems.flexibility.finite_volumes.march import SUPPLY, Member
from robust.problems.flexibility.finite_volumes.own_code import OwnCode
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from scenarios.core.errors import InputError

_TOLERANCE = 1e-4  # in the constraint's own unit
_NOT_CHECKABLE = (pyo.Var, pyo.Objective, pyo.SOSConstraint, pyo.LogicalConstraint)


class OwnConstraints:
    """Every quantity is a named expression: of variables for a solve, of numbers for a check."""

    def __init__(
        self, model: Any, member: Member, code: OwnCode, nominal_degC: Array, timezone: str
    ) -> None:
        self._model, self._member, mesh = model, member, member.mesh
        model.knots = pyo.RangeSet(0, len(mesh.knots_s) - 1)
        model.steps = pyo.RangeSet(0, len(mesh.edges_s) - 2)
        model.nodes = pyo.Set(initialize=mesh.layout.names)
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
        self.set_to(np.zeros(len(mesh.knots_s)))
        code(model)
        if extra := [item.local_name for item in model.component_objects(_NOT_CHECKABLE)]:
            raise InputError(
                f"{code.file}: `{code.function}` adds {', '.join(extra)}. It can add Constraints, "
                "Expressions, Params and Sets, but no variable or objective."
            )
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        if not any(model.component_objects(pyo.Constraint)):
            raise InputError(
                f"{code.file}: `{code.function}` adds no constraint to its model. Write "
                "model.NAME = pyomo.environ.Constraint(...)."
            )

    def bind(
        self,
        rise_K: Sequence[Any],
        load_MW: Callable[[int], Any],
        *,
        arriving_degC: Callable[[int, int], Any],
        return_degC: Callable[[int, int], Any],
        moved_kg: Callable[[int, int], Any],
    ) -> None:
        model = self._model
        for knot in model.knots:
            model.rise_K[knot].set_value(rise_K[knot])
        for step in model.steps:
            model.load_MW[step].set_value(load_MW(step))
            for node, name in enumerate(model.nodes):
                model.arriving_degC[name, step].set_value(arriving_degC(node, step))
                model.return_degC[name, step].set_value(return_degC(node, step))
                model.flow_kg_s[name, step].set_value(moved_kg(node, step) / model.step_s)

    def set_to(self, rise_K: Array) -> None:
        run, now = self._member.under(rise_K), self._member.mesh.run_in_steps
        self.bind(
            rise_K.tolist(),
            run.load_MW.item,
            arriving_degC=run.outlet_degC[now:, SUPPLY].T.item,
            return_degC=run.mixed_degC[now:].T.item,
            moved_kg=run.moved_kg[now:].T.item,
        )

    def broken(self, among: Sequence[Any] | None = None, share: float = 0.0) -> dict[str, float]:
        """By name, the excess of those that the present values pass by this share of the limit."""
        excesses = {}
        for one in self.constraints if among is None else among:
            try:
                excess = -min(one.lslack(), one.uslack())
            except (ArithmeticError, ValueError, TypeError):  # such as the root of a negative
                excess = np.inf
            limit = max(abs(one.lb or 0), abs(one.ub or 0))
            if not excess <= _TOLERANCE + share * limit:
                excesses[one.local_name] = excess
        return excesses
