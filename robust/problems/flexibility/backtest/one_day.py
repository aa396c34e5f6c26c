"""One day of a back-test: planned from earlier data, and scored on what was measured.

`plan.py` calls this module for each past day. The planner knows the day only through its members
(draws of the uncertain inputs). Its schedules of supply temperatures are then simulated with the
load and the weather that were measured.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.choice import best_strategy, better_strategies, savings_by_set
from robust.analysis.cross_application import cross_apply, member_optima, percentile_members
from robust.analysis.risk import Risk
from robust.problems.common import tasks
from robust.problems.common.task_log import TaskLog
from robust.problems.flexibility.case import FlexibilityCase
from robust.problems.flexibility.inputs.ensembles import Ensembles
from robust.problems.flexibility.inputs.study_inputs import Inputs
from robust.problems.flexibility.simulation.day import Day, total_demand_MW
from robust.problems.flexibility.simulation.system import System
from samplers.core.arrays import Array
from samplers.core.series import to_stamps
from samplers.core.units import DAY_S, HOUR_S
from samplers.draws.members import expected_member, in_batches
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.common import PERCENTILES

# The forecast covers this long before and after the day. That is more than a simulation adds around
# a day (its run-in and run-out).
_FORECAST_MARGIN_S = 40 * DAY_S
_MEMBERS_AT_ONCE = 64  # limits the memory of `demand_band`; a tuning choice


def _planners_ensembles(ensembles: Ensembles, span_s: tuple[float, float], seed: int) -> Ensembles:
    """Return what a planner has: the loads so far, a weather forecast, and the day's prices."""
    assert ensembles.meters is not None
    assert ensembles.weather is not None
    start_s, end_s = span_s
    planned_at_s = start_s - ensembles.meters.lead_s
    with_margins_s = (start_s - _FORECAST_MARGIN_S, end_s + _FORECAST_MARGIN_S)
    weather = ensembles.weather.generated_forecast(start_s, planned_at_s, with_margins_s, seed)
    prices = ensembles.prices
    if prices:
        prices = replace(prices, given_EUR_per_MWh=prices.given_EUR_per_MWh.before(end_s))
    return replace(ensembles, weather=weather, prices=prices).on_day(start_s)


@dataclass(frozen=True)
class Trial:
    """One past day with one plant, as the planner saw it and as it was measured."""

    plant: str
    planned: FlexibilityCase
    measured: FlexibilityCase


def build_trials(inputs: Inputs, system: System, date: datetime.date) -> list[Trial]:
    """Return a trial for each plant. Too little data before the day is a `ShortHistoryError`."""
    study = inputs.study
    ensembles = inputs.ensembles
    assert ensembles is not None
    span_s = day_bounds_s(date, study.timezone)
    known = _planners_ensembles(ensembles, span_s, study.seed)
    assert known.weather is not None
    # The heating curve and the base capacity are set from the forecast, for the measured day too.
    nominal = replace(system.nominal, outdoor_degC=known.weather.forecast_degC)
    system = replace(system, nominal=nominal)

    trials = []
    for plant_name, plant in inputs.plants.items():
        planned_day = Day.build(study, system, known, plant, span_s)
        measured_day = replace(planned_day, ensembles=ensembles.without_uncertainty())
        case_name = f"{date}/{plant_name}"
        planned = FlexibilityCase(case_name, planned_day)
        measured = FlexibilityCase(case_name, measured_day)
        trials.append(Trial(plant_name, planned, measured))
    return trials


def demand_band(trial: Trial, members: pd.DataFrame) -> pd.DataFrame:
    """Return the consumers' hourly demand: as measured, and the members' median and 5-95 % band."""
    day = trial.planned.day
    middles_s = np.arange(day.start_s, day.end_s, HOUR_S) + HOUR_S / 2

    def hourly_MW(case: FlexibilityCase, rows: pd.DataFrame) -> Array:
        return total_demand_MW(case.day.demand(rows, day.start_s, day.end_s), middles_s)

    batches = in_batches(members, _MEMBERS_AT_ONCE)
    foreseen_MW = np.hstack([hourly_MW(trial.planned, rows) for rows in batches])
    # Weibull's positions: a further draw lies below the k-th of n with a chance of k / (n + 1).
    q05_MW, median_MW, q95_MW = np.quantile(
        foreseen_MW, [0.05, 0.5, 0.95], axis=1, method="weibull"
    )
    return pd.DataFrame(
        {
            "time": to_stamps(middles_s - HOUR_S / 2, day.study.timezone),
            "measured_MW": hourly_MW(trial.measured, expected_member([]))[:, 0],
            "q05_MW": q05_MW,
            "median_MW": median_MW,
            "q95_MW": q95_MW,
        }
    )


def score(
    planned: FlexibilityCase,
    log: TaskLog,
    *,
    measured: FlexibilityCase,
    training: pd.DataFrame,
    expected: pd.DataFrame,
    names: Sequence[str],
    risk: Risk,
    risks: Mapping[str, Risk],
) -> pd.DataFrame:
    """Plan a day as a study would, and return each strategy's outcomes on the measured day.

    The row `recommended` is for the strategy that the planner would have chosen. This function is a
    task: a unit of work that the pipeline may send to a worker.

    Args:
        planned: The day as the planner saw it.
        log: Receives the timings, and the warnings about the measured day.
        measured: The day as it was.
        training: The members that the planner decides for.
        expected: The member with every input at its expected value, for the strategy `nominal`.
        names: The strategies that the study asks for.
        risk: The measure by which a strategy is recommended.
        risks: The measure that each strategy for the whole ensemble, such as `robust-cvar`, is
            optimised for.
    """
    # The planner's warnings are dropped. Its prices are cut off at the end of the day on purpose,
    # so it would always warn that they end too early.
    planning_log = TaskLog(log.stopwatch)
    demand_W = pd.Series(planned.size(training), training.index).sort_values(kind="stable")
    training = training.loc[demand_W.index]
    strategies = tasks.make_strategies(
        planned,
        planning_log,
        names=names,
        expected=expected,
        training=training,
        percentiles=percentile_members(demand_W, PERCENTILES),
        risks=risks,
    )

    applied = tasks.apply_strategies(
        planned, planning_log, members=training, strategies=strategies, perfect=False
    )
    savings = savings_by_set(applied.evaluations.assign(set="training"))["training"]
    # A local search can miss. So, as in a study, a robust strategy adopts the schedule of another
    # strategy if that is better by its own risk measure on the training members.
    replacements = better_strategies(savings, risks)
    schedules_K = {name: strategies[replacements.get(name, name)] for name in strategies}
    schedules_K["recommended"] = strategies[best_strategy(savings, risk)]

    # The measured day has no uncertain input, so one member without any draws describes it.
    measured_member = expected_member([])
    if "mpc" in names:
        start_K = planned.policy_start(training, list(strategies.values()))
        controller = planned.policy(training, start_K)
        actual = measured.day.forcing(measured_member, controller.edges_s)
        (schedules_K["mpc"],) = controller.control(actual)
    batch = measured.batch(measured_member)
    (schedules_K["perfect"],) = member_optima([batch], list(schedules_K.values()))
    log.warnings += batch.warnings

    decisions = {name: [rise_K] for name, rise_K in schedules_K.items()}
    outcomes, _ = cross_apply(batch, measured_member.index, decisions, perfect=False, made_for={})
    return outcomes.drop(columns="member")
