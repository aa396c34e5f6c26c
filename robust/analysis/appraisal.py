"""The table `appraisal`: what each strategy's investments return in cash, over the members.

A member is one draw of the uncertain inputs, and a case is one setting that is studied. The
evaluations get their columns for this from `robust.plant.appraisal`. Those count cash alone, while
`saving_EUR`, by which a strategy is chosen, also counts the prices of unmet heat and missed limits.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import PER_MEMBER_STRATEGIES, ineligible_strategies
from robust.analysis.risk import HALF_A_CENT_EUR
from robust.analysis.summary import judged_rows

_AMOUNTS = ("capital", "yearly_saving", "net_present_value")
_NEEDED_COLUMNS = {
    *(f"{name}_EUR" for name in (*_AMOUNTS, "capital_annuity", "capital_upkeep", "lifetime_cost")),
    *("horizon_years", "interest_rate", "payback_years", "rate_of_return"),
}


def is_appraised(evaluations: pd.DataFrame) -> bool:
    """Return whether the evaluations have the columns of an appraisal."""
    return set(evaluations) >= _NEEDED_COLUMNS


def investment_cost_EUR(evaluations: pd.DataFrame, *, present_values: bool) -> "pd.Series[float]":
    """Return what the investments take from `saving_EUR`, be that yearly or a present value."""
    if present_values:
        return evaluations["lifetime_cost_EUR"]
    return evaluations["capital_annuity_EUR"] + evaluations["capital_upkeep_EUR"]


def _cash_saving_EUR(evaluations: pd.DataFrame, *, present_values: bool) -> "pd.Series[float]":
    if present_values:
        return evaluations["net_present_value_EUR"]
    return evaluations["yearly_saving_EUR"] - evaluations["capital_annuity_EUR"]


def _quantiles(values: "pd.Series[float]") -> list[float]:
    """Return the median and the 5 and 95 % quantiles of values that may be infinite."""
    known = values.dropna().to_numpy(float)
    if not len(known):
        return [np.nan] * 3
    shares = [0.5, 0.05, 0.95]
    # A quantile that lies next to an infinite value is infinite, where NumPy would give NaN.
    is_infinite = np.isinf(np.quantile(known, shares, method="higher"))
    return list(np.where(is_infinite, np.inf, np.quantile(np.nan_to_num(known), shares)))


def _break_even_factor(rows: pd.DataFrame) -> float:
    """Return the factor on all investments at which the mean net present value is 0.

    Annuities and upkeep are shares of the investments, so that value is linear in the factor.
    """
    cost_EUR = rows["lifetime_cost_EUR"].mean()
    if not cost_EUR > HALF_A_CENT_EUR:
        return np.nan
    return float(1 + rows["net_present_value_EUR"].mean() / cost_EUR)


def _strategy_columns(
    evaluations: pd.DataFrame, bootstrap: Bootstrap, *, present_values: bool
) -> dict[str, float]:
    """Return one strategy's statistics. A member that failed never pays, and is in no amount."""
    rows = evaluations[evaluations["status"] == "ok"]
    columns = {}
    for name in _AMOUNTS:
        amounts_EUR = rows[f"{name}_EUR"].astype(float)
        columns[f"{name}_EUR"] = amounts_EUR.mean()
        columns[f"{name}_q05_EUR"] = float(amounts_EUR.quantile(0.05))
        columns[f"{name}_q95_EUR"] = float(amounts_EUR.quantile(0.95))
    for column, ends in (
        ("payback_years", ("payback_q05_years", "payback_q95_years")),
        ("rate_of_return", ("rate_of_return_q05", "rate_of_return_q95")),
    ):
        columns |= dict(zip((column, *ends), _quantiles(rows[column]), strict=True))

    paying_count = (rows["net_present_value_EUR"] >= -HALF_A_CENT_EUR).sum()
    never_pays = (len(evaluations) - paying_count) / len(evaluations)
    low, high = bootstrap.share_interval(never_pays, pd.Index(evaluations["member"]))
    factor = _break_even_factor(rows)
    non_cash_EUR = rows["saving_EUR"] - _cash_saving_EUR(rows, present_values=present_values)
    return columns | {
        "never_pays_probability": never_pays,
        "never_pays_probability_low": low,
        "never_pays_probability_high": high,
        "capital_annuity_EUR": rows["capital_annuity_EUR"].mean(),
        "horizon_years": rows["horizon_years"].max(),
        "interest_rate": rows["interest_rate"].mean(),
        "break_even_factor": factor,
        "break_even_capital_EUR": factor * columns["capital_EUR"],
        "non_cash_saving_EUR": non_cash_EUR.mean(),
    }


def _shortlist(evaluations: pd.DataFrame, recommended: str, options: Collection[str]) -> set[str]:
    """Return the strategies that the user asked about, and the recommended one.

    If that leaves only `reference`, the best strategy that invests anything is added.
    """
    names = {recommended, *options} & set(evaluations["strategy"]) - {"reference"}
    if names:
        return names
    rows = evaluations[(evaluations["set"] == "training") & (evaluations["status"] == "ok")]
    means = rows.groupby("strategy", sort=False)[["saving_EUR", "capital_EUR"]].mean()
    means = means.drop([*PER_MEMBER_STRATEGIES, "reference"], errors="ignore")
    savings_EUR = means.loc[means["capital_EUR"] > HALF_A_CENT_EUR, "saving_EUR"]
    return {str(savings_EUR.idxmax())} if len(savings_EUR) else set()


def appraisals(
    evaluations: pd.DataFrame,
    recommended: Mapping[str, str],
    options: Collection[str],
    bootstrap: Bootstrap,
    *,
    present_values: bool,
) -> pd.DataFrame:
    """Return the table `appraisal`, with a row for each case and strategy, on the judged members.

    `options` holds the names of the study's options. With `present_values`, `saving_EUR` is a net
    present value, and else a yearly amount.
    """
    table = []
    for case, of_case in evaluations.groupby("case", sort=False):
        shortlist = _shortlist(of_case, recommended[str(case)], options)
        ineligible = ineligible_strategies(of_case)
        for strategy, rows in judged_rows(of_case).groupby("strategy", sort=False):
            labels = {
                "case": case,
                "strategy": strategy,
                "set": rows["set"].iloc[0],
                "recommended": strategy == recommended[str(case)],
                "shortlisted": strategy in shortlist,
                "eligible": strategy not in ineligible,
            }
            table.append(labels | _strategy_columns(rows, bootstrap, present_values=present_values))
    return pd.DataFrame(table)


def with_appraisal(verdict: pd.DataFrame, appraisal: pd.DataFrame) -> pd.DataFrame:
    """Return the table `verdict` with the appraisal of each case's recommended strategy added."""
    figures = appraisal.drop(columns=["set", "recommended", "shortlisted", "eligible"])
    return verdict.merge(figures, on=["case", "strategy"], how="left")
