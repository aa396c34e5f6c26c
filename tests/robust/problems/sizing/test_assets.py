"""Sizing against a plant that stands: its assets, fuels, tariffs, options and extensions."""

import copy

import numpy as np
import pytest

import robust
from robust.plant.dispatch.dispatcher import dispatch
from robust.plant.store_loss import loss_per_h
from robust.problems.dispatch.problem import build as build_dispatch
from robust.problems.sizing.decision import SizingDecision
from robust.problems.sizing.model.outcomes import planned_year
from robust.runs.loading import load
from scenarios.plant.stores import Store
from tests.plant_checker import run_lengths
from tests.plants import SHORT_YEAR, case_of, run, series

pytestmark = pytest.mark.filterwarnings(SHORT_YEAR, "ignore:.*in the expected year:UserWarning")
DAYS = 3
REPEATS = 365 / DAYS
SERIES = """
[series]
demand = { file = "series.csv", column = "heat_MW" }
prices = { file = "series.csv" }
weather = { file = "series.csv" }
"""
PLANT = {
    "fuels": {
        "gas": {"price_EUR_per_MWh": 40, "co2_kg_per_MWh": 200},
        "chips": {"price_EUR_per_MWh": 22, "co2_kg_per_MWh": 0, "renewable_share": 1},
    },
    "tariffs": {"buying_EUR_per_MWh": 12, "selling_EUR_per_MWh": 1, "co2_EUR_per_t": 60},
    "assets": {
        "pump": {"type": "heat-pump", "capacity_MW": 3, "carnot_efficiency": 0.5},
        "wood": {"type": "boiler", "fuel": "chips", "capacity_MW": 3, "running_EUR_per_MWh": 4},
        "engine": {"type": "chp", "fuel": "gas", "capacity_MW": 2}
        | {"efficiency": 0.5, "power_to_heat": 0.8},
        "gas": {"type": "boiler", "fuel": "gas", "capacity_MW": 12},
        "tank": {"type": "store", "capacity_MWh": 10, "rate_MW": 4, "level_MWh": 6},
    },
}
LARGER = {"investment_EUR": 2e5, "lifetime_years": 25, "assets": {"tank": {"capacity_MWh": 40}}}
MORE_PUMP = {"investment_EUR_per_kW": 500}
WIDE = {"distribution": "lognormal", "cv": 0.2}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assets")
    series(DAYS).to_csv(folder / "series.csv")
    (folder / "study.toml").write_text(f'problem = "sizing"\nyear.step_h = 1\n{SERIES}')
    days = "days.all = { first = 2021-03-01, last = 2021-03-03 }"
    dispatch = f'problem = "dispatch"\ndispatch.store_end = "as-started"\n{days}\n{SERIES}'
    (folder / "dispatch.toml").write_text(dispatch)
    return folder / "study.toml"


def plant(**changes):
    """Return the plant's keys, in which assets are added, or some of their keys changed."""
    keys = copy.deepcopy(PLANT)
    for name, changed in changes.items():
        keys["assets"][name] = keys["assets"].get(name, {}) | changed
    return keys


def expected_member(study, keys):
    case = case_of(study, keys)
    return case.member(case.expected), case


def reference_row(study, keys):
    member, case = expected_member(study, keys)
    return member.evaluate(case.reference)


def best_row(study, keys):
    member, _ = expected_member(study, keys | {"numerics.gap": 1e-6})
    return member.evaluate(member.optimise(None))


def dispatched_EUR(study, keys):
    """Return what the dispatch problem pays for the same days."""
    case = build_dispatch(load(study.with_name("dispatch.toml"), keys).inputs).cases[0]
    operation = case.outlook.operation(case.outlook.expected)
    return dispatch(operation.terms, operation.load_MW).cost_EUR.item()


