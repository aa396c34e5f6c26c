from dataclasses import replace

import numpy as np
import pytest

from robust.plant.end_value import gained_value_EUR, look_ahead, with_priced_misses
from samplers.core.series import Series
from samplers.ensembles.price_spells import price_spells
from tests.robust.plant.dispatch.plants import column, simple_plant, simple_store


def test_stored_heat_is_worth_the_dearest_heat_that_it_replaces():
    # The load of the first three steps is 2 MWh at 90, 2 at 70 and 1 at 40. Heat then costs 10.
    terms = simple_plant([[90, 70, 40, 10, 10, 10]], 20, 6, stores=(simple_store(8, 6),))
    values = look_ahead(terms, column([2, 2, 1, 8, 8, 8]))
    assert values == pytest.approx([90, 90, 70, 70, 40, 10, 10, 10])


def test_two_stores_are_valued_as_one():
    terms = simple_plant([[90, 70, 40, 10, 10, 10]], 20, 6, stores=(simple_store(8, 6),))
    halves = replace(terms, stores=(simple_store(3, 6), simple_store(5, 6)))
    load_MW = column([2, 2, 1, 8, 8, 8])
    assert look_ahead(halves, load_MW) == pytest.approx(look_ahead(terms, load_MW))


def test_a_store_too_large_for_the_days_ahead_is_worth_their_price_of_heat():
    pit = simple_store(1e4, 24, start_MWh=5e3, end_MWh=5e3, rate_MW=1)
    values = look_ahead(simple_plant([30], 20, 24, stores=(pit,)), column([5] * 24))
    assert values == pytest.approx(30)


def test_a_missed_level_costs_the_price_of_heat_and_the_surcharge():
    terms = simple_plant([30], 20, 4, stores=(simple_store(8, 4, start_MWh=4, end_MWh=4),))
    priced = with_priced_misses(terms, column([5] * 4), 5.0)
    assert gained_value_EUR(priced, column([3])) == -35
    assert gained_value_EUR(priced, column([6])) == 50


def test_spells_are_the_latest_days_in_their_order_and_skip_a_gap():
    day_s = 86_400.0
    prices = Series(day_s * np.arange(9), np.arange(8.0)[:, None], np.array([[3.5, 3.6]]) * day_s)
    spells = price_spells(prices, 6 * day_s, days=2, count=3)
    assert spells[::24].T.tolist() == [[4, 5], [2, 4], [1, 2]]
    one_day = price_spells(prices, day_s, days=3, count=5)
    assert one_day.tolist() == [[0]] * 72
