"""The task that evaluates the members of a sensitivity analysis.

A member is one draw of the uncertain inputs. `explainer` hands `model_outputs` to the workers, for
one case (one setting that is studied) and some members at a time.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE, Batch, Decision, Outcomes
from robust.problems.base import Case
from robust.problems.common.task_log import TaskLog
from samplers.core.arrays import Array
from samplers.core.records import Record
from samplers.draws.members import in_batches
from scenarios.study.sensitivity import REGRET, SAVING


@dataclass(frozen=True, eq=False)
class ModelOutputs(Record):
    """The outputs whose sensitivity is analysed, for some members."""

    values: Array  # by [member, output]: the outcome, and then each hour of the series
    hours: pd.DatetimeIndex | None  # of the series, if one is asked for


def _values_of(outcomes: Outcomes, outcome: str) -> Array:
    """Return one outcome of each member, with NaN where its evaluation failed."""
    return np.where(outcomes["status"] == "ok", outcomes[outcome], np.nan)


def _regret_EUR(
    batch: Batch, member_count: int, strategies: Mapping[str, Decision], strategy: str
) -> Array:
    """Return how much less a strategy saves than each member's own optimum.

    The optimum is found in the same way as the strategy `perfect`: a member's search starts from
    the eligible strategy that saves most on it. If the search does worse, that start counts.
    """
    decisions = list(strategies.values())
    evaluations = [batch.evaluate([decision] * member_count) for decision in decisions]
    savings_EUR = np.array([_values_of(outcomes, SAVING) for outcomes in evaluations])
    all_eligible = np.ones(member_count, bool)
    is_eligible = np.array([outcomes.get(ELIGIBLE, all_eligible) for outcomes in evaluations])
    # For each member, the row of the best strategy among those that are eligible and have not
    # failed.
    best_rows = np.where(is_eligible & ~np.isnan(savings_EUR), savings_EUR, -np.inf).argmax(axis=0)

    optima = batch.optimise_each([decisions[row] for row in best_rows])
    searched_EUR = _values_of(batch.evaluate(optima), SAVING)
    perfect_EUR = np.maximum(searched_EUR, savings_EUR[best_rows, np.arange(member_count)])
    return np.asarray(perfect_EUR - savings_EUR[list(strategies).index(strategy)])


def model_outputs(
    case: Case,
    log: TaskLog,
    *,
    members: pd.DataFrame,
    strategies: Mapping[str, Decision],
    strategy: str,
    outcome: str,
    series: str | None,
) -> ModelOutputs:
    """Evaluate one of the strategies on the members: its outcome, and any hourly series."""
    decision = strategies[strategy]
    parts = []
    hours = None
    with log.stopwatch("sensitivity"):
        for rows in in_batches(members, case.batch_size):
            batch = case.batch(rows)
            if outcome == REGRET:
                by_member = _regret_EUR(batch, len(rows), strategies, strategy)
            else:
                by_member = _values_of(batch.evaluate([decision] * len(rows)), outcome)
            values = by_member[:, None]
            if series:
                hours, traces = case.trace(rows, decision)
                hourly_values = np.where(np.isnan(values), np.nan, traces[series].T)
                values = np.hstack([values, hourly_values])
            parts.append(values)
    return ModelOutputs(np.vstack(parts), hours)
