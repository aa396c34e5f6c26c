"""`robust.Problem`, the class that a user fills in to run a problem of their own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pandas as pd

from robust.analysis.risk import Risk


class Problem(ABC):
    """A decision under uncertainty. Subclass it, and hand an instance to `robust.run`.

    A *member* is one draw of all the uncertain inputs. The table `members` has a row for each
    member and a column for each input.

    A *decision* is a dict with the same keys as `reference`. Its values are numbers or strings, or
    flat lists that all have the same length. No decision key or outcome may be named `case`,
    `strategy`, `member` or `set`, because the result tables have those columns.

    An instance is sent to worker processes, so it must pickle.
    """

    inputs: Mapping[str, Any]
    """The uncertain inputs by name: a chaospy or SciPy distribution, or weighted categories."""

    reference: Mapping[str, Any]
    """The decision of doing nothing, against which savings are measured."""

    correlation: Any = None
    """The correlation matrix of a Gaussian copula in the order of `inputs`, if there is one."""

    @abstractmethod
    def evaluate(self, decision: Mapping[str, Any], members: pd.DataFrame) -> Any:
        """Return each member's saving in EUR, or a table with `saving_EUR` and other outcomes.

        Savings are measured against `reference`, which must itself save 0. A saving of NaN marks a
        member that failed. A table may also have a column `status`, in which any text other than
        "ok" marks a failure.

        The amounts are in euros even if the study names a `currency`. The results convert them.
        """

    @abstractmethod
    def optimise(self, members: pd.DataFrame, risk: Risk) -> Mapping[str, Any]:
        """Return the one decision that is best for all these members, by the risk measure.

        Maximise `risk.value(savings)`, where `savings` has one saving in EUR for each member. In a
        Pyomo model, `risk.add_objective(model, savings)` adds that objective.
        """

    def optimise_each(self, members: pd.DataFrame) -> list[Mapping[str, Any]]:
        """Return the best decision for each member. Override it where there is a quicker way."""
        return [self.optimise(members.iloc[[row]], Risk()) for row in range(len(members))]
