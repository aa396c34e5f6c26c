"""Plants for the tests of the dispatch, and their way into the checker."""

from dataclasses import fields, replace

import numpy as np

from robust.plant.dispatch.members import member_terms
from robust.plant.dispatch.options import Options
from robust.plant.dispatch.terms import (
    EndValue,
    FuelLimit,
    PeakCharge,
    Rules,
    StoreTerms,
    Terms,
    UnitState,
)
from tests.robust.plant.dispatch import checker

EXACT = Options(relative_gap=0.0)
UNMET_EUR_PER_MWH = 500.0


def column(values):
    return np.array(values, float)[..., None]


def simple_plant(prices, max_MW, step_count, must_take_MW=0.0, **more):
    """Return one member's hourly terms. A unit's entry is a number or a list by step."""

    def by_unit(entries):
        entries = [entries] * len(prices) if np.isscalar(entries) else entries
        return column([np.broadcast_to(entry, step_count) for entry in entries])

    arrays = map(by_unit, (prices, must_take_MW, max_MW))
    return Terms(1.0, *arrays, UNMET_EUR_PER_MWH, **more)


def simple_store(capacity_MWh, step_count, start_MWh=0.0, end_MWh=0.0, kept=1.0, rate_MW=np.inf):
    rates_MW = np.full((step_count, 1), float(rate_MW))
    end = end_MWh if isinstance(end_MWh, EndValue) else column(end_MWh)
    return StoreTerms(column(capacity_MWh), column(start_MWh), kept, rates_MW, rates_MW, end)


def state(output_MW, held_h=np.inf):
    return UnitState(column(output_MW), column(held_h))


def random_store(rng, step_count, member_count, kept=(1, 0.999, 0.9, 0.01)):
    capacity_MWh = rng.choice([0, 3, 30, 300.0], member_count, p=[0.1, 0.35, 0.35, 0.2])

    def level_MWh():
        return capacity_MWh * rng.choice([0, 0.5, 1], member_count)

    def rate_MW():
        rates = rng.choice([0, 0.5, 3, np.inf], member_count, p=[0.1, 0.2, 0.35, 0.35])
        is_open = rng.random((step_count, member_count)) > rng.choice([0, 0.3])
        return np.where(is_open, rates, 0.0)

    end = level_MWh()
    if rng.random() < 0.4:
        values = -np.sort(-rng.normal(30, 30, (3, member_count)), axis=0)
        end = EndValue(np.linspace(0, 1, 4)[:, None] * capacity_MWh, values)
    return StoreTerms(capacity_MWh, level_MWh(), rng.choice(kept), rate_MW(), rate_MW(), end)


def random_plant(rng, step_count, member_count=1, store_count=1, unit_count=3):
    """Return terms and a load with negative prices, ties, outages, must-take and shortages."""
    shape = (unit_count, step_count, member_count)
    prices = rng.normal(30, 40, shape)
    max_MW = rng.uniform(0, 8, shape) if rng.random() < 0.5 else rng.uniform(4, 8, shape)
    max_MW *= rng.random(shape) > 0.1
    load_MW = rng.uniform(0, 12, shape[1:])
    if rng.random() < 0.5:
        prices = np.round(prices / 20) * 20
    if rng.random() < 0.3:
        max_MW, load_MW = max_MW.round(), load_MW.round()
    must_take_MW = max_MW * rng.choice([0, 0.5, 1], (unit_count, 1, 1), p=[0.7, 0.15, 0.15])
    must_take_MW *= rng.random(shape) > rng.choice([0, 0.7])
    stores = tuple(random_store(rng, step_count, member_count) for _ in range(store_count))
    step_h = rng.choice([0.25, 1])
    return Terms(step_h, prices, must_take_MW, max_MW, UNMET_EUR_PER_MWH, stores), load_MW


def random_rules(rng, terms, switches=True, ramps=False):
    member_count = terms.max_MW.shape[-1]
    rules = Rules()
    if switches:
        on_h, off_h = terms.step_h * rng.choice([0, 2, 2.5, 5], 2)
        rules = Rules(rng.choice([1.0, 3.0]), on_h, off_h, rng.choice([0.0, 15.0, 100.0]))
    if ramps:
        rules = replace(rules, ramp_MW_per_h=rng.choice([0.5, 2, 4]) / terms.step_h)
    if rng.random() < 0.7:
        output_MW = rng.choice([0, 0, 0.5, 4, 20.0], member_count)
        held_h = terms.step_h * rng.choice([0, 1, np.inf], member_count)
        rules = replace(rules, state=UnitState(output_MW, held_h))
    return rules


def with_random_charge(rng, terms):
    _, step_count, member_count = shape = terms.max_MW.shape
    per_heat = rng.uniform(0.3, 1, shape)
    per_heat[2:] = 0
    periods = np.arange(step_count) * 2 // step_count
    prices, free_MW = rng.uniform(0, [[[80]], [[6]]], (2, 2, member_count))
    return replace(terms, peak_charge=PeakCharge(per_heat, periods, prices, free_MW))


