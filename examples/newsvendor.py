"""A problem that has nothing to do with heat: how many papers should a vendor order?"""

import numpy as np
import pyomo.environ as pyo
from scipy import stats

import robust

COST_EUR = 1.0
LARGEST_ORDER = 400


class Newsvendor(robust.Problem):
    """A vendor orders papers before the day's demand and price are known."""

    def __init__(self):
        self.inputs = {"demand": stats.norm(200, 40), "price_EUR": stats.uniform(3, 2)}
        self.reference = {"order": 0.0}

    def evaluate(self, decision, members):
        """Return each member's profit from an order."""
        sold = np.minimum(decision["order"], members["demand"].clip(lower=0))
        return members["price_EUR"] * sold - COST_EUR * decision["order"]

    def optimise(self, members, risk):
        """Return the order that is best for all members by the risk measure."""
        model = pyo.ConcreteModel()
        model.order = pyo.Var(bounds=(0, LARGEST_ORDER))
        model.sold = pyo.Var(members.index, bounds=lambda _, m: (0, max(members["demand"][m], 0)))
        model.stock = pyo.Constraint(members.index, rule=lambda _, m: model.sold[m] <= model.order)
        prices = members["price_EUR"].items()
        risk.add_objective(model, [p * model.sold[m] - COST_EUR * model.order for m, p in prices])
        pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
        return {"order": model.order.value}


if __name__ == "__main__":
    settings = {"ensemble.members": 200, "sensitivity.samples": 512}
    results = robust.run(Newsvendor(), out="newsvendor", overrides=settings)
    print(results.strategies[["strategy", "order"]])
    print(f"The critical fractile: {stats.norm(200, 40).ppf(1 - COST_EUR / 4):.1f}")
    print(results.sensitivity[["input", "first_order", "total"]])
