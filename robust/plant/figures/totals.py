"""The figures of each member's total cost and CO2, and of what the plant's options change in cost.

A member is one draw of the uncertain inputs. The figures show the *judged* members: the test
members, or the training members if there are no test members.
"""

from collections.abc import Sequence

import pandas as pd

from robust.report.figures.risk import box_plot
from robust.report.formatting import cell_text, money
from robust.report.plotting.figure import Figure
from robust.report.stored_tables import StoredTables
from scenarios.plant.description import STANDING

_CHARACTER_PX = 7  # about the width of a digit
_GAP_PX = 12


def _with_column(figure: Figure, heading: str, texts: Sequence[str]) -> Figure:
    """Return a figure of rows with a text at the right of each, for what is too close to see."""
    width_px = _GAP_PX + _CHARACTER_PX * max(map(len, [heading, *texts]))
    style = {"x": 1, "xref": "paper", "xanchor": "right", "xshift": width_px, "showarrow": False}
    cells = [style | {"text": text, "y": row} for row, text in enumerate(texts)]
    title = style | {"text": f"<b>{heading}</b>", "y": 0, "yref": "paper", "yanchor": "top"}
    figure["layout"] |= {"annotations": [*cells, title], "margin": {"r": width_px + 4}}
    return figure


def total_cost(stored: StoredTables, case: str) -> Figure | None:
    """Draw a box of the members' `cost_EUR` for each strategy, if the evaluations have it."""
    cost = stored.outcome_table(case, stored.money_name("cost_EUR"))
    if cost.isna().all(axis=None):
        return None
    figure = box_plot(cost, stored.recommended(case), f"Cost, {stored.currency}")
    return _with_column(figure, "Mean", [money(mean) for mean in cost.mean()])


def total_co2(stored: StoredTables, case: str) -> Figure | None:
    """Draw a box of the members' `co2_t` for each strategy, unless no CO2 is counted."""
    co2_t = stored.outcome_table(case, "co2_t")
    if not co2_t.fillna(0).any(axis=None):
        return None
    figure = box_plot(co2_t, stored.recommended(case), "CO2, t")
    means = ["n/a" if pd.isna(mean) else cell_text(mean) for mean in co2_t.mean()]
    return _with_column(figure, "Mean", means)


def _standing_case(case: str) -> str:
    """Return the case that differs from one such as `DAY/OPTION` by having no option."""
    setting, slash, _ = case.rpartition("/")
    return f"{setting}{slash}{STANDING}"


def option_costs(stored: StoredTables, column: str = "cost_EUR") -> Figure | None:
    """Draw by how much each option changes a cost, member by member, if the study has options.

    Each case follows its own recommended strategy. The `column` must value the heat that is left in
    the stores, or an option would gain by leaving them empty.
    """
    if not stored.study.get("options"):
        return None
    column = stored.money_name(column)
    cost = pd.DataFrame(
        {
            case: stored.outcome_table(case, column)[stored.recommended(case)]
            for case in stored.cases
            if _standing_case(case) in stored.cases
        }
    )
    if cost.isna().all(axis=None):
        return None
    change = cost - cost[[_standing_case(case) for case in cost.columns]].to_numpy()
    figure = box_plot(change, "", f"Change in cost, {stored.currency}")
    return _with_column(figure, "Mean cost", [money(mean) for mean in cost.mean()])
