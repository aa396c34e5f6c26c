"""One plant file, with a heat pump, a CHP, a boiler and a store, in all six problems."""

import numpy as np
import pandas as pd
import pytest
import shapely

from robust.plant.dispatch.dispatcher import dispatch
from robust.problems.dispatch.problem import build as build_dispatch
from robust.runs.loading import load
from tests.plants import SHORT_YEAR, case_of
from tests.robust.problems.flexibility.assets import first_batch, load_MW, outcomes_of
from tests.robust.problems.layout.maps import frame, homes, streets

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR)
SERIES = """
[series]
demand = { file = "year.csv", column = "heat_MW", per = "network", measured_at = "plant" }
prices = { file = "year.csv" }
weather = { file = "year.csv" }
"""
BARE = """
fuels.gas.price_EUR_per_MWh = 40

[assets]
pump = { type = "heat-pump", capacity_MW = 3, carnot_efficiency = 0.5 }
engine = { type = "chp", fuel = "gas", capacity_MW = 2, efficiency = 0.5, power_to_heat = 0.8 }
boiler = { type = "boiler", fuel = "gas", capacity_MW = 12 }
tank = { type = "store", capacity_MWh = 10 }
"""
IN_KRONER = """
currency = "DKK"
currency_per_EUR = 7.5
fuels.gas = { price_DKK_per_MWh = 300, co2_kg_per_MWh = 200 }
tariffs = { buying_DKK_per_MWh = 90, selling_DKK_per_MWh = 5, co2_DKK_per_t = 450 }

[assets]
pump = { type = "heat-pump", capacity_MW = 3, cop = { supply_degC = [60, 90], values = [4, 2] } }
engine = { type = "chp", fuel = "gas", capacity_MW = 2, efficiency = 0.5, power_to_heat = 0.8 }
boiler = { type = "boiler", fuel = "gas", capacity_MW = 12 }
tank = { type = "store", capacity_MWh = 10, rate_MW = 2, loss_per_h = 0.002, level_MWh = 6 }
"""
NETWORK = 'network = { nodes = "nodes.csv", pipes = "pipes.csv", %s }'
ONE_SUPPLY = NETWORK % "supply_degC = 80, return_degC = 40"
STUDIES = {
    "flexibility": [ONE_SUPPLY, 'substations.model = "constant"', "days.first = 2021-01-12"],
    "dispatch": [
        "days.both = { first = 2021-01-12, last = 2021-01-13 }",
        'dispatch.store_end = "as-started"',
    ],
    "sizing": ["year.step_h = 1"],
    "seasonal": [NETWORK % "temperatures_degC = [80, 40]", "pipes.keep_existing = true"],
    "shifting": [ONE_SUPPLY, "days.all = { date = 2021-01-12, weight = 365 }"],
    "layout": [
        'streets.file = "streets.gpkg"',
        'buildings = { file = "buildings.gpkg", type = "flat" }',
        'sites = { file = "sites.gpkg", area_m2 = { Works = 100 } }',
        "economics.heat_price_EUR_per_MWh = 90",
    ],
}
# The problems that have a default for the supply temperature, with its key.
SUPPLY_KEYS = {
    "dispatch": "dispatch.supply_degC",
    "sizing": "sizing.supply_degC",
    "layout": "pipes.supply_degC",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A steady load, so that no heat moves in the pipes, and prices that swing."""
    folder = tmp_path_factory.mktemp("one-plant")
    time = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    prices = np.random.default_rng(0).uniform(-10, 220, len(time)).round()
    year = pd.DataFrame({"heat_MW": 4.0, "price_EUR_per_MWh": prices, "outdoor_degC": 5.0}, time)
    year.to_csv(folder / "year.csv")
    year.loc["2021-01-12":"2021-01-13"].to_csv(folder / "days.csv")
    (folder / "nodes.csv").write_text("node,type\nWorks,plant\nTown,consumer\n")
    (folder / "pipes.csv").write_text("from,to,length_m,dn\nWorks,Town,300,200\n")
    streets().to_file(folder / "streets.gpkg")
    homes().to_file(folder / "buildings.gpkg")
    frame(shapely.points([(-30, 0)]), name=["Works"]).to_file(folder / "sites.gpkg")
    return folder


def study_of(folder, problem, plant):
    (folder / "plant.toml").write_text(plant + SERIES)
    study = folder / f"{problem}.toml"
    lines = ['include = "plant.toml"', f'problem = "{problem}"', *STUDIES[problem]]
    study.write_text("\n".join(lines))
    return study


@pytest.mark.parametrize("problem", STUDIES)
def test_every_problem_accepts_the_plant_and_notes_an_assumed_supply(folder, problem):
    for plant in (BARE, IN_KRONER):
        inputs = load(study_of(folder, problem, plant)).inputs
        assert list(inputs.study.assets) == ["pump", "engine", "boiler", "tank"]
        if problem in SUPPLY_KEYS:
            assert SUPPLY_KEYS[problem] in " ".join(inputs.notes)


@pytest.mark.parametrize("problem", STUDIES)
def test_every_problem_warns_of_a_capacity_that_was_typed_in_kilowatts(folder, problem):
    study = study_of(folder, problem, BARE.replace("capacity_MW = 12", "capacity_MW = 900"))
    (warning,) = [text for text in load(study).warnings if "not in kW" in text and "900" in text]
    assert "assets.boiler.capacity_MW" in warning


def test_flexibility_dispatch_and_sizing_pay_the_same_for_the_same_two_days(folder):
    batch = first_batch(study_of(folder, "flexibility", IN_KRONER), {})
    no_rise_K = np.zeros(97)
    assert load_MW(batch, no_rise_K) == pytest.approx(4, rel=1e-4)
    flexibility_EUR = outcomes_of(batch, no_rise_K)["cost_with_run_out_EUR"]

    (case,) = build_dispatch(load(study_of(folder, "dispatch", IN_KRONER)).inputs).cases
    operation = case.outlook.operation(case.outlook.expected)
    dispatch_EUR = dispatch(operation.terms, operation.load_MW).cost_EUR.item()

    two_days = {f"series.{name}.file": "days.csv" for name in ("demand", "prices", "weather")}
    case = case_of(study_of(folder, "sizing", IN_KRONER), two_days)
    year_EUR = case.member(case.expected).evaluate(case.reference)["cost_EUR"]

    assert flexibility_EUR == pytest.approx(dispatch_EUR, rel=1e-4)
    assert year_EUR * 2 / 365 == pytest.approx(dispatch_EUR, rel=1e-6)
