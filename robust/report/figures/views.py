"""The names, captions and places on the page of the figures that every problem has.

The captions speak of members (draws of the uncertain inputs) and cases (settings that are studied).
Within a section, views are sorted by `position`. The positions leave room for a problem's own views
in between.
"""

from robust.report.figures import inputs, investments, overview, risk, sensitivity
from robust.report.views import View

_MEMBERS_CAPTION = "Strategies are made from the training members, and judged on the test members."

COMMON_VIEWS = [
    View(
        name="overview",
        title="All cases",
        caption=(
            "The recommended strategy's mean saving. A bar holds nine members in ten, and a tick "
            "marks the worst."
        ),
        section="verdict",
        position=10,
        draw=overview.all_cases,
        per_case=False,
    ),
    View(
        name="schedules",
        title="What each strategy decides",
        caption="The star marks the recommended strategy.",
        section="operation",
        position=20,
        draw=overview.decisions,
        wide=True,
    ),
    View(
        name="risk",
        title="What each strategy saves",
        caption=(
            "A box holds the middle half of the members, with the median solid and the mean "
            "dashed. Dots are outliers. The star marks the recommended strategy."
        ),
        section="risk",
        position=10,
        draw=risk.saving_boxes,
    ),
    View(
        name="heat_map",
        title="Every strategy on every member",
        caption="Each column is one member. Orange is a loss, and purple a saving.",
        section="risk",
        position=15,
        draw=risk.heat_map,
    ),
    View(
        name="own_designs",
        title="Each member's own design on every member",
        caption=(
            "A row is the decision that is best for one member. Where a column changes colour, it "
            "matters which future was planned for."
        ),
        section="risk",
        position=17,
        draw=risk.own_designs,
    ),
    View(
        name="distribution",
        title="How likely each saving is",
        caption=(
            "Further to the right is better. A curve's height just left of 0 is the share that "
            "loses."
        ),
        section="risk",
        position=20,
        draw=risk.distribution,
    ),
    View(
        name="frontier",
        title="The mean against the bad cases",
        caption=(
            "Up is more on average, and right is safer. The frontier joins the strategies that "
            "were best in training for blends of the two. Those that lose on average are left "
            "out."
        ),
        section="risk",
        position=25,
        draw=risk.frontier,
    ),
    View(
        name="saving_against_input",
        title="Saving against the input that it follows most",
        caption="Each mark is one member. The input is chosen by rank correlation.",
        section="risk",
        position=35,
        draw=risk.saving_against_input,
    ),
    View(
        name="inputs",
        title="The uncertain inputs",
        caption="How often each value was drawn.",
        section="uncertainty",
        position=50,
        draw=inputs.input_histograms,
        per_case=False,
    ),
    View(
        name="ensemble",
        title="The members",
        caption=_MEMBERS_CAPTION,
        section="uncertainty",
        position=52,
        draw=inputs.size_histogram,
        per_case=False,
    ),
    View(
        name="sensitivity",
        title="Which uncertainty matters",
        caption=(
            "Indices with 95 % intervals. An input with a large index is worth knowing better, "
            "and one whose total is near 0 can be fixed at any value."
        ),
        section="uncertainty",
        position=10,
        draw=sensitivity.indices,
    ),
    View(
        name="hourly_sensitivity",
        title="Which uncertainty matters, hour by hour",
        caption=(
            "The inputs that matter most at some hour, with their interactions and 95 % "
            "intervals. An hour in which nothing varies is left out."
        ),
        section="uncertainty",
        position=12,
        draw=sensitivity.hourly_indices,
    ),
    View(
        name="rules",
        title="When the recommended strategy loses",
        caption=(
            "Each rule was found on the training members, and is judged here on the test members."
        ),
        section="uncertainty",
        position=14,
        draw=sensitivity.rules,
    ),
]

# These are for results that have the table `appraisal`.
INVESTMENT_VIEWS = [
    View(
        name="break_even",
        title="At which price the choice changes",
        caption=(
            "One price moves at a time, and each strategy keeps its sizes. A dotted line marks "
            "where the choice changes. A fuel's effect is the one that it has for the expected "
            "inputs."
        ),
        section="risk",
        position=4,
        draw=investments.price_sweeps,
        wide=True,
    ),
    View(
        name="value_by_size",
        title="Value against size",
        caption="What the investment is worth in cash. A bar or band holds nine members in ten.",
        section="risk",
        position=6,
        draw=investments.value_by_size,
    ),
]

# A problem whose members are ranked by annual demand lists this in place of the common "ensemble".
ANNUAL_DEMAND_VIEW = View(
    name="ensemble",
    title="Annual demand",
    caption=_MEMBERS_CAPTION,
    section="uncertainty",
    position=52,
    draw=inputs.annual_demand_histogram,
    per_case=False,
)
