import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import robust
from robust.physics.network import Simulator
from robust.physics.simd.lanes import LANES
from robust.problems.flexibility.problem import build
from robust.problems.flexibility.simulation.operation import Operation
from robust.runs.loading import load
from samplers.draws.members import expected_member
from tests.robust.problems.flexibility.pairs import two_boilers
from tests.studies import edit, series

EXPECTED = expected_member([])


def run(study, **overrides):
    return robust.run(study, jobs=1, overrides=overrides, progress=False)


def nominal(results):
    return results.evaluations.query("strategy == 'nominal'").set_index("case")


def case_of(study, number, **overrides):
    return build(load(study, overrides).inputs).cases[number]


def test_the_heat_pumps_gradient_by_the_knots_agrees_with_finite_differences(study):
    case, rng = case_of(study, 0), np.random.default_rng(0)
    simulator = Simulator(case.day.system.network, step_s=300, taped=True)
    operation = case.batch(EXPECTED).operation(simulator)
    rise_K, direction = rng.uniform(0, 10, (LANES, 97)), 1e-5 * rng.normal(size=(LANES, 97))
    less, more = (operation.saving_and_gradient(rise_K + s * direction, 0)[0] for s in (-1, 1))
    gradient = operation.saving_and_gradient(rise_K, 0)[1]
    assert (less - more) / 2 == pytest.approx((gradient * direction).sum(axis=1), abs=1e-8)


def test_the_base_units_slope_is_exact_away_from_its_kink():
    load_W = np.array([[50.0, 97, 100, 103, 150]])
    rate = two_boilers(300, 30, 90, capacity_W=100).rate(load_W, load_W, 0.02)
    assert rate.value[0] == pytest.approx([1500, 2910, 3000, 3270, 7500])
    assert rate.by_load[0] == pytest.approx([30, 30, 60, 90, 90])


