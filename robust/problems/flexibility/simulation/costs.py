"""What a simulation needs to know of a plant: the cost of its load, and that cost's derivatives.

Arrays are indexed by [step, lane], where a lane holds one of the simulations that run side by side.
A *slope* is a derivative. The load is below zero when the return flow is hotter than the supply,
and such a load earns nothing. `pair_cost` prices a plant of `[plants]`, and `dispatch_cost` one of
`[assets]`.
"""

from typing import NamedTuple, Protocol

from robust.plant.accounts import Accounts
from robust.plant.state import PlantState
from samplers.core.arrays import Array


class Rate(NamedTuple):
    """A cost per unit of time, in W EUR/MWh, and its slopes."""

    # Power times price, by step or as the mean of all steps. Times the step in s and divided by
    # J_PER_MWH, it is in EUR.
    value: Array
    by_load: Array  # the derivative with respect to the load
    by_supply: Array | float  # the derivative with respect to the supply temperature


class PlantTotals(NamedTuple):
    """A plant's totals over a day and its run-out, by lane."""

    rate: Array  # as in `Rate.value`
    # By the name of an outcome, which is this total minus that without any rise in supply
    # temperature. So the totals of the `avoided_` outcomes are negative.
    outcomes: dict[str, Array]
    day: Accounts | None = None  # the accounts of the day alone, if the plant keeps any
    gap_EUR: Array | float = 0.0  # by how much a solver may have missed the least cost


class DayEnd(NamedTuple):
    """What a plant has done by the day's end, which is where a back-test's next day begins."""

    totals: PlantTotals  # over the day alone; a rate is still a mean over the day and its run-out
    state: PlantState
    level_MWh: Array  # by [store, step, lane], at the end of each of the day's steps


class PlantCost(Protocol):
    """The cost model of a plant."""

    @property
    def kinked(self) -> bool:
        """Whether the cost has kinks, such as at the load where a unit's capacity ends."""

    @property
    def follows_prices(self) -> bool:
        """Whether a search must also try a schedule without pulses.

        A cost that follows the prices has a local optimum for each set of temperature pulses, and a
        search keeps the set that it starts with.
        """

    def after(self, run_in_W: Array, run_in_degC: Array) -> "PlantCost":
        """Return the cost model once the run-in has had this load and this supply temperature."""

    def rate(self, load_W: Array, supply_degC: Array, smoothing: float = 0.0) -> Rate:
        """Return the exact cost per unit of time, and its slopes, smoothed across its kinks.

        `smoothing` is the half width of that smoothing, as a share of a typical load. A cost model
        may do without it.
        """

    def totals(self, load_W: Array, supply_degC: Array) -> PlantTotals:
        """Return the totals from which the outcomes follow."""

    def day_end(self, load_W: Array, supply_degC: Array, day_steps: int) -> DayEnd:
        """Return the part of the totals that falls in the day, and the state after it."""
