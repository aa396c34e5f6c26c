"""A seasonal study whose plant is given by `[assets]`."""

import tomllib

import numpy as np
import pytest
from scipy import optimize, sparse

import robust
from robust.problems.seasonal.model import whole_year
from robust.problems.seasonal.model.accounts import accounts
from robust.problems.seasonal.model.operation import Operator
from robust.problems.seasonal.result_warnings import saving_warnings
from robust.problems.seasonal.year_check import YearCheck
from robust.runs.loading import load
from scenarios.core.currency import Currency
from scenarios.core.errors import InputError
from tests.robust.problems.seasonal.small import EXPECTED, first_case, series

# So few days are quick, and the tests compare like with like.
pytestmark = pytest.mark.filterwarnings("ignore:.*the representative days miss")
# The pipes exist, and are so short that they lose and pump next to nothing.
PIPES = "from,to,length_m,dn\nField,Mill,1,300\nMill,Hill,1,300\nHill,Factory,1,300\n"
STUDY = """
problem = "seasonal"
year.step_h = 12
pipes.keep_existing = true
network = { pipes = "short.csv", nodes = "nodes.csv", temperatures_degC = [55, 35] }
numerics = { days = 8, pump_segments = 1 }
search = { population = 8, generations = 1, relaxed_designs = 1, strategies = 1 }
strategies.use = ["nominal", "perfect"]
economics.unmet_price_EUR_per_MWh = 1000
tariffs = { buying_EUR_per_MWh = 10, selling_EUR_per_MWh = 2, co2_EUR_per_t = 50 }
fuels.gas = { price_EUR_per_MWh = 40, co2_kg_per_MWh = 200, primary_energy_factor = 1.1 }
fuels.electricity = { co2_kg_per_MWh = 100, primary_energy_factor = 2 }

[series]
demand = { file = "demand.csv", unit = "MW" }
prices = { file = "prices.csv" }
weather = { file = "weather.csv" }

[assets]
pump = { type = "heat-pump", capacity_MW = 3, cop = 3, node = "Hill" }
engine = { type = "chp", fuel = "gas", capacity_MW = 2, efficiency = 0.5, power_to_heat = 0.8 }
gas = { type = "boiler", fuel = "gas", capacity_MW = 25, efficiency = 0.9 }
tank = { type = "store", capacity_MWh = 60, rate_MW = 2, loss_per_h = 0.001, level_MWh = 30 }
"""
MORE_PUMP = {"assets.pump.extend": {"investment_EUR_per_kW": 900, "max_MW": 10}}
LARGER_PUMP = {"investment_EUR": 3e6, "lifetime_years": 25, "assets": {"pump": {"capacity_MW": 8}}}


@pytest.fixture(scope="module")
def study(small_study):
    small_study.with_name("short.csv").write_text(PIPES)
    path = small_study.with_name("assets.toml")
    path.write_text(STUDY)
    return path


def run(study, keys, out=None):
    return robust.run(study, out=out, jobs=1, overrides=keys, progress=False)


def by_strategy(results):
    return results.evaluations.set_index("strategy")


def on_the_year(study, keys, added=()):
    case, year = first_case(study, keys)
    design = np.r_[added, 0, 0, 0][: len(case.system.largest)].astype(float)
    dispatch = whole_year.operate(case.system, design, year)
    return accounts(case.system, design, year, dispatch), (case.system, design, year)


def least_cost_EUR(capacity_MWh, rate_MW):
    """The study's plant at one node, as a linear program that shares no code with the product."""
    given = {name: table.resample("12h").mean() for name, table in series().items()}
    load_MW = given["demand.csv"].sum(axis=1).to_numpy()
    price = given["prices.csv"].iloc[:, 0].to_numpy()
    gas = 40 + 50 * 0.2
    steps = len(price)
    none = np.zeros(steps)
    costs = (
        12 * np.r_[(price + 10) / 3, gas / 0.5 - 0.8 * (price - 2), none + gas / 0.9, none, none]
    )
    eye = sparse.eye_array(steps)
    carried = 0.999**12 * sparse.csr_array(np.roll(np.eye(steps), 1, axis=0))
    rows = sparse.block_array(
        [[eye, eye, eye, eye, None], [None, None, None, 12 * eye, eye - carried]]
    )
    bounds = np.repeat([(0, 3), (0, 2), (0, 25), (-rate_MW, rate_MW), (0, capacity_MWh)], steps, 0)
    return optimize.linprog(costs, A_eq=rows, b_eq=np.r_[load_MW, none], bounds=bounds).fun


