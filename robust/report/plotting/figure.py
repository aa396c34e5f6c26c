"""A figure as Plotly's plain dictionary, with its axes and the template that all figures share."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from robust.report.plotting.colours import GREY, INK

Figure: TypeAlias = dict[str, Any]
Trace: TypeAlias = dict[str, Any]
Axis: TypeAlias = dict[str, Any]

_AXIS_STYLE = {
    "gridcolor": "#eceef1",
    "zerolinecolor": GREY,
    "automargin": True,
    "ticks": "",
    "ticklabelstandoff": 4,
    "exponentformat": "none",
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 12}},
}
TEMPLATE = {
    "layout": {
        "font": {"family": "Segoe UI, Helvetica Neue, Arial, sans-serif", "size": 12, "color": INK},
        "plot_bgcolor": "white",
        "xaxis": _AXIS_STYLE,
        "yaxis": _AXIS_STYLE,
        "margin": {"l": 10, "r": 12, "t": 10, "b": 10},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hoverlabel": {"namelength": -1},
    }
}


def new_figure(
    traces: Sequence[Trace], *, note: str = "", height: int = 360, **layout: Any
) -> Figure:
    """Return a figure of some traces.

    Args:
        traces: What is drawn, from the back to the front.
        note: Plain text about this figure's data, which is shown after the fixed caption.
        height: The figure's height in pixels.
        **layout: Further properties of Plotly's layout.
    """
    return {"data": list(traces), "layout": {"height": height, "meta": {"note": note}, **layout}}


def note_of(figure: Figure) -> str:
    """Return the note that a figure was made with, or an empty string."""
    return str(figure["layout"].get("meta", {}).get("note", "")).strip()


def axis(title: str = "", **options: Any) -> Axis:
    """Return an axis with a title. The options are those of Plotly's axes."""
    return {"title": {"text": title}, **options}


def rows_axis(labels: Sequence[str], **options: Any) -> Axis:
    """Return a y axis with one row for each label, and row 0 at the top.

    Traces address the rows by number, so that rows whose labels are alike stay apart.
    """
    return {
        "range": [len(labels) - 0.5, -0.5],
        "tickvals": list(range(len(labels))),
        "ticktext": list(labels),
        "showgrid": False,
        "zeroline": False,
        **options,
    }


def colour_bar(title: str = "", **options: Any) -> dict[str, Any]:
    """Return the narrow bar that explains a colour scale."""
    return {"title": {"text": title, "side": "right"}, "thickness": 10, **options}
