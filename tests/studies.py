"""A small generated study: three consumers, one of them at an inner node."""

import numpy as np
import pandas as pd

STUDY = """
name = "Small"
seed = 0

[network]
nodes = "nodes.csv"
pipes = "pipes.csv"
supply_degC = 57
return_degC = 37

[series]
demand = { file = "demand.csv", unit = "kW" }
prices = { file = "prices.csv" }
weather = { file = "weather.csv" }

[days]
cold = 2021-01-12

[plants]
pump = { type = "heat-pump" }
base = { type = "base-peak", base_ratio = 0.9 }
"""

UNCERTAINTY = """
[ensemble]
members = 20
test_members = 6

[uncertainty.buildings]
archetypes = "archetypes.csv"
variants = 40
u_wall = { distribution = "lognormal", cv = 0.4 }
u_window = { distribution = "uniform", cv = 0.1 }

[uncertainty.demand_noise]
sd = 0.03

[uncertainty.prices]
spread = { distribution = "lognormal", cv = 0.2 }
noise = { sd_EUR_per_MWh = 2 }
"""

BUILDINGS = {"Mill": 300, "Church": 200, "Hill": 100}
FILES = {
    "nodes.csv": "node,type,buildings\nWorks,plant,\nMill,consumer,300\nFork,junction,\n"
    "Church,consumer,200\nHill,consumer,100\n",
    "pipes.csv": "from,to,length_m,dn\nWorks,Mill,2500,300\nMill,Fork,1200,250\n"
    "Fork,Church,800,200\nFork,Hill,1500,125\n",
    "archetypes.csv": "node,wall_m2,window_m2,roof_m2,floor_m2,volume_m3,u_wall,u_window,u_roof,"
    "u_floor,g_window,capacity_MJ_per_K\n"
    + "".join(f"{name},160,30,110,100,550,1.1,2.8,0.6,0.8,0.7,90\n" for name in BUILDINGS),
}


def series():
    time = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    season, hour = np.cos(2 * np.pi * np.arange(8760) / 8760), time.hour.to_numpy()
    each_kW = (4 + 3.5 * season) * (1 + 0.5 * np.exp(-(((hour - 8) / 2) ** 2)))
    price = 40 + 60 * (hour == 18) - 70 * np.isin(hour, (3, 4))
    return {
        "demand.csv": pd.DataFrame({n: each_kW * count for n, count in BUILDINGS.items()}, time),
        "prices.csv": pd.DataFrame({"price_EUR_per_MWh": price}, time),
        "weather.csv": pd.DataFrame({"outdoor_degC": 10 - 9 * season}, time),
    }


def write_study(folder, *, uncertain=False):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | {"study.toml": STUDY + uncertain * UNCERTAINTY}).items():
        (folder / name).write_text(text)
    for name, table in series().items():
        table.round(2).to_csv(folder / name, date_format="%Y-%m-%d %H:%M")
    return folder / "study.toml"


def edit(study, file, old, new):
    path = study.with_name(file)
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
