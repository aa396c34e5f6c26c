"""The values in a shifting study's figures, against the stored tables."""

import numpy as np
import pandas as pd
import pytest

from tests.figures import (
    assert_points,
    assert_tree,
    assert_values,
    columns,
    note,
    only,
    open_stored,
    panels,
    recommended,
    row_labels,
    rows_of,
    with_tables,
)


@pytest.fixture(scope="module")
def stored():
    return open_stored("shifting")


@pytest.fixture(scope="module")
def shifted(stored):
    """The stored results, in which the five consumers' starts are moved by different amounts."""
    comfort = stored.tables["comfort"].assign(
        shift_min=[0, 15, 30, 15, 60],
        heat_kWh=[400, 110, 420, 900, 1600],
        extra_heat_kWh=[0, 10, 20, 0, 320],
        least_change_K=[0, -0.1, -0.2, -0.3, -0.4],
        most_change_K=[0, 1, 2, 3, 4],
    )
    return with_tables(stored, comfort=comfort)


def test_the_comparison_has_a_row_for_each_measure_and_limit(stored):
    figure = stored.plot.comparison()
    words = {"neither": "Neither", "storage": "Store", "shifting": "Shifts"}
    rows = {}
    for row in rows_of(stored, "comparison").itertuples():
        limit = f" of up to {row.max_shift_min} min" if row.max_shift_min else ""
        rows[words.get(row.variant, "Store and shifts") + limit] = row
    labels = row_labels(figure)
    assert sorted(labels) == sorted(rows)
    assert labels[:2] == ["Neither", "Store"]
    by_title = columns(figure)
    for title, column in (
        ("Saving, EUR a year", "saving_EUR"),
        ("Store, MWh", "store_MWh"),
        ("Peak, MW", "peak_MW"),
    ):
        expected = [getattr(rows[label], column) for label in labels]
        assert_points(by_title[title][0], expected, range(len(labels)))
    assert f"a year costs {rows['Neither'].cost_EUR:,.0f} EUR" in note(figure)


def test_the_plants_load_is_drawn_before_and_after_on_the_days_with_starts(stored):
    by_day = panels(stored.plot.plant_load())
    assert set(by_day) == set(stored.tables["comfort"]["day"])
    longest_min = stored.tables["variant_loads"]["max_shift_min"].max()
    for day, traces in by_day.items():
        rows = rows_of(stored, "operation", day=day)
        alone = rows_of(
            stored, "variant_loads", day=day, variant="shifting", max_shift_min=longest_min
        )
        for name, load_MW in {
            "The buildings' sum, before": rows["reference_demand_MW"],
            "Before": rows["reference_load_MW"],
            "shifting-only": alone["load_MW"],
            recommended(stored): rows["load_MW"],
        }.items():
            assert_points(only(traces, name), rows["time_h"] + 7.5 / 60, load_MW)


@pytest.mark.parametrize("carrier", ["heat", "cold", "electricity"])
def test_a_dispatch_has_each_flow_and_its_bars_add_up_to_the_load(stored, carrier):
    by_day = panels(getattr(stored.plot, f"{carrier}_dispatch")())
    rows = rows_of(stored, "dispatch", carrier=carrier)
    rows = rows[rows["power_MW"].abs().groupby([rows["day"], rows["flow"]]).transform("max") > 1e-6]
    assert set(by_day) == set(rows["day"])
    words = {"chiller": "Absorption chiller", "dumped": "Thrown away", f"unmet_{carrier}": "Unmet"}
    for day, traces in by_day.items():
        flows = rows[rows["day"] == day].groupby("flow", sort=False)
        for trace, (flow, steps) in zip(traces, flows, strict=True):
            name = trace.name.replace(",", "").replace(" ", "_").lower()
            assert name == flow or trace.name == words[flow]
            sign = -1 if flow == "load" else 1
            assert_points(trace, steps["time_h"] + 7.5 / 60, sign * steps["power_MW"])
        balance_MW = sum(trace.y if trace.type == "bar" else -trace.y for trace in traces)
        assert np.abs(balance_MW).max() < 1e-4


def test_the_map_colours_each_consumer_by_its_shift_and_sizes_it_by_its_heat(shifted):
    figure = shifted.plot.shift_map()
    rows = shifted.tables["comfort"]
    pipes, plant, consumers = panels(figure)[rows["day"][0]]
    positions_m = assert_tree(pipes, shifted.tables["nodes"])
    assert_points(plant, [0], [0])
    assert list(consumers.hovertext) == list(rows["consumer"])
    assert_points(consumers, *positions_m.loc[rows["consumer"]].to_numpy().T)
    assert_values(consumers.marker.color, rows["shift_min"])
    assert_values(consumers.marker.size[[0, 3, 4]], [11, 15, 19])
    assert figure.layout.coloraxis.cmax == shifted.manifest["study"]["shifting"]["max_min"]


def test_a_map_of_real_coordinates_keeps_its_metres_and_its_proportions(stored):
    nodes = stored.tables["nodes"].assign(drawn=False).eval("y_m = y_m + 5.6e6")
    figure = with_tables(stored, nodes=nodes).plot.shift_map()
    assert np.nanmax(np.abs(figure.data[0].y)) < 1e4  # the page has single precision
    assert figure.layout.yaxis.scaleanchor == "x"


def test_the_schedules_count_each_strategys_starts_by_their_shift(stored):
    figure = stored.plot.schedules()
    plans = stored.strategies
    shifts_min = sorted(set(plans["shift_min"]) - {0})
    assert [bars.name for bars in figure.data] == [f"{shift} min" for shift in shifts_min]
    strategies = [label.split("<br>")[0] for label in row_labels(figure)]
    assert strategies == list(plans["strategy"].unique())
    counts = pd.crosstab(plans["strategy"], plans["shift_min"]).loc[strategies]
    for bars, shift_min in zip(figure.data, shifts_min, strict=True):
        assert_points(bars, counts[shift_min], range(len(strategies)))


def test_the_comfort_of_each_moved_start_is_drawn_against_its_shift(shifted):
    traces = shifted.plot.comfort().data
    shifts_min = [15, 30, 15, 60]
    assert_points(only(traces, "At most"), shifts_min, [1, 2, 3, 4])
    assert_points(only(traces, "At least"), shifts_min, [-0.1, -0.2, -0.3, -0.4])
    assert_points(only(traces, "Extra heat"), shifts_min, [10, 5, 0, 25])
