"""The comparison of Capone et al. (2021), for the expected inputs.

Run: python -m benchmarks.shifting.paper, for the bundled district; or with the folder of the
reference data, for DESTEST's network and loads (IBPSA Project 1) at Belgium's prices of 2019.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import robust

PAPERS_STORE_EUR_PER_KWH = 13.3  # 746 EUR a year for 700 kWh, at 5 % over 20 years
CERTAIN = {"uncertainty": {}, "sensitivity": None, "strategies.use": ["nominal"]}
# The plant and its prices are assumed.
DESTEST = """
problem = "shifting"
timezone = "Europe/Brussels"
year.typical_days = 6
network = {{ pipes = '{folder}/Pipe_data.csv', supply_degC = 70, return_degC = 40 }}
storage.investment_EUR_per_kWh = 30
grid.fee_EUR_per_MWh = 60
series.prices.file = '{prices}'

[series.demand]
file = '{folder}/heat_profile_1_building_SFH_Network_1.csv'
per = "building"
start = 2019-01-01

[plant]
gas_price_EUR_per_MWh = 45
chp.fuel_MW = 0.1
heat_pump.heating_electric_MW = 0.03
boiler.fuel_MW = 0.4
"""


def show(study: str | Path, overrides: dict) -> None:
    """Run a study, and print each variant's outcomes and how far it cuts each day's peak."""
    with tempfile.TemporaryDirectory() as folder:
        robust.run(study, out=folder, jobs=1, overrides=CERTAIN | overrides, progress=False)
        rows = pd.read_parquet(f"{folder}/comparison.parquet")
        loads = pd.read_parquet(f"{folder}/variant_loads.parquet")
    keys = ["variant", "max_shift_min"]
    peaks_MW = loads.pivot_table("load_MW", keys, "day", aggfunc="max")
    cuts = (100 - 100 * peaks_MW / peaks_MW.loc["neither", 0]).add_suffix(" cut, %").round(1)
    columns = ["cost_EUR", "saving_EUR", "saving_share", "store_MWh", "peak_MW", "extra_heat_MWh"]
    print(overrides, rows.set_index(keys)[columns].round(4).join(cuts).to_string(), sep="\n")


def destest(data: Path) -> None:
    """Show the comparison for DESTEST, whose files are in the folder of the reference data."""
    paths = {"folder": data / "networks/destest", "prices": data / "prices/entsoe_old_BE_2019.csv"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(DESTEST.format(**paths), encoding="utf-8")
        show(folder, {})


if __name__ == "__main__":
    if sys.argv[1:]:
        destest(Path(sys.argv[1]).resolve())
    else:
        show("load-shifting", {"shifting.max_min": 60})
        show("load-shifting", {"storage.investment_EUR_per_kWh": PAPERS_STORE_EUR_PER_KWH})
