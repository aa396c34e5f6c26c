"""A small generated dispatch study, whose prices change to quarter hours on 1 October."""

import numpy as np
import pandas as pd

import robust
from robust.runs.loading import load

ZONE = "Europe/Copenhagen"
STUDY = """
problem = "dispatch"
timezone = "Europe/Copenhagen"

[series]
demand = { file = "load.csv" }
prices = { file = "prices.csv" }
weather = { file = "weather.csv" }

[days]
day = 2025-10-14

[fuels]
gas = { price_EUR_per_MWh = 63, co2_kg_per_MWh = 200 }
straw = { price_EUR_per_MWh = 36, co2_kg_per_MWh = 0 }

[assets]
pump = { type = "heat-pump", capacity_MW = 9, cop = 2.5 }
straw = { type = "boiler", fuel = "straw", capacity_MW = 4, efficiency = 0.9 }
gas = { type = "boiler", fuel = "gas", capacity_MW = 20, efficiency = 0.9 }
tank = { type = "store", capacity_MWh = 30, rate_MW = 8, loss_per_h = 0.001, level_MWh = 12 }

[ensemble]
members = 16
test_members = 16
"""
METERS = {"uncertainty.meters": {"error_days": 14}}
STRAW_RULES = {
    "assets.straw.min_MW": 2,
    "assets.straw.min_on_h": 7,
    "assets.straw.min_off_h": 5,
    "assets.straw.start_EUR": 40,
}


def series(first="2025-09-01", last="2025-11-03"):
    rng = np.random.default_rng(0)
    hours = pd.date_range(first, last, freq="h", tz="UTC", name="time")
    angle = 2 * np.pi * hours.hour.to_numpy() / 24

    def drift(sd):
        return pd.Series(rng.normal(0, 5 * sd, len(hours))).ewm(span=24).mean().to_numpy()

    outdoor_degC = 7 - 3 * np.cos(angle) + drift(2)
    load_MW = (3 + 0.45 * (17 - outdoor_degC)) * (1 + 0.15 * np.sin(angle) + drift(0.08))
    hourly = pd.Series(95 - 75 * np.cos(2 * angle) + drift(35), hours)
    quarters = hourly.resample("15min").ffill()["2025-09-30 22:00":]
    quarters += rng.normal(0, 8, len(quarters))
    prices = pd.concat([hourly[:"2025-09-30 21:00"], quarters])
    return {
        "load.csv": pd.DataFrame({"load_MW": load_MW}, hours).round(3),
        "prices.csv": prices.to_frame("price_EUR_per_MWh").round(2),
        "weather.csv": pd.DataFrame({"outdoor_degC": outdoor_degC}, hours).round(2),
    }


def write_study(folder, tables=None):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in (tables or series()).items():
        table.to_csv(folder / name)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def run(study, overrides=None, **options):
    return robust.run(study, overrides=overrides, progress=False, **{"jobs": 1} | options)


def problem_of(study, overrides=None):
    loaded = load(study, overrides)
    return loaded.package.build(loaded.inputs)


def outcome(results, strategy, name):
    rows = results.evaluations
    return rows.loc[rows["strategy"] == strategy, name].to_numpy()


def step_means(column, first, last, step="h"):
    """Return a generated column's means between two local midnights, without the product."""
    start, end = pd.DatetimeIndex([first, last], tz=ZONE)
    quarters = column.resample("15min").ffill()
    return quarters[(quarters.index >= start) & (quarters.index < end)].resample(step).mean()
