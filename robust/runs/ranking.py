"""The ranking of the training members, from which `p0` to `p100` take theirs.

A member is one draw of the uncertain inputs, and a case is one setting that is studied. Members are
ranked by the first of these that differs between them: the problem's size, such as the annual
demand; the case's own size, such as its day's demand; the reference's cost; an uncertain input.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from robust.analysis.cross_application import percentile_members
from robust.problems.base import Case, Problem, TaskMap
from robust.problems.common import tasks
from robust.runs.evaluation import in_tasks
from robust.runs.sampling import Sample
from scenarios.study.common import PERCENTILES

_REFERENCE_COST = "reference_cost_EUR"
_ROUNDING = 1e-9  # values that are closer than this share of their size count as equal


class Ranking(NamedTuple):
    """The training member of each of `p0` to `p100` in one case."""

    members: dict[str, int]
    ranked_by: str | None  # the name of the quantity, or None if it is a size


def _differs(values: "pd.Series[Any]") -> bool:
    if pd.api.types.is_float_dtype(values):
        return bool(values.max() - values.min() > _ROUNDING * values.abs().max())
    return values.nunique() > 1


def _reference_costs_EUR(
    case: Case, training: pd.DataFrame, task_map: TaskMap
) -> "pd.Series[float]":
    """Return the reference's cost for each member, or NaN if the case reports no cost."""
    arguments = {"strategies": {"reference": case.reference}, "perfect": False}
    work = [(case, {"members": part, **arguments}) for part in in_tasks(case, training)]
    parts = task_map(f"Ranking the members of {case.name}", tasks.apply_strategies, work)
    evaluations = pd.concat([part.evaluations for part in parts]).set_index("member")
    return pd.Series(evaluations.get("cost_EUR", np.nan), training.index, name=_REFERENCE_COST)


def _other_quantities(
    problem: Problem, case: Case, training: pd.DataFrame, task_map: TaskMap
) -> Iterator["pd.Series[Any]"]:
    """Yield what can rank members of one size, the most telling first."""
    yield _reference_costs_EUR(case, training, task_map)
    for uncertain in problem.inputs:
        if uncertain.is_smooth:
            yield training[uncertain.name]


def rank_members(
    problem: Problem, case: Case, sample: Sample, task_map: TaskMap, *, by_size_only: bool
) -> Ranking:
    """Rank a case's training members. If nothing differs, they keep the order of their draw.

    `by_size_only` spares the reference's evaluation in a study that does not report `p0` to `p100`.
    """
    training = sample.members[sample.members["set"] == "training"]
    size = sample.size[training.index]
    if len(training) > 1 and not _differs(sample.size):
        size = pd.Series(case.size(training), training.index)
    if len(training) > 1 and not by_size_only and not _differs(size):
        for quantity in filter(_differs, _other_quantities(problem, case, training, task_map)):
            return Ranking(percentile_members(quantity, PERCENTILES), str(quantity.name))
    return Ranking(percentile_members(size, PERCENTILES), None)


def ranking_tables(rankings: dict[str, Ranking]) -> dict[str, pd.DataFrame]:
    """Return the table `percentiles`, if any of the cases is not ranked by a size."""
    rows = [
        (case, strategy, member, ranking.ranked_by)
        for case, ranking in rankings.items()
        if ranking.ranked_by
        for strategy, member in ranking.members.items()
    ]
    columns = ["case", "strategy", "member", "ranked_by"]
    return {"percentiles": pd.DataFrame(rows, columns=columns)} if rows else {}
