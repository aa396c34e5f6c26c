"""Sobol indices of a model of your own: a wall's annual heating cost, from assumed inputs."""

import chaospy
import pandas as pd
import scipy.stats

import robust


def cost_EUR(samples: pd.DataFrame) -> pd.Series:
    heat_kWh = samples["u_W_per_m2_K"] * 150 * samples["degree_days"] * 24 / 1000
    return heat_kWh * samples["price_EUR_per_kWh"]


inputs = {
    "u_W_per_m2_K": chaospy.Uniform(0.6, 1.8),
    "degree_days": scipy.stats.norm(2400, 200),
    "price_EUR_per_kWh": chaospy.Triangle(0.08, 0.11, 0.18),
}
print(robust.sensitivity(cost_EUR, inputs, samples=4096, seed=0).round(3))
