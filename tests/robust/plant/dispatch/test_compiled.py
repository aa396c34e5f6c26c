"""The compiled dispatch, against HiGHS, finite differences, the checker and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from robust.plant.dispatch.compiled import dispatch_compiled, run_kernel
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.terms import EndValue, Rules
from tests.robust.plant.dispatch import plants
from tests.robust.plant.dispatch.plants import column, random_plant, simple_plant, simple_store
from tests.robust.plant.dispatch.reference import least_objective_EUR


def assert_optimal(terms, load_MW):
    result = dispatch(terms, load_MW)
    assert result.method == "compiled"
    for member, objective_EUR in enumerate(plants.objective_EUR(terms, result)):
        assert not plants.faults(terms, load_MW, result, member)
        least_EUR = least_objective_EUR(terms, load_MW, member)
        assert objective_EUR == pytest.approx(least_EUR, rel=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_random_plants_cost_what_highs_finds(seed):
    rng = np.random.default_rng(seed)
    step_count = rng.choice([1, 2, 30, 60])
    assert_optimal(*random_plant(rng, step_count, 3, store_count=int(seed % 10 > 0)))


@pytest.mark.parametrize(("kept", "step_count"), [(0.5, 1200), (0.01, 400), (0.9, 1500)])
def test_a_long_run_with_a_strong_loss_stays_exact(kept, step_count):
    terms, load_MW = random_plant(np.random.default_rng(1), step_count, 2)
    rates_MW = np.full(load_MW.shape, 6.0)
    sizes_MWh = np.array([10.0, 300.0])
    store = plants.StoreTerms(sizes_MWh, sizes_MWh / 2, kept, rates_MW, rates_MW, sizes_MWh / 100)
    assert_optimal(replace(terms, stores=(store,)), load_MW)


def test_a_store_that_keeps_nothing_is_exact():
    terms, load_MW = random_plant(np.random.default_rng(2), 20, 8)
    assert_optimal(replace(terms, stores=(replace(terms.stores[0], kept=0.0),)), load_MW)


@pytest.mark.parametrize("seed", range(40))
def test_the_price_of_heat_agrees_with_finite_differences(seed):
    terms, load_MW = random_plant(np.random.default_rng(seed), 12, 16)
    prices = dispatch(terms, load_MW).heat_price_EUR_per_MWh
    differences = []
    for step in range(12):
        slopes = plants.slopes_EUR_per_MWh(dispatch, terms, load_MW, step, 1e-6)
        np.testing.assert_allclose(prices[step], prices[step].clip(*np.sort(slopes, 0)), atol=1e-3)
        differences.append(np.ptp(slopes, axis=0))
    assert np.median(differences) < 1e-3  # so the two sides mostly leave the price no room


@pytest.mark.parametrize("seed", range(5))
def test_a_member_does_not_depend_on_its_batch(seed):
    terms, load_MW = random_plant(np.random.default_rng(seed), 40, 35)
    terms.price_EUR_per_MWh[0, 3, 5] = -900  # which raises this member's penalty on dumping
    batch = dispatch(terms, load_MW)
    for member in range(35):
        plants.assert_same_bits(dispatch(*plants.alone(terms, load_MW, member)), batch, member)


def test_the_kernels_cost_is_that_of_the_units_and_the_unmet_heat():
    terms, load_MW = random_plant(np.random.default_rng(3), 30, 20)
    result = dispatch(terms, load_MW)
    assert result.missing_MWh.any()
    expected_EUR = result.cost_EUR - terms.unmet_EUR_per_MWh * result.missing_MWh
    np.testing.assert_allclose(run_kernel(terms, load_MW).cost_EUR, expected_EUR, atol=1e-8)


def test_a_lossy_store_carries_cheap_heat_forward():
    terms = simple_plant([[10, 100]], 20, 2, stores=(simple_store(50, 2, kept=0.8),))
    load_MW = column([1, 4])
    result = dispatch(terms, load_MW)
    assert result.output_MW.ravel() == pytest.approx([1 + 4 / 0.8, 0])
    assert result.heat_price_EUR_per_MWh.ravel() == pytest.approx([10, 10 / 0.8])
    assert run_kernel(terms, load_MW).stored_EUR_per_MWh.ravel() == pytest.approx([10, 10 / 0.8])


def test_ties_leave_the_store_idle_and_go_to_the_earlier_unit():
    terms = simple_plant([30, 30], 5, 4, stores=(simple_store(20, 4, 10, 10),))
    result = dispatch(terms, column([3, 7, 1, 6]))
    assert not result.discharge_MW.any()
    assert result.output_MW[..., 0].tolist() == [[3, 5, 1, 5], [0, 2, 0, 1]]


def test_heat_is_dumped_only_if_it_has_no_place():
    free_end = EndValue(column([0, 5]), column([0]))
    store = simple_store(5, 2, end_MWh=free_end)
    result = dispatch(simple_plant([10, -900], 6, 2, [6, 0], stores=(store,)), column([2, 2]))
    assert result.dumped_MW.sum() == pytest.approx(3)
    assert not result.output_MW[1].any()
    assert result.cost_EUR == pytest.approx(120)
    assert not result.heat_price_EUR_per_MWh.any()


def test_heat_that_is_missing_at_the_end_is_priced_as_unmet():
    store = simple_store(10, 2, end_MWh=9, rate_MW=2)
    result = dispatch(simple_plant([10], 5, 2, stores=(store,)), column([1, 1]))
    assert result.missing_MWh == pytest.approx(5)
    assert result.cost_EUR == pytest.approx(60 + 5 * plants.UNMET_EUR_PER_MWH)


def test_what_the_kernel_cannot_solve_is_refused():
    terms = simple_plant([10], 5, 2)
    with pytest.raises(ValueError, match="no rules"):
        dispatch_compiled(replace(terms, rules={0: Rules(min_MW=1)}), column([1, 1]))
    with pytest.raises(ValueError, match="steps or members"):
        dispatch_compiled(terms, column([1, 1, 1]))
    with pytest.raises(ValueError, match="steps or members"):
        dispatch_compiled(replace(terms, stores=(simple_store(5, 3),)), column([1, 1]))


@pytest.mark.parametrize("load", [np.nan, np.inf, -1.0])
@pytest.mark.parametrize("rules", [{}, {0: Rules(min_MW=1)}])
def test_a_load_that_is_negative_or_no_number_is_refused(load, rules):
    with pytest.raises(ValueError, match="load"):
        dispatch(simple_plant([10], 5, 2, rules=rules), column([1, load]))
