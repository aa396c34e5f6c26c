"""The tables `summary` and `frontier`: statistics of each strategy's savings over the members.

A member is one draw of the uncertain inputs, and a case is one setting that is studied. The
frontier shows the trade between the mean saving and the CVaR, which is the mean saving of the worst
members. `perfect` is the strategy that takes each member's own optimum.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import best_strategy, ineligible_strategies, savings_by_set
from robust.analysis.risk import HALF_A_CENT_EUR, Risk, cvar, is_loss, risk_of
from samplers.core.arrays import Array
from scenarios.study.risk import RiskSection

_BOOTSTRAPPED = ("mean", "cvar", "share_of_perfect")
_COLUMNS = [
    "case",
    "strategy",
    "set",
    "mean",
    "q05",
    "median",
    "q95",
    "worst",
    "cvar",
    "loss_probability",
    "mean_regret",
    "max_regret",
    "share_of_perfect",
    "recommended",
    "satisficing",
    "target_EUR",
    "members",
    "failed",
    "mean_low",
    "mean_high",
    "cvar_low",
    "cvar_high",
    "share_of_perfect_low",
    "share_of_perfect_high",
    "loss_probability_low",
    "loss_probability_high",
]


def _amount_columns(pair: pd.DataFrame, risk: Risk, bootstrap: Bootstrap) -> dict[str, float]:
    """Return the statistics of the amounts that a strategy saves.

    `pair` has a row for each member that did not fail. Its two columns are the strategy's saving
    and the saving of `perfect`. The second column is NaN if the study leaves `perfect` out.
    """
    savings_EUR, perfect_EUR = pair.to_numpy(float).T
    has_potential = perfect_EUR.mean() > HALF_A_CENT_EUR

    def bootstrapped(members: np.ndarray) -> Array:
        mean_EUR = savings_EUR[members].mean(axis=-1)
        share = mean_EUR / np.maximum(perfect_EUR[members].mean(axis=-1), HALF_A_CENT_EUR)
        if not has_potential:
            share = np.full_like(share, np.nan)
        return np.array([mean_EUR, cvar(savings_EUR[members], tail=risk.tail), share])

    q05, median, q95 = np.quantile(savings_EUR, [0.05, 0.5, 0.95])
    regret_EUR = perfect_EUR - savings_EUR
    columns = {
        "q05": q05,
        "median": median,
        "q95": q95,
        "worst": savings_EUR.min(),
        "mean_regret": regret_EUR.mean(),
        "max_regret": regret_EUR.max(),
    }
    values = bootstrapped(np.arange(len(savings_EUR)))
    lows, highs = bootstrap.interval(bootstrapped, pair.index)
    for name, value, low, high in zip(_BOOTSTRAPPED, values, lows, highs, strict=True):
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns


def _strategy_columns(
    savings: pd.DataFrame, strategy: str, risk: Risk, bootstrap: Bootstrap, *, target_EUR: float
) -> dict[str, float]:
    """Return the statistics of one strategy, from the savings indexed by [member, strategy].

    A member whose evaluation failed counts as a loss, and is left out of the statistics in EUR.
    `satisficing` is the share of the members that save at least `target_EUR`.
    """
    pair = savings.reindex(columns=[strategy, "perfect"])
    savings_EUR = pair.iloc[:, 0].to_numpy(float)
    failed = np.isnan(savings_EUR)
    loss_probability = is_loss(risk, savings_EUR).mean()
    low, high = bootstrap.share_interval(loss_probability, pair.index)
    columns = {
        "loss_probability": loss_probability,
        "loss_probability_low": low,
        "loss_probability_high": high,
        "satisficing": (savings_EUR >= target_EUR - HALF_A_CENT_EUR).mean(),
        "target_EUR": target_EUR,
        "members": len(savings_EUR),
        "failed": int(failed.sum()),
    }
    if not failed.all():
        columns |= _amount_columns(pair[~failed], risk, bootstrap)
    return columns


def summarise(
    evaluations: pd.DataFrame, section: RiskSection, bootstrap: Bootstrap
) -> pd.DataFrame:
    """Return the table `summary`, with a row for each case, strategy and set of members.

    It marks each case's recommended strategy, which is the best one on the training members. Unless
    the study sets `target_EUR`, the target is half of that strategy's mean saving in training.
    """
    risk = risk_of(section)
    rows = []
    for case, case_evaluations in evaluations.groupby("case", sort=False):
        by_set = savings_by_set(case_evaluations)
        training = by_set["training"]
        eligible = training.drop(columns=ineligible_strategies(case_evaluations))
        recommended = best_strategy(eligible, risk)
        target_EUR = section.target_EUR
        if target_EUR is None:
            target_EUR = training[recommended].mean() / 2

        for strategy in training.columns:
            for set_name, savings in by_set.items():
                labels = {
                    "case": case,
                    "strategy": strategy,
                    "set": set_name,
                    "recommended": strategy == recommended,
                }
                numbers = _strategy_columns(
                    savings, strategy, risk, bootstrap, target_EUR=target_EUR
                )
                rows.append(labels | numbers)
    return pd.DataFrame(rows).reindex(columns=_COLUMNS)


def frontier(evaluations: pd.DataFrame, risks: Mapping[str, Risk]) -> pd.DataFrame:
    """Return one case's frontier: the mean and the CVaR of the strategy for each blend of the two.

    There are rows for the training and the test members. The mean and the CVaR are NaN for a
    strategy that fails on any member of the set.
    """
    blends = {name: risk for name, risk in risks.items() if risk.measure in ("mean", "cvar")}
    rows = []
    for set_name, savings in savings_by_set(evaluations).items():
        for name, risk in blends.items():
            cvar_EUR = np.nan
            if savings[name].notna().all():
                cvar_EUR = float(cvar(savings[name].to_numpy(float), tail=risk.tail))
            rows.append(
                {
                    "tail_weight": risk.tail_weight if risk.measure == "cvar" else 0.0,
                    "set": set_name,
                    "mean": savings[name].mean(skipna=False),
                    "cvar": cvar_EUR,
                }
            )
    return pd.DataFrame(rows)


def judged_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that a verdict rests on: those of the test members, if there are any."""
    is_test = table["set"] == "test"
    return table[is_test] if is_test.any() else table


def evenly_spaced_rows(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return up to `most` rows, at even steps from the first row to the last."""
    positions = np.linspace(0, len(table) - 1, min(most, len(table)))
    return table.iloc[np.rint(positions).astype(int)]
