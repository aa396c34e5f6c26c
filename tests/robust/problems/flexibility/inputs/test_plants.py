"""What a flexibility study does with a described plant before it runs."""

import json

import pytest

from robust.runs.loading import load
from robust.runs.study_keys import recorded_keys
from scenarios.core.errors import InputError
from tests.described_plants import KRONER, PLANT, Description
from tests.studies import FILES, STUDY, series


@pytest.fixture(scope="module")
def days():
    return {name: table["2021-01-11":"2021-01-13"].to_csv() for name, table in series().items()}


@pytest.fixture
def described(tmp_path, days):
    for name, text in (FILES | days).items():
        (tmp_path / name).write_text(text)
    described = Description(tmp_path, STUDY.partition("[plants]")[0] + PLANT)
    described.column("gas.csv", "price", [300] * 24)
    return described


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ('assets.gas.node = "Mill"', 'assets.gas.node: is "Mill", but all heat is fed in at'),
        ("assets.pump.cooling = { capacity_MW = 1, cop = 3 }", "assets.pump.cooling: cannot be"),
        ('assets.roof = { type = "pv", peak_MW = 1 }', "assets.roof.type: cannot be pv"),
        ("assets.gas.response_h = 1", "assets.gas.response_h: cannot be honoured"),
        (
            'options.a.assets.cold = { type = "chiller", capacity_MW = 1, cop = 3 }',
            "options.a.assets.cold.type: cannot be a chiller",
        ),
        ("fuels.gas.max_MWh_per_year = 9", "fuels.gas.max_MWh_per_year: cannot be honoured"),
        ('plants.plant.type = "heat-pump"', "plants.plant: is also the name of a case"),
        (
            'assets.sun = { type = "solar", area_m2 = 1, latitude_deg = 50, longitude_deg = 5 }',
            "series.weather: has no irradiance",
        ),
        (
            'fuels.gas.price_EUR_per_MWh.file = "gas.csv"\ndays.cold = 2021-01-13',
            "days.cold: 2021-01-13 is not wholly in gas.csv",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(described, keys, start):
    with pytest.raises(InputError) as refusal:
        load(described.write(keys))
    (mistake,) = refusal.value.mistakes
    assert mistake.partition(".toml, ")[2].startswith(start)


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ("pump.cop = 3", "pump.cop: does not fall as the supply gets hotter"),
        ("pump.cop = { supply_degC = [50, 60], values = [4, 3] }", "pump.cop: is constant beyond"),
        ("pump.cop = { supply_degC = [57, 67], values = [4, 3] }", None),
        ("tank.hot_degC = 55", "tank.hot_degC: is below the nominal supply"),
        ("pump.capacity_MW = 2000", "pump.capacity_MW: is 2000 MW, while the demand peaks at"),
    ],
)
def test_a_plant_that_would_mislead_gets_a_warning(described, keys, start):
    warnings = load(described.write(f"options.a.assets.{keys}")).warnings
    assert len(warnings) == bool(start)
    assert all(each.startswith(f"study.toml, options.a.assets.{start}") for each in warnings)


def test_the_keys_for_planning_are_noted(described):
    keys = """
    assets.tank.extend.investment_EUR_per_kWh = 3
    options.a = { investment_EUR = 1000, remove = ["pump"] }
    """
    notes = " ".join(load(described.write(keys)).inputs.notes)
    assert "`extend` is for planning" in notes
    assert "without its investment" in notes


def test_the_manifest_has_the_keys_in_the_studys_currency(described):
    keys = """
    currency_per.SEK = 0.67
    fuels.gas.price_EUR_per_MWh.file = "gas.csv"
    tariffs.co2_SEK_per_t.file = "gas.csv"
    assets.gas.outages = [{ first = 2021-01-12T06:00:00, last = 2021-01-13 }]
    [options.a.assets]
    pump = { running_EUR_per_MWh = 10, outages = [{ first = 2021-01-12, last = 2021-01-12 }] }
    gas.running_DKK_per_MWh = { file = "gas.csv", scale = 0.1 }
    tank.extend.investment_DKK_per_kWh = 30
    well_EUR = { type = "source", capacity_MW = 1, price_DKK_per_MWh = 50 }
    """
    loaded = load(described.write(KRONER + keys))
    recorded = json.loads(json.dumps(recorded_keys(loaded.inputs.study, loaded.file_currencies)))
    assert recorded["fuels"]["gas"]["price_EUR_per_MWh"]["file"] == "gas.csv"
    assert recorded["tariffs"]["co2_SEK_per_t"]["file"] == "gas.csv"
    outage = {"first": "2021-01-12T06:00:00", "last": "2021-01-13"}
    assert recorded["assets"]["gas"]["outages"] == [outage]
    whole_day = {"first": "2021-01-12", "last": "2021-01-12"}
    assert recorded["options"]["a"]["assets"] == {
        "pump": {"running_DKK_per_MWh": 74.6, "outages": [whole_day]},
        "gas": {"running_DKK_per_MWh": {"file": "gas.csv", "scale": 0.1}},
        "tank": {"extend": {"investment_DKK_per_kWh": 30}},
        "well_EUR": {"type": "source", "capacity_MW": 1, "price_DKK_per_MWh": 50},
    }


def test_the_fingerprint_notices_every_change(described):
    def fingerprint(code="DKK", last="2021-01-12"):
        keys = f"""
        options.a.assets.gas.running_{code}_per_MWh.file = "gas.csv"
        assets.gas.outages = [{{ first = 2021-01-11, last = {last} }}]
        """
        return load(described.write(KRONER + keys)).fingerprint()

    fingerprints = [fingerprint(), fingerprint("EUR"), fingerprint(last="2021-01-12T00:00:00")]
    assert fingerprint() == fingerprints[0]
    described.column("gas.csv", "price", [300] * 23 + [301])
    fingerprints.append(fingerprint())
    included = described.folder / "plant.toml"
    included.write_text(included.read_text().replace("= 35", "= 36"))
    fingerprints.append(fingerprint())
    assert len(set(fingerprints)) == 5