OUTAGE = [{"first": "2021-03-02T03:00:00", "last": "2021-03-02T15:00:00"}]
EVERYTHING = plant(
    pump={"outages": OUTAGE},
    wood={"capacity_MW": [2] * 12 + [3] * 12},
    waste={"type": "source", "capacity_MW": 1, "price_EUR_per_MWh": 70, "must_take": True},
    well={"type": "geothermal", "capacity_MW": 0.5},
    heater={"type": "electric-boiler", "capacity_MW": 4},
    pit={"type": "store", "capacity_MWh": 30, "charge_MW": 1, "level_MWh": 3, "loss_per_h": 0.01},
) | {"tariffs.monthly_peak_EUR_per_MW": 4000}
TOO_MUCH = plant(
    waste={"type": "source", "capacity_MW": 6, "price_EUR_per_MWh": 9, "must_take": True}
)


@pytest.mark.parametrize("keys", [PLANT, EVERYTHING, TOO_MUCH], ids=["plain", "all", "dumping"])
def test_the_plant_costs_what_the_dispatch_problem_pays(study, keys):
    row = reference_row(study, keys)
    assert row["cost_EUR"] == pytest.approx(REPEATS * dispatched_EUR(study, keys), rel=1e-6)
    assert row["investment_EUR"] == row["saving_EUR"] == 0


# Without its least times, the boiler would run for three hours in every six.
SHORT_SPELLS = {"fuels.chips.price_EUR_per_MWh": [0, 0, 0, 90, 90, 90] * 4}


def test_a_standing_unit_keeps_its_rules_and_its_outage(study):
    rules = {"min_MW": 2, "min_on_h": 4, "min_off_h": 9, "start_EUR": 20, "outages": OUTAGE}
    keys = plant(wood=rules) | SHORT_SPELLS
    member, case = expected_member(study, keys | {"numerics.gap": 1e-4})
    year, _ = member.reference_year()
    wood_MW = year.outputs_MW[1]
    is_on = wood_MW > 1e-6
    assert wood_MW[is_on].min() > 2 - 1e-6
    assert not is_on[27:39].any()
    assert len(run_lengths(is_on)) > 1
    assert min(run_lengths(is_on)) >= 4
    assert min(run_lengths(~is_on)) >= 9
    # The dispatch problem need not close the cycle and may run into an outage, so it pays less.
    least_EUR = REPEATS * dispatched_EUR(study, keys)
    assert least_EUR * (1 - 1e-4) <= member.evaluate(case.reference)["cost_EUR"] < 1.03 * least_EUR


@pytest.fixture(scope="module")
def with_options(study, tmp_path_factory):
    second = {"type": "store", "capacity_MWh": 30, "level_MWh": 0}
    keys = plant(tank={"loss_per_h": 0}) | {
        "options.larger": LARGER,
        "options.second": {"investment_EUR": 9e6, "assets": {"other": second}},
        "uncertainty": {"demand": WIDE, "investment": {"larger": WIDE}},
        "ensemble": {"members": 2, "test_members": 2},
        "strategies.use": ["nominal", "percentiles", "robust-mean", "perfect"],
    }
    return run(study, keys, out=tmp_path_factory.mktemp("results"))


def test_an_option_is_a_strategy_that_pays_its_own_investment(with_options):
    rows = with_options.evaluations.set_index(["strategy", "member"])
    larger = rows.loc["larger"]
    capital_EUR = 2e5 * with_options.members["larger_investment_factor"].to_numpy()
    saved_EUR = (rows.loc["reference", "running_EUR"] - larger["running_EUR"]).to_numpy()
    worth = sum(1.05 ** -np.arange(1.0, 26))
    assert larger["saving_EUR"].to_numpy() == pytest.approx(saved_EUR - capital_EUR / worth)
    assert larger["net_present_value_EUR"].to_numpy() == pytest.approx(
        worth * saved_EUR - capital_EUR
    )
    assert (rows.loc["second", "running_EUR"] < rows.loc["reference", "running_EUR"]).all()
    assert (rows.loc["perfect", "saving_EUR"] == larger["saving_EUR"].clip(0)).all()
    assert (rows.loc["nominal", "saving_EUR"] == 0).all()

    designs = with_options.strategies.set_index("strategy")
    assert designs.loc["second", ["tank_MWh", "other_MWh", "storage_MWh"]].tolist() == [10, 30, 40]
    assert with_options.schedule[["strategy", "option"]].to_numpy().tolist() == [["larger"] * 2]
    assert "larger" in designs.loc[["p0", "p100"], "option"].tolist()
    page = (with_options.folder / "report.html").read_text("utf-8")
    assert "Take the option larger" in page
    assert "against the plant that stands" in page


