"""The prices at which the choice among a case's strategies changes.

A *price sweep* multiplies one price by a range of factors, and holds each strategy's decision
fixed. The choice at each factor is made as the recommendation is: by the study's risk measure, on
the training members (draws of the uncertain inputs).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from robust.analysis.choice import best_strategy
from robust.analysis.risk import Risk

INVESTMENT = "investment"  # the name of the price of all investments, beside those of `fuel.NAME`
_FACTOR_TOLERANCE = 1e-6  # the precision to which the factor of a change is found
_CHANGE_COLUMNS = {"factor": float, "chosen_below": str, "chosen_above": str}


@dataclass(frozen=True)
class PriceSweep:
    """The savings of some strategies at several factors on a price, and linear between them."""

    # By factor, the savings indexed by [training member, strategy].
    savings: Mapping[float, pd.DataFrame]
    risk: Risk
    ineligible: list[str]  # strategies that are shown, but never chosen

    def _choice(self, savings: pd.DataFrame) -> str:
        return best_strategy(savings.drop(columns=self.ineligible, errors="ignore"), self.risk)

    def _changes_between(self, low: float, high: float) -> Iterator[tuple[float, str, str]]:
        """Yield each change of the choice between two neighbouring factors, found by bisection."""
        slope = (self.savings[high] - self.savings[low]) / (high - low)
        start = low
        below = self._choice(self.savings[low])
        last = self._choice(self.savings[high])
        while below != last:
            end = high
            above = last
            while end - start > _FACTOR_TOLERANCE:
                middle = (start + end) / 2
                choice = self._choice(self.savings[low] + (middle - low) * slope)
                if choice == below:
                    start = middle
                else:
                    end = middle
                    above = choice
            yield (start + end) / 2, below, above
            start = end
            below = above

    def changes(self) -> pd.DataFrame:
        """Return a row for each factor at which the choice changes, in rising order."""
        neighbours = pairwise(sorted(self.savings))
        rows = [change for low, high in neighbours for change in self._changes_between(low, high)]
        return pd.DataFrame(rows, columns=list(_CHANGE_COLUMNS)).astype(_CHANGE_COLUMNS)

    def table(self) -> pd.DataFrame:
        """Return each strategy's saving at each factor: its measure under "cvar", else its mean."""
        risk = self.risk if self.risk.measure == "cvar" else Risk("mean")
        rows = [
            (factor, strategy, float(risk.value(savings_EUR.dropna().to_numpy(float))))
            for factor in sorted(self.savings)
            for strategy, savings_EUR in self.savings[factor].dropna(axis=1, how="all").items()
        ]
        return pd.DataFrame(rows, columns=["factor", "strategy", "saving_EUR"])
