"""Choosing among strategies, on the training members alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE
from robust.analysis.risk import HALF_A_CENT_EUR, Risk

# These decide anew for each member, and so are no schedule that could be handed over.
PER_MEMBER_STRATEGIES = ("mpc", "perfect")


def savings_by_set(evaluations: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One case's savings by [member, strategy]; NaN where a member failed."""
    ok = evaluations["status"] == "ok"
    rows = evaluations.assign(saving_EUR=evaluations["saving_EUR"].where(ok))
    savings = rows.set_index(["set", "member", "strategy"])["saving_EUR"].unstack("strategy")
    savings = savings[rows["strategy"].unique()]
    return {name: pd.DataFrame(savings.xs(name, level="set")) for name in rows["set"].unique()}


def ineligible_strategies(evaluations: pd.DataFrame) -> list[str]:
    """The strategies of one case that cannot be chosen, unless that would leave none."""
    if ELIGIBLE not in evaluations:
        return []
    training = evaluations[evaluations["set"] == "training"]
    eligible = training.groupby("strategy", sort=False)[ELIGIBLE].all()
    any_left = eligible.drop(list(PER_MEMBER_STRATEGIES), errors="ignore").any()
    return [
        str(name)
        for name in eligible.index[~eligible]
        if any_left and name not in PER_MEMBER_STRATEGIES
    ]


def with_perfect(risk: Risk, savings: pd.DataFrame) -> Risk:
    return replace(risk, perfect_EUR=savings.max(axis=1).to_numpy(float))


def best_strategy(savings: pd.DataFrame, risk: Risk, *, slack_EUR: float = HALF_A_CENT_EUR) -> str:
    """The best fixed strategy among those that fail on the fewest members.

    A tie goes to the better mean, and then to the earlier column.
    """
    failed = savings.drop(columns=list(PER_MEMBER_STRATEGIES), errors="ignore").isna().sum()
    names = failed.index[failed == failed.min()]
    savings = savings.dropna(subset=names)
    if savings.empty:
        return str(names[0])
    values = savings[names].to_numpy(float).T
    measure = with_perfect(risk, savings).value(values)
    means = np.where(measure >= measure.max() - slack_EUR, values.mean(axis=1), -np.inf)
    return str(names[np.argmax(means >= means.max() - slack_EUR)])


def better_strategies(
    training: pd.DataFrame, risks: Mapping[str, Risk], left_out: Sequence[str] = ()
) -> dict[str, str]:
    """For each robust strategy, whose decision is the best by its measure; as a rule, its own.

    Searches are local, and may be made on a coarser model than the one that is reported.
    """
    return {
        name: best_strategy(
            training[[name, *training.columns.drop([name, *left_out])]], risk, slack_EUR=0
        )
        for name, risk in risks.items()
    }


def adopt_better_strategies(evaluations: pd.DataFrame, sources: Mapping[str, str]) -> pd.DataFrame:
    """One case's evaluations, with each strategy's rows taken from its source."""
    rows = dict(list(evaluations.groupby("strategy", sort=False)))
    taken = [rows[sources.get(str(name), name)].assign(strategy=str(name)) for name in rows]
    return pd.concat(taken, ignore_index=True)