def with_random_limit(rng, terms):
    """Limit the fuel of the last unit, to more than its must-take heat needs."""
    per_heat = np.zeros_like(terms.max_MW)
    per_heat[-1] = 1.2
    forced_MWh = terms.step_h * (per_heat * terms.must_take_MW).sum(axis=(0, 1)).max()
    return replace(terms, fuel_limits=(FuelLimit(per_heat, forced_MWh + rng.uniform(0, 10)),))


def random_full_plant(rng, step_count=12, member_count=1):
    """Return terms and a load with on/off rules, ramps, two stores, a charge and a limit."""
    terms, load_MW = random_plant(rng, step_count, member_count, store_count=2)
    rules = {
        0: random_rules(rng, terms, ramps=rng.random() < 0.5),
        1: random_rules(rng, terms, switches=rng.random() < 0.5, ramps=True),
    }
    return with_random_limit(rng, with_random_charge(rng, replace(terms, rules=rules))), load_MW


def alone(terms, load_MW, member):
    return member_terms(terms, member), load_MW[:, [member]]


def assert_same_bits(single, batch, member):
    for field in fields(single)[1:]:
        expected = getattr(batch, field.name)[..., [member]]
        np.testing.assert_array_equal(getattr(single, field.name), expected, field.name)


def slopes_EUR_per_MWh(solve, terms, load_MW, step, change_MW=1e-4):
    """Return the money's finite differences by one step's load: from below, and from above."""
    changes_MW = np.zeros_like(load_MW)
    changes_MW[step] = change_MW
    loads_MW = (np.maximum(load_MW - changes_MW, 0), load_MW, load_MW + changes_MW)
    costs_EUR = [money_EUR(terms, solve(terms, load)) for load in loads_MW]
    slopes = np.diff(costs_EUR, axis=0) / (change_MW * terms.step_h)
    slopes[0, load_MW[step] < change_MW] = -np.inf  # there is no less load than none
    return slopes


def money_EUR(terms, result):
    """Return each member's cost, less the value of the heat that is left."""
    ends = zip(terms.stores, result.level_MWh[:, -1], strict=True)
    left_EUR = sum(store.end.of(level) for store, level in ends if isinstance(store.end, EndValue))
    return result.cost_EUR - left_EUR


def objective_EUR(terms, result):
    """Return what all methods minimise, by member."""
    unwanted_MWh = terms.step_h * result.dumped_MW.sum(axis=0)
    for store, level_MWh in zip(terms.stores, result.level_MWh[:, -1], strict=True):
        if not isinstance(store.end, EndValue):
            unwanted_MWh += np.maximum(level_MWh - store.end, 0)
    return money_EUR(terms, result) + terms.dump_penalty_EUR_per_MWh * unwanted_MWh


def _checked_unit(terms, result, index, member):
    rules = terms.rules.get(index, Rules())
    at = (index, slice(None), member)
    return checker.Unit(
        result.output_MW[at],
        terms.price_EUR_per_MWh[at],
        terms.max_MW[at],
        terms.must_take_MW[at],
        rules.min_MW,
        rules.min_on_h,
        rules.min_off_h,
        rules.start_EUR,
        rules.ramp_MW_per_h,
        output_before_MW=rules.state and rules.state.output_MW[member],
        held_h=rules.state.held_h[member] if rules.state else np.inf,
        bought_per_heat=terms.peak_charge.bought_per_heat[at] if terms.peak_charge else 0.0,
        starts=result.starts[at],
    )


def _checked_store(terms, result, index, member):
    store = terms.stores[index]
    return checker.Store(
        result.discharge_MW[index, :, member],
        result.level_MWh[index, :, member],
        store.capacity_MWh[member],
        store.start_MWh[member],
        store.kept,
        store.max_charge_MW[:, member],
        store.max_discharge_MW[:, member],
        required_MWh=0.0 if isinstance(store.end, EndValue) else store.end[member],
    )


def checked_run(terms, load_MW, result, member=0, switch_steps=1):
    """Return one member's inputs and dispatch as the checker takes them."""
    peak_periods = []
    if charge := terms.peak_charge:
        for period, prices in enumerate(charge.EUR_per_MW):
            steps = charge.period_of_step == period
            peak_periods.append((steps, prices[member], charge.free_MW[period, member]))
    return checker.Run(
        terms.step_h,
        load_MW[:, member],
        result.unmet_MW[:, member],
        result.dumped_MW[:, member],
        terms.unmet_EUR_per_MWh,
        [_checked_unit(terms, result, index, member) for index in range(len(terms.max_MW))],
        [_checked_store(terms, result, index, member) for index in range(len(terms.stores))],
        result.cost_EUR[member],
        switch_steps,
        peak_periods,
        [(limit.fuel_per_heat[..., member], limit.max_MWh) for limit in terms.fuel_limits],
    )


def faults(terms, load_MW, result, member=0, switch_steps=1):
    return checker.faults(checked_run(terms, load_MW, result, member, switch_steps))
