"""What a layout study adds to the report."""

import math

from robust.problems.layout.figures import charts, maps
from robust.report.verdict import money, percent
from robust.report.views import ProblemFigures, Reference, StoredResults, View
from scenarios.core.errors import first_few

_BUILD_NOTHING = "Build nothing"
_UNMET_SHARE = 1e-3  # of the sales, from which it has to be told


def what_to_do(stored: StoredResults, case: str) -> str:
    design, rows = charts.design_of(stored, case), stored.of_case("schedule", case)
    if not design["streets"]:
        return f"{_BUILD_NOTHING}."
    pipes, units = rows[rows["part"] == "pipe"], rows[rows["part"] != "pipe"]
    sizes = [
        (f"{one.capacity_MW:.3g} MW" if one.part == "plant" else f"{one.capacity_MWh:.3g} MWh")
        + f" of {one.name} at {one.site}"
        for one in units.itertuples()
    ]
    years, avoided_t = design["payback_years"], design["avoided_co2_t"]
    lifetime = stored.manifest["study"]["economics"]["lifetime_years"]
    repaid = f"is repaid after {years:.1f} years" if years <= lifetime else "is not repaid"
    said = (
        f"Lay {design['length_m'] / 1e3:,.2f} km of pipes, up to DN {pipes['dn'].max():g}, which "
        f"reach {percent(design['demand_share'])} of the demand. "
        f"Use {first_few(sizes, 6) or 'no unit'}"
        f". With the expected inputs it takes {money(design['investment_EUR'])} EUR, {repaid}, and "
        f"emits {abs(avoided_t):,.0f} t of CO2 a year {'less' if avoided_t >= 0 else 'more'} than "
        "individual boilers."
    )
    if design["unmet_MWh"] > _UNMET_SHARE * design["sold_MWh"]:
        said += f" It leaves {design['unmet_MWh']:,.0f} MWh a year unmet."
    if math.isfinite(design["gap"]):
        said += f" The search's proven gap is {100 * design['gap']:.2f} %."
    return said


_VIEWS = [
    View(
        "outlines",
        "Each member's outline on all members",
        "A grey mark is the design that is best for one training member. Up and right is better.",
        "risk",
        30,
        charts.outlines,
    ),
    View(
        "payback",
        "When the investment comes back",
        "Under the recommended strategy. The line ends at the net present value.",
        "risk",
        40,
        charts.payback,
    ),
    View(
        "network_map",
        "The recommended network",
        "A filled square is a site that is used.",
        "operation",
        5,
        maps.network,
        wide=True,
    ),
    View(
        "street_use",
        "How often each street is built",
        "The share of the members whose own best outline has the street.",
        "operation",
        10,
        maps.street_use,
        wide=True,
    ),
    View(
        "schedules",
        "What each strategy builds",
        "The star marks the recommended strategy. Units are summed over the sites.",
        "operation",
        20,
        charts.designs,
    ),
    View(
        "dispatch",
        "Where the heat comes from",
        "The recommended design with the expected inputs. Below 0 a store is charged.",
        "operation",
        30,
        charts.dispatch,
    ),
    View(
        "sweeps",
        "One input at a time",
        "The net present value and the length of each case's recommended design, with the expected "
        "inputs. The large mark is the base case.",
        "uncertainty",
        30,
        charts.sweeps,
        per_case=False,
    ),
]
FIGURES = ProblemFigures(
    views=_VIEWS,
    what_to_do=what_to_do,
    saving_span="as a net present value",
    reference=Reference(headline=_BUILD_NOTHING),
)
