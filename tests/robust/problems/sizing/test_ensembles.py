import numpy as np
import pytest

import robust
from robust.analysis.risk import cvar
from robust.problems.sizing import batch
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.outcomes import planned_year
from robust.problems.sizing.model.sizes import Sizes
from robust.problems.sizing.year_tables import dispatch_table
from robust.runs.loading import load
from tests.plant_checker import faults
from tests.plants import RULES, SHORT_YEAR, case_of, run, series, units, write_plant

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR, "ignore:.*in the expected year:UserWarning")
WIDE = {"distribution": "lognormal", "cv": 0.2}
KEYS = {
    "year.step_h": 4,
    "limits": {"biomass_MWh": 30_000, "renewable_ratio": 0.85},
    "ensemble": {"members": 4, "test_members": 2},
    "strategies.use": [
        *("nominal", "percentiles", "robust-mean", "robust-cvar", "robust-regret", "perfect")
    ],
    "risk.tail": 0.5,
    "uncertainty": {
        "demand": WIDE,
        "weather": {"shift_K": {"distribution": "normal", "sd": 1}, "daily_sd_K": 1},
        "prices": {"level_EUR_per_MWh": {"distribution": "normal", "sd": 15}},
        "fuel": {"gas": WIDE},
        "investment": {"biomass": WIDE, "storage": WIDE},
    },
}


@pytest.fixture(scope="module")
def studied(plant, tmp_path_factory):
    """The results, and the checker's word on every year that went into them."""
    verdicts = []

    def checking(member_data, dispatch):
        year = planned_year(member_data, dispatch)
        sizes = member_data.plant.size_columns(year.sizes)
        verdicts.append(faults(dispatch_table(member_data, year, ""), sizes, RULES, step_h=4))
        return year

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "planned_year", checking)
        return run(plant, KEYS, out=tmp_path_factory.mktemp("results")), verdicts


def test_every_year_of_every_strategy_passes_the_checker(studied):
    assert len(studied[1]) > 40
    assert not any(studied[1])


def test_each_two_stage_design_is_the_best_by_its_measure_and_none_beats_perfect(studied):
    rows = studied[0].evaluations.query("set == 'training' and eligible")
    savings = rows.pivot(index="member", columns="strategy", values="saving_EUR")
    perfect = savings.pop("perfect")
    assert savings.le(perfect, axis=0).all(axis=None)
    assert savings["robust-mean"].mean() == savings.mean().max() > savings["nominal"].mean()
    tails = savings.apply(lambda column: cvar(column.to_numpy(), tail=0.5))
    assert tails["robust-cvar"] == tails.max()
    regrets = savings.rsub(perfect, axis=0).max()
    assert regrets["robust-regret"] == regrets.min() < regrets["nominal"]
    assert (studied[0].strategies["gap"].dropna() <= 0.01).all()


def test_too_small_a_plant_has_unmet_heat_at_the_stated_price(studied):
    rows = studied[0].evaluations
    short = rows.loc[rows.loc[rows["strategy"] == "p0", "unmet_MWh"].idxmax()]
    assert (rows["status"] == "ok").all()
    assert short["unmet_MWh"] > 1
    paid_EUR = short["cost_EUR"] - short["investment_EUR"] - short["running_EUR"]
    assert paid_EUR == pytest.approx(1000 * short["unmet_MWh"])


def test_stored_results_give_their_figures(studied):
    results = robust.open_results(studied[0].folder)
    for name in ("schedules", "dispatch", "storage", "maps"):
        assert getattr(results.plot, name)().data
    assert "against gas alone" in (results.folder / "report.html").read_text("utf-8")


def test_a_two_stage_boiler_is_the_newsvendors(plant):
    """It is worth building up to the load that is passed for as many hours as pay for it."""
    keys = {"units": {"gas": {"type": "gas", "investment_EUR_per_kW": 2000}}, "storage.max_MWh": 0}
    keys |= {"uncertainty.demand": WIDE, "strategies.use": ["robust-mean"], "numerics.gap": 1e-5}
    results = run(plant, keys | {"ensemble": {"members": 5, "test_members": 1}})
    factors = results.members.query("set == 'training'")["demand_factor"]
    loads_MW = np.sort(np.outer(factors, series()["heat_MW"].resample("2h").mean()).ravel())[::-1]
    paying_h = 2e6 * (1 / sum(1.05 ** -np.arange(20.0)) + 0.01) / (1000 - 65)
    best_MW = loads_MW[int(paying_h / 8760 * len(loads_MW))]
    assert results.strategies["gas_MW"].iloc[-1] == pytest.approx(best_MW, abs=0.02)


def test_a_result_does_not_depend_on_what_its_worker_did_before(plant, studied):
    case = case_of(plant, KEYS)
    member = studied[0].members.iloc[[5]]
    sizes = studied[0].strategies.set_index("strategy").loc["nominal", "biomass_MW":"storage_MW"]
    decision = SizingDecision(Sizes(sizes.to_numpy(float)), gap=np.nan, search="")
    outcomes = case.batch(member).evaluate([decision])
    again = case.batch(member).evaluate([decision])
    assert outcomes == again


