import tomllib

import numpy as np
import pandas as pd
import pytest

from robust.plant.planning.parts import built, sized_stores, sized_units
from robust.problems.common.exports import export_plants
from scenarios.core.currency import Currency
from scenarios.core.schema import Section
from scenarios.plant import seasonal_keys
from scenarios.plant.description import PlantStudy
from scenarios.plant.varying import LoadedColumn
from scenarios.plant.writing import plant_toml
from tests.described_plants import KRONER, PLANT, Description, plant_of
from tests.scenarios.plant.test_planning_keys import layout_plant, seasonal_plant, sizing_plant

BY_THE_HOUR = [hour + 0.5 for hour in range(24)]
COOLING = '{ capacity_MW.file = "kW.csv", cop = 2 }'
WHOLE_PLANT = f"""
timezone = "Europe/Copenhagen"

[fuels]
gas = {{ price_EUR_per_MWh = {{ file = "gas.csv", origin = "assumed" }}, co2_kg_per_MWh = 200 }}
"træ flis" = {{ price_EUR_per_MWh = 275, renewable_share = 1, max_MWh_per_year = 9e4 }}
electricity = {{ co2_kg_per_MWh = {{ file = "co2.csv", scale = 0.01 }} }}

[tariffs]
buying_EUR_per_MWh = {BY_THE_HOUR}
co2_EUR_per_t = {{ file = "quarters.csv" }}
monthly_peak_EUR_per_MW = 1234.5

[assets]
air = {{ type = "heat-pump", capacity_MW = 2, carnot_efficiency = 0.5, min_lift_K = 5 }}
sea = {{ type = "heat-pump", capacity_MW = 2, carnot_efficiency = 0.4, source_degC.file = "K.csv" }}
fixed = {{ type = "heat-pump", capacity_MW = 1, cop = 3, cooling = {COOLING} }}
well = {{ type = "geothermal", capacity_MW = 4, off_days = [150, 270], fee_EUR_per_MWh = 7 }}
electric = {{ type = "electric-boiler", capacity_MW = {BY_THE_HOUR} }}
engine = {{ type = "chp", fuel = "gas", capacity_MW = 3, efficiency = 0.5, power_to_heat = 0.7 }}
"waste.1" = {{ type = "source", capacity_MW = 1, price_EUR_per_MWh = -3, must_take = true }}
"waste/1" = {{ type = "source", capacity_MW.file = "gap.csv", price_EUR_per_MWh = 0 }}
"Waste 1" = {{ type = "source", capacity_MW.file = "kW.csv", price_EUR_per_MWh = 1 }}
sun = {{ type = "solar", area_m2 = 1000, latitude_deg = 55, longitude_deg = 9 }}
panels = {{ type = "pv", peak_MW = 1 }}
cold = {{ type = "chiller", capacity_MW = 1, cop = 0.7 }}
pit = {{ type = "store", volume_m3 = 6e4, hot_degC = 85, cold_degC = 40, shape = "pit" }}
tank = {{ type = "store", capacity_MWh = 5, level_MWh = 2, extend.investment_EUR_per_kWh = 3 }}

[assets.table]
type = "heat-pump"
capacity_MW = 0.30000000000000004
cop = {{ outdoor_degC = [-5, 20], supply_degC = [60, 80], values = [[2.5, 2], [4, 3.1]] }}

[assets.'the "old" one']
type = "boiler"
fuel = "træ flis"
node = "north"
capacity_MW = 10
min_MW = 2
start_EUR = 333.33
state = {{ output_MW = 3, held_h = 2 }}
outages = [
  {{ first = 2021-01-12, last = 2021-01-13 }},
  {{ first = 2021-02-01T06:00:00, last = 2021-02-02T06:30:00+01:00 }},
]
"""


