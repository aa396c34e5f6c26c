"""The running costs of a span that is shorter than a year, before they are scaled up to one.

They are those of the *expected member*, which has every uncertain input at its mean. With factors
around 1, that is the span as it happened.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.problems.base import Problem, SpanProblem, Strategies, TaskMap
from robust.problems.common import tasks
from robust.problems.common.tables import stack_by_case
from samplers.core.units import DAY_S, HOUR_S, YEAR_H
from samplers.draws.members import expected_member
from scenarios.core.currency import Currency
from scenarios.study.year import NEARLY_A_YEAR_DAYS


def _expected_evaluations(
    problem: Problem, strategies: Strategies, task_map: TaskMap
) -> pd.DataFrame:
    arguments = {"members": expected_member(problem.inputs), "perfect": False}
    work = [(case, {"strategies": strategies[case.name], **arguments}) for case in problem.cases]
    results = task_map("Running the span", tasks.apply_strategies, work)
    pairs = zip(problem.cases, results, strict=True)
    return stack_by_case({case.name: applied.evaluations for case, applied in pairs})


def span_table(
    problem: Problem,
    strategies: Strategies,
    tables: Mapping[str, pd.DataFrame],
    task_map: TaskMap,
) -> pd.DataFrame | None:
    """Return what these strategies cost to run over the span, or None if it is a whole year.

    Each case's strategies must include `reference`.
    """
    if not isinstance(problem, SpanProblem) or problem.span_s >= NEARLY_A_YEAR_DAYS * DAY_S:
        return None
    rows = tables["evaluations"]
    if problem.inputs:
        rows = _expected_evaluations(problem, strategies, task_map)
    is_wanted = [name in strategies[case] for case, name in rows[["case", "strategy"]].to_numpy()]
    rows = rows[is_wanted].reset_index(drop=True)

    running_EUR = rows["running_EUR"] * problem.span_s / (YEAR_H * HOUR_S)
    of_reference = running_EUR.where(rows["strategy"] == "reference")
    return rows[["case", "strategy"]].assign(
        days=round(problem.span_s / DAY_S),
        running_EUR=running_EUR,
        running_saving_EUR=of_reference.groupby(rows["case"]).transform("max") - running_EUR,
    )


def span_notes(table: pd.DataFrame, money: Currency) -> list[str]:
    """Return a sentence on each case of the table `span`."""
    notes = []
    for case, rows in table[np.isfinite(table["running_saving_EUR"])].groupby("case", sort=False):
        by_strategy = rows.set_index("strategy")
        cost = money.amount(by_strategy["running_EUR"]["reference"], ",.0f")
        savings = "".join(
            f", `{name}` {money.amount(abs(saving_EUR), ',.0f')} "
            + ("less" if saving_EUR >= 0 else "more")
            for name, saving_EUR in by_strategy["running_saving_EUR"].drop("reference").items()
        )
        notes.append(
            f"{case}: over the {rows['days'].iloc[0]} days themselves, with the expected inputs "
            f"and before any investment, `reference` costs {cost} to run{savings}."
        )
    return notes
