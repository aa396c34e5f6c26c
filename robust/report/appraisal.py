"""The answer to "would it pay?", as a table and sentences for the page and the terminal.

It covers a case's shortlisted strategies: the recommended one and the study's options. A case is
one setting that is studied, and a member is one draw of the uncertain inputs.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from robust.analysis.break_even import INVESTMENT
from robust.report.advice import is_worth_mentioning
from robust.report.formatting import fine_percent, money, percent
from robust.report.phrases import price_in_words
from robust.report.plotting.colours import strategy_colour
from robust.report.stored_results import StoredResults

_SAME_PRICE_SHARE = 0.1  # prices that are closer than this are told once; an editorial choice
_Row = dict[Any, Any]  # of a result table


class Cell(NamedTuple):
    """A figure as text, with the ends of its range. Those are empty if the members agree."""

    value: str
    low: str = ""
    high: str = ""


@dataclass(frozen=True)
class AppraisalRow:
    """One strategy, with its colour and a cell for each title."""

    strategy: str
    colour: str
    recommended: bool
    cells: list[Cell]


@dataclass(frozen=True)
class CaseAppraisal:
    """What the shortlisted strategies of a case return in cash."""

    titles: list[str]
    rows: list[AppraisalRow]
    basis: str  # how the table is to be read
    findings: list[str]


def _payback(years: float) -> str:
    if math.isnan(years):
        return "n/a"
    if math.isinf(years):
        return "never"
    return f"{years:.1f} years" if years else "at once"


def _rate(rate: float) -> str:
    if rate <= -1:
        return "none"
    return "unbounded" if math.isinf(rate) else fine_percent(rate)


def _cell(row: _Row, stem: str, unit: str, to_text: Callable[[float], str]) -> Cell:
    value, low, high = (to_text(row[f"{stem}{part}{unit}"]) for part in ("", "_q05", "_q95"))
    return Cell(value) if low == high else Cell(value, low, high)


def _cells(stored: StoredResults, row: _Row) -> dict[str, Cell]:
    """Return a strategy's cells by their titles."""
    currency = f"_{stored.currency}"
    cells = {
        "Investment": _cell(row, "capital", currency, money),
        "Saves a year": _cell(row, "yearly_saving", currency, money),
        "Net present value": _cell(row, "net_present_value", currency, money),
        "Payback": _cell(row, "payback", "_years", _payback),
        "Return": _cell(row, "rate_of_return", "", _rate),
    }
    if stored.has_spread:
        cells["Never pays"] = Cell(percent(row["never_pays_probability"]))
    return cells


def _basis(stored: StoredResults) -> str:
    text = (
        f"Cash in {stored.currency}, against {stored.reference.name}. The yearly "
        "saving is before the annuity, and the payback counts interest."
    )
    if not stored.has_spread:
        return text
    return (
        f"{text} Amounts are means, payback and return are medians, and a range holds nine members "
        "in ten. Each member's year repeats for the whole lifetime, so good and bad years do not "
        "even out."
    )


def _changes_no_cash(stored: StoredResults, row: _Row) -> bool:
    """Return whether a strategy's amounts are all 0, on average and at both ends of their range."""
    amounts = [
        row[f"{stem}{part}_{stored.currency}"]
        for stem in ("capital", "yearly_saving", "net_present_value")
        for part in ("", "_q05", "_q95")
    ]
    has_no_loser = row["never_pays_probability"] == 0
    return has_no_loser and all(abs(amount) <= stored.half_a_cent for amount in amounts)


def _does_it_pay(stored: StoredResults, row: _Row) -> str:
    """Return whether a strategy pays within its horizon, and whether most members agree."""
    name = f"`{row['strategy']}`"
    value = row[stored.money_name("net_present_value_EUR")]
    if math.isnan(value):
        return f"{name} failed on every member."
    if _changes_no_cash(stored, row):
        return f"{name} costs nothing and saves nothing."
    pays = value >= -stored.half_a_cent
    verb = "pays" if pays else "does not pay"
    if not stored.has_spread:
        return f"{name} {verb}."
    never = row["never_pays_probability"]
    if never == (0 if pays else 1):
        return f"{name} {verb} in {'every' if pays else 'any'} member."
    share = f"not in {percent(never)}" if pays else f"does in {percent(1 - never)}"
    return f"{name} {verb} on average, but {share} of the members."


