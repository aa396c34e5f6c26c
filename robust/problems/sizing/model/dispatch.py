"""The operation of one member's year, whichever method has found it.

A *member* is one draw of the uncertain inputs. A *commitment* says in which steps each unit is on,
and the *relaxation* leaves that open. *Shortfalls* are unmet heat, dumped heat and missed limits,
which all have a price. A *cut* is a linear lower bound on the running cost by the sizes.
"""

from dataclasses import dataclass

from robust.lp.cuts import Cut
from robust.plant.dispatch.result import Method
from robust.problems.sizing.model.member_data import MemberData
from robust.problems.sizing.model.plant import Commitment
from robust.problems.sizing.model.sizes import Sizes
from samplers.core.arrays import Array


class NotSolvedError(Exception):
    """The solver gave up on a program that always has a solution."""


@dataclass(frozen=True)
class Dispatch:
    """The cheapest operation of one member's year, for given sizes and a given commitment."""

    method: Method
    sizes: Sizes
    on: Commitment | None  # None in the relaxation
    running_EUR: float  # the yearly running cost, including the price of shortfalls
    shortfalls_EUR: float
    cut: Cut  # it touches the running cost at these sizes
    outputs_MW: Array  # by [unit, step]
    online_MW: Array  # the capacity that is switched on; 0 for a unit with no cost of starting
    levels_MWh: Array  # at the end of each step, by [store, step]
    discharge_MW: Array  # of all stores; negative while they charge
    unmet_MW: Array
    spilled_MW: Array  # the heat that is dumped
    limit_prices_EUR: Array  # what one more unit of its budget saves, for each limit that applies
    # The value of one more MWh by [store, step], counted as often as the steps recur in a year.
    stored_heat_EUR: Array

    def cash_EUR(self, member_data: MemberData) -> float:
        """Return the yearly cost without shortfalls, which is the denominator of optimality gaps.

        The high price of shortfalls would make a gap look smaller than it is. The result is an
        absolute value of at least 1 EUR, so that it is safe to divide by.
        """
        investment_EUR = member_data.investment.yearly_EUR(self.sizes)
        return max(abs(investment_EUR + self.running_EUR - self.shortfalls_EUR), 1.0)


def cheapest(*dispatches: Dispatch) -> Dispatch:
    """Return the dispatch with the least running cost, and the first of several that tie."""
    return min(dispatches, key=lambda dispatch: dispatch.running_EUR)
