"""The verdict on a recommended strategy: what it is worth, and how sure that is.

Strategies are compared member by member, where a member is one draw of the uncertain inputs.
Whatever a draw does to both strategies alike then cancels, so a difference between strategies is
known far better than either strategy's own saving.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import (
    PER_MEMBER_STRATEGIES,
    ineligible_strategies,
    savings_by_set,
    with_perfect_savings,
)
from robust.analysis.risk import HALF_A_CENT_EUR, Risk, is_loss
from samplers.core.arrays import Array
from scenarios.core.currency import Currency

# These three thresholds for a warning about too few members are rules of thumb.
_MIN_MEMBERS = 30
_MIN_MEMBERS_IN_TAIL = 5
_MAX_RELATIVE_MARGIN = 0.25  # half the width of the mean's interval, as a share of the mean

_MAX_NAMES_SHOWN = 4
_ROUNDING = 1e-9  # keeps a count that should be whole from being rounded up
_MEAN = Risk("mean")
_EURO = Currency()


def too_few_members(training: int, test: int, *, risk: Risk) -> str | None:
    """Return a warning if a study has too few distinct members for its risk measure, else None.

    `training` and `test` are the numbers of distinct members in the two sets. `test` is 0 if the
    study has no test members.
    """
    tail_by_measure = {"cvar": risk.tail, "chance": risk.max_loss_probability}
    tail = tail_by_measure.get(risk.measure) or 1.0
    needed = max(_MIN_MEMBERS, math.ceil(_MIN_MEMBERS_IN_TAIL / tail - _ROUNDING))
    if min(training, test or training) >= needed:
        return None
    return (
        f"There are too few members ({training} training and {test} test members that differ) to "
        f"rely on the measure `{risk.measure}`. Use {needed} or more of each."
    )


@dataclass(frozen=True)
class _Gain:
    """The advantage of one strategy over another in EUR, with the ends of its 95 % interval."""

    value_EUR: float
    low_EUR: float
    high_EUR: float


def _in_words(names: list[str]) -> str:
    """Return the first few names as an English list, with a count of the rest."""
    parts = [f"`{name}`" for name in names[:_MAX_NAMES_SHOWN]]
    if len(names) > _MAX_NAMES_SHOWN:
        parts.append(f"{len(names) - _MAX_NAMES_SHOWN} more")
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


@dataclass(frozen=True)
class _Comparison:
    """The comparison of one case's recommended strategy with the other strategies."""

    training_savings: pd.DataFrame  # indexed by [member, strategy]
    judged_savings: pd.DataFrame  # the test members' savings, or without any, the training savings
    recommended: str
    ineligible: list[str]
    risk: Risk
    bootstrap: Bootstrap

    def gain(self, strategy: str, *, over: str, risk: Risk = _MEAN) -> _Gain:
        """Return by how much `strategy` beats the strategy `over`, by the measure `risk`.

        Only members on which neither strategy fails count. The gain is NaN if there is no such
        member, or if the study lacks one of the two strategies.
        """
        unknown = _Gain(np.nan, np.nan, np.nan)
        if not {strategy, over} <= set(self.judged_savings):
            return unknown
        savings = self.judged_savings.dropna(subset=[strategy, over])
        if savings.empty:
            return unknown
        pair_EUR = savings[[strategy, over]].to_numpy(float).T
        perfect_EUR = with_perfect_savings(risk, savings).perfect_EUR
        assert perfect_EUR is not None

        def difference_EUR(members: np.ndarray) -> Array:
            resampled_risk = replace(risk, perfect_EUR=perfect_EUR[members])
            first, second = resampled_risk.value(pair_EUR[:, members])
            return np.asarray(first - second)

        low_EUR, high_EUR = self.bootstrap.interval(difference_EUR, savings.index)
        value_EUR = difference_EUR(np.arange(len(savings)))
        return _Gain(float(value_EUR), float(low_EUR), float(high_EUR))

    def tied_and_better(self) -> tuple[list[str], list[str]]:
        """Return the strategies that tie with the recommended one, and those that do better."""
        rivals = self.training_savings.columns.drop(
            [self.recommended, *PER_MEMBER_STRATEGIES, *self.ineligible], errors="ignore"
        )
        risk = self.risk
        # Under `chance`, only strategies that keep the limit on losses compete, by their means.
        if risk.measure == "chance":
            measures_EUR = risk.value(self.training_savings[rivals].to_numpy(float).T)
            rivals = rivals[np.isfinite(measures_EUR)]
            risk = _MEAN

        tied = []
        better = []
        for rival in rivals:
            gain = self.gain(self.recommended, over=rival, risk=risk)
            if gain.high_EUR < -HALF_A_CENT_EUR:
                better.append(rival)
            elif gain.low_EUR <= HALF_A_CENT_EUR:
                tied.append(rival)
        return tied, better

    def remarks_on_rivals(self, tied: list[str], better: list[str]) -> list[str]:
        """Return sentences on the strategies that tie, do better, or are ruled out by limits."""
        name = self.recommended
        remarks = []
        if name == "reference":
            remarks.append(f"`reference` is best by the measure `{self.risk.measure}`.")
        else:
            if "reference" in tied:
                remarks.append(f"`{name}` cannot be told from `reference`.")
            if others := [rival for rival in tied if rival != "reference"]:
                remarks.append(f"`{name}` cannot be told apart from {_in_words(others)}.")
        if self.ineligible:
            remarks.append(f"The study's limits rule out {_in_words(self.ineligible)}.")
        if better:
            remarks.append(f"On the test members {_in_words(better)} did better than `{name}`.")
        return remarks

    def remarks_on_saving(self, currency: Currency) -> list[str]:
        """Return sentences on the saving's precision, on losses and failures, and on `mpc`."""
        name = self.recommended
        remarks = []
        saving = self.gain(name, over="reference")
        margin_EUR = (saving.high_EUR - saving.low_EUR) / 2
        if name != "reference" and margin_EUR > _MAX_RELATIVE_MARGIN * abs(saving.value_EUR):
            percent = 100 * _MAX_RELATIVE_MARGIN
            remarks.append(f"There are too few members to know the mean within {percent:.0f} %.")

        members = self.judged_savings.index
        savings_EUR = self.judged_savings[name].to_numpy(float)
        losses = int(is_loss(self.risk, savings_EUR).sum())
        probability_low, _ = self.bootstrap.share_interval(losses / len(members), members)
        if self.risk.measure == "chance" and probability_low > self.risk.max_loss_probability:
            remarks.append(f"{losses} of {len(members)} test members lose, which breaks the limit.")
        if failures := int(np.isnan(savings_EUR).sum()):
            remarks.append(f"{failures} members failed; they count as losses, and in no amount.")

        closed_loop = self.gain("mpc", over=name)
        if closed_loop.low_EUR > HALF_A_CENT_EUR:
            amount = currency.amount(closed_loop.value_EUR)
            remarks.append(f"Closed-loop control, `mpc`, would save {amount} more.")
        return remarks


