"""The tasks of a dispatch back-test, each for one plant on a run of consecutive days.

A task is a unit of work that may be sent to a worker. Its case is the run as it was measured.
"""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.plant.end_value import gained_value_EUR, with_valued_ends
from robust.plant.recourse.following import Followed
from robust.problems.common.backtest import Planner, forecast_band
from robust.problems.common.task_log import TaskLog
from robust.problems.dispatch.backtest.daily_plans import DailyPlanning, planners_outlook
from robust.problems.dispatch.case import DispatchCase, gap_warnings
from robust.problems.dispatch.inputs.ensembles import Ensembles
from robust.problems.dispatch.operation import Operation
from robust.problems.dispatch.outlook import Outlook
from robust.problems.dispatch.plan import setpoints_of
from robust.problems.dispatch.schema import one_day
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.core.series import to_stamps
from samplers.core.units import HOUR_S, W_PER_MW


@dataclass(frozen=True, eq=False)
class DayAhead(Record):
    """What all strategies share of one day's planning."""

    values_EUR_per_MWh: Array  # of the heat that the day leaves
    band: pd.DataFrame  # of the load's forecast


@dataclass(frozen=True, eq=False)
class RunScores(Record):
    """One strategy's outcomes by day, and its stores' levels by the hour."""

    days: pd.DataFrame
    levels: pd.DataFrame


def _steps_per_hour(outlook: Outlook) -> int:
    return round(HOUR_S / outlook.study.dispatch.step_s)


def look_at_days(
    case: DispatchCase,
    log: TaskLog,
    *,
    ensembles: Ensembles,
    planner: Planner,
    dates: list[datetime.date],
) -> list[DayAhead]:
    """Forecast the load of each of some days, and value the heat that it leaves."""
    by_day = []
    for date in dates:
        outlook = planners_outlook(case.outlook, ensembles, date)
        per_hour = _steps_per_hour(outlook)
        hours_s = outlook.edges_s[::per_hour]
        members_MW = outlook.forcing(planner.training).load_MW
        foreseen_MW = members_MW.reshape(-1, per_hour, members_MW.shape[1]).mean(axis=1)
        measured_MW = ensembles.load_W.held_means(hours_s)[:, 0] / W_PER_MW
        band = forecast_band(hours_s[:-1], outlook.study.timezone, measured_MW, foreseen_MW)
        by_day.append(DayAhead(outlook.end_values_EUR_per_MWh, band))
    return by_day


def _days_table(
    planning: DailyPlanning, operation: Operation, followed: Followed | None
) -> pd.DataFrame:
    """Return the outcomes of each day. None stands for `reference`.

    Each evening, the heat by which the stores differ from their first levels is valued as that
    day's plan values it. A day's saving counts the change in that amount. The savings thus add up
    to the cash that is saved, plus the value of that heat on the last evening.
    """
    measured = planning.measured
    spans_s = [
        one_day(date).span_s(measured.study.timezone) for date in planning.values_EUR_per_MWh
    ]
    first_steps, end_steps = np.searchsorted(measured.edges_s, spans_s).T
    evenings_EUR = np.zeros((len(spans_s), 1))
    if followed:
        for day, values_EUR_per_MWh in enumerate(planning.values_EUR_per_MWh.values()):
            valued = with_valued_ends(operation.terms, values_EUR_per_MWh)
            level_MWh = followed.dispatch.level_MWh[:, end_steps[day] - 1]
            evenings_EUR[day] = gained_value_EUR(valued, level_MWh)
    outcomes = operation.outcomes(followed, np.diff(evenings_EUR, axis=0, prepend=0), first_steps)
    days = [str(date) for date in planning.values_EUR_per_MWh]
    return pd.DataFrame({"day": days} | {name: values[:, 0] for name, values in outcomes.items()})


def _levels_table(outlook: Outlook, followed: Followed | None) -> pd.DataFrame:
    """Return each store's level at the end of each hour. `reference` has no stores."""
    per_hour = _steps_per_hour(outlook)
    ends_s = outlook.edges_s[per_hour::per_hour]
    names = list(outlook.plant.stores) if followed else []
    level_MWh = (
        followed.dispatch.level_MWh[:, per_hour - 1 :: per_hour] if followed else np.empty(0)
    )
    return pd.DataFrame(
        {
            "time": to_stamps(np.tile(ends_s, len(names)), outlook.study.timezone),
            "store": np.repeat(np.array(names, str), len(ends_s)),
            "level_MWh": level_MWh.ravel(),
        }
    )


def score(case: DispatchCase, log: TaskLog, *, planning: DailyPlanning, strategy: str) -> RunScores:
    """Operate the run under one strategy. `perfect` is the whole run, solved at once."""
    measured = planning.measured
    operation = measured.operation(measured.expected)
    followed = None
    if strategy == "perfect":
        (plan,) = operation.optimise_each()
        log.warnings += gap_warnings({strategy: plan}, measured.study.dispatch)
        followed = operation.follow(setpoints_of([plan]))
    elif strategy != "reference":
        followed = planning.operate(strategy)
    return RunScores(_days_table(planning, operation, followed), _levels_table(measured, followed))
