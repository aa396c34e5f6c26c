"""The names, captions and places of a sizing study's figures.

The report reads `FIGURES`. Each `View` names the function that draws it, the section of the page in
which it appears, and its position, by which the figures of a section are sorted.
"""

from robust.problems.sizing.figures import designs, year
from robust.problems.sizing.figures.wording import reference_words, what_to_do
from robust.report.views import ProblemFigures, View

_VIEWS = [
    View(
        name="schedules",
        title="What each strategy builds",
        caption="The marks of perfect are the members' own best sizes.",
        section="risk",
        position=40,
        draw=designs.sizes,
        wide=True,
    ),
    View(
        name="fronts",
        title="What a stricter limit costs",
        caption=(
            "The best design for the expected year at each value of a limit, in the sizing model "
            "as the study states it, without corrections. A dotted line is the strictest value "
            "that can be met."
        ),
        section="operation",
        position=5,
        draw=designs.fronts,
        per_case=False,
        wide=True,
    ),
    View(
        name="verification",
        title="Sizing beside operation",
        caption=(
            "The expected year as the sizing model plans it, and as the simulated plant runs it. "
            "Each round corrects the model from the round before."
        ),
        section="operation",
        position=8,
        draw=designs.verification,
        wide=True,
    ),
    View(
        name="dispatch",
        title="Where the heat comes from",
        caption=(
            "The recommended design in the expected year. The store is above 0 while it gives heat."
        ),
        section="operation",
        position=10,
        draw=year.dispatch,
        wide=True,
    ),
    View(
        name="storage",
        title="The store over the year",
        caption="The recommended design in the expected year.",
        section="operation",
        position=20,
        draw=year.storage,
        wide=True,
    ),
    View(
        name="maps",
        title="Every day, hour by hour",
        caption=(
            "The recommended design in the expected year, in MW. The store gives heat where it is "
            "red, and takes it where it is blue."
        ),
        section="operation",
        position=30,
        draw=year.carpet_plots,
        wide=True,
    ),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="a year",
    reference_of=reference_words,
)
