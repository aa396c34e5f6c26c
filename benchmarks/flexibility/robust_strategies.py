"""Every strategy on a study's peak-shaving cases: the figures behind docs/strategies.md.

    python -m benchmarks.flexibility.robust_strategies STUDY [--jobs N]

A loss counts from 10 EUR, about 1 % of what a good day saves.
"""

import argparse

import pandas as pd

import robust
from robust.runs.loading import load

_ROBUST = ["robust-mean", "robust-cvar", "robust-regret", "robust-chance"]
_PERCENTILES = [f"p{rank}" for rank in range(0, 101, 10)]


def main() -> None:
    """Run the study, and print how the strategies do on the test and the training members."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    plants = load(arguments.study).inputs.study.model_dump(exclude_none=True)["plants"]
    overrides = {
        "plants": {name: plant for name, plant in plants.items() if plant["type"] == "base-peak"},
        "strategies.use": ["nominal", "percentiles", *_ROBUST, "mpc", "perfect"],
        "risk": {"loss_tolerance_EUR": 10, "frontier_points": 0},
    }
    results = robust.run(arguments.study, jobs=arguments.jobs, overrides=overrides, progress=False)
    rows = results.summary.set_index(["set", "case", "strategy"])
    training = rows.loc["training"]
    test = rows.loc["test"]
    chosen = training["mean"].unstack()[_PERCENTILES].idxmax(axis=1)
    best = test.loc[list(chosen.items())].rename(lambda _: "best percentile", level="strategy")
    test = pd.concat([test.drop([*_PERCENTILES, "reference"], level="strategy"), best])
    table = test.groupby("strategy", sort=False).agg(
        mean=("mean", "sum"),
        least_share=("share_of_perfect", "min"),
        most_share=("share_of_perfect", "max"),
        worst=("worst", "min"),
        cvar=("cvar", "mean"),
        max_regret=("max_regret", "mean"),
        losses=("loss_probability", "mean"),
        most_losses=("loss_probability", "max"),
    )
    table.insert(1, "share", table["mean"] / table.loc["perfect", "mean"])
    print(table.round(3).to_string())
    chance = test.xs("robust-chance", level="strategy")
    print(f"Cases whose interval lies above 5 %: {(chance['loss_probability_low'] > 0.05).sum()}")
    fixed = training.drop(["mpc", "perfect"], level="strategy")
    allowed = fixed["mean"].where(fixed["loss_probability"] <= 0.05)
    measures = (fixed["mean"], fixed["cvar"], -fixed["max_regret"], allowed)
    for name, measure in zip(_ROBUST, measures, strict=True):
        wide = measure.unstack()
        print(f"{name} is best in {(wide[name] >= wide.max(axis=1)).sum()} of {len(wide)} cases")
    print(results.manifest["seconds"])


if __name__ == "__main__":
    main()
