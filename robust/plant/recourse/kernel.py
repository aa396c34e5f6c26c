"""The kernel in which a plant follows a plan step by step, without foresight.

In each step, for one member (one draw of the uncertain inputs):

1. Each unit gives its planned output, as far as its capacity and its rules allow.
2. A unit is started against the plan only if the others and the stores cannot meet the load. One is
   stopped against the plan only if its heat has no place.
3. The stores take up the difference to the load, in their order.
4. For what is left, units are turned up from the cheapest, or down from the dearest.
5. The rest is unmet, or dumped.

A backward pass then gives the price of heat. One more MWh of load either turns a unit at once, or
comes out of a store. In a store it is missed when that store next runs empty or full, or else at
the end.

A kernel's cache notices changes in its own file only, so all compiled parts are in this one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.compiled import compiled, inlined

_TOLERANCE_MW = 1e-6  # a smaller imbalance is a solver's rounding, and moves nothing
_TOLERANCE_H = 1e-9
_NO_STORE = -1


class Units(NamedTuple):
    """The units of each member. `terms.Terms` and `terms.Rules` explain the fields."""

    planned_MW: Array  # [unit, step, member], like the next four
    price_EUR_per_MWh: Array
    must_take_MW: Array
    max_MW: Array
    bought_per_heat: Array  # the electricity on which there is a charge for the highest power
    min_MW: Array  # by unit, like the next three
    min_on_h: Array
    min_off_h: Array
    ramp_MW: Array  # in one step
    output_before_MW: Array  # [unit, member]; NaN for a unit that has no state
    held_h: Array  # [unit, member]


class Stores(NamedTuple):
    """The stores of each member. `terms.StoreTerms` explains the fields."""

    planned_MW: Array  # the discharge by [store, step, member], like the next two
    max_charge_MW: Array
    max_discharge_MW: Array
    capacity_MWh: Array  # [store, member], like the next
    start_MWh: Array
    kept: Array  # by store


class Market(NamedTuple):
    """The prices of a correction, and the billing periods of the highest power."""

    surcharge_EUR_per_MWh: float
    unmet_EUR_per_MWh: float
    period_of_step: NDArray[np.int64]
    free_MW: Array  # [period, member]


class Outputs(NamedTuple):
    """The arrays that the kernel fills. `result.Dispatch` explains the first six."""

    output_MW: Array
    discharge_MW: Array
    level_MWh: Array
    unmet_MW: Array
    dumped_MW: Array
    heat_price_EUR_per_MWh: Array
    turned_MW: Array  # [step, member]: by how much all units together depart from the plan
    residual_MW: Array  # [step, member]: what the stores left to the units; negative for a surplus
    marginal_store: NDArray[np.int64]  # [step, member]: the store that took up the last MW, if any


class _Step(NamedTuple):
    """The units and the stores of one member in the step at hand."""

    before_MW: Array  # each unit's output in the step before
    held_h: Array
    is_on: NDArray[np.bool_]
    may_switch: NDArray[np.bool_]  # whether the rules allow the opposite of `is_on`
    low_MW: Array  # the range of each unit's output
    high_MW: Array
    output_MW: Array
    level_MWh: Array  # each store's level
    store_low_MW: Array  # the range of each store's discharge
    store_high_MW: Array


@inlined
def _total(values: Array) -> float:
    """Return the sum of a few values, far more quickly than NumPy's `sum` does."""
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@inlined
def _set_range(units: Units, now: _Step, unit: int, step: int, member: int) -> None:
    """Set the outputs that a unit can give, now that it is known whether it is on."""
    low_MW = high_MW = 0.0
    if now.is_on[unit]:
        least_MW = max(units.must_take_MW[unit, step, member], units.min_MW[unit])
        high_MW = units.max_MW[unit, step, member]
        low_MW = least_MW
        before_MW = now.before_MW[unit]
        if not np.isnan(before_MW):
            low_MW = max(least_MW, before_MW - units.ramp_MW[unit])
            high_MW = min(high_MW, max(least_MW, before_MW + units.ramp_MW[unit]))
    now.low_MW[unit] = min(low_MW, high_MW)
    now.high_MW[unit] = high_MW


