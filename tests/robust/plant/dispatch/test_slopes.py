"""The least cost and its cuts, against a linear program that is written out here for HiGHS."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import linprog

from robust.plant.dispatch.slopes import UnitShares, cost_slopes
from robust.plant.dispatch.terms import StoreTerms, Terms

UNMET_EUR_PER_MWH = 200.0


@dataclass(frozen=True)
class Year:
    """A random plant. Its sizes are the units' MW, and the store's MWh, MW and given level."""

    step_h: float
    prices: np.ndarray
    available: np.ndarray
    must_take: np.ndarray
    load_MW: np.ndarray
    kept: float
    dump_EUR_per_MWh: float


def random_year(rng, member_count=1):
    """Return a plant of whole numbers, which bring ties and kinks, or else of any numbers."""
    shape = (3, rng.choice([1, 2, 7, 24]), member_count)
    digits = rng.choice([0, 6])
    prices = 10 * rng.uniform(-4, 12, shape).round(digits)
    prices[2] *= rng.choice([1, 3])  # beyond the price of unmet heat
    available = rng.uniform(0.3, 1, shape).round(digits)
    return Year(
        step_h=rng.choice([0.5, 1.0, 3.0]),
        prices=prices,
        available=available,
        must_take=available * rng.choice([0, 0, 0.5, 1], (3, 1, 1)),
        load_MW=rng.uniform(-1, 8, shape[1:]).round(digits).clip(0),
        kept=rng.choice([1.0, 1.0, 0.99, 0.7]),
        dump_EUR_per_MWh=rng.choice([0.0, 20.0, UNMET_EUR_PER_MWH]),
    )


def random_sizes(rng):
    sizes = rng.uniform(0, [6, 6, 6, 25, 5, 1]).round(rng.choice([0, 6]))
    sizes[rng.random(6) < 0.2] = 0
    sizes[-1] *= sizes[3]
    return sizes


def solve(year, sizes, cyclic):
    *units_MW, capacity_MWh, rate_MW, level_MWh = sizes
    units_MW = np.reshape(units_MW, (-1, 1, 1))
    ones = np.ones(year.load_MW.shape[1])
    rates_MW = np.full(year.load_MW.shape, rate_MW)
    level_MWh = level_MWh * ones
    store = StoreTerms(capacity_MWh * ones, level_MWh, year.kept, rates_MW, rates_MW, level_MWh)
    limits_MW = (units_MW * year.must_take, units_MW * year.available)
    terms = Terms(year.step_h, year.prices, *limits_MW, UNMET_EUR_PER_MWH, (store,))
    shares = UnitShares(year.available, year.must_take)
    return cost_slopes(
        terms, year.load_MW, shares, dump_EUR_per_MWh=year.dump_EUR_per_MWh, cyclic=cyclic
    )


def highs_EUR(year, sizes, cyclic):
    """Return the least cost of member 0, which is infinite if the store cannot keep its level.

    The columns are the outputs, the unmet and dumped heat, the discharge and the level by step.
    """
    *units_MW, capacity_MWh, rate_MW, level_MWh = sizes
    count = len(year.load_MW)
    one = np.eye(count)
    zero = np.zeros((count, count))
    balance = one - year.kept * np.roll(one, 1, axis=0)
    rows = np.block(
        [[one, one, one, one, -one, one, zero], [*[zero] * 5, year.step_h * one, balance]]
    )
    sides = np.r_[year.load_MW[:, 0], np.zeros(count)]

    shortfalls = [UNMET_EUR_PER_MWH, year.dump_EUR_per_MWh]
    costs = year.step_h * np.r_[year.prices.ravel(), np.repeat([*shortfalls, 0, 0], count)]
    units_MW = np.reshape(units_MW, (-1, 1, 1))
    lower = np.r_[(units_MW * year.must_take).ravel(), np.repeat([0, 0, -rate_MW, 0], count)]
    upper = np.repeat([np.inf, np.inf, rate_MW, capacity_MWh], count)
    upper = np.r_[(units_MW * year.available).ravel(), upper]
    if not cyclic:
        lower[-1] = upper[-1] = level_MWh
    solution = linprog(costs, A_eq=rows, b_eq=sides, bounds=np.c_[lower, upper])
    return solution.fun if solution.success else np.inf


def slope_vector(cut):
    store = [cut.capacity_EUR_per_MWh, cut.rate_EUR_per_MW, cut.level_EUR_per_MWh]
    return np.vstack([cut.units_EUR_per_MW, *store])


@pytest.mark.parametrize("cyclic", [False, True])
def test_each_cut_touches_the_least_cost_and_lies_below_it_at_other_sizes(cyclic):
    rng = np.random.default_rng(1)
    for _ in range(60):
        year = random_year(rng)
        points = [random_sizes(rng) for _ in range(3)]
        # Close neighbours show a slope that is wrong on one side of a kink.
        points += [0.99 * points[0] + 0.01 * other for other in points[1:]]
        least_EUR = np.array([highs_EUR(year, sizes, cyclic) for sizes in points])
        for sizes, expected_EUR in zip(points, least_EUR, strict=True):
            cut = solve(year, sizes, cyclic)
            assert cut.dispatch.misses_level[0] == np.isinf(expected_EUR)
            if np.isfinite(expected_EUR):
                assert cut.dispatch.cost_EUR[0] == pytest.approx(expected_EUR, abs=1e-5)
                assert cut.bound_EUR[0] == pytest.approx(expected_EUR, abs=1e-5)
            heights_EUR = cut.bound_EUR + (np.array(points) - sizes) @ slope_vector(cut)[:, 0]
            assert (heights_EUR <= least_EUR + 1e-5).all()


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_store_ends_where_it_began_and_the_flows_have_the_cost(cyclic):
    rng = np.random.default_rng(2)
    for _ in range(200):
        year = random_year(rng)
        flows = solve(year, random_sizes(rng), cyclic).dispatch
        if flows.misses_level[0]:
            continue
        before_MWh = year.kept * np.roll(flows.level_MWh, 1, axis=0)
        given_MWh = year.step_h * flows.discharge_MW
        assert flows.level_MWh == pytest.approx(before_MWh - given_MWh, abs=1e-7)
        given_MW = flows.output_MW.sum(axis=0) + flows.discharge_MW + flows.unmet_MW
        assert given_MW - flows.dumped_MW == pytest.approx(year.load_MW, abs=1e-9)
        short = UNMET_EUR_PER_MWH * flows.unmet_MW + year.dump_EUR_per_MWh * flows.dumped_MW
        cost_EUR = year.step_h * ((year.prices * flows.output_MW).sum() + short.sum())
        assert flows.cost_EUR[0] == pytest.approx(cost_EUR, abs=1e-6)


@pytest.mark.parametrize("cyclic", [False, True])
def test_an_unlimited_rate_has_no_slope(cyclic):
    rng = np.random.default_rng(3)
    for _ in range(20):
        year = random_year(rng)
        sizes = random_sizes(rng)
        sizes[4] = np.inf
        cut = solve(year, sizes, cyclic)
        assert cut.bound_EUR[0] == pytest.approx(highs_EUR(year, sizes, cyclic), abs=1e-5)
        assert cut.rate_EUR_per_MW[0] == 0


@pytest.mark.parametrize("cyclic", [False, True])
def test_a_member_has_the_same_cut_in_a_batch_as_alone(cyclic):
    rng = np.random.default_rng(4)
    for _ in range(5):
        year = random_year(rng, member_count=3)
        sizes = random_sizes(rng)
        batch = solve(year, sizes, cyclic)
        arrays = ("prices", "available", "must_take", "load_MW")
        last = replace(year, **{name: getattr(year, name)[..., 2:] for name in arrays})
        alone = solve(last, sizes, cyclic)
        assert batch.bound_EUR[2:] == pytest.approx(alone.bound_EUR)
        assert slope_vector(batch)[:, 2:] == pytest.approx(slope_vector(alone))
