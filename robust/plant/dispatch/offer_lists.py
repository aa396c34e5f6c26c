"""The kernel of the exact dispatch of a plant with one store and no on/off rules.

The least cost of reaching a level of the store is convex and piecewise linear in that level. It is
therefore a list of *offers*, each a price and an amount, sorted by price: the store is at its
lowest possible level if no offer is bought, and is raised most cheaply by buying them in order.

The forward pass builds that list step by step.

1. The step's *merit order* is its units by rising price, with dumping before them and unmet heat
   among them. The part of it that the store's rates allow around the step's load joins the list.
2. If the lowest level is below empty, offers are bought from the cheap end until it is not. No
   later step could make up for that heat, so these purchases are final.
3. If the highest level is above full, offers are dropped from the dear end until it is not.

After the last step, the offers that cost less than heat is then worth are bought too. Each offer
remembers its step, so the purchases give each step's production.

The store's loss shrinks every amount and raises every price by the same factor. The list is
therefore kept in *heat of time zero*, the heat that would have had to be stored at the start, and
needs no pass over it for the loss. On long runs, time zero is moved before the factor underflows.

The backward pass finds the value of stored heat. It is that of the next step, less the loss, but at
least the last price bought and at most the last price dropped. The *price of heat* is that value,
held between the prices at the two ends of the step's own part of the merit order. It is the dual
of the step's heat balance.

A kernel's cache notices changes in its own file only, so all compiled parts are in this one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.compiled import compiled

_MIN_KEPT_SHARE = 1e-30  # time zero is moved once less than this is left of its heat
# Levels that differ by less than this share of the store's capacity count as equal. Otherwise a
# rounding error could buy an old offer, which has its whole cost but almost no heat left.
_LEVEL_TOLERANCE = 1e-12


class Store(NamedTuple):
    """The store of each member, with finite rates. `terms.StoreTerms` explains the fields."""

    capacity_MWh: Array
    start_MWh: Array
    kept: float
    max_charge_MW: Array
    max_discharge_MW: Array
    end_levels_MWh: Array  # [edge, member]
    end_EUR_per_MWh: Array  # [piece, member]


class MeritOrder(NamedTuple):
    """One member's units and its unmet heat by rising price, each array by [step, rank]."""

    unit: NDArray[np.int64]  # the unit's position; unmet heat has the one after the last unit
    price_EUR_per_MWh: Array
    # The production at which each rank begins, and at which the last ends. Below the first, which
    # is the heat that must be taken, heat is dumped.
    edges_MW: Array


class Outputs(NamedTuple):
    """The arrays that the kernel fills. `result.Dispatch` explains the fields."""

    output_MW: Array  # [unit, step, member], followed by the unmet heat as one more unit
    dumped_MW: Array
    discharge_MW: Array
    level_MWh: Array
    heat_price_EUR_per_MWh: Array
    stored_EUR_per_MWh: Array  # the value of stored heat, by [step, member]
    cost_EUR: Array  # of the units and the unmet heat, by member


class _Offers(NamedTuple):
    """The list of offers. `price` and `serial` are in the list's order, and the rest by serial."""

    price: Array  # of heat of time zero
    serial: NDArray[np.int64]
    amount: Array  # what is left of the offer, in heat of time zero
    power_MW: Array  # the same, as production in its own step
    step: NDArray[np.int64]
    avoids_dumping: NDArray[np.bool_]


class _Bounds(NamedTuple):
    """What the forward pass notes for the backward pass, each array by [step, lower or upper]."""

    stored_EUR_per_MWh: Array  # the last prices bought and dropped
    from_dumping: NDArray[np.bool_]  # whether those prices are the penalty on dumping
    heat_EUR_per_MWh: Array  # the prices at the ends of the step's part of the merit order


