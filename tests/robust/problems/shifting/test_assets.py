"""Shifting studies with `[assets]`, against closed forms and against the paper's keys."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robust
from robust.analysis.risk import Risk
from robust.plant.in_steps import PlantInSteps
from robust.problems.shifting.model.dispatch import Dispatch
from robust.problems.shifting.model.evaluator import PlanEvaluator
from robust.problems.shifting.problem import build
from robust.problems.shifting.search.response_search import adapt_plans
from robust.runs.loading import load
from scenarios.core.errors import InputError
from tests.robust.problems.shifting.districts import district_of, write_district

PAPER_KEYS = [
    "storage",
    "grid",
    "[plant]",
    "gas_price",
    "chp",
    "boiler",
    "heat_pump",
    "chiller",
    "pv",
]
HEAT_ALONE = [*PAPER_KEYS, "cooling", "electricity"]
BOILER = {"type": "boiler", "fuel": "gas", "capacity_MW": 2, "efficiency": 1}
PUMP = {"type": "heat-pump", "capacity_MW": 0.3, "cop": 3}
TANK = {"type": "store", "capacity_MWh": 0, "loss_per_h": 0}
MARKETS = {
    "fuels": {"gas": {"price_EUR_per_MWh": 60}, "electricity": {"price_EUR_per_MWh": 30}},
    "economics.discount_rate": 0,
}
# On the cold day, which stands for 180, the load is 0.7 MW for an hour and 0.1 MW otherwise.
LOAD_MW = np.array([[0.7] * 4 + [0.1] * 92, [0] * 96])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_district(tmp_path_factory.mktemp("assets"), without=HEAT_ALONE)


def best(study, assets, keys=None):
    """Return the least yearly cost of `LOAD_MW`, and what is added for it."""
    district, expected = district_of(study, MARKETS | {"assets": assets} | (keys or {}))
    dispatch = Dispatch.of(district)
    (member,) = district.members(expected)
    solution = dispatch.run(member, LOAD_MW, dispatch.site.most_added, or_less=True)
    return solution.objective, solution[dispatch.model.added].tolist()


def extended(asset, **extend):
    return asset | {"extend": extend}


# The heat pump's heat costs 10 EUR/MWh and the boiler's 60. Alone, the two cost 180 * 50 EUR.
@pytest.mark.parametrize(
    ("assets", "day_EUR", "annuity_EUR", "added"),
    [
        ({"dear": BOILER | {"efficiency": 0.5}}, 26 + 24, 0, []),
        ({"pump": extended(PUMP, investment_EUR_per_kW=100)}, 30, 2000, [0.4]),
        ({"pump": extended(PUMP, investment_EUR_per_kW=100, max_MW=0.1)}, 45, 500, [0.1]),
        ({"pump": extended(PUMP, investment_EUR_per_kW=100, upkeep_share=0.05)}, 50, 0, [0]),
        ({"pump": PUMP | {"cop": {"supply_degC": [65, 85], "values": [3, 1]}}}, 39 + 24, 0, []),
        ({"tank": TANK | {"capacity_MWh": 1, "rate_MW": 0.3, "level_MWh": 1}}, 35, 0, []),
        ({"tank": TANK | {"capacity_MWh": 1, "hot_degC": 70}}, 50, 0, []),
        (
            {"tank": extended(TANK | {"capacity_MWh": 0.1}, investment_EUR_per_kWh=40)},
            30,
            600,
            [0.3],
        ),
        (
            {"tank": extended(TANK, investment_EUR_per_kWh=40, investment_EUR_per_kW=20)},
            30,
            1200,
            [0.4, 0.4],
        ),
        (
            {
                "waste": {
                    "type": "source",
                    "capacity_MW": 0.2,
                    "price_EUR_per_MWh": 5,
                    "must_take": True,
                }
            },
            24 * 365 / 180 + 3 + 12,
            0,
            [],
        ),
    ],
)
def test_a_plant_costs_what_a_hand_calculation_gives(study, assets, day_EUR, annuity_EUR, added):
    cost_EUR, found = best(study, {"gas": BOILER, "pump": PUMP} | assets)
    assert cost_EUR == pytest.approx(180 * day_EUR + annuity_EUR)
    assert found == pytest.approx(added, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_dominated_unit_changes_nothing_and_a_looser_limit_never_costs_more(study, seed):
    rng = np.random.default_rng(seed)
    prices = {"fuels.electricity.price_EUR_per_MWh": rng.uniform(0, 150, 24).tolist()}
    pump = PUMP | {"capacity_MW": rng.uniform(0, 0.1)}
    tank = TANK | {"capacity_MWh": rng.uniform(0, 0.1)}

    def cost_EUR(most_added_MW, **more_assets):
        extensible = extended(pump, investment_EUR_per_kW=20, max_MW=most_added_MW)
        return best(study, {"gas": BOILER, "pump": extensible, "tank": tank} | more_assets, prices)[
            0
        ]

    tight_EUR, loose_EUR, free_EUR = map(cost_EUR, (0.02, 0.1, 5))
    assert tight_EUR > loose_EUR >= free_EUR
    dominated = BOILER | {"efficiency": rng.uniform(0.5, 0.95)}
    assert cost_EUR(0.1, worse=dominated) == pytest.approx(loose_EUR)


def test_a_solar_field_and_a_well_give_what_the_plants_own_dispatch_allows(study):
    field = {"type": "solar", "area_m2": 50, "latitude_deg": 0, "longitude_deg": 0}
    assets = {"gas": BOILER, "sun": field, "well": {"type": "geothermal", "capacity_MW": 0.05}}
    district, expected = district_of(study, MARKETS | {"assets": assets})
    (member,) = district.members(expected)
    dispatch = Dispatch.of(district)
    flows_MW = dispatch.flows_MW(dispatch.run(member, 1 + LOAD_MW, np.zeros(0)))
    plant = PlantInSteps.build(dispatch.site.plant, member.surroundings[0], unmet_EUR_per_MWh=1e3)
    _, sun_MW, well_MW = plant.terms(75.0).max_MW[..., 0]
    assert sun_MW.max() > 0.01
    assert flows_MW["sun"][0] == pytest.approx(sun_MW)
    assert flows_MW["well"][0] == pytest.approx(well_MW)
    assert (flows_MW["bought"] > 0).all()


def test_a_chp_throws_heat_away_only_if_it_may(study):
    engine = BOILER | {"type": "chp", "capacity_MW": 1, "efficiency": 0.5, "power_to_heat": 1}
    keys = {"fuels.gas.price_EUR_per_MWh": 5, "tariffs.selling_EUR_per_MWh": 2}  # it earns 18
    assert best(study, {"engine": engine}, keys)[0] == pytest.approx(-18 * 3 * 180)
    keys["shifting.dumps_heat"] = True
    assert best(study, {"engine": engine}, keys)[0] == pytest.approx(-18 * 8760)


def test_assets_cost_what_the_same_plant_does_by_the_papers_keys(tmp_path):
    cooling = {"capacity_MW": 0.07, "cop": 3.5}
    engine = {"type": "chp", "capacity_MW": 0.141, "efficiency": 0.47, "power_to_heat": 36 / 47}
    keys = {
        "fuels.gas.price_EUR_per_MWh": 45,
        "tariffs.buying_EUR_per_MWh": 40,
        "grid.efficiency": 0.97,
        "shifting.dumps_heat": True,
        "assets": {
            "roof": {"type": "pv", "peak_MW": 0.1},
            "tank": extended(
                TANK | {"loss_per_h": 1 - 0.95 ** (1 / 24)}, investment_EUR_per_kWh=90
            ),
            "cooler": {"type": "chiller", "capacity_MW": 0.07, "cop": 0.7},
            "gas": BOILER | {"capacity_MW": 0.72, "efficiency": 0.6},
            "pump": PUMP | {"capacity_MW": 0.18, "cooling": cooling},
            "engine": BOILER | engine,
        },
    }
    costs_EUR = []
    for name, without, overrides in (("old", [], None), ("new", PAPER_KEYS, keys)):
        district, expected = district_of(
            write_district(tmp_path / name, without=without), overrides
        )
        evaluator = PlanEvaluator(district, district.members(expected), Risk())
        costs_EUR.append([*evaluator.reference_EUR, evaluator.best_start([]).valuation.value_EUR])
    assert costs_EUR[1] == pytest.approx(costs_EUR[0])
    assert costs_EUR[0][1] > 100


def test_an_ensemble_shares_several_sizes_that_no_nearby_ones_beat(study):
    assets = {
        "gas": BOILER,
        "pump": extended(PUMP | {"capacity_MW": 0.1}, investment_EUR_per_kW=900),
        "tank": extended(TANK, investment_EUR_per_kWh=30),
    }
    keys = MARKETS | {"assets": assets, "shifting.max_min": 0, "numerics.gap": 0}
    district, _ = district_of(study, keys)
    table = pd.DataFrame({"demand_factor": [0.7, 1, 1.4], "tank_investment_factor": [2, 1, 0.5]})
    evaluator = PlanEvaluator(district, district.members(table), Risk("cvar", tail=0.5))
    plan, value_EUR = adapt_plans(evaluator, [])
    assert (plan.added > 0.01).all()
    (load_MW,) = evaluator.loads_MW([plan.shifts])
    for factors in np.random.default_rng(0).uniform(0.9, 1.1, (8, 2)):
        assert evaluator.evaluate(load_MW, factors * plan.added).value_EUR < value_EUR + 0.01


def plant_keys(scale=1):
    """Return a plant with an extension and two options, in which all money is times `scale`."""
    tank = TANK | {"capacity_MWh": 0.05, "level_MWh": 0.02}
    return {
        "fuels.electricity.price_EUR_per_MWh": [scale * (30 + 3.0 * hour) for hour in range(24)],
        "economics.unmet_price_EUR_per_MWh": scale * 1000,
        "fuels.gas.price_EUR_per_MWh": scale * 60,
        "tariffs.buying_EUR_per_MWh": scale * 10,
        "assets": {
            "gas": BOILER,
            "air": {"type": "heat-pump", "capacity_MW": 0.1, "carnot_efficiency": 0.5},
            "tank": extended(tank, investment_EUR_per_kWh=scale * 30),
        },
        "options": {
            "large": {"investment_EUR": scale * 5e4, "assets": {"air": {"capacity_MW": 0.25}}},
            "tiny": {"investment_EUR": scale * 1e4, "assets": {"gas": {"efficiency": 1.001}}},
        },
    }


def test_twice_all_money_saves_twice_as_much(study):
    savings_EUR = []
    for scale in (1, 2):
        (case,) = build(load(study, plant_keys(scale)).inputs).cases
        plan = replace(case.district.plain_plan("large"), added=np.array([0.2]))
        plan = replace(plan, shifts=case.district.max_shifts)
        savings_EUR += [*case.batch(case.district.expected).evaluate([plan])["saving_EUR"]]
    assert savings_EUR[1] == pytest.approx(2 * savings_EUR[0])
    assert savings_EUR[0] > 100


@pytest.fixture(scope="module")
def results(study):
    keys = plant_keys() | {
        "fuels.electricity": {},
        "currency": "DKK",
        "currency_per_EUR": 7.5,
        "shifting.max_min": 15,
        "uncertainty.fuel.gas": {"distribution": "uniform", "cv": 0.1},
        "uncertainty.investment.large": {"distribution": "uniform", "cv": 0.1},
        "ensemble": {"members": 2, "test_members": 1},
        "strategies.use": ["nominal", "robust-mean", "perfect"],
    }
    return robust.run(study, out=study.parent / "results", jobs=1, overrides=keys, progress=False)


def test_options_are_strategies_that_the_search_builds_on(results):
    savings = results.evaluations.pivot_table("saving_DKK", "member", "strategy")
    assert (savings["reference"] == 0).all()
    assert (savings["tiny"] < 0).all()
    assert (savings["storage-only"] < savings["large"]).all()
    assert (savings["large"] < savings["nominal"]).all()
    assert (savings.max(axis=1) <= savings["perfect"] + 1e-6).all()
    page = " ".join((results.folder / "report.html").read_text("utf-8").split())
    assert "Take the option" in page
    assert "MWh to tank" in page
    assert any("`level_MWh`" in note for note in results.manifest["notes"])


def test_the_appraisal_agrees_with_the_saving_and_the_prices(results):
    rows = results.evaluations
    net_DKK = rows["yearly_saving_DKK"] - rows["capital_annuity_DKK"]
    assert net_DKK.to_numpy() == pytest.approx(rows["saving_DKK"].to_numpy(), abs=1e-3)
    rows = rows[rows["strategy"] == "nominal"]
    option_EUR = 5e4 * results.members["large_investment_factor"].to_numpy()
    wanted_DKK = 7.5 * (option_EUR + 30e3 * rows["store_MWh"].to_numpy())
    assert rows["capital_DKK"].to_numpy() == pytest.approx(wanted_DKK)


def test_the_exported_plant_stands_in_another_study_that_then_has_nothing_to_build(study, results):
    path = results.folder / "exports/year/plant.toml"
    assets = tomllib.loads(path.read_text("utf-8"))["assets"]
    assert assets["air"]["capacity_MW"] == 0.25
    added_MWh = results.schedule["added_tank_MWh"].iloc[0]
    assert assets["tank"]["capacity_MWh"] == pytest.approx(0.05 + added_MWh)

    again = study.with_name("again.toml")
    again.write_text(f'include = "results/exports/year/plant.toml"\n{study.read_text()}')
    keys = {"shifting.max_min": 0}
    results = robust.run(again, out=study.parent / "again", jobs=1, overrides=keys, progress=False)
    assert (results.evaluations["saving_DKK"] == 0).all()


def test_a_load_that_was_measured_at_the_plant_is_what_the_plant_gives(tmp_path):
    study = write_district(tmp_path, without=[*HEAT_ALONE, "hot_water", "demand"])
    demand = {"file": "other.csv", "column": "electricity_kW", "per": "network"}
    keys = MARKETS | {"assets.gas": BOILER, "series.demand": demand | {"measured_at": "plant"}}
    district, expected = district_of(study, keys)
    (load_MW,) = district.simulate_day(
        0, [(district.members(expected)[0], 0 * district.max_shifts[0])]
    )
    measured_kW = pd.read_csv(study.parent / "other.csv")["electricity_kW"][:288].mean()
    assert 1000 * load_MW[0].mean() == pytest.approx(measured_kW, rel=0.02)


def test_all_that_cannot_be_honoured_is_refused_by_name(study):
    outage = {"first": "2021-01-01", "last": "2021-01-01"}
    keys = {
        "fuels.gas": {"price_EUR_per_MWh": 60, "max_MWh_per_year": 9},
        "tariffs.yearly_peak_EUR_per_MW": 9,
        "assets.gas": BOILER | {"min_MW": 0.1, "outages": [outage], "node": "j"},
        "assets.unmet_heat": BOILER,
        "assets.tank": extended(TANK, investment_EUR_per_kWh=[30, 20], up_to_MWh=[1]),
        "options.nominal.remove": ["tank"],
        "storage.investment_EUR_per_kWh": 30,
    }
    with pytest.raises(InputError) as raised:
        load(study, keys)
    assert {mistake.split(", ")[1].split(":")[0] for mistake in raised.value.mistakes} == {
        "fuels.gas.max_MWh_per_year",
        "tariffs.yearly_peak_EUR_per_MW",
        "assets.gas.min_MW",
        "assets.gas.outages",
        "assets.gas.node",
        "assets.unmet_heat",
        "assets.tank.extend.up_to_MWh",
        "options.nominal",
        "storage",
    }
    with pytest.raises(InputError, match="assets: is missing"):
        load(study)


def test_a_factor_of_primary_energy_gets_a_note(study):
    keys = MARKETS | {"assets": {"gas": BOILER}, "fuels.gas.primary_energy_factor": 1.1}
    assert "The shifting problem counts no primary energy." in load(study, keys).inputs.notes


def test_a_plant_that_is_too_small_is_completed_and_a_store_spares_some_of_that(tmp_path):
    study = write_district(tmp_path, without=[*HEAT_ALONE, "weather"])
    keys = {
        "plant.heat_pump.heating_electric_MW": 0.1,
        "storage.investment_EUR_per_kWh": 5,
        "shifting.max_min": 0,
    }
    with pytest.warns(UserWarning, match="cannot meet the demand.*assumed to cost"):
        results = robust.run(study, out=tmp_path / "out", jobs=1, overrides=keys, progress=False)
    reference, nominal = (
        results.evaluations.set_index("strategy").loc[["reference", "nominal"]].itertuples()
    )
    boilers_MW = results.strategies.groupby("strategy")["added_reference-gas_MW"].first()
    assert reference.unmet_MWh == 0
    assert boilers_MW["reference"] == pytest.approx(reference.peak_MW - 0.3, abs=1e-3)
    spared_MW = boilers_MW["reference"] - boilers_MW["nominal"]
    assert spared_MW > 0.1
    assert nominal.capital_EUR == pytest.approx(5e3 * nominal.store_MWh - 1e5 * spared_MW)
    assert 0 < reference.boiler_MWh < 100  # Its heat has a price, so it serves only the peak.