@inlined
def _switch_as_planned(units: Units, now: _Step, unit: int, step: int, member: int) -> None:
    """Switch a unit on or off as the plan has it, if its rules allow that."""
    min_MW = units.min_MW[unit]
    before_MW = now.before_MW[unit]
    may_be_on = units.max_MW[unit, step, member] >= min_MW - _TOLERANCE_MW
    may_be_off = min_MW > 0 and units.must_take_MW[unit, step, member] == 0
    held_h = now.held_h[unit] + _TOLERANCE_H
    if before_MW > 0:
        is_low_enough = before_MW <= max(units.ramp_MW[unit], min_MW) + _TOLERANCE_MW
        may_be_off &= held_h >= units.min_on_h[unit] and is_low_enough
    elif before_MW == 0 and may_be_off:
        may_be_on &= held_h >= units.min_off_h[unit]
    is_wanted = units.planned_MW[unit, step, member] > min_MW / 2
    now.is_on[unit] = may_be_on and (is_wanted or not may_be_off)
    now.may_switch[unit] = may_be_on and may_be_off
    _set_range(units, now, unit, step, member)


@inlined
def _switch_if_needed(units: Units, now: _Step, load_MW: float, step: int, member: int) -> None:
    """Start the cheapest units while heat is short, and stop the dearest while it has no place."""
    prices = units.price_EUR_per_MWh
    while True:
        spare_MW = _total(now.high_MW) + _total(now.store_high_MW) - load_MW
        surplus_MW = _total(now.low_MW) + _total(now.store_low_MW) - load_MW
        is_short = spare_MW < -_TOLERANCE_MW
        if not (is_short or surplus_MW > _TOLERANCE_MW):
            return
        chosen = -1
        best_rank = np.inf
        for unit in range(len(prices)):
            is_dispensable = now.is_on[unit] and now.high_MW[unit] <= spare_MW
            helps = not now.is_on[unit] if is_short else is_dispensable
            rank = prices[unit, step, member] if is_short else -prices[unit, step, member]
            if helps and now.may_switch[unit] and rank < best_rank:
                chosen = unit
                best_rank = rank
        if chosen < 0:
            return
        now.is_on[chosen] = is_short
        now.may_switch[chosen] = False
        _set_range(units, now, chosen, step, member)


@inlined
def _take_up(
    stores: Stores, now: _Step, needed_MW: float, step: int, member: int, outputs: Outputs
) -> float:
    """Let the stores give the heat that the units leave, and return what they cannot give."""
    discharge_MW = outputs.discharge_MW
    for store in range(len(now.level_MWh)):
        planned_MW = max(stores.planned_MW[store, step, member], now.store_low_MW[store])
        discharge_MW[store, step, member] = min(planned_MW, now.store_high_MW[store])
        needed_MW -= discharge_MW[store, step, member]
    for store in range(len(now.level_MWh)):
        wanted_MW = discharge_MW[store, step, member] + needed_MW
        given_MW = min(max(wanted_MW, now.store_low_MW[store]), now.store_high_MW[store])
        discharge_MW[store, step, member] = given_MW
        needed_MW = wanted_MW - given_MW
        if abs(needed_MW) <= _TOLERANCE_MW:
            outputs.marginal_store[step, member] = store
            return 0.0
    outputs.marginal_store[step, member] = _NO_STORE
    return needed_MW if abs(needed_MW) > _TOLERANCE_MW else 0.0


