"""What each strategy saves on the judged members. No figure grows with their number."""

import numpy as np
import pandas as pd

from robust.analysis.choice import PER_MEMBER_STRATEGIES
from robust.analysis.risk import HALF_A_CENT_EUR
from robust.analysis.summary import judged_rows, spread_over
from robust.report.plotting import style
from robust.report.plotting.style import (
    Figure,
    Trace,
    axis,
    escaped,
    new_figure,
    rows_axis,
    starred,
)
from robust.report.verdict import tail_name
from robust.report.views import StoredResults, View, note_of
from scenarios.study.common import PERCENTILES

_MOST_MEMBERS = 100
_MOST_OUTLIERS = 12
_ROW_PX = 22
_SAVING = "Saving, EUR"


def _bar(strategy: str) -> Trace:
    look = {"name": escaped(strategy), "marker": {"color": style.colour(strategy)}}
    return look | {"hovertemplate": "%{x:,.4~r}"}


def boxes(values: pd.DataFrame, recommended: str, label: str) -> Figure:
    """Of values by [member, strategy]."""
    traces: list[Trace] = []
    for row, name in enumerate(values.columns):
        if not len(own := np.sort(values[name].dropna().to_numpy(float))):
            continue
        q1, median, q3 = np.quantile(own, [0.25, 0.5, 0.75])
        inside = (own >= q1 - 1.5 * (q3 - q1)) & (own <= q3 + 1.5 * (q3 - q1))
        low, high = min(q1, own[inside].min()), max(q3, own[inside].max())
        numbers = {"q1": q1, "median": median, "q3": q3, "mean": own.mean()}
        numbers |= {"lowerfence": low, "upperfence": high}
        look = {"name": escaped(name), "marker": {"color": style.colour(name), "size": 4}}
        if len(values) == 1:
            traces.append({"type": "bar", "orientation": "h", "x": own, "y": [row], **_bar(name)})
            continue
        traces.append(
            {"type": "box", "orientation": "h", "y": [row], "width": 0.65, **look}
            | {key: np.array([value]) for key, value in numbers.items()}
            | {"line": {"width": 1.3}, "boxmean": True, "xhoverformat": ",.4~r", "hoverinfo": "x"}
        )
        if len(outliers := own[~inside]):
            ranks = np.linspace(0, 1, min(len(outliers), _MOST_OUTLIERS))
            outliers = np.quantile(outliers, ranks, method="nearest")
            traces.append(
                {"type": "scatter", "mode": "markers", "x": outliers, **look}
                | {"y": [row] * len(outliers), "hovertemplate": "%{x:,.4~r}"}
            )
    return new_figure(
        traces,
        xaxis=axis(label),
        yaxis=rows_axis([starred(name, recommended) for name in values.columns]),
        height=max(70 + _ROW_PX * values.shape[1], 200),
        showlegend=False,
        note="With one member, bars stand in for the boxes." * (len(values) == 1),
    )


def risk(stored: StoredResults, case: str) -> Figure:
    return boxes(stored.savings[case], stored.recommended(case), _SAVING)


def _main_strategies(stored: StoredResults, case: str, *more: str) -> list[str]:
    """The recommended one comes last, and so is drawn on top."""
    wanted, recommended = dict.fromkeys([*more, "nominal", "perfect"]), stored.recommended(case)
    return [*(n for n in wanted if n in stored.savings[case] and n != recommended), recommended]


def _ranked(stored: StoredResults, case: str, by: "pd.Series[float]") -> tuple[pd.DataFrame, str]:
    """The savings of the members that are drawn, in order, and a note if those are not all."""
    savings = stored.savings[case]
    savings = savings.loc[by.loc[savings.index].sort_values(kind="stable").index]
    if len(savings) <= _MOST_MEMBERS:
        return savings, ""
    worst = savings[stored.recommended(case)].fillna(-np.inf).idxmin()
    kept = savings.index.isin([*spread_over(savings, _MOST_MEMBERS - 1).index, worst])
    return savings[kept], f"{kept.sum()} of {len(savings):,} members, with the worst among them."


