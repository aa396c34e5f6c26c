import numpy as np
import pytest

from scenarios.plant.varying import all_values, means_by_step
from tests.described_plants import KRONER, Description, edges_s


@pytest.fixture
def described(tmp_path):
    return Description(tmp_path)


def pump(keys):
    return f'assets.new = {{ type = "heat-pump", capacity_MW = 1, {keys} }}'


def test_a_plant_knows_what_it_needs(described):
    plant = described.read()["plant"]
    assert plant.asset_types == {"pump": "heat-pump", "gas": "boiler", "tank": "store"}
    assert (plant.needs_air, plant.needs_market_prices, plant.needs_sun) == (True, True, False)
    assert described.warnings == []

    keys = "assets.pump.source_degC = 8\nfuels.electricity.price_EUR_per_MWh = 90"
    plant = described.read(keys)["plant"]
    assert (plant.needs_air, plant.needs_market_prices) == (False, False)


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ("assets.gas.capacity_MW = [1, 2]", "assets.gas.capacity_MW: needs one number, or 24"),
        ('assets.gas.capacity_MW = "a.csv"', "assets.gas.capacity_MW: must be a number. For a"),
        ('assets.gas.capacity_MW = "2.5"', 'assets.gas.capacity_MW: must be a number, not "2.5"'),
        ("assets.gas.capacity_MW = 20000", "assets.gas.capacity_MW: 20000 is too much"),
        ('assets.gas.capacity_MW.file = "a.csv"', "assets.gas.capacity_MW.file: there is no file"),
        ("assets.gas.capacity_kW = 3", 'assets.gas.capacity_kW: is not a key. Did you mean "capa'),
        ("assets.gas.efficiency = 90", "assets.gas.efficiency: must be less than or equal to 1.25"),
        ('assets.gas.fuel = "Gas"', 'assets.gas.fuel: "Gas" is not in [fuels]. Did you mean "gas"'),
        ('assets.gas.fuel = "electricity"', "assets.gas.fuel: cannot be electricity"),
        ("assets.gas.min_on_h = 3", "assets.gas.min_on_h: needs min_MW"),
        ("assets.gas.min_MW = 11", "assets.gas.min_MW: is above capacity_MW, which is 10"),
        ("assets.gas.state.output_MW = 11", "assets.gas.state: has an output_MW that is above"),
        ("assets.gas = { min_MW = 3, state.output_MW = 1 }", "assets.gas.state: needs an output"),
        (
            "assets.gas.outages = [[2021-01-12, 2021-01-13]]",
            "assets.gas.outages: must be a table of keys, not [2021-01-12, 2021-01-13].",
        ),
        (
            "assets.gas.outages = [{ first = 2021-01-12, last = 2021-01-11 }]",
            "assets.gas.outages: last, 2021-01-11, is not after first",
        ),
        (
            "assets.gas.outages = [{ first = 2021-01-12, last = 2021-01-13, why = 1 }]",
            "assets.gas.outages.why: is not a key",
        ),
        ("assets.pump.cop = 3", "assets.pump: needs cop or carnot_efficiency, and not both"),
        ("assets.pump.source_degC = 283", "assets.pump.source_degC: 283 is too much"),
        (pump("cop = 0.3"), "assets.new.cop: 0.3 is too little"),
        (pump("cop = 3, source_degC = 8"), "assets.new: source_degC has no effect beside cop"),
        (pump("cop.values = [3]"), "assets.new.cop: needs outdoor_degC, supply_degC or both"),
        (pump("cop = { outdoor_degC = [5, 0], values = [3, 2] }"), "assets.new.cop: the temper"),
        (pump("cop = { outdoor_degC = [0, 5], values = [3] }"), "assets.new.cop: values needs 2"),
        (pump("cop = { outdoor_degC = [0], values = [300] }"), "assets.new.cop: values must lie"),
        (pump("cop = { supply_degC = [340], values = [3] }"), "assets.new.cop.supply_degC: must"),
        ("assets.tank.volume_m3 = 100", "assets.tank: needs capacity_MWh or volume_m3"),
        ("assets.tank = { hot_degC = 50, cold_degC = 60 }", "assets.tank: hot_degC must be above"),
        ("assets.tank.level_MWh = 6", "assets.tank.level_MWh: is 6, which is more than the 5 MWh"),
        ('assets.new.type = "heat_pump"', 'assets.new: type cannot be "heat_pump". Did you mean'),
        ('assets.unmet = { type = "store", capacity_MWh = 1 }', "assets.unmet: is a name that"),
        (
            'assets.gas = { type = "chp", fuel = "gas", capacity_MW = 1, efficiency = 0.9, '
            "power_to_heat = 0.8 }",
            "assets.gas: would make 1.62 MWh",
        ),
        (
            'assets.gas = { type = "source", capacity_MW = 2, price_EUR_per_MWh = 1, '
            "must_take = true, min_MW = 1 }",
            "assets.gas: must_take leaves no choice",
        ),
        ("fuels.gas.co2_kg_per_MWh = 0.2", "fuels.gas.co2_kg_per_MWh: 0.2 is too little"),
        ("fuels.gas.renewable_share = 50", "fuels.gas.renewable_share: 50 is too much"),
        ("fuels.Electricity = {}", "fuels.Electricity.price_EUR_per_MWh: is missing. For the grid"),
        ("tariffs.peak_so_far_MW = 1", "tariffs: peak_so_far_MW has no effect"),
        ("tariffs = { monthly_peak_EUR_per_MW = 1, yearly_peak_EUR_per_MW = 1 }", "tariffs: can "),
        (KRONER + "fuels.oil = {}", "fuels.oil.price_DKK_per_MWh: is missing"),
        (KRONER + "tariffs.buying_DKK_per_MWh = [1]", "tariffs.buying_DKK_per_MWh: needs one"),
        (KRONER + "assets.gas.start_DKK = 9", "assets.gas.start_DKK: needs min_MW"),
        ("options.a.investment_EUR = 1", "options.a: changes nothing"),
        ('options.plant.remove = ["tank"]', "options.plant: is the name of the plant as it stands"),
        ('options.a.remove = ["tnk"]', 'options.a.remove: "tnk" is not in [assets]. Did you mean'),
        ('options.a.remove = ["pump", "gas"]', "options.a: leaves the plant with no unit"),
        ('options.a = { remove = ["gas"], assets.gas.min_MW = 1 }', 'options.a.remove: "gas" is'),
        ("options.a.assets.tnk.rate_MW = 1", "options.a.assets.tnk: is not in [assets]"),
        ("options.a.assets.tank.volume_m3 = 9", "options.a.assets.tank: volume_m3 needs hot_degC"),
        ("options.a.assets.tank.level_MWh = 6", "options.a.assets.tank.level_MWh: is 6"),
        (
            "assets.gas.min_MW = 3\noptions.a.assets.gas.capacity_MW = 2",
            "options.a.assets.gas.capacity_MW: min_MW is above capacity_MW, which is 2",
        ),
        (
            KRONER + "options.a.assets.gas.start_DKK = -20",
            "options.a.assets.gas.start_DKK: must be greater than or equal to 0, not -20.",
        ),
        (
            'uncertainty.cop.gas = { distribution = "lognormal", cv = 0.1 }',
            "uncertainty.cop.gas: has no such value in [assets]",
        ),
    ],
)
def test_a_mistake_is_told_once_at_the_key_that_was_typed(described, keys, start):
    (mistake,) = described.mistakes(keys)
    assert mistake.startswith(f"study.toml, {start}")


