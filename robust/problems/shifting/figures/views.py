"""The names, captions and places of a shifting study's figures.

The report is handed `FIGURES`. Within a section of the page, it orders the views by `position`.
"""

from functools import partial

from robust.problems.shifting.figures import days, plans
from robust.problems.shifting.figures.wording import what_to_do
from robust.report.views import ProblemFigures, View


def _dispatch_view(carrier: str, *, position: int) -> View:
    return View(
        name=f"{carrier}_dispatch",
        title=f"The dispatch of {carrier}",
        caption=(
            "The recommended strategy with the expected inputs. Above 0 is what gives, and below "
            "it what takes besides the load."
        ),
        section="operation",
        position=position,
        draw=partial(days.dispatch, carrier=carrier),
        wide=True,
    )


_VIEWS = [
    View(
        name="comparison",
        title="What each measure is worth",
        caption=(
            "Each is the best plan found for the expected inputs. The peak is the highest quarter "
            "of an hour that the network asks of the plant, which a store at the plant does not "
            "change."
        ),
        section="operation",
        position=5,
        draw=plans.comparison,
        wide=True,
    ),
    View(
        name="plant_load",
        title="The plant's load before and after",
        caption=(
            "Around the starts, for the expected inputs. It differs from the buildings' sum by "
            "the losses, and by the water that has cooled during the set-back."
        ),
        section="operation",
        position=10,
        draw=days.plant_load,
        wide=True,
    ),
    View(
        name="shift_map",
        title="The shifts on the map",
        caption=(
            "The recommended strategy. The square is the plant, and a larger circle uses more heat."
        ),
        section="operation",
        position=12,
        draw=plans.shift_map,
        wide=True,
    ),
    View(
        name="schedules",
        title="The shifts of all strategies",
        caption=(
            "How many starts each strategy moves, and by how much, on all typical days together."
        ),
        section="operation",
        position=14,
        draw=plans.schedules,
    ),
    View(
        name="comfort",
        title="Comfort and extra heat",
        caption=(
            "Each mark is a consumer on a typical day, under the recommended strategy and by the "
            "building model. The extra heat is in the costs."
        ),
        section="operation",
        position=16,
        draw=plans.comfort,
    ),
    _dispatch_view("heat", position=20),
    _dispatch_view("cold", position=21),
    _dispatch_view("electricity", position=22),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="in a year, after all annuities",
)
