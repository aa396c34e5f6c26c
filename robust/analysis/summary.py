"""The risk measures of every strategy, and the frontier of mean against tail."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import best_strategy, ineligible_strategies, savings_by_set
from robust.analysis.risk import HALF_A_CENT_EUR, Risk, cvar, is_loss, risk_of
from samplers.core.arrays import Array
from scenarios.study.risk import RiskSection

_WITH_INTERVALS = ("mean", "cvar", "share_of_perfect", "loss_probability")
COLUMNS = [
    *("case", "strategy", "set", "mean", "q05", "median", "q95", "worst", "cvar"),
    *("loss_probability", "mean_regret", "max_regret", "share_of_perfect", "recommended"),
    *("satisficing", "target_EUR", "members", "failed"),
    *(f"{name}_{end}" for name in _WITH_INTERVALS for end in ("low", "high")),
]


def _money(pair: pd.DataFrame, risk: Risk, bootstrap: Bootstrap) -> dict[str, float]:
    """Of members that did not fail. `perfect` is NaN where the study leaves it out."""
    savings, perfect = pair.to_numpy(float).T

    def resampled(rows: np.ndarray) -> Array:
        mean, most = savings[rows].mean(axis=-1), perfect[rows].mean(axis=-1)
        share = mean / np.maximum(most, HALF_A_CENT_EUR)
        share = share if perfect.mean() > HALF_A_CENT_EUR else np.full_like(share, np.nan)
        return np.array([mean, cvar(savings[rows], tail=risk.tail), share])

    found = dict(
        zip(("q05", "median", "q95"), np.quantile(savings, [0.05, 0.5, 0.95]), strict=True)
    )
    found |= {"worst": savings.min()}
    found |= {"mean_regret": (perfect - savings).mean(), "max_regret": (perfect - savings).max()}
    ends = bootstrap.interval(resampled, pair.index)
    for suffix, values in zip(
        ("", "_low", "_high"), (resampled(np.arange(len(savings))), *ends), strict=True
    ):
        found |= {
            name + suffix: value for name, value in zip(_WITH_INTERVALS, values, strict=False)
        }
    return found


def _measures(
    pair: pd.DataFrame, risk: Risk, bootstrap: Bootstrap, *, target_EUR: float
) -> dict[str, float]:
    """A member that failed is counted, as a loss too, and has no part in the amounts."""
    savings = pair.iloc[:, 0].to_numpy(float)
    ok, losses = ~np.isnan(savings), is_loss(risk, savings)
    low, high = bootstrap.share_interval(losses.mean(), pair.index)
    return (_money(pair[ok], risk, bootstrap) if ok.any() else {}) | {
        "loss_probability": losses.mean(),
        "loss_probability_low": low,
        "loss_probability_high": high,
        "satisficing": (savings >= target_EUR - HALF_A_CENT_EUR).mean(),
        "target_EUR": target_EUR,
        "members": len(savings),
        "failed": int((~ok).sum()),
    }


def summarise(
    evaluations: pd.DataFrame, section: RiskSection, bootstrap: Bootstrap
) -> pd.DataFrame:
    """A row for each case, strategy and set."""
    rows, risk = [], risk_of(section)
    for case, own in evaluations.groupby("case", sort=False):
        by_set = savings_by_set(own)
        recommended = best_strategy(
            by_set["training"].drop(columns=ineligible_strategies(own)), risk
        )
        target_EUR = section.target_EUR
        if target_EUR is None:
            target_EUR = by_set["training"][recommended].mean() / 2
        for strategy in by_set["training"].columns:
            for name, table in by_set.items():
                pair = table.reindex(columns=[strategy, "perfect"])
                rows.append(
                    {"case": case, "strategy": strategy, "set": name}
                    | {"recommended": strategy == recommended}
                    | _measures(pair, risk, bootstrap, target_EUR=target_EUR)
                )
    return pd.DataFrame(rows).reindex(columns=COLUMNS)


def frontier(evaluations: pd.DataFrame, risks: Mapping[str, Risk]) -> pd.DataFrame:
    """Of one case: the mean and the tail of the best decision for each blend of the two."""
    rows = [
        {
            "tail_weight": risk.tail_weight if risk.measure == "cvar" else 0.0,
            "set": set_name,
            "mean": savings[name].mean(skipna=False),
            "cvar": float(cvar(savings[name].to_numpy(float), tail=risk.tail))
            if savings[name].notna().all()
            else np.nan,
        }
        for set_name, savings in savings_by_set(evaluations).items()
        for name, risk in risks.items()
        if risk.measure in ("mean", "cvar")
    ]
    return pd.DataFrame(rows)


def judged_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that a verdict rests on: those of the test members, if there are any."""
    is_test = table["set"] == "test"
    return table[is_test] if is_test.any() else table


def spread_over(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Rows at even steps from the first to the last."""
    return table.iloc[np.rint(np.linspace(0, len(table) - 1, min(most, len(table)))).astype(int)]
