"""One schedule for any number of members, as one non-linear program.

This is the *extensive form* of a stochastic program: each member has its own states and balances,
all of them share the schedule, and the objective is a risk measure of their savings. A *member* is
one draw of the uncertain inputs. The schedule is the rise in supply temperature at each *knot*
(quarter of an hour). Labels such as A9 number the equations of Vandermeulen et al. (2020).
"""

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
from robust.problems.flexibility.finite_volumes.mesh import Mesh
from robust.problems.flexibility.finite_volumes.time_stepping import MeshedMember
from robust.problems.flexibility.finite_volumes.user_constraints import UserConstraints
from robust.problems.flexibility.search.limits import Limits
from samplers.core.arrays import Array
from samplers.core.series import step_means_matrix
from samplers.core.units import HOUR_S

# Options of the interior-point solver, under Ipopt's names. The values are tuning choices.
_OPTIONS = {
    "tol": 1e-6,
    "constr_viol_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-6,
    "mu_init": 1e-3,  # a low first barrier keeps the solver near the start, which is feasible
    "max_iter": 500,
}
_MIN_MEMBERS_IN_TAIL = 1e-3  # avoids a division by 0 in `_add_cvar`
# With a tail of exactly 1, every edge above the best saving would be optimal in `_add_cvar`.
_MAX_TAIL = 1 - 1e-6


class Solution(NamedTuple):
    """The rise at each knot of a local optimum, or None and a message that says why not."""

    rise_K: Array | None
    message: str = ""


def _solver(ipopt: str | None) -> Any:
    if ipopt:
        return pyo.SolverFactory("ipopt", executable=ipopt)
    import pyomo_pounce  # noqa: F401  (registers the solver)

    return pyo.SolverFactory("pounce")


def _supply_expressions(mesh: Mesh, rise_K: list[Any]) -> list[Any]:
    """Return the supply in °C for each step of the day and after it, in terms of `rise_K`."""
    knot_weights = step_means_matrix(mesh.knots_s, mesh.edges_s).toarray()
    nominal_degC = mesh.nominal_degC[mesh.paid_steps].tolist()
    supply_degC = []
    for step, weights in enumerate(knot_weights):
        knots = np.flatnonzero(weights).tolist()
        mean_rise_K = sum(weights.item(knot) * rise_K[knot] for knot in knots)
        supply_degC.append(nominal_degC[step] + mean_rise_K)
    return supply_degC


