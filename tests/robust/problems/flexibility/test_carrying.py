"""A back-test passes the network and the plant from day to day."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.common.task_log import TaskLog
from robust.problems.flexibility.backtest import plan, stretch
from robust.problems.flexibility.replay import replay
from robust.runs.backtest import dates_between
from robust.runs.loading import load
from samplers.draws.members import expected_member
from tests.robust.problems.flexibility.pairs import two_boilers
from tests.robust.problems.flexibility.test_backtest import KEYS, write_history
from tests.studies import series

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIRST, LAST = "2021-04-20", "2021-04-22"
QUICK = KEYS | {
    "ensemble": {"members": 4},
    "strategies.use": ["nominal"],
    "numerics": {"step_s": 900, "search_step_s": 900},
    "plants": {},
}
WITH_GAS = QUICK | {"fuels": {"gas": {"price_EUR_per_MWh": 45, "co2_kg_per_MWh": 200}}}
UNITS = {
    "pump": {"type": "heat-pump", "capacity_MW": 4.5, "carnot_efficiency": 0.5},
    "boiler": {"type": "boiler", "fuel": "gas", "capacity_MW": 20, "efficiency": 0.9},
}
TANK = {"type": "store", "capacity_MWh": 6, "rate_MW": 1, "level_MWh": 3, "loss_per_h": 0.002}
WITH_TANK = WITH_GAS | {"assets": UNITS | {"tank": TANK}}
# Hot in the late evening, so that much of each day's heat comes back on the next.
EVENING_K = np.interp(np.arange(97) / 4, [0, 19, 20, 23, 24], [0, 0, 10, 10, 0])


def serially(label, task, work):
    return [task(case, TaskLog(), **arguments) for case, arguments in work]


def scores_of(study, keys, first=FIRST, last=LAST):
    inputs = load(study, keys).inputs
    return plan.plan_backtest("study", inputs, dates_between(first, last)).score(serially)


def send_each_evening(monkeypatch):
    """Let `nominal` send `EVENING_K`, and return a list that gathers each day's pasts."""
    seen = []

    def schedules(planner, trial, pasts, log):
        seen.append(pasts)
        return {name: EVENING_K * (name == "nominal") for name in pasts}

    monkeypatch.setattr(stretch, "plan_schedules", schedules)
    return seen


def replay_each_evening(study, keys):
    """Return the outcomes of all the days as one simulation with one dispatch."""
    time = pd.date_range(FIRST, periods=3 * 96 + 1, freq="15min", name="time")
    rise_K = np.r_[np.tile(EVENING_K[:-1], 3), 0]
    pd.Series(57 + rise_K, time, name="supply_degC").to_csv(study.parent / "sent.csv")
    inputs = load(study, keys | {"uncertainty": {}}).inputs
    return replay(inputs, study.parent / "sent.csv", step_s=900).savings.iloc[0]


PAIR = {"type": "base-peak", "capacity_MW": 4.5}
PLANTS = {
    "pump": QUICK | {"plants": {"a": {"type": "heat-pump"}}, "network.pump_efficiency": 0.7},
    "peak": QUICK | {"plants": {"a": PAIR}},
    "starts": QUICK | {"plants": {"a": PAIR | {"start_cost_EUR": 100}}},
    "tank": WITH_TANK,
}


@pytest.mark.parametrize("name", PLANTS)
def test_the_days_add_up_to_one_continuous_replay(study, monkeypatch, name):
    write_history(study)
    send_each_evening(monkeypatch)
    days = scores_of(study, PLANTS[name]).days.query("strategy == 'nominal'")
    whole = replay_each_evening(study, PLANTS[name])
    changes = days.filter(regex="^(saving|extra|avoided)_").sum()
    assert changes.to_dict() == pytest.approx(whole[changes.index].to_dict(), rel=1e-3, abs=1e-4)


def test_each_strategy_has_a_tank_of_its_own_that_never_jumps(study, monkeypatch):
    write_history(study)
    send_each_evening(monkeypatch)
    levels = scores_of(study, WITH_TANK).levels
    by_hour = levels.pivot(index="time", columns="strategy", values="level_MWh")
    assert len(by_hour) == 72
    assert by_hour.diff().abs().max().max() <= 1 + 6 * 0.002
    at_midnight = by_hour[by_hour.index.hour == 0]
    assert (at_midnight["reference"] - 3).abs().iloc[1] > 1.1  # so a reset would be a jump
    assert (at_midnight["nominal"] != at_midnight["reference"]).any()


@pytest.mark.slow
def test_a_unit_that_has_started_keeps_running_on_the_next_day(study, monkeypatch):
    write_history(study)
    send_each_evening(monkeypatch)
    rules = {"min_MW": 1, "min_on_h": 36, "state": {"output_MW": 1, "held_h": 0}}
    units = {"pump": UNITS["pump"] | {"capacity_MW": 20}, "boiler": UNITS["boiler"] | rules}
    keys = WITH_GAS | {"assets": units, "fuels.electricity": {"co2_kg_per_MWh": 0}}
    days = scores_of(study, keys, last="2021-04-21").days.query("strategy == 'reference'")
    # The boiler is the dearer unit, so it stays at its least load for as long as it must.
    assert list(days["co2_t"]) == pytest.approx(np.array([24, 12]) * 0.2 / 0.9, abs=1e-6)


@pytest.mark.parametrize(("evening_W", "starts"), [(90, 1), (120, 0)])
def test_a_peak_boiler_that_starts_at_midnight_pays_for_it(evening_W, starts):
    boilers = two_boilers(1800, 30, 60, capacity_W=100, start_EUR=7)
    load_W = np.array([110, 110, evening_W, evening_W, 130, 130], float)[:, None]
    state = boilers.day_end(load_W, load_W, day_steps=4).state
    next_day = replace(boilers, state=state).totals(load_W[4:], load_W[4:])
    assert next_day.outcomes["avoided_starts"] == -starts


