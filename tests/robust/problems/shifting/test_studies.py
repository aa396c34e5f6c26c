import shutil

import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.shifting.search.comparison import compare_measures
from robust.runs.loading import load
from scenarios import bundled
from scenarios.bundled import load_shifting
from scenarios.core.errors import InputError
from tests.robust.problems.shifting.checker import Checker
from tests.robust.problems.shifting.districts import NAMES, district_of, write_district

UNCERTAIN = {
    "uncertainty.building_demand": {"distribution": "lognormal", "cv": 0.2},
    "uncertainty.timing_min": {"distribution": "normal", "sd": 5},
    "uncertainty.participation": 0.8,
    "uncertainty.prices.spread": {"distribution": "uniform", "cv": 0.2},
    "uncertainty.prices.noise": {"sd_EUR_per_MWh": 5},
    "uncertainty.prices.gas": {"distribution": "uniform", "cv": 0.1},
    "ensemble": {"members": 4, "test_members": 3},
    "strategies.use": [
        "nominal",
        "percentiles",
        "robust-mean",
        "robust-cvar",
        "robust-regret",
        "perfect",
    ],
    "shifting.opt_out": ["B"],
}
TOO_SMALL = {"plant.boiler.fuel_MW": 0.1, "shifting.completes_plant": False}


def run(study, overrides=None, name="results"):
    return robust.run(study, out=study.parent / name, jobs=1, overrides=overrides, progress=False)


def table(results, name):
    return pd.read_parquet(results.folder / f"{name}.parquet")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_district(tmp_path_factory.mktemp("study"), 1)


@pytest.fixture(scope="module")
def certain(study):
    return run(study)


@pytest.fixture(scope="module")
def uncertain(study):
    return run(study, UNCERTAIN, "uncertain")


def faults(study, results, spoil=lambda dispatch, operation: None, *, store=1.0, cost=1.0):
    (row,) = results.evaluations.query("strategy == 'nominal'").itertuples()
    dispatch, operation = table(results, "dispatch"), table(results, "operation")
    spoil(dispatch, operation)
    return Checker(study).faults(dispatch, operation, store * row.store_MWh, cost * row.cost_EUR)


def test_the_checker_confirms_the_three_balances(study, certain):
    assert certain.schedule["store_MWh"].iloc[0] > 0
    assert certain.schedule["shift_min"].any()
    assert faults(study, certain) == []
    sums_MW = table(certain, "dispatch").groupby(["day", "time_h", "carrier"])["power_MW"].sum()
    assert sums_MW.abs().max() < 1e-7


@pytest.mark.parametrize(
    ("carrier", "flow", "fault"),
    [
        ("heat", "boiler", "heat"),
        ("cold", "chiller", "cold"),
        ("electricity", "bought", "electricity"),
    ],
)
def test_the_checker_finds_a_spoilt_balance(study, certain, carrier, flow, fault):
    def spoil(dispatch, _):
        rows = dispatch.query("carrier == @carrier and flow == @flow", local_dict=locals_)
        dispatch.loc[rows.index[140], "power_MW"] += 0.001

    locals_ = {"carrier": carrier, "flow": flow}
    assert fault in faults(study, certain, spoil)


def test_the_checker_finds_a_small_store_and_a_wrong_cost(study, certain):
    assert "store" in faults(study, certain, store=0.99)
    assert faults(study, certain, cost=1.0001) == ["cost"]


def test_allowing_more_never_does_worse(study, certain):
    rows = table(certain, "comparison").set_index(["variant", "max_shift_min"])["saving_EUR"]
    assert 0 == rows["neither", 0] < rows["shifting", 15] < rows["shifting", 30] < rows["both", 30]
    assert 0 < rows["storage", 0] < rows["both", 15] <= rows["both", 30]
    savings = certain.evaluations.set_index("strategy")["saving_EUR"]
    wanted = [rows["storage", 0], rows["shifting", 30], rows["both", 30], rows["both", 30]]
    assert [*savings[["storage-only", "shifting-only", "nominal", "perfect"]]] == pytest.approx(
        wanted
    )
    narrower = compare_measures(district_of(study, {"shifting.max_min": 15})[0])[-1]
    assert (narrower.measures, narrower.max_shift_min) == ("both", 15)
    sizes_MWh = table(certain, "comparison").set_index(["variant", "max_shift_min"])["store_MWh"]
    assert narrower.plan.added.item() == sizes_MWh["both", 15]  # the same search, as a first stage


def test_a_narrower_study_saves_what_that_stage_of_a_wider_one_does(study, certain):
    rows = table(certain, "comparison").set_index(["variant", "max_shift_min"])["saving_EUR"]
    narrower = table(run(study, {"shifting.max_min": 15}, "narrower"), "comparison")
    assert narrower["saving_EUR"].iloc[-1] == pytest.approx(rows["both", 15], abs=0.01)


