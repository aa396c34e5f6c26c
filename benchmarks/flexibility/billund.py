"""A back-test on the measured load of Billund's utility in 2025, on an assumed network.

    python -m benchmarks.flexibility.billund FOLDER [--first-day 2025-05-01] [--last-day 2025-12-31]

FOLDER holds heat.csv, prices.csv and weather.csv. The network is not public, so ours is made up.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import robust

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
STUDY = """
name = "Billund 2025, on an assumed network"
timezone = "Europe/Copenhagen"
notes = ["The network, its temperatures and the plants are assumed."]

[network]
nodes = "nodes.csv"
pipes = "pipes.csv"
supply_degC = 75
return_degC = 40
ground_degC = 9

[substations]
model = "constant"

[control]
heating_curve = {{ outdoor_degC = [-10, 10], supply_degC = [82, 70] }}
max_supply_degC = 90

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

[uncertainty.meters]
first_day = 2025-03-01

[uncertainty.weather]
sd_K = 1.5

[ensemble]
members = 64

[strategies]
use = ["nominal", "robust-mean", "robust-cvar", "mpc", "perfect"]
"""


def write_study(data: Path, folder: Path) -> Path:
    """Write the study into a folder, for the series in `data`, and return its path."""
    study = STUDY.format(data=data.resolve().as_posix())
    for name, text in (("nodes.csv", NODES), ("pipes.csv", PIPES), ("study.toml", study)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def main() -> None:
    """Run the back-test, and print its summary and how often the demand's band held."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first-day", default="2025-05-01")
    parser.add_argument("--last-day", default="2025-12-31")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out")
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as folder:
        result = robust.backtest(write_study(options.pop("folder"), Path(folder)), **options)
    print(*result.notes, result.summary.round(3).to_string(index=False), sep="\n")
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
