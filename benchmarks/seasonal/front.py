"""GenkNET's fronts on its real series, and how near the representative days are to the whole year.

    python -m benchmarks.seasonal.front

The base case has a longer search than the scenarios around it. The exit status is 1 if a cost is
off by more than 2 %, or a primary energy by more than 5 %.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import robust
from benchmarks.seasonal.study import real_series

CERTAIN = {"economics": {}} | {
    "uncertainty": {},
    "sensitivity": None,
    "strategies.use": ["nominal"],
    "numerics": {},
}
SHORT = {"search": {"population": 8, "generations": 2, "relaxed_designs": 2, "strategies": 2}}
RUNS = [
    {"search": {"population": 24, "generations": 8, "relaxed_designs": 6, "strategies": 6}},
    SHORT | {"network.temperatures_degC": [[45, 25], [65, 45], [75, 35]]},
    SHORT | {"excess_heat.price_EUR_per_MWh": [5, 20]},
]
SHOWN = [
    *("cost_EUR_per_MWh", "primary_energy_share", "co2_kg_per_MWh", "unmet_MWh"),
    *("cost_error", "primary_energy_error", "electricity_cost_EUR", "excess_heat_MWh"),
]


def run_and_check(keys):
    """Run the study with these keys, and return its checked designs' outcomes and sizes."""
    with tempfile.TemporaryDirectory() as folder:
        overrides = real_series() | CERTAIN | keys
        results = robust.run(
            "seasonal-storage", out=folder, jobs=1, overrides=overrides, progress=False
        )
        table = pd.read_parquet(Path(folder, "full_year.parquet")).set_index(["case", "strategy"])
    sites = results.strategies.query("technology != 'pipes'")
    return table[SHOWN].join(sites.pivot_table("size", ["case", "strategy"], "technology", "sum"))


def main():
    """Print the checked designs of all runs, and return the exit status."""
    tables = []
    for keys in RUNS:
        tables.append(run_and_check(keys))
        print(
            tables[-1].round(4).to_string(), f"\n{time.process_time():.0f} CPU s so far", flush=True
        )
    cost, primary = pd.concat(tables)[["cost_error", "primary_energy_error"]].abs().max()
    print(f"The days miss the cost by up to {cost:.2%}, and the primary energy by {primary:.2%}.")
    return int(cost > 0.02 or primary > 0.05)


if __name__ == "__main__":
    sys.exit(main())