@compiled
def _sort_units(
    merit: MeritOrder,
    price_EUR_per_MWh: Array,
    must_take_MW: Array,
    max_MW: Array,
    load_MW: Array,
    unmet_EUR_per_MWh: float,
    member: int,
) -> None:
    """Fill in one member's merit orders. Of equal prices, that of the earlier unit comes first."""
    unit_count, step_count, _ = price_EUR_per_MWh.shape
    order, prices, edges_MW = merit
    for step in range(step_count):
        forced_MW = 0.0
        for last_rank in range(unit_count + 1):
            # The order seldom changes, so an insertion sort from the last one has little to do.
            unit = order[step - 1, last_rank] if step else last_rank
            price = unmet_EUR_per_MWh
            if unit < unit_count:
                price = price_EUR_per_MWh[unit, step, member]
                forced_MW += must_take_MW[unit, step, member]
            rank = last_rank
            while rank > 0 and (prices[step, rank - 1], order[step, rank - 1]) > (price, unit):
                prices[step, rank] = prices[step, rank - 1]
                order[step, rank] = order[step, rank - 1]
                rank -= 1
            prices[step, rank] = price
            order[step, rank] = unit
        edges_MW[step, 0] = forced_MW
        for rank in range(unit_count + 1):
            unit = order[step, rank]
            free_MW = load_MW[step, member]
            if unit < unit_count:
                free_MW = max_MW[unit, step, member] - must_take_MW[unit, step, member]
            edges_MW[step, rank + 1] = edges_MW[step, rank] + free_MW


@compiled
def _buy_for_the_end(
    offers: _Offers,
    share: float,
    level_MWh: float,
    store: Store,
    dump_penalty: float,
    member: int,
    production_MW: Array,
) -> tuple[float, bool]:
    """Buy the offers that cost less than heat is worth at the end, from the level `level_MWh`.

    `share` is what is left of the heat of time zero. Return the cost of one MWh less in the store,
    and whether that cost is the penalty on dumping.
    """
    tolerance_MWh = _LEVEL_TOLERANCE * store.capacity_MWh[member]
    edges_MWh = store.end_levels_MWh[:, member]
    values = store.end_EUR_per_MWh[:, member]
    piece = len(values) - 1
    next_price = np.inf
    next_avoids_dumping = False
    for place in range(len(offers.price)):
        offer = offers.serial[place]
        price = offers.price[place] / share
        offered_MWh = offers.amount[offer] * share
        while piece >= 0 and price >= values[piece]:
            piece -= 1
        # The pieces up to `piece` are worth more than the offer costs.
        room_MWh = max(edges_MWh[piece + 1] - level_MWh, 0.0) if piece >= 0 else 0.0
        bought_share = 1.0 if piece >= 0 and offered_MWh <= room_MWh else 0.0
        if 0 < room_MWh < offered_MWh:
            bought_share = room_MWh / offered_MWh
        production_MW[offers.step[offer]] += bought_share * offers.power_MW[offer]
        level_MWh += bought_share * offered_MWh
        if (1 - bought_share) * offered_MWh > tolerance_MWh:
            next_price = price
            next_avoids_dumping = offers.avoids_dumping[offer]
            break

    # The MWh is either bought again, or lowers the last level.
    value = values[0]
    for piece in range(len(values)):
        if edges_MWh[piece] < level_MWh - tolerance_MWh:
            value = values[piece]
    if next_price < value:
        return next_price, next_avoids_dumping
    return value, value <= -dump_penalty


