"""Whole studies, from their files to what they export."""

import json
import subprocess
import sys
from copy import deepcopy

import geopandas
import numpy as np
import pandas as pd
import pytest

import robust
from robust.plant.appraisal import Outlay, appraise
from robust.problems.common.exports import folder_names
from robust.problems.layout.problem import build
from robust.report.advice import advice
from robust.runs.loading import load
from scenarios import bundled
from scenarios.bundled.town import town
from tests.robust.problems.layout.checker import checked_value_EUR

FEW_DAYS = {"year": {"days": ["2025-01-20", "2025-04-10", "2025-07-10"]}}
CERTAIN = FEW_DAYS | {"uncertainty": {}, "sweeps": {}, "sensitivity": None}
AS_IN_THE_PAPER = {"substations.investment_EUR_per_street": 24_588}
WOOD = {
    "type": "boiler",
    "investment_EUR_per_kW": 400,
    "price_EUR_per_MWh": 40,
    "co2_kg_per_MWh": 30,
}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """The bundled study, on a smaller town."""
    study = bundled.write("street-layout", tmp_path_factory.mktemp("layout"))
    for name, text in town(22).items():
        (study.parent / name).write_text(text)
    return study


def run(study, overrides, **options):
    return robust.run(study, overrides=overrides, jobs=1, progress=False, **options)


@pytest.fixture(scope="module")
def uncertain(small):
    overrides = FEW_DAYS | {
        **AS_IN_THE_PAPER,
        "ensemble": {"members": 5, "test_members": 2},
        "economics.heat_price_EUR_per_MWh": 60,
        "sweeps": {"heat_price_EUR_per_MWh": [20, 60]},
        "strategies.use": ["nominal", "robust-mean", "robust-cvar", "perfect"],
        "sensitivity.samples": 16,
    }
    return run(small, overrides, out=small.parent / "uncertain")


def with_demand(study, overrides, **options):
    """The results, and what the checker needs besides."""
    results, (case, *_) = (
        run(study, overrides, **options),
        build(load(study, overrides).inputs).cases,
    )
    demand_MW = case.economics.connection_rate * case.town.demand_MW
    return results, dict(zip(case.names.streets, demand_MW, strict=True))


def value_EUR(results, demand_MW, tables=None):
    return checked_value_EUR(tables or results.tables, results.manifest["study"], "base", demand_MW)


def recommended(results, case="base"):
    name = results.summary.query("recommended and case == @case")["strategy"].iloc[0]
    return results.tables["designs"].set_index(["case", "strategy"]).loc[case, name]


@pytest.fixture(scope="module")
def two_sites(small):
    overrides = CERTAIN | {
        **AS_IN_THE_PAPER,
        "units.pellets.sites": ["Meadow"],
        "units.incinerator.capacity_MW": 0.3,
        "units.sun": {"type": "solar", "investment_EUR_per_kW": 150, "area_m2_per_MW": 3000},
        "sites.area_m2": {"Works": 200, "Meadow": 900},
        "economics": {"heat_price_EUR_per_MWh": 110, "connection_rate": 0.9},
        "streets": {
            "file": "streets.geojson",
            "mandatory": ["Street 21"],
            "forbidden": ["Street 2"],
        },
        "streets.max_dn": {"Street 1": 40},
    }
    return with_demand(small, overrides, out=small.parent / "two-sites")


def test_the_checker_confirms_a_network_with_two_sites(two_sites):
    results, _ = two_sites
    assert set(results.tables["dispatch"].query("heat_MW > 0.01")["site"]) == {"Works", "Meadow"}
    assert {"sun", "tank"} <= set(results.schedule["name"])
    assert value_EUR(*two_sites) == pytest.approx(recommended(results)["saving_EUR"], rel=1e-5)
    assert not results.evaluations.query("strategy == 'reference'")["eligible"].any()


@pytest.mark.parametrize(
    ("table", "spoil", "fault"),
    [
        ("schedule", lambda t: t.drop(t.index[t["part"] == "pipe"][0]), "not connected"),
        ("schedule", lambda t: t.assign(dn=t["dn"].clip(upper=32)), "too small"),
        ("schedule", lambda t: t.assign(capacity_MW=0.9 * t["capacity_MW"]), "overloaded"),
        ("schedule", lambda t: t.assign(capacity_MWh=0.5 * t["capacity_MWh"]), "overflows"),
        ("dispatch", lambda t: t.assign(heat_MW=0.999 * t["heat_MW"]), "out of balance"),
        ("streets", lambda t: t.assign(mandatory=True), "mandatory"),
        ("sites", lambda t: t.assign(area_m2=50), "no room"),
    ],
)
def test_the_checker_refuses_a_spoilt_design(two_sites, table, spoil, fault):
    tables = deepcopy(two_sites[0].tables)
    with pytest.raises(AssertionError, match=fault):
        value_EUR(*two_sites, tables | {table: spoil(tables[table])})


