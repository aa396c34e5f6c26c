"""The names, captions and places of a dispatch study's figures.

Within a section of the page, figures appear in the order of their `position`.
"""

from robust.plant.figures import totals
from robust.plant.figures.dispatch import dispatch_figure
from robust.plant.figures.wording import what_runs_when
from robust.problems.dispatch.figures import plans
from robust.report.views import ProblemFigures, Reference, View

_VIEWS = [
    View(
        name="operation",
        title="What runs when",
        caption="The recommended plan. Bands show how the members depart from it.",
        section="verdict",
        position=5,
        draw=dispatch_figure,
        wide=True,
    ),
    View(
        name="total_cost",
        title="What the plan costs",
        caption=(
            "With starts, the surcharge and the price of unmet heat, and without the value of the "
            "heat that is left in the stores."
        ),
        section="risk",
        position=42,
        draw=totals.total_cost,
    ),
    View(
        name="total_co2",
        title="The plan's CO2",
        caption="Only what the study gives a CO2 factor for is counted.",
        section="risk",
        position=44,
        draw=totals.total_co2,
    ),
    View(
        name="options",
        title="What each option changes in cost",
        caption=(
            "Against the plant as it stands, member by member, each with its recommended plan. "
            "Left of 0 is cheaper. The change in the stored heat counts, and no investment does."
        ),
        section="risk",
        position=46,
        draw=plans.options,
        per_case=False,
        wide=True,
    ),
    View(
        name="schedules",
        title="How full each strategy plans the stores",
        caption="A click in the legend shows or hides a strategy.",
        section="operation",
        position=20,
        draw=plans.planned_levels,
    ),
    View(
        name="stored_value",
        title="What the heat that is left is worth",
        caption=(
            "What it is expected to save in the days after the plan. A plan stores heat for them "
            "while it can make that heat for less."
        ),
        section="operation",
        position=22,
        draw=plans.stored_value,
    ),
    View(
        name="demand",
        title="The load",
        caption="The heat that leaves the plant. Bands are for the members.",
        section="uncertainty",
        position=20,
        draw=plans.load,
    ),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_runs_when,
    reference=Reference(
        "the same plant without its stores", "Follow the load at the least cost", needs_words=True
    ),
)
