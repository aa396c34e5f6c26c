"""One look for all figures. The colours are Okabe and Ito's, which suit colour-blind readers."""

import html

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from scenarios.study import PERCENTILES

BLUE, ORANGE, GREEN, VERMILION, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#8a8f98"
_COLOURS = {"reference": GREY, "nominal": ORANGE, "robust-mean": GREEN, "perfect": "#222222"}
_AXIS = {
    "gridcolor": "#eceef1",
    "zerolinecolor": "#aab0b8",
    "automargin": True,
    "title": {"standoff": 10},
}
TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#22262b"},
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "margin": {"l": 60, "r": 15, "t": 35, "b": 45},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    }
)


def colour(strategy: str) -> str:
    if strategy in PERCENTILES:
        return str(sample_colorscale("Blues", 0.35 + 0.65 * PERCENTILES[strategy] / 100)[0])
    return _COLOURS.get(strategy, VERMILION)


def text(name: str) -> str:
    """A user's name for a figure, where Plotly would read markup."""
    return html.escape(name, quote=False)


def new_figure(*, x: str = "", y: str = "", height: int = 380) -> go.Figure:
    return go.Figure(
        layout={"template": TEMPLATE, "xaxis_title": x, "yaxis_title": y, "height": height}
    )
