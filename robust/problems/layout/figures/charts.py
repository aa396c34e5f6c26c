"""A layout study's figures, other than its maps.

Each public function with a figure as its result returns None if there is nothing to draw, and
`views` gives the figures their titles. A case is one setting that is studied, and a member is one
draw of the uncertain inputs. Sizes in pixels and lengths of labels are choices of appearance.
"""

from typing import Any

import numpy as np
import pandas as pd

from robust.analysis.risk import cvar
from robust.analysis.summary import judged_rows
from robust.report.formatting import tail_name
from robust.report.plotting.colours import (
    PALE,
    SLATE,
    category_colour,
    strategy_colour,
    strategy_marker,
    with_opacity,
)
from robust.report.plotting.figure import Figure, Trace, axis, new_figure
from robust.report.plotting.labels import escape, shorten, strategy_label
from robust.report.plotting.panels import panel_grid
from robust.report.plotting.traces import band, bars, line, markers, share_legend_entries
from robust.report.stored_tables import StoredTables
from samplers.core.arrays import Array

M_PER_KM = 1e3
_MILLION = 1e6
_MIN_VISIBLE_MW = 1e-6  # a unit whose heat never exceeds this is not drawn


def recommended_design(stored: StoredTables, case: str) -> dict[Any, Any]:
    """Return the recommended design's row of the table `designs`, for the expected inputs."""
    designs = stored.of_case("designs", case).set_index("strategy")
    return dict(designs.loc[[stored.recommended(case)]].iloc[0])


def _unit_capacities(stored: StoredTables, case: str) -> dict[str, "pd.Series[float]"]:
    """Return each unit's capacity by strategy, summed over the sites and keyed by a heading."""
    parts = stored.of_case("strategies", case)
    capacities = {}
    for unit_of_measure in ("MW", "MWh"):
        column = f"capacity_{unit_of_measure}"
        units = parts[(parts["part"] != "pipe") & parts[column].notna()]
        for name, rows in units.groupby("name", sort=False):
            heading = f"{shorten(str(name), 24)}, {unit_of_measure}"
            capacities[heading] = rows.groupby("strategy")[column].sum()
    return capacities


def design_sizes(stored: StoredTables, case: str) -> Figure | None:
    """Draw each strategy's length of pipes, investment and capacities, in a panel each."""
    designs = stored.of_case("designs", case).query("strategy != 'reference'").set_index("strategy")
    if not designs["streets"].any():
        return None
    investments = designs[stored.money_name("investment_EUR")]
    quantities = {
        "Pipes, km": designs["length_m"] / M_PER_KM,
        f"Investment, million {stored.currency}": investments / _MILLION,
        **_unit_capacities(stored, case),
    }
    panels = {}
    for heading, by_strategy in quantities.items():
        values = by_strategy.reindex(designs.index).fillna(0).tolist()
        panels[heading] = [
            bars(
                [position],
                [values[position]],
                colour=strategy_colour(strategy),
                name=strategy_label(strategy, stored.recommended(case)),
                hoverinfo="y+name",
            )
            for position, strategy in enumerate(designs.index)
        ]
    share_legend_entries(panels.values())
    return panel_grid(
        panels,
        columns=2,
        panel_px=70,
        ticks_px=8,
        x_axis=axis(showticklabels=False, zeroline=False),
        y_axis=axis(nticks=4),
        barmode="overlay",
    )


def load_duration(stored: StoredTables, case: str) -> Figure | None:
    """Draw the load duration curve, split by unit, with the most full-load hours at the bottom.

    Each step of the representative days is a bar as wide as the hours that it stands for.
    """
    rows = stored.of_case("dispatch", case)
    heat_MW = rows.pivot_table("heat_MW", "step", "unit", aggfunc="sum", sort=False)
    heat_MW = heat_MW.loc[:, heat_MW.abs().max() > _MIN_VISIBLE_MW]
    if heat_MW.empty:
        return None
    steps_by_load = heat_MW.sum(axis=1).sort_values(ascending=False).index
    heat_MW = heat_MW.loc[steps_by_load]
    hours = rows.groupby("step")["hours"].first()[steps_by_load].to_numpy()
    full_load_h = hours @ heat_MW.clip(lower=0) / heat_MW.abs().max()
    traces = [
        bars(
            hours.cumsum() - hours / 2,
            heat_MW[unit],
            colour=category_colour(position),
            seamless=True,
            width=hours,
            name=escape(unit),
        )
        for position, unit in enumerate(full_load_h.sort_values(ascending=False).index)
    ]
    return new_figure(
        traces,
        xaxis=axis("Hours of the year, by falling load"),
        yaxis=axis("Heat, MW"),
        barmode="relative",
        showlegend=True,
    )


