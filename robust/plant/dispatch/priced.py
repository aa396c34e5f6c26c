"""The compiled dispatch as the solution of a linear program, with that program's shadow prices.

The program minimises the cost of the units' heat, of unmet heat and of dumped heat, which here has
a price like the others. A *member* is one draw of the uncertain inputs. The store ends in one of
two ways.

- It has a *given* first and last level. If the units cannot reach the last, unmet heat fills the
  store. If its rate cannot, the level is missed at a prohibitive price.
- It is *cyclic*: it ends at the level at which it began, and that level is free.

The least cost is convex and piecewise linear in the level of a cyclic store, and each dispatch
gives a tangent: the slope is the value of stored heat at the end, less that at the start. The best
level lies between a falling and a rising tangent. The next level tried is where the two cross, and
the search ends when the cost there lies on them. As there are finitely many pieces, that is exact.
The shadow prices of the two tangents are then mixed so that their slopes cancel.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust.plant.dispatch.compiled import ample_rate_MW, only_store, run_kernel
from robust.plant.dispatch.members import member_terms
from robust.plant.dispatch.offer_lists import Outputs
from robust.plant.dispatch.terms import EndValue, Terms
from samplers.core.arrays import Array

_FLOW_TOLERANCE = 1e-11  # a flow this close to a limit is at it, as a share of the largest possible
_COST_TOLERANCE = 1e-12  # costs that differ by this share count as equal
_MISS_PENALTY_FACTOR = 1e3  # missing the last level costs this multiple of the dearest heat
_MAX_LEVEL_TRIALS = 100  # only rounding errors could use these up


class PricedDispatch(NamedTuple):
    """An optimal dispatch and its shadow prices. The last axis of every array is the member."""

    cost_EUR: Array  # of the units' heat, of unmet and dumped heat, and of missing the last level
    misses_level: NDArray[np.bool_]  # whether the store's rate keeps it from its last level
    output_MW: Array  # [unit, step, member]
    unmet_MW: Array  # [step, member], as are all below
    dumped_MW: Array
    discharge_MW: Array
    level_MWh: Array  # at the end of each step
    heat_EUR_per_MWh: Array  # the dual of the heat balance, which is negative while heat is dumped
    stored_EUR_per_MWh: Array  # the dual of the store's balance


class _Run(NamedTuple):
    """One run of the kernel."""

    outputs: Outputs
    cost_EUR: Array  # with the dumped heat, and with the cost of missing the last level
    misses_level: NDArray[np.bool_]


def _run(
    terms: Terms, load_MW: Array, dump_EUR_per_MWh: float, end_EUR_per_MWh: tuple[float, float]
) -> _Run:
    """Run the kernel, with these prices for a MWh too few and a MWh too many at the end."""
    store = only_store(terms)
    if isinstance(store.end, EndValue):
        raise TypeError("a priced dispatch needs a store's last level, and not a value of it")
    missing_EUR_per_MWh, surplus_EUR_per_MWh = end_EUR_per_MWh
    ones = np.ones(len(store.end))
    end = EndValue(
        levels_MWh=np.array([0 * ones, store.end, store.capacity_MWh]),
        EUR_per_MWh=np.array([missing_EUR_per_MWh * ones, -surplus_EUR_per_MWh * ones]),
    )
    stores = (replace(store, end=end), *terms.stores[1:])
    outputs = run_kernel(replace(terms, stores=stores), load_MW, dump_EUR_per_MWh)

    surplus_MWh = outputs.level_MWh[-1] - store.end
    surplus_MWh[np.abs(surplus_MWh) <= _FLOW_TOLERANCE * store.capacity_MWh] = 0
    end_EUR = np.maximum(surplus_EUR_per_MWh * surplus_MWh, -missing_EUR_per_MWh * surplus_MWh)
    dumped_EUR = dump_EUR_per_MWh * terms.step_h * outputs.dumped_MW.sum(axis=0)
    return _Run(outputs, outputs.cost_EUR + dumped_EUR + end_EUR, surplus_MWh != 0)


def _heat_prices(terms: Terms, load_MW: Array, dump_EUR_per_MWh: float, outputs: Outputs) -> Array:
    """Return the dual of the heat balance, by [step, member].

    It is the value of stored heat, but at least the price of each source that runs, and at most
    that of each source that could give more.
    """
    largest_MW = load_MW.max(axis=0) + only_store(terms).capacity_MWh / terms.step_h
    tolerance_MW = _FLOW_TOLERANCE * largest_MW
    output_MW = outputs.output_MW[:-1]
    unit_prices = terms.price_EUR_per_MWh
    runs = output_MW > terms.must_take_MW + tolerance_MW
    has_room = output_MW < terms.max_MW - tolerance_MW
    lowest = np.where(runs, unit_prices, -np.inf).max(axis=0, initial=-dump_EUR_per_MWh)
    highest = np.where(has_room, unit_prices, np.inf).min(axis=0, initial=np.inf)

    unmet_MW = outputs.output_MW[-1]
    unmet_price = terms.unmet_EUR_per_MWh
    np.maximum(lowest, unmet_price, out=lowest, where=unmet_MW > tolerance_MW)
    np.minimum(highest, unmet_price, out=highest, where=unmet_MW < load_MW - tolerance_MW)
    highest[outputs.dumped_MW > tolerance_MW] = -dump_EUR_per_MWh
    return np.asarray(np.maximum(np.minimum(outputs.stored_EUR_per_MWh, highest), lowest))


def _priced(run: _Run, heat_EUR_per_MWh: Array, stored_EUR_per_MWh: Array) -> PricedDispatch:
    outputs = run.outputs
    return PricedDispatch(
        cost_EUR=run.cost_EUR,
        misses_level=run.misses_level,
        output_MW=outputs.output_MW[:-1],
        unmet_MW=outputs.output_MW[-1],
        dumped_MW=outputs.dumped_MW,
        discharge_MW=outputs.discharge_MW,
        level_MWh=outputs.level_MWh,
        heat_EUR_per_MWh=heat_EUR_per_MWh,
        stored_EUR_per_MWh=stored_EUR_per_MWh,
    )


def _miss_penalties(terms: Terms, dump_EUR_per_MWh: float) -> tuple[float, float]:
    """Return the prohibitive prices of a MWh too few and of a MWh too many at the end."""
    penalty = _MISS_PENALTY_FACTOR * max(terms.unmet_EUR_per_MWh, dump_EUR_per_MWh, 1.0)
    return penalty, penalty


def _dispatch_by_force(terms: Terms, load_MW: Array, dump_EUR_per_MWh: float) -> PricedDispatch:
    """Return the dispatch that reaches the last level at any price, and so also by unmet heat."""

    def with_unit(by_unit: Array, added: Array | float) -> Array:
        return np.concatenate([by_unit, np.broadcast_to(added, load_MW.shape)[None]])

    # The kernel's unmet heat ends at the load, so one more unit stands for the rest.
    ample_MW = load_MW.max() + ample_rate_MW(only_store(terms), terms.step_h)
    terms = replace(
        terms,
        price_EUR_per_MWh=with_unit(terms.price_EUR_per_MWh, terms.unmet_EUR_per_MWh),
        must_take_MW=with_unit(terms.must_take_MW, 0.0),
        max_MW=with_unit(terms.max_MW, 2 * ample_MW),
    )
    run = _run(terms, load_MW, dump_EUR_per_MWh, _miss_penalties(terms, dump_EUR_per_MWh))
    heat_EUR_per_MWh = _heat_prices(terms, load_MW, dump_EUR_per_MWh, run.outputs)
    dispatch = _priced(run, heat_EUR_per_MWh, run.outputs.stored_EUR_per_MWh)
    unmet_MW = dispatch.unmet_MW + dispatch.output_MW[-1]
    return dispatch._replace(output_MW=dispatch.output_MW[:-1], unmet_MW=unmet_MW)


def _member_between_levels(terms: Terms, load_MW: Array, dump_EUR_per_MWh: float) -> PricedDispatch:
    # The prices of unmet and dumped heat mostly suffice to hold the level, and keep the duals tame.
    run = _run(terms, load_MW, dump_EUR_per_MWh, (terms.unmet_EUR_per_MWh, dump_EUR_per_MWh))
    if run.misses_level[0]:
        return _dispatch_by_force(terms, load_MW, dump_EUR_per_MWh)
    heat_EUR_per_MWh = _heat_prices(terms, load_MW, dump_EUR_per_MWh, run.outputs)
    return _priced(run, heat_EUR_per_MWh, run.outputs.stored_EUR_per_MWh)


class _Tangent(NamedTuple):
    """One member's least cost at one level of a cyclic store, and its slope by that level."""

    level_MWh: float
    cost_EUR: float
    slope_EUR_per_MWh: float
    run: _Run

    def at(self, level_MWh: float) -> float:
        """Return the tangent's height in EUR at another level."""
        return self.cost_EUR + self.slope_EUR_per_MWh * (level_MWh - self.level_MWh)


