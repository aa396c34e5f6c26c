"""What a flexibility study adds to the report."""

from robust.problems.flexibility.figures import day, demand
from robust.problems.flexibility.figures.network_map import network_map
from robust.problems.flexibility.figures.wording import what_to_do
from robust.report.figures.inputs import MEMBERS_CAPTION
from robust.report.views import ProblemFigures, View

_VIEWS = [
    View(
        "saving_against_demand",
        "Saving against demand",
        "Each mark is one member. The gap to perfect is what not knowing that member costs.",
        "risk",
        30,
        demand.saving_against_demand,
    ),
    View(
        "avoided_peak",
        "What each strategy spares the peak unit",
        "The heat that the peak or back-up unit no longer has to make.",
        "risk",
        40,
        demand.avoided_peak,
    ),
    View(
        "operation",
        "The day under the recommended strategy",
        "Lines are for the expected inputs, and bands for the members. Where the lowest panel is "
        "above 0 the network takes up heat, and below 0 it gives heat back.",
        "operation",
        10,
        day.operation,
        wide=True,
    ),
    View(
        "network_map",
        "The warm front in the network",
        "The recommended strategy with the expected inputs. The square is the plant, and between "
        "nodes the colour is interpolated.",
        "operation",
        15,
        network_map,
        wide=True,
    ),
    View(
        "schedules",
        "The schedules of all strategies",
        "The supply temperature at the plant. A click in the legend shows or hides a strategy.",
        "operation",
        20,
        day.schedules,
        wide=True,
    ),
    View(
        "demand",
        "The day's demand",
        "All consumers together, without the network's losses. Bands are for all members.",
        "uncertainty",
        20,
        day.demand,
    ),
    View(
        "prices",
        "The day's prices",
        "Of electricity, before any grid fee. Bands are for all members.",
        "uncertainty",
        24,
        day.prices,
    ),
    View(
        "inputs",
        "The uncertain inputs",
        "How often each value was drawn, for all consumers together.",
        "uncertainty",
        50,
        demand.inputs,
        per_case=False,
    ),
    View(
        "ensemble",
        "Annual demand",
        MEMBERS_CAPTION,
        "uncertainty",
        52,
        demand.ensemble,
        per_case=False,
    ),
    View(
        "cv_fit",
        "How uncertain a building's load is",
        "The coefficient of variation (CV) among a consumer's variants, against the expected load "
        "of one building. Members are drawn from the fitted curve.",
        "uncertainty",
        51,
        demand.cv_fit,
        per_case=False,
    ),
]
FIGURES = ProblemFigures(views=_VIEWS, what_to_do=what_to_do, saving_span="for the day")
