"""A user's problem in the form that the pipeline takes: a problem with one case.

A *case* is one setting that is studied, and a *member* is one draw of the uncertain inputs.
"""

import pandas as pd

from robust.analysis.risk import HALF_A_CENT_EUR
from robust.problems.own.case import OwnCase
from robust.problems.own.inputs.reading import Inputs
from samplers.draws.members import expected_member


def _check_reference(case: OwnCase, expected: pd.DataFrame) -> None:
    """Refuse an `evaluate` by which `reference` does not save 0 at the expected inputs.

    The usual cause is that it returns earnings instead of savings against `reference`.
    """
    (saving_EUR,) = case.batch(expected).evaluate([case.reference])["saving_EUR"]
    if abs(saving_EUR) > HALF_A_CENT_EUR:
        case.refuse(
            "evaluate",
            f"gives `reference` {saving_EUR:,.2f} EUR, but a saving is measured against it. "
            "Subtract what `reference` earns.",
        )


class OwnProblem:
    """The adapter from a user's `robust.Problem` to the pipeline's `Problem` protocol."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs.uncertain
        self.correlation = inputs.correlation
        input_names = [uncertain.name for uncertain in self.inputs]
        case = OwnCase(inputs.study.name, inputs.problem, input_names)
        _check_reference(case, expected_member(self.inputs))
        self.cases = [case]
        self.tables: dict[str, pd.DataFrame] = {}

    def size(self, members: pd.DataFrame) -> "pd.Series[float]":
        """Return each member's first numeric input, or its first input if none is numeric.

        This ranks the members for the percentile strategies `p0` to `p100`.
        """
        numbers = [uncertain for uncertain in self.inputs if uncertain.is_smooth]
        return members[(numbers or self.inputs)[0].name]


def build(inputs: Inputs) -> OwnProblem:
    """Build the pipeline's problem from a user's."""
    return OwnProblem(inputs)
