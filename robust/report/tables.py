"""The page's tables, as text."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from robust.analysis.summary import judged_rows
from robust.report.advice import cell, decision
from robust.report.plotting.style import colour
from robust.report.verdict import money, percent, sentences, tail_name
from robust.report.views import StoredResults

_MOST_ROWS = 200


class Table(NamedTuple):
    titles: list[str]
    rows: list[dict[str, Any]]  # each has `cells`


def cases_table(stored: StoredResults) -> Table:
    remarks = stored.tables["verdict"].set_index("case")["remarks"]
    rows = []
    for case in stored.cases:
        row = stored.chosen[case]
        cells = {"Mean saving": money(row["mean"])}
        if stored.has_spread:
            cells["Nine in ten save"] = f"{money(row['q05'])} to {money(row['q95'])}"
            cells["Chance of a loss"] = percent(row["loss_probability"])
            cells["Worst member"] = money(row["worst"])
        cells["Of perfect"] = percent(row["share_of_perfect"])
        rows.append(
            {"case": case, "strategy": row["strategy"], "colour": colour(row["strategy"])}
            | {"cells": list(cells.values()), "remarks": sentences(remarks[case])}
        )
    return Table(list(cells), rows)


def risk_table(stored: StoredResults, case: str) -> Table:
    summary = judged_rows(stored.of_case("summary", case))
    measures = {
        "mean": ("Mean", money),
        "q05": ("5 %", money),
        "median": ("Median", money),
        "q95": ("95 %", money),
        "worst": ("Worst", money),
        "cvar": (tail_name(stored.manifest["study"]).capitalize(), money),
        "loss_probability": ("Chance of a loss", percent),
        "max_regret": ("Most regret", money),
        "share_of_perfect": ("Of perfect", percent),
        "failed": ("Failed members", str),
    }
    shown = list(measures) if stored.has_spread else ["mean", "share_of_perfect", "failed"]
    shown = [name for name in shown if summary[name].notna().any()]
    shown = shown if summary["failed"].any() else shown[:-1]
    rows = [
        {"strategy": row["strategy"], "colour": colour(row["strategy"])}
        | {"recommended": row["recommended"], "cells": [measures[m][1](row[m]) for m in shown]}
        for row in summary.to_dict("records")
    ]
    return Table([measures[name][0] for name in shown], rows)


def schedule_table(stored: StoredResults, case: str) -> tuple[Table, int]:
    """The recommended decision, and how many of its rows are left out."""
    schedule = decision(stored, case, stored.recommended(case))
    rows = [
        {"cells": list(map(cell, row))} for row in schedule[:_MOST_ROWS].itertuples(index=False)
    ]
    return Table(list(schedule.columns), rows), len(schedule) - len(rows)


def settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """A study's values, by their dotted keys."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from settings(inner, f"{key}.{name}" if key else name)
    elif value not in ("", []):
        yield key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def input_files(manifest: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Each one's name, its origin as the study states it, and its SHA-256."""
    keys = dict(settings(manifest["study"]))
    origins = {
        keys.get(key.removesuffix("origin") + "file"): origin
        for key, origin in keys.items()
        if key.endswith(".origin")
    }
    return [
        (name, origins.get(name, "not stated"), sha) for name, sha in manifest["inputs"].items()
    ]