@compiled
def _trade(
    merit: MeritOrder,
    store: Store,
    load_MW: Array,
    step_h: float,
    dump_penalty: float,
    member: int,
    offers: _Offers,
    bounds: _Bounds,
    production_MW: Array,
) -> tuple[float, bool]:
    """Run the forward pass, which fills in `production_MW` and `bounds`.

    Return the value of stored heat after the last step, and whether it comes from dumping. The
    list is `offers.price[first:end]`. It starts in the middle of its array, so that an offer can be
    inserted by moving the shorter side.
    """
    price, serial, amount, power_MW, step_of, avoids_dumping = offers
    _, merit_prices, edges_MW = merit
    stored_bounds, from_dumping, heat_bounds = bounds
    rank_count = merit_prices.shape[1]
    first = end = len(price) // 2
    count = 0
    share = 1.0  # of the heat of time zero that is left
    lowest = highest = store.start_MWh[member]
    tolerance_MWh = _LEVEL_TOLERANCE * store.capacity_MWh[member]
    for step in range(len(production_MW)):
        if share < _MIN_KEPT_SHARE:
            for place in range(first, end):
                price[place] /= share
                amount[serial[place]] *= share
            lowest *= share
            highest *= share
            share = 1.0
        share *= store.kept
        amount_per_MW = step_h / share

        # The step's offers, from the fastest discharging up to the fastest charging.
        load = load_MW[step, member]
        from_MW = load - store.max_discharge_MW[step, member]
        most_MW = min(load + store.max_charge_MW[step, member], edges_MW[step, rank_count])
        production_MW[step] = from_MW
        lowest += (from_MW - load) * amount_per_MW
        highest += (most_MW - load) * amount_per_MW
        rank = -1  # dumping
        while rank < rank_count - 1 and edges_MW[step, rank + 1] <= from_MW:
            rank += 1
        heat_bounds[step, 0] = merit_prices[step, rank] if rank >= 0 else -dump_penalty
        while from_MW < most_MW:
            # An offer ends at the load, so that ties can be settled in favour of an idle store.
            spares_store = from_MW < load
            to_MW = min(edges_MW[step, rank + 1], load if spares_store else most_MW, most_MW)
            offered = share * (merit_prices[step, rank] if rank >= 0 else -dump_penalty)
            low, high = first, end
            while low < high:
                middle = (low + high) // 2
                if price[middle] < offered or (price[middle] == offered and not spares_store):
                    low = middle + 1
                else:
                    high = middle
            if low - first < end - low:
                first -= 1
                low -= 1
                for place in range(first, low):
                    price[place] = price[place + 1]
                    serial[place] = serial[place + 1]
            else:
                for place in range(end, low, -1):
                    price[place] = price[place - 1]
                    serial[place] = serial[place - 1]
                end += 1
            price[low] = offered
            serial[low] = count
            power_MW[count] = to_MW - from_MW
            amount[count] = power_MW[count] * amount_per_MW
            step_of[count] = step
            avoids_dumping[count] = rank < 0
            count += 1
            from_MW = to_MW
            while rank < rank_count - 1 and edges_MW[step, rank + 1] <= from_MW:
                rank += 1
        heat_bounds[step, 1] = merit_prices[step, rank] if rank >= 0 else -dump_penalty

        # Buy from the cheap end until the store is not below empty.
        stored_bounds[step, 0] = -np.inf
        while lowest * share < -tolerance_MWh and first < end:
            offer = serial[first]
            stored_bounds[step, 0] = price[first] / share
            from_dumping[step, 0] = avoids_dumping[offer]
            if amount[offer] <= -lowest:
                production_MW[step_of[offer]] += power_MW[offer]
                lowest += amount[offer]
                first += 1
            else:
                bought_MW = power_MW[offer] * (-lowest / amount[offer])
                production_MW[step_of[offer]] += bought_MW
                power_MW[offer] -= bought_MW
                amount[offer] += lowest
                lowest = 0.0

        # Drop from the dear end until the store cannot overflow.
        stored_bounds[step, 1] = np.inf
        full = store.capacity_MWh[member] / share
        while (highest - full) * share > tolerance_MWh and first < end:
            offer = serial[end - 1]
            stored_bounds[step, 1] = price[end - 1] / share
            from_dumping[step, 1] = avoids_dumping[offer]
            excess = highest - full
            if amount[offer] <= excess:
                highest -= amount[offer]
                end -= 1
            else:
                power_MW[offer] -= power_MW[offer] * (excess / amount[offer])
                amount[offer] -= excess
                highest = full

    rest = _Offers(price[first:end], serial[first:end], amount, power_MW, step_of, avoids_dumping)
    return _buy_for_the_end(rest, share, lowest * share, store, dump_penalty, member, production_MW)


