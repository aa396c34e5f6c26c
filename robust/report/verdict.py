"""The short table that the terminal and the page both begin from."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from robust.analysis.summary import judged_rows


def money(value_EUR: float) -> str:
    if math.isnan(value_EUR):
        return "n/a"
    return f"{value_EUR:z,.0f}" if abs(value_EUR) >= 10 or value_EUR == 0 else f"{value_EUR:z.2f}"


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    if 0 < share <= 0.005 or 0.995 <= share < 0.99995:
        return "<1 %" if share < 0.5 else ">99 %"
    return "n/a" if math.isnan(share) else f"{100 * share:z.0f} %"


def tail_name(study: Mapping[str, Any]) -> str:
    return f"worst {100 * study['risk']['tail']:g} %"


def sentences(remarks: str) -> list[str]:
    return re.split(r"(?<=\.) ", remarks) if remarks else []


def verdict(summary: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A caption, and a row of text for each case."""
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
    return f"Saving of the recommended strategy in EUR, on {rows['set'].iloc[0]} members", table