def _tangent(terms: Terms, load_MW: Array, dump_EUR_per_MWh: float, level_MWh: float) -> _Tangent:
    """Dispatch one member from a level back to the same level."""
    store = replace(only_store(terms), start_MWh=np.array([level_MWh]), end=np.array([level_MWh]))
    terms = replace(terms, stores=(store, *terms.stores[1:]))
    run = _run(terms, load_MW, dump_EUR_per_MWh, _miss_penalties(terms, dump_EUR_per_MWh))
    values = run.outputs.stored_EUR_per_MWh[:, 0]
    slope = values[-1] - store.kept * values[0]
    return _Tangent(level_MWh, float(run.cost_EUR[0]), float(slope), run)


def _best_level(
    terms: Terms, load_MW: Array, dump_EUR_per_MWh: float
) -> tuple[_Run, list[tuple[float, _Run]]]:
    """Return one member's best cyclic run, and the runs whose weighted prices prove it the best."""
    capacity_MWh = float(only_store(terms).capacity_MWh[0])
    falling = _tangent(terms, load_MW, dump_EUR_per_MWh, 0.0)
    if falling.slope_EUR_per_MWh >= 0 or not capacity_MWh:
        return falling.run, [(1.0, falling.run)]
    rising = _tangent(terms, load_MW, dump_EUR_per_MWh, capacity_MWh)
    if rising.slope_EUR_per_MWh <= 0:
        return rising.run, [(1.0, rising.run)]

    for _ in range(_MAX_LEVEL_TRIALS):
        height_EUR = falling.cost_EUR - rising.at(falling.level_MWh)
        step_MWh = height_EUR / (rising.slope_EUR_per_MWh - falling.slope_EUR_per_MWh)
        level_MWh = min(max(falling.level_MWh + step_MWh, falling.level_MWh), rising.level_MWh)
        trial = _tangent(terms, load_MW, dump_EUR_per_MWh, level_MWh)
        replaced = falling if trial.slope_EUR_per_MWh < 0 else rising
        above_EUR = trial.cost_EUR - replaced.at(level_MWh)
        falling, rising = (trial, rising) if replaced is falling else (falling, trial)
        if above_EUR <= _COST_TOLERANCE * abs(trial.cost_EUR) or not trial.slope_EUR_per_MWh:
            break
    weight = rising.slope_EUR_per_MWh / (rising.slope_EUR_per_MWh - falling.slope_EUR_per_MWh)
    return trial.run, [(weight, falling.run), (1 - weight, rising.run)]


