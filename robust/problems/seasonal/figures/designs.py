"""What the figures and the wording read from a seasonal study's results."""

import pandas as pd

from robust.analysis.summary import judged_rows
from robust.report.views import StoredResults

# By technology or kind of cost: its name, and its colour.
LOOKS = {
    "heat_pumps": ("Heat pumps", "#0072b2"),
    "geothermal": ("Geothermal", "#a6611a"),
    "solar": ("Solar", "#f0c808"),
    "pits": ("Pits", "#009e73"),
    "tanks": ("Tanks", "#7fd1b9"),
    "pipes": ("Pipes", "#4a5a6a"),
    "hot_water": ("Boosters", "#b4bec8"),
    "electricity": ("Electricity", "#56b4e9"),
    "excess_heat": ("Excess heat", "#cc79a7"),
    "unmet": ("Unmet heat", "#d55e00"),
}
_UNITS = {"MW": "MW", "m2": "m²", "m3": "m³"}


def amount(size: float, unit: str) -> str:
    return f"{float(f'{size:.3g}'):,.10g} {_UNITS[unit]}"


def design_of(stored: StoredResults, case: str, strategy: str) -> pd.DataFrame:
    rows = stored.of_case("strategies", case)
    return rows[rows["strategy"] == strategy]


def built(design: pd.DataFrame) -> list[str]:
    """Each technology's total, in words."""
    sites = design[(design["technology"] != "pipes") & (design["size"] > 0)]
    return [
        f"{LOOKS[str(name)][0].lower()} {amount(own['size'].sum(), own['unit'].iloc[0])}"
        for name, own in sites.groupby("technology", sort=False)
    ]


def outcomes_of(stored: StoredResults, case: str, strategy: str) -> pd.DataFrame:
    """On the members that the verdict rests on."""
    rows = judged_rows(stored.of_case("evaluations", case))
    return rows[(rows["strategy"] == strategy) & (rows["status"] == "ok")]


def what_to_do(stored: StoredResults, case: str) -> str:
    strategy = stored.recommended(case)
    design, rows = design_of(stored, case, strategy), outcomes_of(stored, case, strategy)
    routes = design.loc[design["technology"] == "pipes", "size"]
    said = f"Build {', '.join(built(design)) or 'no plant'}"
    said += (
        f"; {(routes == 0).sum()} of the {len(routes)} routes get no pipe."
        if (routes == 0).any()
        else "."
    )
    if rows.empty:
        return said
    mean = rows.mean(numeric_only=True)
    said += (
        f" The investment is {mean['investment_EUR'] / 1e6:,.3g} million EUR. Heat then costs "
        f"{mean['cost_EUR_per_MWh']:.1f} EUR/MWh, with {100 * mean['primary_energy_share']:.0f} % "
        f"primary energy and {mean['co2_kg_per_MWh']:.0f} kg of CO2 a MWh."
    )
    if mean["unmet_MWh"] >= 0.5:
        said += f" That cost counts {mean['unmet_MWh']:,.0f} MWh a year that go unmet."
    return said
