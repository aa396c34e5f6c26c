"""Sensitivity of a model of your own: a wall's annual heating cost, from assumed inputs."""

import chaospy
import pandas as pd
import scipy.stats

import robust

EFFICIENCY = {"old": 0.75, "condensing": 0.95}


def cost_EUR(samples: pd.DataFrame) -> pd.Series:
    """Return the yearly heating bill of a house with 150 m² of envelope, for each sample."""
    heat_kWh = samples["u_W_per_m2_K"] * 150 * samples["degree_days"] * 24 / 1000
    return heat_kWh / samples["boiler"].map(EFFICIENCY) * samples["price_EUR_per_kWh"]


inputs = {
    "u_W_per_m2_K": chaospy.Uniform(0.6, 1.8),
    "boiler": {"old": 0.3, "condensing": 0.7},
    "degree_days": scipy.stats.norm(2400, 200),
    "price_EUR_per_kWh": chaospy.Triangle(0.08, 0.11, 0.18),
}

# Sobol indices, with as many samples as intervals of 0.02 take.
indices = robust.sensitivity(cost_EUR, inputs, width=0.02, seed=0)
print(indices.round(3), indices.attrs, sep="\n")

# The same from 64 runs, since the model is smooth.
print(robust.sensitivity(cost_EUR, inputs, method="pce", samples=64)[["total", "fit_error"]])

# If cold years are dear ones too, the two share their effect.
correlation = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.6], [0, 0, 0.6, 1]]
print(robust.sensitivity(cost_EUR, inputs, method="shapley", correlation=correlation)["shapley"])

# From runs that you already have: what matters, and when does the cost pass 1,500 EUR?
runs = pd.DataFrame(
    {
        "u_W_per_m2_K": inputs["u_W_per_m2_K"].sample(600, seed=1),
        "boiler": ["old", "condensing", "condensing"] * 200,
        "degree_days": inputs["degree_days"].rvs(600, random_state=2),
        "price_EUR_per_kWh": inputs["price_EUR_per_kWh"].sample(600, seed=3),
    }
)
print(robust.sensitivity(cost_EUR(runs), runs, method="delta")["delta"])
print(robust.discover(cost_EUR(runs) > 1500, runs)[["rule", "coverage", "density"]].to_string())
