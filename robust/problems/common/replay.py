"""The result of simulating a schedule that the user gives."""

from dataclasses import dataclass

import pandas as pd

from scenarios.core.currency import EUR


@dataclass(frozen=True)
class Replay:
    """The outcomes of a given schedule, with every uncertain input at its expected value."""

    savings: pd.DataFrame  # a row for each case
    steps: pd.DataFrame  # a row for each case and time step
    warnings: list[str]
    currency: str = EUR  # the code of the currency that the tables' amounts are in