@compiled
def _price_heat(
    bounds: _Bounds,
    value: float,
    is_from_dumping: bool,
    kept: float,
    unmet_EUR_per_MWh: float,
    dump_penalty: float,
    member: int,
    outputs: Outputs,
) -> None:
    """Run the backward pass, from the value of stored heat after the last step."""
    stored_bounds, from_dumping, heat_bounds = bounds
    heat_prices = outputs.heat_price_EUR_per_MWh
    stored_values = outputs.stored_EUR_per_MWh
    for step in range(len(stored_bounds) - 1, -1, -1):
        if value < stored_bounds[step, 0]:
            value = stored_bounds[step, 0]
            is_from_dumping = from_dumping[step, 0]
        elif value > stored_bounds[step, 1]:
            value = stored_bounds[step, 1]
            is_from_dumping = from_dumping[step, 1]
        stored_values[step, member] = value

        heat_price = min(max(value, heat_bounds[step, 0]), heat_bounds[step, 1])
        # More load that only means less dumping costs nothing, as the penalty is no money.
        if heat_price <= -dump_penalty or (is_from_dumping and heat_price == value):
            heat_price = 0.0
        heat_prices[step, member] = min(heat_price, unmet_EUR_per_MWh)
        value *= kept


@compiled
def _share_out(
    merit: MeritOrder,
    store: Store,
    must_take_MW: Array,
    load_MW: Array,
    production_MW: Array,
    step_h: float,
    member: int,
    outputs: Outputs,
) -> None:
    """Give each step's production to the units in their merit order, and follow the level."""
    order, prices, edges_MW = merit
    output_MW, dumped_MW, discharge_MW, level_MWh, _, _, cost_EUR = outputs
    unit_count = len(must_take_MW)
    level = store.start_MWh[member]
    capacity_MWh = store.capacity_MWh[member]
    EUR_per_h = 0.0
    for step in range(len(production_MW)):
        production = production_MW[step]
        for rank in range(unit_count + 1):
            unit = order[step, rank]
            output = max(min(production, edges_MW[step, rank + 1]) - edges_MW[step, rank], 0.0)
            if unit < unit_count:
                output += must_take_MW[unit, step, member]
            output_MW[unit, step, member] = output
            EUR_per_h += output * prices[step, rank]
        dumped_MW[step, member] = max(edges_MW[step, 0] - production, 0.0)
        discharge = load_MW[step, member] - production
        discharge_MW[step, member] = discharge
        # The limits only take off what rounding has added.
        level = min(max(store.kept * level - step_h * discharge, 0.0), capacity_MWh)
        level_MWh[step, member] = level
    cost_EUR[member] = EUR_per_h * step_h


@compiled
def dispatch_members(
    price_EUR_per_MWh: Array,
    must_take_MW: Array,
    max_MW: Array,
    load_MW: Array,
    store: Store,
    step_h: float,
    unmet_EUR_per_MWh: float,
    dump_penalties: Array,
    outputs: Outputs,
) -> None:
    """Dispatch each member into `outputs`. `terms.Terms` explains the arguments."""
    unit_count, step_count, member_count = price_EUR_per_MWh.shape
    ranks = (step_count, unit_count + 1)
    merit = MeritOrder(
        np.empty(ranks, np.int64), np.empty(ranks), np.empty((step_count, unit_count + 2))
    )
    # A step has an offer for each unit, for unmet heat and for dumping, and one is cut in two.
    most = step_count * (unit_count + 3)
    offers = _Offers(
        np.empty(2 * most + 2),
        np.empty(2 * most + 2, np.int64),
        np.empty(most),
        np.empty(most),
        np.empty(most, np.int64),
        np.empty(most, np.bool_),
    )
    sides = (step_count, 2)
    bounds = _Bounds(np.empty(sides), np.zeros(sides, np.bool_), np.empty(sides))
    production_MW = np.empty(step_count)
    for member in range(member_count):
        dump_penalty = dump_penalties[member]
        _sort_units(
            merit, price_EUR_per_MWh, must_take_MW, max_MW, load_MW, unmet_EUR_per_MWh, member
        )
        value, is_from_dumping = _trade(
            merit, store, load_MW, step_h, dump_penalty, member, offers, bounds, production_MW
        )
        _price_heat(
            bounds,
            value,
            is_from_dumping,
            store.kept,
            unmet_EUR_per_MWh,
            dump_penalty,
            member,
            outputs,
        )
        _share_out(merit, store, must_take_MW, load_MW, production_MW, step_h, member, outputs)
