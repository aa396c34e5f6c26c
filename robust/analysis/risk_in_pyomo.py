"""The risk measures as the objective of a Pyomo model. A linear model stays linear."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scenarios.core.errors import InputError

if TYPE_CHECKING:
    from robust.analysis.risk import Risk


def add_objective(risk: "Risk", model: Any, savings: Sequence[Any]) -> None:
    import pyomo.environ as pyo
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    from robust.analysis.risk import allowed_losses, required_perfect_EUR

    model.risk = block = pyo.Block()
    members, rules = range(len(savings)), pyo.ConstraintList()
    block.rules = rules
    value = pyo.quicksum(savings) / len(savings)
    if risk.measure == "cvar":  # Rockafellar and Uryasev (2000)
        block.edge, block.shortfall = pyo.Var(), pyo.Var(members, within=pyo.NonNegativeReals)
        for member, saving in enumerate(savings):
            rules.add(block.shortfall[member] >= block.edge - saving)
        in_tail = max(risk.tail * len(savings), 1)
        tail = block.edge - pyo.quicksum(block.shortfall.values()) / in_tail
        value = (1 - risk.tail_weight) * value + risk.tail_weight * tail
    elif risk.measure == "regret":
        block.regret = pyo.Var()
        for saving, best_EUR in zip(savings, required_perfect_EUR(risk), strict=True):
            rules.add(block.regret >= float(best_EUR) - saving)
        value = -block.regret
    elif risk.measure == "chance":
        block.loses = pyo.Var(members, within=pyo.Binary)
        for member, saving in enumerate(savings):
            if (worst_EUR := compute_bounds_on_expr(saving)[0]) is None:
                raise InputError(
                    "add_objective: `chance` needs a least saving. Give the variables bounds."
                )
            beyond_EUR = max(-worst_EUR - risk.loss_tolerance_EUR, 0)
            rules.add(saving >= -risk.loss_tolerance_EUR - beyond_EUR * block.loses[member])
        rules.add(pyo.quicksum(block.loses.values()) <= allowed_losses(risk, len(savings)))
    block.objective = pyo.Objective(expr=value, sense=pyo.maximize)
