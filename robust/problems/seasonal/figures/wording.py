"""The report's advice for a seasonal study: what to build, and what the heat then costs."""

from robust.problems.seasonal.figures.designs import describe_totals, design_of, three_digits
from robust.report.stored_tables import StoredTables
from robust.report.views import Reference

_MIN_MENTIONED_UNMET_MWH = 0.5  # less would be written as 0


def reference_words(stored: StoredTables) -> Reference:
    """Return the words for the strategy `reference`."""
    if stored.study.get("assets"):
        return Reference("the plant that stands", "Keep the plant that stands")
    return Reference.plan("heat pumps alone")


def what_to_do(stored: StoredTables, case: str) -> str:
    """Return what the recommended design builds, and what its heat costs on average, in words.

    The averages are over the members, which are the draws of the uncertain inputs.
    """
    strategy = stored.recommended(case)
    design = design_of(stored, case, strategy)
    text = f"Build {', '.join(describe_totals(design)) or 'no plant'}"
    pipe_sizes = design.loc[design["technology"] == "pipes", "size"]
    unbuilt_count = (pipe_sizes == 0).sum()
    if unbuilt_count:
        text += f"; {unbuilt_count} of the {len(pipe_sizes)} routes get no pipe"
    text += "."

    outcomes = stored.outcomes(case, strategy)
    if outcomes.empty:
        return text
    mean = outcomes.mean(numeric_only=True)
    millions = mean[stored.money_name("investment_EUR")] / 1e6
    cost_per_MWh = mean[stored.money_name("cost_EUR_per_MWh")]
    primary_percent = 100 * mean["primary_energy_share"]
    text += (
        f" The investment is {three_digits(millions)} million {stored.currency}. Heat then costs "
        f"{cost_per_MWh:.1f} {stored.currency}/MWh, with {primary_percent:.0f} % "
        f"primary energy and {mean['co2_kg_per_MWh']:.0f} kg of CO2 a MWh."
    )
    if mean["unmet_MWh"] >= _MIN_MENTIONED_UNMET_MWH:
        text += f" That cost counts {mean['unmet_MWh']:,.0f} MWh a year that go unmet."
    return text
