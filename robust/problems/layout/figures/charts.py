"""A layout study's figures, other than its maps."""

from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.risk import cvar
from robust.analysis.summary import judged_rows
from robust.report.plotting import style
from robust.report.plotting.panels import in_panels
from robust.report.plotting.style import PALE, SLATE, Figure, Trace, axis, escaped, new_figure
from robust.report.verdict import tail_name
from robust.report.views import StoredResults

_UNIT_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_SWEPT = {
    "heat_price_EUR_per_MWh": "heat price, EUR/MWh",
    "connection_rate": "connection rate",
    "discount_rate": "discount rate",
}


def design_of(stored: StoredResults, case: str) -> dict[Any, Any]:
    """The recommended design's figures, for the expected inputs."""
    designs = stored.of_case("designs", case).set_index("strategy")
    return dict(designs.loc[[stored.recommended(case)]].iloc[0])


def designs(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("designs", case).query("strategy != 'reference'")
    if not rows["streets"].any():
        return None
    names, parts = list(rows["strategy"]), stored.of_case("strategies", case)
    values = {
        "Pipes, km": rows["length_m"] / 1e3,
        "Investment, million EUR": rows["investment_EUR"] / 1e6,
    }
    for column, unit in (("capacity_MW", "MW"), ("capacity_MWh", "MWh")):
        own = parts[(parts["part"] != "pipe") & parts[column].notna()]
        for name, sizes in own.groupby("name", sort=False):
            by_strategy = sizes.groupby("strategy")[column].sum()
            values[f"{style.shortened(str(name), 24)}, {unit}"] = by_strategy.reindex(names)
    panels = {
        title: [
            {"type": "bar", "x": [at], "y": [value], "marker": {"color": style.colour(name)}}
            | {"name": style.starred(name, stored.recommended(case)), "legendgroup": name}
            | {"showlegend": number == 0, "hoverinfo": "y+name"}
            for at, (name, value) in enumerate(zip(names, one.fillna(0).tolist(), strict=True))
        ]
        for number, (title, one) in enumerate(values.items())
    }
    x, y = axis("", showticklabels=False, zeroline=False), axis("", nticks=4)
    return in_panels(panels, columns=2, panel_px=70, ticks_px=8, x=x, y=y, barmode="overlay")


def dispatch(stored: StoredResults, case: str) -> Figure | None:
    rows = stored.of_case("dispatch", case)
    heat_MW = rows.pivot_table("heat_MW", "step", "unit", aggfunc="sum", sort=False)
    heat_MW = heat_MW.loc[:, heat_MW.abs().max() > 1e-6]
    if heat_MW.empty:
        return None
    heat_MW = heat_MW.loc[heat_MW.sum(axis=1).sort_values(ascending=False).index]
    hours = rows.groupby("step")["hours"].first()[heat_MW.index].to_numpy()
    full_load_h = hours @ heat_MW.clip(lower=0) / heat_MW.abs().max()
    shared = {"type": "bar", "x": hours.cumsum() - hours / 2, "width": hours}
    traces = [
        shared
        | {"y": heat_MW[name].to_numpy(), "name": escaped(name)}
        | {"marker": {"color": _UNIT_COLOURS[at % len(_UNIT_COLOURS)], "line": {"width": 0}}}
        for at, name in enumerate(full_load_h.sort_values(ascending=False).index)
    ]
    x, y = axis("Hours of the year, by falling load"), axis("Heat, MW")
    return new_figure(traces, xaxis=x, yaxis=y, barmode="relative", showlegend=True)


def payback(stored: StoredResults, case: str) -> Figure | None:
    if not design_of(stored, case)["streets"]:
        return None
    strategy, rows = stored.recommended(case), judged_rows(stored.of_case("evaluations", case))
    rows = rows[(rows["strategy"] == strategy) & (rows["status"] == "ok")]
    members = stored.tables["members"].set_index("member").loc[rows["member"]]
    rate = stored.of_case("cases", case)["discount_rate"].iloc[0]
    rates = np.full(len(rows), rate * members.get("discount_rate_factor", 1.0))
    years = np.arange(stored.manifest["study"]["economics"]["lifetime_years"] + 1)
    so_far = ((1 + rates[:, None]) ** -years * (years > 0)).cumsum(axis=1)
    cash_EUR = so_far * rows[["yearly_cash_EUR"]].to_numpy() - rows[["investment_EUR"]].to_numpy()
    low, middle, high = np.quantile(cash_EUR, [0.05, 0.5, 0.95], axis=0)
    line, colour = {"type": "scatter", "mode": "lines"}, style.colour(strategy)
    band = line | {"x": np.r_[years, years[::-1]], "y": np.r_[low, high[::-1]], "fill": "toself"}
    band |= {"fillcolor": style.faded(colour, 0.2), "line": {"width": 0}, "hoverinfo": "skip"}
    traces: list[Trace] = [band | {"name": "Nine members in ten"}] * stored.has_spread
    traces.append(line | {"x": years, "y": middle, "name": "Median", "line": {"color": colour}})
    return new_figure(traces, xaxis=axis("Years"), yaxis=axis("Discounted cash so far, EUR"))


def outlines(stored: StoredResults, case: str) -> Figure | None:
    if (rows := stored.of_case("cross_application", case)).empty or not rows["saving_EUR"].any():
        return None
    study = stored.manifest["study"]

    def placed(savings: pd.DataFrame) -> Trace:
        by_column = savings.to_numpy(float).T
        tail_EUR = cvar(by_column, tail=study["risk"]["tail"])
        return {"type": "scatter", "mode": "markers", "x": tail_EUR, "y": by_column.mean(axis=1)}

    own = judged_rows(rows).pivot_table("saving_EUR", "member", "outline")
    look = {"name": "A member's own", "marker": {"color": PALE, "size": 7}}
    traces = [placed(own) | look | {"hovertext": [f"Of member {at}" for at in own]}]
    traces += [
        placed(stored.savings[case][[name]])
        | {"name": escaped(name), "marker": style.marker(name, 11)}
        for name in stored.savings[case].columns
        if name == "nominal" or name.startswith("robust-")
    ]
    x = axis(f"Mean of the {tail_name(study)}, EUR")
    return new_figure(traces, xaxis=x, yaxis=axis("Mean net present value, EUR"))


def sweeps(stored: StoredResults) -> Figure | None:
    cases, panels = stored.tables["cases"], {}
    for key, label in _SWEPT.items():
        if len(own := cases[cases["swept"].isin([key, ""])].sort_values(key)) > 1:
            found = pd.DataFrame([design_of(stored, case) for case in own["case"]])
            line = {
                "type": "scatter",
                "x": own[key].to_numpy(),
                "name": "",
                "line": {"color": SLATE},
            }
            line["marker"] = {"size": np.where(own["swept"] == "", 11, 6).tolist()}
            panels[f"Million EUR, by {label}"] = [
                line | {"y": found["saving_EUR"].to_numpy() / 1e6}
            ]
            panels[f"Km of pipes, by {label}"] = [line | {"y": found["length_m"].to_numpy() / 1e3}]
    if not panels:
        return None
    x, y = axis("", nticks=6, zeroline=False), axis("", nticks=4, rangemode="tozero")
    return in_panels(panels, columns=2, panel_px=100, ticks_px=28, x=x, y=y, showlegend=False)
