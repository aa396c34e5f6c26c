"""The names, captions and places of a layout study's figures.

The report builds its page from `FIGURES`. A view's `position` orders it within its section. In the
captions, a member is one draw of the uncertain inputs, and an outline is the streets that get a
pipe.
"""

from robust.problems.layout.figures import charts, maps
from robust.problems.layout.figures.wording import BUILD_NOTHING, what_to_do
from robust.report.views import ProblemFigures, Reference, View

_VIEWS = [
    View(
        name="outlines",
        title="Each member's outline on all members",
        caption=(
            "A grey mark is the design that is best for one training member. Up and right is "
            "better."
        ),
        section="risk",
        position=30,
        draw=charts.outlines,
    ),
    View(
        name="payback",
        title="When the investment comes back",
        caption=(
            "Under the recommended strategy, with any renewal of units spread over the years. The "
            "line ends at the net present value."
        ),
        section="risk",
        position=40,
        draw=charts.payback,
    ),
    View(
        name="network_map",
        title="The recommended network",
        caption="A filled square is a site that is used.",
        section="operation",
        position=5,
        draw=maps.network,
        wide=True,
    ),
    View(
        name="street_use",
        title="How often each street is built",
        caption="The share of the members whose own best outline has the street.",
        section="operation",
        position=10,
        draw=maps.street_use,
        wide=True,
    ),
    View(
        name="schedules",
        title="What each strategy builds",
        caption="The star marks the recommended strategy. Units are summed over the sites.",
        section="operation",
        position=20,
        draw=charts.design_sizes,
    ),
    View(
        name="dispatch",
        title="Where the heat comes from",
        caption="The recommended design with the expected inputs. Below 0 a store is charged.",
        section="operation",
        position=30,
        draw=charts.load_duration,
    ),
    View(
        name="sweeps",
        title="One input at a time",
        caption=(
            "The net present value and the length of each case's recommended design, with the "
            "expected inputs. The large mark is the base case."
        ),
        section="uncertainty",
        position=30,
        draw=charts.sweeps,
        per_case=False,
    ),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="as a net present value",
    reference=Reference(headline=BUILD_NOTHING),
)
