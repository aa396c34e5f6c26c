"""The runs of a sensitivity analysis, as a task for any worker."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, Batch, Decision, Outcomes
from robust.problems.base import Case
from robust.problems.common.task_log import TaskLog
from samplers.core.arrays import Array
from samplers.draws.members import in_batches
from scenarios.study.sensitivity import REGRET, SAVING


def _outcome(batch: Batch, decisions: list[Decision], name: str) -> Array:
    return _of(batch.evaluate(decisions), name)


def _of(outcomes: Outcomes, name: str) -> Array:
    return np.where(outcomes["status"] == "ok", outcomes[name], np.nan)


def _regret(batch: Batch, count: int, strategies: Mapping[str, Decision], name: str) -> Array:
    """As for `perfect`, a member's search starts from the strategy that serves it best."""
    decisions = list(strategies.values())
    outcomes = [batch.evaluate([one] * count) for one in decisions]
    savings = np.array([_of(one, SAVING) for one in outcomes])
    eligible = np.array([one.get(ELIGIBLE, np.ones(count, bool)) for one in outcomes])
    best = np.where(eligible & ~np.isnan(savings), savings, -np.inf).argmax(axis=0)
    found = _outcome(batch, batch.optimise_each([decisions[row] for row in best]), SAVING)
    perfect = np.maximum(found, savings[best, np.arange(count)])
    return np.asarray(perfect - savings[list(strategies).index(name)])


def outputs_of(
    case: Case,
    log: TaskLog,
    *,
    members: pd.DataFrame,
    strategies: Mapping[str, Decision],
    name: str,
    outcome: str,
    series: str | None,
) -> tuple[Array, pd.DatetimeIndex | None]:
    """By [member, output]: the outcome and then each hour of the series. And those hours."""
    parts, hours = [], None
    with log.stopwatch("sensitivity"):
        for part in in_batches(members, case.batch_size):
            batch = case.batch(part)
            if outcome == REGRET:
                values = _regret(batch, len(part), strategies, name)[:, None]
            else:
                values = _outcome(batch, [strategies[name]] * len(part), outcome)[:, None]
            if series:
                hours, traces = case.trace(part, strategies[name])
                values = np.hstack([values, np.where(np.isnan(values), np.nan, traces[series].T)])
            parts.append(values)
    return np.vstack(parts), hours
