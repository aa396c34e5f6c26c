from dataclasses import replace

import numpy as np
import pytest

from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.dispatch.terms import PeakCharge, Rules
from robust.plant.end_value import gained_value_EUR, with_valued_ends
from robust.plant.recourse.following import Setpoints, cost_slopes_EUR_per_MWh, follow
from robust.plant.state import PlantState
from tests.robust.plant.dispatch import plants
from tests.robust.plant.dispatch.plants import column, simple_plant, simple_store, state


def followed(terms, load_MW, planned_MW):
    idle = Setpoints.idle(terms)
    return follow(terms, column(load_MW), idle._replace(output_MW=column(planned_MW)), 5.0)


def outputs_MW(result):
    return result.dispatch.output_MW[..., 0].tolist()


def random_case(seed):
    rng = np.random.default_rng(seed)
    terms, load_MW = plants.random_full_plant(rng, 16, member_count=3)
    shape = terms.max_MW.shape
    planned_MW = rng.uniform(0, 8, shape) * (rng.random(shape) > 0.4)
    setpoints = Setpoints(planned_MW, rng.normal(0, 2, (2, *shape[1:])))
    return replace(terms, fuel_limits=()), load_MW, setpoints


def test_the_store_takes_up_the_error_and_then_units_turn_in_order_of_cost():
    terms = simple_plant([20, 50, 30], [4, 10, 2], 4, stores=(simple_store(3, 4, start_MWh=1),))
    result = followed(terms, [4.5, 8, 1, 0], [[3, 3, 3, 3], [1, 1, 1, 1], [0, 0, 0, 0]])
    assert result.dispatch.level_MWh.ravel().tolist() == [0.5, 0, 3, 3]
    assert outputs_MW(result) == [[3, 4, 3, 0], [1, 1.5, 1, 0], [0, 2, 0, 0]]
    assert result.turned_MW.ravel().tolist() == [0, 3.5, 0, 4]
    assert result.dispatch.heat_price_EUR_per_MWh[[0, 1, 3], 0].tolist() == [55, 55, 15]


def test_a_failure_is_an_error_whose_lost_heat_bears_no_surcharge():
    terms = simple_plant([20, 50], [[4, 0, 0], [2, 2, 2]], 3, stores=(simple_store(9, 3, 5),))
    result = followed(terms, [4, 4, 4], [[4, 4, 4], [0, 0, 0]])
    assert outputs_MW(result) == [[4, 0, 0], [0, 0, 2]]
    assert result.dispatch.unmet_MW.ravel().tolist() == [0, 0, 1]
    assert result.turned_MW.ravel().tolist() == [0, 0, 2]


def test_a_unit_is_started_only_if_needed_and_then_stays_on():
    rules = {0: Rules(min_MW=2, min_on_h=2, start_EUR=7, state=state(0))}
    result = followed(simple_plant([20, 50], 4, 4, rules=rules), [4, 5, 3, 3], [[0] * 4, [3] * 4])
    assert outputs_MW(result) == [[0, 2, 2, 0], [4, 3, 1, 3]]
    assert result.dispatch.cost_EUR == 4 * 20 + 11 * 50 + 7


def test_heat_is_dumped_until_a_unit_may_stop():
    rules = {0: Rules(min_MW=2, min_on_h=3, min_off_h=2, state=state(3, held_h=2))}
    result = followed(simple_plant([20, 50], 4, 4, rules=rules), [1, 1, 3, 3], [[3] * 4, [0] * 4])
    assert outputs_MW(result) == [[2, 0, 0, 3], [0, 1, 3, 0]]
    assert result.dispatch.dumped_MW.ravel().tolist() == [1, 0, 0, 0]


def test_a_new_highest_power_is_the_last_resort():
    bought_per_heat = column([[0.5] * 3, [0] * 3])
    charge = PeakCharge(bought_per_heat, np.zeros(3, int), column([100]), column([1]))
    terms = simple_plant([20, 50], [9, 2], 3, peak_charge=charge)
    result = followed(terms, [3, 7, 6], [[1] * 3, [0] * 3])
    assert outputs_MW(result) == [[2, 5, 5], [1, 2, 1]]
    assert result.dispatch.peak_EUR == 150


