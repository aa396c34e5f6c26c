"""Helpers for the tests that compare a figure's values with the tables that it is drawn from."""

import html
import re
from pathlib import Path

import numpy as np

import robust

STORED = Path(__file__).parent / "stored/format-1"


def open_stored(name):
    """Open the results of a pinned study."""
    return robust.open_results(STORED / name / "results")


def with_tables(results, **tables):
    """Return results in which some tables are replaced, to reach what the pinned ones lack."""
    return robust.Results(results.manifest, results.tables | tables, None)


def rows_of(results, table, case=None, **values):
    """Return a table's rows that have the given values. The case is by default the first."""
    rows = results.tables[table]
    for column, value in {"case": case or results.cases[0], **values}.items():
        rows = rows[rows[column] == value]
    assert len(rows)
    return rows


def by_member(results, column="saving_EUR", case=None):
    """Return a column of the evaluations by [test member, strategy]."""
    rows = rows_of(results, "evaluations", case, set="test")
    table = rows.pivot(index="member", columns="strategy", values=column)
    return table[rows["strategy"].unique()]


def recommended(results, case=None):
    return rows_of(results, "verdict", case)["strategy"].item()


def plain(label):
    """Return a label as it reads, without the marks of the recommended strategy."""
    return html.unescape(re.sub("</?b>| ★", "", label or ""))


def row_labels(figure):
    return [plain(label) for label in figure.layout.yaxis.ticktext]


def named(traces, name):
    """Return the traces of one name, of which there is at least one."""
    matches = [trace for trace in traces if plain(trace.name) == name]
    assert matches, f"{name} is not among {[trace.name for trace in traces]}"
    return matches


def only(traces, name):
    (trace,) = named(traces, name)
    return trace


def panels(figure):
    """Return the traces of each panel of a grid, by its heading."""
    by_heading = {}
    for number, heading in enumerate(figure.layout.annotations, 1):
        y_axis = "y" if number == 1 else f"y{number}"
        by_heading[heading.text] = [trace for trace in figure.data if trace.yaxis == y_axis]
    return by_heading


def columns(figure):
    """Return the traces of each panel that stands beside others, by the title of its x axis."""
    by_title = {}
    for trace in figure.data:
        title = figure.layout[trace.xaxis.replace("x", "xaxis")].title.text
        by_title.setdefault(title, []).append(trace)
    return by_title


def note(figure):
    return figure.layout.meta["note"]


def assert_values(drawn, expected, atol=1e-9):
    """Assert that drawn numbers equal the expected ones, of which there is at least one."""
    expected = np.asarray(expected, float)
    assert expected.size
    np.testing.assert_allclose(np.asarray(drawn, float), expected, atol=atol, strict=True)


def assert_points(trace, x, y):
    assert_values(trace.x, x)
    assert_values(trace.y, y)


def assert_band(traces, name, low, high):
    lower, upper = named(traces, name)
    assert upper.fill == "tonexty"
    assert_values(lower.y, low)
    assert_values(upper.y, high)


def assert_histogram(trace, values):
    """Assert that each bar counts the values that lie nearest to it, and that all are covered."""
    centres = np.asarray(trace.x)
    distances = np.abs(np.asarray(values)[:, None] - centres)
    assert distances.min(axis=1).max() <= 0.500001 * (centres[1] - centres[0])
    assert_values(trace.y, np.bincount(distances.argmin(axis=1), minlength=len(centres)))


def assert_boxes(figure, values):
    """Assert that each row's box has the statistics of a column of values by [member, strategy]."""
    assert row_labels(figure) == list(values.columns)
    boxes = [trace for trace in figure.data if trace.type == "box"]
    assert [(box.y[0], box.name) for box in boxes] == list(enumerate(values.columns))
    for box in boxes:
        column = values[box.name]
        assert_values([box.q1[0], box.median[0], box.q3[0]], column.quantile([0.25, 0.5, 0.75]))
        assert_values(box.mean, [column.mean()])


def paths(*traces):
    """Return the lines of some map traces, each as a list of (x, y) to the millimetre."""
    lines = []
    for trace in traces:
        points = np.column_stack([trace.x, trace.y]).astype(float)
        for line in np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]:
            lines.append(rounded(line[:-1]))
    return lines


def rounded(positions_m):
    return [tuple(point) for point in np.round(np.asarray(positions_m, float), 3).tolist()]


def assert_tree(trace, nodes):
    """Assert that a trace joins each node to its parent, and return the positions by name."""
    positions_m = nodes.set_index("name")[["x_m", "y_m"]]
    positions_m -= positions_m.iloc[0]
    pipes = [rounded(positions_m.loc[[node.parent, node.name]]) for node in nodes[1:].itertuples()]
    assert paths(trace)[1:] == pipes
    return positions_m
