"""The report's advice in plain words: what to do, what that earns, and what can go wrong.

There is advice for each case (one setting that is studied). Its numbers are statistics over members
(draws of the uncertain inputs). Strategy names are written in `backticks`, which the page sets as
code.
"""

import math
from dataclasses import dataclass
from typing import Any

from robust.report.formatting import cell_text, money, percent, split_sentences, tail_name
from robust.report.stored_results import StoredResults
from robust.report.stored_tables import StoredTables
from scenarios.core.errors import first_few

_MAX_NAMED_VALUES = 8
_MENTIONED_SHARE = 0.1  # a smaller share of a saving is not mentioned; an editorial choice
_IS_THE_REFERENCE = "Savings are measured against this."


@dataclass(frozen=True)
class Answer:
    """The answer to one of the verdict's questions: a short headline, and sentences of detail."""

    headline: str
    detail: str


@dataclass(frozen=True)
class Advice:
    """The verdict on one case."""

    action: Answer  # what to do
    earnings: Answer  # what it earns
    danger: Answer  # what can go wrong
    remarks: list[str]


def is_worth_mentioning(stored: StoredTables, part: float, saving: float) -> bool:
    """Return whether a part of a saving, such as a non-cash part, is large enough to mention.

    The part must exceed both `_MENTIONED_SHARE` of the saving and one euro cent.
    """
    return part > max(_MENTIONED_SHARE * saving, 2 * stored.half_a_cent)


def _describe_columns(stored: StoredResults, case: str) -> str:
    """Describe the recommended decision from its table, if the problem has no text of its own."""
    rows = stored.decision(case, stored.recommended(case))
    if len(rows) > _MAX_NAMED_VALUES:
        names = first_few(list(rows.columns))
        return f"Set {names} as in the schedule, which has {len(rows):,} rows."
    settings = []
    for name in rows:
        values = " / ".join(cell_text(value) for value in rows[name].tolist())
        settings.append(f"{name} to {values}")
    return f"Set {first_few(settings, _MAX_NAMED_VALUES)}."


def _action(stored: StoredResults, case: str) -> Answer:
    strategy = stored.recommended(case)
    describe = stored.problem_figures.what_to_do or _describe_columns
    if strategy != "reference":
        return Answer(f"Follow `{strategy}`", describe(stored, case))
    reference = stored.reference
    detail = "No strategy beats `reference` on the training members."
    if reference.needs_words:
        detail += f" {describe(stored, case)}"
    return Answer(reference.headline, detail)


def _earnings(stored: StoredResults, row: dict[str, Any]) -> Answer:
    """Describe the saving, from the summary's row for the recommended strategy."""
    if math.isnan(row["mean"]):
        return Answer("Unknown", "Every member failed.")
    is_reference = row["strategy"] == "reference"
    if is_reference:
        sentences = [_IS_THE_REFERENCE]
    else:
        subject = f"The expected saving {stored.problem_figures.saving_span}".strip()
        sentences = [f"{subject}, against {stored.reference.name}."]

    share = row["share_of_perfect"]
    if not math.isnan(share):
        sentences.append(f"That is {percent(share)} of what perfect foresight would save.")
    if stored.has_spread and not is_reference:
        sentences += [
            f"Nine members in ten save between {money(row['q05'])} "
            f"and {stored.amount(row['q95'])}.",
            f"The mean's 95 % interval is {money(row['mean_low'])} to {money(row['mean_high'])}.",
        ]
    # The regret is known only if the strategy `perfect` was run. In that case `share_of_perfect` is
    # missing only if `perfect` saves nothing.
    if math.isnan(share) and not math.isnan(row["mean_regret"]):
        sentences.append("Perfect foresight would save nothing.")
    return Answer(f"{stored.amount(row['mean'])}", " ".join(sentences))


def _chance_of_loss(stored: StoredResults, row: dict[str, Any]) -> Answer:
    """Describe how many members lose more than is tolerated, with the interval of that share."""
    tolerance = stored.study["risk"][stored.money_name("loss_tolerance_EUR")]
    members = f"{row['members']:,} {row['set']} members"
    verb = "fail or lose" if row["failed"] else "lose"
    amount = f"more than {stored.amount(tolerance)}" if tolerance else "money"
    chance = row["loss_probability"]
    upper = percent(row["loss_probability_high"])
    if chance:
        count = round(chance * row["members"])
        lower = percent(row["loss_probability_low"])
        return Answer(
            f"{percent(chance)} chance of a loss",
            f"{count:,} of {members} {verb} {amount} (95 % interval: {lower} to {upper}).",
        )
    return Answer(
        f"No loss over {stored.amount(tolerance)} seen" if tolerance else "No loss seen",
        f"None of {members} {verb} {amount}, which still allows a chance of up to {upper}.",
    )


def _save_or_lose(stored: StoredResults, saving: float) -> str:
    return "lose" if saving <= -stored.half_a_cent else "save"


def _danger(stored: StoredResults, row: dict[str, Any]) -> Answer:
    """Describe the risk, from the summary's row for the recommended strategy."""
    if row["strategy"] == "reference":
        if row["max_regret"] > stored.half_a_cent:
            missed = f"Foresight would have saved up to {stored.amount(row['max_regret'])}."
            return Answer("Nothing new", missed)
        return Answer("Nothing new", _IS_THE_REFERENCE)
    if not stored.has_spread:
        return Answer("Not studied", "It was judged on one member, which shows no risk.")

    chance = _chance_of_loss(stored, row)
    if math.isnan(row["worst"]):
        return chance
    worst = f"{_save_or_lose(stored, row['worst'])}s {stored.amount(abs(row['worst']))}"
    tail = f"{_save_or_lose(stored, row['cvar'])} {stored.amount(abs(row['cvar']))}"
    bad_cases = f"The worst member {worst}; the {tail_name(stored.study)} {tail} on average."
    return Answer(chance.headline, f"{chance.detail} {bad_cases}")


def advice(stored: StoredResults, case: str) -> Advice:
    """Return what to do in a case, what that earns, and what can go wrong."""
    row = stored.recommended_rows[case]
    return Advice(
        action=_action(stored, case),
        earnings=_earnings(stored, row),
        danger=_danger(stored, row),
        remarks=split_sentences(stored.of_case("verdict", case)["remarks"].iloc[0]),
    )


def lead_paragraph(stored: StoredResults) -> str:
    """Return a sentence or two on all cases together, or nothing for a study of one case."""
    count = len(stored.cases)
    if count == 1:
        return ""
    rows = stored.recommended_rows.values()
    paying = [row for row in rows if row["mean"] >= stored.half_a_cent]
    if not paying:
        return f"In none of the {count} cases is a strategy expected to save money."

    best = max(paying, key=lambda row: row["mean"])
    how_many = f"all {count}" if len(paying) == count else f"{len(paying)} of {count}"
    text = (
        f"The recommended strategy is expected to save money in {how_many} cases, and most in "
        f"{best['case']}: {stored.amount(best['mean'])}."
    )
    risky = [row for row in rows if row["loss_probability"] > 0 and row["worst"] < 0]
    if stored.has_spread and risky:
        worst = min(risky, key=lambda row: row["worst"])
        text += (
            f" It can lose money in {len(risky)} of the {count}; the worst loss seen is "
            f"{stored.amount(-worst['worst'])}, in {worst['case']}."
        )
    return text