def test_the_whole_year_costs_what_an_independent_program_gives(study):
    outcomes, _ = on_the_year(study, {})
    assert outcomes["cost_EUR"] == pytest.approx(least_cost_EUR(60, 2), rel=1e-4)
    assert outcomes["investment_EUR"] == 0
    gas_MWh = outcomes["chps_MWh"] / 0.5 + outcomes["boilers_MWh"] / 0.9
    bought_MWh = outcomes["heat_pumps_MWh"] / 3
    per_demand = np.array([gas_MWh, bought_MWh]) / outcomes["demand_MWh"]
    assert outcomes["co2_kg_per_MWh"] == pytest.approx(per_demand @ [200, 100], rel=1e-4)
    assert outcomes["primary_energy_share"] == pytest.approx(per_demand @ [1.1, 2], rel=1e-4)


def test_a_stores_extension_pays_for_what_is_added_and_brings_its_rate(study):
    keys = {"assets.tank.extend": {"investment_EUR_per_kWh": 2, "discharge_h": 200}}
    outcomes, _ = on_the_year(study, keys, added=[240])
    assert outcomes["investment_EUR"] == 480_000
    running_EUR = outcomes["cost_EUR"] - outcomes["tanks_cost_EUR"]
    assert running_EUR == pytest.approx(least_cost_EUR(300, 3.2), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*taken to repeat all year")
def test_the_days_program_has_the_rates_of_the_whole_years(study):
    keys = {"assets.tank.extend": {"investment_EUR_per_kWh": 2, "discharge_h": 400}}
    keys |= {"assets.tank.charge_MW": 0.5, "year.last_day": "2021-01-20"}
    on_year, (system, design, year) = on_the_year(study, keys, added=[240])
    on_days = Operator(system, year.day_count).operate(design, year).outcomes
    assert on_days["cost_EUR"] == pytest.approx(on_year["cost_EUR"], rel=1e-5)


def test_heat_that_must_be_taken_is_paid_for_even_if_it_is_dumped(study):
    waste = {"type": "source", "capacity_MW": 30, "price_EUR_per_MWh": 5, "must_take": True}
    outcomes, _ = on_the_year(study, {"assets.waste": waste})
    assert outcomes["excess_heat_cost_EUR"] == pytest.approx(30 * 5 * 8760)


def test_a_demand_from_the_plants_meter_already_holds_the_pipes_loss(study):
    study.with_name("long.csv").write_text(PIPES.replace(",1,", ",1000,"))
    keys = {"network.pipes": "long.csv", "series.demand.measured_at": "plant"}
    outcomes, _ = on_the_year(study, keys)
    assert outcomes["pipe_loss_MWh"] > 300
    metered_MWh = series()["demand.csv"].sum(axis=None)
    assert outcomes["demand_MWh"] + outcomes["pipe_loss_MWh"] == pytest.approx(metered_MWh)


def test_hot_water_is_not_added_to_a_demand_from_the_plants_meter(study):
    keys = {"series.hot_water": {"file": "hot_water.csv", "unit": "MW"}}
    load(study, keys)
    with pytest.raises(InputError, match=r"series\.hot_water: would count twice"):
        load(study, keys | {"series.demand.measured_at": "plant"})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("uncertainty.prices", {"spread": {"distribution": "uniform", "cv": 0.1}}),
        ("uncertainty.years.prices", {"file": "prices.csv"}),
    ],
)
def test_uncertain_market_prices_are_refused_beside_a_price_of_the_plants_own(study, key, value):
    own_price = {"fuels.electricity.price_EUR_per_MWh": 70}
    assert any("series.prices: has no effect" in text for text in load(study, own_price).warnings)
    with pytest.raises(InputError, match=f"{key}: has no effect beside the price"):
        load(study, own_price | {key: value})


