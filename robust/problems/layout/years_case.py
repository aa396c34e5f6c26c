"""A layout case whose members have real years.

A member is one draw of the uncertain inputs. Each real year has a case of its own, with that year's
representative days, and a design fits all of them. A member is searched and evaluated in its year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust.analysis.cross_application import Outcomes
from robust.analysis.risk import Risk
from robust.problems.layout.case import LayoutBatch, LayoutCase
from robust.problems.layout.designs.design import Design
from samplers.ensembles.years import REAL_YEAR


class YearsBatch:
    """Some members, as one `LayoutBatch` for each of their years."""

    def __init__(self, years: Mapping[str, LayoutCase], members: pd.DataFrame) -> None:
        self.warnings: list[str] = []
        labels = members[REAL_YEAR].to_numpy()
        self._members = members
        self._cases = [years[label] for label in dict.fromkeys(labels)]
        self._positions = [np.flatnonzero(labels == label) for label in dict.fromkeys(labels)]
        self._batches = [
            case.batch(members.iloc[positions])
            for case, positions in zip(self._cases, self._positions, strict=True)
        ]
        self._order = np.argsort(np.hstack(self._positions))  # from the years' to the members'

    def _by_year(self, designs: Sequence[Design]) -> list[tuple[LayoutBatch, list[Design]]]:
        return [
            (batch, [designs[position] for position in positions.tolist()])
            for batch, positions in zip(self._batches, self._positions, strict=True)
        ]

    def evaluate(self, decisions: Sequence[Design]) -> Outcomes:
        """Return the outcomes of each member under its design."""
        parts = [batch.evaluate(designs) for batch, designs in self._by_year(decisions)]
        return {name: np.hstack([part[name] for part in parts])[self._order] for name in parts[0]}

    def optimise_each(self, starts: Sequence[Design] | None) -> list[Design]:
        """Return each member's best design."""
        work = self._by_year(starts) if starts else [(batch, []) for batch in self._batches]
        designs = [design for batch, known in work for design in batch.optimise_each(known)]
        return [designs[position] for position in self._order]

    def optimise(self, risk: Risk, starts: Sequence[Design]) -> Design:
        """Return one design for all members.

        A search has the days of one year only. So it is run for each year, as if all members had
        that year. The winner is the design that does best when each member has its own.
        """

        def value_EUR(design: Design) -> float:
            savings_EUR = self.evaluate([design] * len(self._members))["saving_EUR"]
            return float(risk.value(np.nan_to_num(savings_EUR, nan=-np.inf)))

        designs = [case.ensemble(self._members).optimise(risk, starts) for case in self._cases]
        return max(designs, key=value_EUR)


@dataclass(frozen=True, eq=False, kw_only=True)
class YearsCase(LayoutCase):
    """A case with the study's own series, and its like in each real year."""

    years: Mapping[str, LayoutCase]

    def batch(self, members: pd.DataFrame) -> LayoutBatch | YearsBatch:  # type: ignore[override]
        """Prepare a few members. The expected member has no real year, and keeps the study's."""
        if members[REAL_YEAR].isin(self.years).all():
            return YearsBatch(self.years, members)
        return super().batch(members)
