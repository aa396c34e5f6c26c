"""The names, captions and places of a dispatch study's figures."""

from robust.plant.figures.dispatch import dispatch_figure
from robust.plant.figures.wording import what_runs_when
from robust.report.views import ProblemFigures, Reference, View

_VIEWS = [
    View(
        name="operation",
        title="What runs when",
        caption="The recommended plan. Lines and areas are for the expected inputs.",
        section="verdict",
        position=5,
        draw=dispatch_figure,
        wide=True,
    ),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_runs_when,
    reference=Reference("the same plant without its stores", "Follow the load, without the stores"),
)