def test_a_price_of_the_plants_own_needs_no_file_of_prices(study):
    without_file = study.with_name("own-price.toml")
    without_file.write_text(STUDY.replace('prices = { file = "prices.csv" }', ""))
    with pytest.raises(InputError, match=r"series\.prices: is missing"):
        load(without_file)

    _, year = first_case(without_file, {"fuels.electricity.price_EUR_per_MWh": 70})
    assert year.profiles.price_EUR_per_MWh == pytest.approx(70 + 10)


def test_a_study_that_may_build_nothing_saves_nothing(study):
    no_factors = {f"fuels.{name}.primary_energy_factor": None for name in ("gas", "electricity")}
    results = run(study, no_factors)
    assert results.plot.front().layout.xaxis.title.text.startswith("CO2")
    assert results.evaluations["saving_EUR"].abs().max() < 0.01
    assert not results.evaluations["investment_EUR"].any()
    assert "present level" in " ".join(results.manifest["notes"])


@pytest.fixture(scope="module")
def planned(study, tmp_path_factory):
    keys = MORE_PUMP | {"options.larger": LARGER_PUMP}
    return run(study, keys, tmp_path_factory.mktemp("results"))


def test_an_option_is_a_strategy_and_is_appraised(planned):
    rows = by_strategy(planned)
    option = rows.loc["larger"]
    assert option["capital_EUR"] == 3e6
    assert option["saving_EUR"] == pytest.approx(option["yearly_saving_EUR"] - 3e6 / 17.413148)
    assert option["net_present_value_EUR"] == pytest.approx(17.413148 * option["saving_EUR"])
    # Its heat pumps are cheaper than those of the extension, so it is the best.
    assert (
        rows.loc["perfect", "saving_EUR"]
        == option["saving_EUR"]
        > rows.loc["nominal", "saving_EUR"]
        > 0
    )
    assert set(planned.schedule["strategy"]) == {"larger"}
    assert "larger" in set(planned.tables["full_year"]["strategy"])
    assert "the option larger" in (planned.folder / "report.html").read_text("utf-8")


def test_an_option_is_judged_on_the_days_of_the_plant_that_stands(study):
    """A larger store would get other days by itself, whose error would pass for its saving."""
    idle = {"type": "store", "capacity_MWh": 5000, "rate_MW": 0}
    case, _ = first_case(study, {"options.idle.assets.pit": idle})
    design = np.zeros(2)
    trials = [case.under(option).trials(EXPECTED).evaluate(design) for option in ("", "idle")]
    assert trials[1].costs_EUR == pytest.approx(trials[0].costs_EUR)


def test_a_saving_that_the_days_miss_is_warned_of():
    def check(on_days_EUR, on_year_EUR):
        return YearCheck({"cost_EUR": on_days_EUR}, {"cost_EUR": on_year_EUR}, {}, {}, np.zeros(0))

    checks = {"reference": check(1e6, 1e6), "near": check(91e4, 9e5), "far": check(101e4, 98e4)}
    (warning,) = saving_warnings(checks, ["near", "far"], Currency())
    assert "`far`" in warning
    assert "20,000 EUR on the whole expected year, and -10,000 EUR on the days" in warning


def test_an_extension_has_the_best_size_and_what_stands_is_not_paid_for(study, planned):
    case, _ = first_case(study, MORE_PUMP)
    trials = case.trials(EXPECTED)
    costs_EUR = [trials.evaluate(np.array([MW, 0.0, 0])).costs_EUR[0] for MW in range(11)]
    nominal = by_strategy(planned).loc["nominal"]
    assert nominal["cost_EUR"] < 1.002 * min(costs_EUR)
    assert nominal["saving_EUR"] == pytest.approx(costs_EUR[0] - nominal["cost_EUR"])
    (added_MW,) = planned.strategies.query("strategy == 'nominal' and asset == 'pump'")["size"]
    assert nominal["capital_EUR"] == pytest.approx(900_000 * added_MW)


