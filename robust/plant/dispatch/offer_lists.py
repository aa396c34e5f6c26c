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

Members go through the steps side by side, in groups. That reads the arrays in the order in which
they lie in memory, and similar members take the same branches one after the other.

A kernel's cache notices changes in its own file only, so all compiled parts are in this one.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.core.arrays import Array
from samplers.core.compiled import compiled, inlined

_MIN_KEPT_SHARE = 1e-30  # time zero is moved once less than this is left of its heat
# Levels that differ by less than this share of the store's capacity count as equal. Otherwise a
# rounding error could buy an old offer, which has its whole cost but almost no heat left.
_LEVEL_TOLERANCE = 1e-12
_GROUP_SIZE = 16  # the members whose lists are kept at one time; a tuning choice

# Prices and amounts in the list are those of heat of time zero.
_OFFER = np.dtype(
    [
        ("price", float),
        ("amount", float),  # what is left of the offer
        ("power_MW", float),  # the same, as production in its own step
        ("step", np.int32),
        ("avoids_dumping", bool),
    ],
    align=True,
)
# A member's list is `offers[first:end]`. It starts in the middle of its array, and grows both ways.
_SPAN = np.dtype(
    [
        ("first", np.int64),
        ("end", np.int64),
        ("lowest", float),  # the level if no offer is bought
        ("highest", float),  # the level if all are bought
    ]
)
# What the forward pass notes for the backward pass in each step. Prices are in EUR/MWh.
_NOTE = np.dtype(
    [
        ("bought_price", float),  # of the last offer that was bought
        ("dropped_price", float),  # of the last offer that was dropped
        ("lowest_price", float),  # in the merit order, at the fastest discharging
        ("highest_price", float),  # in the merit order, at the fastest charging
        ("bought_avoids_dumping", bool),
        ("dropped_avoids_dumping", bool),
    ],
    align=True,
)
_Records: TypeAlias = Any  # an array of one of these types
_Record: TypeAlias = Any  # one element of it, whose fields Numba gives as attributes
# Numba checks a signed index for being negative, which is slow in the innermost loops.
_index = np.uint64


class Store(NamedTuple):
    """The store of each member, with finite rates. `terms.StoreTerms` explains the fields."""

    capacity_MWh: Array
    start_MWh: Array
    kept: float
    max_charge_MW: Array
    max_discharge_MW: Array
    end_levels_MWh: Array  # [edge, member]
    end_EUR_per_MWh: Array  # [piece, member]


class Inputs(NamedTuple):
    """All that the kernel reads besides the store. `terms.Terms` explains the fields."""

    price_EUR_per_MWh: Array
    must_take_MW: Array
    max_MW: Array
    load_MW: Array
    step_h: float
    unmet_EUR_per_MWh: float
    dump_penalty_EUR_per_MWh: Array


class Outputs(NamedTuple):
    """The arrays that the kernel fills. `result.Dispatch` explains the fields."""

    output_MW: Array  # [unit, step, member], followed by the unmet heat as one more unit
    dumped_MW: Array
    discharge_MW: Array
    level_MWh: Array
    heat_price_EUR_per_MWh: Array
    stored_EUR_per_MWh: Array  # the value of stored heat, by [step, member]
    cost_EUR: Array  # of the units and the unmet heat, by member


class _MeritOrder(NamedTuple):
    """The merit order of one member in one step. Each array is by rank, and rank 0 is dumping."""

    unit: NDArray[np.int64]  # the unit's position; unmet heat has the one after the last unit
    price_EUR_per_MWh: Array
    end_MW: Array  # the production at which a rank ends; dumping ends at the heat to be taken


class _Production(NamedTuple):
    """What the forward pass finds. *Production* is the load and the charging together."""

    total_MW: Array  # [step, member]
    forced_MW: Array  # [step, member]: the heat that must be taken
    begin_MW: Array  # [unit, step, member]: the production at which a unit's rank begins


