"""GenkNET's indices by several methods: the bundled study, on its generated series.

    python -m benchmarks.sensitivity.genk_indices [--jobs N]

For one case, an expansion in all 45 building parameters is set beside Sobol sampling.
"""

import argparse
import warnings

import robust

ONE_CASE = {
    "days": {"winter-large": "2014-01-14"},
    "plants": {"base-95": {"type": "base-peak", "base_ratio": 0.95}},
}


def run(jobs, cases, **section):
    """Run the study with these overrides of its cases, and these keys of `[sensitivity]`."""
    overrides = cases | {"sensitivity": section}
    return robust.run("genk", jobs=jobs, overrides=overrides, progress=False)


def show(title, table):
    """Print a table under a title."""
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def main() -> None:
    """Print the indices by parameter, by input and by hour, and the rules for losses."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    jobs = parser.parse_args().jobs
    warnings.filterwarnings("ignore", ".*expected peak")  # GenkNET's pipes are known to be narrow
    total = ["total", "total_low", "total_high", "rank", "settled", "runs"]

    by_parameter = run(jobs, {})
    show("By parameter", by_parameter.sensitivity.set_index(["case", "strategy", "input"])[total])
    show("Where the recommended strategy loses", by_parameter.rules)

    for outcome in ("demand_MWh", "saving_EUR"):
        for method, samples in (("sobol", 512), ("pce", 512)):
            results = run(
                jobs, ONE_CASE, method=method, samples=samples, by="input", outcome=outcome
            )
            table = results.sensitivity.set_index("input").nlargest(4, "total")
            columns = [*total, *table.columns.intersection(["order", "fit_error"])]
            show(f"{outcome} by input, {method}", table[columns])

    hourly = run(jobs, ONE_CASE, samples=256, by="kind", series="load_MW").hourly_sensitivity
    by_kind = hourly.pivot(index="time", columns="input", values="total")
    show("The plant's load, over the hours", by_kind.agg(["min", "max"]))


if __name__ == "__main__":
    main()
