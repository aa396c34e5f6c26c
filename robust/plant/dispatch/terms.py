"""The terms of a dispatch: what each unit and store can do in each step, and at what price.

These are plain numbers, which no longer tell a boiler from a heat pump. A *member* is one draw of
the uncertain inputs. The last axis of every array is the member, so that a batch of members is
dispatched in one call. Powers are means over a step, and a store's *level* is the heat in it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array

_MIN_DUMP_PENALTY_EUR_PER_MWH = 1.0  # keeps dumping a last resort even if unmet heat is free


@dataclass(frozen=True, eq=False)
class EndValue:
    """The value of the heat that is left in a store, as a concave function of its level."""

    levels_MWh: Array  # [edge, member], rising from 0 to the store's capacity
    EUR_per_MWh: Array  # [piece, member]: the value of a MWh between two edges, falling

    def of(self, level_MWh: Array) -> Array:
        """Return the value in EUR of each member's level, against an empty store."""
        filled_MWh = np.clip(level_MWh, self.levels_MWh[:-1], self.levels_MWh[1:])
        return np.asarray((self.EUR_per_MWh * (filled_MWh - self.levels_MWh[:-1])).sum(axis=0))


@dataclass(frozen=True, eq=False)
class StoreTerms:
    """One store. In each step, `level = kept * level before - step_h * discharge`.

    Attributes:
        capacity_MWh: The highest level, by member.
        start_MWh: The level before the first step, by member.
        kept: The share of the level that is left after one step.
        max_charge_MW: The fastest charging, by [step, member]. It may be infinite.
        max_discharge_MW: The fastest discharging, likewise.
        end: The level that the store must have after the last step, by member, or else the value
            of whatever it then holds. Heat that is missing from a required level is priced as
            unmet heat.
    """

    capacity_MWh: Array
    start_MWh: Array
    kept: float
    max_charge_MW: Array
    max_discharge_MW: Array
    end: Array | EndValue


@dataclass(frozen=True, eq=False)
class UnitState:
    """What a unit does before the first step, by member."""

    output_MW: Array  # 0 if the unit is off
    held_h: Array  # for how long it has been on, or off; it may be infinite


@dataclass(frozen=True, eq=False)
class Rules:
    """The on/off rules and the ramp of one unit.

    A unit that is on gives at least `min_MW`. In a step in which it cannot, as in an outage, it is
    off, whatever its least time on and its ramp. A unit may start at, and stop from, the greater of
    `min_MW` and one step's ramp. Without a `state`, the first step is free of the start's cost, of
    the least times and of the ramp. The module `rules` settles the other conflicts.
    """

    min_MW: float = 0.0
    min_on_h: float = 0.0
    min_off_h: float = 0.0
    start_EUR: float = 0.0
    ramp_MW_per_h: float = np.inf
    state: UnitState | None = None

    @property
    def switches(self) -> bool:
        """Whether the unit needs a decision in each step on whether it is on."""
        return self.min_MW > 0


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """A charge on the highest electric power that the units draw in each billing period."""

    bought_per_heat: Array  # [unit, step, member]: the electricity for each unit of heat
    period_of_step: NDArray[np.intp]  # the periods are numbered from 0
    EUR_per_MW: Array  # [period, member]
    free_MW: Array  # [period, member]: the power that has been paid for already


@dataclass(frozen=True, eq=False)
class FuelLimit:
    """The most of one fuel that the units may burn in all steps together.

    The limit is exceeded only by as much as must-take heat and the units' rules force it to be.
    """

    fuel_per_heat: Array  # [unit, step, member]; 0 for the units that burn something else
    max_MWh: float


@dataclass(frozen=True, eq=False)
class Terms:
    """A plant's units and stores in equally long steps, for a batch of members.

    Attributes:
        step_h: The length of a step.
        price_EUR_per_MWh: The cost of each unit's heat, by [unit, step, member].
        must_take_MW: The output that cannot be refused, by [unit, step, member].
        max_MW: The greatest output, by [unit, step, member].
        unmet_EUR_per_MWh: The price of load that the plant does not meet.
        stores: The stores.
        rules: The rules of the units that have any, by the unit's position.
        peak_charge: The charge on the highest electric power, if there is one.
        fuel_limits: The limits on fuels.
    """

    step_h: float
    price_EUR_per_MWh: Array
    must_take_MW: Array
    max_MW: Array
    unmet_EUR_per_MWh: float
    stores: tuple[StoreTerms, ...] = ()
    rules: Mapping[int, Rules] = field(default_factory=dict)
    peak_charge: PeakCharge | None = None
    fuel_limits: tuple[FuelLimit, ...] = ()

    @property
    def dump_penalty_EUR_per_MWh(self) -> Array:
        """The penalty, by member, that keeps a dispatch from dumping heat that has a place.

        The penalty is no money, and is not part of any cost that is reported. It is the price of
        unmet heat, unless a unit earns so much that it would pay to make heat only to dump it.
        """
        prices = self.price_EUR_per_MWh
        usual = max(self.unmet_EUR_per_MWh, _MIN_DUMP_PENALTY_EUR_PER_MWH)
        if -2 * prices.min(initial=0) <= usual:  # far quicker than the minimum of each member
            return np.full(prices.shape[-1], float(usual))
        return np.asarray(np.maximum(-2.0 * prices.min(axis=(0, 1)), usual))

    def end_value(self, store: StoreTerms) -> EndValue:
        """Return the value of a store's last level, also if a certain level is required.

        Up to a required level, heat is worth as much as unmet heat. Beyond it, heat is as unwelcome
        as dumped heat.
        """
        if isinstance(store.end, EndValue):
            return store.end
        ones = np.ones(len(store.capacity_MWh))
        return EndValue(
            levels_MWh=np.array([0 * ones, store.end, store.capacity_MWh]),
            EUR_per_MWh=np.array([self.unmet_EUR_per_MWh * ones, -self.dump_penalty_EUR_per_MWh]),
        )

    @property
    def suits_offer_lists(self) -> bool:
        """Whether the compiled dispatch solves these terms exactly."""
        return len(self.stores) <= 1 and not (self.rules or self.peak_charge or self.fuel_limits)
