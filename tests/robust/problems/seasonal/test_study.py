import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import robust
from robust.problems.seasonal.model.accounts import OBJECTIVES
from robust.runs.loading import load
from scenarios.core.errors import InputError
from tests.interruptions import assert_same_tables, fill_disk
from tests.robust.problems.seasonal.small import UNCERTAIN

KEYS = UNCERTAIN | {"strategies.use": ["nominal", "robust-mean", "robust-cvar", "perfect"]}
KEYS |= {
    "year.step_h": 12,
    "numerics.days": 20,
    "excess_heat.price_EUR_per_MWh": [3],
    "numerics.gap": 0.01,
}
BARE = dict.fromkeys(("geothermal", "solar", "pits", "tanks", "excess_heat")) | {"year.step_h": 12}
BARE |= {"economics.unmet_price_EUR_per_MWh": 1e4}


def run(study, keys, out=None):
    return robust.run(study, out=out, jobs=1, overrides=keys, progress=False)


@pytest.fixture(scope="module")
def found(small_study, tmp_path_factory):
    return run(small_study, KEYS, tmp_path_factory.mktemp("results"))


def test_the_fronts_designs_meet_all_members_and_none_beats_perfect(found):
    savings = found.evaluations.pivot(index="member", columns="strategy", values="saving_EUR")
    assert {"front-01", "front-03", "nominal", "robust-mean", "robust-cvar"} < set(savings)
    assert (found.evaluations["status"] == "ok").all()
    assert (savings["reference"] == 0).all()
    assert (savings.max(axis=1) == savings["perfect"]).all()
    means = savings[:3].drop(columns="perfect").mean()
    assert means["robust-mean"] == means.max() > 0
    usual = found.strategies.query("strategy == 'reference' and size > 0")
    assert set(usual["technology"]) == {"heat_pumps", "pipes"}
    assert usual["place"].tolist() == ["Mill", "Mill - Hill"]


