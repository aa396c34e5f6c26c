"""The report's summary, in plain sentences, of what the recommended network design builds."""

import math

import pandas as pd

from robust.problems.layout.figures.charts import M_PER_KM, recommended_design
from robust.report.formatting import percent
from robust.report.stored_tables import StoredTables
from scenarios.core.errors import first_few

BUILD_NOTHING = "Build nothing"
# Unmet heat is mentioned only if it exceeds this share of the heat that is sold.
_MENTIONED_UNMET_SHARE = 1e-3
_MAX_NAMED_UNITS = 6  # a longer list of plants and stores is cut short


def _describe_units(units: pd.DataFrame) -> str:
    """List the plants and stores of a design, each with its size and its site."""
    descriptions = []
    for unit in units.itertuples():
        is_plant = unit.part == "plant"
        size = f"{unit.capacity_MW:.3g} MW" if is_plant else f"{unit.capacity_MWh:.3g} MWh"
        descriptions.append(f"{size} of {unit.name} at {unit.site}")
    return first_few(descriptions, _MAX_NAMED_UNITS) or "no unit"


def what_to_do(stored: StoredTables, case: str) -> str:
    """Return what the recommended design builds, and what it costs and emits, in words."""
    design = recommended_design(stored, case)
    if not design["streets"]:
        return f"{BUILD_NOTHING}."
    parts = stored.of_case("schedule", case)
    is_pipe = parts["part"] == "pipe"
    is_unit = parts["part"].isin(["plant", "storage"])

    if design["payback_years"] <= stored.study["economics"]["lifetime_years"]:
        payback = f"is repaid after {design['payback_years']:.1f} years"
    else:
        payback = "is not repaid"
    avoided_t = design["avoided_co2_t"]
    less_or_more = "less" if avoided_t >= 0 else "more"
    investment = stored.amount(design[stored.money_name("investment_EUR")])
    sentences = [f"Take the option {name}." for name in parts["name"][parts["part"] == "option"]]
    sentences += [
        f"Lay {design['length_m'] / M_PER_KM:,.2f} km of pipes, "
        f"up to DN {parts['dn'][is_pipe].max():g}, "
        f"which reach {percent(design['demand_share'])} of the demand.",
        f"Use {_describe_units(parts[is_unit])}.",
        f"With the expected inputs it takes {investment}, {payback}, and "
        f"emits {abs(avoided_t):,.0f} t of CO2 a year {less_or_more} than individual boilers.",
    ]
    if design["unmet_MWh"] > _MENTIONED_UNMET_SHARE * design["sold_MWh"]:
        sentences.append(f"It leaves {design['unmet_MWh']:,.0f} MWh a year unmet.")
    if math.isfinite(design["gap"]):
        sentences.append(f"The search's proven gap is {100 * design['gap']:.2f} %.")
    return " ".join(sentences)