def content(value):
    """Return all that a section says, with a file's numbers in place of its name."""
    if isinstance(value, LoadedColumn):
        series = value.series
        is_known = [not len(series.gaps_within(time_s, time_s)) for time_s in series.middles_s]
        arrays = (series.edges_s, series.values[is_known], series.gaps_s)
        return value.origin, [array.tolist() for array in arrays]
    if isinstance(value, Section):
        return {key: content(inner) for key, inner in value if key != "extend"}
    if isinstance(value, dict):
        return [(name, content(inner)) for name, inner in value.items()]
    return value


@pytest.mark.parametrize("code", ["EUR", "DKK"])
def test_a_written_plant_reads_back_equal(code, tmp_path):
    top = KRONER if code == "DKK" else ""
    described = Description(tmp_path, top + WHOLE_PLANT.replace("_EUR", f"_{code}"))
    hours = np.arange(96)
    described.column("gas.csv", "price", 300 + hours / 7, start="2021-03-27T00:00Z")
    described.column("co2.csv", "co2", hours + 1)
    described.column("K.csv", "temperature [K]", 275 + hours / 11)
    described.column("kW.csv", "capacity_kW", 1000 + hours)
    described.column("gap.csv", "capacity_MW", np.where(abs(hours - 40) < 15, np.nan, hours))
    times = pd.date_range("2021-01-12", periods=9, freq="15min").append(
        pd.date_range("2021-01-12 03:00", periods=9, freq="h")
    )
    pd.DataFrame({"time": times, "price": 80.0 + hours[:18]}).to_csv(
        tmp_path / "quarters.csv", index=False
    )
    plant = described.read()["plant"]
    assert len(plant.assets["waste/1"].capacity_MW.series.gaps_s)

    currency = Currency(code, 7.46 if top else 1.0)
    files = plant_toml(plant, currency, "Europe/Copenhagen")
    assert len({name.casefold() for name in files}) == 8
    (tmp_path / "elsewhere").mkdir()
    again = Description(tmp_path / "elsewhere")
    for name, data in files.items():
        (again.folder / name).write_bytes(data)
    copy = again.read()["plant"]

    for part in ("assets", "fuels", "tariffs"):
        assert content(getattr(copy, part)) == content(getattr(plant, part))
    assert copy.assets["tank"].extend is None
    keys = tomllib.loads(files["plant.toml"].decode())
    assert keys["timezone"] == "Europe/Copenhagen"
    assert keys["fuels"]["træ flis"][f"price_{code}_per_MWh"] == 275
    assert "efficiency" not in keys["assets"]["electric"]  # It stays an assumed default.


@pytest.mark.parametrize(
    "plant",
    [
        sizing_plant({name: {"type": name} for name in ("biomass", "heat-pump", "gas")}),
        layout_plant({"pump": {"type": "heat-pump", "investment_EUR_per_kW": 900}}),
        seasonal_plant(
            seasonal_keys.ExcessHeat(available_MW={"Mill": 4}),
            geothermal=seasonal_keys.Geothermal(max_MW={"Field": 9, "Hill": 9}),
            pits=seasonal_keys.Pits(max_m3={"Field": 4e5}),
        ),
    ],
    ids=["sizing", "layout", "seasonal"],
)
def test_a_design_from_a_problems_older_keys_reads_back_equal(plant, tmp_path):
    parts = [*sized_units(plant), *sized_stores(plant)]
    design = built(plant, {part.name: np.float64(10 / 3) for part in parts if part.size.is_chosen})
    text = plant_toml(design, Currency(), "UTC")["plant.toml"].decode()
    copy = Description(tmp_path, text).read()["plant"]
    assert content(copy.assets) == content(design.assets)
    assert content(copy.fuels) == content(design.fuels)


def test_each_case_gets_a_folder_with_its_plant():
    plants = {"a/b": plant_of(PLANT), "A b": plant_of(PLANT.replace("= 10", "= 12"))}
    files = export_plants(plants, PlantStudy())
    assert list(files) == ["a-b/plant.toml", "A-b-1/plant.toml"]
    assert [plant_of(data.decode()) for data in files.values()] == list(plants.values())