def test_a_mistake_names_the_included_file_that_has_the_key(described):
    (mistake,) = described.mistakes("", {"assets.tank.capacity_MWh": 1})
    assert mistake.startswith("plant.toml, assets.tank.level_MWh: is 2, which is more than the 1")


def test_a_store_that_an_option_resizes_stays_as_full(described):
    keys = """
    options.larger.assets.tank.capacity_MWh = 15
    options.smaller.assets.tank.capacity_MWh = 1
    options.given.assets.tank = { capacity_MWh = 15, level_MWh = 1 }
    """
    levels_MWh = [plant.stores["tank"].start_MWh for plant in described.read(keys).values()]
    assert levels_MWh == pytest.approx([2, 6, 0.4, 1])


def test_the_sections_need_assets(tmp_path):
    (mistake,) = Description(tmp_path, "").mistakes("tariffs.buying_EUR_per_MWh = 3")
    assert mistake == "study.toml, tariffs: has no effect without [assets]."


def test_a_factor_on_an_options_asset_is_not_blamed_for_another_mistake(described):
    keys = """
    options.a.assets.pit = { type = "store", capacity_MWh = 3 }
    uncertainty.capacity.pit = { distribution = "lognormal", cv = 0.1 }
    assets.gas.failure_probability_per_day = 0.1
    """
    described.read(keys)
    assert [each.name for each in described.inputs] == ["pit_capacity_factor", "gas_failure_seed"]
    (mistake,) = described.mistakes(keys + 'assets.gas.fuel = "oil"')
    assert "assets.gas.fuel" in mistake


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ("assets.gas.repair_h = 7", "study.toml, assets.gas.repair_h: has no effect without"),
        ("assets.gas.rated_supply_degC = 70", "study.toml, assets.gas.rated_supply_degC: has no"),
        ('assets.tank = { shape = "pit", loss_per_h = 0 }', "study.toml, assets.tank.shape: has"),
        ("fuels.grid.price_EUR_per_MWh = 90", "study.toml, fuels.grid: has no effect"),
        ("tariffs.co2_EUR_per_t = 80", "plant.toml, fuels.gas: has no co2_kg_per_MWh"),
        (
            KRONER + "fuels.gas.price_DKK_per_MWh = 0.4\noptions.a.assets.gas.min_MW = 1",
            "study.toml, fuels.gas.price_DKK_per_MWh: is unlikely",
        ),
        (
            pump(
                "cop = { outdoor_degC = [0, 9], supply_degC = [60, 80], values = [[3, 4], [2, 3]] }"
            ),
            "study.toml, assets.new.cop.values: give a higher COP for a hotter supply",
        ),
    ],
)
def test_a_doubtful_key_gets_one_warning(described, keys, start):
    described.read(keys)
    (warning,) = described.warnings
    assert warning.startswith(start)


