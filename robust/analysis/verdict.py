"""What a recommendation is worth, and how sure it is. Strategies are compared member by member."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from robust.analysis.bootstrap import Bootstrap
from robust.analysis.choice import PER_MEMBER_STRATEGIES, savings_by_set, with_perfect
from robust.analysis.choice import ineligible_strategies as barred
from robust.analysis.risk import HALF_A_CENT_EUR, Risk, is_loss
from samplers.core.arrays import Array

_LEAST_MEMBERS = 30
_LEAST_IN_TAIL = 5
_WIDEST_SHARE = 0.25  # of the mean, to each side
_NAMED = 4


def too_few_members(training: int, test: int, *, risk: Risk) -> str | None:
    """A warning for a whole study."""
    share = {"cvar": risk.tail, "chance": risk.max_loss_probability}.get(risk.measure) or 1.0
    needed = max(_LEAST_MEMBERS, math.ceil(_LEAST_IN_TAIL / share - 1e-9))
    if min(training, test or training) >= needed:
        return None
    return (
        f"There are too few members ({training} training and {test} test members that differ) to "
        f"rely on the measure `{risk.measure}`. Use {needed} or more of each."
    )


def _gain(savings: pd.DataFrame, of: str, over: str, risk: Risk, bootstrap: Bootstrap) -> Array:
    """By how much one strategy is better than another, and the ends of its interval."""
    if not {of, over} <= set(savings) or (both := savings.dropna(subset=[of, over])).empty:
        return np.full(3, np.nan)
    pair, perfect = both[[of, over]].to_numpy(float).T, with_perfect(risk, both).perfect_EUR
    assert perfect is not None

    def difference(rows: np.ndarray) -> Array:
        first, second = replace(risk, perfect_EUR=perfect[rows]).value(pair[:, rows])
        return np.asarray(first - second)

    ends = bootstrap.interval(difference, both.index)
    return np.array([difference(np.arange(len(both))), *ends])


def _listed(names: list[str]) -> str:
    shown = [f"`{name}`" for name in names[:_NAMED]]
    shown += [f"{len(names) - _NAMED} more"] if len(names) > _NAMED else []
    return " and ".join([", ".join(shown[:-1]), shown[-1]] if len(shown) > 1 else shown)


@dataclass(frozen=True)
class _Case:
    training: pd.DataFrame
    judged: pd.DataFrame
    recommended: str
    risk: Risk
    bootstrap: Bootstrap
    barred: list[str]

    def mean_gain(self, of: str, over: str) -> Array:
        return _gain(self.judged, of, over, Risk(), self.bootstrap)

    def rivals(self) -> tuple[list[str], list[str]]:
        """Those that cannot be told from the recommended strategy, and those that do better."""
        names = self.training.columns.drop(
            [self.recommended, *PER_MEMBER_STRATEGIES, *self.barred], errors="ignore"
        )
        risk = self.risk
        if risk.measure == "chance":  # among those that keep the limit, the mean decides
            names = names[np.isfinite(risk.value(self.training[names].to_numpy(float).T))]
            risk = Risk()
        gains = {
            name: _gain(self.judged, self.recommended, name, risk, self.bootstrap) for name in names
        }
        better = [name for name, gain in gains.items() if gain[2] < -HALF_A_CENT_EUR]
        tied = [name for name, gain in gains.items() if gain[1] <= HALF_A_CENT_EUR]
        return [name for name in tied if name not in better], better

    def remarks(self, tied: list[str], better: list[str]) -> list[str]:
        name, remarks = self.recommended, []
        savings = self.judged[name].to_numpy(float)
        mean, low, high = self.mean_gain(name, "reference")
        if name == "reference":
            remarks.append(f"`reference` is best by the measure `{self.risk.measure}`.")
        elif "reference" in tied:
            remarks.append(f"`{name}` cannot be told from `reference`.")
        if (others := [other for other in tied if other != "reference"]) and name != "reference":
            remarks.append(f"`{name}` cannot be told apart from {_listed(others)}.")
        if self.barred:
            remarks.append(f"The study's limits rule out {_listed(self.barred)}.")
        if better:
            remarks.append(f"On the test members {_listed(better)} did better than `{name}`.")
        if name != "reference" and (high - low) / 2 > _WIDEST_SHARE * abs(mean):
            remarks.append(
                f"There are too few members to know the mean within {100 * _WIDEST_SHARE:.0f} %."
            )
        losses = int(is_loss(self.risk, savings).sum())
        past_limit = (
            self.bootstrap.share_interval(losses / len(savings), self.judged.index)[0]
            > self.risk.max_loss_probability
        )
        if self.risk.measure == "chance" and past_limit:
            remarks.append(f"{losses} of {len(savings)} test members lose, which breaks the limit.")
        if failed := int(np.isnan(savings).sum()):
            remarks.append(f"{failed} members failed; they count as losses, and in no amount.")
        if (closed_loop := self.mean_gain("mpc", name))[1] > HALF_A_CENT_EUR:
            remarks.append(
                f"Closed-loop control, `mpc`, would save {closed_loop[0]:,.2f} EUR more."
            )
        return remarks


def verdicts(
    evaluations: pd.DataFrame, recommended: dict[str, str], risk: Risk, bootstrap: Bootstrap
) -> pd.DataFrame:
    """A row for each case."""
    rows = []
    for name, own in evaluations.groupby("case", sort=False):
        by_set = savings_by_set(own)
        judged_on = "test" if "test" in by_set else "training"
        case = _Case(
            by_set["training"],
            by_set[judged_on],
            recommended[str(name)],
            risk,
            bootstrap,
            barred(own),
        )
        tied, better = case.rivals()
        row = {
            "case": name,
            "strategy": case.recommended,
            "measure": risk.measure,
            "set": judged_on,
        }
        values = {
            "value_of_stochastic_solution": case.mean_gain("robust-mean", "nominal"),
            "value_of_perfect_information": case.mean_gain("perfect", "robust-mean"),
        }
        for column, value in values.items():
            row |= dict(zip((column, f"{column}_low", f"{column}_high"), value, strict=True))
        remarks = case.remarks(tied, better)
        rows.append(row | {"tied_with": " ".join(tied), "remarks": " ".join(remarks)})
    return pd.DataFrame(rows)
