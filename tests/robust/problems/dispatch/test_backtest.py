import numpy as np
import pandas as pd
import pytest

import robust
from robust.problems.common.task_log import TaskLog
from robust.runs.backtest import dates_between
from robust.runs.loading import load
from tests.robust.plant.dispatch import checker
from tests.robust.problems.dispatch import studies
from tests.robust.problems.dispatch.test_plans import least_cost_EUR

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KEYS = studies.METERS | {"strategies.use": ["nominal", "robust-mean"], "ensemble.members": 8}


def backtest(study, keys=None, first="2025-10-24", last="2025-10-28", **options):
    overrides = KEYS | (keys or {})
    return robust.backtest(
        study,
        first_day=first,
        last_day=last,
        overrides=overrides,
        jobs=1,
        progress=False,
        **options,
    )


def measured(first="2025-10-24", end="2025-10-29"):
    tables = studies.series()
    names = ("load.csv", "prices.csv")
    return [studies.step_means(tables[name].iloc[:, 0], first, end).to_numpy() for name in names]


def levels_of(results, strategy):
    return results.levels.query("strategy == @strategy").set_index("time")["level_MWh"]


@pytest.fixture(scope="module")
def results(study):
    return backtest(
        study, {"strategies.use": ["nominal", "robust-mean", "mpc"], "mpc.interval_h": 6}
    )


def test_the_reference_and_perfect_are_the_whole_range_solved_at_once(study):
    totals = backtest(study, {"dispatch.store_end": "as-started"}).days.groupby("strategy").sum()
    load_MW, price = measured()
    assert len(load_MW) == 5 * 24 + 1
    without_EUR = least_cost_EUR(load_MW, price, 1, capacity_MWh=0, level_MWh=0)
    least_EUR = least_cost_EUR(load_MW, price, 1)
    assert totals.loc["reference", "cost_EUR"] == pytest.approx(without_EUR)
    assert totals.loc["perfect", "cost_EUR"] == pytest.approx(least_EUR)
    assert totals.loc["perfect", "saving_EUR"] == pytest.approx(without_EUR - least_EUR)


def test_the_days_add_up_and_nothing_beats_perfect(results):
    totals = results.days.groupby("strategy").sum(numeric_only=True)
    cash_EUR = totals.loc["reference", "cost_EUR"] - totals["cost_EUR"]
    np.testing.assert_allclose(totals["saving_EUR"], cash_EUR + totals["stored_value_EUR"])
    shares = results.summary.set_index("strategy")["share_of_perfect"]
    assert shares.drop(["reference", "perfect"]).between(0.5, 0.999).all()
    assert shares["recommended"] == shares["robust-mean"]
    assert len(results.band) == len(levels_of(results, "mpc")) == 121
    np.testing.assert_allclose(results.band["measured_MW"], measured()[0])


def test_a_plant_carries_its_state_and_keeps_its_rules_across_days(study):
    loaded = load(study, KEYS | studies.STRAW_RULES | {"fuels.straw.price_EUR_per_MWh": 54})
    dates = dates_between("2025-10-24", "2025-10-28")
    plannings = []

    def task_map(label, task, work):
        plannings.extend(arguments.get("planning") for _, arguments in work)
        return [task(case, TaskLog(), **arguments) for case, arguments in work]

    days = loaded.package.plan_backtest("study", loaded.inputs, dates).score(task_map).days
    followed = plannings[-1].operate("nominal")
    done = followed.dispatch
    load_MW, price = measured()
    pump_MW, straw_MW, gas_MW = done.output_MW[..., 0]
    rules = {"min_MW": 2, "min_on_h": 7, "min_off_h": 5, "start_EUR": 40}
    units = [
        checker.Unit(pump_MW, price / 2.5, 9),
        checker.Unit(straw_MW, 60, 4, **rules),
        checker.Unit(gas_MW, 70, 20),
    ]
    tank = checker.Store(done.discharge_MW[0, :, 0], done.level_MWh[0, :, 0], 30, 12, 0.999, 8, 8)
    totals = days.query("strategy == 'nominal'").sum(numeric_only=True)
    cost_EUR = totals["cost_EUR"] - 10 * totals["turned_MWh"]
    run = checker.Run(1, load_MW, 0 * price, done.dumped_MW[:, 0], 0, units, [tank], cost_EUR)
    assert not checker.faults(run, tolerance=1e-5)
    assert totals["starts"] >= 2


def test_nothing_before_a_day_is_planned_depends_on_later_data(tmp_path):
    keys = {"strategies.use": ["robust-mean", "mpc"], "mpc.interval_h": 6}
    keys["fuels.gas.price_EUR_per_MWh"] = {"file": "gas.csv"}
    keys["uncertainty.weather"] = {"sd_K": 1.0}
    tables = studies.series()
    tables["gas.csv"] = pd.DataFrame({"price_EUR_per_MWh": 38.0}, tables["load.csv"].index)
    before = backtest(studies.write_study(tmp_path / "before", tables), keys)

    planning = pd.Timestamp("2025-10-26 12:00", tz=studies.ZONE)
    tables["load.csv"][planning:] *= 1.3
    for name in ("prices.csv", "weather.csv", "gas.csv"):
        tables[name][planning + pd.Timedelta(hours=12) :] *= 0.5
    after = backtest(studies.write_study(tmp_path / "after", tables), keys)
    for strategy in ("robust-mean", "mpc"):
        changes_MWh = (levels_of(after, strategy) - levels_of(before, strategy)).abs()
        assert changes_MWh[:planning].max() == 0
        assert changes_MWh[planning:].max() > 1


def test_a_gap_in_the_load_starts_a_new_run(tmp_path):
    tables = studies.series()
    load = tables["load.csv"]
    tables["load.csv"] = load.drop(load["2025-10-26 03:00":"2025-10-26 14:00"].index)
    study = studies.write_study(tmp_path, tables)
    with pytest.warns(UserWarning, match="begins in the study's state"):
        results = backtest(study, {"strategies.use": ["nominal"]}, out=tmp_path / "out")
    assert list(results.days["day"].unique()) == [f"2025-10-{day}" for day in (24, 25, 27, 28)]
    first_run = backtest(study, {"strategies.use": ["nominal"]}, last="2025-10-25")
    pd.testing.assert_frame_equal(results.days[: len(first_run.days)], first_run.days)
    assert "without its stores" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_back_test_needs_meters(study):
    with pytest.raises(robust.InputError, match=r"needs \[uncertainty.meters\]"):
        backtest(study, {"uncertainty.meters": None})
