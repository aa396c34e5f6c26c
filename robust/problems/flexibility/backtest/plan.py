"""The checks and the work of a flexibility back-test over a range of days.

A back-test plans each past day from earlier data alone, and scores the plans on what was measured.
It shows what the strategies would really have saved. `one_day.py` does the work for one *trial*,
which is one day with one plant.
"""

import datetime
from dataclasses import dataclass

import pandas as pd

from robust.analysis.risk import risk_of, robust_risks
from robust.problems.base import TaskMap
from robust.problems.common.backtest import BacktestScores
from robust.problems.flexibility.backtest import one_day
from robust.problems.flexibility.case import load_kernels
from robust.problems.flexibility.inputs.series import coverage_faults
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.simulation.system import build_system
from samplers.draws.members import draw_members, expected_member
from samplers.ensembles.meters import OwnForecastError, ShortHistoryError
from scenarios.core.errors import InputError, first_few
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.meters import backtest_weather_remarks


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
    if mistakes:
        raise InputError(*mistakes)


def _missing_data(inputs: Inputs, date: datetime.date) -> str | None:
    """Return the first reason why the series do not cover a day, or None if they do."""
    start_s, end_s = day_bounds_s(date, inputs.study.timezone)
    if faults := coverage_faults(inputs, start_s, end_s):
        return f"not wholly in {faults[0]}"
    if not inputs.demand_W["demand"].covers(start_s, end_s):
        return f"not wholly measured in {inputs.study.series.demand.file}."
    return None


def _trials_by_day(
    inputs: Inputs, dates: list[datetime.date]
) -> tuple[dict[datetime.date, list[one_day.Trial]], list[str]]:
    """Return the trials of each day that can be tested, and warnings about the other days."""
    system = build_system(inputs)
    trials = {}
    left_out: dict[str, list[str]] = {}  # the days, by the reason
    for date in dates:
        reason = _missing_data(inputs, date)
        if reason is None:
            try:
                trials[date] = one_day.build_trials(inputs, system, date)
            except OwnForecastError:
                reason = "without a usable forecast in uncertainty.meters.forecast, or its errors."
            except ShortHistoryError:
                reason = "without enough measured before it."
        if reason is not None:
            left_out.setdefault(reason, []).append(str(date))
    warnings = [
        f"{len(days)} days are left out ({first_few(days)}), as {reason}"
        for reason, days in left_out.items()
    ]
    if not trials:
        raise InputError(*warnings)
    return trials, warnings


@dataclass(frozen=True)
class FlexibilityBacktest:
    """The days that can be back-tested, each with a trial for each plant."""

    inputs: Inputs
    trials: dict[datetime.date, list[one_day.Trial]]
    notes: list[str]
    warnings: list[str]

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and evaluate the plans on what was measured."""
        inputs = self.inputs
        study = inputs.study
        load_kernels()
        training = draw_members(
            inputs.uncertain,
            training=study.ensemble.members,
            test=0,
            design=study.ensemble.design,
            seed=study.seed,
            correlation=inputs.correlation,
        )
        names = study.strategy_names()
        risk = risk_of(study.risk)
        # `robust_risks` can name strategies that the study does not ask for. They are left out
        # below.
        all_risks = robust_risks(risk, names, frontier_points=0)
        shared_arguments = {
            "training": training,
            "expected": expected_member(inputs.uncertain),
            "names": names,
            "risk": risk,
            "risks": {name: all_risks[name] for name in all_risks if name in names},
        }

        day_and_plant_names = []
        work = []
        for date, trials in self.trials.items():
            for trial in trials:
                day_and_plant_names.append((str(date), trial.plant))
                work.append((trial.planned, {"measured": trial.measured, **shared_arguments}))
        scores = dict(
            zip(day_and_plant_names, task_map("Back-testing", one_day.score, work), strict=True)
        )
        days = pd.concat(scores, names=["day", "plant"]).reset_index(["day", "plant"])

        # All plants meet the same demand, so one trial of each day is enough for its band.
        bands = [one_day.demand_band(trials[0], training) for trials in self.trials.values()]
        return BacktestScores(days.reset_index(drop=True), pd.concat(bands, ignore_index=True))


def plan_backtest(name: str, inputs: Inputs, dates: list[datetime.date]) -> FlexibilityBacktest:
    """Check that a study can be back-tested, and prepare those of the days that its data cover."""
    _require_testable_study(name, inputs)
    trials, warnings = _trials_by_day(inputs, dates)
    weather_notes, weather_warnings = backtest_weather_remarks(inputs.study.uncertainty.weather)
    notes = [*inputs.notes, *weather_notes]
    warnings += weather_warnings
    return FlexibilityBacktest(inputs, trials, notes, warnings)