@pytest.mark.parametrize("number", [0, 1])
def test_the_optimum_is_no_worse_than_any_single_pulse(study, number):
    case = case_of(study, number)
    batch, lanes = case.batch(EXPECTED), case.batch(EXPECTED.iloc[[0] * LANES])
    pulses_K = np.zeros((-(-24 * 23 // LANES) * LANES, 97))
    shapes = itertools.product(itertools.combinations(range(0, 96, 4), 2), (4, 10))
    for row, ((start, end), height_K) in enumerate(shapes):
        pulses_K[row, start:end] = height_K
    pulses_K = case.limits.clamp(pulses_K).reshape(-1, LANES, 97)
    best_EUR = max(lanes.evaluate(part)["saving_EUR"].max() for part in pulses_K)
    assert batch.evaluate(batch.optimise_each(None))["saving_EUR"][0] >= best_EUR > 10


def test_a_lossless_network_shifts_exactly_the_heat_that_it_holds(study):
    """One pipe, a constant return, and one long peak: the avoided peak is m c dT."""
    (study.parent / "nodes.csv").write_text("node,type\nWorks,plant\nMill,consumer\n")
    (study.parent / "pipes.csv").write_text(
        "from,to,length_m,inner_diameter_m,outer_diameter_m,resistance_K_m_per_W\n"
        "Works,Mill,3000,0.3,0.3,1e12\n"
    )
    demand = series()["demand.csv"][["Mill"]]
    demand["Mill"] = np.where((demand.index.hour >= 10) & (demand.index.hour < 17), 9000, 3000)
    demand.to_csv(study.parent / "demand.csv")
    plants = {"base": {"type": "base-peak", "base_ratio": 0.6}}
    found = nominal(run(study, plants=plants, substations={"model": "constant"})).iloc[0]
    held_MWh = np.pi / 4 * 0.3**2 * 3000 * 1000 * 4186 * 10 / 3.6e9
    assert found["avoided_peak_MWh"] == pytest.approx(held_MWh, rel=0.01)
    assert found["saving_EUR"] == pytest.approx(30 * found["avoided_peak_MWh"], rel=1e-3)
    assert found["extra_heat_MWh"] == pytest.approx(0, abs=1e-3)


def test_a_heat_pump_pays_for_its_load_over_the_cop(study):
    case = case_of(study, 0)
    conditions = case.batch(EXPECTED).search_conditions
    rate = conditions.plant.rate(np.full((len(conditions.edges_s) - 1, LANES), 1e6), np.array(57.0))
    cop = 0.6 * 330.15 / (57 - series()["weather.csv"].loc["2021-01-12 03:00"].item())
    assert rate.value[36, 0] == pytest.approx(-30 * 1e6 / cop, rel=1e-3)


def test_the_rebound_past_midnight_is_paid_for(study):
    case = case_of(study, 0)
    late_K = case.limits.clamp(np.tile(10.0 * (np.arange(97) > 84), (LANES, 1)))
    conditions = (
        case.batch(EXPECTED).operation(Simulator(case.day.system.network, step_s=300)).conditions
    )
    lossless = dataclasses.replace(case.day.system.network, cooling_per_s=np.zeros(5))
    operation = Operation(Simulator(lossless, step_s=300), conditions, case.day.knots_s)
    assert operation.outcomes(late_K)["extra_heat_MWh"] == pytest.approx(0, abs=1e-3)


def test_flat_prices_and_ample_base_make_doing_nothing_best(study):
    prices = series()["prices.csv"].assign(price_EUR_per_MWh=40)
    prices.to_csv(study.parent / "prices.csv")
    results = run(study, **{"plants.base.base_ratio": 2, "substations.model": "constant"})
    assert set(results.schedule["strategy"]) == {"reference"}
    assert nominal(results)["saving_EUR"].to_numpy() == pytest.approx(0, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("rise_K", "ramp_K_per_h"), [(10, 10), (3, 40), (25, 1.5)])
def test_no_schedule_breaks_a_limit(uncertain_study, rise_K, ramp_K_per_h):
    overrides = {"control": {"max_rise_K": rise_K, "max_ramp_K_per_h": ramp_K_per_h}}
    overrides["strategies.use"] = [
        "nominal",
        "percentiles",
        "robust-mean",
        "robust-cvar",
        "mpc",
        "perfect",
    ]
    out = uncertain_study.parent / "out"
    results = robust.run(uncertain_study, out=out, jobs=1, overrides=overrides, progress=False)
    own = [pd.read_parquet(out / f"{name}.parquet") for name in ("perfect", "mpc")]
    both = pd.concat([results.strategies, *own])
    found_K = both["supply_degC"].to_numpy().reshape(2 * (15 + 2 * 26), 97) - 57
    assert not found_K[:, [0, -1]].any()
    assert found_K.min() == 0
    assert 2 < found_K.max() <= rise_K + 1e-9
    assert np.abs(np.diff(found_K)).max() <= ramp_K_per_h / 4 + 1e-9


@pytest.mark.parametrize(("day", "knots"), [("2021-03-28", 93), ("2021-10-31", 101)])
def test_days_on_which_the_clocks_change(study, day, knots):
    zones = {f"series.{key}.timezone": "UTC" for key in ("demand", "prices", "weather")}
    schedule = run(study, timezone="Europe/Berlin", days={"odd": day}, **zones).schedule
    assert schedule.groupby("case").size().tolist() == [knots, knots]
    assert set(schedule["time"].iloc[[0, -1]].dt.hour) == {0}


def test_a_series_that_ends_too_soon_is_repeated_and_said_to_be(study):
    whole = nominal(run(study))
    series()["prices.csv"].loc["2021-01-12":"2021-01-12"].to_csv(study.parent / "prices.csv")
    with pytest.warns(UserWarning, match="cold/pump: prices.csv ends within the run-out"):
        short = nominal(run(study))
    assert short["saving_EUR"].to_numpy() == pytest.approx(whole["saving_EUR"])


def test_unmet_heat_is_priced_and_warned_of(study):
    limit = {"substations.consumers.Hill.max_flow_kg_s": 8}
    with pytest.warns(UserWarning, match="expected demand is not met"):
        found = nominal(run(study, **limit)).loc["cold/base"]
    parts_EUR = 1000 * found["avoided_unmet_MWh"] + 30 * found["avoided_peak_MWh"]
    assert found["avoided_unmet_MWh"] > 1
    assert found["saving_EUR"] == pytest.approx(parts_EUR - 30 * found["extra_heat_MWh"])


def test_a_day_without_demand_saves_nothing(study):
    (0 * series()["demand.csv"]).to_csv(study.parent / "demand.csv")
    with pytest.warns(UserWarning, match="no demand at all"):
        results = run(study)
    assert (results.evaluations["status"] == "ok").all()
    assert not results.evaluations["saving_EUR"].any()


def test_a_coarse_step_is_caught_by_the_replay(study):
    with pytest.warns(UserWarning, match="finer and longer replay"):
        run(
            study,
            numerics={"step_s": 900, "search_step_s": 900},
            **{"control.max_ramp_K_per_h": 40, "plants.base.peak_price_ratio": 20},
        )


def test_a_table_of_constant_returns_is_the_constant_model(study):
    (study.parent / "returns.csv").write_text("supply_degC,return_degC\n50,33\n70,33\n")
    table = run(study, substations={"model": "table", "table": "returns.csv"})
    constant = run(study, substations={"model": "constant", "return_degC": 33})
    pd.testing.assert_frame_equal(table.evaluations, constant.evaluations)


def test_the_order_and_direction_of_the_pipes_change_nothing(study):
    before = run(study).evaluations
    edit(study, "pipes.csv", "Works,Mill,2500,300\n", "")
    edit(study, "pipes.csv", "Fork,Hill,1500,125\n", "Hill,Fork,1500,125\nmill,works,2500,300\n")
    pd.testing.assert_frame_equal(run(study).evaluations, before, check_exact=True)


def test_hot_water_alone_is_delivered_with_its_design_return(study):
    demand = series()["demand.csv"]
    (0 * demand).to_csv(study.parent / "demand.csv")
    (0 * demand + 3000).to_csv(study.parent / "water.csv")
    case = case_of(study, 1, **{"series.hot_water": {"file": "water.csv", "unit": "kW"}})
    lossless = dataclasses.replace(case.day.system.network, cooling_per_s=np.zeros(5))
    operation = case.batch(EXPECTED).operation(Simulator(lossless, step_s=300), horizon_factor=2)
    response = operation.run(np.zeros((LANES, 97)))[1]
    assert response.load_W == pytest.approx(9e6, rel=1e-4)
    assert response.flow_kg_s == pytest.approx(9e6 / (4186 * (57 - 20)), rel=2e-3)
