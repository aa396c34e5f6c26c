"""The Pyomo model, against the kernel, finite differences, the checker and enumeration."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.members import _map_arrays
from robust.plant.dispatch.options import Options
from robust.plant.dispatch.program import dispatch_by_solver
from robust.plant.dispatch.terms import FuelLimit, PeakCharge, Rules
from tests.robust.plant.dispatch import checker, plants
from tests.robust.plant.dispatch.plants import EXACT, column, random_plant, simple_plant, state
from tests.robust.plant.dispatch.reference import least_objective_EUR

solve = partial(dispatch_by_solver, options=EXACT)


@pytest.mark.parametrize("seed", range(30))
def test_plants_without_rules_cost_what_a_plain_program_finds(seed):
    terms, load_MW = random_plant(np.random.default_rng(seed), 12, store_count=seed % 3)
    result = solve(terms, load_MW)
    assert not plants.faults(terms, load_MW, result)
    least_EUR = least_objective_EUR(terms, load_MW)
    # The model is solved with HiGHS's usual tolerance of 1e-7 MWh on the balances.
    assert plants.objective_EUR(terms, result) == pytest.approx(least_EUR, rel=1e-9, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_the_price_of_heat_lies_between_the_finite_differences(seed):
    rng = np.random.default_rng(seed)
    terms, load_MW = random_plant(rng, 12, store_count=seed % 3)
    if seed % 2:
        terms = plants.with_random_limit(rng, plants.with_random_charge(rng, terms))
    prices = solve(terms, load_MW).heat_price_EUR_per_MWh
    for step in rng.choice(12, 3, replace=False):
        slopes = plants.slopes_EUR_per_MWh(solve, terms, load_MW, step)
        assert slopes.min() - 1e-3 <= prices[step, 0] <= slopes.max() + 1e-3


def test_the_price_of_heat_leaves_the_switching_as_it_is():
    terms = simple_plant([10, 50], 9, 3, rules={0: Rules(min_MW=3, start_EUR=20)})
    result = solve(terms, column([2.5, 5, 10]))
    assert result.heat_price_EUR_per_MWh.ravel() == pytest.approx([50, 10, 50])


@pytest.mark.parametrize("seed", range(30))
def test_the_checker_accepts_plants_with_every_rule(seed):
    terms, load_MW = plants.random_full_plant(np.random.default_rng(seed))
    switch_steps = (1, 1, 5)[seed % 3]
    result = dispatch(terms, load_MW, options=Options(switch_h=switch_steps * terms.step_h))
    assert result.method == "pyomo"
    assert not plants.faults(terms, load_MW, result, switch_steps=switch_steps)


def test_a_loss_on_which_the_presolve_fails_is_still_dispatched():
    terms, load_MW = plants.random_full_plant(np.random.default_rng(5), 36)
    assert not plants.faults(terms, load_MW, dispatch(terms, load_MW))


def least_by_enumeration_EUR(terms, load_MW):
    """Dispatch every pattern of on and off as a member, and keep those that the checker accepts."""
    units = list(terms.rules)
    patterns = np.array(list(product([False, True], repeat=len(units) * len(load_MW))))
    copies, loads_MW = _map_arrays((terms, load_MW), lambda v: np.repeat(v, len(patterns), -1))
    least_MW, most_MW = copies.must_take_MW.copy(), copies.max_MW.copy()
    for unit, is_on in zip(units, np.split(patterns.T, len(units)), strict=True):
        most_MW[unit] *= is_on
        least_MW[unit] = np.clip(least_MW[unit], terms.rules[unit].min_MW, most_MW[unit])
    result = dispatch(replace(copies, must_take_MW=least_MW, max_MW=most_MW, rules={}), loads_MW)
    objectives_EUR = plants.objective_EUR(copies, result)
    best_EUR = np.inf
    for member in np.argsort(objectives_EUR):
        if objectives_EUR[member] > best_EUR:  # starts only add to it
            break
        run = plants.checked_run(copies, loads_MW, result, member)
        if not checker.faults(run) - {"starts", "cost"}:
            best_EUR = min(best_EUR, objectives_EUR[member] + checker.cost_EUR(run) - run.cost_EUR)
    return best_EUR


@pytest.mark.parametrize("seed", range(40))
def test_small_on_off_plants_equal_full_enumeration(seed):
    rng = np.random.default_rng(seed)
    unit_count, step_count = (2, 4) if seed % 3 == 0 else (1, 8)
    terms, load_MW = random_plant(rng, step_count)
    rules = {unit: plants.random_rules(rng, terms) for unit in range(unit_count)}
    terms = replace(terms, rules=rules)
    result = solve(terms, load_MW)
    assert not plants.faults(terms, load_MW, result)
    least_EUR = least_by_enumeration_EUR(terms, load_MW)
    assert plants.objective_EUR(terms, result) == pytest.approx(least_EUR, rel=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_ramps_equal_the_enumeration_of_whole_outputs(seed):
    """With whole numbers for all limits, some best dispatch has whole outputs."""
    rng = np.random.default_rng(seed)
    prices = rng.uniform(-40, 90, 4)
    max_MW = rng.choice([0, 1, 4, 4, 4, 4], 4)
    must_take_MW = np.minimum(rng.choice([0, 0, 0, 0, 3], 4), max_MW)
    before = (None, state(0, 1), state(2, 1), state(4))[rng.integers(4)]
    rules = Rules(rng.choice([0, 2]), *rng.choice([0, 2], 2), 10, rng.choice([1, 3]), before)
    terms = simple_plant([prices, 40], [max_MW, 9], 4, [must_take_MW, 0], rules={0: rules})
    load_MW = column([5] * 4)
    result = solve(terms, load_MW)
    assert not plants.faults(terms, load_MW, result)

    run = replace(plants.checked_run(terms, load_MW, result), cost_EUR=None)
    run.units[0].starts = None
    for outputs_MW in map(np.array, product(*(range(most + 1) for most in max_MW))):
        run.units[0].output_MW = outputs_MW
        run.units[1].output_MW = 5 - outputs_MW
        assert checker.cost_EUR(run) > result.cost_EUR[0] - 1e-6 or checker.faults(run)


@pytest.mark.parametrize(("EUR_per_MW", "peak_MW"), [(30, 4), (100, 2), (200, 1)])
def test_a_peak_is_shaved_while_that_pays(EUR_per_MW, peak_MW):
    """A MW of power saves 80 EUR in each step that uses it, and the first is free."""
    per_heat = column([[0.5, 0.5], [0, 0]])
    charge = PeakCharge(per_heat, np.zeros(2, int), column([EUR_per_MW]), column([1]))
    result = solve(simple_plant([10, 50], 9, 2, peak_charge=charge), column([4, 8]))
    assert 0.5 * result.output_MW[0].max() == pytest.approx(peak_MW)
    assert result.peak_EUR == pytest.approx(EUR_per_MW * (peak_MW - 1))


def test_limited_fuel_goes_where_it_saves_most():
    limit = FuelLimit(column([[2, 2, 2], [0, 0, 0]]), 10)
    result = solve(simple_plant([10, [20, 90, 50]], 9, 3, fuel_limits=(limit,)), column([4] * 3))
    assert result.output_MW[0].ravel() == pytest.approx([0, 4, 1])


def test_a_fuel_limit_is_exceeded_only_as_far_as_the_rules_force():
    limit = FuelLimit(column([[1, 1, 1], [0, 0, 0]]), 1)
    rules = {0: Rules(min_MW=2, min_on_h=3, state=state(5, held_h=1))}
    terms = simple_plant([10, 50], 9, 3, rules=rules, fuel_limits=(limit,))
    assert solve(terms, column([4] * 3)).output_MW[0].ravel() == pytest.approx([2, 2, 0])


@pytest.mark.parametrize("seed", range(3))
def test_a_member_depends_on_no_batch_earlier_solve_or_thread(seed):
    terms, load_MW = plants.random_full_plant(np.random.default_rng(seed), member_count=3)
    batch = dispatch(terms, load_MW)
    singles = [plants.alone(terms, load_MW, member) for member in range(3)]
    for member in (1, 0):
        plants.assert_same_bits(dispatch(*singles[member]), batch, member)
    with ThreadPoolExecutor(2) as pool:
        for member, result in enumerate(pool.map(lambda inputs: dispatch(*inputs), singles)):
            plants.assert_same_bits(result, batch, member)


@pytest.fixture(scope="module")
def hard_plant():
    rng = np.random.default_rng(0)
    rules = {unit: Rules(4 + unit, 3, 2, 30) for unit in range(2)}
    prices = [*rng.uniform(10, 50, (2, 18)), 90]
    terms = simple_plant(prices, [5, 6, 20], 18, rules=rules, stores=(plants.simple_store(4, 18),))
    load_MW = column(rng.uniform(1, 10, 18))
    return terms, load_MW, plants.objective_EUR(terms, solve(terms, load_MW))[0]


@pytest.mark.parametrize(
    ("options", "most_gap_EUR"),
    [
        (Options(relative_gap=0.2), 1000),
        (Options(relative_gap=0, absolute_gap_EUR=400), 400),
        (Options(time_limit_s=0), np.inf),
    ],
)
def test_a_search_that_ends_early_keeps_the_rules_and_tells_its_gap(
    hard_plant, options, most_gap_EUR
):
    terms, load_MW, least_EUR = hard_plant
    result = dispatch(terms, load_MW, options=options)
    assert not plants.faults(terms, load_MW, result)
    excess_EUR = plants.objective_EUR(terms, result)[0] - least_EUR
    assert 1e-3 < result.gap_EUR[0] < most_gap_EUR
    assert -1e-6 <= excess_EUR <= result.gap_EUR[0] + 1e-6
