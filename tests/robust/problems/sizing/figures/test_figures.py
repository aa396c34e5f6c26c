"""The values in a sizing study's figures, against the stored tables."""

import numpy as np
import pandas as pd
import pytest

from tests.figures import (
    assert_points,
    assert_values,
    columns,
    named,
    note,
    only,
    open_stored,
    row_labels,
    rows_of,
    with_tables,
)


@pytest.fixture(scope="module")
def stored():
    return open_stored("sizing")


UNITS = ("biomass", "heat-pump", "gas")


@pytest.fixture(scope="module")
def fortnight(stored):
    """The stored results with a dispatch of 14 days, whose demand peaks on the sixth."""
    times = pd.date_range("2021-01-01", periods=14 * 24, freq="h", tz="Europe/Berlin")
    names = ["demand", *UNITS, "storage", "unmet"]
    values = np.random.default_rng(0).random((len(times), len(names)))
    rows = pd.DataFrame(values, columns=[f"{name}_MW" for name in names])
    rows["storage_MW"] -= 0.5
    rows.loc[5 * 24 + 12, "demand_MW"] = 2
    rows = rows.assign(case="grid", stage="operation", time=times)
    planned = rows.assign(stage="sizing", demand_MW=9.0)
    return with_tables(stored, dispatch=pd.concat([planned, rows], ignore_index=True))


def assert_times(trace, times):
    drawn = pd.Timestamp(trace.x0) + pd.to_timedelta(trace.dx * np.arange(len(trace.y)), unit="ms")
    assert list(drawn) == list(pd.DatetimeIndex(times).tz_localize(None))


def assert_stack(traces, rows):
    for trace in traces:
        assert_times(trace, rows.index)
    for name in (*UNITS, "Unmet", "Demand"):
        assert_values(only(traces, name).y, rows[f"{name.lower()}_MW"])
    given, taken = named(traces, "Store")
    assert_values(given.y, np.maximum(rows["storage_MW"], 0))
    assert_values(taken.y, np.minimum(rows["storage_MW"], 0))
    assert only(traces, "gas").stackgroup == given.stackgroup != taken.stackgroup


def test_each_strategy_has_a_row_of_its_sizes(stored):
    figure = stored.plot.schedules()
    designs = pd.concat([stored.strategies, stored.tables["perfect"].assign(strategy="perfect")])
    assert row_labels(figure) == list(designs["strategy"].unique())
    size_columns = {f"{name}, MW": f"{name}_MW" for name in UNITS}
    size_columns |= {"Store, MWh": "storage_MWh", "Store, MW": "storage_MW"}
    by_title = columns(figure)
    assert list(by_title) == list(size_columns)
    for title, column in size_columns.items():
        for row, strategy in enumerate(row_labels(figure)):
            sizes = designs[column][designs["strategy"] == strategy]
            assert_points(only(by_title[title], strategy), sizes, [row] * len(sizes))


def test_a_front_has_the_cost_above_the_store(stored):
    cost, store = stored.plot.fronts().data
    rows = rows_of(stored, "fronts", status="ok")
    limits = rows["value"] * (100 if rows["limit"].iloc[0] == "renewable_ratio" else 1)
    assert_points(cost, limits, rows["lcoe_EUR_per_MWh"])
    assert_points(store, limits, rows["storage_MWh"])
    assert (cost.yaxis, store.yaxis) == ("y", "y2")


def test_a_limit_that_cannot_be_met_gives_way_to_the_strictest_that_can(stored):
    fronts = stored.tables["fronts"].assign(
        limit="renewable_ratio", value=[0.5, 0.99], status=["ok", "cannot-be-met"], nearest=0.8
    )
    figure = with_tables(stored, fronts=fronts).plot.fronts()
    assert_values(figure.data[0].x, [50])
    assert [(shape.x0, shape.x1) for shape in figure.layout.shapes] == [(80, 80)]


@pytest.mark.parametrize(
    ("title", "column", "factor"),
    [
        ("LCOE, EUR/MWh", "lcoe_EUR_per_MWh", 1),
        ("Renewable, %", "renewable_ratio", 100),
        ("CO2, kg/MWh", "co2_kg_per_MWh", 1),
        ("Gas, % of demand", "backup_share", 100),
        ("Unmet, MWh", "unmet_MWh", 1),
    ],
)
def test_the_verification_has_both_stages_of_each_round(stored, title, column, factor):
    # The pinned design burns no gas, and a column of zeros would show nothing.
    indicators = stored.tables["indicators"].assign(backup_share=np.linspace(0.1, 0.6, 6))
    results = with_tables(stored, indicators=indicators)
    figure = results.plot.verification()
    labels = row_labels(figure)
    for stage in ("sizing", "operation"):
        rows = rows_of(results, "indicators", stage=stage)
        marks = only(columns(figure)[title], stage.capitalize())
        assert_values(marks.x, factor * rows[column], atol=0.0051)
        for position, row in zip(marks.y, rows.itertuples(), strict=True):
            name, outcome = labels[position].split(": ")
            assert name == f"{row.strategy}, round {row.round}"
            if stage == "operation":
                assert outcome == ("holds" if row.holds else "fails")


def test_the_dispatch_has_daily_means_and_the_week_around_the_peak(fortnight):
    traces = fortnight.plot.dispatch().data
    rows = rows_of(fortnight, "dispatch", stage="operation").set_index("time").filter(like="_MW")
    daily_means = rows.groupby(rows.index.normalize()).mean()
    assert_stack([trace for trace in traces if trace.yaxis == "y"], daily_means)
    week = rows["2021-01-03 00:00":"2021-01-10 00:00"]
    assert_stack([trace for trace in traces if trace.yaxis == "y2"], week)


def test_the_store_has_a_line_for_each_stage(stored):
    figure = stored.plot.storage()
    for stage in ("sizing", "operation"):
        rows = rows_of(stored, "dispatch", stage=stage)
        line = only(figure.data, stage.capitalize())
        assert_values(line.y, rows["storage_MWh"])
        assert_times(line, rows["time"])
    assert note(figure) == f"It holds up to {stored.schedule['storage_MWh'].item():,.0f} MWh."


def test_the_maps_have_a_row_for_each_day_and_a_column_for_each_hour(fortnight):
    figure = fortnight.plot.maps()
    rows = rows_of(fortnight, "dispatch", stage="operation")
    rows = rows.assign(day=rows["time"].dt.strftime("%Y-%m-%d"), hour=rows["time"].dt.hour)
    names = {"Demand": "demand", **{unit: unit for unit in UNITS}, "Store": "storage"}
    for title, name in names.items():
        (cells,) = columns(figure)[f"{title}, by hour"]
        expected_MW = rows.pivot(index="day", columns="hour", values=f"{name}_MW")
        assert_values(cells.z, expected_MW)
        assert list(cells.y) == list(expected_MW.index)
        assert (cells.x0, cells.dx) == (0.5, 1)
    assert (figure.layout.coloraxis.cmin, figure.layout.coloraxis.cmax) == (-2, 2)