def verdicts(
    evaluations: pd.DataFrame,
    recommended: dict[str, str],
    risk: Risk,
    bootstrap: Bootstrap,
    currency: Currency = _EURO,
) -> pd.DataFrame:
    """Return the table `verdict`, with a row on each case's recommended strategy.

    The value of the stochastic solution is the mean gain of `robust-mean` (the decision with the
    best mean) over `nominal` (the best decision for the expected inputs). The value of perfect
    information is the mean gain of `perfect` (each member's own optimum) over `robust-mean`. Both
    are in EUR. The remarks, being text, state their amounts in `currency`.
    """
    rows = []
    for case, case_evaluations in evaluations.groupby("case", sort=False):
        savings = savings_by_set(case_evaluations)
        judged_set = "test" if "test" in savings else "training"
        comparison = _Comparison(
            training_savings=savings["training"],
            judged_savings=savings[judged_set],
            recommended=recommended[str(case)],
            ineligible=ineligible_strategies(case_evaluations),
            risk=risk,
            bootstrap=bootstrap,
        )
        row = {
            "case": case,
            "strategy": comparison.recommended,
            "measure": risk.measure,
            "set": judged_set,
        }
        gains = {
            "value_of_stochastic_solution": comparison.gain("robust-mean", over="nominal"),
            "value_of_perfect_information": comparison.gain("perfect", over="robust-mean"),
        }
        for column, gain in gains.items():
            row[column] = gain.value_EUR
            row[f"{column}_low"] = gain.low_EUR
            row[f"{column}_high"] = gain.high_EUR

        tied, better = comparison.tied_and_better()
        remarks = comparison.remarks_on_rivals(tied, better)
        remarks += comparison.remarks_on_saving(currency)
        row["tied_with"] = " ".join(tied)
        row["remarks"] = " ".join(remarks)
        rows.append(row)
    return pd.DataFrame(rows)