def test_the_exported_plant_costs_as_much_to_run_when_it_stands(study, planned):
    exported = planned.folder / "exports/55-35/plant.toml"
    assert tomllib.loads(exported.read_text())["assets"]["pump"]["capacity_MW"] == 8
    exported = exported.with_name("nodes.toml")
    assert tomllib.loads(exported.read_text())["assets"]["pump"]["node"] == "Hill"
    kept = [
        line
        for line in STUDY.split("[assets]")[0].splitlines()
        if not line.startswith(("fuels", "tariffs"))
    ]
    again = study.with_name("again.toml")
    again.write_text("\n".join([f"include = '{exported}'", *kept]))
    outcomes, _ = on_the_year(again, {})
    before = planned.tables["full_year"].set_index("strategy").loc["larger"]
    assert outcomes["cost_EUR"] == pytest.approx(before["cost_EUR"] - before["option_cost_EUR"])


def test_a_study_without_a_network_includes_the_exported_plant(study, planned):
    exported = planned.folder / "exports/55-35/plant.toml"
    series_keys = STUDY[STUDY.index("[series]") : STUDY.index("[assets]")]
    daily = study.with_name("daily.toml")
    daily.write_text(f"include = '{exported}'\nproblem = 'dispatch'\n{series_keys}")
    plant = load(daily, {"days.one": "2021-02-01"}).inputs.plants["plant"]
    assert list(plant.assets) == ["pump", "engine", "gas", "tank"]


def test_twice_all_money_gives_twice_the_saving_and_a_dominated_unit_changes_nothing(
    study, planned
):
    keys = {"assets.pump.extend": {"investment_EUR_per_kW": 1800, "max_MW": 10}}
    keys |= {"options.larger": LARGER_PUMP | {"investment_EUR": 6e6}}
    keys |= {"tariffs": {"buying_EUR_per_MWh": 20, "selling_EUR_per_MWh": 4, "co2_EUR_per_t": 100}}
    keys |= {"fuels.gas.price_EUR_per_MWh": 80, "economics.unmet_price_EUR_per_MWh": 2000}
    keys |= {"series.prices.file": "twice.csv"}
    keys |= {"assets.old": {"type": "boiler", "fuel": "gas", "capacity_MW": 5, "efficiency": 0.5}}
    (2 * series()["prices.csv"]).to_csv(study.with_name("twice.csv"))
    savings_EUR = by_strategy(run(study, keys))["saving_EUR"]
    assert savings_EUR.to_dict() == pytest.approx(
        (2 * by_strategy(planned)["saving_EUR"]).to_dict(), rel=1e-3
    )


@pytest.mark.parametrize("has_own_boiler", [True, False])
def test_what_stands_is_completed_by_a_boiler_and_the_page_says_so(study, has_own_boiler):
    keys = {"assets.gas.capacity_MW": 2, "assets.tank.capacity_MWh": 0, "assets.tank.level_MWh": 0}
    keys |= {"assets.pump.extend": {"investment_EUR_per_kW": 900}}
    if has_own_boiler:
        keys["assets.gas.extend"] = {"investment_EUR_per_kW": 80}
    results = run(study, keys)
    built = results.strategies.query("strategy == 'reference' and size > 0 and unit == 'MW'")
    peak_MW = series()["demand.csv"].sum(axis=1).resample("12h").mean().max()
    assert built["asset"].tolist() == ["gas" if has_own_boiler else "reference-gas"]
    assert built["size"].item() == pytest.approx(peak_MW - 7, rel=0.01)
    assert by_strategy(results).loc["reference", "eligible"] == has_own_boiler
    assert "no standing unit can meet, `reference` builds" in " ".join(results.manifest["notes"])


def test_what_cannot_be_honoured_is_refused_by_name(study):
    keys = {
        "assets.gas.min_MW": 1,
        "assets.pump.node": "Hil",
        "assets.tank.extend": {"investment_EUR_per_kWh": 2, "investment_EUR_per_kW": 5},
        "tariffs.yearly_peak_EUR_per_MW": 100,
        "heat_pumps.max_MW": {"Mill": 5},
        "options.front-01": {"remove": ["tank"]},
    }
    with pytest.raises(InputError) as caught:
        load(study, keys)
    for words in (
        "assets.gas.min_MW: cannot be honoured",
        'assets.pump.node: "Hil" is no node. Did you mean "Hill"?',
        "assets.tank.extend.investment_EUR_per_kW: cannot be honoured",
        "tariffs.yearly_peak_EUR_per_MW: cannot be honoured",
        "heat_pumps: describes the plant, and so does [assets]",
        "options.front-01: is named like a design of the front",
    ):
        assert words in str(caught.value)
