"""From GIS files to a graph with demand, and what is said of mistakes."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from demandlib import bdew

from robust.periods.monthly_days import monthly_days
from robust.problems.layout.schema import LayoutStudy
from robust.runs.loading import load
from scenarios.core.errors import InputError
from tests.robust.problems.layout.maps import HOMES, STREETS, STUDY, homes, streets


def lengths(loaded):
    table = loaded.inputs.shared.street_map.streets
    return sorted(zip(table["name"], table["length_m"].round(), strict=True))


EXPECTED = [
    *(("", 30), ("Cross", 100), ("Cross", 100), ("High", 30), ("High", 50), ("High", 120)),
    *(("Ring", 80), ("Ring", 80), ("Short", 80)),
]


def test_streets_are_cut_at_crossings_and_gaps_are_closed(read):
    loaded = read()
    street_map = loaded.inputs.shared.street_map
    assert (lengths(loaded), loaded.warnings) == (EXPECTED, [])
    assert list(street_map.streets["name"][street_map.buildings["street"]]) == [
        "High",
        "Cross",
        "Short",
        "Ring",
    ]
    assert lengths(read({"streets.longest_m": 30})).count(("Cross", 25)) == 4


@pytest.mark.parametrize(
    ("name", "crs"), [("streets_geojson", 4326), ("streets_gpkg", 3857), ("streets_shp", 31467)]
)
def test_any_format_and_coordinate_system_gives_the_same_map(read, name, crs):
    loaded = read(**{name: streets(STREETS[::-1]).to_crs(crs)}, buildings_gpkg=homes().to_crs(2154))
    assert lengths(loaded) == EXPECTED
    assert ({"streets.dbf", "streets.prj", "streets.shx"} <= loaded.hashes.keys()) == (
        "shp" in name
    )


def without_crs(layer):
    return layer.set_crs(None, allow_override=True)


@pytest.mark.parametrize("name", ["streets_shp", "streets_gpkg", "streets_geojson"])
def test_a_file_without_a_coordinate_system_needs_the_setting(read, name):
    with pytest.raises(InputError, match=r"names no coordinate system. Set streets\.crs"):
        read(**{name: without_crs(streets())})
    assert (
        lengths(read({"streets.crs": "EPSG:25832"}, **{name: without_crs(streets())})) == EXPECTED
    )


def test_islands_and_far_buildings_are_reported(read):
    far, island = read(
        streets_gpkg=streets([*STREETS, ("Island", [(50, 107), (50, 200)])]),
        buildings_gpkg=homes([*HOMES, (60, 180), (600, 0)]),
    ).warnings
    assert (
        "up to 360 m from a street: 1 buildings with 100 MWh a year (buildings.gpkg, row 6)" in far
    )
    assert (
        "1, with Island #1, and 1 buildings with 100 MWh a year. The narrowest gap is 7.0 m"
        in island
    )


def test_demand_is_demandlibs_by_type_and_keeps_its_sum_and_peak_on_the_steps(read):
    nan = np.nan
    buildings = homes(
        type=["efh", "shop", "EFH", "EFH"],
        demand_kWh=["20000,5", "", "", "10000"],
        floor_m2=[nan, 500, nan, nan],
        peak_kW=[nan, nan, 12, 2],
        full_load_h=[nan, nan, 1800, nan],
    )
    types = {"shop": {"profile": "GHA", "demand_kWh_per_m2": 90}}
    shared = read({"building_types": types}, buildings_shp=buildings).inputs.shared
    hourly_MW = shared.demand.profiles @ shared.demand.mean_MW.T
    assert hourly_MW.sum(axis=0) == pytest.approx([20.0005, 45, 21.6, 10])
    assert hourly_MW.max(axis=0)[2:] == pytest.approx([0.012, 0.002])
    hours = shared.hourly
    shop = bdew.HeatBuilding(
        hours.clock,
        temperature=pd.Series(hours.outdoor_degC),
        shlp_type="GHA",
        wind_class=0,
        annual_heat_demand=45,
    )
    assert hourly_MW[:, 1] == pytest.approx(shop.get_bdew_profile(), rel=0.01)
    steps, stepwise_MW = shared.periods.steps, shared.periods.with_yearly_sum(hourly_MW.sum(axis=1))
    assert (len(steps), steps.hours.sum()) == (144, pytest.approx(8760))
    assert stepwise_MW @ steps.hours == pytest.approx(hourly_MW.sum())
    assert stepwise_MW.max() == pytest.approx(hourly_MW.sum(axis=1).max())


def test_each_month_has_its_peak_day_and_its_own_medoids():
    months, daily = np.repeat([1, 2], 7), np.array([1, 2, 3, 10, 11, 12, 50, 7, 5, 5, 6, 1, 5, 5.0])
    days = monthly_days(daily[:, None], months, 2, per_day=1, peak_of=daily)
    assert list(daily[days.chosen]) == [2, 11, 50, 7, 5, 1]
    assert list(np.bincount(days.stand_ins)) == [3, 3, 1, 1, 5, 1]


def geojson(*geometries):
    features = [{"type": "Feature", "geometry": one} for one in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


@pytest.mark.parametrize(
    ("overrides", "files", "said"),
    [
        (
            {"streets.forbidden": ["Hihg"]},
            {},
            'streets.forbidden: "Hihg" is no street. Did you mean "High"',
        ),
        ({"streets.forbidden": ["High"]}, {}, "none that may be built leads from a plant"),
        (
            {"streets.mandatory": ["Ring"], "streets.forbidden": ["High #3"]},
            {},
            "Ring #2 is mandatory, but no pipe",
        ),
        ({"streets.crs": "EPSG:31467"}, {}, "is in ETRS89 / UTM zone 32N, not DHDN"),
        (
            {"streets.layer": "roads"},
            {},
            'has no layer "roads". Set streets.layer. Choose from: streets',
        ),
        (
            {"buildings.columns.peak_kW": "load"},
            {},
            'has no column "load", which buildings.columns',
        ),
        ({"units.works.sites": ["Work"]}, {}, '"Work" is no site. Did you mean "Works"'),
        ({"units.works.max_MW": 3}, {}, "capacity_MW is for a unit that exists"),
        ({"sites.area_m2.Works": 5}, {}, "sites.area_m2: has no effect"),
        ({"sweeps.without": ["Baths"]}, {}, '"Baths" is no building'),
        ({"economics.heat_price_EUR_per_MWh": 0.07}, {}, "must be greater than or equal to 1"),
        ({"pipes.investment_EUR_per_m": {"55": 400}}, {}, '"55" is no DN'),
        ({"year.days": ["2025-01-01", "2027-01-01"]}, {}, "2027-01-01 is not between"),
        (
            {"uncertainty.heat_price_factor": {"distribution": "uniform", "min": 60, "max": 90}},
            {},
            "is a factor",
        ),
        ({"strategies.use": ["mpc"]}, {}, "the layout problem has no `mpc`"),
        ({}, {"buildings_gpkg": homes(heat=[1] * 4)}, "has no demand_MWh.* It has: heat"),
        ({}, {"buildings_gpkg": homes(demand_MWh=[1, -2, 3, 4])}, "row 2: demand_MWh is -2"),
        ({}, {"buildings_gpkg": homes(floor_m2=[90] * 4)}, "demand_kWh_per_m2: is needed"),
        (
            {},
            {"buildings_gpkg": homes(peak_kW=[9] * 4, type=["barn"] * 4)},
            '"barn" is no building type',
        ),
        (
            {},
            {"buildings_gpkg": homes().set_crs(25833, allow_override=True)},
            "Check the coordinate systems",
        ),
        ({}, {"streets_gpkg": homes()}, "row 1: is a Point, but streets are lines"),
        ({}, {"streets_gpkg": streets(forbidden=["maybe"] * 6)}, "which is neither yes nor no"),
        ({}, {"streets_gpkg": b"name,x,y"}, "is not what its ending says"),
        ({}, {"streets_geojson": b'{"features": [\n{'}, "line 2: is not valid JSON"),
        (
            {},
            {"streets_geojson": geojson({"type": "LineString"})},
            "is not GeoJSON|has no features",
        ),
        ({}, {"sites_geojson": geojson(None)}, "has no features with a shape"),
    ],
)
def test_a_mistake_is_told_with_its_place(read, overrides, files, said):
    with pytest.raises(InputError, match=said):
        read(overrides, **files)


def test_the_manuals_study_has_valid_keys():
    manual = (Path(__file__).parents[4] / "docs/layout.md").read_text(encoding="utf-8")
    study = LayoutStudy.model_validate(tomllib.loads(manual.split("```toml")[1].split("```")[0]))
    assert study.case_names == ["base", "heat-price-60", "heat-price-75", "without-Greenhouse"]


def test_mistakes_are_told_all_at_once(read):
    with pytest.raises(InputError) as told:
        read(
            {
                "streets.layer": "a",
                "sites.file": "b.gpkg",
                "economics.rate": 1,
                "series.weather.file": "c",
            }
        )
    assert len(told.value.mistakes) == 4


def test_a_dhnx_consumer_may_lie_between_pipes_and_degrees_are_known_by_the_lengths(tmp_path):
    (folder := tmp_path / "dhnx").mkdir()
    (folder / "producers.csv").write_text("id,lat,lon\n0,50,9\n")
    (folder / "consumers.csv").write_text("id,lat,lon,P_heat_max\n0,50.001,9,30\n1,50.002,9,20\n")
    pipes = "0,producers-0,consumers-0,111\n1,consumers-0,consumers-1,115\n"
    (folder / "pipes.csv").write_text("id,from_node,to_node,length\n" + pipes)
    (tmp_path / "study.toml").write_text(STUDY)
    keys = {"streets.file": "dhnx", "buildings": {"type": "flat"}, "sites": {}}
    street_map = load(tmp_path, keys).inputs.shared.street_map
    assert list(street_map.streets["street"][street_map.buildings["street"]]) == [
        "spur to consumers-0",
        "pipe 1",
    ]
    assert (street_map.crs, street_map.source_crs) == ("EPSG:32632", "EPSG:4326")
    with pytest.raises(InputError, match=r"streets\.gap_m: has no effect with a DHNx folder"):
        load(tmp_path, keys | {"streets.gap_m": 5})
