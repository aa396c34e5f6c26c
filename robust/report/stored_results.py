"""A study's stored tables, joined with the figures that can be drawn from them."""

from dataclasses import dataclass
from functools import cached_property

from robust.report.figures.views import COMMON_VIEWS, INVESTMENT_VIEWS
from robust.report.stored_tables import StoredTables
from robust.report.views import ProblemFigures, Reference, View


@dataclass(frozen=True)
class StoredResults(StoredTables):
    """The stored tables with their problem's figures and wording: all that a report is made of."""

    problem_figures: ProblemFigures

    @property
    def reference(self) -> Reference:
        """The words for the strategy `reference` in this study."""
        figures = self.problem_figures
        return figures.reference_of(self) if figures.reference_of else figures.reference

    @cached_property
    def views(self) -> list[View]:
        """The common views and the problem's views, sorted by their position on the page.

        A view is a figure with its caption. A problem's view replaces a common view of the same
        name.
        """
        common = [*COMMON_VIEWS, *(INVESTMENT_VIEWS if "appraisal" in self.tables else ())]
        by_name = {view.name: view for view in (*common, *self.problem_figures.views)}
        return sorted(by_name.values(), key=lambda view: view.position)
