"""The values in a flexibility study's figures, against the stored tables."""

import numpy as np
import pandas as pd
import pytest

from tests.figures import (
    assert_band,
    assert_boxes,
    assert_histogram,
    assert_points,
    assert_tree,
    assert_values,
    by_member,
    only,
    open_stored,
    panels,
    plain,
    recommended,
    rows_of,
    with_tables,
)


@pytest.fixture(scope="module")
def stored():
    return open_stored("flexibility")


@pytest.fixture(scope="module")
def with_mpc():
    return open_stored("flexibility-mpc")


def assert_fan(traces, name, rows, column):
    expected = only(traces, name)
    assert list(expected.x) == list(rows["time"].dt.strftime("%Y-%m-%dT%H:%M"))
    assert_values(expected.y, rows[column])
    assert_band(traces, "Least to most", rows[f"min_{column}"], rows[f"max_{column}"])
    assert_band(traces, "5 to 95 %", rows[f"q05_{column}"], rows[f"q95_{column}"])


def assert_band_of_schedules(traces, results, strategy):
    rows = rows_of(results, strategy)
    supply_degC = rows.pivot(index="member", columns="time", values="supply_degC")
    assert_band(traces, f"{strategy}, 5 to 95 %", *np.quantile(supply_degC, [0.05, 0.95], axis=0))


def test_the_operation_shows_the_price_the_supply_the_load_and_its_change(stored):
    price, supply, load, change = panels(stored.plot.operation("cold/pump")).values()
    strategy = recommended(stored)
    operation = rows_of(stored, "operation")
    assert_fan(price, "Price", rows_of(stored, "conditions"), "price_EUR_per_MWh")
    assert_band_of_schedules(supply, stored, "perfect")
    for name in ("reference", strategy):
        schedule = rows_of(stored, "strategies", strategy=name)
        assert_values(only(supply, name).y, schedule["supply_degC"])
    assert_fan(load, strategy, operation, "load_MW")
    assert_fan(change, strategy, operation, "response_MW")
    assert_values(only(load, "reference").y + only(change, strategy).y, operation["load_MW"])


def test_the_operations_legend_names_each_thing_once(stored):
    listed = [plain(t.name) for t in stored.plot.operation("cold/pump").data if t.showlegend]
    expected = [
        "reference",
        recommended(stored),
        "perfect, 5 to 95 %",
        "Least to most",
        "5 to 95 %",
    ]
    assert sorted(listed) == sorted(expected)


def test_the_demand_is_a_fan_with_the_base_capacity(stored):
    traces = stored.plot.demand("cold/base").data
    conditions = rows_of(stored, "conditions", "cold/base")
    assert_fan(traces, "Expected", conditions, "demand_MW")
    assert_values(only(traces, "Base capacity").y, conditions["base_capacity_MW"][:2])


def test_the_prices_are_a_fan_in_steps(stored):
    traces = stored.plot.prices("cold/chp").data
    assert_fan(traces, "Expected", rows_of(stored, "conditions", "cold/chp"), "price_EUR_per_MWh")
    assert {trace.line.shape for trace in traces} == {"hv"}


def test_the_hour_that_the_clocks_repeat_is_not_folded(stored):
    conditions = rows_of(stored, "conditions")
    times = pd.date_range("2021-10-31", periods=len(conditions), freq="15min", tz="Europe/Berlin")
    figure = with_tables(stored, conditions=conditions.assign(time=times)).plot.demand("cold/pump")
    steady = pd.date_range("2021-10-31", periods=len(conditions), freq="15min")
    assert list(pd.to_datetime(only(figure.data, "Expected").x)) == list(steady)


def test_every_strategy_has_its_schedule(stored):
    traces = stored.plot.schedules("cold/chp").data
    for strategy, rows in rows_of(stored, "strategies", "cold/chp").groupby("strategy"):
        assert_values(only(traces, strategy).y, rows["supply_degC"])
    assert only(traces, recommended(stored, "cold/chp")).visible is True
    assert only(traces, "p10").visible == "legendonly"