def saving_against(
    stored: StoredResults, case: str, x: "pd.Series[float]", label: str, *more: str
) -> Figure:
    """`x` is by member, and `more` names strategies besides the main ones."""
    savings, note = _ranked(stored, case, x)
    traces = [
        {"type": "scatter", "mode": "markers", "name": starred(name, stored.recommended(case))}
        | {"x": x.loc[savings.index].to_numpy(float), "y": savings[name].to_numpy()}
        | {"marker": style.marker(name, 6) | {"opacity": 0.85}, "customdata": list(savings.index)}
        | {"hovertemplate": "Member %{customdata}: %{y:,.2f} EUR at %{x:,.4~r}"}
        for name in _main_strategies(stored, case, *more)
    ]
    return new_figure(traces, xaxis=axis(label), yaxis=axis(_SAVING), note=note, showlegend=True)


def saving_against_input(stored: StoredResults, case: str) -> Figure | None:
    inputs, savings = stored.tables["uncertain_inputs"], stored.savings[case]
    names = list(inputs.loc[inputs["type"] == "number", "input"]) or [stored.manifest.get("size")]
    members = stored.tables["members"].set_index("member").loc[savings.index]
    members = members[[name for name in names if name in members]]
    members = members.select_dtypes("number")
    if (members := members.loc[:, members.nunique() > 1]).empty:
        return None
    name, note = members.columns[0], ""
    for strategy in _main_strategies(stored, case):  # the last that varies counts
        ranks = savings[strategy].dropna().rank()
        others = members.loc[ranks.index].rank()
        others, ranks = others - others.mean(), ranks - ranks.mean()
        correlation = (others.T @ ranks / ((others**2).sum() * (ranks @ ranks)) ** 0.5).dropna()
        if len(correlation):
            name = str(correlation.abs().idxmax())
            note = f"For {strategy} it is {correlation[name]:z.2f}. "
            # About what the best of so many unrelated inputs reaches, one time in twenty.
            if correlation[name] ** 2 * (len(ranks) - 1) < 2 * np.log(10 * len(correlation)):
                note += "With so few members for these inputs, that can be chance. "
    figure = saving_against(stored, case, members[name], style.shortened(name, 44))
    figure["layout"]["meta"]["note"] = note + note_of(figure)
    return figure


def distribution(stored: StoredResults, case: str) -> Figure | None:
    if not stored.has_spread:
        return None
    savings, traces = stored.savings[case], []
    others = [name for name in savings.columns if name not in (*PERCENTILES, "reference")]
    for name in _main_strategies(stored, case, *others):
        ordered = savings[name].dropna().sort_values().to_frame()
        ordered["share"] = np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
        steps, chosen = spread_over(ordered, _MOST_MEMBERS), name == stored.recommended(case)
        line = {"color": style.colour(name), "width": 3 if chosen else 1.5, "shape": "hv"}
        traces.append(
            {"type": "scatter", "mode": "lines", "name": starred(name, stored.recommended(case))}
            | {"x": np.r_[steps[name][:1], steps[name]], "y": np.r_[0, steps["share"]]}
            | {"line": line | {"dash": "dot" if name in PER_MEMBER_STRATEGIES else "solid"}}
            | {"hovertemplate": "%{y:.0%} save %{x:,.2f} EUR or less"}
        )
    shares = axis("Members that save this or less", tickformat=".0%", range=[0, 1.02])
    return new_figure(traces, xaxis=axis(_SAVING), yaxis=shares, showlegend=True)


def _loss_to_gain(low: float, high: float) -> list[list[float | str]]:
    """The tint jumps at zero, so that a small loss shows beside large gains."""
    span = high - low
    losing, gaining = ((edge * HALF_A_CENT_EUR - low) / span for edge in (-1, 1))
    losses = [(0, "#8c2d04"), (losing, "#fdbe85"), (losing, "#f4f4f4")]
    gains = [(gaining, "#f4f4f4"), (gaining, "#e4e4f2"), (1, "#3f2b7d")]
    return [[float(place), shade] for place, shade in losses + gains]


