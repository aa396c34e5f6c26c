"""The limits on primary energy and CO2, as rows of the linear programs that operate a design.

A limit is an amount for each MWh of demand. So the year's amount, divided by the limit, is the
demand that would justify it, and each row says

    amount / limit <= demand + excess.

The *excess*, in MWh, has a high price. A design that cannot keep a limit can therefore still be
operated, and comes as near to the limit as it can. The price guides the search, and is in no bill.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.seasonal.model.accounts import LIMITED_OBJECTIVES, Accounts
from robust.problems.seasonal.model.conditions import Conditions, Impacts, impacts_of
from robust.problems.seasonal.model.system import System
from robust.problems.seasonal.schema import Limits
from samplers.core.arrays import Array

# These are tuning choices.
LIMIT_MARGIN = 1e-3  # the share by which operation and the descent aim to stay below a limit
_EXCESS_PER_UNMET_PRICE = 10.0


class LimitRows(NamedTuple):
    """The numbers of the rows. Each array has the limit as its first axis."""

    entries: Impacts  # for each MW in a step, with all the hours that the step stands for
    allowed_MWh: Array  # the demand, less the margin and what the hot-water boosters use up
    excess_EUR_per_MWh: float


def limit_values(limits: Limits | None) -> Array:
    """Return the limits on primary energy and on CO2. One that is not given is infinite."""
    return np.array([getattr(limits, name, None) or np.inf for name in LIMITED_OBJECTIVES])


def breaches(limits: Limits | None, outcomes: Accounts) -> Array:
    """Return the share by which each limit is exceeded, which is below 0 if it is kept."""
    return np.asarray([outcomes[name] for name in LIMITED_OBJECTIVES] / limit_values(limits) - 1)


def excess_EUR_per_MWh(conditions: Conditions) -> float:
    """Return the price of the excess over a limit."""
    return _EXCESS_PER_UNMET_PRICE * conditions.unmet_EUR_per_MWh


def limit_rows(system: System, conditions: Conditions, limits: Limits | None) -> LimitRows:
    """Return the rows of these limits. The row of a limit that is not given is all zeros."""
    impacts = impacts_of(system, conditions.profiles)
    # Unmet heat counts more than any heat with its losses, or it would be a way to keep a limit.
    worst = 2 * impacts.unmet.max(axis=1, keepdims=True)
    weights = conditions.hours / limit_values(limits)[:, None]
    entries = Impacts(
        output=weights[:, None] * impacts.output,
        size=weights[:, None] * impacts.size,
        electricity=weights * impacts.electricity,
        unmet=weights * worst,
    )
    boosters_MW = conditions.profiles.boost_MW / system.study.hot_water.booster_cop
    allowed_MWh = (1 - LIMIT_MARGIN) * conditions.demand_MWh - entries.electricity @ boosters_MW
    return LimitRows(entries, allowed_MWh, excess_EUR_per_MWh(conditions))
