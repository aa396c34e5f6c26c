"""A view is a figure with a name and a caption. The page and `results.plot` show the same ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from robust.problems import part_of
from scenarios.errors import InputError, suggestion


@dataclass(frozen=True)
class Stored:
    """All that a figure may draw on."""

    manifest: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    @cached_property
    def cases(self) -> list[str]:
        return list(self.tables["summary"]["case"].unique())

    def of_case(self, table: str, case: str) -> pd.DataFrame:
        rows = self.tables[table]
        return rows[rows["case"] == case]

    def recommended(self, case: str) -> str:
        rows = self.of_case("summary", case)
        return str(rows.loc[rows["recommended"], "strategy"].iloc[0])

    @cached_property
    def views(self) -> list["View"]:
        from robust.report import figures, sensitivity_figures

        own = part_of(self.manifest["study"]["problem"], "figures").VIEWS
        return sorted(
            [*figures.VIEWS, *sensitivity_figures.VIEWS, *own], key=lambda view: view.position
        )


@dataclass(frozen=True)
class View:
    """`draw` takes the stored results, and a case if `per_case`. Without data it gives None."""

    name: str
    title: str
    caption: str
    position: int
    draw: Callable[..., go.Figure | None]
    per_case: bool = True


class Plots:
    """Each figure of the report as a function. A study with one case need not name it."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored

    def __dir__(self) -> list[str]:
        return [view.name for view in self._stored.views]

    def __getattr__(self, name: str) -> Callable[..., go.Figure]:
        if name.startswith("_"):
            raise AttributeError(name)
        stored = self._stored
        view = next((view for view in stored.views if view.name == name), None)
        if view is None:
            raise AttributeError(f'There is no figure "{name}".{suggestion(name, dir(self))}')

        def draw(case: str | None = None) -> go.Figure:
            if case is None and len(stored.cases) == 1:
                case = stored.cases[0]
            if view.per_case and case not in stored.cases:
                hint = suggestion(case or "", stored.cases)
                raise InputError(f"plot.{name}: needs one of the study's cases.{hint}")
            figure = view.draw(stored, case) if view.per_case else view.draw(stored)
            if figure is None:
                raise InputError(f"plot.{name}: these results hold nothing for it to show.")
            return figure

        draw.__doc__ = view.caption
        return draw
