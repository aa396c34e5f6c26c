"""The schedules that the strategies send on one day of a back-test, each after its own past.

A schedule is the rise of the supply temperature at each quarter of an hour. A *member* is one draw
of the uncertain inputs. The searches are those of a study. The strategies lend each other their
schedules as starting points, but none that is planned ahead borrows from `mpc` or `perfect`, which
see the measured day.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.choice import best_strategy, better_strategies, savings_by_set
from robust.analysis.cross_application import member_optima, percentile_members
from robust.problems.common import tasks
from robust.problems.common.backtest import RECOMMENDED, Planner
from robust.problems.common.task_log import TaskLog
from robust.problems.flexibility.backtest.carrying import Past
from robust.problems.flexibility.backtest.one_day import Trial
from robust.problems.flexibility.case import FlexibilityCase
from samplers.core.arrays import Array
from samplers.draws.members import expected_member
from scenarios.study.common import PERCENTILES


def _search_ahead(
    planner: Planner,
    cases: Mapping[str, FlexibilityCase],
    log: TaskLog,
    training: pd.DataFrame,
    percentiles: Mapping[str, int],
) -> dict[str, Array]:
    """Return the schedule of each strategy that is planned ahead."""
    # A schedule that only serves as a starting point is searched after the past of `recommended`.
    common = cases[RECOMMENDED]
    known = {"reference": common.reference}
    expected_batch = cases.get("nominal", common).batch(planner.expected)
    (known["nominal"],) = member_optima([expected_batch], [common.reference])
    if planner.risks or percentiles.keys() & cases.keys():
        known |= tasks.percentile_strategies(common, log, training, percentiles, known)
    for name, member in percentiles.items():
        if cases.get(name, common) is not common:
            (known[name],) = cases[name].batch(training.loc[[member]]).optimise_each([known[name]])
    for name, risk in planner.risks.items():
        known = tasks.with_robust_strategies(cases[name], log, training, {name: risk}, known)
    return {name: known[name] for name in planner.planned_ahead}


def _best_by_each_measure(
    planner: Planner,
    cases: Mapping[str, FlexibilityCase],
    log: TaskLog,
    training: pd.DataFrame,
    searched: Mapping[str, Array],
) -> dict[str, Array]:
    """Return the schedules of the robust strategies and of `recommended`.

    A local search can miss. So, as in a study, a robust strategy adopts the schedule of another
    strategy if that is better by its own risk measure on the training members.
    """

    def savings_EUR(name: str) -> pd.DataFrame:
        applied = tasks.apply_strategies(
            cases[name], log, members=training, strategies=searched, perfect=False
        )
        return savings_by_set(applied.evaluations.assign(set="training"))["training"]

    best: dict[str, str] = {}
    for name, risk in planner.risks.items():
        best |= better_strategies(savings_EUR(name), {name: risk})
    best[RECOMMENDED] = best_strategy(savings_EUR(RECOMMENDED), planner.risk)
    return {name: searched[source] for name, source in best.items()}


def _control(
    planned: FlexibilityCase, measured: FlexibilityCase, training: pd.DataFrame, known: list[Array]
) -> Array:
    """Return the schedule that closed-loop control sends as the measured day unfolds."""
    controller = planned.policy(training, planned.policy_start(training, known))
    actual = measured.day.forcing(expected_member([]), controller.edges_s)
    # The measured plant is as the study describes it, so each of the planner's factors is 1.
    factors = np.ones((len(actual.demand_W), len(planned.day.plant.factors.names), 1))
    (rise_K,) = controller.control(actual._replace(factors=factors))
    return np.asarray(rise_K)


def plan_schedules(
    planner: Planner, trial: Trial, pasts: Mapping[str, Past], log: TaskLog
) -> dict[str, Array]:
    """Return the schedule of each scored strategy. `log` gets the measured day's warnings."""
    # The planner's warnings are dropped. Its prices are cut off at the end of the day on purpose,
    # so it would always warn that they end too early.
    planning_log = TaskLog(log.stopwatch)
    # On a run's first day all strategies have the one past, and so the one case.
    case_after = {past: past.as_foreseen(trial.planned) for past in pasts.values()}
    cases = {name: case_after[past] for name, past in pasts.items()}
    demand_W = pd.Series(trial.planned.size(planner.training), planner.training.index)
    training = planner.training.loc[demand_W.sort_values(kind="stable").index]
    percentiles = percentile_members(demand_W, PERCENTILES)

    searched = _search_ahead(planner, cases, planning_log, training, percentiles)
    schedules = searched | _best_by_each_measure(planner, cases, planning_log, training, searched)
    if "mpc" in cases:
        schedules["mpc"] = _control(cases["mpc"], trial.measured, training, list(searched.values()))
    batch = pasts["perfect"].as_it_was(trial.measured).batch(expected_member([]))
    (schedules["perfect"],) = member_optima([batch], list(schedules.values()))
    log.warnings += batch.warnings
    return schedules
