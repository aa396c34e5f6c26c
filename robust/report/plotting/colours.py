"""The colours of all figures. Most are Okabe and Ito's, which suit colour-blind readers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scenarios.study.common import PERCENTILES

# Neutral colours, from dark to light, for what is not a strategy.
INK = "#22262b"
SLATE = "#4a5a6a"
MID_SLATE = "#6b7f93"
GREY = "#8a8f98"
SAND = "#c2a878"
PALE = "#b4bec8"

# Okabe and Ito's palette.
ORANGE = "#e69f00"
SKY_BLUE = "#56b4e9"
GREEN = "#009e73"
YELLOW = "#f0e442"
BLUE = "#0072b2"
VERMILION = "#d55e00"
PINK = "#cc79a7"

# Darker reds: one to extend that palette, and one to end the scales of heat.
MAROON = "#661100"
DARK_RED = "#67001f"

_CATEGORY_COLOURS = (GREEN, BLUE, VERMILION, PINK, ORANGE, SKY_BLUE, MAROON)
# The colours of the strategies `front-1`, `front-2` and so on: designs on a Pareto front.
_FRONT_COLOURS = (SKY_BLUE, BLUE, "#332288", "#882255", "#999933", "#44aa99")
# The percentile strategies shade from light blue for `p0` to dark blue for `p100`.
_P0_RGB = np.array([140, 200, 240])
_P100_RGB = np.array([0, 80, 145])


class LegendEntry(NamedTuple):
    """The name in the legend and the colour of something that is drawn, such as a technology."""

    label: str
    colour: str


class _StrategyStyle(NamedTuple):
    colour: str
    symbol: str


_STRATEGY_STYLES = {
    "reference": _StrategyStyle(GREY, "square-open"),
    "nominal": _StrategyStyle(ORANGE, "x"),
    "robust-mean": _StrategyStyle(GREEN, "diamond"),
    "robust-cvar": _StrategyStyle(VERMILION, "square"),
    "robust-regret": _StrategyStyle(PINK, "cross"),
    "robust-chance": _StrategyStyle(MAROON, "pentagon"),
    "mpc": _StrategyStyle("#7a00e6", "hexagram"),
    "recommended": _StrategyStyle(BLUE, "star"),  # in a back-test, each day's choice
    "perfect": _StrategyStyle("#000000", "circle-open"),
}


def category_colour(index: int, palette: Sequence[str] = _CATEGORY_COLOURS) -> str:
    """Return the colour of the unit or case at a position in a list. The palette repeats."""
    return palette[index % len(palette)]


def strategy_colour(strategy: str) -> str:
    """Return the one colour that a strategy has in every figure and table, as `#rrggbb`."""
    if strategy in _STRATEGY_STYLES:
        return _STRATEGY_STYLES[strategy].colour
    if strategy in PERCENTILES:
        rgb = _P0_RGB + (_P100_RGB - _P0_RGB) * PERCENTILES[strategy] // 100
        return "#" + bytes(rgb.tolist()).hex()
    front_number = strategy.removeprefix("front-")
    if front_number.isdecimal():
        return category_colour(int(front_number) - 1, _FRONT_COLOURS)
    return SLATE


def strategy_marker(strategy: str, size: float) -> dict[str, Any]:
    """Return a strategy's marker, whose shape identifies it where its colour does not."""
    if strategy in _STRATEGY_STYLES:
        symbol = _STRATEGY_STYLES[strategy].symbol
    elif strategy in PERCENTILES and PERCENTILES[strategy] < 50:
        symbol = "triangle-down"
    else:
        symbol = "triangle-up"
    return {"color": strategy_colour(strategy), "symbol": symbol, "size": size}


def with_opacity(hex_colour: str, opacity: float) -> str:
    """Return a `#rrggbb` colour as a translucent one, with an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