def heat_map(stored: StoredResults, case: str) -> Figure | None:
    if not stored.has_spread:
        return None
    members, size = stored.tables["members"].set_index("member"), stored.manifest.get("size")
    by = members[size] if size in members else stored.savings[case][stored.recommended(case)]
    savings, note = _ranked(stored, case, by)
    values = savings.to_numpy(float).T
    low, high = min(np.nanmin(values), -0.01), max(np.nanmax(values), 0.01)
    bar = {"title": {"text": _SAVING, "side": "right"}, "thickness": 10, "outlinewidth": 0}
    trace: Trace = {"type": "heatmap", "z": values, "x": [f"Member {m}" for m in savings.index]}
    trace |= {"zmin": low, "zmax": high, "colorscale": _loss_to_gain(low, high), "colorbar": bar}
    trace |= {"ygap": 1, "hovertemplate": "%{x}, %{y}: %{z:,.2f} EUR<extra></extra>"}
    order = style.shortened(size, 24) if size and size in members else "saving"
    return new_figure(
        [trace],
        xaxis=axis(f"Members, by rising {order}", showticklabels=False, type="category"),
        yaxis=rows_axis([starred(name, stored.recommended(case)) for name in savings.columns]),
        height=max(70 + _ROW_PX * len(values), 200),
        note=note,
    )


def frontier(stored: StoredResults, case: str) -> Figure | None:
    if not stored.has_spread:
        return None
    recommended, traces = stored.recommended(case), list[Trace]()
    hover = {"type": "scatter", "hovertemplate": "Mean %{y:,.2f} EUR, tail %{x:,.2f} EUR"}
    if len(blends := stored.of_case("frontier", case)):
        blends = judged_rows(blends).sort_values("tail_weight")
        traces.append(
            {"x": blends["cvar"].to_numpy(), "y": blends["mean"].to_numpy(), "name": "Frontier"}
            | {"mode": "lines+markers", "line": {"color": style.PALE}, **hover}
        )
    rows = judged_rows(stored.of_case("summary", case)).dropna(subset="mean")
    far_off = rows["strategy"].isin(["reference", "perfect"]) | (rows["mean"] <= -HALF_A_CENT_EUR)
    rows = rows[rows["recommended"] | ~far_off]
    for row in rows.sort_values("recommended", kind="stable").to_dict("records"):
        name = row["strategy"]
        minor = name in PERCENTILES and name != recommended
        traces.append(
            {"x": np.array([row["cvar"]]), "y": np.array([row["mean"]]), "mode": "markers", **hover}
            | {"name": starred(name, recommended), "marker": style.marker(name, 7 if minor else 11)}
            | {"showlegend": not minor or name in ("p0", "p50", "p100")}
        )
    tail = axis(f"Mean saving of the {tail_name(stored.manifest['study'])}, EUR")
    return new_figure(traces, xaxis=tail, yaxis=axis("Mean saving, EUR"), showlegend=True)


VIEWS = [
    View(
        "risk",
        "What each strategy saves",
        "A box holds the middle half of the members, with the median solid and the mean dashed. "
        "Dots are outliers. The star marks the recommended strategy.",
        "risk",
        10,
        risk,
    ),
    View(
        "heat_map",
        "Every strategy on every member",
        "Each column is one member. Orange is a loss, and purple a saving.",
        "risk",
        15,
        heat_map,
    ),
    View(
        "distribution",
        "How likely each saving is",
        "Further to the right is better. A curve's height just left of 0 is the share that loses.",
        "risk",
        20,
        distribution,
    ),
    View(
        "frontier",
        "The mean against the bad cases",
        "Up is more on average, and right is safer. The frontier joins the strategies that were "
        "best in training for blends of the two. Those that lose on average are left out.",
        "risk",
        25,
        frontier,
    ),
    View(
        "saving_against_input",
        "Saving against the input that it follows most",
        "Each mark is one member. The input is chosen by rank correlation.",
        "risk",
        35,
        saving_against_input,
    ),
]
