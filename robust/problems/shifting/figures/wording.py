"""The report's advice for a shifting study: what to build, and which starts to move."""

import pandas as pd

from robust.report.advice import is_worth_mentioning
from robust.report.stored_tables import StoredTables
from scenarios.core.errors import first_few

_MAX_NAMED_DAYS = 4  # further days are only counted
_NEGLIGIBLE_SIZE = 1e-6
_UNITS = {"m2": "m²", "m3": "m³"}


def _describe_shifts(moved_starts: pd.DataFrame) -> str:
    """Return a sentence with the largest shift, and the number of moved starts on each day."""
    if moved_starts.empty:
        return "Leave every start as it is."
    counts = [f"{day}: {len(rows)}" for day, rows in moved_starts.groupby("day", sort=False)]
    return (
        f"Start some consumers up to {moved_starts['shift_min'].max()} minutes earlier "
        f"({first_few(counts, _MAX_NAMED_DAYS)})."
    )


def _describe_additions(plan: pd.DataFrame) -> list[str]:
    """Return sentences on the option that is taken, and on what is added to each asset."""
    option = plan["option"].iloc[0]
    added = plan.filter(regex="^added_").iloc[0]
    parts = []
    for column, amount in added[added > _NEGLIGIBLE_SIZE].items():
        name, unit = str(column).removeprefix("added_").rsplit("_", 1)
        parts.append(f"{float(f'{amount:.3g}'):,g} {_UNITS.get(unit, unit)} to {name}")
    sentences = [f"Take the option `{option}`."] if option else []
    return [*sentences, f"Add {', and '.join(parts)}."] if parts else sentences


def _describe_whole_year(stored: StoredTables, case: str) -> str:
    """Return a sentence that sets the saving on all days beside that on the typical days."""
    (row,) = stored.of_case("whole_year", case).to_dict("records")
    return (
        f"For the expected inputs, this saves {stored.amount(row[stored.money_name('saving_EUR')])}"
        f" a year by all {row['days']} days that the series hold, and "
        f"{stored.amount(row[stored.money_name('studied_saving_EUR')])} by the typical days."
    )


def what_to_do(stored: StoredTables, case: str) -> str:
    """Return the recommended plant and shifts in words, and where their saving comes from."""
    strategy = stored.recommended(case)
    plan = stored.decision(case, strategy)
    sentences = []
    if "option" in plan:
        sentences += _describe_additions(plan)
    elif "storage" in stored.study:
        store_MWh = plan["store_MWh"].iloc[0]
        store = f"a store of {store_MWh:,.3g} MWh" if store_MWh else "no store"
        sentences.append(f"Build {store}.")
    moved_starts = plan[plan["shift_min"] > 0]
    sentences.append(_describe_shifts(moved_starts))
    if "whole_year" in stored.tables:
        sentences.append(_describe_whole_year(stored, case))

    by_strategy = stored.judged_evaluations(case).groupby("strategy")
    savings = by_strategy[stored.money_name("saving_EUR")].mean()
    if "storage-only" in savings.index and len(moved_starts):
        alone = stored.amount(savings["storage-only"])
        sentences.append(f"The store of `storage-only` saves {alone} with no shift.")

    avoided_unmet_MWh = by_strategy["avoided_unmet_MWh"].mean()[strategy]
    price_per_MWh = stored.study["economics"][stored.money_name("unmet_price_EUR_per_MWh")]
    unmet_value = price_per_MWh * avoided_unmet_MWh
    if is_worth_mentioning(stored, unmet_value, savings[strategy]):
        sentences.append(
            f"The saving counts {stored.amount(unmet_value)} for heat or cold that the plant could "
            "otherwise not make, which is no cash."
        )
    return " ".join(sentences)
