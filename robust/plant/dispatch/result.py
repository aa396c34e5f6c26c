"""The result of a dispatch, for a batch of members (draws of the uncertain inputs)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.records import Record

Method = Literal["compiled", "pyomo"]


@dataclass(frozen=True, eq=False)
class Dispatch(Record):
    """What each unit and store does in each step, and what that costs.

    In every step, the units' outputs, the stores' discharges and the unmet heat add up to the load
    and the dumped heat.

    Attributes:
        method: `compiled` for the offer lists, and `pyomo` for the Pyomo model.
        output_MW: Each unit's heat, by [unit, step, member].
        discharge_MW: Each store's heat, by [store, step, member]. It is negative in charging.
        level_MWh: The heat in each store at the end of each step, by [store, step, member].
        unmet_MW: The load that is not met, by [step, member].
        dumped_MW: The heat that has no place, by [step, member].
        heat_price_EUR_per_MWh: The price of heat, by [step, member]: what one more MWh of load in
            that step would cost, if no unit were switched for it. Where the last MWh costs less
            than the next, as at a unit's limit, the price is one of the two or lies between them.
        starts: Whether a unit with on/off rules starts, by [unit, step, member].
        missing_MWh: The heat by which the stores miss their required last levels, by member.
        peak_EUR: The charge on the highest electric power, by member.
        cost_EUR: The cost of the units' heat, of their starts, of the highest power and of unmet
            and missing heat, by member. The value of heat that is left in a store is not in it.
        gap_EUR: By how much a better dispatch may exist, by member. It is 0 for an exact one.
    """

    method: Method
    output_MW: Array
    discharge_MW: Array
    level_MWh: Array
    unmet_MW: Array
    dumped_MW: Array
    heat_price_EUR_per_MWh: Array
    starts: NDArray[np.bool_]
    missing_MWh: Array
    peak_EUR: Array
    cost_EUR: Array
    gap_EUR: Array