def test_closed_loop_control_is_a_band_of_its_members_schedules(with_mpc):
    assert_band_of_schedules(with_mpc.plot.schedules().data, with_mpc, "mpc")


def test_the_map_has_each_nodes_temperature_in_each_frame(stored):
    figure = stored.plot.network_map("cold/base")
    pipes, _, marks = figure.data
    nodes = stored.tables["nodes"]
    positions_m = assert_tree(pipes, nodes)
    marked = nodes[nodes["kind"] != "junction"]
    assert list(marks.hovertext) == list(marked["name"])
    assert_points(marks, *positions_m.loc[marked["name"]].to_numpy().T)

    rows = rows_of(stored, "node_temperatures", "cold/base")
    supply_degC = rows.pivot(index="time", columns="node", values="supply_degC")[marked.index]
    assert_values([frame.data[1].marker.color for frame in figure.frames], supply_degC)
    (slider,) = figure.layout.sliders
    assert [step.label for step in slider.steps] == list(supply_degC.index.strftime("%H:%M"))
    assert_values(marks.marker.color, supply_degC.iloc[slider.active])


def test_the_colour_along_a_pipe_is_interpolated_between_its_nodes(stored):
    # Where the temperature is linear in x, each dot's colour must be so too.
    rows = rows_of(stored, "node_temperatures")
    x_m = stored.tables["nodes"]["x_m"].to_numpy()
    slope_K_per_m = 20 / np.ptp(x_m)
    rows = rows.assign(supply_degC=80 - slope_K_per_m * (x_m - x_m[0])[rows["node"]])
    figure = with_tables(stored, node_temperatures=rows).plot.network_map("cold/pump")
    _, dots, marks = figure.data
    scale_K = marks.marker.cmax - marks.marker.cmin
    for shades in (dots.marker.color, figure.frames[-1].data[0].marker.color):
        drawn_degC = marks.marker.cmin + scale_K * (shades / dots.marker.cmax)
        assert_values(drawn_degC, 80 - slope_K_per_m * dots.x, atol=0.05)


def test_the_saving_is_drawn_against_the_days_demand(stored):
    traces = stored.plot.saving_against_demand("cold/pump").data
    demand_MWh = by_member(stored, "demand_MWh")["reference"].sort_values()
    savings = by_member(stored).loc[demand_MWh.index]
    for strategy in ("p0", "p100", "nominal", "perfect", recommended(stored)):
        assert_points(only(traces, strategy), demand_MWh, savings[strategy])


def test_the_avoided_peak_heat_has_a_box_for_each_strategy(stored):
    avoided_MWh = by_member(stored, "avoided_peak_MWh", "cold/base")
    assert_boxes(stored.plot.avoided_peak("cold/base"), avoided_MWh)


def test_a_parameter_of_all_consumers_has_one_histogram(stored):
    by_input = panels(stored.plot.inputs())
    assert list(by_input) == ["u_wall, W/m²K", "u_window, W/m²K", "state", "price_spread"]
    walls = stored.members[["Church.u_wall", "Hill.u_wall", "Mill.u_wall"]]
    assert_histogram(by_input["u_wall, W/m²K"][0], walls.to_numpy().ravel())
    assert_histogram(by_input["price_spread"][0], stored.members["price_spread"])


def test_with_cv_curves_the_histograms_count_the_variants(with_mpc):
    (bars,) = panels(with_mpc.plot.inputs())["u_wall, W/m²K"]
    assert_histogram(bars, with_mpc.tables["variants"]["u_wall"])


def test_each_consumer_has_its_cv_points_and_its_curve(with_mpc):
    by_consumer = panels(with_mpc.plot.cv_fit())
    for curve in with_mpc.tables["cv_curves"].itertuples():
        points = with_mpc.tables["cv_points"].query("consumer == @curve.consumer")
        traces = by_consumer[curve.consumer]
        load_kW = points["load_W"] / 1000
        assert_points(only(traces, "Simulated"), load_kW, points["cv"])
        fitted = curve.a * np.exp(-curve.b_per_W * points["load_W"]) + curve.c
        assert_points(only(traces, "Fitted"), load_kW, fitted)