@pytest.mark.parametrize("seed", range(60))
def test_any_plan_is_followed_within_all_rules_and_without_foresight(seed):
    terms, load_MW, setpoints = random_case(seed)
    result = follow(terms, load_MW, setpoints, 5.0).dispatch
    for member in range(3):
        assert not plants.faults(terms, load_MW, result, member)

    later = (np.arange(16) >= 9)[:, None]
    halved = replace(
        terms, max_MW=terms.max_MW / (1 + later), must_take_MW=terms.must_take_MW * ~later
    )
    other = follow(halved, load_MW + 3 * later, setpoints, 5.0).dispatch
    np.testing.assert_array_equal(other.output_MW[:, :9], result.output_MW[:, :9])
    np.testing.assert_array_equal(other.level_MWh[:, :9], result.level_MWh[:, :9])


@pytest.mark.parametrize("seed", range(20))
def test_the_slopes_agree_with_finite_differences(seed):
    rng = np.random.default_rng(seed)
    shape = (3, 10, 1)
    store = simple_store(rng.uniform(2, 9), 10, start_MWh=1, kept=0.97, rate_MW=3)
    terms = simple_plant(rng.normal(30, 20, (3, 10)), 4, 10, stores=(store,))
    terms = with_valued_ends(terms, np.array([45.0, 25.0]))
    load_MW = rng.uniform(1, 11, shape[1:])
    setpoints = Setpoints.idle(terms)._replace(output_MW=rng.uniform(0.1, 3.9, shape))

    def cost_EUR(output_MW):
        result = follow(terms, load_MW, setpoints._replace(output_MW=output_MW), 5.0)
        gained_EUR = gained_value_EUR(terms, result.dispatch.level_MWh[:, -1])
        return (result.dispatch.cost_EUR + 5 * result.turned_MW.sum() - gained_EUR)[0]

    nudges_MW = 1e-4 * np.eye(30).reshape(30, *shape)
    costs_EUR = [cost_EUR(setpoints.output_MW + nudge_MW) for nudge_MW in nudges_MW]
    differences = (np.array(costs_EUR) - cost_EUR(setpoints.output_MW)) / 1e-4
    slopes = cost_slopes_EUR_per_MWh(terms, setpoints, follow(terms, load_MW, setpoints, 5.0), 5.0)
    np.testing.assert_allclose(slopes.ravel(), differences, atol=1e-4)


@pytest.mark.parametrize("seed", range(15))
def test_a_dispatch_goes_on_from_its_state_at_the_same_cost(seed):
    rng = np.random.default_rng(seed)
    prices = rng.normal(30, 25, (3, 12))
    load_MW = column(rng.uniform(2, 9, 12))
    rules = {0: Rules(2, 3, 2, 15, 2.5, state(2, 1)), 1: Rules(1, 4, 4, 5)}

    def terms_from(step):
        count = 12 - step
        charge = PeakCharge(
            np.ones((3, count, 1)) * [[[0]], [[0]], [[0.5]]],
            np.zeros(count, int),
            column([9]),
            column([0]),
        )
        store = simple_store(6, count, start_MWh=2, end_MWh=2, kept=0.98, rate_MW=3)
        return simple_plant(
            prices[:, step:], 6, count, stores=(store,), rules=rules, peak_charge=charge
        )

    whole = dispatch(terms_from(0), load_MW, options=plants.EXACT)
    rest_terms = PlantState.after(terms_from(0), whole, 5).applied_to(terms_from(5))
    rest = dispatch(rest_terms, load_MW[5:], options=plants.EXACT)
    joined = Setpoints.of(whole).replaced_from(5, Setpoints.of(rest))
    result = follow(terms_from(0), load_MW, joined, 5.0)
    assert not result.turned_MW.any()
    assert result.dispatch.cost_EUR == pytest.approx(whole.cost_EUR)
