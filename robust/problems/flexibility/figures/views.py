"""The names, captions and places of a flexibility study's figures.

The report builds its page from `FIGURES`. Within a section, figures appear in the order of their
`position`, among the figures that all problems share.
"""

from robust.plant.figures import totals
from robust.problems.flexibility.figures import buildings, day, network_map, outcomes
from robust.problems.flexibility.figures.wording import what_to_do
from robust.report.figures.views import ANNUAL_DEMAND_VIEW
from robust.report.views import ProblemFigures, View

_VIEWS = [
    View(
        name="saving_against_demand",
        title="Saving against demand",
        caption=(
            "Each mark is one member. Its distance below the strategy perfect is the cost of not "
            "knowing that member in advance."
        ),
        section="risk",
        position=30,
        draw=outcomes.saving_against_demand,
    ),
    View(
        name="avoided_peak",
        title="What each strategy spares the peak unit",
        caption="The heat that the peak or back-up unit no longer has to make.",
        section="risk",
        position=40,
        draw=outcomes.avoided_peak,
    ),
    View(
        name="total_cost",
        title="What the day costs",
        caption=(
            "Each member's cost of the day under reference, less the strategy's saving. It "
            "includes the price of unmet heat, and no value for the heat left in a store."
        ),
        section="risk",
        position=42,
        draw=totals.total_cost,
    ),
    View(
        name="total_co2",
        title="The day's CO2",
        caption=(
            "Each member's CO2 of the day under reference, less what the strategy avoids. Only "
            "what the study gives a CO2 factor for is counted."
        ),
        section="risk",
        position=44,
        draw=totals.total_co2,
    ),
    View(
        name="options",
        title="What each option changes in cost",
        caption=(
            "Against the plant as it stands, member by member, each with its recommended strategy. "
            "Left of 0 is cheaper. The cost covers the day and its run-out of at least one more "
            "day, after which the stores are back at their first levels. It includes the price "
            "of unmet heat, and no investment."
        ),
        section="risk",
        position=46,
        draw=outcomes.options,
        per_case=False,
        wide=True,
    ),
    View(
        name="operation",
        title="The day under the recommended strategy",
        caption=(
            "Lines are for the expected inputs, and bands for the members. Where the lowest panel "
            "is above 0 the network takes up heat, and below 0 it gives heat back."
        ),
        section="operation",
        position=10,
        draw=day.operation,
        wide=True,
    ),
    View(
        name="network_map",
        title="The warm front in the network",
        caption=(
            "The recommended strategy with the expected inputs. The square is the plant, and "
            "between nodes the colour is interpolated."
        ),
        section="operation",
        position=15,
        draw=network_map.temperature_map,
        wide=True,
    ),
    View(
        name="schedules",
        title="The schedules of all strategies",
        caption=(
            "The supply temperature at the plant. A click in the legend shows or hides a strategy."
        ),
        section="operation",
        position=20,
        draw=day.schedules,
        wide=True,
    ),
    View(
        name="demand",
        title="The day's demand",
        caption="All consumers together, without the network's losses. Bands are for all members.",
        section="uncertainty",
        position=20,
        draw=day.demand,
    ),
    View(
        name="prices",
        title="The day's prices",
        caption="Of electricity, before any grid fee. Bands are for all members.",
        section="uncertainty",
        position=24,
        draw=day.prices,
    ),
    View(
        name="inputs",
        title="The uncertain inputs",
        caption="How often each value was drawn. The draws of all consumers are pooled.",
        section="uncertainty",
        position=50,
        draw=buildings.input_histograms,
        per_case=False,
    ),
    ANNUAL_DEMAND_VIEW,
    View(
        name="cv_fit",
        title="How uncertain a building's load is",
        caption=(
            "The coefficient of variation (CV) among simulated buildings with drawn parameters, "
            "against the expected load of one building. Members are drawn from the fitted curve."
        ),
        section="uncertainty",
        position=51,
        draw=buildings.cv_fit,
        per_case=False,
    ),
]

FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="for the day",
)