def test_the_exported_plant_costs_what_the_design_does(study, tmp_path):
    rules = {"min_load": 0.1, "investment_EUR_per_kW": 200}
    bigger = {"investment_EUR_per_m3": 100, "discharge_h": 8, "max_m3": 2000}
    keys = plant(wood={"extend": rules}, tank={"extend": bigger, "hot_degC": 90, "cold_degC": 45})
    keys |= {"fuels.chips.price_EUR_per_MWh": 12}
    results = run(study, keys, out=tmp_path)
    design = results.schedule.iloc[0]
    assert design["wood_MW"] == pytest.approx(3 + design["wood-new_MW"])
    assert design["storage_MW"] == pytest.approx(4 + (design["tank_MWh"] - 10) / 8)
    assert min(design["wood-new_MW"], design["tank_MWh"] - 10) > 1

    again = study.with_name("again.toml")
    again.write_text(f"include = '{tmp_path}/exports/grid/plant.toml'\n{study.read_text()}")
    nominal = results.evaluations.set_index("strategy").loc["nominal"]
    assert reference_row(again, {})["cost_EUR"] == pytest.approx(nominal["running_EUR"], rel=2e-3)

    curves = results.tables["size_values"]
    assert set(curves["size_name"]) == {"wood-new_MW", "tank_MWh"}
    best_EUR = curves["net_present_value_EUR"].max()
    assert best_EUR == pytest.approx(nominal["net_present_value_EUR"], rel=0.02)
    assert results.plot.value_by_size().data


def doubled(keys):
    if not isinstance(keys, dict):
        return keys
    return {key: 2 * value if "EUR" in key else doubled(value) for key, value in keys.items()}


def test_twice_all_money_saves_twice_as_much_and_a_dominated_unit_changes_nothing(study):
    power = {"fuels.electricity.price_EUR_per_MWh": 50}
    keys = plant(pump={"extend": MORE_PUMP}) | power
    saving_EUR = best_row(study, keys)["saving_EUR"]
    assert saving_EUR > 1e4
    assert best_row(study, doubled(keys))["saving_EUR"] == pytest.approx(2 * saving_EUR, rel=1e-4)
    worse = PLANT["assets"]["gas"] | {"efficiency": 0.5, "extend": MORE_PUMP}
    with_worse = plant(pump={"extend": MORE_PUMP}, worse=worse) | power
    assert best_row(study, with_worse)["saving_EUR"] == pytest.approx(saving_EUR, rel=1e-4)


def test_a_fuel_is_burnt_up_to_its_limit_and_a_looser_one_costs_less(study):
    rows = [
        reference_row(study, PLANT | {"fuels.chips.max_MWh_per_year": MWh}) for MWh in (0, 3e3, 6e3)
    ]
    assert [row["chips_used_MWh"] for row in rows] == pytest.approx([0, 3e3, 6e3], abs=0.5)
    assert rows[1]["wood_MWh"] == pytest.approx(0.9 * 3e3, abs=0.5)
    assert rows[0]["cost_EUR"] > rows[1]["cost_EUR"] > rows[2]["cost_EUR"]