class _Moment(NamedTuple):
    """One member in one step."""

    step: int
    member: int
    share: float  # of the heat of time zero that is left after the step
    growth: float  # the inverse of the share, which spares divisions


@inlined
def _sort_units(merit: _MeritOrder, inputs: Inputs, now: _Moment) -> None:
    """Put the units in their merit order. Of equal prices, that of the earlier unit comes first."""
    units, prices, _ = merit
    unit_count = len(inputs.max_MW)
    prices[0] = -inputs.dump_penalty_EUR_per_MWh[now.member]
    # The order seldom changes, so an insertion sort from the last one has little to do.
    for last_rank in range(1, len(units)):
        unit = units[last_rank]
        price = inputs.unmet_EUR_per_MWh
        if unit < unit_count:
            price = inputs.price_EUR_per_MWh[_index(unit), _index(now.step), _index(now.member)]
        rank = last_rank
        while rank > 1:
            above = _index(rank - 1)
            if prices[above] < price or (prices[above] == price and units[above] < unit):
                break
            prices[_index(rank)] = prices[above]
            units[_index(rank)] = units[above]
            rank -= 1
        prices[_index(rank)] = price
        units[_index(rank)] = unit


@inlined
def _stack_units(merit: _MeritOrder, inputs: Inputs, now: _Moment, production: _Production) -> None:
    """Note the production at which each rank of the merit order begins and ends."""
    step = _index(now.step)
    member = _index(now.member)
    unit_count = len(inputs.max_MW)
    edge_MW = production.forced_MW[step, member]
    merit.end_MW[0] = edge_MW
    for rank in range(1, len(merit.unit)):
        unit = merit.unit[rank]
        at = (_index(unit), step, member)
        production.begin_MW[at] = edge_MW
        if unit < unit_count:
            edge_MW += inputs.max_MW[at] - inputs.must_take_MW[at]
        else:
            edge_MW += inputs.load_MW[step, member]
        merit.end_MW[rank] = edge_MW


@inlined
def _make_room(offers: _Records, span: _Record, price: float, wins_ties: bool) -> _Record:
    """Return a free element at this price's place in the list, by moving the shorter side."""
    first = span.first
    end = span.end

    def stays_ahead(place: int) -> bool:
        other = offers[_index(place)].price
        return bool(other < price if wins_ties else other <= price)

    if first == end or stays_ahead((first + end) >> 1):
        place = end
        while place > first and not stays_ahead(place - 1):
            offers[_index(place)] = offers[_index(place - 1)]
            place -= 1
        span.end = end + 1
    else:
        place = first - 1
        while stays_ahead(place + 1):  # the middle of the list ends this loop
            offers[_index(place)] = offers[_index(place + 1)]
            place += 1
        span.first = first - 1
    return offers[_index(place)]


@inlined
def _add_offers(
    offers: _Records,
    span: _Record,
    note: _Record,
    merit: _MeritOrder,
    inputs: Inputs,
    store: Store,
    now: _Moment,
) -> float:
    """Add the step's offers, from the fastest discharging up to the fastest charging.

    Return the step's production if none of them is bought.
    """
    at = (_index(now.step), _index(now.member))
    last_rank = len(merit.unit) - 1
    load_MW = inputs.load_MW[at]
    least_MW = load_MW - store.max_discharge_MW[at]
    most_MW = min(load_MW + store.max_charge_MW[at], merit.end_MW[last_rank])
    amount_per_MW = inputs.step_h * now.growth
    span.lowest += (least_MW - load_MW) * amount_per_MW
    span.highest += (most_MW - load_MW) * amount_per_MW

    def add(rank: int, power_MW: float, spares_store: bool) -> None:
        price = now.share * merit.price_EUR_per_MWh[_index(rank)]
        offer = _make_room(offers, span, price, spares_store)
        offer.price = price
        offer.amount = power_MW * amount_per_MW
        offer.power_MW = power_MW
        offer.step = now.step
        offer.avoids_dumping = rank == 0

    rank = 0
    while rank < last_rank and merit.end_MW[rank] <= least_MW:
        rank += 1
    note.lowest_price = merit.price_EUR_per_MWh[rank]
    # An offer ends at the load, so that ties can be settled in favour of an idle store.
    from_MW = least_MW
    for limit_MW, spares_store in ((load_MW, True), (most_MW, False)):
        while True:
            to_MW = min(merit.end_MW[_index(rank)], limit_MW)
            if to_MW > from_MW:
                add(rank, to_MW - from_MW, spares_store)
                from_MW = to_MW
            if rank == last_rank or merit.end_MW[_index(rank)] > limit_MW:
                break
            rank += 1
    note.highest_price = merit.price_EUR_per_MWh[rank]
    return float(least_MW)


