"""The error of the day-ahead load forecast on the measured load of Billund's utility in 2025.

    python -m benchmarks.load_forecast FOLDER [--spring-only] [--seeds N]

FOLDER holds heat.csv and weather.csv. Each day is forecast at noon before it, from earlier loads
only. The *miss* is the sum of the absolute hourly errors over the sum of the load. It is given
for the expected load and for the members' median. Each figure is shown as its range over the seeds.

A back-test spreads its members over all days with known errors. A study keeps every other day for
its test members, so its training members differ from those of a back-test. Both are measured.
"""

import argparse
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from samplers.core.series import Series
from samplers.draws.members import draw_members
from scenarios.readers.series import LoadFile, StudySeries, Weather, WeatherFile
from scenarios.readers.stamps import day_bounds_s
from scenarios.readers.study_file import StudyFile
from scenarios.study.meters import build_meters, build_weather_ensemble, checked_history_W
from scenarios.study.uncertainty import MeterUncertainty, WeatherUncertainty

TIMEZONE = "Europe/Copenhagen"
MEMBERS = 32
TEST_MEMBERS = {"back-test": 0, "study": 32}
DAYS_AHEAD = 6
# The history begins on 28 February, so earlier days have too few errors.
PERIODS = {"spring": ("2025-03-25", "2025-06-30"), "autumn": ("2025-07-01", "2025-12-31")}
_ONLY_TEMPERATURE = {"irradiance_column": "", "wind_column": ""}
# The keys of `series.weather`, `uncertainty.meters` and `uncertainty.weather`.
SETTINGS: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, Any] | None]] = {
    "temperature alone": (_ONLY_TEMPERATURE, {"country": ""}, None),
    "with sun and wind": ({}, {"country": ""}, None),
    "and holidays": ({}, {}, None),
    "error of 1.5 K": ({}, {}, {"sd_K": 1.5, "sun_sd": 0, "wind_sd": 0}),
    "and of sun and wind": ({}, {}, {"sd_K": 1.5}),
}


def read_series(folder: Path, weather_keys: dict[str, Any]) -> tuple[Series, Weather]:
    """Return Billund's load and weather."""
    file = StudyFile(folder / "study.toml", text="")
    reader = StudySeries(file, TIMEZONE)
    load_W = reader.load_W("series.demand", LoadFile(file="heat.csv", timezone="UTC"))
    spec = WeatherFile(file="weather.csv", column="temp_mean_past1h", **weather_keys)
    weather = reader.weather("series.weather", spec, for_forecast=True)
    return checked_history_W(file, "heat.csv", load_W, TIMEZONE), weather


def measure(
    load_W: Series, weather: Weather, setting: str, period: str, *, test_members: int, seed: int
) -> dict[str, float]:
    """Return a period's misses, the share of its hours in the 90 % band, and the CPU time.

    The time is that of all forecasts and members' loads, each for `DAYS_AHEAD` days.
    """
    _, meter_keys, error_keys = SETTINGS[setting]
    meters = build_meters(MeterUncertainty(**meter_keys), load_W, weather, TIMEZONE)
    errors = WeatherUncertainty(**error_keys) if error_keys else None
    ensemble = build_weather_ensemble(errors, weather, meters)
    inputs = [*meters.inputs, *ensemble.inputs]
    members = draw_members(
        inputs, training=MEMBERS, test=test_members, design="latin-hypercube", seed=seed
    ).iloc[:MEMBERS]
    spans_s = [day_bounds_s(day, TIMEZONE) for day in pd.date_range(*PERIODS[period]).date]

    began_s = time.process_time()
    by_day = []
    for start_s, end_s in spans_s:
        forecast = meters.forecast(start_s, ensemble, days=DAYS_AHEAD, backtest_seed=seed)
        in_day = (forecast.edges_s[:-1] >= start_s) & (forecast.edges_s[:-1] < end_s)
        members_W = forecast.for_members(members).load_W
        by_day.append(np.column_stack([forecast.expected_W, members_W])[in_day])
    cpu_s = time.process_time() - began_s

    loads_W = np.vstack(by_day)
    edges_s = np.linspace(spans_s[0][0], spans_s[-1][1], len(loads_W) + 1)
    measured_W = load_W.held_means(edges_s)[:, 0]
    low_W, median_W, high_W = np.quantile(
        loads_W[:, 1:], [0.05, 0.5, 0.95], axis=1, method="weibull"
    )
    return {
        "miss_%": 100 * np.abs(loads_W[:, 0] - measured_W).sum() / measured_W.sum(),
        "median_miss_%": 100 * np.abs(median_W - measured_W).sum() / measured_W.sum(),
        "in_band_%": 100 * np.mean((low_W <= measured_W) & (measured_W <= high_W)),
        "cpu_s": cpu_s,
    }


def main() -> None:
    """Print the figures of each period and setting."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--spring-only", action="store_true", help="for work on the model")
    parser.add_argument("--seeds", type=int, default=5, help="the number of seeds")
    options = parser.parse_args()
    periods = ["spring"] if options.spring_only else list(PERIODS)

    figures = {}
    for setting, (weather_keys, _, _) in SETTINGS.items():
        load_W, weather = read_series(options.folder, weather_keys)
        for period, draw, seed in product(periods, TEST_MEMBERS, range(options.seeds)):
            figures[period, draw, setting, seed] = measure(
                load_W, weather, setting, period, test_members=TEST_MEMBERS[draw], seed=seed
            )
    ranges = pd.DataFrame(figures).T.groupby(level=[0, 1, 2], sort=False).agg(["min", "max"])
    print(ranges.sort_index(level=[0, 1], sort_remaining=False).round(2).to_string())


if __name__ == "__main__":
    main()
