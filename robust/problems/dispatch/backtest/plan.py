"""The checks and the work of a dispatch back-test over a range of days.

Each strategy operates its own copy of the plant, whose state passes from day to day. A day that
cannot be tested ends a *run* of days, and the next run begins in the study's state again.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.problems.base import TaskMap, group_by_case
from robust.problems.common.backtest import (
    RECOMMENDED,
    BacktestScores,
    Planner,
    UntestableDayError,
    consecutive_runs,
    plant_files_notes,
    prepare_days,
)
from robust.problems.dispatch.backtest import scoring
from robust.problems.dispatch.backtest.daily_plans import DailyPlanning
from robust.problems.dispatch.case import DispatchCase
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.inputs.study_inputs import Inputs
from robust.problems.dispatch.outlook import Outlook
from robust.problems.dispatch.schema import DayRange, one_day
from scenarios.core.errors import InputError
from scenarios.study.meters import backtest_weather_remarks

_DAYS_PER_TASK = 31  # of the tasks that need no state; a tuning choice
_STATE_NOTE = (
    "Each strategy's stores and units carry their state from day to day, beginning with the "
    "study's. `perfect` is the whole range solved at once. The plant meets the measured load, and "
    "no unit fails."
)


@dataclass(frozen=True)
class _Run:
    """One plant on consecutive days, with the case of those days as they were measured."""

    plant: str
    dates: list[datetime.date]
    case: DispatchCase


@dataclass(frozen=True)
class DispatchBacktest:
    """The runs of days that can be back-tested, for each plant."""

    ensembles: Ensembles
    planner: Planner
    runs: list[_Run]
    notes: list[str]
    warnings: list[str]

    def _look_at_days(self, task_map: TaskMap) -> list[list[scoring.DayAhead]]:
        """Return the forecast and the value of stored heat of each day, by run."""
        shared = {"ensembles": self.ensembles, "planner": self.planner}
        work = [
            (run.case, {"dates": run.dates[first : first + _DAYS_PER_TASK], **shared})
            for run in self.runs
            for first in range(0, len(run.dates), _DAYS_PER_TASK)
        ]
        parts = group_by_case(work, task_map("Forecasting", scoring.look_at_days, work))
        return [[day for part in parts[run.case.name] for day in part] for run in self.runs]

    def _operated_as(self) -> dict[str, str]:
        """Return, for each strategy of the results, the strategy that is operated for it."""
        names = self.planner.scored
        # No other plan beats the robust one by its own measure, so the planner always chooses it.
        robust = f"robust-{self.planner.risk.measure}"
        chosen = robust if robust in names else RECOMMENDED
        return {name: name for name in names} | {RECOMMENDED: chosen}

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and follow the plans on the measured load."""
        ahead_by_run = self._look_at_days(task_map)
        operated_as = self._operated_as()
        operated = list(dict.fromkeys(operated_as.values()))
        work = []
        for run, ahead in zip(self.runs, ahead_by_run, strict=True):
            values = {
                date: day.values_EUR_per_MWh for date, day in zip(run.dates, ahead, strict=True)
            }
            measured = run.case.outlook.with_values(ahead[-1].values_EUR_per_MWh)
            planning = DailyPlanning(measured, self.ensembles, self.planner, values)
            work += [(run.case, {"planning": planning, "strategy": name}) for name in operated]
        by_case = group_by_case(work, task_map("Back-testing", scoring.score, work))

        days = []
        levels = []
        for run in self.runs:
            scores = dict(zip(operated, by_case[run.case.name], strict=True))
            for name, source in operated_as.items():
                days.append(_labelled(scores[source].days, run.plant, name))
                levels.append(_labelled(scores[source].levels, run.plant, name))
        # All plants meet the same load, so the first plant's bands are enough.
        bands = [
            day.band
            for run, ahead in zip(self.runs, ahead_by_run, strict=True)
            if run.plant == self.runs[0].plant
            for day in ahead
        ]
        all_levels = pd.concat(levels, ignore_index=True)
        return BacktestScores(
            days=pd.concat(days).sort_values("day", kind="stable", ignore_index=True),
            band=pd.concat(bands, ignore_index=True),
            levels=None if all_levels.empty else all_levels,
        )


def _labelled(table: pd.DataFrame, plant: str, strategy: str) -> pd.DataFrame:
    """Return a table with the columns `plant` and `strategy` after its first."""
    first, *others = table.columns
    return table.assign(plant=plant, strategy=strategy)[[first, "plant", "strategy", *others]]


def _require_testable_day(inputs: Inputs, ensembles: Ensembles, date: datetime.date) -> None:
    assert ensembles.meters is not None
    assert ensembles.weather is not None
    span_s = one_day(date).span_s(inputs.study.timezone)
    if faults := inputs.coverage_faults(span_s):
        raise UntestableDayError(f"not wholly in {faults[0]}")
    if not ensembles.load_W.covers(*span_s):
        raise UntestableDayError(f"not wholly measured in {inputs.study.series.demand.file}.")
    ensembles.meters.forecast(span_s[0], ensembles.weather)


def plan_backtest(name: str, inputs: Inputs, dates: list[datetime.date]) -> DispatchBacktest:
    """Check that a study can be back-tested, and prepare those of the days that its data cover."""
    study = inputs.study
    ensembles = inputs.ensembles
    assert ensembles is not None
    if study.uncertainty.meters is None:
        raise InputError(f"{name}: a back-test needs [uncertainty.meters], to forecast the load.")
    if study.ensemble.table:
        raise InputError(
            f"{name}, ensemble.table: a back-test draws its own members. Leave it out."
        )
    testable, warnings = prepare_days(
        dates, lambda date: _require_testable_day(inputs, ensembles, date)
    )
    runs = []
    runs_of_dates = consecutive_runs(list(testable))
    for run_dates in runs_of_dates:
        days = DayRange(first=run_dates[0], last=run_dates[-1])
        for plant_name, plant in inputs.plants.items():
            # The value of the heat that is left comes later, from the last day's planning.
            measured = Outlook.build(study, ensembles.as_measured(), plant, days)
            case = DispatchCase(f"{days}/{plant_name}", measured.with_values(np.zeros(1)))
            runs.append(_Run(plant_name, run_dates, case))
    if len(runs_of_dates) > 1:
        warnings.append("After each day that is left out, the plant begins in the study's state.")
    weather_notes, weather_warnings = backtest_weather_remarks(study.uncertainty.weather)
    notes = [*inputs.notes, _STATE_NOTE, *plant_files_notes(inputs.plants.values()), *weather_notes]
    planner = Planner.of(study, inputs.uncertain, inputs.correlation)
    return DispatchBacktest(ensembles, planner, runs, notes, warnings + weather_warnings)
