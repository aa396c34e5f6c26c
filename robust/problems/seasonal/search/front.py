"""What is taken from the designs that a search has tried."""

import numpy as np
import pandas as pd

from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.search.genetic import spread_out

_PREFIX = "front-"
_STARTS_WITHIN_LIMITS = 3


def is_named(strategy: str) -> bool:
    return strategy.startswith(_PREFIX)


def named(system: System, tried: pd.DataFrame) -> dict[int, str]:
    """By row, the strategies: designs from all along the front, the cheapest first."""
    front = tried[tried["on_front"]]
    rows = spread_out(front[list(OBJECTIVES)].to_numpy(), system.study.search.strategies)
    return {int(front.index[row]): f"{_PREFIX}{at:02}" for at, row in enumerate(rows, 1)}


def _used_shares(system: System, tried: pd.DataFrame) -> "pd.Series[float]":
    """Of the limit that each design comes nearest to."""
    limits = [getattr(system.study.limits, name) or np.inf for name in OBJECTIVES[1:]]
    return (tried[list(OBJECTIVES[1:])] / limits).max(axis=1)


def starts(system: System, tried: pd.DataFrame) -> list[int]:
    """Rows to descend from: the cheapest within the limits, and then some with room to spare."""
    used, costs = _used_shares(system, tried), tried["cost_EUR_per_MWh"].fillna(np.inf)
    if not used.any():
        return [int(costs.argmin())]
    sound = tried["meets_demand"] if tried["meets_demand"].any() else costs <= costs.min()
    shares = np.maximum(1 - 0.05 * np.arange(_STARTS_WITHIN_LIMITS), used[sound].min())
    return list(dict.fromkeys(int(costs.where(sound & (used <= s)).argmin()) for s in shares))


def table(system: System, tried: pd.DataFrame, names: dict[int, str]) -> pd.DataFrame:
    found, pipes = tried.copy(), system.columns[len(system.sites) :]
    found[pipes] = np.array([system.chosen(one, "dn") for one in tried[system.columns].to_numpy()])
    found.insert(0, "strategy", pd.Series([names.get(row, "") for row in tried.index], dtype="str"))
    return found.rename_axis("design").reset_index()


def doubts(system: System, tried: pd.DataFrame) -> list[str]:
    said = []
    if failed := int((tried["status"] != "ok").sum()):
        said.append(f"the solver has failed on {failed} of the search's {len(tried)} designs.")
    if not tried["on_front"].any():
        said.append(
            f"no design of the search meets the demand, so there is no front; the best leaves "
            f"{tried['unmet_MWh'].min():,.0f} MWh unmet. Allow larger plants, stores or pipes."
        )
    elif _used_shares(system, tried[tried["on_front"]]).min() > 1:
        least = tried.loc[tried["on_front"], list(OBJECTIVES[1:])].min()
        said.append(
            "no design of the front keeps the limits. Its least primary energy share is "
            f"{least.iloc[0]:.3g}, and its least CO2 {least.iloc[1]:.3g} kg/MWh."
        )
    return said
