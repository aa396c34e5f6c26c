"""Plans for a known load, against a linear program that shares no code with the product."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import robust
from tests.robust.plant.dispatch import checker
from tests.robust.problems.dispatch import studies
from tests.robust.problems.dispatch.studies import outcome, problem_of, run, step_means

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AS_STARTED = {"dispatch.store_end": "as-started", "strategies.use": ["nominal"]}


def least_cost_EUR(load_MW, price, step_h, *, capacity_MWh=30, level_MWh=12):
    count = len(load_MW)
    same, none = np.eye(count), np.zeros((count, count))
    kept = 0.999**step_h
    rows = np.block(
        [[same] * 4 + [none], [none] * 3 + [step_h * same, same - kept * np.eye(count, k=-1)]]
    )
    costs = step_h * np.r_[price / 2.5, [40] * count, [70] * count, [0] * 2 * count]
    bounds = [(0, 9), (0, 4), (0, 20), (-8, 8), (0, capacity_MWh)]
    bounds = [pair for pair in bounds for _ in range(count)]
    bounds[-1] = (level_MWh, level_MWh)
    right = np.r_[load_MW, kept * level_MWh, np.zeros(count - 1)]
    return linprog(costs, A_eq=rows, b_eq=right, bounds=bounds).fun


@pytest.mark.parametrize("step_min", [15, 60])
@pytest.mark.parametrize(
    ("first", "last", "hours"),
    [
        ("2025-03-30", "2025-03-30", 23),
        ("2025-10-26", "2025-10-26", 25),
        ("2025-09-30", "2025-10-01", 48),  # the prices change to quarter hours
    ],
)
def test_a_plan_has_the_least_cost(tmp_path, first, last, hours, step_min):
    tables = studies.series(pd.Timestamp(first) - pd.Timedelta(days=2), f"{last} 23:00")
    study = studies.write_study(tmp_path, tables)
    keys = {"days.day": {"first": first, "last": last}, "dispatch.step_min": step_min}
    results = run(study, AS_STARTED | keys)

    end = pd.Timestamp(last) + pd.Timedelta(days=1)
    load_MW, price = (
        step_means(tables[name].iloc[:, 0], first, end, f"{step_min}min")
        for name in ("load.csv", "prices.csv")
    )
    step_h = step_min / 60
    cost_EUR = least_cost_EUR(load_MW, price, step_h)
    without_EUR = least_cost_EUR(load_MW, price, step_h, capacity_MWh=0, level_MWh=0)
    assert outcome(results, "nominal", "cost_EUR") == pytest.approx(cost_EUR)
    assert outcome(results, "reference", "cost_EUR") == pytest.approx(without_EUR)
    assert outcome(results, "nominal", "saving_EUR") == pytest.approx(without_EUR - cost_EUR)

    plan = results.schedule
    assert len(plan) == hours / step_h
    assert list(plan["time"]) == list(load_MW.index)
    supplied_MW = plan[["pump_MW", "straw_MW", "gas_MW", "tank_MW"]].sum(axis=1)
    np.testing.assert_allclose(supplied_MW, load_MW)
    assert plan["tank_level_MWh"].iloc[-1] == pytest.approx(12)
    bought_MWh = step_h * plan["pump_MW"].sum() / 2.5
    assert outcome(results, "nominal", "electricity_bought_MWh") == pytest.approx(bought_MWh)
    co2_t = step_h * plan["gas_MW"].sum() / 0.9 * 0.2
    assert outcome(results, "nominal", "co2_t") == pytest.approx(co2_t)


def test_a_plan_keeps_a_units_rules_from_its_state_with_a_proven_gap(study):
    state = {"assets.straw.state": {"output_MW": 3, "held_h": 2}, "dispatch.gap": 0.0}
    results = run(study, AS_STARTED | studies.STRAW_RULES | state)
    plan = results.schedule
    tables = studies.series()
    load_MW, price = (
        step_means(tables[name].iloc[:, 0], "2025-10-14", "2025-10-15").to_numpy()
        for name in ("load.csv", "prices.csv")
    )
    rules = {"min_MW": 2, "min_on_h": 7, "min_off_h": 5, "start_EUR": 40}
    units = [
        checker.Unit(plan["pump_MW"].to_numpy(), price / 2.5, 9),
        checker.Unit(plan["straw_MW"].to_numpy(), 40, 4, output_before_MW=3, held_h=2, **rules),
        checker.Unit(plan["gas_MW"].to_numpy(), 70, 20),
    ]
    tank = checker.Store(
        plan["tank_MW"].to_numpy(), plan["tank_level_MWh"].to_numpy(), 30, 12, 0.999
    )
    (cost_EUR,) = outcome(results, "nominal", "cost_EUR")
    assert not checker.faults(
        checker.Run(1, load_MW, 0 * price, 0 * price, 0, units, [tank], cost_EUR)
    )
    assert cost_EUR > least_cost_EUR(load_MW, price, 1) + 1
    assert outcome(results, "nominal", "gap") == pytest.approx(0, abs=1e-8)
    assert outcome(results, "nominal", "turned_MWh") == 0
    assert set(results.tables["plant_dispatch"]["method"]) == {"pyomo"}


@pytest.mark.parametrize(("earlier_price", "last_MWh"), [(10, 0), (400, 30)])
def test_the_tank_ends_by_what_recent_prices_make_its_heat_worth(tmp_path, earlier_price, last_MWh):
    tables = studies.series()
    prices = tables["prices.csv"]
    prices[:] = earlier_price
    prices["2025-10-13 22:00":] = 60.0
    tables["load.csv"][:] = 3.0
    results = run(studies.write_study(tmp_path, tables), {"strategies.use": ["nominal"]})
    assert results.schedule["tank_level_MWh"].iloc[-1] == pytest.approx(last_MWh)

    # Stored heat replaces the pump's, or else the straw's, within the next ten hours.
    values = results.tables["stored_value"]["value_EUR_per_MWh"]
    assert values.tolist() == pytest.approx([min(earlier_price / 2.5, 40)] * 8, rel=0.01)
    cost_EUR, stored_EUR, saving_EUR = (
        outcome(results, "nominal", name) for name in ("cost_EUR", "stored_value_EUR", "saving_EUR")
    )
    assert stored_EUR == pytest.approx((last_MWh - 12) * values.mean(), rel=0.01)
    assert saving_EUR == pytest.approx(24 * 3 * 60 / 2.5 - cost_EUR + stored_EUR)


def test_a_days_plan_needs_nothing_that_comes_later(study, tmp_path):
    tables = studies.series()
    tables["load.csv"] = tables["load.csv"][:"2025-10-13 09:00"]  # it is planned at noon
    for name in ("prices.csv", "weather.csv"):
        tables[name] = tables[name][:"2025-10-14 21:45"]
    keys = studies.METERS | {"strategies.use": ["robust-mean"]}
    whole, cut = (run(file, keys) for file in (study, studies.write_study(tmp_path, tables)))
    pd.testing.assert_frame_equal(cut.strategies, whole.strategies)


def test_an_option_is_a_case_with_its_own_columns(study):
    option = {"assets": {"pit": {"type": "store", "capacity_MWh": 20, "loss_per_h": 0.001}}}
    results = run(study, AS_STARTED | {"options.more": option})
    assert results.cases == ["day/plant", "day/more"]
    standing_EUR, more_EUR = outcome(results, "nominal", "cost_EUR")
    assert more_EUR < standing_EUR - 1
    has_pit = results.schedule.groupby("case", sort=False)["pit_level_MWh"].count()
    assert has_pit.tolist() == [0, 24]
    drawn = results.plot.options().layout.annotations
    assert [cell.text for cell in drawn[:2]] == [
        f"{cost:,.0f}" for cost in (standing_EUR, more_EUR)
    ]


def test_a_study_in_kroner_plans_alike(study):
    in_euros = run(study, AS_STARTED)
    in_kroner = run(study, AS_STARTED | {"currency": "DKK", "currency_per_EUR": 7.5})
    pd.testing.assert_frame_equal(in_kroner.schedule, in_euros.schedule)
    for name in ("cost", "saving"):
        amount_EUR = outcome(in_euros, "nominal", f"{name}_EUR")
        assert outcome(in_kroner, "nominal", f"{name}_DKK") == pytest.approx(7.5 * amount_EUR)


def test_the_page_says_what_runs_when_also_without_a_store(study, tmp_path):
    keys = {"assets.tank.capacity_MWh": 0, "assets.tank.level_MWh": 0}
    results = run(study, keys, out=tmp_path, day="2025-10-20")
    assert results.cases == ["2025-10-20/plant"]
    assert outcome(results, "nominal", "saving_EUR") == pytest.approx(0, abs=1e-6)
    assert "<code>pump</code> runs " in (tmp_path / "report.html").read_text("utf-8")
    assert robust.open_results(tmp_path).manifest["format"] == 2


def test_the_figures_draw_the_plans_and_the_value(study):
    results = run(study, {"strategies.use": ["nominal"]})
    (levels,) = results.plot.schedules().data
    np.testing.assert_allclose(levels.y, results.schedule["tank_level_MWh"], atol=0.01)
    (values,) = results.plot.stored_value().data
    table = results.tables["stored_value"]
    np.testing.assert_allclose(values.y[:-1], table["value_EUR_per_MWh"], atol=0.01)
    assert values.x[-1] == 30


def test_unmet_heat_is_priced_and_warned_of(study):
    keys = {"assets.gas.capacity_MW": 0, "assets.pump.capacity_MW": 1}
    with pytest.warns(UserWarning, match="the units alone leave"):
        results = run(study, AS_STARTED | keys)
    (demand_MWh,) = outcome(results, "reference", "demand_MWh")
    assert outcome(results, "reference", "unmet_MWh") == pytest.approx(demand_MWh - 5 * 24)


@pytest.mark.parametrize(
    ("keys", "cost_DKK"),
    [
        ({"capacity_MWh": 0, "level_MWh": 0}, 14_910_397),
        ({"capacity_MWh": 209.3, "level_MWh": 104.65}, 12_882_237),
        ({}, 12_423_772),
        ({"capacity_MWh": 1255.8, "level_MWh": 627.9}, 12_224_454),
    ],
)
def test_billunds_half_year_costs_what_a_separate_program_found(reference_data, keys, cost_DKK):
    overrides = {f"assets.tank.{key}": value for key, value in keys.items()}
    (case,) = problem_of(reference_data / "billund/half-year.toml", overrides).cases
    operation = case.outlook.operation(case.outlook.expected)
    outcomes = operation.evaluate(operation.optimise_each())
    assert 7.46 * outcomes["cost_EUR"] == pytest.approx(cost_DKK, rel=0.003)
    assert outcomes["demand_MWh"] == pytest.approx(52_972, abs=1)
