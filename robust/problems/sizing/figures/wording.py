"""The sentences in which the report states the recommended sizes and what they achieve."""

import pandas as pd

from robust.report.stored_tables import StoredTables
from robust.report.views import Reference
from scenarios.plant.sizing_keys import REFERENCE_UNIT, STORAGE


def size_units(stored: StoredTables, table: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the name of each unit that has a column in a table, and that column's measure.

    An asset's column includes its extension, whose own column is therefore left out.
    """
    study = stored.study
    names = list(study.get("assets") or study["units"])
    names += [name for option in study.get("options", {}).values() for name in option["assets"]]
    if f"{REFERENCE_UNIT}_MW" in table and table[f"{REFERENCE_UNIT}_MW"].any():
        names.append(REFERENCE_UNIT)
    pairs = [(name, unit) for name in dict.fromkeys(names) for unit in ("MW", "m2")]
    return [(name, unit) for name, unit in pairs if f"{name}_{unit}" in table and name != STORAGE]


def reference_words(stored: StoredTables) -> Reference:
    """Return the words for `reference`. In results without an appraisal, it was always gas."""
    units = stored.study["units"].values()
    stands = stored.study.get("assets") or any(unit["existing_MW"] for unit in units)
    if stands and "appraisal" in stored.tables:
        return Reference("the plant that stands", "Keep the plant that stands")
    return Reference.plan("gas alone")


def _describe_sizes(stored: StoredTables, case: str) -> str:
    schedule = stored.of_case("schedule", case)
    design = schedule.iloc[0]
    sizes = {(name, unit): design[f"{name}_{unit}"] for name, unit in size_units(stored, schedule)}
    units = [f"{name} {size:,.2f} {unit}" for (name, unit), size in sizes.items() if size]
    store = "no store"
    if design["storage_MWh"]:
        rate = "" if pd.isna(design["storage_MW"]) else f" and {design['storage_MW']:,.1f} MW"
        store = f"a store of {design['storage_MWh']:,.0f} MWh{rate}"
    option = design.get("option")
    opening = (
        f"Take the option {option}. The plant then has"
        if isinstance(option, str) and option
        else "Size it with"
    )
    return f"{opening} {', '.join(units)}, and {store}."


def _describe_year(stored: StoredTables, case: str) -> str:
    """Return a sentence on the cost, renewable ratio and CO2 of the design's expected year.

    The last row of `indicators` is the simulated year if there is one, and else the planned year.
    """
    year = stored.of_case("indicators", case).iloc[-1]
    kind = "simulated" if year["stage"] == "operation" else "expected"
    cost_per_MWh = year[stored.money_name("lcoe_EUR_per_MWh")]
    return (
        f"In the {kind} year its heat costs {cost_per_MWh:.1f} {stored.currency}/MWh, is "
        f"{100 * year['renewable_ratio']:.1f} % renewable and has {year['co2_kg_per_MWh']:.0f} kg "
        "CO2/MWh."
    )


def what_to_do(stored: StoredTables, case: str) -> str:
    """Return the recommended sizes in words, with their indicators and any missed limits."""
    sentences = [_describe_sizes(stored, case), _describe_year(stored, case)]
    rows = stored.judged_evaluations(case)
    rows = rows[rows["strategy"] == stored.recommended(case)]
    penalties = rows[stored.money_name("penalty_EUR")]
    missed_count = int((penalties > 0).sum())
    if missed_count:
        sentences.append(
            f"It misses a limit in {missed_count} of {len(penalties)} members, for which the "
            f"saving counts {stored.amount(penalties.mean())} a year."
        )
    return " ".join(sentences)
