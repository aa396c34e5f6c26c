"""What a seasonal study adds to the report."""

from robust.problems.seasonal.figures import front, year
from robust.problems.seasonal.figures.designs import what_to_do
from robust.report.figures.inputs import MEMBERS_CAPTION, members_by
from robust.report.views import ProblemFigures, Reference, View

_VIEWS = [
    View(
        "fronts",
        "The fronts of all cases",
        "Down is cheaper, and left is cleaner. Each is for the expected inputs.",
        "verdict",
        20,
        front.fronts,
        per_case=False,
    ),
    View(
        "front",
        "The front, and which of its designs stay good",
        "Dots are for the expected inputs. A strategy's mark is its mean over the members, and its "
        "bar holds nine in ten; far above the front, it pays for unmet heat. Hover for its sizes.",
        "risk",
        5,
        front.front,
        wide=True,
    ),
    View(
        "schedules",
        "What the front's designs build",
        "All sites together. The cleanest design is on the left.",
        "operation",
        10,
        front.sizes,
    ),
    View(
        "costs",
        "What the heat costs",
        "On the whole expected year. Plants, stores and pipes are their annuity and upkeep.",
        "operation",
        12,
        front.costs,
    ),
    View(
        "storage",
        "The year under the recommended design",
        "The whole expected year. Where more is produced than the demand, the stores fill.",
        "operation",
        20,
        year.storage,
        wide=True,
    ),
    View(
        "network_map",
        "Where it is built",
        "A pipe's width shows its size, and a dotted route has none. The menu has more designs.",
        "operation",
        30,
        year.network_map,
        wide=True,
    ),
    View(
        "ensemble",
        "Annual demand",
        MEMBERS_CAPTION,
        "uncertainty",
        52,
        lambda stored: members_by(stored, "annual_demand_MWh", "Annual demand, MWh"),
        per_case=False,
    ),
]
FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="in a year",
    reference=Reference.plan("heat pumps alone"),
)
