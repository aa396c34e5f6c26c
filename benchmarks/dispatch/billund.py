"""What Billund's tank earns from July to December 2025: with foresight, and by daily plans.

    python -m benchmarks.dispatch.billund FOLDER [--jobs N]

`FOLDER` holds Billund's studies. The rules of the straw boiler are assumed.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import robust

_STRAW_RULES = {
    "assets.straw.min_MW": 3,
    "assets.straw.min_on_h": 12,
    "assets.straw.min_off_h": 6,
    "assets.straw.start_DKK": 8000,
}
_BACKTESTS: dict[str, dict[str, Any]] = {
    "measured weather": {"strategies.use": ["nominal", "robust-mean", "mpc"]},
    "an error of 1.5 K": {"uncertainty.weather.sd_K": 1.5},
    "straw's rules": _STRAW_RULES,
}


def _tank(capacity_MWh: float) -> dict[str, float]:
    return {"assets.tank.capacity_MWh": capacity_MWh, "assets.tank.level_MWh": capacity_MWh / 2}


def least_costs(folder: Path) -> pd.DataFrame:
    """Return the half year's least cost and its gap, for each tank and with the straw's rules."""
    settings = {f"{size_MWh} MWh": _tank(size_MWh) for size_MWh in (0, 209.3, 732.55, 1255.8)}
    rows = {}
    for name, keys in (settings | {"straw's rules": _STRAW_RULES}).items():
        overrides = keys | {"strategies.use": ["nominal"]}
        results = robust.run(folder / "half-year.toml", overrides=overrides, jobs=1, progress=False)
        rows[name] = results.evaluations.set_index("strategy").loc["nominal", ["cost_DKK", "gap"]]
    return pd.DataFrame(rows).T


def backtests(folder: Path, jobs: int | None) -> pd.DataFrame:
    """Return each back-test's shares of the saving of `perfect`, and its forecast's figures."""
    rows = {}
    for name, overrides in _BACKTESTS.items():
        days = {"first_day": "2025-07-01", "last_day": "2025-12-31"}
        results = robust.backtest(
            folder / "daily.toml", **days, overrides=overrides, jobs=jobs, progress=False
        )
        summary = results.summary.set_index("strategy")
        shares = summary["share_of_perfect"].drop(["reference", "recommended", "perfect"])
        rows[name] = {
            "perfect_DKK": summary.loc["perfect", "saving_DKK"],
            "recommended_DKK": summary.loc["recommended", "saving_DKK"],
            **(100 * shares).add_suffix("_%"),
            "miss_%": 100 * results.forecast_miss,
            "in_band_%": 100 * results.coverage,
        }
    return pd.DataFrame(rows).round(2)


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(least_costs(arguments.folder).to_string(), flush=True)
    print(backtests(arguments.folder, arguments.jobs).to_string())


if __name__ == "__main__":
    main()
