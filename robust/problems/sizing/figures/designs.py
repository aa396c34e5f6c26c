"""The figures of the designs: their sizes, their fronts and their verification."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from robust.report.plotting import style
from robust.report.plotting.style import (
    INK,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    rows_axis,
    starred,
)
from robust.report.views import StoredResults

COLOURS = ("#009e73", "#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#661100")
_LIMITS = {
    "biomass_MWh": ("Most biomass, MWh", 1),
    "co2_kg_per_MWh": ("Most CO2, kg/MWh", 1),
    "renewable_ratio": ("Least renewable ratio, %", 100),
}
_INDICATORS = {
    "lcoe_EUR_per_MWh": ("LCOE, EUR/MWh", 1),
    "renewable_ratio": ("Renewable, %", 100),
    "co2_kg_per_MWh": ("CO2, kg/MWh", 1),
    "backup_share": ("Gas, % of demand", 100),
    "unmet_MWh": ("Unmet, MWh", 1),
}


def unit_names(stored: StoredResults) -> list[str]:
    return list(stored.manifest["study"]["units"])


def columns_of(count: int, gap: float = 0.04) -> list[list[float]]:
    """The domains of panels side by side."""
    width = (1 - gap * (count - 1)) / count
    return [[at * (width + gap), min(at * (width + gap) + width, 1)] for at in range(count)]


def sizes(stored: StoredResults, case: str) -> Figure:
    fixed, own = stored.of_case("strategies", case), stored.of_case("perfect", case)
    rows = pd.concat([fixed, *([own.assign(strategy="perfect")] if len(own) else [])])
    names, traces = list(rows["strategy"].unique()), []
    layout: dict[str, Any] = {}
    titles = {f"{name}_MW": f"{escaped(name)}, MW" for name in unit_names(stored)}
    titles |= {"storage_MWh": "Store, MWh", "storage_MW": "Store, MW"}
    for at, (column, domain) in enumerate(zip(titles, columns_of(len(titles)), strict=True), 1):
        layout[f"xaxis{at}"] = axis(titles[column], domain=domain, rangemode="tozero")
        for row, name in enumerate(names):
            values = rows.loc[rows["strategy"] == name, column].to_numpy(float)
            points = {"x": values, "y": np.full(len(values), row), "xaxis": f"x{at}"}
            look = {
                "marker": style.marker(name, 9),
                "hovertemplate": "%{x:,.4~r}",
                "cliponaxis": False,
            }
            traces.append(
                {"type": "scatter", "mode": "markers", "name": escaped(name)} | points | look
            )
    labels = [starred(name, stored.recommended(case)) for name in names]
    height = 110 + 26 * len(names)
    return new_figure(traces, yaxis=rows_axis(labels), showlegend=False, height=height, **layout)


def _front(rows: pd.DataFrame, at: int, shade: str, is_first: bool) -> list[Trace]:
    case, scale = escaped(rows["case"].iloc[0]), _LIMITS[rows["limit"].iloc[0]][1]
    met = rows[rows["status"] == "ok"]
    shared = {"type": "scatter", "name": case, "legendgroup": case, "line": {"color": shade}}
    return [
        shared
        | {"x": scale * met["value"].to_numpy(float), "y": met[column].to_numpy(float)}
        | {"xaxis": f"x{number}", "yaxis": f"y{number}", "mode": "lines+markers"}
        | {"showlegend": is_first and number % 2 == 1, "yhoverformat": ",.4~r"}
        for number, column in ((2 * at + 1, "lcoe_EUR_per_MWh"), (2 * at + 2, "storage_MWh"))
    ]


def fronts(stored: StoredResults) -> Figure | None:
    if "storage_MWh" not in (table := stored.tables.get("fronts", pd.DataFrame())):
        return None
    shades, traces, shown = dict(zip(stored.cases, cycle(COLOURS))), [], set()
    layout: dict[str, Any] = {"shapes": []}
    by_front = table.groupby("front", sort=False)
    for at, ((name, own), domain) in enumerate(
        zip(by_front, columns_of(len(by_front), 0.09), strict=True)
    ):
        (title, scale), top, low = _LIMITS[own["limit"].iloc[0]], 2 * at + 1, 2 * at + 2
        way = {"autorange": True if own["limit"].iloc[0] == "renewable_ratio" else "reversed"}
        upper = {
            "domain": domain,
            "anchor": f"y{top}",
            "matches": f"x{low}",
            "showticklabels": False,
        }
        layout[f"xaxis{top}"] = upper | way
        layout[f"xaxis{low}"] = axis(
            f"{escaped(name)}: {title}", domain=domain, anchor=f"y{low}", **way
        )
        layout[f"yaxis{top}"] = axis("LCOE, EUR/MWh", domain=[0.45, 1], anchor=f"x{top}")
        layout[f"yaxis{low}"] = axis(
            "Store, MWh", domain=[0, 0.38], anchor=f"x{low}", rangemode="tozero"
        )
        for case, rows in own.groupby("case", sort=False):
            traces += _front(rows, at, shades[str(case)], case not in shown)
            shown.add(case)
            if (rows["status"] == "cannot-be-met").any() and pd.notna(
                edge := rows["nearest"].iloc[0]
            ):
                ends = {"x0": scale * edge, "x1": scale * edge, "y0": 0, "y1": 1}
                line = {"color": shades[str(case)], "dash": "dot", "width": 1.5}
                place = {"xref": f"x{top}", "yref": f"y{top} domain"}
                layout["shapes"].append({"type": "line", "line": line, **place, **ends})
    return new_figure(traces, height=500, **layout)


def verification(stored: StoredResults, case: str) -> Figure | None:
    table = stored.of_case("indicators", case)
    if not (table["stage"] == "operation").any():
        return None
    labels = table["strategy"].map(escaped) + ", round " + table["round"].astype(str)
    row_of, traces = {one: at for at, one in enumerate(labels.unique())}, []
    layout: dict[str, Any] = {}
    looks: dict[str, dict[str, Any]] = {
        "sizing": {"symbol": "circle-open", "size": 13},
        "operation": {"size": 7},
    }
    for at, (column, domain) in enumerate(
        zip(_INDICATORS, columns_of(len(_INDICATORS)), strict=True), 1
    ):
        title, scale = _INDICATORS[column]
        from_zero = {"rangemode": "tozero"} if column in ("backup_share", "unmet_MWh") else {}
        layout[f"xaxis{at}"] = axis(title, domain=domain, nticks=5, **from_zero)
        for stage, look in looks.items():
            is_own = table["stage"] == stage
            points = {"x": (scale * table.loc[is_own, column]).round(2).to_numpy(float)}
            points["y"] = labels[is_own].map(row_of).to_numpy(float)
            traces.append(
                {"type": "scatter", "mode": "markers", "name": stage.capitalize(), **points}
                | {"marker": {"color": INK, **look}, "xaxis": f"x{at}", "showlegend": at == 1}
                | {"hovertemplate": "%{x:,.2f}", "legendgroup": stage, "cliponaxis": False}
            )
    held = table["holds"].groupby(labels, sort=False).last()
    names = [f"{one}: {'holds' if ok else 'fails'}" for one, ok in zip(row_of, held, strict=True)]
    return new_figure(traces, yaxis=rows_axis(names), height=130 + 30 * len(names), **layout)
