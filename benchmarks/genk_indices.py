"""GenkNET's indices by several methods: the bundled study, on its generated series.

    python -m benchmarks.genk_indices [--jobs N]

For one case, an expansion in all 45 building parameters is set beside Sobol sampling.
"""

import argparse
import warnings

import pandas as pd

import robust

CASE = "winter-large/base-95"


def run(jobs, **section):
    overrides = {"sensitivity": section}
    return robust.run("genk", jobs=jobs, overrides=overrides, progress=False)


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    jobs = parser.parse_args().jobs
    warnings.filterwarnings("ignore", ".*expected peak")  # GenkNET's pipes are known to be narrow
    total = ["total", "total_low", "total_high", "rank", "settled", "runs"]

    plain = run(jobs)
    show("By parameter", plain.sensitivity.set_index(["case", "strategy", "input"])[total])
    show("Where the recommended strategy loses", plain.rules)

    for method, samples in (("sobol", 256), ("pce", 1024)):
        found = run(jobs, method=method, samples=samples, by="input", cases=[CASE]).sensitivity
        columns = [*total, *found.columns.intersection(["order", "fit_error"])]
        show(f"{CASE} by input, {method}", found.set_index("input").nlargest(6, "total")[columns])

    hourly = run(jobs, samples=256, by="kind", series="load_MW", cases=[CASE]).hourly_sensitivity
    by_kind = hourly.pivot(index="time", columns="input", values="total")
    show(f"{CASE}, the plant's load over the hours", pd.DataFrame(by_kind.agg(["min", "max"])))


if __name__ == "__main__":
    main()
