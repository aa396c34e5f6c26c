"""The checks and the work of a flexibility back-test over a range of days.

A back-test plans each past day from earlier data alone, and scores the plans on what was measured.
It shows what the strategies would really have saved. A *trial* is one day with one plant. A *run*
is an unbroken row of days, through which each strategy carries its own network and plant. Runs and
plants are independent, and so are worked on side by side.
"""

import datetime
from dataclasses import dataclass
from functools import partial

import pandas as pd

from robust.problems.base import TaskMap
from robust.problems.common.backtest import (
    BacktestScores,
    Planner,
    UntestableDayError,
    consecutive_runs,
    plant_files_notes,
    prepare_days,
)
from robust.problems.flexibility.backtest import one_day
from robust.problems.flexibility.backtest.carrying import Past
from robust.problems.flexibility.backtest.stretch import Stretch, StretchScores, score_stretch
from robust.problems.flexibility.case import load_kernels
from robust.problems.flexibility.inputs.dispatch_method import FORESIGHT_NOTE
from robust.problems.flexibility.inputs.series import coverage_faults
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.simulation.system import System, build_system
from scenarios.core.currency import EUR, with_code
from scenarios.core.errors import InputError
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.meters import backtest_weather_remarks

_STRETCH_DAYS = 14  # the days between two checkpoints; a tuning choice that moves no result
_CARRYING_NOTE = (
    "Each strategy passes its own network and plant from day to day, so the days' savings add up "
    "to those of one continuous operation. The first day, and any after a day that is left out, "
    "begins at the nominal supply and in the study's state."
)
_DISPATCH_NOTE = (
    "The units and stores are dispatched anew each midnight, under every strategy and under "
    "reference too. That dispatch knows the measured day and the next in advance, and aims to end "
    "them with each store at the study's level. A saving is thus what the network adds to a "
    "well-run plant. The planner of the supply knows none of this, and estimates the plant's state "
    "from its own forecasts."
)


def _require_testable_study(name: str, inputs: Inputs) -> None:
    """Raise an `InputError` if the study has no meters, or has keys that a back-test cannot use."""
    study = inputs.study
    if study.uncertainty.meters is None:
        raise InputError(
            f"{name}: a back-test needs a flexibility study with [uncertainty.meters]."
        )
    if study.solver != "compiled":
        raise InputError(f'{name}, solver: a back-test needs solver = "compiled".')
    if study.ensemble.table:
        raise InputError(
            f"{name}, ensemble.table: a back-test draws its own members. Leave it out."
        )
    sources_of_later_data = {
        "run_in": inputs.run_in_W or inputs.run_in_degC,
        "series.hot_water": study.series.hot_water,
        "uncertainty.prices.history": inputs.price_history,
    }
    mistakes = [
        f"{name}, {key}: would show the planner later data. Leave it out."
        for key, source in sources_of_later_data.items()
        if source
    ]
    for key in ("monthly_peak_EUR_per_MW", "yearly_peak_EUR_per_MW"):
        if any(getattr(plant.tariffs, key) for plant in inputs.described_plants):
            typed_key = with_code(key, EUR, study.currency)
            mistakes.append(
                f"{name}, tariffs.{typed_key}: cannot be honoured, as a back-test of "
                "flexibility dispatches two days at a time. Leave it out."
            )
    if mistakes:
        raise InputError(*mistakes)


def _trials(inputs: Inputs, system: System, date: datetime.date) -> list[one_day.Trial]:
    """Return a day's trial for each plant, if the series cover that day."""
    start_s, end_s = day_bounds_s(date, inputs.study.timezone)
    if faults := coverage_faults(inputs, start_s, end_s):
        raise UntestableDayError(f"not wholly in {faults[0]}")
    if not inputs.demand_W["demand"].covers(start_s, end_s):
        raise UntestableDayError(f"not wholly measured in {inputs.study.series.demand.file}.")
    return one_day.build_trials(inputs, system, date)


def _runs(trials: dict[datetime.date, list[one_day.Trial]]) -> list[list[one_day.Trial]]:
    """Return the trials of each unbroken row of days, for each plant."""
    runs: list[list[one_day.Trial]] = []
    for dates in consecutive_runs(list(trials)):
        runs += map(list, zip(*(trials[date] for date in dates), strict=True))
    return runs


def _score_runs(
    runs: list[list[one_day.Trial]], planner: Planner, task_map: TaskMap
) -> list[StretchScores]:
    """Work through all runs side by side, one stretch of days at a time."""
    pasts: dict[int, dict[str, Past]] = {}  # by the number of the run
    scores = []
    starts = range(0, max(map(len, runs)), _STRETCH_DAYS)
    for stage, start in enumerate(starts, 1):
        stop = start + _STRETCH_DAYS
        work = {}
        for number, run in enumerate(runs):
            if start < len(run):
                stretch = Stretch(run[start:stop], run[stop] if stop < len(run) else None)
                work[number] = (stretch, {"planner": planner, "pasts": pasts.get(number)})
        label = f"Back-testing {stage}/{len(starts)}"
        results = task_map(label, score_stretch, list(work.values()))
        pasts = {number: result.pasts for number, result in zip(work, results, strict=True)}
        scores += results
    return scores


@dataclass(frozen=True)
class FlexibilityBacktest:
    """The days that can be back-tested, each with a trial for each plant."""

    inputs: Inputs
    trials: dict[datetime.date, list[one_day.Trial]]
    notes: list[str]
    warnings: list[str]

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and evaluate the plans on what was measured."""
        load_kernels()
        planner = Planner.of(self.inputs.study, self.inputs.uncertain, self.inputs.correlation)
        scores = _score_runs(_runs(self.trials), planner, task_map)
        days = pd.concat([stretch.days for stretch in scores])
        levels = [table for stretch in scores for table in stretch.levels]
        # All plants meet the same demand, so one trial of each day is enough for its band.
        bands = [
            one_day.demand_band(trials[0], planner.training) for trials in self.trials.values()
        ]
        return BacktestScores(
            days=days.sort_values("day", kind="stable", ignore_index=True),
            band=pd.concat(bands, ignore_index=True),
            levels=pd.concat(levels).sort_values("time", kind="stable", ignore_index=True)
            if levels
            else None,
        )


def _notes(inputs: Inputs) -> list[str]:
    """Return the study's notes, with those on how a back-test differs from it."""
    notes = [_DISPATCH_NOTE if note == FORESIGHT_NOTE else note for note in inputs.notes]
    return [*notes, _CARRYING_NOTE, *plant_files_notes(inputs.described_plants)]


def plan_backtest(name: str, inputs: Inputs, dates: list[datetime.date]) -> FlexibilityBacktest:
    """Check that a study can be back-tested, and prepare those of the days that its data cover."""
    _require_testable_study(name, inputs)
    trials, warnings = prepare_days(dates, partial(_trials, inputs, build_system(inputs)))
    weather_notes, weather_warnings = backtest_weather_remarks(inputs.study.uncertainty.weather)
    notes = [*_notes(inputs), *weather_notes]
    warnings += weather_warnings
    return FlexibilityBacktest(inputs, trials, notes, warnings)
