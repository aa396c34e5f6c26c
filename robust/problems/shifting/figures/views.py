"""What a shifting study adds to the report."""

from functools import partial

from robust.problems.shifting.figures import days, plans
from robust.problems.shifting.figures.wording import what_to_do
from robust.report.views import ProblemFigures, View

_VIEWS = [
    View(
        "comparison",
        "What each measure is worth",
        "Each is the best plan found for the expected inputs. The peak is the highest quarter of "
        "an hour that the network asks of the plant, which a store at the plant does not change.",
        "operation",
        5,
        plans.comparison,
        wide=True,
    ),
    View(
        "plant_load",
        "The plant's load before and after",
        "Around the starts, for the expected inputs. It differs from the buildings' sum by the "
        "losses, and by the water that has cooled during the set-back.",
        "operation",
        10,
        days.plant_load,
        wide=True,
    ),
    View(
        "shift_map",
        "The shifts on the map",
        "The recommended strategy. The square is the plant, and a larger circle uses more heat.",
        "operation",
        12,
        plans.shift_map,
        wide=True,
    ),
    View(
        "schedules",
        "The shifts of all strategies",
        "How many starts each strategy moves, and by how much, on all typical days together.",
        "operation",
        14,
        plans.schedules,
    ),
    View(
        "comfort",
        "Comfort and extra heat",
        "Each mark is a consumer on a typical day, under the recommended strategy and by the "
        "building model. The extra heat is in the costs.",
        "operation",
        16,
        plans.comfort,
    ),
    *(
        View(
            f"{carrier}_dispatch",
            f"The dispatch of {carrier}",
            "The recommended strategy with the expected inputs. Above 0 is what gives, and below "
            "it what takes besides the load.",
            "operation",
            position,
            partial(days.dispatch, carrier=carrier),
            wide=True,
        )
        for position, carrier in enumerate(("heat", "cold", "electricity"), 20)
    ),
]
FIGURES = ProblemFigures(
    views=_VIEWS, what_to_do=what_to_do, saving_span="in a year, after the store's annuity"
)