def test_no_strategy_and_no_members_outline_beats_perfect(uncertain):
    savings = uncertain.evaluations.query("case == 'base'").pivot_table(
        "saving_EUR", "member", "strategy"
    )
    assert (savings.max(axis=1) == savings["perfect"]).all()
    assert uncertain.evaluations.query("strategy != 'reference'")["gap"].le(0.02).all()
    applied = uncertain.tables["cross_application"].query("case == 'base'")
    applied = applied.pivot_table("saving_EUR", "member", "outline")
    assert applied.shape == (7, 5)
    assert np.diag(applied) == pytest.approx(savings["perfect"][:5])
    assert (applied.max(axis=1) < 1.02 * savings["perfect"]).all()
    assert uncertain.tables["cross_application"]["unmet_MWh"].max() > 0


def test_street_use_counts_the_members_own_outlines(uncertain):
    use = uncertain.tables["street_use"].query("case == 'base'").set_index("street")["built_share"]
    pipes = uncertain.tables["perfect"].query("case == 'base' and part == 'pipe'")
    assert (7 * use[use > 0]).round().to_dict() == pipes["name"].value_counts().to_dict()
    assert use["link to Works"] == 1
    assert use.between(0.1, 0.9).any()


def test_to_build_nothing_is_an_answer(uncertain):
    assert uncertain.cases == ["base", "heat-price-20"]
    assert advice(uncertain._stored, "heat-price-20").action.headline == "Build nothing"
    assert list(uncertain.schedule.query("case == 'heat-price-20'")["part"]) == ["nothing"]
    exported = uncertain.folder / "exports/heat-price-20"
    assert json.loads((exported / "network.geojson").read_text())["features"] == []
    assert not (exported / "pipes.csv").exists()


def test_payback_and_co2_follow_from_the_other_outcomes(uncertain):
    design, heat = recommended(uncertain), uncertain.tables["dispatch"].query("case == 'base'")
    repaid = design["yearly_cash_EUR"] * (1 - 1.04 ** -design["payback_years"]) / 0.04
    assert repaid == pytest.approx(design["investment_EUR"])
    kg_per_MWh = heat["unit"].map({"incinerator": 100, "pellets": 30, "gas": 220}).fillna(0)
    kg = (kg_per_MWh * heat["heat_MW"]) @ heat["hours"] + 250 * design["pumping_MWh"]
    assert design["avoided_co2_t"] == pytest.approx((220 * design["sold_MWh"] - kg) / 1e3)
    assert appraise([Outlay(100, 30)], 20, 0).payback_years == 5
    assert appraise([Outlay(100, 30)], 3, 0.04).payback_years == np.inf
    assert design["net_present_value_EUR"] == pytest.approx(design["saving_EUR"])


def test_gis_files_hold_the_design_where_the_streets_are(uncertain, small):
    folder, pipes = uncertain.folder / "exports/base", uncertain.schedule.query("part == 'pipe'")
    drawn = geopandas.read_file(small.parent / "streets.geojson").to_crs(32631).union_all()
    for found in (
        geopandas.read_file(folder / "network.geojson").query("part == 'pipe'"),
        geopandas.read_file(folder / "network.gpkg", layer="pipes"),
    ):
        assert found.crs == "EPSG:4326"
        assert (list(found["name"]), list(found["dn"])) == (list(pipes["name"]), list(pipes["dn"]))
        assert found.to_crs(32631).length.to_numpy() == pytest.approx(pipes["length_m"], abs=0.01)
        assert found[1:].to_crs(32631).within(drawn.buffer(0.1)).all()
    assert folder_names(["without-a b", "without-A?b", "without-."]) == [
        *("without-a-b", "without-A-b-1", "without-")
    ]


def test_a_flexibility_study_reads_the_tables_as_they_are(two_sites, tmp_path):
    folder, design = two_sites[0].folder / "exports/base", recommended(two_sites[0])
    (study := tmp_path / "study.toml").write_text("days.cold = 2025-01-14")
    overrides = {
        "network": {"pipes": str(folder / "pipes.csv"), "supply_degC": 90, "return_degC": 60},
        "series.demand": {"file": str(folder / "demand.csv"), "per": "network"},
        "plants.base": {"type": "base-peak", "base_ratio": 0.8},
    }
    inputs = load(study, overrides).inputs
    assert sum(pipe.length_m for pipe in inputs.network.branches) == pytest.approx(
        design["length_m"]
    )
    assert inputs.demand_W["demand"].values.sum() / 1e6 == pytest.approx(design["sold_MWh"])