def test_the_extra_heat_is_that_of_the_comfort_table(certain):
    comfort, nominal = table(certain, "comfort"), certain.evaluations.query("strategy == 'nominal'")
    assert ((comfort["extra_heat_kWh"] > 0) == (comfort["shift_min"] > 0)).all()
    extra_MWh = 180 * comfort["extra_heat_kWh"].sum() / 1000
    assert nominal["extra_heat_MWh"].item() == pytest.approx(extra_MWh, rel=1e-3)
    assert comfort["least_change_K"].min() > -0.1
    assert any("an assumed house" in note for note in certain.manifest["notes"])


def test_strategies_meet_all_members(uncertain):
    savings = uncertain.evaluations.pivot_table("saving_EUR", ["set", "member"], "strategy")
    assert (savings.max(axis=1) <= savings["perfect"] + 1e-6).all()
    assert (savings["reference"] == 0).all()
    training = savings.loc["training"].drop(columns="perfect")
    assert training["robust-mean"].mean() == training.mean().max() > training["nominal"].mean()
    assert training["robust-cvar"].min() == training.min().max()
    for plans in (uncertain.strategies, table(uncertain, "perfect")):
        assert plans.groupby("consumer")["shift_min"].max().eq(0).to_dict()["B"]
    factors = uncertain.members.filter(like="building_demand").mean(axis=1)
    assert np.corrcoef(factors, uncertain.members["annual_demand_MWh"])[0, 1] > 0.8


def test_stored_results_draw_every_figure(uncertain):
    plot = robust.open_results(uncertain.folder).plot
    names = ["comparison", "plant_load", "shift_map", "schedules", "comfort"]
    for name in (*names, "heat_dispatch", "cold_dispatch", "electricity_dispatch"):
        assert getattr(plot, name)().data
    assert "Build a store of" in (uncertain.folder / "report.html").read_text("utf-8")


def test_a_search_that_meets_the_time_limit_says_so(study):
    overrides = {"shifting.search": "genetic", "numerics.time_limit_s": 1e-6}
    with pytest.warns(UserWarning, match="both up to 30 min.*numerics.time_limit_s"):
        rows = table(run(study, overrides, "late"), "comparison")
    assert rows["saving_EUR"].min() == 0 < rows["saving_EUR"].iloc[-1]


def test_a_plant_that_is_too_small_is_told(study):
    overrides = TOO_SMALL | {"shifting.max_min": 0}
    with pytest.warns(UserWarning, match="the plant lacks"):
        results = run(study, overrides, "small")
    assert "which is no cash" in (results.folder / "report.html").read_text("utf-8")


def test_a_time_limit_and_a_small_plant_are_told(study):
    overrides = {"shifting.search": "genetic", "numerics.time_limit_s": 1e-6}
    with pytest.warns(UserWarning, match="time_limit_s|the plant lacks") as caught:
        results = run(study, overrides | TOO_SMALL, "late-and-small")
    assert len(caught) == 2
    assert "both up to 30 min" in str(caught[0].message)
    assert "The saving counts" in (results.folder / "report.html").read_text("utf-8")


def test_modelled_loads_keep_each_buildings_hours(tmp_path):
    study = write_district(tmp_path, without=["demand"])
    archetypes = load_shifting._archetypes(NAMES, np.full(5, 10.0))
    archetypes.assign(heating_from_h=[5, 5.5, 6, 7, 8]).to_csv(study.parent / "houses.csv")
    overrides = {"buildings": {"archetypes": "houses.csv", "heating_until_h": 20}}
    cold, warm = load(study, overrides).inputs.days
    assert (cold.starts.usual_s / 3600).tolist() == [5, 5.5, 6, 7, 8]
    assert cold.starts.power_W[:, :, 239].all()
    assert not cold.starts.power_W[:, :, 240].any()
    assert not warm.starts.power_W.any()
    archetypes.assign(heating_from_h=600).to_csv(study.parent / "houses.csv")
    with pytest.raises(InputError, match=r"houses.csv, line 2.*an hour from 0 to 24"):
        load(study, overrides)


