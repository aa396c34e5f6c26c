"""A back-test on the measured load of Billund's utility in 2025, on an assumed network.

    python -m benchmarks.flexibility.billund FOLDER [--first-day 2025-05-01] [--last-day 2025-12-31]

    python -m benchmarks.flexibility.billund FOLDER --real-plant --first-day 2025-07-01

FOLDER holds heat.csv, prices.csv and weather.csv. The network is not public, so ours is made up. So
are the plants, unless `--real-plant` takes the one in FOLDER's plant.toml.
"""

import argparse
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import robust
from samplers.core.units import ZERO_DEGC_K

NODES = """node,type,buildings
Plant,plant,
Centre,consumer,900
North,consumer,500
East,consumer,600
South,consumer,400
West,consumer,600
"""
PIPES = """from,to,length_m,dn
Plant,Centre,3000,450
Centre,North,2500,250
Centre,East,2000,300
East,South,2000,200
Centre,West,3000,250
"""
NETWORK_AND_FORECAST = """
[network]
nodes = "nodes.csv"
pipes = "pipes.csv"
supply_degC = 75
return_degC = 40
ground_degC = 9

[substations]
model = "constant"

[control]
heating_curve = { outdoor_degC = [-10, 10], supply_degC = [82, 70] }
max_supply_degC = 90

[uncertainty.meters]
first_day = 2025-03-01

[uncertainty.weather]
sd_K = 1.5
"""
ASSUMED_PLANTS = """
name = "Billund 2025, on an assumed network"
timezone = "Europe/Copenhagen"
notes = ["The network, its temperatures and the plants are assumed."]

[series]
prices = {{ file = '{data}/prices.csv', column = "spot_price_eur", timezone = "UTC" }}
weather = {{ file = '{data}/weather.csv', column = "temp_mean_past1h", timezone = "UTC" }}

[series.demand]
file = '{data}/heat.csv'
per = "network"
timezone = "UTC"
measured_at = "plant"

[plants]
heat-pump = {{ type = "heat-pump", grid_fee_EUR_per_MWh = 15 }}
base-95 = {{ type = "base-peak", base_ratio = 0.95 }}

[ensemble]
members = 64

[strategies]
use = ["nominal", "robust-mean", "robust-cvar", "mpc", "perfect"]
"""
REAL_PLANT = """
name = "Billund's plant in 2025, on an assumed network"
include = '{data}/plant.toml'
notes = ["The network, its temperatures and the fall of the COP with the supply are assumed."]

[options]
no-tank.remove = ["tank"]
falling-cop.assets.heat-pump.cop = {cop}
falling-cop-no-tank = {{ remove = ["tank"], assets.heat-pump.cop = {cop} }}

[ensemble]
members = 16

[strategies]
use = ["nominal", "perfect"]

[numerics]
step_s = 300
search_step_s = 900
"""
RATED_SUPPLY_DEGC = 75  # assumed; the supply at which the real heat pump's table holds
SUPPLIES_DEGC = [70, 75, 80, 85, 90]


def falling_cop(plant_file: Path) -> str:
    """Return the heat pump's COP as a TOML table, following the supply as Carnot's does."""
    cop = tomllib.loads(plant_file.read_text(encoding="utf-8"))["assets"]["heat-pump"]["cop"]
    outdoor_degC = np.array(cop["outdoor_degC"])[:, None]

    def carnot(supply_degC: np.ndarray | float) -> np.ndarray:
        return np.asarray((supply_degC + ZERO_DEGC_K) / (supply_degC - outdoor_degC))

    shares = carnot(np.array(SUPPLIES_DEGC)) / carnot(RATED_SUPPLY_DEGC)
    values = (np.array(cop["values"])[:, None] * shares).round(3).tolist()
    axes = f"outdoor_degC = {cop['outdoor_degC']}, supply_degC = {SUPPLIES_DEGC}"
    return f"{{ {axes}, values = {values} }}"


def write_study(data: Path, folder: Path, *, real_plant: bool = False) -> Path:
    """Write the study into a folder, for the files in `data`, and return its path."""
    data_path = data.resolve().as_posix()
    if real_plant:
        study = REAL_PLANT.format(data=data_path, cop=falling_cop(data / "plant.toml"))
    else:
        study = ASSUMED_PLANTS.format(data=data_path)
    study += NETWORK_AND_FORECAST
    for name, text in (("nodes.csv", NODES), ("pipes.csv", PIPES), ("study.toml", study)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def main() -> None:
    """Run the back-test, and print its summary and how often the demand's band held."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--real-plant", action="store_true")
    parser.add_argument("--first-day", default="2025-05-01")
    parser.add_argument("--last-day", default="2025-12-31")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out")
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(
            options.pop("folder"), Path(folder), real_plant=options.pop("real_plant")
        )
        result = robust.backtest(study, **options)
    print(*result.notes, result.summary.round(3).to_string(index=False), sep="\n")
    if costs := [name for name in result.days if name.startswith("cost_")]:
        reference = result.days[result.days["strategy"] == "reference"]
        print("At the nominal supply:", reference.groupby("plant")[costs].sum().round(), sep="\n")
    print(f"This process took {time.process_time() / 60:.1f} minutes of CPU.")
    band = result.band
    held = band["measured_MW"].between(band["q05_MW"], band["q95_MW"])
    miss = (band["median_MW"] - band["measured_MW"]).abs().sum() / band["measured_MW"].sum()
    print(
        f"The band held {result.coverage:.1%} of {len(band)} hours. "
        f"Its middle missed by {miss:.1%}."
    )
    print(held.groupby(pd.DatetimeIndex(band["time"]).month).mean().round(2).to_dict())


if __name__ == "__main__":
    main()
