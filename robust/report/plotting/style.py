"""One look for all figures. Most colours are Okabe and Ito's, which suit colour-blind readers.

A figure is built as Plotly's plain dictionary: its classes check every property, which for a study
of many cases takes longer than all the rest of the page.
"""

import html
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from scenarios.study.common import PERCENTILES

Figure: TypeAlias = dict[str, Any]
Trace: TypeAlias = dict[str, Any]

# For what is no strategy.
INK, SLATE, PALE = "#22262b", "#4a5a6a", "#b4bec8"
_STRATEGIES = {
    "reference": ("#8a8f98", "square-open"),
    "nominal": ("#e69f00", "x"),
    "robust-mean": ("#009e73", "diamond"),
    "robust-cvar": ("#d55e00", "square"),
    "robust-regret": ("#cc79a7", "cross"),
    "robust-chance": ("#661100", "pentagon"),
    "mpc": ("#7a00e6", "hexagram"),
    "perfect": ("#000000", "circle-open"),
}
_FRONT = ("#56b4e9", "#0072b2", "#332288", "#882255", "#999933", "#44aa99")
_LOWEST_BLUE, _HIGHEST_BLUE = np.array([140, 200, 240]), np.array([0, 80, 145])
_AXIS = {
    "gridcolor": "#eceef1",
    "zerolinecolor": "#8a8f98",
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
        "xaxis": _AXIS,
        "yaxis": _AXIS,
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


def colour(strategy: str) -> str:
    if strategy in PERCENTILES:
        mixed = _LOWEST_BLUE + (_HIGHEST_BLUE - _LOWEST_BLUE) * PERCENTILES[strategy] // 100
        return "#{:02x}{:02x}{:02x}".format(*mixed)
    if (number := strategy.removeprefix("front-")).isdecimal():
        return _FRONT[(int(number) - 1) % len(_FRONT)]
    return _STRATEGIES.get(strategy, (SLATE,))[0]


def marker(strategy: str, size: float) -> dict[str, Any]:
    """Its shape tells a strategy where its colour does not."""
    shape = "triangle-down" if PERCENTILES.get(strategy, 100) < 50 else "triangle-up"
    symbol = _STRATEGIES[strategy][1] if strategy in _STRATEGIES else shape
    return {"color": colour(strategy), "symbol": symbol, "size": size}


def faded(hex_colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(hex_colour[1:]), opacity)


def escaped(name: object) -> str:
    """A user's name for a figure, where Plotly would read markup and `%{fields}`."""
    return html.escape(str(name), quote=False).replace("%{", "%&#123;")


def wrapped(sentence: str, width: int) -> str:
    return "<br>".join(map(escaped, textwrap.wrap(sentence, width)))


def shortened(name: str, width: int) -> str:
    """The middle goes, as names tend to differ at their ends."""
    return escaped(name if len(name) <= width else f"{name[: width // 2]}…{name[1 - width // 2 :]}")


def starred(strategy: str, recommended: str) -> str:
    return f"<b>{escaped(strategy)} ★</b>" if strategy == recommended else escaped(strategy)


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def rows_axis(labels: Sequence[str]) -> dict[str, Any]:
    """Row 0 is at the top. Rows go by number, so that labels which are alike stay apart."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels)}
    look = {"showgrid": False, "zeroline": False}
    return {"range": [len(labels) - 0.5, -0.5], **ticks, **look}


def new_figure(traces: Sequence[Trace], *, note: str = "", **layout: Any) -> Figure:
    """`note` is plain text about this very figure, which goes with its view's caption."""
    return {"data": list(traces), "layout": {"height": 360, "meta": {"note": note}, **layout}}
