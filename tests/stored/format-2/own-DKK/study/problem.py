"""A user's own problem in euros, with results in Danish kroner: should a vendor open a stall?"""

from scipy import stats

import robust

RENT_EUR = 100.0


class Stall(robust.Problem):
    def __init__(self):
        self.inputs = {"price_EUR": stats.uniform(0.5, 2), "demand": stats.uniform(95, 10)}
        self.reference = {"rent_EUR": 0.0}

    def evaluate(self, decision, members):
        is_open = decision["rent_EUR"] > 0
        return is_open * members["price_EUR"] * members["demand"] - decision["rent_EUR"]

    def optimise(self, members, risk):
        savings_EUR = self.evaluate({"rent_EUR": RENT_EUR}, members).to_numpy()
        return {"rent_EUR": RENT_EUR if risk.value(savings_EUR) > 0 else 0.0}


PROBLEM = Stall()
KEYS = {
    "notes": ["The members are generated from assumed distributions."],
    "currency": "DKK",
    "currency_per_EUR": 7.46,
    "ensemble": {"members": 40, "test_members": 40},
    "strategies.use": ["nominal", "robust-mean", "robust-cvar", "perfect"],
    "risk": {"loss_tolerance_EUR": 5, "frontier_points": 1},
    "sensitivity": {"method": "morris", "samples": 16},
}
