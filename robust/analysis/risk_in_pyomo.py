"""The linear variables and constraints that express a risk measure in Pyomo.

`Risk.add_objective` uses them. A risk measure turns the savings of all members (draws of the
uncertain inputs) into one objective.
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from samplers.core.arrays import Array
from scenarios.core.errors import InputError


class RiskBlock:
    """The builder of `model.risk`, a block over one expression for each member's saving."""

    def __init__(self, model: Any, savings: Sequence[Any]) -> None:
        self.savings = list(savings)
        self._members = range(len(self.savings))
        self._block = pyo.Block()
        model.risk = self._block
        self._block.rules = pyo.ConstraintList()

    def mean(self) -> Any:
        """Return the expression of the mean saving."""
        return pyo.quicksum(self.savings) / len(self.savings)

    def add_cvar(self, tail: float) -> Any:
        """Return an expression whose maximum is the CVaR (Rockafellar and Uryasev 2000).

        The CVaR is the mean saving of the worst share `tail` of the members. The expression is

            edge - sum(max(edge - saving, 0)) / (number of members in the tail)

        where `edge` is a free variable. At the maximum, `edge` is the saving at which the tail
        begins, which is called the value at risk.
        """
        block = self._block
        block.edge = pyo.Var()
        block.shortfall = pyo.Var(self._members, within=pyo.NonNegativeReals)
        for member, saving in enumerate(self.savings):
            block.rules.add(block.shortfall[member] >= block.edge - saving)
        members_in_tail = max(tail * len(self.savings), 1)
        return block.edge - pyo.quicksum(block.shortfall.values()) / members_in_tail

    def add_max_regret(self, perfect_EUR: Array) -> Any:
        """Return a variable that is at least each member's regret against its best saving."""
        block = self._block
        block.regret = pyo.Var()
        for saving, best_EUR in zip(self.savings, perfect_EUR, strict=True):
            block.rules.add(block.regret >= float(best_EUR) - saving)
        return block.regret

    def limit_losses(self, allowed_losses: int, tolerance_EUR: float) -> None:
        """Add the constraint that at most `allowed_losses` members lose more than the tolerance.

        Each member has a binary variable. If it is 1, the lower limit on the member's saving is
        relaxed by a constant (a "big M"), down to the lowest saving that the bounds of the model's
        variables allow.
        """
        block = self._block
        block.loses = pyo.Var(self._members, within=pyo.Binary)
        for member, saving in enumerate(self.savings):
            worst_EUR, _ = compute_bounds_on_expr(saving)
            if worst_EUR is None:
                raise InputError(
                    "add_objective: `chance` needs a least saving. Give the variables bounds."
                )
            big_m_EUR = max(-worst_EUR - tolerance_EUR, 0)
            block.rules.add(saving >= -tolerance_EUR - big_m_EUR * block.loses[member])
        block.rules.add(pyo.quicksum(block.loses.values()) <= allowed_losses)

    def maximise(self, expression: Any) -> None:
        """Make the expression the model's objective."""
        self._block.objective = pyo.Objective(expr=expression, sense=pyo.maximize)
