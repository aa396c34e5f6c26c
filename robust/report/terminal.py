"""Tables in the terminal."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from robust.report.verdict import money, percent, sentences, verdict
from scenarios.core.errors import first_few, printable

_MOST_REMARKS = 6


def _print(caption: str, table: pd.DataFrame, notes: Sequence[str], *, names: int) -> None:
    """Plain lines, which no terminal's width cuts short. The first `names` columns are text."""
    for note in notes:
        print(f"Note: {printable(note)}")
    print(f"\n{caption}")
    rows = [list(table.columns), *table.map(printable).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        print("  ".join(t.ljust(w) if i < names else t.rjust(w) for i, (t, w) in cells))
    print()


def print_verdict(summary: pd.DataFrame, notes: Sequence[str]) -> None:
    _print(*verdict(summary), notes, names=2)


def print_remarks(verdicts: pd.DataFrame) -> None:
    """Each once, after its cases. A tie between strategies matters least, and comes last."""
    cases = defaultdict(list)
    for case, remarks in zip(verdicts["case"], verdicts["remarks"], strict=True):
        for remark in sentences(remarks):
            cases[remark].append(case)
    ordered = sorted(cases, key=lambda remark: "told apart" in remark)
    lines = [printable(f"In {first_few(cases[remark])}: {remark}") for remark in ordered]
    if len(lines) > _MOST_REMARKS + 1:
        lines[_MOST_REMARKS:] = [f"The report has {len(lines) - _MOST_REMARKS} more remarks."]
    if lines:
        print(*lines, "", sep="\n")


def print_savings(savings: pd.DataFrame, notes: Sequence[str]) -> None:
    table = pd.DataFrame(
        {
            "Case": savings["case"],
            "Saving, EUR": savings["saving_EUR"].map(money),
            "Unmet, MWh": savings["unmet_MWh"].map("{:z.3f}".format),
        }
    )
    _print("Against the nominal supply temperature, for the expected inputs", table, notes, names=1)


def print_backtest(summary: pd.DataFrame, coverage: float, notes: Sequence[str]) -> None:
    table = pd.DataFrame(
        {
            "Plant": summary["plant"],
            "Strategy": summary["strategy"],
            "Saving": summary["saving_EUR"].map(money),
            "Of perfect": summary["share_of_perfect"].map(percent),
            "Worst day": summary["worst_day_EUR"].map(money),
            "Days with a loss": summary["days_with_loss"].map(str),
        }
    )
    days = summary["days"].iloc[0]
    caption = f"In EUR, over {days} days. The 90 % band held {percent(coverage)} of the hours."
    _print(caption, table, notes, names=2)
