"""The panel of a dispatch that shows who makes the heat.

It opens with the stacked output for the expected inputs. The quantiles of the units do not add up,
so their bands cannot be stacked. A menu instead shows one unit or store at a time, with its bands.
"""

from collections.abc import Mapping

import numpy as np

from robust.plant.figures.steps import fan, held, hover, placed_at
from robust.plant.figures.stored_dispatch import NEGLIGIBLE_MW, StoredDispatch
from robust.report.plotting.colours import INK
from robust.report.plotting.figure import Trace
from robust.report.plotting.labels import escape, unique_heading
from robust.report.plotting.panels import Panel
from robust.report.plotting.traces import line, stacked_area
from samplers.core.arrays import Array
from scenarios.plant.checks import DUMPED, UNMET

_HEIGHT_PX = 250
_MAX_STACKED_STEPS = 400  # more steps are too narrow to see, and the panel opens with daily means
_MIN_AVERAGED_DAYS = 8  # fewer days are too few to show as daily means
_MENU_CHARACTERS = 20
_LABELS = {UNMET: "Unmet heat", DUMPED: "Dumped heat"}


def _label(name: str) -> str:
    return _LABELS.get(name, name)


def _stacking_order(dispatch: StoredDispatch) -> list[str]:
    """Return the rows from the bottom up. The units that run longest lie lowest."""
    units = sorted(dispatch.units, key=lambda name: -dispatch.is_running(name).sum())
    return [*units, *dispatch.stores, UNMET, DUMPED]


def _day_starts(dispatch: StoredDispatch) -> np.ndarray:
    """Return the number of each local day's first step."""
    dates = dispatch.edges[:-1].tz_localize(None).normalize()
    return np.flatnonzero(~dates.duplicated())


def _stack(dispatch: StoredDispatch, colours: Mapping[str, str], starts: np.ndarray) -> list[Trace]:
    """Return the stacked heat and the load, as means over the spans that begin at some steps.

    What a store gives and what it takes are averaged apart, so that neither hides the other.
    """
    edges = dispatch.edges[np.r_[starts, len(dispatch.step_h)]]
    span_h = np.add.reduceat(dispatch.step_h, starts)

    def means(power_MW: Array) -> Array:
        return held(np.add.reduceat(power_MW * dispatch.step_h, starts) / span_h, len(edges))

    traces = []
    for name in _stacking_order(dispatch):
        output_MW = dispatch.output_MW(name)
        sides_MW = {"discharge": np.maximum(output_MW, 0), "charge": np.minimum(output_MW, 0)}
        for side, side_MW in sides_MW.items():
            if np.abs(side_MW).max() <= NEGLIGIBLE_MW:
                continue
            area = stacked_area(
                None,
                means(side_MW),
                colour=colours[name],
                stack=f"{side} in {len(starts)} spans",
                shape="hv",
                name=escape(_label(name)),
            )
            traces.append(area | hover(f"MW {side}" if name in dispatch.stores else "MW"))
    load = line(None, means(dispatch.load_MW), colour=INK, width=1.5, shape="hv", name="Load")
    traces.append(load | hover("MW"))
    placement = placed_at(edges)
    return [trace | placement for trace in traces]


def heat_panel(dispatch: StoredDispatch, colours: Mapping[str, str]) -> Panel:
    """Return the panel of the stacked heat, whose menu has each asset that varies by member."""
    steps = np.arange(len(dispatch.step_h))
    days = _day_starts(dispatch)
    choices = {}
    if len(steps) > _MAX_STACKED_STEPS and len(days) >= _MIN_AVERAGED_DAYS:
        choices["All, daily means"] = _stack(dispatch, colours, days)
        choices["All, every step"] = _stack(dispatch, colours, steps)
    else:
        choices["All, stacked"] = _stack(dispatch, colours, steps)

    labels: set[str] = set()
    for name, rows in dispatch.rows.items():
        if not dispatch.varies(name):
            continue
        label = unique_heading(_label(name), _MENU_CHARACTERS, labels)
        labels.add(label)
        style = {"colour": colours[name], "name": escape(_label(name)), **hover("MW")}
        choices[f"{label}, with bands"] = fan(rows, "output_MW", dispatch.edges, **style)
    return Panel("Heat, MW", [], _HEIGHT_PX, from_zero=True, choices=choices)