def test_the_front_is_every_design_that_meets_the_demand_and_is_not_dominated(found):
    designs = found._stored.tables["designs"]
    assert set(designs["generation"]) == {1, 2}
    values = designs.loc[designs["meets_demand"], list(OBJECTIVES)]
    beaten = [
        ((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values.values
    ]
    assert list(designs.index[designs["on_front"]]) == list(values.index[~np.array(beaten)])
    named = designs[designs["strategy"] != ""].sort_values("strategy")
    assert named["primary_energy_share"].is_monotonic_decreasing
    assert named["Field.solar_m2"].is_monotonic_increasing
    checked = found._stored.tables["full_year"].set_index("strategy").loc[named["strategy"]]
    assert list(checked["days_cost_EUR_per_MWh"]) == pytest.approx(list(named["cost_EUR_per_MWh"]))
    assert list(checked.filter(like="_cost_EUR").filter(regex="EUR$").sum(axis=1)) == pytest.approx(
        list(checked["cost_EUR"])
    )


@pytest.mark.slow
def test_a_search_that_was_cut_short_goes_on_to_the_same_results(
    found, small_study, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        fill_disk(patch, after=4)  # within the second generation
        with pytest.raises(OSError, match=r"full|space"):
            run(small_study, KEYS, tmp_path)
    resumed = run(small_study, KEYS, tmp_path)
    assert resumed.manifest["tasks"]["resumed"] == 4
    assert_same_tables(resumed, found)


def test_the_figures_need_neither_a_solver_nor_the_extra(found, monkeypatch):
    for name in list(sys.modules):
        if name.startswith("robust.problems.seasonal"):
            monkeypatch.delitem(sys.modules, name)
    for name in ("pyomo", "pyomo.environ", "highspy", "pymoo", "pvlib", "tsam"):
        monkeypatch.setitem(sys.modules, name, None)
    reopened = robust.open_results(found.folder)
    for name in ("front", "schedules", "costs", "storage", "network_map"):
        assert getattr(reopened.plot, name)().data
    assert "Build heat pumps" in (found.folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_cooler_networks_do_better_and_shortfalls_do_not_stop_a_search(small_study):
    keys = BARE | {"network.temperatures_degC": [[50, 30], [75, 55]], "search.relaxed_designs": 0}
    found = run(small_study, keys | {"series.hot_water": None, "search.generations": 4})
    designs = found._stored.tables["designs"]
    short = designs[~designs["meets_demand"]]
    assert (short["unmet_MWh"] > 1).all()
    assert len(short) > 4
    assert not short["on_front"].any()
    best = designs[designs["on_front"]].groupby("case")["primary_energy_share"].min()
    assert best["50-30"] < 0.8 * best["75-55"]
    assert len(found.plot.fronts().data) == 2


def test_too_small_plants_and_impossible_limits_are_warned_of(small_study):
    keys = BARE | {"heat_pumps.max_MW": {"Mill": 4}, "limits.co2_kg_per_MWh": 1}
    with pytest.warns(UserWarning, match="55-35") as caught:
        found = run(small_study, keys | {"search.generations": 1})
    said = " ".join(str(one.message) for one in caught)
    assert "no design of the search meets the demand" in said
    assert "breaks the study's limits" in said
    assert not found.evaluations["eligible"].any()


def test_too_few_days_and_a_stopped_search_are_warned_of(small_study):
    keys = {"numerics.days": 6, "numerics.gap": 0, "numerics.time_limit_s": 1e-9, "year.step_h": 12}
    with pytest.warns(UserWarning, match="55-35") as caught:
        run(small_study, keys | {"search.generations": 1, "search.strategies": 2})
    said = " ".join(str(one.message) for one in caught)
    assert "the representative days miss the whole year's" in said
    assert "was stopped before it had settled" in said


def test_the_papers_sixteen_scenarios_are_cases(small_study):
    keys = {"network.temperatures_degC": [[45, 25], [55, 35], [65, 45], [75, 35]]}
    study = load(
        small_study, keys | {"excess_heat.price_EUR_per_MWh": [5, 10, 15, 20]}
    ).inputs.study
    assert len(study.case_names) == 16
    assert study.levels["75-35/excess-10"] == (75, 35, 10)


def test_existing_pipes_are_kept_and_cost_nothing(small_study, tmp_path):
    shutil.copytree(small_study.parent, tmp_path, dirs_exist_ok=True)
    text = "from,to,length_m,dn\nField,Mill,800,100\nMill,Hill,1500,300\nHill,Factory,600,\n"
    (tmp_path / "pipes.csv").write_text(text)
    found = run(tmp_path / "study.toml", BARE | {"pipes.keep_existing": True})
    assert set(found._stored.tables["designs"]["Mill - Hill.dn"]) == {300}
    assert set(found._stored.tables["full_year"]["pipes_cost_EUR"]) == {0}


def test_every_mistake_is_told_at_once(small_study):
    keys = {
        "pits.max_m3": {"Feld": 1000},
        "network.temperatures_degC": [[55, 35], [35, 55]],
        "series.weather.irradiance_column": "",
        "pipes.dn": [100, 175],
        "tanks.volumes_m3": [100],
        "uncertainty.investment.pit": {"distribution": "lognormal", "cv": 0.1},
        "strategies.use": ["robust-chance"],
        "excess_heat.price_EUR_per_MWh": [5, 5],
    }
    with pytest.raises(InputError) as caught:
        load(small_study, keys)
    for words in (
        'pits.max_m3.Feld: is not a node. Did you mean "Field"?',
        "the supply at least 5 K above the return",
        "weather.csv has no irradiance",
        "has DN 175",
        "tanks: needs one investment_EUR_per_m3",
        "has no `robust-chance`",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"solar.longitude_deg": 30}, "its light peaks 2.0 h after"),
        ({"solar.azimuth_deg": 0}, "face away from the equator"),
    ],
)
def test_collectors_that_miss_the_sun_are_warned_of(small_study, keys, words):
    assert words in " ".join(load(small_study, keys).warnings)


def test_the_manuals_study_keeps_its_limit_on_all_training_members(small_study):
    manual = (Path(__file__).parents[4] / "docs/seasonal.md").read_text("utf-8")
    study = small_study.with_name("manual.toml")
    study.write_text(manual.split("```toml")[1].split("```")[0])
    keys = {key: KEYS[key] for key in ("year.step_h", "numerics.gap")}
    keys |= {"network.temperatures_degC": [55, 35], "excess_heat.price_EUR_per_MWh": [5]}
    keys |= {"search": {"population": 8, "generations": 1, "relaxed_designs": 2, "strategies": 0}}
    keys |= {"ensemble": {"members": 2, "test_members": 0}, "limits.primary_energy_share": 0.3}
    with pytest.warns(UserWarning, match="no test members"):
        found = run(study, keys | {"strategies.use": ["robust-mean", "perfect"]})
    shares = found.evaluations.groupby("strategy")["primary_energy_share"].max()
    assert 0.28 < shares["robust-mean"] <= 0.3 < shares["reference"]
    assert shares["perfect"] <= 0.3
    assert set(found.schedule["strategy"]) == {"robust-mean"}
