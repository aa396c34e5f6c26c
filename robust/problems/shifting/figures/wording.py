"""A plan in the words of someone who has to carry it out."""

from robust.analysis.summary import judged_rows
from robust.report.advice import decision
from robust.report.verdict import money
from robust.report.views import StoredResults
from scenarios.core.errors import first_few

_UNMET_SHARE = 0.1  # of the saving, from which it has to be told


def what_to_do(stored: StoredResults, case: str) -> str:
    strategy, study = stored.recommended(case), stored.manifest["study"]
    plan, said = decision(stored, case, strategy), []
    if "storage" in study:
        store_MWh = plan["store_MWh"].iloc[0]
        said.append(f"Build a store of {store_MWh:,.3g} MWh." if store_MWh else "Build no store.")
    if (moved := plan[plan["shift_min"] > 0]).empty:
        said.append("Leave every start as it is.")
    else:
        counts = [f"{day}: {len(rows)}" for day, rows in moved.groupby("day", sort=False)]
        said.append(
            f"Start some consumers up to {moved['shift_min'].max()} minutes earlier "
            f"({first_few(counts, 4)})."
        )
    rows = judged_rows(stored.of_case("evaluations", case))
    means = rows.groupby("strategy")[["saving_EUR", "avoided_unmet_MWh"]].mean()
    saving_EUR, avoided_MWh = means.loc[[strategy]].to_numpy()[0]
    if "storage-only" in means.index and len(moved):
        alone_EUR = means["saving_EUR"]["storage-only"]
        said.append(f"The store of `storage-only` saves {money(alone_EUR)} EUR with no shift.")
    unmet_EUR = study["economics"]["unmet_price_EUR_per_MWh"] * avoided_MWh
    if unmet_EUR > max(_UNMET_SHARE * saving_EUR, 0.01):
        said.append(
            f"The saving counts {money(unmet_EUR)} EUR for heat or cold that the plant could "
            "otherwise not make, which is no cash."
        )
    return " ".join(said)
