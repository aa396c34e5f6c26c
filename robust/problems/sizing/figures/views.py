"""What a sizing study adds to the report."""

from robust.analysis.summary import judged_rows
from robust.problems.sizing.figures import designs
from robust.problems.sizing.figures import year as year_figures
from robust.problems.sizing.figures.designs import unit_names
from robust.report.verdict import money
from robust.report.views import ProblemFigures, Reference, StoredResults, View


def what_to_do(stored: StoredResults, case: str) -> str:
    row = stored.of_case("schedule", case).iloc[0]
    built = [
        f"{name} {row[f'{name}_MW']:,.2f} MW" for name in unit_names(stored) if row[f"{name}_MW"]
    ]
    store = f"a store of {row['storage_MWh']:,.0f} MWh and {row['storage_MW']:,.1f} MW"
    said = f"Size it with {', '.join(built)}, and {store if row['storage_MWh'] else 'no store'}."
    year = stored.of_case("indicators", case).iloc[-1]
    where = "In the simulated year" if year["stage"] == "operation" else "In the expected year"
    said += (
        f" {where} its heat costs {year['lcoe_EUR_per_MWh']:.1f} EUR/MWh, is "
        f"{100 * year['renewable_ratio']:.1f} % renewable and has {year['co2_kg_per_MWh']:.0f} kg "
        "CO2/MWh."
    )
    rows = judged_rows(stored.of_case("evaluations", case))
    rows = rows[rows["strategy"] == stored.recommended(case)]
    if missed := int((rows["penalty_EUR"] > 0).sum()):
        said += (
            f" It misses a limit in {missed} of {len(rows)} members, for which the saving counts "
            f"{money(rows['penalty_EUR'].mean())} EUR a year."
        )
    return said


_VIEWS = [
    View(
        "schedules",  # in place of the common figure of the decisions
        "What each strategy builds",
        "The marks of perfect are the members' own best sizes.",
        "risk",
        40,
        designs.sizes,
        wide=True,
    ),
    View(
        "fronts",
        "What a stricter limit costs",
        "The best design for the expected year at each value of a limit, in the sizing model as "
        "the study states it, without corrections. A dotted line is the strictest value that can "
        "be met.",
        "operation",
        5,
        designs.fronts,
        per_case=False,
        wide=True,
    ),
    View(
        "verification",
        "Sizing beside operation",
        "The expected year as the sizing model plans it, and as the simulated plant runs it. Each "
        "round corrects the model from the round before.",
        "operation",
        8,
        designs.verification,
        wide=True,
    ),
    View(
        "dispatch",
        "Where the heat comes from",
        "The recommended design in the expected year. The store is above 0 while it gives heat.",
        "operation",
        10,
        year_figures.dispatch,
        wide=True,
    ),
    View(
        "storage",
        "The store over the year",
        "The recommended design in the expected year.",
        "operation",
        20,
        year_figures.storage,
        wide=True,
    ),
    View(
        "maps",
        "Every day, hour by hour",
        "The recommended design in the expected year, in MW. The store gives heat where it is red, "
        "and takes it where it is blue.",
        "operation",
        30,
        year_figures.maps,
        wide=True,
    ),
]
FIGURES = ProblemFigures(
    views=_VIEWS, what_to_do=what_to_do, saving_span="a year", reference=Reference.plan("gas alone")
)
