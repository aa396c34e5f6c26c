"""Several panels in one figure: in a grid, one above the other, or side by side on one y axis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from robust.report.plotting.figure import Axis, Figure, Trace, new_figure
from robust.report.plotting.traces import share_legend_entries

MAX_PANELS = 12
_HEADING_PX = 26
_STACK_HEADING_PX = 34  # with room for the lowest tick label of the panel above
_MENU_PX = 12  # what a menu adds to the height of a heading
_MARGINS_PX = 80
_BAND_RANK = 1001  # Plotly ranks a legend's entries 1000 unless told, so bands come last
_GRID_GAP = 0.14  # between the columns of a grid, as a share of the figure's width


class Column(NamedTuple):
    """One of several panels that stand side by side, with an x axis of its own."""

    x_axis: Axis
    traces: Sequence[Trace]


@dataclass(frozen=True)
class Panel:
    """One of several panels that stand one above the other, on one x axis.

    Attributes:
        heading: What the panel shows, with its unit.
        traces: What is always drawn. Each trace has a name.
        height_px: The panel's height.
        from_zero: Whether the y axis must reach 0.
        choices: Sets of further traces by their labels in a menu. The first is drawn at the start.
    """

    heading: str
    traces: Sequence[Trace]
    height_px: int = 100
    from_zero: bool = False
    choices: Mapping[str, Sequence[Trace]] = field(default_factory=dict)


def axis_suffix(index: int) -> str:
    """Return what follows `x` or `xaxis` in Plotly's name for an axis: "", "2", "3" and so on."""
    return str(index + 1) if index else ""


def column_domains(count: int, gap: float = 0.04) -> list[list[float]]:
    """Return the left and right edges of equally wide columns, as shares of the figure's width."""
    width = (1 - gap * (count - 1)) / count
    left_edges = [index * (width + gap) for index in range(count)]
    return [[left, min(left + width, 1)] for left in left_edges]


def _heading(text: str, left: float, top: float, *, is_full_width: bool) -> dict[str, Any]:
    return {
        "text": text,
        "font": {"weight": 600} if is_full_width else {"size": 11},
        "x": left,
        "y": top,
        "xref": "paper",
        "yref": "paper",
        "xanchor": "left",
        "yanchor": "bottom",
        "xshift": -20,
        "yshift": 2,
        "showarrow": False,
    }


def panel_grid(
    panels: Mapping[str, Sequence[Trace]],
    *,
    columns: int,
    panel_px: int,
    ticks_px: int,
    x_axis: Axis,
    y_axis: Axis,
    **layout: Any,
) -> Figure:
    """Return a figure in which each panel stands under its heading, row by row.

    Args:
        panels: The traces of each panel, by its heading.
        columns: The largest number of panels in a row.
        panel_px: The height of a panel.
        ticks_px: The room for tick labels between two rows. If it is 0, all panels share one x
            axis.
        x_axis: The properties of every x axis.
        y_axis: The properties of every y axis.
        **layout: Passed on to `new_figure`.
    """
    columns = min(columns, len(panels))
    row_px = _HEADING_PX + panel_px + ticks_px
    grid_px = math.ceil(len(panels) / columns) * row_px - ticks_px
    domains = column_domains(columns, _GRID_GAP)

    traces = []
    headings = []
    for index, (heading, panel_traces) in enumerate(panels.items()):
        row, column = divmod(index, columns)
        top = 1 - (row * row_px + _HEADING_PX) / grid_px
        bottom = max(top - panel_px / grid_px, 0)
        y_suffix = axis_suffix(index)
        x_suffix = y_suffix if ticks_px else ""

        # A shared x axis is set anew for each panel, and so ends up below the last.
        layout[f"xaxis{x_suffix}"] = {"domain": domains[column], "anchor": f"y{y_suffix}", **x_axis}
        layout[f"yaxis{y_suffix}"] = {"domain": [bottom, top], "anchor": f"x{x_suffix}", **y_axis}
        placement = {"xaxis": f"x{x_suffix}", "yaxis": f"y{y_suffix}"}
        traces += [trace | placement for trace in panel_traces]
        headings.append(_heading(heading, domains[column][0], top, is_full_width=columns == 1))
    return new_figure(traces, height=grid_px + _MARGINS_PX, annotations=headings, **layout)


