"""One day of a back-test: planned from earlier data, and scored on what was measured."""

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
from robust.problems.flexibility.schema import FlexibilityStudy
from robust.problems.flexibility.simulation.day import Day
from robust.problems.flexibility.simulation.system import System
from samplers.core.series import Series, apply_matrix, interpolation_matrix, time_grid, to_stamps
from samplers.core.units import DAY_S, HOUR_S, W_PER_MW
from samplers.draws.members import expected_member, in_batches
from samplers.draws.seeds import random_stream
from scenarios.readers.stamps import day_bounds_s
from scenarios.study.common import PERCENTILES

_KEPT_S = 40 * DAY_S  # to each side of a day; more than any run-in or run-out


def _until(series: Series, end_s: float) -> Series:
    count = int(np.searchsorted(series.edges_s, end_s))
    return Series(series.edges_s[: count + 1], series.values[:count])


def as_known(ensembles: Ensembles, span_s: tuple[float, float], seed: int) -> Ensembles:
    """What a planner has: the loads so far, a weather forecast, and prices to the day's end."""
    assert ensembles.meters is not None
    assert ensembles.weather is not None
    (start_s, end_s), weather, prices = span_s, ensembles.weather, ensembles.prices
    if weather.error_K:  # the forecast is the measured weather with one draw of its error
        edges_s = time_grid(start_s - _KEPT_S, end_s + _KEPT_S, step_s=HOUR_S, anchor_s=start_s)
        drawn = {weather.inputs[0].name: [random_stream(seed, "forecast").integers(2**52)]}
        errors_K = weather.errors_K(pd.DataFrame(drawn), edges_s[:-1], start_s)
        errors_K[edges_s[:-1] <= start_s - ensembles.meters.lead_s] = 0
        measured_degC = weather.forecast_degC.temperature_at(edges_s[:-1])[:, None]
        weather = replace(weather, forecast_degC=Series(edges_s, measured_degC + errors_K))
    if prices:
        prices = replace(prices, given_EUR_per_MWh=_until(prices.given_EUR_per_MWh, end_s))
    return replace(ensembles, weather=weather, prices=prices).on_day(start_s)


@dataclass(frozen=True)
class Trial:
    plant: str
    planned: FlexibilityCase
    measured: FlexibilityCase


def trials_of(
    study: FlexibilityStudy, system: System, ensembles: Ensembles, date: datetime.date
) -> list[Trial]:
    span_s, trials = day_bounds_s(date, study.timezone), []
    known = as_known(ensembles, span_s, study.seed)
    assert known.weather is not None
    # The heating curve and the base capacity are set from the forecast, and then stand.
    system = replace(
        system, nominal=replace(system.nominal, outdoor_degC=known.weather.forecast_degC)
    )
    for name, plant in study.plants.items():
        day = Day.of(study, system, known, plant, span_s)
        cases = (
            FlexibilityCase(f"{date}/{name}", one)
            for one in (day, replace(day, ensembles=ensembles.certain))
        )
        trials.append(Trial(name, *cases))
    return trials


def band(trial: Trial, members: pd.DataFrame) -> pd.DataFrame:
    """By hour, the consumers' demand: measured, and as the members foresaw it."""
    day = trial.planned.day
    middles_s = np.arange(day.start_s, day.end_s, HOUR_S) + HOUR_S / 2

    def total_MW(case: FlexibilityCase, rows: pd.DataFrame) -> "np.ndarray":
        demand = case.day.demand(rows, day.start_s, day.end_s)
        return (
            apply_matrix(interpolation_matrix(demand.time_s, middles_s), demand.power_W.sum(axis=1))
            / W_PER_MW
        )

    foreseen_MW = np.hstack([total_MW(trial.planned, part) for part in in_batches(members, 64)])
    # Weibull's positions: a further draw lies below the k-th of n with a chance of k / (n + 1).
    low, middle, high = np.quantile(foreseen_MW, [0.05, 0.5, 0.95], axis=1, method="weibull")
    return pd.DataFrame(
        {
            "time": to_stamps(middles_s - HOUR_S / 2, day.study.timezone),
            "measured_MW": total_MW(trial.measured, expected_member([]))[:, 0],
            "q05_MW": low,
            "median_MW": middle,
            "q95_MW": high,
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
    """Each strategy's outcomes on the measured day, and those of the one `recommended` then."""
    quiet = TaskLog(log.stopwatch)  # that the planner's prices end is no news
    size = pd.Series(planned.size(training), training.index).sort_values(kind="stable")
    training, percentiles = training.loc[size.index], percentile_members(size, PERCENTILES)
    made = tasks.make_strategies(
        planned,
        quiet,
        names=names,
        expected=expected,
        training=training,
        percentiles=percentiles,
        risks=risks,
    )
    table = tasks.apply_strategies(
        planned, quiet, members=training, strategies=made, perfect=False
    ).evaluations
    savings = savings_by_set(table.assign(set="training"))["training"]
    sources = better_strategies(savings, risks) | {"recommended": best_strategy(savings, risk)}
    decisions = {name: [made[sources.get(name, name)]] for name in (*made, "recommended")}

    member = expected_member([])
    if "mpc" in names:
        controller = planned.policy(training, planned.policy_start(training, list(made.values())))
        decisions["mpc"] = list(
            controller.control(measured.day.forcing(member, controller.edges_s))
        )
    batch = measured.batch(member)
    decisions["perfect"] = member_optima([batch], [own for (own,) in decisions.values()])
    log.warnings += batch.warnings
    return cross_apply(batch, member.index, decisions, perfect=False, made_for={})[0].drop(
        columns="member"
    )
