import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import robust
from benchmarks.flexibility.billund import write_study as write_billund
from robust.problems.flexibility.backtest import one_day
from robust.problems.flexibility.backtest.plan import plan_backtest
from robust.problems.flexibility.problem import build
from robust.runs.backtest import dates_between
from robust.runs.loading import load
from samplers.draws.members import draw_members, expected_member
from scenarios.core.errors import InputError
from tests.interruptions import fill_disk
from tests.studies import series

KEYS = {
    "uncertainty": {"meters": {}, "weather": {"sd_K": 1}},
    "series.demand": {"file": "load.csv", "per": "network", "unit": "kW"},
    "ensemble": {"members": 16, "test_members": 16},
    "days": {"next": "2021-04-20"},
    "strategies.use": ["nominal", "robust-mean"],
}


def write_history(study, noise=0.05):
    """A load that follows the weather, the hour and the weekend, with errors that last."""
    rng, time = np.random.default_rng(0), series()["weather.csv"].index[: 24 * 130]

    def wander(kept):
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(time)))

    outdoor_degC = pd.Series(4 + 5 * wander(0.99), time, name="outdoor_degC")
    lack_K = np.maximum(16 - outdoor_degC.ewm(alpha=1 / 18).mean(), 0)
    true_kW = (900 + 300 * lack_K) * (1 + 0.25 * np.sin(2 * np.pi * time.hour / 24)) - 400 * (
        time.day_of_week > 4
    )
    outdoor_degC.to_csv(study.parent / "weather.csv")
    load_kW = (true_kW * (1 + noise * wander(0.9))).rename("load")
    load_kW.to_csv(study.parent / "load.csv")
    return load_kW


def test_the_forecast_finds_the_law_behind_the_load_and_needs_no_load_on_its_day(study):
    load_kW = write_history(study, noise=0)
    load_kW[:"2021-04-19 11:00"].to_csv(study.parent / "load.csv")
    problem = build(load(study, KEYS).inputs)
    day = problem.cases[0].day
    demand = day.demand(expected_member(problem.inputs), day.start_s, day.end_s)
    found_kW = (
        np.interp(
            day.start_s + 3600 * np.arange(0.5, 24), demand.time_s, demand.power_W.sum(axis=(1, 2))
        )
        / 1e3
    )
    assert found_kW == pytest.approx(load_kW["2021-04-20":"2021-04-20"].to_numpy(), rel=0.02)


def test_members_keep_the_errors_pattern_in_time_and_the_band_is_calibrated(study):
    write_history(study)
    inputs = load(study, KEYS | {"uncertainty": {"meters": {}}}).inputs
    members = draw_members(inputs.uncertain, training=60, test=0, design="random", seed=0)
    trials = plan_backtest("study", inputs, dates_between("2021-03-20", "2021-05-05")).trials
    band = pd.concat([one_day.demand_band(own[0], members) for own in trials.values()])
    assert band["measured_MW"].between(band["q05_MW"], band["q95_MW"]).mean() == pytest.approx(
        0.9, abs=0.06
    )
    day = list(trials.values())[-1][0].planned.day
    ratios = day.ensembles.demand.error.factor(
        members, day.start_s + 3600 * np.arange(0.5, 24), day.start_s
    )
    assert np.diag(np.corrcoef(ratios), 1).mean() == pytest.approx(0.92, abs=0.04)


def test_a_study_learns_from_meters_and_ranks_its_members_by_the_day(study):
    write_history(study)
    results = robust.run(
        study,
        jobs=1,
        progress=False,
        overrides=KEYS | {"strategies.use": ["percentiles", "perfect"]},
    )
    by_set = results.members.groupby("set")["meter_error_day"].agg(set)
    assert not by_set["training"] & by_set["test"]
    rows = results.evaluations.query("case == 'next/base' and set == 'training'")
    largest = rows[rows["demand_MWh"] == rows["demand_MWh"].max()].set_index("strategy")[
        "saving_EUR"
    ]
    assert largest["p100"] == largest["perfect"] > 0


def test_a_meter_that_was_out_or_wild_is_not_learned_from(study):
    def forecast_W():
        loaded = load(study, KEYS)
        case = build(loaded.inputs).cases[0]
        return case.size(expected_member(loaded.inputs.uncertain))[0], loaded.warnings

    load_kW = write_history(study)
    clean_W = forecast_W()[0]
    load_kW["2021-04-19 00:00":"2021-04-19 09:00"], load_kW["2021-04-02 05:00"] = 0, 9_999_000
    load_kW.to_csv(study.parent / "load.csv")
    found_W, (warning,) = forecast_W()
    assert found_W == pytest.approx(clean_W, rel=0.05)
    assert "for 11 h in all, first from 2021-04-02 05:00" in warning


def test_a_short_history_is_warned_of_and_its_days_are_not_shared(study):
    write_history(study)
    loaded = load(study, KEYS | {"days": {"next": "2021-01-30"}})
    assert "the errors of only 20 days" in loaded.warnings[0]
    members = draw_members(loaded.inputs.uncertain, training=40, test=20, design="random", seed=0)
    days = (members["meter_error_day"] % 20).groupby(members["set"]).agg(set)
    assert not days["training"] & days["test"]


