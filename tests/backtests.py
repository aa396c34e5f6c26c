"""A back-test's scores of our own making, which go through `robust.backtest` like a problem's."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd

import robust
from robust.problems import ProblemPackage
from robust.problems.common.backtest import BacktestScores
from tests.stored import pins

STUDY = pins.HERE / "format-1/backtest/study"
ZONE = "Europe/Copenhagen"
RATE = 7.46
SHARES = {"reference": 0, "nominal": 0.6, "robust-mean": 0.85, "recommended": 0.8, "perfect": 1}


def generated_scores(first, last, *, plants=("straw",), stores=("tank",), left_out=()):
    """Return random scores for a range of days. Only the first plant has stores."""
    rng = np.random.default_rng(0)
    dates = [day for day in pd.date_range(first, last).strftime("%F") if day not in left_out]
    time = pd.date_range(first, f"{last} 23:00", freq="h", tz=ZONE)
    time = time[time.strftime("%F").isin(dates)]

    days = []
    for plant in plants:
        perfect_EUR = rng.gamma(2, 200, len(dates))
        for strategy, share in SHARES.items():
            saving_EUR = share * (perfect_EUR - (1 - share) * rng.normal(0, 600, len(dates)))
            columns = {"day": dates, "plant": plant, "strategy": strategy, "status": "ok"}
            days.append(pd.DataFrame(columns | {"saving_EUR": saving_EUR, "unmet_MWh": 0.0}))

    hours = np.arange(len(time))
    median_MW = (4 + hours / 300) * (1 + 0.15 * np.sin(hours * np.pi / 12))
    error = np.convolve(rng.normal(0, 0.025, len(time)), np.ones(8), "same")
    band = pd.DataFrame({"time": time, "measured_MW": median_MW * (1 + error)})
    band = band.assign(q05_MW=0.88 * median_MW, median_MW=median_MW, q95_MW=1.12 * median_MW)

    levels = []
    for store in stores:
        for strategy in list(SHARES)[1:]:
            swing = np.sin(hours * np.pi / 12) + 2 * np.sin(hours / 23 + rng.uniform(0, 1))
            columns = {"time": time, "plant": plants[0], "strategy": strategy, "store": store}
            levels.append(pd.DataFrame(columns | {"level_MWh": np.clip(90 + 40 * swing, 0, 180)}))
    all_levels = pd.concat(levels, ignore_index=True) if stores else None
    return BacktestScores(pd.concat(days, ignore_index=True), band, all_levels)


def backtest_of(scores, out, *, warnings=(), **keys):
    """Run a back-test in kroner whose problem returns the given scores."""
    plan = SimpleNamespace(notes=["A note."], warnings=list(warnings), score=lambda _: scores)
    overrides = {"currency": "DKK", "currency_per_EUR": RATE, **keys}
    days = pins.read_json(STUDY / "days.json")
    with mock.patch.object(ProblemPackage, "plan_backtest", return_value=plan):
        return robust.backtest(STUDY, **days, out=out, jobs=1, overrides=overrides, progress=False)
