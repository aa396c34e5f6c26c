"""The names, captions and places of a seasonal study's figures.

The report is handed `FIGURES`, and draws each view from the stored tables. Within a section of the
page, the views appear in the order of their `position`.
"""

from robust.problems.seasonal.figures import front, network_map, year
from robust.problems.seasonal.figures.wording import reference_words, what_to_do
from robust.report.figures.views import ANNUAL_DEMAND_VIEW
from robust.report.views import ProblemFigures, View

_VIEWS = [
    View(
        name="fronts",
        title="The fronts of all cases",
        caption="Down is cheaper, and left is cleaner. Each is for the expected inputs.",
        section="verdict",
        position=20,
        draw=front.all_fronts,
        per_case=False,
    ),
    View(
        name="front",
        title="The front, and which of its designs stay good",
        caption=(
            "Dots are for the expected inputs. A strategy's mark is its mean over the members, "
            "and its bar holds nine in ten; far above the front, it pays for unmet heat. Hover "
            "for its sizes."
        ),
        section="risk",
        position=5,
        draw=front.front_with_risk,
        wide=True,
    ),
    View(
        name="schedules",
        title="What the front's designs build",
        caption="All sites together. The cleanest design is on the left.",
        section="operation",
        position=10,
        draw=front.sizes,
    ),
    View(
        name="costs",
        title="What the heat costs",
        caption=(
            "On the whole expected year. Plants, stores and pipes are their annuity and upkeep."
        ),
        section="operation",
        position=12,
        draw=year.costs,
    ),
    View(
        name="storage",
        title="The year under the recommended design",
        caption=(
            "The whole expected year. Where more is produced than the demand, the stores fill."
        ),
        section="operation",
        position=20,
        draw=year.storage,
        wide=True,
    ),
    View(
        name="network_map",
        title="Where it is built",
        caption=(
            "A pipe's width shows its size, and a dotted route has none. The menu has more designs."
        ),
        section="operation",
        position=30,
        draw=network_map.design_map,
        wide=True,
    ),
    ANNUAL_DEMAND_VIEW,
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="in a year",
    reference_of=reference_words,
)
