"""The tables and remarks that the commands print.

A case is one setting that is studied, and a member is one draw of the uncertain inputs. "Of
perfect" is a saving as a share of what perfect foresight would save. `currency` is the code
of the currency that a table's amounts are in.
"""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from robust.analysis.summary import judged_rows
from robust.report.appraisal import case_appraisal
from robust.report.backtest.forecast import band_coverage, forecast_miss
from robust.report.formatting import fine_percent, money, percent, split_sentences
from robust.report.stored_results import StoredResults
from scenarios.core.errors import first_few, printable

_MAX_REMARKS = 6
_MAX_APPRAISED_CASES = 3


def _print_table(
    table: pd.DataFrame, *, caption: str, notes: Sequence[str], name_columns: int
) -> None:
    """Print notes, and a table under its caption."""
    for note in notes:
        print(f"Note: {printable(note)}")
    print(f"\n{caption}")
    _print_columns(table, name_columns=name_columns)


def _print_columns(table: pd.DataFrame, *, name_columns: int) -> None:
    """Print a table as plain lines, so that a narrow terminal truncates no cell.

    The first `name_columns` columns are aligned to the left, and the numbers to the right.
    """
    rows = [list(table.columns), *table.map(printable).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [
            text.ljust(widths[column]) if column < name_columns else text.rjust(widths[column])
            for column, text in enumerate(row)
        ]
        print("  ".join(cells))
    print()


def print_verdict(summary: pd.DataFrame, notes: Sequence[str], currency: str) -> None:
    """Print the notes, and a line for each case on what its recommended strategy saves."""
    rows = judged_rows(summary)
    rows = rows[rows["recommended"]]
    table = pd.DataFrame(
        {
            "Case": rows["case"],
            "Strategy": rows["strategy"],
            "Mean": rows["mean"].map(money),
            "5 to 95 %": rows["q05"].map(money) + " to " + rows["q95"].map(money),
            "Loss risk": rows["loss_probability"].map(percent),
            "Worst": rows["worst"].map(money),
            "Of perfect": rows["share_of_perfect"].map(percent),
        }
    )
    caption = f"Saving of the recommended strategy in {currency}, on {rows['set'].iloc[0]} members"
    _print_table(table, caption=caption, notes=notes, name_columns=2)


def print_appraisal(stored: StoredResults) -> None:
    """Print what the shortlisted strategies return in cash, if the results have an appraisal."""
    appraisals = {case: case_appraisal(stored, case) for case in stored.cases}
    shown = [(case, content) for case, content in appraisals.items() if content]
    for case, content in shown[:_MAX_APPRAISED_CASES]:
        lines = []
        for row in content.rows:
            lines.append([row.strategy, *(cell.value for cell in row.cells)])
            if any(cell.low for cell in row.cells):
                lines.append(["  5 %", *(cell.low for cell in row.cells)])
                lines.append(["  95 %", *(cell.high for cell in row.cells)])
        table = pd.DataFrame(lines, columns=["Strategy", *content.titles])
        where = f" in {printable(case)}" if len(appraisals) > 1 else ""
        print(f"Would it pay{where}?")
        _print_columns(table, name_columns=1)
        sentences = [sentence for text in content.findings for sentence in split_sentences(text)]
        print("\n".join(map(printable, sentences)), end="\n\n")
    if shown:
        _, content = shown[0]
        print("\n".join(split_sentences(printable(content.basis))), end="\n\n")
    if len(shown) > _MAX_APPRAISED_CASES:
        print(f"The report appraises {len(shown) - _MAX_APPRAISED_CASES} more.", end="\n\n")


def print_remarks(verdicts: pd.DataFrame) -> None:
    """Print each remark of the verdicts once, after the cases that it applies to."""
    cases_by_remark = defaultdict(list)
    for case, remarks in zip(verdicts["case"], verdicts["remarks"], strict=True):
        for remark in split_sentences(remarks):
            cases_by_remark[remark].append(case)

    # A tie between strategies matters least, and comes last.
    ordered = sorted(cases_by_remark, key=lambda remark: "told apart" in remark)
    lines = [printable(f"In {first_few(cases_by_remark[remark])}: {remark}") for remark in ordered]
    if len(lines) > _MAX_REMARKS + 1:  # a single extra remark is no longer than its count
        lines[_MAX_REMARKS:] = [f"The report has {len(lines) - _MAX_REMARKS} more remarks."]
    if lines:
        print("\n".join(lines), end="\n\n")


def print_savings(savings: pd.DataFrame, notes: Sequence[str], currency: str) -> None:
    """Print the notes, and what a replayed schedule saves and leaves unmet in each case."""
    table = pd.DataFrame(
        {
            "Case": savings["case"],
            f"Saving, {currency}": savings[f"saving_{currency}"].map(money),
            "Unmet, MWh": savings["unmet_MWh"].map("{:z.3f}".format),
        }
    )
    caption = "Against the nominal supply temperature, for the expected inputs"
    _print_table(table, caption=caption, notes=notes, name_columns=1)


def print_backtest(
    summary: pd.DataFrame, band: pd.DataFrame, notes: Sequence[str], currency: str
) -> None:
    """Print the notes and the savings of a back-test, which tries strategies on past days.

    `band` has the measured load of each hour, beside the quantiles of its forecast.
    """
    table = pd.DataFrame(
        {
            "Plant": summary["plant"],
            "Strategy": summary["strategy"],
            "Saving": summary[f"saving_{currency}"].map(money),
            "Of perfect": summary["share_of_perfect"].map(percent),
            "Worst day": summary[f"worst_day_{currency}"].map(money),
            "Days with a loss": summary["days_with_loss"].map(str),
        }
    )
    days = summary["days"].iloc[0]
    _print_table(table, caption=f"In {currency}, over {days} days", notes=notes, name_columns=2)
    print(
        f"The forecast missed by {fine_percent(forecast_miss(band))} of the load. "
        f"The 90 % band held {percent(band_coverage(band))} of the hours."
    )
