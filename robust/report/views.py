"""How a figure is declared, and what a problem can add to the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from robust.report.plotting.figure import Figure
from robust.report.stored_tables import StoredTables


@dataclass(frozen=True, kw_only=True)
class View:
    """A figure with its name and caption. The page and `results.plot` show the same views."""

    name: str  # the name of the view's function under `results.plot`
    title: str
    caption: str
    section: Literal["verdict", "risk", "operation", "uncertainty"]  # the section of the page
    position: int  # the place within the section; the lowest comes first
    # `draw` takes the stored tables and, if `per_case`, the name of a case (one setting that is
    # studied). It returns a Plotly figure or the dictionary of one, or None if there is nothing to
    # show.
    draw: Callable[..., Any]
    per_case: bool = True
    wide: bool = False  # whether it has a row of the page to itself

    def figure(self, stored: StoredTables, case: str | None) -> Figure | None:
        """Draw the figure as a dictionary, or return None if there is nothing to show."""
        if self.section == "risk" and case and stored.savings[case].isna().all(axis=None):
            return None  # every evaluation of the case failed
        figure = self.draw(stored, case) if self.per_case else self.draw(stored)
        if figure is None or isinstance(figure, dict):
            return figure
        return dict(figure.to_plotly_json())


@dataclass(frozen=True)
class Reference:
    """The words for the strategy `reference`, against which savings are measured."""

    name: str = "changing nothing"  # as in "the saving against changing nothing"
    headline: str = "Change nothing"  # the advice where no strategy beats it
    needs_words: bool = False  # whether that advice goes on to say what to do, as any other does

    @classmethod
    def plan(cls, name: str) -> "Reference":
        """Return the words for a reference that is itself a plan, such as "gas alone"."""
        return cls(name, f"Choose {name}")


@dataclass(frozen=True)
class ProblemFigures:
    """The figures and the wording that a problem adds to the report."""

    views: Sequence[View] = ()  # a view with the name of a common view replaces that view
    # `what_to_do` takes the stored tables and a case, and describes the recommended decision in a
    # few sentences.
    what_to_do: Callable[[StoredTables, str], str] | None = None
    reference: Reference = Reference()
    # For a problem in which `reference` is not the same kind of thing in every study.
    reference_of: Callable[[StoredTables], Reference] | None = None
    saving_span: str = ""  # what a saving covers, such as "for the day"
