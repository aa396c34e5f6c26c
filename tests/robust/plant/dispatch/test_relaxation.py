"""The terms that stand in for a plant which the compiled dispatch cannot solve."""

from dataclasses import replace

import numpy as np
import pytest

from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.relaxation import for_offer_lists
from robust.plant.dispatch.terms import EndValue, Rules
from tests.robust.plant.dispatch import plants
from tests.robust.plant.dispatch.plants import EXACT, column, random_plant, simple_plant


def test_terms_that_suit_are_left_alone():
    terms, _ = random_plant(np.random.default_rng(0), 4)
    assert for_offer_lists(terms) is terms


@pytest.mark.parametrize("seed", range(12))
def test_without_a_guide_the_cost_is_a_lower_bound(seed):
    terms, load_MW = plants.random_full_plant(np.random.default_rng(seed))
    # That holds if the stores lose alike, and if no outage cancels heat that must be taken.
    stores = tuple(replace(store, kept=0.9) for store in terms.stores)
    terms = replace(terms, stores=stores, must_take_MW=0 * terms.must_take_MW)
    relaxed = for_offer_lists(terms)
    result = dispatch(relaxed, load_MW)
    assert result.method == "compiled"
    true_EUR = plants.objective_EUR(terms, dispatch(terms, load_MW))
    assert plants.objective_EUR(relaxed, result) <= true_EUR + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_two_halves_of_a_store_merge_into_the_whole(seed):
    terms, load_MW = random_plant(np.random.default_rng(seed), 12, 8)
    (whole,) = terms.stores
    end = whole.end
    half = plants.StoreTerms(
        whole.capacity_MWh / 2,
        whole.start_MWh / 2,
        whole.kept,
        whole.max_charge_MW / 2,
        whole.max_discharge_MW / 2,
        replace(end, levels_MWh=end.levels_MWh / 2) if isinstance(end, EndValue) else end / 2,
    )
    merged = for_offer_lists(replace(terms, stores=(half, half)))
    expected_EUR = plants.objective_EUR(terms, dispatch(terms, load_MW))
    assert plants.objective_EUR(merged, dispatch(merged, load_MW)) == pytest.approx(expected_EUR)


@pytest.mark.parametrize("seed", range(12))
def test_a_guide_gives_back_its_own_cost_and_holds_for_another_load(seed):
    rng = np.random.default_rng(seed)
    terms, load_MW = random_plant(rng, 12)
    terms = replace(plants.with_random_charge(rng, terms), rules={0: Rules(3, 2, 2, 15)})
    guide = dispatch(terms, load_MW, options=EXACT)
    guided = for_offer_lists(terms, guide)
    fixed_EUR = guide.peak_EUR + 15 * guide.starts.sum()
    guided_EUR = plants.objective_EUR(guided, dispatch(guided, load_MW)) + fixed_EUR
    assert guided_EUR == pytest.approx(plants.objective_EUR(terms, guide), rel=1e-8)

    other = dispatch(guided, 1.5 * load_MW)
    run = plants.checked_run(terms, 1.5 * load_MW, other)
    assert plants.checker.faults(run) <= {"starts", "cost"}
    other_fixed_EUR = plants.checker.cost_EUR(run) - other.cost_EUR
    assert other_fixed_EUR <= fixed_EUR + 1e-6


def test_power_below_the_guides_peak_stays_open():
    per_heat = column([[0.5, 0.5], [0, 0]])
    charge = plants.PeakCharge(per_heat, np.zeros(2, int), column([30]), column([0]))
    terms = simple_plant([10, 50], 9, 2, peak_charge=charge)
    guided = for_offer_lists(terms, dispatch(terms, column([2, 6])))
    np.testing.assert_allclose(guided.max_MW[..., 0], [[6, 6], [9, 9]])
