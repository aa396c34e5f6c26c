"""The front, and what its designs build and cost."""

import numpy as np
import pandas as pd

from robust.analysis.summary import spread_over
from robust.problems.seasonal.figures.designs import LOOKS, built, design_of, outcomes_of
from robust.report.plotting import style
from robust.report.plotting.panels import in_panels
from robust.report.plotting.style import (
    PALE,
    SLATE,
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    starred,
)
from robust.report.views import StoredResults
from scenarios.study.common import PERCENTILES

_MOST_POINTS = 1500
_PRIMARY, _COST = "Primary energy import, % of the heat demand", "Cost of heat, EUR/MWh"
_TOTALS = {
    "Plants, MW": (1, ("heat_pumps", "geothermal")),
    "Collectors, 1,000 m²": (1e3, ("solar",)),
    "Stores, 1,000 m³": (1e3, ("pits", "tanks")),
}
_CASE_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9", "#661100")
_CASE_DASHES = ("solid", "dash", "dot", "dashdot")


def _front(stored: StoredResults, case: str) -> pd.DataFrame:
    rows = stored.of_case("designs", case)
    return spread_over(rows[rows["on_front"]].sort_values("primary_energy_share"), _MOST_POINTS)


def _points(rows: pd.DataFrame, name: str, **look: object) -> Trace:
    return {
        **{"type": "scatter", "name": name, "mode": "markers", **look},
        **{
            "x": 100 * rows["primary_energy_share"].to_numpy(),
            "y": rows["cost_EUR_per_MWh"].to_numpy(),
        },
        "customdata": rows[["design", "co2_kg_per_MWh"]].to_numpy(float),
        "hovertemplate": "Design %{customdata[0]}: %{y:.2f} EUR/MWh, %{x:.1f} %, "
        "%{customdata[1]:.1f} kg of CO2 a MWh<extra>%{fullData.name}</extra>",
    }


def _with_risk(stored: StoredResults, case: str, strategy: str) -> list[Trace]:
    if (rows := outcomes_of(stored, case, strategy)).empty:
        return []
    costs, share = rows["cost_EUR_per_MWh"], 100 * rows["primary_energy_share"].mean()
    low, high = costs.quantile([0.05, 0.95])
    said = [f"<b>{escaped(strategy)}</b>: {costs.mean():.2f} EUR/MWh, from {low:.2f} to {high:.2f}"]
    said += [f"Unmet: {rows['unmet_MWh'].mean():,.0f} MWh, at worst {rows['unmet_MWh'].max():,.0f}"]
    said += built(design_of(stored, case, strategy))
    is_front, name = strategy.startswith("front-"), starred(strategy, stored.recommended(case))
    shared = {"type": "scatter", "name": name, "legendgroup": strategy}
    bar: Trace = {
        "mode": "lines",
        "line": {"color": style.faded(style.colour(strategy), 0.35), "width": 5},
    }
    mark = {
        "mode": "markers+text",
        "marker": style.marker(strategy, 10),
        "showlegend": not is_front,
    }
    mark |= {"text": name * is_front, "textposition": "middle right", "cliponaxis": False}
    bar |= {"x": [share] * 2, "y": [low, high], "showlegend": False, "hoverinfo": "skip"}
    mark |= {"x": [share], "y": [costs.mean()], "hovertext": "<br>".join(said), "hoverinfo": "text"}
    return [shared | bar, shared | mark]


def front(stored: StoredResults, case: str) -> Figure | None:
    if (best := _front(stored, case)).empty:
        return None
    tried = stored.of_case("designs", case)
    others = spread_over(tried[tried["meets_demand"] & ~tried["on_front"]], _MOST_POINTS)
    others = others[others["cost_EUR_per_MWh"] < 1.3 * best["cost_EUR_per_MWh"].max()]
    traces = [
        _points(others, "Other designs", marker={"color": PALE, "size": 4}),
        _points(best, "The front", marker={"color": style.INK, "size": 5}),
    ]
    names = stored.of_case("strategies", case)["strategy"].unique()
    for name in sorted(names, key=lambda one: one == stored.recommended(case)):  # on top
        traces += _with_risk(stored, case, name) if name not in PERCENTILES else []
    short = int((~tried["meets_demand"]).sum())
    note = f"Of {len(tried):,} designs tried, {tried['on_front'].sum():,} are on the front, and "
    note += f"{short:,} do not meet the demand."
    return new_figure(traces, xaxis=axis(_PRIMARY), yaxis=axis(_COST), height=460, note=note)


def sizes(stored: StoredResults, case: str) -> Figure | None:
    if (best := _front(stored, case)).empty:
        return None
    panels: dict[str, list[Trace]] = {}
    for heading, (unit, technologies) in _TOTALS.items():
        for name in technologies:
            if len((own := best.filter(regex=rf"\.{name}_(MW|m2|m3)$")).columns):
                label, colour = LOOKS[name]
                panels.setdefault(heading, []).append(
                    {"type": "scatter", "mode": "markers", "name": label}
                    | {"x": 100 * best["primary_energy_share"].to_numpy()}
                    | {"y": own.sum(axis=1).to_numpy() / unit, "marker": {"color": colour}}
                )
    y = {"rangemode": "tozero"}
    return in_panels(panels, columns=1, panel_px=85, ticks_px=0, x=axis(_PRIMARY), y=y)


def fronts(stored: StoredResults) -> Figure | None:
    if len(stored.cases) < 2:
        return None
    parts = [[*case.split("/"), ""][:2] for case in stored.cases]
    levels, prices = (list(dict.fromkeys(column)) for column in zip(*parts, strict=True))
    traces = []
    for case, (level, price) in zip(stored.cases, parts, strict=True):
        line = {"color": _CASE_COLOURS[levels.index(level) % len(_CASE_COLOURS)]}
        line["dash"] = _CASE_DASHES[prices.index(price) % len(_CASE_DASHES)]
        look = {"mode": "lines+markers", "line": line, "marker": {"size": 3}}
        traces.append(_points(_front(stored, case), escaped(case), **look))
    return new_figure(traces, xaxis=axis(_PRIMARY), yaxis=axis(_COST), height=420)


def costs(stored: StoredResults, case: str) -> Figure | None:
    if (rows := stored.of_case("full_year", case)).empty:
        return None
    labels = [starred(name, stored.recommended(case)) for name in rows["strategy"]]
    bars: list[Trace] = [
        {"type": "bar", "name": label, "x": labels, "marker": {"color": colour}}
        | {"y": (rows[f"{name}_cost_EUR"] / rows["demand_MWh"]).to_numpy(), "yhoverformat": ".2f"}
        for name, (label, colour) in LOOKS.items()
        if np.abs(rows.get(f"{name}_cost_EUR", 0)).max() > 1
    ]
    totals = rows["cost_EUR_per_MWh"].to_numpy()
    bars.append(
        {"type": "scatter", "mode": "text", "x": labels, "y": totals, "showlegend": False}
        | {"text": [f"{one:.1f}" for one in totals], "textposition": "top center"}
        | {"textfont": {"color": SLATE}, "hoverinfo": "skip", "cliponaxis": False}
    )
    errors = 100 * rows[["cost_error", "primary_energy_error"]].abs().max()
    note = "The representative days miss the cost by up to {:.1f} %, and the import by {:.1f} %."
    x = axis("", type="category")
    return new_figure(
        bars, barmode="relative", xaxis=x, yaxis=axis(_COST), height=400, note=note.format(*errors)
    )
