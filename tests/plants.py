"""A generated sizing study of two weeks, in which the weather turns from cold to mild."""

import numpy as np
import pandas as pd

import robust
from robust.problems.sizing.problem import build
from robust.runs.loading import load

STUDY = """
problem = "sizing"

[series]
demand = { file = "series.csv", column = "heat_MW" }
prices = { file = "series.csv" }
weather = { file = "series.csv" }

[grids.grid]
co2_kg_per_MWh = { file = "series.csv" }
renewable_share = { file = "series.csv" }
"""
SHORT_YEAR = "ignore:The .* days from .* are taken to repeat:UserWarning"
# The minimum load and the minimum on-time in hours of each default unit.
RULES = {"biomass": (0.4, 10), "heat-pump": (0.1, 1), "gas": (0, 1)}


def series(days=14):
    """Return the study's hourly demand, prices, weather and grid figures, as one table."""
    hours = np.arange(24 * days)
    rng = np.random.default_rng(0)
    outdoor = 6 - 8 * np.cos(2 * np.pi * hours / len(hours)) - 2 * np.cos(2 * np.pi * hours / 24)
    morning = 1 + 0.5 * np.exp(-((hours % 24 - 7) ** 2) / 6)
    daily_price_EUR = 45 - 20 * np.cos(2 * np.pi * hours / 24)
    columns = {
        "heat_MW": 0.6 + 0.45 * np.maximum(15 - outdoor, 0) * morning,
        "price_EUR_per_MWh": daily_price_EUR + rng.normal(0, 8, len(hours)),
        "outdoor_degC": outdoor,
        "co2_kg_per_MWh": rng.uniform(100, 400, len(hours)),
        "renewable_share": rng.uniform(0.1, 0.3, len(hours)),
    }
    time = pd.date_range("2021-03-01", periods=len(hours), freq="h", name="time")
    return pd.DataFrame(columns, time).round(4)


def grid_of(table, step_h=2):
    """Return the grid's means over each step, as `plant_checker.papers_figures` takes them."""
    means = table.resample(f"{step_h}h").mean()
    names = {"price": "price_EUR_per_MWh", "co2": "co2_kg_per_MWh", "renewable": "renewable_share"}
    return {name: means[column].to_numpy() for name, column in names.items()}


def write_plant(folder, days=14):
    """Write the study and its series into a folder, and return the study's path."""
    series(days).to_csv(folder / "series.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def units(**changes):
    """Return the keys of the default units, with changes such as `heat_pump={...}`."""
    return {name: {"type": name, **changes.get(name.replace("-", "_"), {})} for name in RULES}


def case_of(study, overrides):
    """Return the first case of a study, without running it."""
    return build(load(study, overrides).inputs).cases[0]


def run(study, overrides, **options):
    """Run a study quietly, by default in this process, and return its results."""
    return robust.run(study, overrides=overrides, progress=False, **{"jobs": 1} | options)
