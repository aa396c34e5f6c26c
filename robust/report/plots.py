"""The report's figures as functions, which a user finds under `results.plot`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from robust.report.plotting.figure import TEMPLATE, Figure, note_of
from robust.report.plotting.labels import wrap
from robust.report.stored_results import StoredResults
from scenarios.core.errors import InputError, suggestion

if TYPE_CHECKING:
    import plotly.graph_objects as go

_NOTE_CHARACTERS_PER_LINE = 100
_NOTE_LINE_PX = 18
_AXIS_PX = 60  # the room below a figure for its axis
_SLIDER_PX = 100  # the room below a figure that has a slider


def _standalone_figure(figure: Figure) -> "go.Figure":
    """Return a Plotly figure with the template and the note, which the page otherwise supplies."""
    import plotly.graph_objects as go

    layout = figure["layout"] | {"template": TEMPLATE}
    note = wrap(note_of(figure), _NOTE_CHARACTERS_PER_LINE)
    if note:
        note_px = _NOTE_LINE_PX * (note.count("<br>") + 1)
        layout["title"] = {
            "text": note,
            "font": {"size": 12},
            "x": 0.01,
            "y": 0,
            "yanchor": "bottom",
            "pad": {"b": note_px - 10},
        }
        below_px = _SLIDER_PX if "sliders" in layout else _AXIS_PX
        layout["margin"] = layout.get("margin", {}) | {"b": below_px + note_px}
        layout["height"] = layout.get("height", 400) + note_px
    return go.Figure(figure | {"layout": layout})


class Plots:
    """The report's figures, each as a method that returns a Plotly figure.

    A figure of one case (a setting that is studied) takes the case's name, which may be left out if
    the study has only one case.
    """

    def __init__(self, stored: StoredResults) -> None:
        self._stored = stored

    def __dir__(self) -> list[str]:
        return [view.name for view in self._stored.views]

    def __repr__(self) -> str:
        lines = []
        for view in self._stored.views:
            argument = "case" if view.per_case else ""
            lines.append(f"plot.{view.name}({argument}): {view.title}")
        return "\n".join(lines)

    def __getattr__(self, name: str) -> Callable[..., "go.Figure"]:
        if name.startswith("_"):
            raise AttributeError(name)
        stored = self._stored
        view = next((view for view in stored.views if view.name == name), None)
        if view is None:
            raise AttributeError(f'There is no figure "{name}".{suggestion(name, dir(self))}')

        def draw(case: str | None = None) -> "go.Figure":
            if case is None and len(stored.cases) == 1:
                case = stored.cases[0]
            if view.per_case and case not in stored.cases:
                hint = suggestion(str(case or ""), stored.cases)
                raise InputError(f"plot.{name}: needs one of the study's cases.{hint}")
            figure = view.figure(stored, case)
            if figure is None:
                raise InputError(f"plot.{name}: these results hold nothing for it to show.")
            return _standalone_figure(figure)

        draw.__doc__ = view.caption
        return draw
