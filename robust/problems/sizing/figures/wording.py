"""The sentences in which the report states the recommended sizes and what they achieve."""

from robust.report.stored_tables import StoredTables


def _describe_sizes(stored: StoredTables, case: str) -> str:
    design = stored.of_case("schedule", case).iloc[0]
    sizes_MW = {name: design[f"{name}_MW"] for name in stored.study["units"]}
    units = [f"{name} {size_MW:,.2f} MW" for name, size_MW in sizes_MW.items() if size_MW]
    store = "no store"
    if design["storage_MWh"]:
        store = f"a store of {design['storage_MWh']:,.0f} MWh and {design['storage_MW']:,.1f} MW"
    return f"Size it with {', '.join(units)}, and {store}."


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