def test_members_follow_their_weather_years(tmp_path):
    study = write_plant(tmp_path, days=365)
    table = series(365)
    table["heat_MW"] = 1 + 0.5 * (15 - table["outdoor_degC"].rolling(24, 1, True).mean()).clip(0)
    table.to_csv(tmp_path / "series.csv")
    for year, shift_K in ((2017, -1), (2018, 0.5)):
        weather = table[["outdoor_degC"]] + shift_K
        weather.index = weather.index - (weather.index[0] - weather.index[0].replace(year=year))
        weather.to_csv(tmp_path / f"{year}.csv")
    keys = {"uncertainty.weather.years": [{"file": "2017.csv"}, {"file": "2018.csv"}]}
    years = load(study, keys).inputs.conditions["grid"].years
    members = table.iloc[:3, :0].assign(weather_year=["2017.csv", "2018.csv", "expected"])
    cold, mild, given = years.annual_demand_MWh(members)
    assert given == pytest.approx(table["heat_MW"].sum())
    assert [cold - given, mild - given] == pytest.approx([0.5 * 8760, -0.25 * 8760], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"limits.renewable_ratio": 85}, "limits.renewable_ratio: must be less than or equal to 1"),
        ({"units.a.type": "heatpump"}, 'Did you mean "heat-pump"'),
        ({"units.a.type": "boiler"}, "units.a.price_EUR_per_MWh: is missing"),
        ({"units.storage.type": "gas"}, "names a column"),
        ({"units.a": {"type": "heat-pump", "source_degC": 9}}, "Sizing goes by `cop`"),
        ({"units.a.type": "gas", "limits.biomass_MWh": 9}, "has no effect without a unit"),
        ({"uncertainty.fuel.gass": WIDE}, 'Did you mean "gas"'),
        ({"fronts.a.renewable_ratio": 0.8}, "needs a list of two or more"),
        ({"fronts.a": {"renewable_ratio": [0.8, 0.9], "grids": ["gird"]}}, "is not a grid"),
        ({"grids.grid.renewable_share": 30}, "30 is too much for a share"),
        ({"grids.grid.renewable_share": -1}, "grids.grid.renewable_share: must be greater"),
        ({"grids.grid.renewable_share.colum": "a"}, 'share.colum: is not a key. Did you mean "col'),
        ({"grids.grid.renewable_share.column": "heat_MW"}, "line 2.*renewable_share.scale"),
        ({"grids.grid.co2_kg_per_MWh.column": "renewable_share"}, "too little for CO2"),
        ({"grids.grid.co2_kg_per_MWh": 0.25}, "0.25 is too little for CO2"),
        ({"year.last_day": "2021-04-01"}, r"series.csv \(series.prices\) runs from"),
        ({"operation.interval_min": 20}, "whole steps"),
        ({"solver": "gurobbi"}, 'no solver "gurobbi"'),
        ({"strategies.use": ["mpc", "robust-chance"]}, "has no `mpc`.\n.*`robust-chance`"),
    ],
)
def test_a_mistake_is_told_by_its_place(plant, keys, told):
    with pytest.raises(robust.InputError, match=told):
        load(plant, keys)


def test_a_member_that_equals_the_expected_one_pays_for_misses_like_the_others(plant):
    case = case_of(plant, {"uncertainty.demand": {"distribution": "discrete", "values": [1]}})
    assert case.member_data(case.expected).is_firm
    assert not case.member_data(case.expected.assign(set="training")).is_firm


def test_gas_that_stands_already_costs_reference_its_upkeep(plant):
    case = case_of(plant, {"units.gas": {"type": "gas", "existing_MW": 40}})
    outcomes = case.batch(case.expected).evaluate([case.reference])
    assert outcomes["investment_EUR"][0] == pytest.approx(0.01 * 40 * 100e3)


def test_minimum_loads_burn_no_more_biomass_than_there_is(tmp_path):
    keys = {
        "units": units(biomass={"existing_MW": 6, "max_MW": 6, "min_load": 0.7}),
        "storage.max_MWh": 0,
    }
    case = case_of(write_plant(tmp_path, days=3), keys | {"limits.biomass_MWh": 9000})
    dispatcher = case.batch(case.expected).members[0].dispatcher()
    relaxed = dispatcher.solve(Sizes.of([6, 0, 20], storage_MWh=0, storage_MW=0))
    year = planned_year(dispatcher.member_data, dispatcher.solve_rounded(relaxed))
    assert 8760 * year.outputs_MW[0].mean() <= 9000


def test_each_column_of_one_file_has_to_hold_the_days(tmp_path):
    study = write_plant(tmp_path, days=4)
    table = series(4)
    table.loc[table.index[48:], "price_EUR_per_MWh"] = np.nan
    table.to_csv(tmp_path / "series.csv")
    with pytest.raises(robust.InputError, match=r"series.prices\) runs from"):
        load(study, {"year.last_day": "2021-03-04"})