def _cyclic_member(terms: Terms, load_MW: Array, dump_EUR_per_MWh: float) -> PricedDispatch:
    best, weighted_runs = _best_level(terms, load_MW, dump_EUR_per_MWh)
    heat_EUR_per_MWh = np.zeros(load_MW.shape)
    stored_EUR_per_MWh = np.zeros(load_MW.shape)
    for weight, run in weighted_runs:
        heat_EUR_per_MWh += weight * _heat_prices(terms, load_MW, dump_EUR_per_MWh, run.outputs)
        stored_EUR_per_MWh += weight * run.outputs.stored_EUR_per_MWh
    # Only the penalty can make heat seem worth more than unmet heat.
    heat_EUR_per_MWh = np.minimum(heat_EUR_per_MWh, terms.unmet_EUR_per_MWh)
    stored_EUR_per_MWh = np.minimum(stored_EUR_per_MWh, terms.unmet_EUR_per_MWh)
    return _priced(best, heat_EUR_per_MWh, stored_EUR_per_MWh)


def dispatch_priced(
    terms: Terms, load_MW: Array, *, dump_EUR_per_MWh: float, cyclic: bool
) -> PricedDispatch:
    """Return each member's least-cost dispatch. If `cyclic`, the terms' own levels are not read."""
    solve = _cyclic_member if cyclic else _member_between_levels
    member_count = load_MW.shape[1]
    if member_count == 1:  # spares the copies
        return solve(terms, load_MW, dump_EUR_per_MWh)
    members = [
        solve(member_terms(terms, member), load_MW[:, [member]], dump_EUR_per_MWh)
        for member in range(member_count)
    ]
    return PricedDispatch(*(np.concatenate(parts, axis=-1) for parts in zip(*members, strict=True)))
