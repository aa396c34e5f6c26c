"""The labels, colours and size texts that a seasonal study's figures and wording share.

A design is the size of every plant, store and pipe. Here it is a strategy's rows in the stored
table `strategies`, for one case (one pair of network temperatures and price of excess heat).
"""

import pandas as pd

from robust.report.plotting.colours import (
    BLUE,
    GREEN,
    PALE,
    PINK,
    SKY_BLUE,
    SLATE,
    VERMILION,
    LegendEntry,
)
from robust.report.stored_tables import StoredTables

# The label and the colour of each technology, and of each other kind of cost.
LEGEND = {
    "heat_pumps": LegendEntry("Heat pumps", BLUE),
    "boilers": LegendEntry("Boilers", "#8c564b"),
    "chps": LegendEntry("CHPs", "#e69f00"),
    "electric_boilers": LegendEntry("Electric boilers", "#7b68ae"),
    "geothermal": LegendEntry("Geothermal", "#a6611a"),
    "solar": LegendEntry("Solar", "#f0c808"),
    "pits": LegendEntry("Pits", GREEN),
    "tanks": LegendEntry("Tanks", "#7fd1b9"),
    "pipes": LegendEntry("Pipes", SLATE),
    "hot_water": LegendEntry("Boosters", PALE),
    "option": LegendEntry("The option", "#444444"),
    "running": LegendEntry("Fuel and running, less sales", "#c49c94"),
    "electricity": LegendEntry("Electricity", SKY_BLUE),
    "excess_heat": LegendEntry("Excess heat", PINK),
    "unmet": LegendEntry("Unmet heat", VERMILION),
}
_UNIT_SYMBOLS = {"MW": "MW", "m2": "m²", "m3": "m³", "MWh": "MWh"}


def cost_title(stored: StoredTables) -> str:
    """Return the title of an axis that shows the cost of heat."""
    return f"Cost of heat, {stored.currency}/MWh"


def cost_of_heat(stored: StoredTables, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return each row's cost of a MWh of heat, in the study's currency."""
    return rows[stored.money_name("cost_EUR_per_MWh")]


def three_digits(value: float) -> str:
    """Return a number with three significant digits and no exponent, such as "12,300"."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.10g}"


def size_text(size: float, unit: str) -> str:
    """Return a size with its unit, such as "12,300 m²"."""
    return f"{three_digits(size)} {_UNIT_SYMBOLS[unit]}"


def design_of(stored: StoredTables, case: str, strategy: str) -> pd.DataFrame:
    """Return a strategy's design, with a row for each technology at each place."""
    rows = stored.of_case("strategies", case)
    return rows[rows["strategy"] == strategy]


def built_units(design: pd.DataFrame) -> pd.DataFrame:
    """Return a design's rows for the plants and stores that it builds."""
    return design[~design["technology"].isin(["pipes", "option"]) & (design["size"] > 0)]


def describe_totals(design: pd.DataFrame) -> list[str]:
    """Return each technology's size at all sites together, such as "heat pumps 4.2 MW"."""
    options = design[design["technology"] == "option"]
    totals = [f"the option {name}" for name in options.get("asset", ())]
    for (technology, unit), rows in built_units(design).groupby(["technology", "unit"], sort=False):
        label = LEGEND[str(technology)].label.lower().replace("chp", "CHP")
        totals.append(f"{label} {size_text(rows['size'].sum(), str(unit))}")
    return totals