def test_a_store_that_is_extended_loses_heat_by_the_size_that_it_gets(study):
    new = {"type": "store", "capacity_MWh": 0, "extend": {"investment_EUR_per_kWh": 2}}
    member, _ = expected_member(study, plant(new=new))
    decision = member.optimise(None)
    dispatch, _ = member.operate(decision)
    kept = 1 - loss_per_h(Store(type="store", capacity_MWh=decision.sizes.stores_MWh[1]))
    tank_kept = 1 - loss_per_h(Store(type="store", capacity_MWh=10))
    lost_MWh = np.array([1 - tank_kept, 1 - kept]) @ dispatch.levels_MWh.sum(axis=1)
    assert decision.sizes.stores_MWh[1] > 10
    assert -dispatch.discharge_MW.sum() == pytest.approx(lost_MWh, rel=1e-5)


def test_a_plant_that_is_too_small_is_completed_and_says_so(study):
    wood = PLANT["assets"]["wood"]
    keys = {"fuels.chips": PLANT["fuels"]["chips"], "assets": {"wood": wood}}
    results = run(study, keys)
    lacking_MW = series(DAYS)["heat_MW"].max() - 3
    assert results.schedule["reference-gas_MW"].item() == pytest.approx(lacking_MW, abs=1e-3)
    assert not results.evaluations[["saving_EUR", "unmet_MWh"]].to_numpy().any()
    assert any("What stands cannot meet the demand" in note for note in results.manifest["notes"])


def test_a_saving_that_rests_on_unmet_heat_is_warned_of(study):
    wood = PLANT["assets"]["wood"] | {"capacity_MW": 20}
    keys = {"fuels": PLANT["fuels"], "fuels.chips.max_MWh_per_year": 2e4}
    keys |= {"assets.wood": wood, "options.gas.assets.gas": PLANT["assets"]["gas"]}
    with pytest.warns(UserWarning, match="is the price of heat that `reference` leaves unmet"):
        run(study, keys)


OLD_WOOD = {"type": "biomass", "existing_MW": 5, "min_load": 0.8, "min_on_h": 0}
OLD_GAS = {"type": "gas", "existing_MW": 20, "max_MW": 20}


def test_older_keys_that_may_build_nothing_save_nothing(study):
    units = {"wood": OLD_WOOD | {"max_MW": 5}, "gas": OLD_GAS}
    row = best_row(study, {"units": units, "storage.max_MWh": 0})
    load_MW = series(DAYS)["heat_MW"]
    assert row["saving_EUR"] == 0
    assert row["wood_MWh"] == pytest.approx(8760 * (load_MW.clip(upper=5) * (load_MW >= 4)).mean())


def test_a_unit_and_its_extension_each_have_their_own_least_load(study):
    member, case = expected_member(study, {"units": {"wood": OLD_WOOD, "gas": OLD_GAS}})
    sizes = case.plant.smallest.with_units_MW([5, 2, 20])
    dispatch, _ = member.operate(SizingDecision(sizes, np.nan, ""))
    year = planned_year(member.dispatcher().member_data, dispatch)
    # As one unit of 7 MW, they could not have run below 5.6 MW.
    load_MW = series(DAYS)["heat_MW"].to_numpy()
    is_for_one = (load_MW > 4) & (load_MW < 5)
    assert is_for_one.any()
    assert year.outputs_MW[0, is_for_one] == pytest.approx(load_MW[is_for_one])
    assert case.plant.size_columns(sizes)["wood_MW"] == 7


COARSE = {"step_min": 60, "interval_min": 360, "corrections": 1, "casing_loss_share": 0}


def test_a_given_cop_holds_in_the_simulator(study):
    pump = {"type": "heat-pump", "cop": 4.5, "min_load": 0, "response_h": 0}
    keys = {"units.pump": pump, "storage.max_MWh": 0, "operation": COARSE}
    last = run(study, keys | {"grids.grid.price_EUR_per_MWh": 45}).tables["indicators"].iloc[-1]
    assert last["stage"] == "operation"
    assert last["running_EUR"] / last["pump_MWh"] == pytest.approx((45 + 45) / 4.5)