def _menu(choices: Mapping[str, Sequence[Trace]], first_trace: int, top: float) -> dict[str, Any]:
    """Return the menu that shows one set of traces. They are numbered on from `first_trace`."""
    owners = [label for label, traces in choices.items() for _ in traces]
    numbers = list(range(first_trace, first_trace + len(owners)))
    buttons = []
    for label in choices:
        visibility = {"visible": [owner == label for owner in owners]}
        buttons.append({"label": label, "method": "restyle", "args": [visibility, numbers]})
    place = {"x": 1, "xanchor": "right", "y": top, "yanchor": "bottom", "pad": {"b": 2}}
    return {"buttons": buttons, "bgcolor": "white", **place}


def _list_each_name_once(panels: Sequence[Panel]) -> None:
    """Give each name one entry in the legend, whichever choice is drawn. Bands come last."""
    always = [trace for panel in panels for trace in panel.traces]
    choices = [traces for panel in panels for traces in panel.choices.values()]
    for trace in chain(always, *choices):
        if trace.get("fill") == "tonexty":
            trace["legendrank"] = _BAND_RANK
    share_legend_entries([always])
    listed = {trace["name"] for trace in always if trace["showlegend"]}
    for traces in choices:
        share_legend_entries([traces])
        for trace in traces:
            trace["showlegend"] &= trace["name"] not in listed


def panel_stack(panels: Sequence[Panel], x_axis: Axis, **layout: Any) -> Figure:
    """Return a figure of panels one above the other, with one legend and one hover label.

    Empty panels are left out. The `layout` is passed on to `new_figure`.
    """
    panels = [panel for panel in panels if panel.traces or panel.choices]
    _list_each_name_once(panels)
    headings_px = [_STACK_HEADING_PX + _MENU_PX * (len(panel.choices) > 1) for panel in panels]
    stack_px = sum(headings_px) + sum(panel.height_px for panel in panels)

    traces: list[Trace] = []
    headings = []
    menus = []
    bottom = 1.0
    for index, (panel, heading_px) in enumerate(zip(panels, headings_px, strict=True)):
        top = bottom - heading_px / stack_px
        bottom = max(top - panel.height_px / stack_px, 0)
        suffix = axis_suffix(index)
        range_mode = "tozero" if panel.from_zero else "normal"
        layout[f"yaxis{suffix}"] = {"domain": [bottom, top], "anchor": "x", "rangemode": range_mode}
        headings.append(_heading(panel.heading, 0, top, is_full_width=True))

        placement = {"xaxis": "x", "yaxis": f"y{suffix}"}
        traces += [trace | placement for trace in panel.traces]
        if len(panel.choices) > 1:
            menus.append(_menu(panel.choices, len(traces), top))
        for number, choice in enumerate(panel.choices.values()):
            traces += [trace | placement | {"visible": number == 0} for trace in choice]
    return new_figure(
        traces,
        height=stack_px + _MARGINS_PX,
        xaxis=x_axis | {"anchor": f"y{axis_suffix(len(panels) - 1)}"},
        annotations=headings,
        updatemenus=menus,
        hovermode="x unified",
        hoversubplots="axis",
        **layout,
    )


def side_by_side(
    columns: Sequence[Column], *, domains: Sequence[list[float]] | None = None, **layout: Any
) -> Figure:
    """Return a figure of columns that share one y axis. Without `domains` they are equally wide."""
    domains = domains or column_domains(len(columns))
    traces = []
    for index, (column, domain) in enumerate(zip(columns, domains, strict=True)):
        suffix = axis_suffix(index)
        layout[f"xaxis{suffix}"] = column.x_axis | {"domain": domain}
        traces += [trace | {"xaxis": f"x{suffix}"} for trace in column.traces]
    return new_figure(traces, **layout)
