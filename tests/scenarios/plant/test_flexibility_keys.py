import math

import pytest
from pydantic import TypeAdapter

from robust.plant.converters import converters
from scenarios.plant.flexibility_keys import Pair, translate
from tests.described_plants import surroundings


@pytest.mark.parametrize(
    ("keys", "prices_EUR_per_MWh", "capacities_MW"),
    [
        (
            {"type": "base-peak", "capacity_MW": 4, "efficiency_drop_per_K": 0.01},
            [30 / 0.9, 60 / 0.9],
            [4, math.inf],
        ),
        ({"type": "heat-pump", "grid_fee_EUR_per_MWh": 10}, [60 * 80 / (0.6 * 353.15)], [math.inf]),
        (
            {"type": "heat-pump", "carnot_efficiency": 0.1, "grid_fee_EUR_per_MWh": [5] + [0] * 23},
            [55 * 80 / (0.1 * 353.15)],  # this section has no least COP
            [math.inf],
        ),
        (
            {
                "type": "chp",
                "fuel_price_EUR_per_MWh": 35,
                "efficiency_drop_per_K": 0.01,
                "grid_fee_EUR_per_MWh": 10,
                "capacity_MW": 5,
                "backup_price_EUR_per_MWh": 45,
            },
            [(35 - 0.4 * 0.9 * 50) / 0.5, 45],
            [5, math.inf],
        ),
    ],
)
def test_a_pair_becomes_units_with_its_prices(keys, prices_EUR_per_MWh, capacities_MW):
    plant = translate(TypeAdapter(Pair).validate_python(keys))
    units = converters(plant, surroundings([50]))
    for unit, price, capacity_MW in zip(units, prices_EUR_per_MWh, capacities_MW, strict=True):
        assert unit.heat_EUR_per_MWh(80.0).value == pytest.approx(price)
        assert unit.max_MW(80.0).value == capacity_MW