@inlined
def _buy_until_not_empty(
    offers: _Records,
    span: _Record,
    note: _Record,
    capacity_MWh: float,
    now: _Moment,
    production_MW: Array,
) -> None:
    """Buy from the cheap end of the list until the lowest level is not below empty."""
    tolerance = _LEVEL_TOLERANCE * capacity_MWh * now.growth
    note.bought_price = -np.inf
    while span.lowest < -tolerance and span.first < span.end:
        offer = offers[_index(span.first)]
        note.bought_price = offer.price * now.growth
        note.bought_avoids_dumping = offer.avoids_dumping
        bought_MW = offer.power_MW
        if offer.amount <= -span.lowest:
            span.lowest += offer.amount
            span.first += 1
        else:
            bought_MW *= -span.lowest / offer.amount
            offer.power_MW -= bought_MW
            offer.amount += span.lowest
            span.lowest = 0.0
        production_MW[_index(offer.step), _index(now.member)] += bought_MW


@inlined
def _drop_until_not_full(
    offers: _Records, span: _Record, note: _Record, capacity_MWh: float, now: _Moment
) -> None:
    """Drop from the dear end of the list until the highest level is not above full."""
    full = capacity_MWh * now.growth
    note.dropped_price = np.inf
    while span.highest - full > _LEVEL_TOLERANCE * full and span.first < span.end:
        offer = offers[_index(span.end - 1)]
        note.dropped_price = offer.price * now.growth
        note.dropped_avoids_dumping = offer.avoids_dumping
        excess = span.highest - full
        if offer.amount <= excess:
            span.highest -= offer.amount
            span.end -= 1
        else:
            offer.power_MW -= offer.power_MW * (excess / offer.amount)
            offer.amount -= excess
            span.highest = full


@inlined
def _move_time_zero(offers: _Records, span: _Record, share: float) -> None:
    """Restate a list in heat of the present, at which `share` of the old time zero's is left."""
    for place in range(span.first, span.end):
        offers[place].price /= share
        offers[place].amount *= share
    span.lowest *= share
    span.highest *= share


@inlined
def _trade(
    inputs: Inputs,
    store: Store,
    first_member: int,
    merit: _MeritOrder,
    lists: _Records,
    spans: _Records,
    notes: _Records,
    production: _Production,
) -> float:
    """Run the forward pass for a group, and return the share of time zero's heat that is left.

    `lists` is by [member of the group, place], `spans` by member, and `notes` by [step, member].
    """
    share = 1.0
    for step in range(len(notes)):
        if share < _MIN_KEPT_SHARE:
            for lane in range(len(spans)):
                _move_time_zero(lists[lane], spans[lane], share)
            share = 1.0
        share *= store.kept
        for lane in range(len(spans)):
            now = _Moment(step, first_member + lane, share, 1 / share)
            offers = lists[lane]
            span = spans[lane]
            note = notes[step, lane]
            capacity_MWh = store.capacity_MWh[now.member]
            _sort_units(merit, inputs, now)
            _stack_units(merit, inputs, now, production)
            least_MW = _add_offers(offers, span, note, merit, inputs, store, now)
            production.total_MW[step, now.member] = least_MW
            _buy_until_not_empty(offers, span, note, capacity_MWh, now, production.total_MW)
            _drop_until_not_full(offers, span, note, capacity_MWh, now)
    return share


