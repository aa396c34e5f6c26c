"""What a problem provides so that its strategies can be scored on past days.

A back-test plans each past day from the data that was known before it, and evaluates the plan on
what was then measured.
"""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from robust.problems.base import TaskMap


@dataclass(frozen=True)
class BacktestScores:
    """The outcomes of a back-test before they are summed up."""

    # A row for each `day`, `plant` and `strategy`, with its `status` and `saving_EUR`. The
    # strategies include `recommended` and `perfect`.
    days: pd.DataFrame
    # The forecast band: a row for each hour, with the measured demand and the forecast's quantiles.
    band: pd.DataFrame
    # The heat in each store at the end of each hour, if the plants have stores. The columns are
    # `time`, `plant`, `strategy`, `store` and `level_MWh`.
    levels: pd.DataFrame | None = None


class BacktestPlan(Protocol):
    """The days of a back-test, checked and ready to be planned and scored."""

    notes: list[str]
    warnings: list[str]

    def score(self, task_map: TaskMap) -> BacktestScores:
        """Plan each day from earlier data alone, and evaluate the plans on what was measured."""
