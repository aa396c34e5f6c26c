"""The verdict in plain words. Names of strategies stand in `backticks`."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from robust.analysis.risk import HALF_A_CENT_EUR
from robust.report.verdict import money, percent, sentences, tail_name
from robust.report.views import StoredResults
from scenarios.core.errors import first_few

_NAMED_VALUES = 8


@dataclass(frozen=True)
class Answer:
    headline: str
    detail: str


@dataclass(frozen=True)
class Advice:
    action: Answer
    earnings: Answer
    danger: Answer
    remarks: list[str]


def cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"
    return str(value)


def decision(stored: StoredResults, case: str, strategy: str) -> pd.DataFrame:
    rows = stored.of_case("strategies", case).dropna(axis="columns", how="all")
    return rows[rows["strategy"] == strategy].drop(columns=["case", "strategy"])


def _action(stored: StoredResults, case: str) -> Answer:
    strategy = stored.recommended(case)
    if strategy == "reference":
        headline = stored.problem_figures.reference.headline
        return Answer(headline, "No strategy beats `reference` on the training members.")
    headline = f"Follow `{strategy}`"
    if own_words := stored.problem_figures.what_to_do:
        return Answer(headline, own_words(stored, case))
    rows = decision(stored, case, strategy)
    if len(rows) > _NAMED_VALUES:
        names = first_few(list(rows.columns))
        return Answer(headline, f"Set {names} as in the schedule, which has {len(rows):,} rows.")
    settings = [f"{name} to {' / '.join(map(cell, rows[name].tolist()))}" for name in rows]
    return Answer(headline, f"Set {first_few(settings, _NAMED_VALUES)}.")


def _earnings(stored: StoredResults, row: dict[str, Any]) -> Answer:
    if math.isnan(row["mean"]):
        return Answer("Unknown", "Every member failed.")
    span = stored.problem_figures.saving_span
    reference = stored.problem_figures.reference.name
    said = [f"The expected saving {span}".strip() + f", against {reference}."]
    if row["strategy"] == "reference":
        said = ["Savings are measured against this."]
    elif stored.has_spread:
        said += [
            f"Nine members in ten save between {money(row['q05'])} and {money(row['q95'])} EUR.",
            f"The mean's 95 % interval is {money(row['mean_low'])} to {money(row['mean_high'])}.",
        ]
    if not math.isnan(share := row["share_of_perfect"]):
        said.insert(1, f"That is {percent(share)} of what perfect foresight would save.")
    elif not math.isnan(row["mean_regret"]):
        said.append("Perfect foresight would save nothing.")
    return Answer(f"{money(row['mean'])} EUR", " ".join(said))


def _danger(stored: StoredResults, row: dict[str, Any]) -> Answer:
    if row["strategy"] == "reference":
        missed = f"Foresight would have saved up to {money(row['max_regret'])} EUR."
        known = row["max_regret"] > HALF_A_CENT_EUR
        return Answer("Nothing new", missed if known else "Savings are measured against this.")
    if not stored.has_spread:
        return Answer("Not studied", "It was judged on one member, which shows no risk.")
    study, members = stored.manifest["study"], f"{row['members']:,} {row['set']} members"
    tolerance_EUR = study["risk"]["loss_tolerance_EUR"]
    beyond = f" more than {money(tolerance_EUR)} EUR" if tolerance_EUR else " money"
    verb = f"fail or lose{beyond}" if row["failed"] else f"lose{beyond}"
    chance, most = row["loss_probability"], percent(row["loss_probability_high"])
    if chance:
        headline = f"{percent(chance)} chance of a loss"
        count, least = round(chance * row["members"]), percent(row["loss_probability_low"])
        said = f"{count:,} of {members} {verb} (95 % interval: {least} to {most})."
    else:
        headline = (
            f"No loss over {money(tolerance_EUR)} EUR seen" if tolerance_EUR else "No loss seen"
        )
        said = f"None of {members} {verb}, which still allows a chance of up to {most}."
    if not math.isnan(row["worst"]):
        worst, tail = (
            f"{'lose' if row[name] <= -HALF_A_CENT_EUR else 'save'}{s} {money(abs(row[name]))} EUR"
            for name, s in (("worst", "s"), ("cvar", ""))
        )
        said += f" The worst member {worst}; the {tail_name(study)} {tail} on average."
    return Answer(headline, said)


def advice(stored: StoredResults, case: str) -> Advice:
    row, remarks = stored.chosen[case], stored.of_case("verdict", case)["remarks"].iloc[0]
    answers = _action(stored, case), _earnings(stored, row), _danger(stored, row)
    return Advice(*answers, sentences(remarks))


def lead(stored: StoredResults) -> str:
    """All cases in a sentence or two."""
    rows, count = list(stored.chosen.values()), len(stored.cases)
    if count == 1:
        return ""
    paying = [row for row in rows if row["mean"] >= HALF_A_CENT_EUR]
    if not paying:
        return f"In none of the {count} cases is a strategy expected to save money."
    best = max(paying, key=lambda row: row["mean"])
    among = f"all {count}" if len(paying) == count else f"{len(paying)} of {count}"
    said = (
        f"The recommended strategy is expected to save money in {among} cases, and most in "
        f"{best['case']}: {money(best['mean'])} EUR."
    )
    risky = [row for row in rows if row["loss_probability"] > 0 and row["worst"] < 0]
    if stored.has_spread and risky:
        worst = min(risky, key=lambda row: row["worst"])
        said += (
            f" It can lose money in {len(risky)} of the {count}; the worst loss seen is "
            f"{money(-worst['worst'])} EUR, in {worst['case']}."
        )
    return said