@inlined
def _buy_for_the_end(
    offers: _Records,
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
    for offer in offers:
        price = offer.price / share
        offered_MWh = offer.amount * share
        while piece >= 0 and price >= values[piece]:
            piece -= 1
        # The pieces up to `piece` are worth more than the offer costs.
        room_MWh = max(edges_MWh[piece + 1] - level_MWh, 0.0) if piece >= 0 else 0.0
        bought_share = 1.0 if piece >= 0 and offered_MWh <= room_MWh else 0.0
        if 0 < room_MWh < offered_MWh:
            bought_share = room_MWh / offered_MWh
        production_MW[offer.step, member] += bought_share * offer.power_MW
        level_MWh += bought_share * offered_MWh
        if (1 - bought_share) * offered_MWh > tolerance_MWh:
            next_price = price
            next_avoids_dumping = offer.avoids_dumping
            break

    # The MWh is either bought again, or lowers the last level.
    value = values[0]
    for piece in range(len(values)):
        if edges_MWh[piece] < level_MWh - tolerance_MWh:
            value = values[piece]
    if next_price < value:
        return next_price, next_avoids_dumping
    return value, value <= -dump_penalty


@inlined
def _price_heat(
    notes: _Records,
    values: Array,
    is_from_dumping: NDArray[np.bool_],
    inputs: Inputs,
    kept: float,
    first_member: int,
    outputs: Outputs,
) -> None:
    """Run the backward pass for a group, from its values of stored heat after the last step."""
    for step in range(len(notes) - 1, -1, -1):
        for lane in range(len(values)):
            member = _index(first_member + lane)
            note = notes[_index(step), lane]
            value = values[lane]
            if value < note.bought_price:
                value = note.bought_price
                is_from_dumping[lane] = note.bought_avoids_dumping
            elif value > note.dropped_price:
                value = note.dropped_price
                is_from_dumping[lane] = note.dropped_avoids_dumping
            outputs.stored_EUR_per_MWh[_index(step), member] = value
            values[lane] = value * kept

            price = min(max(value, note.lowest_price), note.highest_price)
            # More load that only means less dumping costs nothing, as the penalty is no money.
            dumps_now = price <= -inputs.dump_penalty_EUR_per_MWh[member]
            if dumps_now or (is_from_dumping[lane] and price == value):
                price = 0.0
            price = min(price, inputs.unmet_EUR_per_MWh)
            outputs.heat_price_EUR_per_MWh[_index(step), member] = price


@compiled
def _find_production(
    inputs: Inputs, store: Store, production: _Production, outputs: Outputs
) -> None:
    """Run both passes for group after group, which gives the production and the prices."""
    unit_count, step_count, member_count = inputs.max_MW.shape
    rank_count = unit_count + 2
    merit = _MeritOrder(np.arange(rank_count) - 1, np.empty(rank_count), np.empty(rank_count))
    middle = step_count * (rank_count + 1)  # a step has an offer for each rank, and cuts one in two
    lists = np.empty((min(member_count, _GROUP_SIZE), 2 * middle), _OFFER)
    for first_member in range(0, member_count, _GROUP_SIZE):
        size = min(member_count - first_member, _GROUP_SIZE)
        spans = np.empty(size, _SPAN)
        for lane, span in enumerate(spans):
            span.first = span.end = middle
            span.lowest = span.highest = store.start_MWh[first_member + lane]
        notes = np.empty((step_count, size), _NOTE)
        share = _trade(inputs, store, first_member, merit, lists, spans, notes, production)

        values = np.empty(size)
        is_from_dumping = np.empty(size, np.bool_)
        for lane, span in enumerate(spans):
            member = first_member + lane
            rest = lists[lane, span.first : span.end]
            penalty = inputs.dump_penalty_EUR_per_MWh[member]
            values[lane], is_from_dumping[lane] = _buy_for_the_end(
                rest, share, span.lowest * share, store, penalty, member, production.total_MW
            )
        _price_heat(notes, values, is_from_dumping, inputs, store.kept, first_member, outputs)


@compiled
def _share_out(inputs: Inputs, production: _Production, outputs: Outputs) -> Array:
    """Give the production to the units, and return the cost in EUR/h by [step, member].

    Each output replaces the `begin_MW` of its unit. Steps and members are taken as one long axis of
    *cells*, so that the loops use vector instructions.
    """
    total_MW = production.total_MW.ravel()
    load_MW = inputs.load_MW.ravel()
    output_MW = outputs.output_MW[-1].ravel()
    EUR_per_h = np.empty(len(total_MW))
    for cell in range(len(total_MW)):
        output_MW[cell] = min(max(total_MW[cell] - output_MW[cell], 0.0), load_MW[cell])
        EUR_per_h[cell] = output_MW[cell] * inputs.unmet_EUR_per_MWh
    for unit in range(len(inputs.max_MW)):
        prices = inputs.price_EUR_per_MWh[unit].ravel()
        must_take_MW = inputs.must_take_MW[unit].ravel()
        max_MW = inputs.max_MW[unit].ravel()
        output_MW = outputs.output_MW[unit].ravel()
        for cell in range(len(total_MW)):
            chosen_MW = max(total_MW[cell] - output_MW[cell], 0.0)
            output_MW[cell] = min(must_take_MW[cell] + chosen_MW, max_MW[cell])
            EUR_per_h[cell] += output_MW[cell] * prices[cell]
    return EUR_per_h.reshape(inputs.load_MW.shape)


@compiled
def _follow_levels(
    inputs: Inputs, store: Store, production: _Production, EUR_per_h: Array, outputs: Outputs
) -> None:
    """Fill in the dumped heat, the store's flow and level, and the cost."""
    step_count, member_count = inputs.load_MW.shape
    for member in range(member_count):
        level_MWh = store.start_MWh[member]
        cost_EUR = 0.0
        for step in range(step_count):
            at = (step, member)
            total_MW = production.total_MW[at]
            discharge_MW = inputs.load_MW[at] - total_MW
            level_MWh = store.kept * level_MWh - inputs.step_h * discharge_MW
            outputs.dumped_MW[at] = max(production.forced_MW[at] - total_MW, 0.0)
            outputs.discharge_MW[at] = discharge_MW
            # The limits only take off what rounding has added.
            outputs.level_MWh[at] = min(max(level_MWh, 0.0), store.capacity_MWh[member])
            cost_EUR += inputs.step_h * EUR_per_h[at]
        outputs.cost_EUR[member] = cost_EUR


@compiled
def dispatch_members(inputs: Inputs, store: Store, outputs: Outputs) -> None:
    """Dispatch each member into `outputs`."""
    # To spare memory, the production is kept in the outputs that later replace it, cell by cell.
    production = _Production(outputs.discharge_MW, outputs.dumped_MW, outputs.output_MW)
    forced_MW = production.forced_MW.ravel()
    forced_MW[:] = 0.0
    for unit in range(len(inputs.max_MW)):
        must_take_MW = inputs.must_take_MW[unit].ravel()
        for cell in range(len(forced_MW)):
            forced_MW[cell] += must_take_MW[cell]
    _find_production(inputs, store, production, outputs)
    EUR_per_h = _share_out(inputs, production, outputs)
    _follow_levels(inputs, store, production, EUR_per_h, outputs)
