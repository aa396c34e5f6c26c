"""The one description of a plant in a layout study, and the files that hand a design on."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely

import robust
from robust.analysis.risk import Risk
from robust.problems.layout.problem import build
from robust.runs.loading import load
from samplers.draws.members import expected_member
from scenarios.core.errors import InputError
from tests.robust.problems.layout.maps import frame, homes, streets
from tests.robust.problems.seasonal.small import first_case

STUDY = """problem = "layout"
streets.file = "streets.gpkg"
buildings = { file = "buildings.gpkg", type = "MFH" }
sites.file = "sites.gpkg"
year.days = [2025-01-20, 2025-07-10]
numerics.gap = 0
"""
WOOD = {"type": "boiler", "fuel": "wood", "efficiency": 0.8, "capacity_MW": 0}
EXTEND = {"investment_EUR_per_kW": 400, "lifetime_years": 30}
PLANT = {
    "economics.heat_price_EUR_per_MWh": 90,
    "fuels.wood": {"price_EUR_per_MWh": 32, "co2_kg_per_MWh": 24},
    "fuels.electricity": {"price_EUR_per_MWh": 120, "co2_kg_per_MWh": 250},
    "assets.wood": WOOD | {"extend": EXTEND},
}
WASTE = {"type": "source", "capacity_MW": 0.15, "price_EUR_per_MWh": 10, "node": "Dump"}
SPREAD = {"distribution": "uniform", "cv": 0.1}
WORTH = (1 - 1.04**-30) / 0.04  # of 1 EUR a year


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assets")
    streets().to_file(folder / "streets.gpkg")
    homes(demand_MWh=[400.0, 500, 300, 600]).to_file(folder / "buildings.gpkg")
    sites = frame(shapely.points([(-30, 0), (270, -40)]), name=["Works", "Dump"])
    sites.to_file(folder / "sites.gpkg")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def best(study, keys, plant=PLANT):
    """Return the outcomes of the best design, and the size of each of its units."""
    (case,) = build(load(study, plant | keys).inputs).cases
    batch = case.batch(expected_member([]))
    (design,) = batch.optimise_each(None)
    units = case.decision_table([design]).query("part != 'pipe'").set_index("name")
    return batch.outcomes(design, 0), units["capacity_MW"].fillna(units["capacity_MWh"])


@pytest.fixture(scope="module")
def wood_alone(study):
    return best(study, {})


def test_assets_and_the_older_keys_give_the_same_design(study, wood_alone):
    unit = {"type": "boiler", "sites": ["Works"], "investment_EUR_per_kW": 400}
    unit |= {"price_EUR_per_MWh": 40, "co2_kg_per_MWh": 30}
    older, sizes = best(study, {"units.wood": unit}, {"economics.heat_price_EUR_per_MWh": 90})
    assert older.saving_EUR > 0
    assert older.columns == pytest.approx(wood_alone[0].columns)
    assert sizes.to_dict() == pytest.approx(wood_alone[1].to_dict())


def test_what_stands_is_not_paid_for_again(study, wood_alone):
    outcomes, sizes = best(study, {"assets.wood.capacity_MW": 0.2})
    assert sizes["wood"] == pytest.approx(wood_alone[1]["wood"])
    assert outcomes.saving_EUR - wood_alone[0].saving_EUR == pytest.approx(200 * 400)


def test_a_unit_is_renewed_and_kept_up_by_its_own_keys(study, wood_alone):
    extend = EXTEND | {"lifetime_years": 15, "upkeep_share": 0.02}
    outcomes, sizes = best(study, {"assets.wood.extend": extend})
    price_EUR = 400e3 * sizes["wood"]
    more_EUR = price_EUR / 1.04**15 + 0.02 * price_EUR * WORTH
    assert outcomes.saving_EUR == pytest.approx(wood_alone[0].saving_EUR - more_EUR)
    assert outcomes.appraisal.net_present_value_EUR == pytest.approx(outcomes.saving_EUR)


def test_each_type_of_unit_has_the_price_of_the_one_plant(study):
    keys = {
        "tariffs": {"buying_EUR_per_MWh": 30, "selling_EUR_per_MWh": 20, "co2_EUR_per_t": 500},
        "assets.pump": {"type": "heat-pump", "capacity_MW": 1, "cop": 3},
        "assets.rod": {"type": "electric-boiler", "capacity_MW": 1, "efficiency": 0.75},
        "assets.engine": WOOD | {"type": "chp", "efficiency": 0.5, "power_to_heat": 0.6},
    }
    (case,) = build(load(study, PLANT | keys).inputs).cases
    prices = {unit.name: unit.price_EUR_per_MWh.mean() for unit in case.town.supply.units}
    assert prices == pytest.approx({"wood": 55, "pump": 50, "rod": 200, "engine": 88 - 60})
    assert case.town.grid_EUR_per_MWh == pytest.approx(150)


def test_a_store_keeps_its_rate(study):
    tank = {"type": "store", "capacity_MWh": 5, "loss_per_h": 0, "level_MWh": 1}
    sizes_MW = [
        best(study, {"assets.tank": tank | {"rate_MW": rate_MW}})[1]["wood"]
        for rate_MW in (0, 0.01)
    ]
    assert sizes_MW[0] - sizes_MW[1] == pytest.approx(0.01)
    extend = {"investment_EUR_per_kWh": 0.01, "max_MWh": 2, "discharge_h": 100}
    _, sizes = best(study, {"assets.tank": tank | {"rate_MW": 0.01, "extend": extend}})
    assert (sizes["tank"], sizes_MW[0] - sizes["wood"]) == pytest.approx((7, 0.03))


def test_collectors_are_priced_and_limited_by_their_area(study, wood_alone):
    sun = {"type": "solar", "latitude_deg": 51, "longitude_deg": 7, "area_m2": 0}
    sun["extend"] = {"investment_EUR_per_m2": 20}
    outcomes, sizes = best(study, {"assets.sun": sun, "sites.area_m2.Works": 100})
    assert sizes["sun"] == pytest.approx(100 * 0.839e-3)
    more_EUR = 100 * 20 + 400e3 * (sizes["wood"] - wood_alone[1]["wood"])
    assert outcomes.investment_EUR - wood_alone[0].investment_EUR == pytest.approx(more_EUR)


def test_a_factor_on_a_price_acts_as_that_price_typed_in(study):
    pump = {"type": "heat-pump", "capacity_MW": 0.1, "cop": 3.5}
    keys = PLANT | {"assets.pump": pump, "tariffs": {"co2_EUR_per_t": 100}}
    uncertain = {"fuel": {"wood": SPREAD, "electricity": SPREAD}, "tariff": {"co2": SPREAD}}
    (case,) = build(load(study, keys | {"uncertainty": uncertain}).inputs).cases
    names = ["wood_fuel_factor", "electricity_fuel_factor", "co2_tariff_factor"]
    members = pd.DataFrame([[0.5, 1.5, 1], [1.25, 0.75, 3]], columns=names)
    batch = case.batch(members)
    savings_EUR = batch.evaluate(batch.optimise_each(None))["saving_EUR"]
    for (wood, electricity, co2), saving_EUR in zip(members.to_numpy(), savings_EUR, strict=True):
        typed = {
            "fuels.wood.price_EUR_per_MWh": 32 * wood,
            "fuels.electricity.price_EUR_per_MWh": 120 * electricity,
            "tariffs.co2_EUR_per_t": 100 * co2,
        }
        assert saving_EUR == pytest.approx(best(study, typed, keys)[0].saving_EUR)
    for_both = batch.optimise(Risk(), [])
    assert batch.evaluate([for_both] * 2)["saving_EUR"] == pytest.approx(savings_EUR)


def money(factor, code="EUR"):
    """Return every key that holds money, multiplied by a factor."""
    return {
        f"economics.heat_price_{code}_per_MWh": 90 * factor,
        f"pipes.investment_{code}_per_m": {"25": 360 * factor, "100": 530 * factor},
        f"substations.investment_{code}_per_building": 3000 * factor,
        f"substations.investment_{code}_per_kW": 18 * factor,
        f"fuels.wood.price_{code}_per_MWh": 32 * factor,
        f"fuels.electricity.price_{code}_per_MWh": 120 * factor,
        "assets.wood": WOOD | {"extend": {f"investment_{code}_per_kW": 400 * factor}},
    }


def test_twice_all_money_gives_twice_the_saving_and_a_currency_changes_nothing(study):
    once, _ = best(study, money(1), {})
    twice, _ = best(study, money(2), {})
    in_crowns, _ = best(study, money(7.46, "DKK"), {"currency": "DKK", "currency_per_EUR": 7.46})
    assert twice.saving_EUR == pytest.approx(2 * once.saving_EUR)
    assert 0 < in_crowns.saving_EUR == pytest.approx(once.saving_EUR)


def test_a_dominated_unit_changes_nothing(study, wood_alone):
    worse = WOOD | {"efficiency": 0.7, "extend": EXTEND | {"investment_EUR_per_kW": 410}}
    outcomes, sizes = best(study, {"assets.worse": worse})
    assert outcomes.saving_EUR == pytest.approx(wood_alone[0].saving_EUR)
    assert list(sizes.index) == ["wood"]


def test_a_looser_limit_never_costs_more(study):
    savings_EUR = []
    for max_MW in np.sort(np.random.default_rng(4).uniform(0.01, 0.3, 3)):
        extend = EXTEND | {"max_MW": max_MW}
        cheap = WASTE | {"node": "Works", "capacity_MW": 0, "extend": extend}
        savings_EUR.append(best(study, {"assets.cheap": cheap})[0].saving_EUR)
    assert (np.diff(savings_EUR) > 0).all()


@pytest.fixture(scope="module")
def with_options(study):
    keys = {
        "options.waste": {
            "investment_EUR": 50_000,
            "lifetime_years": 30,
            "assets": {"waste": WASTE},
        },
        "options.dear": {"investment_EUR": 5e6, "lifetime_years": 30, "assets": {"waste": WASTE}},
        "uncertainty.heat_price_factor": {"distribution": "uniform", "min": 0.9, "max": 1.1},
        "ensemble": {"members": 2, "test_members": 2},
        "strategies.use": ["nominal", "perfect"],
    }
    out = study.parent / "options"
    return robust.run(study, overrides=PLANT | keys, out=out, jobs=1, progress=False)


def test_an_option_is_a_strategy_that_pays_its_investment(with_options, study):
    savings = with_options.evaluations.pivot_table("saving_EUR", "member", "strategy")
    assert (savings["waste"] - savings["dear"]).to_numpy() == pytest.approx(5e6 - 50_000)
    assert (savings["reference"] == 0).all()
    assert (savings.max(axis=1) == savings["perfect"]).all()
    assert set(with_options.schedule["strategy"]) == {"waste"}

    designs = with_options.tables["designs"].set_index("strategy")
    standing, _ = best(study, {"assets.waste": WASTE})
    assert designs.loc["waste", "saving_EUR"] == pytest.approx(standing.saving_EUR - 50_000)
    assert "fuel.wood" in set(with_options.tables["price_sweep"]["price"])
    assert "Take the option waste." in (with_options.folder / "report.html").read_text("utf-8")


def test_the_export_keeps_every_site_and_the_networks_losses(with_options):
    folder = with_options.folder / "exports/base"
    units = with_options.schedule.query("part == 'plant'").set_index("name")
    assets = tomllib.loads((folder / "plant.toml").read_text("utf-8"))["assets"]
    sizes_MW = {name: asset["capacity_MW"] for name, asset in assets.items()}
    assert sizes_MW == pytest.approx(units["capacity_MW"].to_dict())
    at_nodes = tomllib.loads((folder / "network.toml").read_text("utf-8"))["assets"]
    assert at_nodes == {"wood": {"node": "Works"}, "waste": {"node": "Dump"}}
    assert {"Works", "Dump"} <= set(pd.read_csv(folder / "nodes.csv")["node"])

    design = with_options.tables["designs"].set_index("strategy").loc["waste"]
    load_MW = pd.read_csv(folder / "load.csv")["load_kW"] / 1e3
    assert load_MW.max() <= sum(sizes_MW.values())
    load_MWh = load_MW.sum()
    assert load_MWh == pytest.approx(design["sold_MWh"] + design["loss_MWh"], abs=8760e-6)
    assert design["loss_MWh"] > 0.01 * load_MWh


def test_other_studies_include_the_export(with_options, tmp_path):
    folder = (with_options.folder / "exports/base").as_posix()
    following = tmp_path / "study.toml"
    following.write_text(f'include = "{folder}/plant.toml"\ndays.cold = 2025-01-14')
    inputs = load(following, {"problem": "dispatch"}).inputs
    assert list(inputs.plants["plant"].assets) == ["wood", "waste"]

    following.write_text(f'include = "{folder}/network.toml"\ndays.cold = 2025-01-14')
    with pytest.raises(InputError, match=r'assets\.waste\.node: is "Dump", but all heat'):
        load(following)
    assert load(following, {"assets.waste.node": "Works"}).inputs.network.branches


def test_the_exported_pipes_lose_as_much_in_a_seasonal_study(with_options, tmp_path):
    folder = with_options.folder / "exports/base"
    network = tomllib.loads((folder / "network.toml").read_text("utf-8"))["network"]
    following = tmp_path / "study.toml"
    following.write_text(f'include = "{folder.as_posix()}/plant.toml"\nproblem = "seasonal"')
    keys = {
        "network.nodes": str(folder / "nodes.csv"),
        "network.pipes": str(folder / "pipes.csv"),
        "network.temperatures_degC": [network["supply_degC"], network["return_degC"]],
        "network.ground_degC": network["ground_degC"],
        "assets.waste.node": "Dump",
        "pipes.keep_existing": True,
        "year.step_h": 24,
    }
    case, _ = first_case(following, keys)
    (outcomes,) = case.trials(expected_member([])).evaluate(case.system.largest).outcomes

    design = with_options.tables["designs"].set_index("strategy").loc["waste"]
    assert outcomes["pipe_loss_MWh"] == pytest.approx(design["loss_MWh"], rel=1e-4)
    assert outcomes["demand_MWh"] == pytest.approx(design["sold_MWh"], rel=1e-3)


def test_a_factor_of_primary_energy_gets_a_note(study):
    note = "The layout problem counts no primary energy."
    assert note not in load(study, PLANT).inputs.notes
    assert note in load(study, PLANT | {"fuels.wood.primary_energy_factor": 0.2}).inputs.notes


def test_a_plant_file_with_its_series_is_accepted(study, reference_data):
    plant_file = (reference_data / "billund/plant.toml").as_posix()
    included = study.with_name("billund.toml")
    included.write_text(f'include = "{plant_file}"\n{STUDY}')
    loaded = load(included, {"economics.heat_price_DKK_per_MWh": 700, "year": {}})
    assert any("series.demand: is not read" in warning for warning in loaded.warnings)
    notes = " ".join(loaded.inputs.notes)
    assert "these stand at Works: heat-pump," in notes
    assert "present level" in notes
    assert len(build(loaded.inputs).cases[0].town.supply.units) == 7


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"assets.waste": WASTE | {"min_MW": 0.1}}, "assets.waste.min_MW: cannot be honoured"),
        ({"assets.waste": WASTE | {"must_take": True}}, "waste.must_take: cannot be honoured"),
        ({"assets.wood.extend.nodes": ["Dupm"]}, '"Dupm" is no site. Did you mean "Dump"'),
        ({"fuels.wood.max_MWh_per_year": 9}, "fuels.wood.max_MWh_per_year: cannot be honoured"),
        ({"grid.fee_EUR_per_MWh": 5}, r"grid: describes the plant, and so does \[assets\]"),
        ({"assets": {}}, "assets: is missing"),
        ({"uncertainty.capacity.wood": SPREAD}, "uncertainty.capacity: cannot be honoured"),
        ({"options.nominal.assets.waste": WASTE}, "options.nominal"),
        (
            {"assets.tank": {"type": "store", "capacity_MWh": 1, "hot_degC": 80}},
            "assets.tank.hot_degC: is below pipes.supply_degC",
        ),
        (
            {"fuels.electricity": {}, "assets.rod": {"type": "electric-boiler", "capacity_MW": 1}},
            "series.prices: is missing",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(study, keys, said):
    with pytest.raises(InputError, match=said):
        load(study, PLANT | keys)