def test_the_percentiles_are_planned_after_their_own_pasts(study):
    write_history(study)
    keys = PLANTS["pump"] | {"strategies.use": ["percentiles"]}
    days = scores_of(study, keys, last="2021-04-21").days
    savings_EUR = days.groupby("strategy")["saving_EUR"].sum().drop("reference")
    assert len(savings_EUR) == 11 + 2
    assert (savings_EUR / savings_EUR["perfect"]).between(0.8, 1.01).all()


def test_no_schedule_changes_with_what_came_after_its_planning(study, monkeypatch):
    def sent():
        seen = []

        def record(planner, trial, pasts, log):
            seen.append((plan_schedules(planner, trial, pasts, log), pasts["nominal"]))
            return seen[-1][0]

        monkeypatch.setattr(stretch, "plan_schedules", record)
        load_kW.to_csv(study.parent / "load.csv")
        files.to_csv(study.parent / "plant.csv")
        scores_of(study, keys, last="2021-04-21")
        return seen[-1]

    plan_schedules = stretch.plan_schedules
    load_kW = write_history(study)
    files = pd.DataFrame({"gas_EUR_per_MWh": 45.0, "pump_MW": 4.5}, load_kW.index)
    keys = WITH_TANK | {
        "fuels.gas.price_EUR_per_MWh": {"file": "plant.csv", "column": "gas_EUR_per_MWh"},
        "assets.pump.capacity_MW": {"file": "plant.csv", "column": "pump_MW"},
        "strategies.use": ["nominal", "robust-mean"],
    }
    schedules, past = sent()
    load_kW["2021-04-20 12:00":] *= 0.6
    files.loc["2021-04-20 12:00":, "pump_MW"] = 5.5
    files.loc["2021-04-22":, "gas_EUR_per_MWh"] = 10
    other_schedules, other_past = sent()

    for name in ("nominal", "robust-mean", "recommended"):
        assert schedules[name].any()
        np.testing.assert_array_equal(other_schedules[name], schedules[name])
    assert not np.allclose(other_schedules["perfect"], schedules["perfect"])
    assert other_past.state.level_MWh != pytest.approx(past.state.level_MWh)


def test_a_planner_with_a_good_forecast_foresees_where_the_dispatch_leaves_the_tank(
    study, monkeypatch
):
    write_history(study, noise=0)
    seen = send_each_evening(monkeypatch)
    keys = WITH_TANK | {"uncertainty": {"meters": {}}}
    keys["assets.tank"] = TANK | {"capacity_MWh": 60, "rate_MW": 5, "level_MWh": 30}
    scores_of(study, keys)
    for pasts in seen[1:]:
        level_MWh = pasts["nominal"].state.level_MWh
        assert abs(level_MWh - 30) > 3
        assert pasts["nominal"].foreseen_state.level_MWh == pytest.approx(level_MWh, abs=1)


def test_the_planner_takes_the_last_known_sun_for_the_day_s(study):
    write_history(study)
    weather = pd.read_csv(study.parent / "weather.csv", index_col=0, parse_dates=True)
    is_bright = (weather.index.hour == 13) & (weather.index >= FIRST)
    weather.assign(ghi=600.0 * is_bright).to_csv(study.parent / "weather.csv")
    sun = {"file": "weather.csv", "column": "outdoor_degC", "irradiance_column": "ghi"}
    field = {"type": "solar", "area_m2": 1000, "latitude_deg": 55, "longitude_deg": 0}
    keys = WITH_GAS | {"assets": UNITS | {"field": field}, "series.weather": sun}
    inputs = load(study, keys).inputs
    ((trial,),) = plan.plan_backtest("study", inputs, dates_between(FIRST, FIRST)).trials.values()

    def sun_MW(case, members):
        return case.batch(members).search_conditions.plant.cycle.rated_terms.max_MW[-1].max()

    assert sun_MW(trial.planned, expected_member(inputs.uncertain)) == 0
    assert sun_MW(trial.measured, expected_member([])) > 0.1


@pytest.mark.slow
def test_checkpoints_change_nothing_and_a_gap_begins_a_new_run(study, monkeypatch, tmp_path):
    def days(first, **options):
        options |= {"jobs": 1, "overrides": keys, "progress": False}
        return robust.backtest(study, first_day=first, last_day="2021-04-23", **options).days

    write_history(study)
    prices = series()["prices.csv"]
    prices.drop(prices["2021-04-22 02:00":"2021-04-22 20:00"].index).to_csv(
        study.parent / "prices.csv"
    )
    keys = WITH_TANK | {"assets.pump.failure_probability_per_day": 0.1}
    keys |= {"strategies.use": ["nominal", "mpc"], "mpc.interval_h": 12}
    together = days(FIRST)
    assert list(together["day"].unique()) == [FIRST, "2021-04-21", "2021-04-23"]
    alone = days("2021-04-23")
    pd.testing.assert_frame_equal(together.tail(len(alone)).reset_index(drop=True), alone)

    monkeypatch.setattr(plan, "_STRETCH_DAYS", 1)
    pd.testing.assert_frame_equal(days(FIRST, out=tmp_path / "b"), together, check_exact=True)
    assert together.groupby("strategy")["saving_EUR"].sum().idxmax() == "perfect"


def test_a_charge_on_the_highest_power_is_refused_by_name(study):
    write_history(study)
    with pytest.raises(robust.InputError, match=r"tariffs\.monthly_peak_EUR_per_MW: cannot be"):
        scores_of(study, WITH_TANK | {"tariffs": {"monthly_peak_EUR_per_MW": 1000}})
