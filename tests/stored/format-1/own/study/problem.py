"""A user's own problem: how many papers should a vendor order?"""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import robust

COST_EUR = 1.0
MOST = 400


class Newsvendor(robust.Problem):
    def __init__(self):
        self.inputs = {"demand": stats.uniform(20, 300), "price_EUR": stats.uniform(1.2, 2)}
        self.reference = {"order": 0.0}

    def evaluate(self, decision, members):
        sold = np.minimum(decision["order"], members["demand"].clip(lower=0))
        return members["price_EUR"] * sold - COST_EUR * decision["order"]

    def optimise(self, members, risk):
        model = pyo.ConcreteModel()
        model.order = pyo.Var(bounds=(0, MOST))
        model.sold = pyo.Var(members.index, bounds=lambda _, m: (0, max(members["demand"][m], 0)))
        model.stock = pyo.Constraint(members.index, rule=lambda _, m: model.sold[m] <= model.order)
        prices = members["price_EUR"].items()
        risk.add_objective(model, [p * model.sold[m] - COST_EUR * model.order for m, p in prices])
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
        return {"order": model.order.value}


PROBLEM = Newsvendor()
KEYS = {
    "notes": ["The members are generated from assumed distributions."],
    "seed": 9,
    "ensemble": {"members": 40, "test_members": 40},
    "strategies.use": [
        "nominal",
        "percentiles",
        "robust-mean",
        "robust-cvar",
        "robust-regret",
        "robust-chance",
        "perfect",
    ],
    "sensitivity": {"samples": 64, "second_order": True},
}