def _discounted_cash(stored: StoredTables, case: str, years: np.ndarray) -> Array:
    """Return the recommended design's discounted cash up to each year, indexed by [member, year].

    The investment is paid in year 0, and the same cash comes in at the end of every later year.
    The renewal of units is spread evenly over those years.
    """
    outcomes = stored.outcomes(case, stored.recommended(case))
    members = stored.tables["members"].set_index("member").loc[outcomes["member"]]
    case_rate = stored.of_case("cases", case)["discount_rate"].iloc[0]
    rates = np.full(len(outcomes), case_rate * members.get("discount_rate_factor", 1.0))
    discount_factors = np.where(years > 0, (1 + rates[:, None]) ** -years, 0)
    investment = outcomes[[stored.money_name("investment_EUR")]].to_numpy()
    net_present_value = outcomes[[stored.money_name("saving_EUR")]].to_numpy()
    earned_shares = discount_factors.cumsum(axis=1) / discount_factors.sum(axis=1, keepdims=True)
    return np.asarray(earned_shares * (net_present_value + investment) - investment)


def payback(stored: StoredTables, case: str) -> Figure | None:
    """Draw the discounted cash over the lifetime: the members' median and their 5 to 95 % band."""
    if not recommended_design(stored, case)["streets"]:
        return None
    years = np.arange(stored.study["economics"]["lifetime_years"] + 1)
    cash = _discounted_cash(stored, case, years)
    low, median, high = np.quantile(cash, [0.05, 0.5, 0.95], axis=0)
    colour = strategy_colour(stored.recommended(case))
    fill = with_opacity(colour, 0.2)
    traces = band(years, low, high, name="Nine members in ten", colour=fill)
    traces.append(line(years, median, colour=colour, name="Median"))
    return new_figure(
        traces, xaxis=axis("Years"), yaxis=axis(f"Discounted cash so far, {stored.currency}")
    )


def outlines(stored: StoredTables, case: str) -> Figure | None:
    """Draw the mean saving against the CVaR, for the strategies and the members' own designs.

    The CVaR is the mean saving of the worst members. A member's own design is the best design for
    that one training member. The table `cross_application` gives that member's number in its column
    `outline`.
    """
    rows = stored.of_case("cross_application", case)
    saving_column = stored.money_name("saving_EUR")
    if rows.empty or not rows[saving_column].any():
        return None

    def mean_against_tail(savings: pd.DataFrame, marker: dict[str, Any], **options: Any) -> Trace:
        by_design = savings.to_numpy(float).T  # indexed by [design, member]
        tail = cvar(by_design, tail=stored.study["risk"]["tail"])
        return markers(tail, by_design.mean(axis=1), marker, **options)

    by_outline = judged_rows(rows).pivot_table(saving_column, "member", "outline")
    labels = [f"Of member {member}" for member in by_outline]
    dot = {"color": PALE, "size": 7}
    traces = [mean_against_tail(by_outline, dot, name="A member's own", hovertext=labels)]
    by_strategy = stored.savings[case]
    traces += [
        mean_against_tail(by_strategy[[name]], strategy_marker(name, 11), name=escape(name))
        for name in by_strategy.columns
        if name == "nominal" or name.startswith("robust-")
    ]
    return new_figure(
        traces,
        xaxis=axis(f"Mean of the {tail_name(stored.study)}, {stored.currency}"),
        yaxis=axis(f"Mean net present value, {stored.currency}"),
    )


def sweeps(stored: StoredTables) -> Figure | None:
    """Draw the recommended design's value and length against each input that the study sweeps."""
    cases = stored.tables["cases"]
    labels = {
        stored.money_name("heat_price_EUR_per_MWh"): f"heat price, {stored.currency}/MWh",
        "connection_rate": "connection rate",
        "discount_rate": "discount rate",
    }
    saving_column = stored.money_name("saving_EUR")
    panels = {}
    for key, label in labels.items():
        # The base case sweeps nothing, and belongs to every sweep.
        sweep = cases[cases["swept"].isin([key, ""])].sort_values(key)
        if len(sweep) < 2:
            continue
        designs = pd.DataFrame([recommended_design(stored, case) for case in sweep["case"]])
        # The base case gets the larger marker.
        marker = {"size": np.where(sweep["swept"] == "", 11, 6).tolist()}
        quantities = {
            f"Million {stored.currency}, by {label}": designs[saving_column] / _MILLION,
            f"Km of pipes, by {label}": designs["length_m"] / M_PER_KM,
        }
        for heading, values in quantities.items():
            panels[heading] = [line(sweep[key], values, colour=SLATE, marker=marker, name="")]
    if not panels:
        return None
    return panel_grid(
        panels,
        columns=2,
        panel_px=100,
        ticks_px=28,
        x_axis=axis(nticks=6, zeroline=False),
        y_axis=axis(nticks=4, rangemode="tozero"),
        showlegend=False,
    )
