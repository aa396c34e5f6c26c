"""The values in the figures that every problem has, against the stored tables."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from robust.report.plots import Plots
from tests.figures import (
    STORED,
    assert_boxes,
    assert_histogram,
    assert_points,
    assert_values,
    by_member,
    named,
    note,
    only,
    open_stored,
    panels,
    plain,
    recommended,
    row_labels,
    rows_of,
    with_tables,
)
from tests.reports import newsvendor

PROBLEMS = ["own", "flexibility", "sizing", "seasonal", "shifting", "layout"]


@pytest.fixture(scope="module", params=PROBLEMS)
def stored(request):
    return open_stored(request.param)


@pytest.fixture(scope="module")
def own():
    return open_stored("own")


def test_the_overview_has_a_row_for_each_case(stored):
    figure = stored.plot.overview()
    assert row_labels(figure) == stored.cases
    for row, case in enumerate(stored.cases):
        strategy = recommended(stored, case)
        summary = rows_of(stored, "summary", case, set="test", strategy=strategy).iloc[0]
        ranges, worst, means = (
            np.asarray(trace.x)[np.asarray(trace.y) == row]
            for trace in named(figure.data, strategy)
        )
        assert_values(ranges, [summary["q05"], summary["q95"], np.nan])
        assert_values(worst, [summary["worst"]])
        assert_values(means, [summary["mean"]])


def test_the_boxes_hold_the_test_members_savings(stored):
    case = stored.cases[-1]
    figure = stored.plot.risk(case)
    assert_boxes(figure, by_member(stored, case=case))
    starred = [plain(label) for label in figure.layout.yaxis.ticktext if "★" in label]
    assert starred == [recommended(stored, case)]


def test_a_whisker_ends_at_the_last_member_within_one_and_a_half_boxes():
    demand = [100, 172, 200, 202, 204, 206, 208, 210, 224, 228, 400]
    box, outliers = named(Plots(newsvendor(demand)).risk().data, "perfect")  # it saves half
    assert (box.q1[0], box.q3[0]) == (100.5, 108.5)  # so the whiskers reach 88.5 and 120.5
    assert (box.lowerfence[0], box.upperfence[0]) == (100, 114)
    assert_values(outliers.x, [50, 86, 200])


def test_the_heat_map_has_every_saving_by_the_members_size(stored):
    figure = stored.plot.heat_map(stored.cases[0])
    savings = by_member(stored)
    members = stored.members.query("set == 'test'").sort_values(stored.manifest["size"])["member"]
    (cells,) = figure.data
    assert list(cells.x) == [f"Member {member}" for member in members]
    assert row_labels(figure) == list(savings.columns)
    assert_values(cells.z, savings.loc[members].T)
    # The colours turn from losses to gains at a saving of 0.
    losses_end, gains_start = cells.colorscale[2][0], cells.colorscale[3][0]
    assert losses_end < -cells.zmin / (cells.zmax - cells.zmin) < gains_start


def test_the_distribution_rises_by_one_member_at_each_saving(stored):
    savings = by_member(stored)
    curves = stored.plot.distribution(stored.cases[0]).data
    assert plain(curves[-1].name) == recommended(stored)
    assert {"nominal", "robust-mean", "perfect"} <= {plain(curve.name) for curve in curves}
    for curve in curves:
        ordered = sorted(savings[plain(curve.name)])
        assert_points(curve, [ordered[0], *ordered], np.linspace(0, 1, len(ordered) + 1))


def test_the_frontier_sets_the_mean_against_the_cvar(stored):
    curve, *marks = stored.plot.frontier(stored.cases[0]).data
    blends = rows_of(stored, "frontier", set="test").sort_values("tail_weight")
    assert_points(curve, blends["cvar"], blends["mean"])
    summary = rows_of(stored, "summary", set="test").set_index("strategy")
    paying = set(summary.index[summary["mean"] > -0.005]) - {"reference", "perfect"}
    assert {plain(mark.name) for mark in marks} == paying | {recommended(stored)}
    for mark in marks:
        row = summary.loc[plain(mark.name)]
        assert_points(mark, [row["cvar"]], [row["mean"]])


def test_the_saving_is_drawn_against_the_input_with_the_strongest_correlation(own):
    figure = own.plot.saving_against_input()
    savings = by_member(own)
    inputs = own.members.set_index("member").loc[savings.index, ["demand", "price_EUR"]]
    correlations = inputs.rank().corrwith(savings[recommended(own)].rank())
    name = correlations.abs().idxmax()
    assert figure.layout.xaxis.title.text == name
    assert f"For {recommended(own)} it is {correlations[name]:.2f}." in note(figure)
    members = inputs[name].sort_values().index
    for strategy in ("nominal", "perfect", recommended(own)):
        marks = only(figure.data, strategy)
        assert list(marks.customdata) == list(members)
        assert_points(marks, inputs[name][members], savings[strategy][members])


def test_a_decision_of_one_row_is_a_bar_for_each_strategy(own):
    (bars,) = panels(own.plot.schedules())["order"]
    assert [plain(label) for label in bars.x] == list(own.strategies["strategy"])
    assert_values(bars.y, own.strategies["order"])


def test_a_decision_of_several_rows_is_a_line_for_each_strategy(own):
    strategies = pd.concat(own.strategies.eval(f"order = order * {factor}") for factor in (1, 3, 2))
    lines = panels(with_tables(own, strategies=strategies).plot.schedules())["order"]
    for row in own.strategies.itertuples():
        assert_points(only(lines, row.strategy), [1, 2, 3], row.order * np.array([1, 3, 2]))


def test_the_histograms_count_all_members_inputs(own):
    by_input = panels(own.plot.inputs())
    assert list(by_input) == ["demand", "price_EUR"]
    for name, (bars,) in by_input.items():
        assert_histogram(bars, own.members[name])


def test_an_input_of_labels_has_a_bar_for_each():
    (bars,) = panels(Plots(newsvendor([100, 200, 300], test=False)).inputs())["sky"]
    assert dict(zip(bars.x, bars.y, strict=True)) == {"rain": 1, "sun": 2}


def test_the_ensemble_counts_the_training_and_the_test_members(stored):
    traces = stored.plot.ensemble().data
    for name in ("training", "test"):
        members = stored.members[stored.members["set"] == name]
        assert_histogram(only(traces, name), members[stored.manifest["size"]])


def assert_index(values, errors, rows, column):
    assert_values(values, rows[column])
    assert_values(values + errors.array, rows[f"{column}_high"])
    assert_values(values - errors.arrayminus, rows[f"{column}_low"])


def test_the_indices_fall_from_the_top_and_have_their_intervals():
    results = open_stored("flexibility")
    figure = results.plot.sensitivity("cold/base")
    rows = rows_of(results, "sensitivity", "cold/base")
    rows = rows.sort_values("total", ascending=False, kind="stable")
    assert row_labels(figure) == list(rows["input"])
    for name, column in (("Alone", "first_order"), ("In total", "total")):
        bars = only(figure.data, name)
        assert list(bars.y) == list(range(len(rows)))
        assert_index(bars.x, bars.error_x, rows, column)


@pytest.mark.parametrize(("low", "is_drawn"), [(0.1, True), (-0.1, False)])
def test_a_pair_is_drawn_only_if_it_clearly_interacts(own, low, is_drawn):
    rows = own.sensitivity.copy()
    is_pair = rows["second_order"].notna()
    rows.loc[is_pair, ["second_order", "second_order_low", "second_order_high"]] = 0.2, low, 0.4
    figure = with_tables(own, sensitivity=rows).plot.sensitivity()
    assert (rows["input"][is_pair].item() in row_labels(figure)) == is_drawn
    if is_drawn:
        assert_values(only(figure.data, "The pair together").x, [np.nan, np.nan, 0.2])


def test_the_hourly_indices_follow_each_input_over_the_day():
    results = open_stored("flexibility")
    rows = rows_of(results, "hourly_sensitivity")
    lines = results.plot.hourly_sensitivity(results.cases[0]).data
    assert {line.name for line in lines} == set(rows.dropna(subset="total")["input"])
    for line in lines:
        hours = rows[rows["input"] == line.name]
        assert list(line.x) == list(hours["time"].dt.strftime("%Y-%m-%dT%H:%M"))
        assert_index(line.y, line.error_y, hours, "total")


def test_only_confirmed_rules_are_drawn_with_their_shares(own):
    rules = pd.DataFrame(
        {
            "case": own.cases[0],
            "rule": ["`demand` < 5", "`demand` < 7", "`price_EUR` < 2"],
            "confirmed": [True, False, True],
            "base_rate": 0.1,
            "density": [0.5, 0.6, 0.7],
            "coverage": [0.9, 0.8, 0.3],
        }
    )
    figure = with_tables(own, rules=rules).plot.rules()
    assert {bars.name: list(bars.x) for bars in figure.data} == {
        "Of all members, those that lose": [0.1, 0.1],
        "Of those in the rule, those that lose": [0.5, 0.7],
        "Of those that lose, those in the rule": [0.9, 0.3],
    }
    assert note(figure) == "Rule 1: demand < 5.\nRule 2: price_EUR < 2."


def test_opening_and_drawing_stored_results_loads_no_solver_compiler_or_extra():
    script = (
        "import json, sys, robust\n"
        "from robust.report.page import render\n"
        "for folder in sys.argv[1:]:\n"
        "    render(robust.open_results(folder)._stored)\n"
        "print(json.dumps(list(sys.modules)))"
    )
    command = [sys.executable, "-c", script, *(STORED / name / "results" for name in PROBLEMS)]
    output = subprocess.check_output(command, cwd=STORED.parents[2])
    loaded = {module.partition(".")[0] for module in json.loads(output)}
    solvers = {"highspy", "pyomo", "pyomo_pounce", "pymoo", "numba", "llvmlite"}
    extras = {"dask", "distributed", "geopandas", "shapely", "pvlib", "tsam", "sklearn"}
    assert not loaded & (solvers | extras)
