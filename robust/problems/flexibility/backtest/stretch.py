"""The task of a back-test: some days in a row with one plant, planned and operated in turn.

A *run* is an unbroken row of days that can be tested. Each day needs the one before it, so a run is
cut into *stretches*, which follow each other, and each of which leaves a checkpoint. A *trial* is
one day with one plant.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.problems.common.backtest import Planner
from robust.problems.common.task_log import TaskLog
from robust.problems.flexibility.backtest.carrying import OperatedDay, Past, operate
from robust.problems.flexibility.backtest.one_day import Trial
from robust.problems.flexibility.backtest.planning import plan_schedules
from robust.problems.flexibility.case import load_kernels
from samplers.core.records import Record
from samplers.core.series import to_stamps
from samplers.core.units import HOUR_S

_WITHOUT_PLANNER = ("reference", "perfect")


@dataclass(frozen=True)
class Stretch:
    """Some trials of one plant on days in a row."""

    trials: list[Trial]
    following: Trial | None  # the next trial of the run, if there is one

    load_kernels = staticmethod(load_kernels)

    @property
    def name(self) -> str:
        """The days and the plant, by which a warning names the stretch."""
        first, last = self.trials[0], self.trials[-1]
        days = first.date if first is last else f"{first.date} to {last.date}"
        return f"{days}/{first.plant}"


@dataclass(frozen=True, eq=False)
class StretchScores(Record):
    """The outcomes of a stretch, and what each strategy leaves to the next."""

    days: pd.DataFrame
    levels: list[pd.DataFrame]  # a table for each day, strategy and store
    pasts: dict[str, Past]


def _outcomes(trial: Trial, operated: Mapping[str, OperatedDay]) -> pd.DataFrame:
    """Return a row for each strategy, with its outcomes against the reference."""
    rows = []
    for name, day in operated.items():
        by_lane = day.operation.compare(day.booking, operated["reference"].booking)
        outcomes = {outcome: values[0] for outcome, values in by_lane.items()}
        rows.append({"day": str(trial.date), "plant": trial.plant, "strategy": name, **outcomes})
    return pd.DataFrame(rows)


def _levels(trial: Trial, operated: Mapping[str, OperatedDay]) -> list[pd.DataFrame]:
    """Return each strategy's and store's level at the end of each hour."""
    day = trial.measured.day
    time = to_stamps(np.arange(day.start_s, day.end_s, HOUR_S) + HOUR_S, day.study.timezone)
    steps_per_hour = round(HOUR_S / day.study.numerics.step_s)
    tables = []
    for name, operated_day in operated.items():
        hourly_MWh = operated_day.level_MWh[:, steps_per_hour - 1 :: steps_per_hour]
        for store, level_MWh in zip(day.plant.description.stores, hourly_MWh, strict=True):
            keys = {"time": time, "plant": trial.plant, "strategy": name, "store": store}
            tables.append(pd.DataFrame({**keys, "level_MWh": level_MWh}))
    return tables


def score_stretch(
    stretch: Stretch, log: TaskLog, *, planner: Planner, pasts: dict[str, Past] | None
) -> StretchScores:
    """Plan and operate each day in turn, after the strategies' `pasts` or as a run's beginning."""
    pasts = pasts or dict.fromkeys(planner.scored, Past.before(stretch.trials[0].planned.day))
    days = []
    levels = []
    next_trials = [*stretch.trials[1:], stretch.following]
    for trial, next_trial in zip(stretch.trials, next_trials, strict=True):
        schedules = plan_schedules(planner, trial, pasts, log)
        in_review = trial.as_known_for(next_trial) if next_trial and trial.has_state else None
        operated = {
            name: operate(
                trial.measured,
                past,
                schedules[name],
                None if name in _WITHOUT_PLANNER else in_review,
            )
            for name, past in pasts.items()
        }
        days.append(_outcomes(trial, operated))
        levels += _levels(trial, operated)
        pasts = {name: day.past for name, day in operated.items()}
    return StretchScores(pd.concat(days), levels, pasts)
