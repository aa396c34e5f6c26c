"""A small district with loads of its own, whose every number the tests know."""

import numpy as np
import pandas as pd

from robust.problems.shifting.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member

NAMES = list("ABCDE")
STUDY = """
problem = "shifting"
days.cold = { date = 2021-01-01, weight = 180 }
days.warm = { date = 2021-01-02, weight = 185, space_heating = false }
network = { pipes = "pipes.csv", nodes = "nodes.csv", supply_degC = 75, return_degC = 45 }
substations.model = "constant"
shifting = { max_min = 30, step_min = 15 }
storage = { investment_EUR_per_kWh = 90, loss_per_day = 0.05 }
grid = { fee_EUR_per_MWh = 40, efficiency = 0.97 }

[series]
demand = { file = "demand.csv", unit = "kW" }
hot_water = { file = "other.csv", column = "hot_water_kW", per = "network" }
cooling = { file = "other.csv", column = "cooling_kW" }
electricity = { file = "other.csv", column = "electricity_kW" }
prices = { file = "other.csv", column = "price_EUR_per_MWh" }
weather = { file = "weather.csv" }

[plant]
gas_price_EUR_per_MWh = 45
chp = { fuel_MW = 0.3, electrical_efficiency = 0.36, thermal_efficiency = 0.47 }
boiler = { fuel_MW = 1.2, efficiency = 0.6 }
heat_pump = { heating_electric_MW = 0.06, cooling_electric_MW = 0.02, cooling_cop = 3.5 }
chiller = { heat_MW = 0.1 }
pv = { peak_MW = 0.1 }
"""


def write_district(folder, seed=0, *, without=(), days=2):
    """Write a study and return its path. Lines that begin as one of `without` are left out."""
    rng, folder = np.random.default_rng(seed), folder / f"district-{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    time = pd.date_range("2021-01-01", periods=days * 288, freq="5min", name="time")
    hour = (np.arange(len(time)) / 12) % 24
    since_h = hour[:, None] - rng.choice([6, 6, 6.25], 5)
    shape = (since_h >= 0) * (hour[:, None] < 22) * (1 + 1.5 * np.exp(-np.abs(since_h) / 0.3))
    pd.DataFrame(shape * rng.uniform(30, 70, 5), time, NAMES).to_csv(folder / "demand.csv")
    sun = np.maximum(np.sin((hour - 6) * np.pi / 12), 0)
    other = {
        "hot_water_kW": 12 + 0 * hour,
        "cooling_kW": 110 * sun * (time.day == 2),
        "electricity_kW": 50 + 20 * sun,
        "price_EUR_per_MWh": np.repeat(rng.uniform(20, 110, 24 * days), 12),
    }
    pd.DataFrame(other, time).to_csv(folder / "other.csv")
    weather = {"outdoor_degC": 3 + 4 * sun, "irradiance_W_per_m2": 700 * sun}
    pd.DataFrame(weather, time).to_csv(folder / "weather.csv")
    nodes = ["node,type", "P,plant", "j,junction", "k,junction", *(f"{n},consumer" for n in NAMES)]
    (folder / "nodes.csv").write_text("\n".join(nodes))
    ends = ["P,j", "j,k", "j,A", "j,B", "k,C", "k,D", "k,E"]
    pipes = [f"{one},{rng.integers(30, 200)}" for one in ends]
    (folder / "pipes.csv").write_text("\n".join(["from,to,length_m", *pipes]))
    lines = [line for line in STUDY.splitlines() if not line.startswith(tuple(without))]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def district_of(study, overrides=None):
    """Return a study's district and the table of its expected member."""
    problem = build(load(study, overrides).inputs)
    return problem.district, expected_member(problem.inputs)
