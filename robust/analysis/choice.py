"""The choice of the best strategy for a case (one setting that is studied).

A member is one draw of the uncertain inputs. The choice uses only the training members, so that the
test members can judge it without bias. A *fixed* strategy makes one decision for all members, and
only a fixed strategy can be chosen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from robust.analysis.cross_application import ELIGIBLE
from robust.analysis.risk import HALF_A_CENT_EUR, Risk

# These strategies decide anew for each member, so they have no single decision to recommend.
PER_MEMBER_STRATEGIES = ("mpc", "perfect")


def savings_by_set(
    evaluations: pd.DataFrame, column: str = "saving_EUR"
) -> dict[str, pd.DataFrame]:
    """Return one case's savings, indexed by [member, strategy], for each set of members.

    The sets are `training` and, if the study has one, `test`. A saving is NaN where the evaluation
    failed. Strategies keep their order. `column` is the column that holds the savings.
    """
    succeeded = evaluations["status"] == "ok"
    rows = evaluations.assign(saving=evaluations[column].where(succeeded))
    savings = rows.set_index(["set", "member", "strategy"])["saving"].unstack("strategy")
    savings = savings[rows["strategy"].unique()]
    return {name: pd.DataFrame(savings.xs(name, level="set")) for name in rows["set"].unique()}


def ineligible_strategies(evaluations: pd.DataFrame) -> list[str]:
    """Return the strategies of one case that break the study's limits on a training member.

    If every fixed strategy breaks the limits, the list is empty, so that a strategy can still be
    chosen.
    """
    if ELIGIBLE not in evaluations:
        return []
    training = evaluations[evaluations["set"] == "training"]
    is_eligible = training.groupby("strategy", sort=False)[ELIGIBLE].all()
    is_eligible = is_eligible.drop(list(PER_MEMBER_STRATEGIES), errors="ignore")
    if not is_eligible.any():
        return []
    return [str(name) for name in is_eligible.index[~is_eligible]]


def with_perfect_savings(risk: Risk, savings: pd.DataFrame) -> Risk:
    """Return `risk` with regret measured against each member's best saving in the table."""
    return replace(risk, perfect_EUR=savings.max(axis=1).to_numpy(float))


def best_strategy(savings: pd.DataFrame, risk: Risk, *, slack_EUR: float = HALF_A_CENT_EUR) -> str:
    """Return the best fixed strategy among those that fail on the fewest members.

    `savings` is indexed by [member, strategy]. Strategies whose risk measures differ by at most
    `slack_EUR` are tied. A tie goes to the better mean, and then to the earlier column.
    """
    failures = savings.drop(columns=list(PER_MEMBER_STRATEGIES), errors="ignore").isna().sum()
    candidates = failures.index[failures == failures.min()]
    savings = savings.dropna(subset=candidates)
    if savings.empty:
        return str(candidates[0])

    savings_EUR = savings[candidates].to_numpy(float).T
    measures_EUR = with_perfect_savings(risk, savings).value(savings_EUR)
    has_best_measure = measures_EUR >= measures_EUR.max() - slack_EUR
    means_EUR = np.where(has_best_measure, savings_EUR.mean(axis=1), -np.inf)
    has_best_mean = means_EUR >= means_EUR.max() - slack_EUR
    return str(candidates[np.argmax(has_best_mean)])


def better_strategies(
    training: pd.DataFrame, risks: Mapping[str, Risk], left_out: Sequence[str] = ()
) -> dict[str, str]:
    """Return, for each robust strategy, the strategy whose decision is best by its risk measure.

    A robust strategy is one that was optimised for a risk measure, so it is usually the best by
    that measure. Another strategy can still beat it, because searches are local, and may use a
    coarser model than the one that gives the reported savings.

    Args:
        training: The savings, indexed by [training member, strategy].
        risks: The risk measure of each robust strategy.
        left_out: Strategies that may not replace another.
    """
    replacements = {}
    for name, risk in risks.items():
        rivals = training.columns.drop([name, *left_out])
        # The robust strategy is the first column, so that it wins a tie.
        replacements[name] = best_strategy(training[[name, *rivals]], risk, slack_EUR=0)
    return replacements


def adopt_better_strategies(
    evaluations: pd.DataFrame, replacements: Mapping[str, str]
) -> pd.DataFrame:
    """Return one case's evaluations, with each strategy's rows taken from its replacement."""
    rows_by_strategy = {
        str(name): rows for name, rows in evaluations.groupby("strategy", sort=False)
    }
    adopted = [
        rows_by_strategy[replacements.get(name, name)].assign(strategy=name)
        for name in rows_by_strategy
    ]
    return pd.concat(adopted, ignore_index=True)