def test_a_key_that_only_an_option_uses_gets_no_warning(described):
    described.read("""
    fuels.oil.price_EUR_per_MWh = 90
    assets.gas.repair_h = 7
    options.a.assets.gas = { fuel = "oil", failure_probability_per_day = 0.1 }
    """)
    assert described.warnings == []


def test_an_option_changes_adds_and_removes_assets(described):
    plants = described.read(
        KRONER
        + """
    [options.a]
    remove = ["gas"]
    assets.tank = { volume_m3 = 100, hot_degC = 90, cold_degC = 40 }
    assets.pump.cop = 3
    assets.well = { type = "source", capacity_MW = 4, price_DKK_per_MWh = 74.6 }
    [options.b]
    assets.gas = { type = "electric-boiler", capacity_MW = 3 }
    assets.pump = { type = "heat-pump", min_MW = 1 }
    """
    )
    standing, first, second = (plants[name].assets for name in ("plant", "a", "b"))
    assert list(first) == ["pump", "tank", "well"]
    assert (first["pump"].cop, first["pump"].carnot_efficiency) == (3, None)
    assert first["tank"].capacity_MWh is None
    assert first["tank"].start_MWh == pytest.approx(0.4 * first["tank"].size_MWh)
    assert first["well"].price_EUR_per_MWh == 10
    assert (second["gas"].type, second["pump"].capacity_MW) == ("electric-boiler", 2)
    assert (standing["gas"].type, standing["pump"].min_MW) == ("boiler", 0)

    assert plants["b"].key_of("pump", "min_MW") == "options.b.assets.pump.min_MW"
    assert plants["b"].key_of("pump", "capacity_MW") == "assets.pump.capacity_MW"
    assert plants["b"].key_of("gas", "min_MW") == "options.b.assets.gas.min_MW"


@pytest.mark.parametrize(
    ("key", "header", "expected"),
    [
        ("capacity_MW", "capacity", 50),
        ("capacity_MW", "available (kW)", 0.05),
        ("source_degC", "temperature", 50),
        ("source_degC", "temperature (°F)", 10),
        ("running_DKK_per_MWh", "cost", 50 / 7.46),
        ("running_EUR_per_MWh", "cost", 50),
        ("running_DKK_per_MWh", "cost (EUR/MWh)", 50),
    ],
)
@pytest.mark.parametrize("place", ["assets", "options.a.assets"])
def test_a_file_is_read_in_its_own_unit(described, place, key, header, expected):
    described.column("a.csv", header, [50] * 24)
    keys = f'{place}.pump.{key}.file = "a.csv"\noptions.a.assets.pump.min_lift_K = 6'
    plant = described.read(KRONER + keys)["a"]
    value = getattr(plant.assets["pump"], key.replace("DKK", "EUR"))
    np.testing.assert_allclose(all_values(value), expected)
    assert list(plant.columns()) == [value]


@pytest.mark.parametrize(
    ("key", "header", "value", "cause"),
    [
        ("assets.gas.capacity_MW", "availability", 0.9, "does not look like a power in MW"),
        ("assets.gas.capacity_MW", "capacity (%)", 90, "is in %, which is no power"),
        ("assets.gas.capacity_MW", "capacity (MWh)", 9, "is in MWh, which is no power"),
        ("assets.gas.capacity_MW", "capacity", -1, "which is not a power in MW"),
        ("tariffs.co2_EUR_per_t", "price", -20, "cannot be negative"),
    ],
)
def test_a_file_that_holds_something_else_is_refused(described, key, header, value, cause):
    described.column("a.csv", header, [value] * 3)
    assert cause in described.mistakes(f'{key}.file = "a.csv"')[0]


def test_a_files_values_are_averaged_over_the_steps(described):
    described.column("a.csv", "capacity_MW", np.arange(24.0))
    capacity = described.read('assets.gas.capacity_MW.file = "a.csv"')["plant"].assets["gas"]
    means = means_by_step(capacity.capacity_MW, edges_s("2021-01-12 02:00", 2, step_h=2), "UTC")
    np.testing.assert_allclose(means[:, 0], [2.5, 4.5])


@pytest.mark.parametrize(
    ("start", "timezone", "hours"),
    [
        ("2025-03-30", "Europe/Copenhagen", [0, 1, 3, 4]),
        ("2025-10-26", "Europe/Copenhagen", [0, 1, 2, 2]),
        ("2025-01-01 22:00", "Asia/Kathmandu", [22, 23, 0, 1]),
    ],
)
def test_values_by_the_hour_follow_the_clock(start, timezone, hours):
    by_hour = [float(hour) for hour in range(24)]
    means = means_by_step(by_hour, edges_s(start, 4, timezone=timezone), timezone)
    np.testing.assert_allclose(means[:, 0], hours)