def test_too_short_a_history_is_refused(study):
    write_history(study)
    with pytest.raises(InputError, match=r"days\.next: 2021-01-15 needs about 24 days"):
        load(study, KEYS | {"days": {"next": "2021-01-15"}})


def test_a_plan_does_not_change_with_anything_that_was_measured_after_it_was_made(study):
    def planned():
        inputs = load(study, KEYS).inputs
        dates = dates_between("2021-04-20", "2021-04-20")
        ((trial, _),) = plan_backtest("study", inputs, dates).trials.values()
        members = draw_members(inputs.uncertain, training=16, test=0, design="random", seed=0)
        return trial.planned.batch(members).search_conditions, trial.measured.batch(
            expected_member([])
        ).search_conditions

    load_kW = write_history(study)
    before = planned()
    load_kW["2021-04-19 12:00":] *= 1.5
    load_kW.to_csv(study.parent / "load.csv")
    prices = series()["prices.csv"]
    prices.loc["2021-04-21":] += 50
    prices.to_csv(study.parent / "prices.csv")
    after = planned()
    np.testing.assert_array_equal(after[0].demand_W, before[0].demand_W)
    np.testing.assert_array_equal(
        after[0].plant.first.heat_EUR_per_MWh(57.0).value,
        before[0].plant.first.heat_EUR_per_MWh(57.0).value,
    )
    assert after[1].demand_W.mean() > 1.3 * before[1].demand_W.mean()


def test_a_day_with_a_gap_is_left_out_and_named(study, tmp_path):
    load_kW = write_history(study)
    load_kW.drop(load_kW["2021-04-21 02:00":"2021-04-21 20:00"].index).to_csv(
        study.parent / "load.csv"
    )
    with pytest.warns(UserWarning, match="gap|left out") as warned:
        done = robust.backtest(
            study,
            first_day="2021-04-20",
            last_day="2021-04-21",
            out=tmp_path / "b",
            jobs=1,
            overrides=KEYS,
            progress=False,
        )
    assert any("1 days are left out (2021-04-21)" in str(one.message) for one in warned)
    assert set(done.days["day"]) == {"2021-04-20"}
    assert len(pd.read_csv(tmp_path / "b/backtest_band.csv")) == 24
    assert any("assumed error of 1 K" in note for note in done.notes)


@pytest.mark.filterwarnings("ignore:.*is replaced")
def test_a_back_test_goes_on_after_a_full_disk(study, tmp_path, monkeypatch, capsys):
    def backtest():
        days = {"first_day": "2021-04-20", "last_day": "2021-04-20"}
        return robust.backtest(study, **days, out=tmp_path / "b", jobs=1, overrides=KEYS)

    write_history(study)
    unbroken = backtest()
    with monkeypatch.context() as patch:
        fill_disk(patch, after=1)
        with pytest.raises(OSError, match="No space left"):
            backtest()
    pd.testing.assert_frame_equal(backtest().days, unbroken.days, check_exact=True)
    assert "resumed, with 1 of 2 tasks done" in capsys.readouterr().err


def test_a_load_at_the_plant_comes_out_of_the_simulated_plant_again(study):
    load_kW = write_history(study)
    keys = KEYS | {"uncertainty": {}, "series.demand.measured_at": "plant"}
    case = build(load(study, keys).inputs).cases[0]
    load_MW = case.trace(expected_member([]), case.reference)[1]["load_MW"].sum()
    demand_MWh = case.batch(expected_member([])).evaluate([case.reference])["demand_MWh"][0]
    measured_MWh = load_kW["2021-04-20":"2021-04-20"].sum() / 1e3
    assert abs(load_MW - measured_MWh) < 0.15 * (measured_MWh - demand_MWh)


@pytest.mark.parametrize(
    ("first", "last", "hours"), [("2025-09-30", "2025-10-01", 48), ("2025-10-26", "2025-10-26", 25)]
)
def test_billund_through_the_change_of_prices_and_of_clocks(
    reference_data, tmp_path, first, last, hours
):
    study = write_billund(reference_data / "billund", tmp_path)
    with pytest.warns(UserWarning, match="weather.csv|errors of only"):
        done = robust.backtest(
            study,
            first_day=first,
            last_day=last,
            jobs=1,
            overrides={"ensemble.members": 16},
            progress=False,
        )
    assert len(done.band) == hours
    assert (done.days["status"] == "ok").all()
    shares = done.summary.query("plant == 'heat-pump'").set_index("strategy")["share_of_perfect"]
    assert 0.5 < shares["robust-mean"] <= shares.max() == shares["perfect"]


def test_the_pyomo_solver_is_refused_and_not_ignored(study):
    write_history(study)
    with pytest.raises(robust.InputError, match='needs solver = "compiled"'):
        robust.backtest(
            study,
            first_day="2021-04-20",
            last_day="2021-04-20",
            overrides=KEYS | {"solver": "pyomo"},
        )