def _capital_costs(stored: StoredResults, row: _Row) -> Iterator[str]:
    """Yield what a strategy's investment costs in a year, and what it may cost at most."""
    annuity = row[stored.money_name("capital_annuity_EUR")]
    if not annuity > stored.half_a_cent:
        return
    terms = f"{row['horizon_years']:g} years at {fine_percent(row['interest_rate'])} interest"
    yield f"Over {terms}, its annuity is {stored.amount(annuity)} a year."
    factor = row["break_even_factor"]
    most = row[stored.money_name("break_even_capital_EUR")]
    if factor <= 0:
        yield "It would not pay even as a gift."
    elif most > 0:
        yield f"It breaks even at {stored.amount(most)}, which is {percent(factor)} of its price."


def _beyond_cash(stored: StoredResults, case: str, row: _Row) -> Iterator[str]:
    """Yield what counts for or against a strategy besides its cash."""
    name = f"`{row['strategy']}`"
    if not row["eligible"]:
        yield f"{name} breaks the study's limits, whatever it pays."
    non_cash = row[stored.money_name("non_cash_saving_EUR")]
    saving = stored.savings[case][str(row["strategy"])].mean()
    if is_worth_mentioning(stored, abs(non_cash), abs(saving)):
        side = "for" if non_cash > 0 else "against"
        amount = f"{stored.amount(abs(non_cash))} {stored.problem_figures.saving_span}".strip()
        yield (
            f"Unmet demand and missed limits count {side} {name} in the choice, with {amount} "
            "that is no cash."
        )


def _price_level(stored: StoredResults, row: _Row) -> str:
    """Return the price in a row of `break_even`. Only that of the investment is exact."""
    share = f"{percent(row['factor'])} of its price"
    per_MWh = row[stored.money_name("price_EUR_per_MWh")]
    level = share if math.isnan(per_MWh) else f"{stored.amount(per_MWh)}/MWh ({share})"
    return level if row["price"] == INVESTMENT else f"about {level}"


def _repeats_break_even(stored: StoredResults, case: str) -> bool:
    """Return whether the investment's sweep only says again where the one strategy breaks even."""
    appraisal = stored.of_case("appraisal", case)
    changes = stored.of_case("break_even", case)
    break_evens = appraisal.loc[appraisal["shortlisted"], "break_even_factor"].tolist()
    factors = changes.loc[changes["price"] == INVESTMENT, "factor"].tolist()
    if len(break_evens) != 1 or len(factors) != 1:
        return False
    return math.isclose(factors[0], break_evens[0], rel_tol=_SAME_PRICE_SHARE)


def _changes_of_choice(stored: StoredResults, case: str) -> Iterator[str]:
    """Yield a sentence for each price, on the changes of the choice that lie nearest to it."""
    changes = stored.of_case("break_even", case).to_dict("records")
    sweeps = stored.of_case("price_sweep", case)
    if sweeps.empty:
        return
    steady: dict[str, list[str]] = {}
    for price, sweep in sweeps.groupby("price", sort=False):
        if price == INVESTMENT and _repeats_break_even(stored, case):
            continue
        name = price_in_words(str(price))
        cheaper = [row for row in changes if row["price"] == price and row["factor"] < 1]
        dearer = [row for row in changes if row["price"] == price and row["factor"] >= 1]
        parts = [
            f"to `{row[f'chosen_{side}']}` if {name} costs {words} than {_price_level(stored, row)}"
            for nearest, side, words in (
                (cheaper[-1:], "below", "less"),
                (dearer[:1], "above", "more"),
            )
            for row in nearest
        ]
        if parts:
            yield f"The choice changes {', and '.join(parts)}."
        else:
            span = f"{percent(sweep['factor'].min())} to {percent(sweep['factor'].max())}"
            steady.setdefault(span, []).append(name)
    for span, names in steady.items():
        yield f"The choice holds from {span} of the price of {' or of '.join(names)}."


def case_appraisal(stored: StoredResults, case: str) -> CaseAppraisal | None:
    """Return the appraisal of a case's shortlisted strategies, or None if it has none."""
    table = stored.of_case("appraisal", case)
    shortlist = [row for row in table.to_dict("records") if row["shortlisted"]]
    if not shortlist:
        return None
    rows = []
    findings = []
    for row in shortlist:
        name = row["strategy"]
        cells = _cells(stored, row)
        rows.append(
            AppraisalRow(name, strategy_colour(name), row["recommended"], [*cells.values()])
        )
        details = [*_capital_costs(stored, row), *_beyond_cash(stored, case, row)]
        findings.append(" ".join([_does_it_pay(stored, row), *details]))
    findings += _changes_of_choice(stored, case)
    return CaseAppraisal(list(cells), rows, _basis(stored), findings)