def test_the_page_is_made_again_without_the_extra_or_a_solver(uncertain):
    code = (
        "import sys; sys.modules.update(geopandas=None, shapely=None, pyomo=None, highspy=None)\n"
        f"import robust; results = robust.open_results({str(uncertain.folder)!r})\n"
        "from robust.report.page import render; print(len(render(results._stored)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert int(done.stdout) > 1e6
    for name in (
        "network_map",
        "street_use",
        "outlines",
        "payback",
        "dispatch",
        "schedules",
        "sweeps",
    ):
        assert getattr(uncertain.plot, name)("base").data


def test_the_other_strategies_work_and_a_time_limit_is_told(small):
    overrides = CERTAIN | {
        "uncertainty.heat_price_factor": {"distribution": "uniform", "min": 0.4, "max": 1.2},
        "ensemble": {"members": 3, "test_members": 1},
        "strategies.use": ["percentiles", "robust-regret", "robust-chance", "perfect"],
        "numerics.time_limit_s": 1e-6,
    }
    with pytest.warns(UserWarning, match="searches ended before the gap of 2 % was proven"):
        results = run(small, overrides)
    lengths = results.tables["designs"].set_index("strategy")["length_m"]
    assert lengths["p0"] < lengths["p100"]
    chance = results.evaluations.query("strategy == 'robust-chance' and set == 'training'")
    assert chance["saving_EUR"].min() >= 0


def test_the_case_without_the_anchor_lacks_just_its_demand(small):
    base, without = build(load(small, CERTAIN | {"sweeps.without": ["Greenhouse"]}).inputs).cases
    lacking_MW = (base.town.demand_MW - without.town.demand_MW).sum(axis=0)
    assert lacking_MW == pytest.approx(1500 / 8760)


def test_a_heat_pumps_cost_follows_prices_and_weather(small, tmp_path):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC", name="time")
    prices = np.where(hours.hour < 12, 40.0, 160.0)
    pd.DataFrame({"price_EUR_per_MWh": prices}, hours).to_csv(tmp_path / "prices.csv")
    pump = {"type": "heat-pump", "investment_EUR_per_kW": 600, "sites": ["Works"]}
    overrides = CERTAIN | {"year": {}, "series.prices.file": str(tmp_path / "prices.csv")}
    overrides |= {
        "units.air": pump,
        "units.river": pump | {"source_degC": 10},
        "grid.fee_EUR_per_MWh": 10,
    }
    (case,) = build(load(small, overrides).inputs).cases
    air, river = (unit.price_EUR_per_MWh for unit in case.town.supply.units[-2:])
    assert river == pytest.approx(np.tile([50, 50, 170, 170], 36) * 80 / 363.15 / 0.5)
    assert air[0] > river[0]
    assert air[4 * 19 + 2] < river[2]


def test_the_real_district_is_laid_out(reference_data, tmp_path):
    folder = reference_data / "streets"
    (study := tmp_path / "study.toml").write_text('problem = "layout"')
    overrides = AS_IN_THE_PAPER | {
        "streets.file": str(folder / "roads.gpkg"),
        "buildings.file": str(folder / "sinks.gpkg"),
        "buildings.columns": {"peak_kW": "ts_0", "full_load_h": "flh_0"},
        "sites.file": str(folder / "source.gpkg"),
        "units.wood": WOOD,
        "economics.heat_price_EUR_per_MWh": 90,
    }
    results, demand_MW = with_demand(study, overrides)
    design, sinks = recommended(results), geopandas.read_file(folder / "sinks.gpkg")
    assert value_EUR(results, demand_MW) == pytest.approx(design["saving_EUR"], rel=1e-5)
    assert 0.5 < design["demand_share"] < 0.95
    assert design["gap"] <= 0.01
    assert sum(demand_MW.values()).max() == pytest.approx(sinks["ts_0"].sum() / 1e3)
    assert results.tables["streets"]["demand_MWh"].sum() == pytest.approx(
        sinks["ts_0"] @ sinks["flh_0"] / 1e3
    )


def test_dhnxs_introduction_is_laid_out(reference_data, tmp_path):
    (study := tmp_path / "study.toml").write_text('problem = "layout"')
    overrides = FEW_DAYS | {
        "streets.file": str(reference_data / "networks/dhnx_introduction"),
        "buildings": {"connect_all": True, "full_load_h": 2000},
        "units.wood": WOOD,
        "economics.heat_price_EUR_per_MWh": 50,
        "substations.investment_EUR_per_street": 0,
    }
    results, demand_MW = with_demand(study, overrides, out=tmp_path / "out")
    design = recommended(results)
    assert design["sold_MWh"] == pytest.approx(201 * 2)
    assert value_EUR(results, demand_MW) == pytest.approx(design["saving_EUR"], rel=1e-5)
    assert results.manifest["study"]["substations"]["investment_EUR_per_street"] == 0
    assert design["saving_EUR"] < 0
    assert len(results.manifest["inputs"]) == 4


def test_a_case_gets_a_folder_of_its_own_when_the_next_numbers_are_taken():
    cases = ["base", "without-a b", "without-a b-4", "without-a b-6", "without-a?b"]
    assert folder_names(cases)[-1] == "without-a-b-5"
