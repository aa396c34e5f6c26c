"""A view is a figure with a name and a caption. The page and `results.plot` show the same ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from robust.analysis.choice import savings_by_set
from robust.analysis.summary import judged_rows
from robust.report.plotting.style import TEMPLATE, Figure, wrapped
from scenarios.core.errors import InputError, suggestion

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True)
class View:
    """`draw` takes the stored results, and a case if `per_case`. It gives a Plotly figure or its
    dictionary, and without data None. A problem's view replaces a common one of the same name."""

    name: str
    title: str
    caption: str
    section: Literal["verdict", "risk", "operation", "uncertainty"]
    position: int
    draw: Callable[..., Any]
    per_case: bool = True
    wide: bool = False  # or else it shares its row of the page

    def figure(self, stored: "StoredResults", case: str | None) -> Figure | None:
        if self.section == "risk" and case and stored.savings[case].isna().all(axis=None):
            return None
        drawn = self.draw(stored, case) if self.per_case else self.draw(stored)
        return drawn if drawn is None or isinstance(drawn, dict) else dict(drawn.to_plotly_json())


def note_of(figure: Figure) -> str:
    return str(figure["layout"].get("meta", {}).get("note", "")).strip()


@dataclass(frozen=True)
class Reference:
    """The words for the strategy `reference`, against which savings are measured."""

    name: str = "changing nothing"  # as in "the saving against changing nothing"
    headline: str = "Change nothing"  # the advice where no strategy beats it

    @classmethod
    def plan(cls, name: str) -> "Reference":
        """Return the words for a reference that is itself a plan, such as "gas alone"."""
        return cls(name, f"Choose {name}")


@dataclass(frozen=True)
class ProblemFigures:
    """The figures and the wording that a problem adds to the report."""

    views: Sequence[View] = ()  # one with the name of a common view replaces it
    # From the results and a case, the recommended decision in a sentence or two.
    what_to_do: Callable[["StoredResults", str], str] | None = None
    reference: Reference = Reference()
    saving_span: str = ""  # what a saving covers, such as "for the day"


@dataclass(frozen=True)
class StoredResults:
    """All that a figure may draw on."""

    manifest: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    problem_figures: ProblemFigures

    @cached_property
    def cases(self) -> list[str]:
        return list(self.tables["summary"]["case"].unique())

    def of_case(self, table: str, case: str) -> pd.DataFrame:
        """Empty where the results have no such table."""
        if (table, case) not in self._of_case:
            rows = self.tables[table] if table in self.tables else pd.DataFrame(columns=["case"])
            self._of_case[table, case] = rows[rows["case"] == case]
        return self._of_case[table, case].copy(deep=False)

    @cached_property
    def _of_case(self) -> dict[tuple[str, str], pd.DataFrame]:
        return {}

    @cached_property
    def chosen(self) -> dict[str, dict[Any, Any]]:
        """By case, the summary's row on which its verdict rests."""
        rows = judged_rows(self.tables["summary"])
        return {row["case"]: row for row in rows[rows["recommended"]].to_dict("records")}

    def recommended(self, case: str) -> str:
        return str(self.chosen[case]["strategy"])

    @cached_property
    def savings(self) -> dict[str, pd.DataFrame]:
        """By case, then [judged member, strategy]; NaN where a member failed."""
        by_case = judged_rows(self.tables["evaluations"]).groupby("case", sort=False)
        return {str(case): savings_by_set(rows).popitem()[1] for case, rows in by_case}

    @cached_property
    def has_spread(self) -> bool:
        return len(judged_rows(self.tables["members"])) > 1

    @cached_property
    def views(self) -> list[View]:
        from robust.report.figures import inputs, overview, risk, sensitivity

        modules = (overview, risk, inputs, sensitivity)
        common = [view for module in modules for view in module.VIEWS]
        by_name = {view.name: view for view in (*common, *self.problem_figures.views)}
        return sorted(by_name.values(), key=lambda view: view.position)


def _standing_alone(figure: Figure) -> "go.Figure":
    """Away from the page, a figure has to carry its look and its note."""
    import plotly.graph_objects as go

    layout = figure["layout"] | {"template": TEMPLATE}
    if note := wrapped(note_of(figure), 100):
        room_px = 18 * (note.count("<br>") + 1)
        place = {"x": 0.01, "y": 0, "yanchor": "bottom", "pad": {"b": room_px - 10}}
        layout["title"] = {"text": note, "font": {"size": 12}, **place}
        below_px = 100 if "sliders" in layout else 60
        layout["margin"] = layout.get("margin", {}) | {"b": below_px + room_px}
        layout["height"] = layout.get("height", 400) + room_px
    return go.Figure(figure | {"layout": layout})


class Plots:
    """Each figure of the report as a function. A study with one case need not name it."""

    def __init__(self, stored: StoredResults) -> None:
        self._stored = stored

    def __dir__(self) -> list[str]:
        return [view.name for view in self._stored.views]

    def __repr__(self) -> str:
        return "\n".join(
            f"plot.{view.name}({'case' * view.per_case}): {view.title}"
            for view in self._stored.views
        )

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
            if (figure := view.figure(stored, case)) is None:
                raise InputError(f"plot.{name}: these results hold nothing for it to show.")
            return _standing_alone(figure)

        draw.__doc__ = view.caption
        return draw
