"""The `direct` method: each member's own buildings are simulated, and scale the expected demand.

A member is one draw of the uncertain inputs, here of the buildings' parameters. An archetype is a
consumer's typical building, with the parameters as the study gives them.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from samplers.buildings.model import space_heating_W
from samplers.buildings.stock import Stock
from samplers.core.arrays import Array
from samplers.core.series import apply_matrix, interpolation_matrix
from samplers.core.units import DAY_H, DAY_S
from samplers.draws.members import UncertainInput

# Each day's load is raised as if the day were this much colder (an assumed value). On days when the
# archetype needs no heat, the ratio is then that of the heat loss coefficients, and there is no
# division by zero.
_MILD_DAY_K = 1.0


class DirectScaling:
    """A scaling of demand by the ratio of a member's daily heat to the archetype's daily heat.

    The ratio is linear between the days' middles. The ratio is daily and not hourly, so that the
    expected demand keeps its own hourly pattern. The real occupants do not follow the model's
    heating hours.
    """

    def __init__(self, stock: Stock) -> None:
        self._stock = stock
        self._consumers = list(stock.archetypes.index)
        self.inputs: list[UncertainInput] = []
        for consumer in self._consumers:
            self.inputs += stock.inputs(consumer)

    @cached_property
    def _archetype_W(self) -> Array:
        return self._daily_W(None)

    def _daily_W(self, members: pd.DataFrame | None) -> Array:
        """Return the daily mean load plus the loss of `_MILD_DAY_K`, by [day, consumer, member].

        If `members` is None, return the load of the archetypes, as a single member.
        """
        buildings = self._stock.buildings(members, self._consumers)
        daily_W = space_heating_W(buildings, self._stock.climate, DAY_H)
        daily_W += _MILD_DAY_K * buildings.loss_W_per_K
        return daily_W.reshape(len(daily_W), len(self._consumers), -1)

    def factor(self, members: pd.DataFrame, time_s: Array, expected_W: Array) -> Array:
        """Return the ratio of members' to expected space heating, by [time, consumer, member]."""
        ratios = self._daily_W(members) / self._archetype_W
        middles_s = self._stock.start_s + DAY_S * (np.arange(len(ratios)) + 0.5)
        return apply_matrix(interpolation_matrix(middles_s, time_s), ratios)
