"""Risk measures, and the summary of a study. More saving is better."""

import numpy as np
import pandas as pd

from samplers.series import Array

_HALF_A_CENT_EUR = 0.005  # less than this is neither a loss nor a gain


def cvar(savings: Array, *, tail: float = 0.1) -> float:
    """Mean of the worst `tail` share of the savings; the member on the edge counts in part."""
    weights = np.clip(tail * len(savings) - np.arange(len(savings)), 0, 1)
    return float((np.sort(savings) * weights).sum() / weights.sum())


def _measures(savings: Array, perfect: Array) -> dict[str, float]:
    """A member that failed makes the measures NaN; it never drops out of them."""
    q05, median, q95 = np.quantile(savings, [0.05, 0.5, 0.95])
    losses = np.where(np.isnan(savings), np.nan, savings < -_HALF_A_CENT_EUR)
    gains = perfect.mean() > _HALF_A_CENT_EUR
    return {
        "mean": savings.mean(),
        "q05": q05,
        "median": median,
        "q95": q95,
        "worst": savings.min(),
        "cvar": cvar(savings),
        "loss_probability": losses.mean(),
        "mean_regret": (perfect - savings).mean(),
        "max_regret": (perfect - savings).max(),
        "share_of_perfect": savings.mean() / perfect.mean() if gains else np.nan,
    }


def _recommend(training_means: "pd.Series[float]") -> str:
    """The best mean that can be had without foresight. A tie goes to the earlier strategy."""
    means = training_means.drop("perfect", errors="ignore").fillna(-np.inf)
    return str((means >= means.max() - _HALF_A_CENT_EUR).idxmax())


def summarise(evaluations: pd.DataFrame) -> pd.DataFrame:
    """A row for each case, strategy and set. Strategies are recommended by training members."""
    rows = []
    for case, own in evaluations.groupby("case", sort=False):
        own = own.assign(saving_EUR=own["saving_EUR"].where(own["status"] == "ok"))
        savings = own.set_index(["set", "member", "strategy"])["saving_EUR"].unstack("strategy")
        savings = savings[own["strategy"].unique()]
        by_set = {name: savings.xs(name, level="set") for name in own["set"].unique()}
        recommended = _recommend(by_set["training"].mean(skipna=False))
        for strategy in savings.columns:
            for name, table in by_set.items():
                perfect = table.reindex(columns=["perfect"])["perfect"].to_numpy(float)
                rows.append(
                    {"case": case, "strategy": strategy, "set": name}
                    | _measures(table[strategy].to_numpy(float), perfect)
                    | {"recommended": strategy == recommended}
                )
    return pd.DataFrame(rows)


def judged(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a verdict rests on: those of the test members, if there are any."""
    is_test = table["set"] == "test"
    return table[is_test] if is_test.any() else table