@inlined
def _turn_up(
    units: Units,
    market: Market,
    now: _Step,
    short_MW: float,
    spare_bought_MW: float,
    step: int,
    member: int,
) -> tuple[float, float]:
    """Turn units up from the cheapest, with at most `spare_bought_MW` more electric power.

    Return the heat that is still short, and the price of the last unit that was turned.
    """
    price = market.unmet_EUR_per_MWh
    while short_MW > 0:
        chosen = -1
        room_MW = 0.0
        price = market.unmet_EUR_per_MWh
        for unit in range(len(now.output_MW)):
            unit_room_MW = now.high_MW[unit] - now.output_MW[unit]
            if units.bought_per_heat[unit, step, member] > 0:
                allowed_MW = spare_bought_MW / units.bought_per_heat[unit, step, member]
                unit_room_MW = min(unit_room_MW, allowed_MW)
            unit_price = units.price_EUR_per_MWh[unit, step, member] + market.surcharge_EUR_per_MWh
            if unit_room_MW > _TOLERANCE_MW and unit_price < price:
                chosen = unit
                room_MW = unit_room_MW
                price = unit_price
        if chosen < 0:
            break
        added_MW = min(room_MW, short_MW)
        now.output_MW[chosen] += added_MW
        spare_bought_MW -= added_MW * units.bought_per_heat[chosen, step, member]
        short_MW -= added_MW
    return short_MW, price


@inlined
def _turn_down(
    units: Units, market: Market, now: _Step, surplus_MW: float, step: int, member: int
) -> tuple[float, float]:
    """Turn units down from the dearest. Return the surplus that is left, and the price of heat."""
    price = 0.0
    while surplus_MW > 0:
        chosen = -1
        price = -np.inf
        for unit in range(len(now.output_MW)):
            unit_price = units.price_EUR_per_MWh[unit, step, member] - market.surcharge_EUR_per_MWh
            if now.output_MW[unit] > now.low_MW[unit] + _TOLERANCE_MW and unit_price > price:
                chosen = unit
                price = unit_price
        if chosen < 0:
            return surplus_MW, 0.0
        removed_MW = min(now.output_MW[chosen] - now.low_MW[chosen], surplus_MW)
        now.output_MW[chosen] -= removed_MW
        surplus_MW -= removed_MW
    return 0.0, price


@inlined
def _bought_MW(units: Units, now: _Step, step: int, member: int) -> float:
    bought_MW = 0.0
    for unit in range(len(now.output_MW)):
        bought_MW += now.output_MW[unit] * units.bought_per_heat[unit, step, member]
    return bought_MW


@inlined
def _correct(
    units: Units,
    market: Market,
    now: _Step,
    peak_MW: float,
    step: int,
    member: int,
    outputs: Outputs,
) -> None:
    """Turn the units for what the stores have left. A new highest power is the last resort."""
    residual_MW = outputs.residual_MW[step, member]
    short_MW = surplus_MW = price = 0.0
    if residual_MW > 0:
        spare_bought_MW = max(peak_MW - _bought_MW(units, now, step, member), 0.0)
        short_MW, price = _turn_up(units, market, now, residual_MW, spare_bought_MW, step, member)
        if short_MW > 0:
            short_MW, price = _turn_up(units, market, now, short_MW, np.inf, step, member)
    elif residual_MW < 0:
        surplus_MW, price = _turn_down(units, market, now, -residual_MW, step, member)
    outputs.unmet_MW[step, member] = short_MW
    outputs.dumped_MW[step, member] = surplus_MW
    outputs.heat_price_EUR_per_MWh[step, member] = price


@inlined
def _open_step(
    units: Units, stores: Stores, now: _Step, load_MW: float, step_h: float, step: int, member: int
) -> None:
    """Find what each store and each unit can do, and set the units as near to the plan as that."""
    for store in range(len(now.level_MWh)):
        now.level_MWh[store] *= stores.kept[store]
        room_MW = (stores.capacity_MWh[store, member] - now.level_MWh[store]) / step_h
        held_MW = now.level_MWh[store] / step_h
        now.store_low_MW[store] = -min(stores.max_charge_MW[store, step, member], room_MW)
        now.store_high_MW[store] = min(stores.max_discharge_MW[store, step, member], held_MW)
    for unit in range(len(now.output_MW)):
        _switch_as_planned(units, now, unit, step, member)
    _switch_if_needed(units, now, load_MW, step, member)
    for unit in range(len(now.output_MW)):
        planned_MW = units.planned_MW[unit, step, member]
        now.output_MW[unit] = min(max(planned_MW, now.low_MW[unit]), now.high_MW[unit])