def test_a_shift_that_would_cool_the_rooms_is_ruled_out(tmp_path):
    study = write_district(tmp_path)
    demand_kW = pd.read_csv(study.parent / "demand.csv", index_col=0)
    demand_kW["A"] = np.where(np.arange(576) % 288 // 12 == 6, 80.0, 0.0)  # one hour a day
    demand_kW.to_csv(study.parent / "demand.csv")
    inputs = load(study).inputs
    assert inputs.days[0].max_shifts.tolist() == [0, 2, 2, 2, 2]
    assert any("Some shifts of A are ruled out" in note for note in inputs.notes)


def test_destest_with_belgian_prices(reference_data, tmp_path):
    shutil.copytree(reference_data / "networks/destest", tmp_path, dirs_exist_ok=True)
    shutil.copy(reference_data / "prices/entsoe_old_BE_2019.csv", tmp_path / "prices.csv")
    (tmp_path / "study.toml").write_text(DESTEST)
    with pytest.warns(UserWarning, match="the weights add up to|Pa/m|by all 256 days"):
        results = run(tmp_path / "study.toml")
    rows = table(results, "comparison").set_index(["variant", "max_shift_min"])
    assert rows["saving_EUR"]["both", 15] >= rows["saving_EUR"]["storage", 0] > 0
    assert rows["saving_EUR"]["shifting", 15] > 0
    assert table(results, "whole_year")["days"].item() == 256  # the length of the profile
    assert set(results.schedule["usual_start"]) == {"17:00"}  # its occupants come home
    operation = table(results, "operation")
    assert (
        1.01 < operation["reference_load_MW"].sum() / operation["reference_demand_MW"].sum() < 1.1
    )


DESTEST = """
problem = "shifting"
timezone = "Europe/Brussels"
days.january = { date = 2019-01-11, weight = 90 }
days.march = { date = 2019-03-22, weight = 120 }
network = { pipes = "Pipe_data.csv", supply_degC = 70, return_degC = 40 }
series.prices.file = "prices.csv"
storage.investment_EUR_per_kWh = 30
shifting.max_min = 15

[series.demand]
file = "heat_profile_1_building_SFH_Network_1.csv"
per = "building"
start = 2019-01-01

[plant]
gas_price_EUR_per_MWh = 50
heat_pump.heating_electric_MW = 0.06
boiler.fuel_MW = 0.4
"""


def test_typical_days_can_be_found_by_clustering(tmp_path):
    study = bundled.write("load-shifting", tmp_path)
    overrides = {"days": {}, "year.typical_days": 3, "shifting.max_min": 5}
    inputs = load(study, overrides).inputs
    weather = pd.read_csv(tmp_path / "weather.csv", index_col=0)
    weights = {day.name: day.weight for day in inputs.days}
    assert sum(weights.values()) == pytest.approx(365)
    assert weights[weather["outdoor_degC"].idxmin()[:10]] == pytest.approx(1)
    assert len(inputs.consumers) == 58
    assert sum(pipe.length_m for _, pipe in inputs.tree.feeds) == pytest.approx(4500, abs=1)


@pytest.mark.parametrize(
    ("overrides", "without", "message"),
    [
        ({"shifting.opt_out": ["a"]}, [], 'opt_out: "a" is no consumer. Did you mean "A"'),
        ({"shifting.max_min": 7}, [], "multiple of 5 minutes"),
        ({"shifting.max_min": 20}, [], "multiple of step_min"),
        ({"shifting.max_min": 0}, ["storage"], "nothing is decided"),
        ({"days.cold.date": "2021-01-03"}, [], "not wholly in demand.csv, which runs from"),
        ({"days.cold.weight": 300}, [], "more than a year"),
        ({}, ["days"], "give either the typical days"),
        ({}, ["demand"], "series.demand: is missing. Or give"),
        ({}, ["gas_price"], "gas_price_EUR_per_MWh: is missing"),
        ({}, ["cooling"], "cooling has no effect"),
        ({}, ["heat_pump", "chiller"], "series.cooling: needs plant.chiller"),
        ({}, ["weather"], "plant.pv needs its irradiance"),
        ({}, ["pv"], "series.weather: has no effect"),
        ({"buildings.setback_degC": 15}, [], "has no effect on the loads of series.demand"),
        ({"genetic.population": 32}, [], "has no effect unless"),
        ({"network.pump_efficiency": 0.7}, [], "pumping is not priced"),
        ({"strategies.use": ["robust-chance"]}, [], "has no `robust-chance`"),
        ({"plant.chp.thermal_efficiency": 0.9}, [], "more than the gas holds"),
        ({"uncertainty.participation": 85}, [], "less than or equal to 1"),
        ({"sensitivity.samples": 8}, [], "nothing to explain"),
    ],
)
def test_a_mistake_is_named(tmp_path, overrides, without, message):
    with pytest.raises(InputError, match=message):
        load(write_district(tmp_path, without=without), overrides)


def test_all_mistakes_come_at_once(tmp_path):
    overrides = {"timezone": "Mars", "plant.boiler.fuel": 1, "series.prices.file": "none.csv"}
    with pytest.raises(InputError) as raised:
        load(write_district(tmp_path), overrides | {"shifting.opt_out": ["Z"]})
    assert len(raised.value.mistakes) == 4


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"grid.sale_price_EUR_per_MWh": 300}, "sells for more than it costs"),
        ({"buildings.start_between_h": [10, 15]}, "nothing can be shifted"),
    ],
)
def test_a_warning_is_raised(study, overrides, message):
    assert any(message in text for text in load(study, overrides).warnings)
