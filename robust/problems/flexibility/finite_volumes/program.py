"""One schedule for any number of members, as one non-linear program: the extensive form."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr import identify_variables
from pyomo.core.expr.visitor import replace_expressions

from robust.analysis.risk import Risk
from robust.problems.flexibility.finite_volumes.equations import Equations
from robust.problems.flexibility.finite_volumes.march import Member
from robust.problems.flexibility.finite_volumes.own_constraints import OwnConstraints
from robust.problems.flexibility.search.limits import Limits
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import HOUR_S

# The start is feasible, so the barrier begins low and leaves it where it is.
_OPTIONS = {"tol": 1e-6, "constr_viol_tol": 1e-6, "acceptable_constr_viol_tol": 1e-6}
_OPTIONS |= {"mu_init": 1e-3, "max_iter": 500}


class Solution(NamedTuple):
    """`rise_K` is None unless the solver has found a local optimum; `message` then says why."""

    rise_K: Array | None
    message: str = ""


def _solver(ipopt: str | None) -> Any:
    if ipopt:
        return pyo.SolverFactory("ipopt", executable=ipopt)
    import pyomo_pounce  # noqa: F401  (registers the solver)

    return pyo.SolverFactory("pounce")


class Program:
    def __init__(
        self,
        members: Sequence[Member],
        limits: Limits,
        start_K: Array,
        constrain: Callable[[Any, Member], OwnConstraints] | None = None,
    ) -> None:
        self.model = model = pyo.ConcreteModel()
        self._members, self._limits, self._contradicted = members, limits, list[str]()
        self._schedule(start_K)
        model.physics, model.own = pyo.Block(range(len(members))), pyo.Block(range(len(members)))
        self.savings_EUR, self._of_schedule = [], set[str]()
        for number, member in enumerate(members):
            mesh, rise_K = member.mesh, list(model.rise_K.values())
            means = step_means_matrix(mesh.knots_s, mesh.edges_s).toarray()
            supply_degC = [
                nominal_degC + sum(row.item(knot) * rise_K[knot] for knot in np.flatnonzero(row))
                for nominal_degC, row in zip(
                    mesh.nominal_degC[mesh.run_in_steps :].tolist(), means, strict=True
                )
            ]
            made = Equations(model.physics[number], member, member.under(start_K), supply_degC)
            self.savings_EUR.append(member.reference.cost_EUR - made.cost_EUR)
            if constrain:
                own = constrain(model.own[number], member)
                own.bind(
                    rise_K,
                    made.load_MW,
                    arriving_degC=made.arriving_degC,
                    return_degC=made.return_degC,
                    moved_kg=made.moved_kg,
                )
                self._drop_idle(own)

    def _schedule(self, start_K: Array) -> None:
        model, limits = self.model, self._limits
        model.rise_K = pyo.Var(
            range(len(start_K)),
            initialize=dict(enumerate(np.clip(start_K, 0, limits.top_K).tolist())),
            bounds=lambda _, knot: (0, float(limits.top_K[knot])),  # A9
        )
        for knot in (0, *np.flatnonzero(limits.top_K <= 0).tolist()):
            model.rise_K[knot].fix(0)
        model.ramps = pyo.ConstraintList()
        for knot, (down_K, up_K) in enumerate(zip(limits.down_K, limits.up_K, strict=True)):
            change_K = model.rise_K[knot + 1] - model.rise_K[knot]
            if not change_K.is_fixed():
                model.ramps.add((-float(down_K), change_K, float(up_K)))  # A8

    def _drop_idle(self, own: OwnConstraints) -> None:
        """Constraints without a variable, or that an earlier member has put on the schedule too,
        would make the Jacobian singular."""
        for one in own.constraints:
            variables = list(identify_variables(one.body, include_fixed=False))
            if not variables:
                self._contradicted += own.broken([one])
                one.deactivate()
            elif all(item.parent_component() is self.model.rise_K for item in variables):
                text = str(replace_expressions(one.expr, {}, remove_named_expressions=True))
                if text in self._of_schedule:
                    one.deactivate()
                self._of_schedule.add(text)

    def _measure(self, risk: Risk, unit_EUR: float) -> Any:
        """The tail's mean is in the form of Rockafellar and Uryasev."""
        model, count = self.model, len(self._members)
        savings = [saving_EUR / unit_EUR for saving_EUR in self.savings_EUR]
        mean = sum(savings) / count
        if risk.measure == "mean" or count == 1:
            return mean
        model.tail = pyo.ConstraintList()
        if risk.measure == "regret":
            assert risk.perfect_EUR is not None
            best = (risk.perfect_EUR / unit_EUR).tolist()
            gaps = [saving - own for saving, own in zip(savings, best, strict=True)]
            model.edge = pyo.Var(initialize=min(map(pyo.value, gaps)))
            for gap in gaps:
                model.tail.add(model.edge <= gap)
            return model.edge
        if risk.measure != "cvar":
            raise ValueError(f"the program has no form for the measure {risk.measure}")
        model.edge = pyo.Var(initialize=min(map(pyo.value, savings)))
        model.below = pyo.Var(range(count), bounds=(0, None), initialize=0)
        for below, saving in zip(model.below.values(), savings, strict=True):
            model.tail.add(below >= model.edge - saving)
        # Kept off 1, where any edge above the best member would do.
        in_tail = min(max(risk.tail, 1e-3 / count), 1 - 1e-6) * count
        tail = model.edge - sum(model.below.values()) / in_tail
        return (1 - risk.tail_weight) * mean + risk.tail_weight * tail

    def _step_EUR(self) -> float:
        """What a step costs, about. It is the objective's unit."""
        mesh, load_MW = self._members[0].mesh, np.abs(self._members[0].reference.load_MW)
        _, EUR_per_h = mesh.prices.dispatch(load_MW, mesh.nominal_degC[mesh.run_in_steps :])
        return float(np.abs(EUR_per_h).mean() * mesh.step_s / HOUR_S) or 1.0

    def solve(self, risk: Risk, ipopt: str | None) -> Solution:
        if self._contradicted:
            return Solution(
                None, f"no schedule can change {self._contradicted[0]}, which is broken"
            )
        model = self.model
        model.objective = pyo.Objective(expr=-self._measure(risk, self._step_EUR()))
        try:
            with LoggingIntercept(module="pyomo"):
                result = _solver(ipopt).solve(model, options=_OPTIONS, load_solutions=False)
        except (ApplicationError, OSError) as error:
            return Solution(None, str(error))
        if not pyo.check_optimal_termination(result):
            return Solution(None, str(result.solver.message).replace("\\x3a", ":"))
        model.solutions.load_from(result)
        return Solution(np.array([one.value for one in model.rise_K.values()]))