class Program:
    """The Pyomo `model` of some members, with an expression for each one's saving.

    Args:
        members: The members that share the schedule.
        limits: The limits of the schedule.
        start_K: The schedule whose trajectories give all variables their first values.
        add_user_constraints: A function that adds a user's constraints for a member to a block.
    """

    def __init__(
        self,
        members: Sequence[MeshedMember],
        limits: Limits,
        start_K: Array,
        add_user_constraints: Callable[[Any, MeshedMember], UserConstraints] | None = None,
    ) -> None:
        model = pyo.ConcreteModel()
        self.model = model
        self.savings_EUR = []
        self._members = members
        self._unkeepable: list[str] = []  # the user's constraints that no schedule can keep
        self._schedule_constraints: set[str] = set()  # see `_deactivate_redundant`

        self._add_schedule(limits, start_K)
        model.physics = pyo.Block(range(len(members)))
        model.own = pyo.Block(range(len(members)))  # for the user's own constraints
        rise_K = list(model.rise_K.values())
        for position, member in enumerate(members):
            supply_degC = _supply_expressions(member.mesh, rise_K)
            start = member.trajectory(start_K)
            equations = Equations(model.physics[position], member, start, supply_degC)
            self.savings_EUR.append(member.reference.cost_EUR - equations.cost_EUR)
            if add_user_constraints:
                user_constraints = add_user_constraints(model.own[position], member)
                user_constraints.bind(
                    rise_K,
                    equations.load_MW,
                    arriving_degC=equations.arriving_degC,
                    return_degC=equations.return_degC,
                    moved_kg=equations.moved_kg,
                )
                self._deactivate_redundant(user_constraints)

    def _add_schedule(self, limits: Limits, start_K: Array) -> None:
        """Add a variable for the rise at each knot, with its range and its ramp limits."""
        model = self.model
        model.rise_K = pyo.Var(
            range(len(start_K)),
            initialize=dict(enumerate(np.clip(start_K, 0, limits.top_K).tolist())),
            bounds=lambda _, knot: (0, float(limits.top_K[knot])),  # A9
        )
        model.rise_K[0].fix(0)
        for knot in np.flatnonzero(limits.top_K <= 0).tolist():
            model.rise_K[knot].fix(0)
        model.ramps = pyo.ConstraintList()
        for knot, (down_K, up_K) in enumerate(zip(limits.down_K, limits.up_K, strict=True)):
            change_K = model.rise_K[knot + 1] - model.rise_K[knot]
            if not change_K.is_fixed():
                model.ramps.add((-float(down_K), change_K, float(up_K)))  # A8

    def _deactivate_redundant(self, user_constraints: UserConstraints) -> None:
        """Switch off the constraints that would make the Jacobian singular.

        There are two kinds. One has no free variable. The other involves only the schedule, and
        repeats a constraint that was already added, which is recognised by its text.
        """
        for constraint in user_constraints.constraints:
            variables = list(identify_variables(constraint.body, include_fixed=False))
            if not variables:
                self._unkeepable += user_constraints.violations([constraint])
                constraint.deactivate()
            elif all(variable.parent_component() is self.model.rise_K for variable in variables):
                text = str(replace_expressions(constraint.expr, {}, remove_named_expressions=True))
                if text in self._schedule_constraints:
                    constraint.deactivate()
                self._schedule_constraints.add(text)

    def _add_minimum(self, values: list[Any]) -> Any:
        """Return a variable that, when it is maximised, is the least of these expressions."""
        model = self.model
        model.tail = pyo.ConstraintList()
        model.edge = pyo.Var(initialize=min(map(pyo.value, values)))
        for value in values:
            model.tail.add(model.edge <= value)
        return model.edge

    def _add_cvar(self, savings: list[Any], tail: float) -> Any:
        """Return an expression that, when it is maximised, is the mean of the worst savings.

        This is the conditional value at risk (CVaR) of the share `tail` of the members. In the form
        of Rockafellar and Uryasev, it is edge - sum(max(edge - saving, 0)) / members in the tail.
        At the optimum, the variable `edge` is the saving at which the tail ends.
        """
        model = self.model
        count = len(savings)
        model.tail = pyo.ConstraintList()
        model.edge = pyo.Var(initialize=min(map(pyo.value, savings)))
        model.shortfall = pyo.Var(range(count), bounds=(0, None), initialize=0)
        for shortfall, saving in zip(model.shortfall.values(), savings, strict=True):
            model.tail.add(shortfall >= model.edge - saving)
        members_in_tail = min(max(tail, _MIN_MEMBERS_IN_TAIL / count), _MAX_TAIL) * count
        return model.edge - sum(model.shortfall.values()) / members_in_tail

    def _add_measure(self, risk: Risk, unit_EUR: float) -> Any:
        """Return the risk measure of the savings, in multiples of `unit_EUR`."""
        savings = [saving_EUR / unit_EUR for saving_EUR in self.savings_EUR]
        mean = sum(savings) / len(savings)
        if risk.measure == "mean" or len(savings) == 1:
            return mean
        if risk.measure == "regret":
            assert risk.perfect_EUR is not None
            perfect = (risk.perfect_EUR / unit_EUR).tolist()
            negative_regrets = [
                saving - best for saving, best in zip(savings, perfect, strict=True)
            ]
            return self._add_minimum(negative_regrets)
        if risk.measure == "cvar":
            cvar = self._add_cvar(savings, risk.tail)
            return (1 - risk.tail_weight) * mean + risk.tail_weight * cvar
        raise ValueError(f"the program has no form for the measure {risk.measure}")

    def _typical_step_cost_EUR(self) -> float:
        """Return about what a step costs, which is the objective's unit."""
        mesh = self._members[0].mesh
        load_MW = np.abs(self._members[0].reference.load_MW)
        _, EUR_per_h = mesh.prices.dispatch(load_MW, mesh.nominal_degC[mesh.paid_steps])
        return float(np.abs(EUR_per_h).mean() * mesh.step_s / HOUR_S) or 1.0  # never a unit of 0

    def solve(self, risk: Risk, ipopt: str | None) -> Solution:
        """Maximise a risk measure of the savings, and return the schedule or the reason for none.

        `ipopt` is the path of an Ipopt executable. If it is None, pyomo-pounce is the solver.
        """
        if self._unkeepable:
            return Solution(None, f"no schedule can change {self._unkeepable[0]}, which is broken")
        model = self.model
        measure = self._add_measure(risk, self._typical_step_cost_EUR())
        model.objective = pyo.Objective(expr=-measure)
        try:
            with LoggingIntercept(module="pyomo"):
                result = _solver(ipopt).solve(model, options=_OPTIONS, load_solutions=False)
        except (ApplicationError, OSError) as error:
            return Solution(None, str(error))
        if not pyo.check_optimal_termination(result):
            # Pyomo escapes the colons in a solver's message.
            return Solution(None, str(result.solver.message).replace("\\x3a", ":"))
        model.solutions.load_from(result)
        return Solution(np.array([rise_K.value for rise_K in model.rise_K.values()]))