@inlined
def _close_step(
    units: Units,
    stores: Stores,
    now: _Step,
    step_h: float,
    step: int,
    member: int,
    outputs: Outputs,
) -> None:
    """Write the step into the outputs, and make it the step before the next one."""
    turned_MW = 0.0
    for unit in range(len(now.output_MW)):
        output_MW = now.output_MW[unit]
        outputs.output_MW[unit, step, member] = output_MW
        # Heat that a unit cannot give, or must give, is no choice and bears no surcharge.
        possible_MW = max(
            units.planned_MW[unit, step, member], units.must_take_MW[unit, step, member]
        )
        possible_MW = min(possible_MW, units.max_MW[unit, step, member])
        if possible_MW < units.min_MW[unit] - _TOLERANCE_MW:
            possible_MW = 0.0
        if abs(output_MW - possible_MW) > _TOLERANCE_MW:
            turned_MW += abs(output_MW - possible_MW)

        before_MW = now.before_MW[unit]
        has_switched = not np.isnan(before_MW) and (before_MW > 0) != (output_MW > 0)
        now.held_h[unit] = step_h if has_switched else now.held_h[unit] + step_h
        now.before_MW[unit] = output_MW
    outputs.turned_MW[step, member] = turned_MW

    for store in range(len(now.level_MWh)):
        level_MWh = now.level_MWh[store] - step_h * outputs.discharge_MW[store, step, member]
        # The limits only take off what rounding has added.
        now.level_MWh[store] = min(max(level_MWh, 0.0), stores.capacity_MWh[store, member])
        outputs.level_MWh[store, step, member] = now.level_MWh[store]


@compiled
def follow_members(
    units: Units, stores: Stores, market: Market, load_MW: Array, step_h: float, outputs: Outputs
) -> None:
    """Follow the plan for each member. The price of heat is set only where a unit is turned."""
    unit_count, step_count, member_count = units.max_MW.shape
    store_count = len(stores.kept)
    for member in range(member_count):
        now = _Step(
            before_MW=units.output_before_MW[:, member].copy(),
            held_h=units.held_h[:, member].copy(),
            is_on=np.empty(unit_count, np.bool_),
            may_switch=np.empty(unit_count, np.bool_),
            low_MW=np.empty(unit_count),
            high_MW=np.empty(unit_count),
            output_MW=np.empty(unit_count),
            level_MWh=stores.start_MWh[:, member].copy(),
            store_low_MW=np.empty(store_count),
            store_high_MW=np.empty(store_count),
        )
        peaks_MW = market.free_MW[:, member].copy()
        for step in range(step_count):
            period = market.period_of_step[step]
            _open_step(units, stores, now, load_MW[step, member], step_h, step, member)
            needed_MW = load_MW[step, member] - _total(now.output_MW)
            residual_MW = _take_up(stores, now, needed_MW, step, member, outputs)
            outputs.residual_MW[step, member] = residual_MW
            _correct(units, market, now, peaks_MW[period], step, member, outputs)
            peaks_MW[period] = max(peaks_MW[period], _bought_MW(units, now, step, member))
            _close_step(units, stores, now, step_h, step, member, outputs)


@compiled
def price_heat(stores: Stores, last_EUR_per_MWh: Array, step_h: float, outputs: Outputs) -> None:
    """Fill in the other prices of heat, from the value of the last levels by [store, member]."""
    store_count, step_count, member_count = outputs.level_MWh.shape
    prices = outputs.heat_price_EUR_per_MWh
    tolerance_MWh = _TOLERANCE_MW * step_h
    for member in range(member_count):
        stored_EUR_per_MWh = last_EUR_per_MWh[:, member].copy()
        for step in range(step_count - 1, -1, -1):
            marginal_store = outputs.marginal_store[step, member]
            if marginal_store != _NO_STORE:
                prices[step, member] = stored_EUR_per_MWh[marginal_store]
            for store in range(store_count):
                level_MWh = outputs.level_MWh[store, step, member]
                room_MWh = stores.capacity_MWh[store, member] - level_MWh
                # More heat in a store that ends empty or full has to be used within this step.
                if min(level_MWh, room_MWh) <= tolerance_MWh:
                    stored_EUR_per_MWh[store] = prices[step, member]
                stored_EUR_per_MWh[store] *= stores.kept[store]
