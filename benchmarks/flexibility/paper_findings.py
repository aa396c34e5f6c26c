"""The full GenkNET study: its time and memory, and the figures behind docs/genknet.md.

    python -m benchmarks.flexibility.paper_findings STUDY

The memory is the peak resident size of the largest process, workers included.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

import robust

PERCENTILES = [f"p{rank}" for rank in range(0, 101, 10)]


def show(title: str, table: pd.DataFrame) -> None:
    """Print a table under a title."""
    print(f"\n{title}\n{table.round(2).to_string()}")


def pulses(rise_K: np.ndarray) -> str:
    """Return the hours between which the rise is above 1 K, as text."""
    edges = np.flatnonzero(np.diff(rise_K > 1)).reshape(-1, 2) / 4
    return " ".join(f"{start:g}-{end + 0.25:g}" for start, end in edges)


def trend(rows: pd.DataFrame) -> float:
    """Return the share of the saving's variance that neighbours in daily demand explain."""
    saving = rows.sort_values("demand_MWh")["saving_EUR"]
    return 1 - (saving.diff() ** 2).mean() / (2 * saving.var())


def main() -> None:
    """Run the study, and print its time, its memory and the tables of findings."""
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        results = robust.run(sys.argv[1], out=Path(folder), progress=False)
        seconds = time.perf_counter() - began_s
    get_reusable_executor().shutdown()  # a worker's peak is counted once it has ended
    for name, who in (("main", resource.RUSAGE_SELF), ("worker", resource.RUSAGE_CHILDREN)):
        print(f"Peak memory, {name}: {resource.getrusage(who).ru_maxrss / 1024:.0f} MB")
    print(f"{seconds:.0f} s in all: {results.manifest['seconds']}")

    annual_MWh = results.members.groupby("set")["annual_demand_MWh"].agg(["min", "mean", "max"])
    show("Annual demand", annual_MWh.assign(ratio=annual_MWh["max"] / annual_MWh["min"]))
    test = results.evaluations.query("set == 'test'")
    pump = test["case"].str.endswith("heat-pump")
    for rows, column in ((test[pump], "saving_EUR"), (test[~pump], "avoided_peak_MWh")):
        for measure in ("mean", "min", "max", "std"):
            table = rows.pivot_table(column, "case", "strategy", aggfunc=measure, sort=False)
            show(f"{column}, {measure}", table.drop(columns="reference").round(1))
    savings = test.set_index(["case", "member", "strategy"])["saving_EUR"].unstack()
    shares = savings[PERCENTILES].div(savings["perfect"], axis=0)
    show(
        "Least share of perfect", shares.groupby("case").min().filter(like="pump", axis=0).clip(-1)
    )
    show("Recommended", results.summary.query("recommended and set == 'test'").set_index("case"))
    perfect = test.query("strategy == 'perfect'")
    show("Trend with demand", perfect.groupby("case").apply(trend).to_frame())
    chosen = results.strategies[results.strategies["strategy"].isin(["p0", "p50", "p70", "p100"])]
    rises = chosen.groupby(["case", "strategy"], sort=False)["supply_degC"]
    show("Pulses", rises.apply(lambda s: pulses(s.to_numpy() - s.iloc[0])).unstack())


if __name__ == "__main__":
    main()
