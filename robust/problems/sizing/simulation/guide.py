"""The year's plan, turned into targets and prices for a control with a short horizon.

The plan is the sizing model's operation of the whole year. A limit's *use* is the sum that it
restricts: biomass, CO2, or heat that is not renewable. *Edges* are the times between steps.
"""

from typing import NamedTuple

import numpy as np

from robust.problems.sizing.model.dispatch import Dispatch
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.outcomes import OperatedYear, planned_year
from samplers.core.arrays import Array


class Guide(NamedTuple):
    """The targets and prices of the year's plan, at the edges of the control's steps.

    Arrays by limit hold only the limits that apply.
    """

    level_MWh: Array  # the store's level, by [edge]
    stored_heat_EUR: Array  # the value of one more MWh in the store, by [edge]
    allowed_use: Array  # the cumulative use allowed up to each edge, by [limit, edge]
    limit_prices_EUR: Array  # the shadow prices, by [limit]


def _allowed_use_by_step(sizing: MemberData, year: OperatedYear) -> Array:
    """Return the use that the control is allowed, indexed by [limit, step].

    It is the plan's use, plus the plan's unused allowance spread in proportion to the demand.
    """
    limited = sizing.limited
    use = (sizing.intake_uses * year.intake_MW).sum(axis=1)[limited] * sizing.steps.length_h
    yearly_aim = (sizing.allowed + sizing.budgets)[limited] / 2  # half of any margin is kept back
    spare = np.maximum(yearly_aim / sizing.repeats - use.sum(axis=1), 0)
    use += np.outer(spare, sizing.demand_MW / sizing.demand_MW.sum())
    return np.asarray(use)


def build_guide(plan: Dispatch, sizing: MemberData, edges_s: Array) -> Guide:
    """Return the guide of a plan that was made for `sizing`, interpolated to these step edges."""

    def at_edges(values: Array) -> Array:
        return np.asarray(np.interp(edges_s, sizing.edges_s, values))

    year = planned_year(sizing, plan)
    stored_heat_EUR = plan.stored_heat_EUR[0] / sizing.repeats
    use_so_far = [at_edges(np.r_[0, use.cumsum()]) for use in _allowed_use_by_step(sizing, year)]
    # There is one more edge than steps. The year is a cycle, so its first and last are the same.
    return Guide(
        level_MWh=at_edges(np.r_[year.level_MWh[-1], year.level_MWh]),
        stored_heat_EUR=at_edges(np.r_[stored_heat_EUR, stored_heat_EUR[0]]),
        allowed_use=np.array(use_so_far).reshape(-1, len(edges_s)),
        limit_prices_EUR=plan.limit_prices_EUR,
    )
