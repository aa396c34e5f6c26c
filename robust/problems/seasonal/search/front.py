"""The choice of strategies, and of starts for the descent, among the designs of a genetic search.

The *front* is the set of designs that no other design beats in cost, primary energy and CO2
together. A few of them become strategies, which are evaluated on every member (every draw of the
uncertain inputs). The *descent* is the local search of `search.descent`. Throughout, `tried` is the
table that `GeneticSearch.tried_designs` returns.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust.problems.seasonal.model.accounts import COST, LIMITED_OBJECTIVES, OBJECTIVES
from robust.problems.seasonal.model.limits import limit_values
from robust.problems.seasonal.model.system import System
from samplers.core.arrays import Array

_STRATEGY_PREFIX = "front-"
# In a study with limits, the descent gets up to this many starts. Each further start leaves another
# `_HEADROOM_STEP` of the limits unused. Both are tuning choices.
_DESCENT_START_COUNT = 3
_HEADROOM_STEP = 0.05
_MIN_RANGE = 1e-12  # so that a range of 0 can be divided by


def is_front_strategy(strategy: str) -> bool:
    """Return whether a strategy is one of the front's named designs, such as `front-01`."""
    return strategy.startswith(_STRATEGY_PREFIX)


def spread_along_front(objectives: Array, count: int) -> NDArray[np.intp]:
    """Return the rows of up to `count` designs that span a front, in order of cost.

    A front has too many designs to evaluate each on every member, and they crowd where the search
    has happened to breed. So a few are picked by farthest-point sampling: first the cheapest, and
    then each time the design that is furthest from its nearest pick. That tends to take the other
    end of the front second, and then to halve the widest gap. Each objective is measured in its
    range over the front, so that no unit outweighs another.

    Args:
        objectives: The front by [design, objective], with the cost as the first objective.
        count: The number of designs wanted. There are fewer if the front has no more that differ.
    """
    if count == 0 or len(objectives) == 0:
        return np.empty(0, np.intp)
    points = objectives / np.maximum(np.ptp(objectives, axis=0), _MIN_RANGE)
    costs = points[:, 0]
    rows = [int(costs.argmin())]
    while len(rows) < count:
        distances = np.linalg.norm(points[:, None] - points[rows], axis=2).min(axis=1)
        if distances.max() == 0:
            break
        rows.append(int(distances.argmax()))
    return np.array(sorted(rows, key=lambda row: costs[row]))


def strategy_names(system: System, tried: pd.DataFrame) -> dict[int, str]:
    """Return the names of the designs that become strategies, by row and the cheapest first."""
    front = tried[tried["on_front"]]
    rows = spread_along_front(front[list(OBJECTIVES)].to_numpy(), system.study.search.strategies)
    return {
        int(front.index[row]): f"{_STRATEGY_PREFIX}{number:02}"
        for number, row in enumerate(rows, 1)
    }


def limit_usage(system: System, tried: pd.DataFrame) -> "pd.Series[float]":
    """Return the largest share of a limit that each design uses, which is 0 without limits."""
    limits = list(limit_values(system.study.limits))
    return (tried[list(LIMITED_OBJECTIVES)] / limits).max(axis=1)


def descent_start_rows(system: System, tried: pd.DataFrame) -> list[int]:
    """Return the rows of the designs that later descents start from.

    The first is the cheapest within the limits, or the nearest to them if none keeps them. The
    others are the cheapest that stay some way below the limits, because a member with a less
    favourable year may need that margin.
    """
    usage = limit_usage(system, tried)
    costs = tried[COST].fillna(np.inf)
    if not usage.any():
        return [int(costs.argmin())]

    is_candidate = tried["meets_demand"]
    if not is_candidate.any():
        is_candidate = costs <= costs.min()
    wanted_usages = 1 - _HEADROOM_STEP * np.arange(_DESCENT_START_COUNT)
    rows = []
    for max_usage in np.maximum(wanted_usages, usage[is_candidate].min()):
        rows.append(int(costs.where(is_candidate & (usage <= max_usage)).argmin()))
    return list(dict.fromkeys(rows))


def designs_table(system: System, tried: pd.DataFrame, names: Mapping[int, str]) -> pd.DataFrame:
    """Return a case's result table `designs`, with pipes as DN and the strategies' names by row."""
    table = tried.copy()
    designs = tried[system.columns].to_numpy()
    pipe_columns = system.columns[system.site_count :]
    table[pipe_columns] = np.array([system.pipe_dn(design) for design in designs])
    strategies = pd.Series([names.get(row, "") for row in tried.index], dtype="str")
    table.insert(0, "strategy", strategies)
    return table.rename_axis("design").reset_index()
