"""The tables of the HTML report, with every cell formatted as text.

A case is one setting that is studied, and a member is one draw of the uncertain inputs.
"""

import fnmatch
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from robust.analysis.summary import judged_rows
from robust.report.formatting import cell_text, money, percent, split_sentences, tail_name
from robust.report.plotting.colours import strategy_colour
from robust.report.stored_tables import StoredTables

Row = TypeVar("Row")

_MAX_SCHEDULE_ROWS = 200  # keeps the page small; the download has all rows


@dataclass(frozen=True)
class Table(Generic[Row]):
    """A table of the page. `titles` has a column heading for each entry of a row's cells."""

    titles: list[str]
    rows: list[Row]
    rows_left_out: int = 0


@dataclass(frozen=True)
class CaseRow:
    """A case's recommended strategy, with that strategy's colour and statistics."""

    case: str
    strategy: str
    colour: str
    cells: list[str]
    remarks: list[str]


@dataclass(frozen=True)
class StrategyRow:
    """One strategy of a case, with its colour and its risk measures."""

    strategy: str
    colour: str
    recommended: bool
    cells: list[str]


class InputFile(NamedTuple):
    """A file that the study read, with its origin as the study states it."""

    name: str
    origin: str
    sha256: str


class _Measure(NamedTuple):
    """A column of the summary, and how the page shows it."""

    column: str
    title: str
    to_text: Callable[[Any], str]
    needs_spread: bool = True  # whether the column is shown only if there are several members


def cases_table(stored: StoredTables) -> Table[CaseRow]:
    """Return a row for each case, on what its recommended strategy saves."""
    remarks = stored.tables["verdict"].set_index("case")["remarks"]
    rows = []
    for case in stored.cases:
        summary = stored.recommended_rows[case]
        cells = {"Mean saving": money(summary["mean"])}
        if stored.has_spread:
            cells["Nine in ten save"] = f"{money(summary['q05'])} to {money(summary['q95'])}"
            cells["Chance of a loss"] = percent(summary["loss_probability"])
            cells["Worst member"] = money(summary["worst"])
        cells["Of perfect"] = percent(summary["share_of_perfect"])
        rows.append(
            CaseRow(
                case=case,
                strategy=summary["strategy"],
                colour=strategy_colour(summary["strategy"]),
                cells=list(cells.values()),
                remarks=split_sentences(remarks[case]),
            )
        )
    return Table(titles=list(cells), rows=rows)


def risk_table(stored: StoredTables, case: str) -> Table[StrategyRow]:
    """Return a row of risk measures for each strategy of a case.

    A measure is left out if it has no values, or if it needs several members and there is only one.
    """
    summary = judged_rows(stored.of_case("summary", case))
    measures = [
        _Measure("mean", "Mean", money, needs_spread=False),
        _Measure("q05", "5 %", money),
        _Measure("median", "Median", money),
        _Measure("q95", "95 %", money),
        _Measure("worst", "Worst", money),
        _Measure("cvar", tail_name(stored.study).capitalize(), money),
        _Measure("loss_probability", "Chance of a loss", percent),
        _Measure("max_regret", "Most regret", money),
        _Measure("share_of_perfect", "Of perfect", percent, needs_spread=False),
    ]
    if summary["failed"].any():
        measures.append(_Measure("failed", "Failed members", str, needs_spread=False))
    if not stored.has_spread:
        measures = [measure for measure in measures if not measure.needs_spread]
    measures = [measure for measure in measures if summary[measure.column].notna().any()]

    rows = [
        StrategyRow(
            strategy=row["strategy"],
            colour=strategy_colour(row["strategy"]),
            recommended=row["recommended"],
            cells=[measure.to_text(row[measure.column]) for measure in measures],
        )
        for row in summary.to_dict("records")
    ]
    return Table(titles=[measure.title for measure in measures], rows=rows)


def schedule_table(stored: StoredTables, case: str) -> Table[list[str]]:
    """Return the first rows of a case's recommended decision."""
    schedule = stored.decision(case, stored.recommended(case))
    shown = schedule[:_MAX_SCHEDULE_ROWS]
    return Table(
        titles=list(schedule.columns),
        rows=[list(map(cell_text, row)) for row in shown.itertuples(index=False)],
        rows_left_out=len(schedule) - len(shown),
    )


def flatten_settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key of a study with its value as text. Empty values are left out."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from flatten_settings(inner, f"{key}.{name}" if key else name)
    elif value not in ("", []):
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        yield key, text


def input_files(manifest: Mapping[str, Any]) -> list[InputFile]:
    """Return the files that a study read.

    A file's origin is the value of the key `origin` in the section whose key `file` names the file.
    """
    settings = dict(flatten_settings(manifest["study"]))
    origins: dict[str, str] = {}
    for key, origin in settings.items():
        if key.endswith(".origin"):
            files = settings.get(key.removesuffix("origin") + "file", "")
            for typed in (files, *files.split(", ")):  # a list of files, or patterns
                matches = fnmatch.filter(manifest["inputs"], typed)
                origins |= dict.fromkeys([typed, *matches], origin)
    return [
        InputFile(name, origins.get(name, "not stated"), sha256)
        for name, sha256 in manifest["inputs"].items()
    ]
