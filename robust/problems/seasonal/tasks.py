"""The problem's own pieces of work, which run on the common executors."""

from typing import Any

import numpy as np
import pandas as pd

from robust.problems.common.task_log import TaskLog
from robust.problems.seasonal.case import SeasonalCase
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import accounts
from robust.problems.seasonal.model.conditions import Conditions
from robust.problems.seasonal.search import seeds
from robust.problems.seasonal.search.trials import Trials
from samplers.core.arrays import Array


def start(case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame) -> list[tuple[Array, Any]]:
    """The anchors of the `reference`, and then of the seeds."""
    with log.stopwatch("relax"):
        system, year = case.system, case.years.of(case.system, member)
        swept = seeds.Seeds(system, year).sweep(system.study.search.relaxed_designs)
        trials = case.trials(member)
        return [tuple(trials.anchor(one)) for one in (seeds.reference(system, year), *swept)]  # type: ignore[misc]


def operate(
    case: SeasonalCase, log: TaskLog, *, days: Conditions, designs: Array
) -> list[dict[str, float]]:
    with log.stopwatch("search"):
        trials = Trials(case.system, [days], case.anchors)
        return [trial.outcomes[0] if (trial := trials.of(one)) else {} for one in designs]


def check(
    case: SeasonalCase, log: TaskLog, *, member: pd.DataFrame, design: Array
) -> dict[str, Any]:
    """The outcomes on the days and on the whole year, and that year's series by day."""
    with log.stopwatch("verify"):
        system, year = case.system, case.years.of(case.system, member)
        trial, dispatch = case.trials(member).of(design), whole_year.operate(system, design, year)
        if trial is None or dispatch is None or dispatch.level_MWh is None:
            return {}

        def daily(values: Array) -> Array:
            return values.reshape(
                len(values), len(year.repeats), len(year.hours) // len(year.repeats)
            )

        return {
            "days": trial.outcomes[0],
            "year": accounts(system, design, year, dispatch),
            "level_MWh": daily(dispatch.level_MWh)[:, :, -1],
            "output_MW": daily(dispatch.output_MW).mean(axis=2),
            "demand_MW": daily(np.atleast_2d(year.profiles.demand_MW.sum(axis=1))).mean(axis=2)[0],
        }
