"""`robust.Problem`, the class that a user fills in to run a problem of their own."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pandas as pd

from robust.analysis.risk import Risk


class Problem(ABC):
    """A decision under uncertainty. Subclass it, and hand an instance to `robust.run`.

    A decision is a dict of numbers or texts by name, or of lists of one length. `members` has a row
    for each member and a column for each input. An instance travels to the workers, so it must
    pickle.
    """

    inputs: Mapping[str, Any]
    """The uncertain inputs by name: a chaospy or SciPy distribution, or weighted categories."""

    reference: Mapping[str, Any]
    """The decision of doing nothing, against which savings are measured."""

    correlation: Any = None
    """The matrix of a Gaussian copula, in the order of `inputs`."""

    @abstractmethod
    def evaluate(self, decision: Mapping[str, Any], members: pd.DataFrame) -> Any:
        """Return each member's saving in EUR, or a table with `saving_EUR` and other outcomes.

        NaN marks a member that failed.
        """

    @abstractmethod
    def optimise(self, members: pd.DataFrame, risk: Risk) -> Mapping[str, Any]:
        """Return the one decision that is best for all these members, by the risk measure."""

    def optimise_each(self, members: pd.DataFrame) -> list[Mapping[str, Any]]:
        """Return the best decision for each member. Override it where there is a quicker way."""
        return [self.optimise(members.iloc[[row]], Risk()) for row in range(len(members))]
