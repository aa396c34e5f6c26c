from robust.plant.notes import assumption_notes
from robust.plant.store_loss import kept_share
from tests.described_plants import Description


def test_each_default_that_moves_a_result_has_a_note(tmp_path):
    described = Description(tmp_path)
    described.column("gas.csv", "price", [30, 31])
    plant = described.read("""
    fuels.gas.price_EUR_per_MWh = { file = "gas.csv", origin = "assumed" }
    tariffs.monthly_peak_EUR_per_MW = 1000
    assets.gas.failure_probability_per_day = 0.01
    assets.tank = { type = "store", charge_MW = 1 }
    assets.well = { type = "source", capacity_MW = 1, price_EUR_per_MWh = 5, renewable_share = 0 }
    """)["plant"]
    daily_percent = 100 * (1 - kept_share(plant.stores["tank"], 24))
    assert assumption_notes(plant) == [
        "gas.csv is assumed.",
        "The efficiency of gas is assumed to be 0.9.",
        "A repair of gas is assumed to take 24 h.",
        "The store tank is assumed to have no limit on its discharging, and to lose "
        f"{daily_percent:.2g} % of its heat a day, as its size of 5 MWh gives.",
        "The study gives no CO2 for gas, electricity, the heat of well, so none is counted there.",
        "The study gives no renewable share for gas, electricity, so it is assumed to be 0.",
        "The studied time is assumed to pay its share of the charge on the highest power, as "
        "tariffs.peak_so_far_MW is not given.",
    ]


def test_a_plant_that_leaves_nothing_open_has_no_note(tmp_path):
    plant = Description(tmp_path).read("""
    fuels.gas = { co2_kg_per_MWh = 200, renewable_share = 0 }
    fuels.electricity = { co2_kg_per_MWh = 0, renewable_share = 1 }
    assets.gas.efficiency = 0.9
    assets.tank = { rate_MW = 1, loss_per_h = 0 }
    """)["plant"]
    assert assumption_notes(plant) == []