@pytest.mark.filterwarnings("ignore:.*is switched on and off:UserWarning")
def test_assets_are_simulated_with_their_rules_and_their_fuel(study):
    rules = {"min_MW": 2, "min_on_h": 3, "min_off_h": 8, "outages": OUTAGE}
    keys = plant(wood=rules, pump={"extend": MORE_PUMP | {"max_MW": 1}}) | {"operation": COARSE}
    results = run(study, keys | {"fuels.chips.max_MWh_per_year": 9e3})
    planned, simulated = results.tables["indicators"].tail(2).to_dict("records")
    assert simulated["running_EUR"] == pytest.approx(planned["running_EUR"], rel=0.05)
    assert simulated["holds"]
    assert 5e3 < simulated["chips_used_MWh"] <= 9e3 + 1e-6
    is_on = results.tables["dispatch"].query("stage == 'operation'")["wood_on"].to_numpy() > 0
    assert not is_on[27:39].any()
    rests = np.diff(np.flatnonzero(is_on)) - 1
    assert rests[rests > 0].min() >= 8


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        (PLANT | {"storage.max_MWh": 9}, "storage: describes the plant, and so does"),
        (plant(wood={"ramp_MW_per_h": 1}), "assets.wood.ramp_MW_per_h: cannot be honoured"),
        (plant(wood={"response_h": 1}), "assets.wood.response_h: cannot be honoured"),
        (plant(sun={"type": "pv", "peak_MW": 1}), "assets.sun.type: cannot be honoured"),
        (plant(tank={"hot_degC": 70}), "assets.tank.hot_degC: is below the 80 °C of sizing.supply"),
        (plant(heat=PLANT["assets"]["gas"]), "assets.heat: names a column"),
        (
            plant()
            | {
                "fuels.electricity.price_EUR_per_MWh": 70,
                "uncertainty.years.prices.file": "series.csv",
            },
            "uncertainty.years.prices: has no effect",
        ),
        (PLANT | {"limits.biomass_MWh": 9}, 'without a fuel named "biomass"'),
        (
            EVERYTHING | {"operation": {}},
            "(?s)monthly_peak_EUR_per_MW: cannot be.*pit.type: cannot",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(study, keys, told):
    with pytest.raises(robust.InputError, match=told):
        load(study, keys)


@pytest.mark.filterwarnings("ignore:weather.csv:UserWarning")
def test_billunds_second_tank_saves_what_a_separate_program_finds(reference_data):
    keys = {"year.first_day": "2025-07-01"}
    member, case = expected_member(reference_data / "billund/second-tank.toml", keys)
    rows = [member.evaluate(SizingDecision.as_given(plant)) for plant in case.plants.values()]
    one_DKK, two_DKK = (7.46 * row["running_EUR"] * 184 / 365 for row in rows)
    assert one_DKK == pytest.approx(12_423_772, rel=3e-3)
    assert one_DKK - two_DKK == pytest.approx(12_423_772 - 12_224_454, rel=0.02)


def test_the_plant_of_older_keys_is_exported_for_any_study(study):
    case = case_of(study, {"units": {"wood": OLD_WOOD, "gas": OLD_GAS}})
    built = case.plant.built(case.plant.smallest.with_units_MW([5, 2, 20]))
    assert {name: unit.min_MW for name, unit in built.units.items()} == {
        "wood": 4,
        "wood-new": 1.6,
        "gas": 0,
    }
    assert not any(unit.response_h for unit in built.units.values())


def test_a_plant_that_may_build_nothing_pays_for_the_limit_that_it_misses(study):
    member, case = expected_member(study, PLANT | {"limits.renewable_ratio": 0.95})
    assert not member.evaluate(case.reference)["eligible"]
    row = member.evaluate(member.optimise(None))
    assert row["eligible"]
    assert row["saving_EUR"] < -row["penalty_EUR"] < 0
